"""Keep a spreadsheet from running the text of a CSV cell as a formula."""

import re

# Apostrophes already in front are skipped over, which makes the pair exactly reversible.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+@-])")
_SIGNED_NUMBER = re.compile(r"'*[+-](?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


def _could_run(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _SIGNED_NUMBER.fullmatch(text)


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula.

    >>> protect("=1+1"), protect("-1.5"), protect("007")
    ("'=1+1", '-1.5', '007')
    """
    return "'" + text if _could_run(text) else text


def unprotect(text: str) -> str:
    """Undo `protect`.

    >>> unprotect("'=1+1"), unprotect("'t Hart")
    ('=1+1', "'t Hart")
    """
    return text[1:] if text.startswith("'") and _could_run(text) else text
