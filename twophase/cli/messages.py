"""The package's messages name Python arguments. At the command line they must name flags."""

import re
from collections.abc import Collection, Mapping

_RENAMED = {"sampling": "sample", "overwrite": "force", "estimator": "method"}
_PHRASES = {
    "sample.mask(table, exposure) blanks their values": "--ignore-extra leaves their values out",
    "Convert it with pandas.to_numeric": "Rewrite them as ordinary numbers",
    "Replace each with a number,": "Give each a number with replace=,",
    "Lower df or degree": "Lower --df or --degree",
}
_QUOTED = r"""'[^']*'|"[^"]*\""""
_MENTION = re.compile(
    # The user's own text is in quotes, and is passed over.
    rf"(?<!\w)(?:{_QUOTED})|(?<![\w/\\.-])(?:"
    rf"(?P<assigned>[a-z_]+)=(?:(?P<value>{_QUOTED}|[0-9]+)|\[\.\.\.\]|\{{name: value\}}|True)?"
    r"|(?P<underscored>[a-z]+_[a-z_]+)(?![\w/\\-]|\.\w)"
    r"|^(?P<subject>[a-z]+)(?= (?:must|is|names|has|holds) )"
    r"|(?<=[Ll]ower |[Rr]aise )(?P<object>n|df)\b)"
)


def flags_for(names: Collection[str], prefix: str = "") -> dict[str, str]:
    """The flag for each Python argument, given the names of a command's options."""
    flags = {name: f"--{prefix}{name.replace('_', '-')}" for name in names}
    return flags | {python: flags[ours] for python, ours in _RENAMED.items() if ours in flags}


def with_flags(message: object, flags: Mapping[str, str]) -> str:
    """Reword a message, leaving alone any argument that has no flag.

    >>> with_flags("'levels=2' is text. Pass levels=[...] or df=3.", {"levels": "--levels"})
    "'levels=2' is text. Pass --levels or df=3."
    """

    def reworded(match: re.Match[str]) -> str:
        name = match["assigned"] or match["underscored"] or match["subject"] or match["object"]
        if name not in flags:
            return match[0]
        return f"{flags[name]} {match['value']}" if match["value"] else flags[name]

    text = str(message)
    for python, ours in _PHRASES.items():
        text = text.replace(python, ours)
    return _MENTION.sub(reworded, text)
