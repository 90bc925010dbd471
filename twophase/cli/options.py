"""What the commands for a real study share in parsing their arguments."""

import argparse
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from twophase.data.formula import ParsedFormula, parse_outcome_formula
from twophase.errors import TwoPhaseError, listing
from twophase.files.cleaning import clean, clean_name


def path(text: str) -> Path:
    return Path(text).expanduser()


def method_name(text: str) -> str:
    return text.lower().replace("-", "_")


def add_command(commands: Any, name: str, summary: str, description: str, examples: str) -> Any:
    """A command that reads a cohort's file."""
    parser = commands.add_parser(
        name,
        help=summary,
        usage="%(prog)s FILE [options]",
        description=textwrap.fill(description, 79),
        epilog=examples,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        # An abbreviation that works today would break when a flag is added.
        allow_abbrev=False,
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        type=path,
        help="the cohort: CSV, TSV, xlsx, Stata, SPSS, SAS or Parquet",
    )
    parser.add_argument(
        "--levels",
        nargs="+",
        metavar="LEVEL",
        type=clean,
        action=_Levels,
        help="the outcome's levels, lowest first; needed if it is text",
    )
    parser.add_argument(
        "--force", "--overwrite", action="store_true", help="replace output files that exist"
    )
    return parser


class _Levels(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        # No outcome has one level, so a lone word is a list with commas.
        levels = values if len(values) > 1 else [clean(part) for part in values[0].split(",")]
        setattr(namespace, self.dest, levels)


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of the options that the user gave, so that the package's defaults hold for the rest."""
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def flag_list(names: Iterable[str]) -> str:
    return " and ".join(f"--{name.replace('_', '-')}" for name in names)


def require(arguments: argparse.Namespace, what: str, *names: str) -> None:
    if absent := [name for name in names if getattr(arguments, name) is None]:
        raise TwoPhaseError(f"{what} needs {flag_list(absent)}. See --help for an example.")


def pairs(words: Sequence[str], flag: str, example: str) -> dict[str, float]:
    """Words such as `mild=0.2` as a dict. The name may itself hold an equals sign."""
    found: dict[str, float] = {}
    for word in words:
        name, _, value = word.rpartition("=")
        try:
            if not name or clean(name) in found:
                raise ValueError
            found[clean(name)] = float(value)
        except ValueError:
            raise TwoPhaseError(
                f"{flag} takes words such as {example}, each name once, and cannot use {word!r}."
            ) from None
    return found


def read_formula(text: str, columns: Sequence[str]) -> ParsedFormula:
    try:
        return parse_outcome_formula(text, columns)
    except TwoPhaseError as error:
        # A name with a space that is misspelt, or in other capitals, looks like bad syntax.
        names = listing(dict.fromkeys(columns), 30)
        raise TwoPhaseError(f"{error} The names that it can use are {names}.") from None


def column_names(words: Sequence[str], columns: Iterable[str]) -> list[str]:
    """Columns given as `a b` or as `a,b`."""
    known = set(columns)
    parts = ([word] if word in known else word.split(",") for word in map(clean_name, words))
    return [clean_name(name) for part in parts for name in part if name]
