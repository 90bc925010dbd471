"""The `twophase` command. Each module adds its subcommands, and leaves the work to the package."""

import argparse
import sys
import warnings
from collections.abc import Sequence

from twophase import __version__
from twophase.cli import course
from twophase.errors import TwoPhaseError, TwoPhaseWarning


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="twophase", description="Two-phase studies with an ordinal outcome."
    )
    parser.add_argument("--version", action="version", version=f"twophase {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (course,):
        module.add_commands(commands)
    return parser


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"twophase: warning: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.simplefilter("default", TwoPhaseWarning)
        warnings.showwarning = _show_warning
        try:
            arguments.run(arguments)
        except (TwoPhaseError, OSError) as error:
            print(f"twophase: error: {error}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("twophase: interrupted", file=sys.stderr)
            return 130
    return 0
