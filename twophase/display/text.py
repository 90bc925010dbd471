"""Users' labels as plain text in LaTeX and in plots. HTML has `html.escape`."""

_LATEX = {
    **{ord(mark): f"\\{mark}" for mark in "&%$#_{}"},
    ord("\\"): r"\textbackslash{}",
    ord("~"): r"\textasciitilde{}",
    ord("^"): r"\textasciicircum{}",
    ord("<"): r"\textless{}",
    ord(">"): r"\textgreater{}",
    ord("|"): r"\textbar{}",
    ord("["): "{[}",
    ord("]"): "{]}",
}


def latex_text(value: object) -> str:
    return str(value).translate(_LATEX)


def plot_text(value: object) -> str:
    """matplotlib reads what lies between dollar signs as mathematics."""
    return str(value).replace("$", r"\$")


def latex_table(header: list[str], rows: list[list[str]], left: int = 1) -> str:
    """A booktabs table whose first `left` columns are labels."""
    lines = [" & ".join(map(latex_text, row)) + r" \\" for row in [header, *rows]]
    start = rf"\begin{{tabular}}{{{'l' * left}{'r' * (len(header) - left)}}}"
    parts = [
        start,
        r"\toprule",
        lines[0],
        r"\midrule",
        *lines[1:],
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(parts) + "\n"
