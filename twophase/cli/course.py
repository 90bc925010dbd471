"""`twophase tutorial` and `twophase replicate`."""

import argparse
from pathlib import Path
from typing import Any

from twophase.data.bundled import bundled, notebook_scripts
from twophase.errors import TwoPhaseError

QUICK_REPLICATES = 10


def add_commands(commands: Any) -> None:
    tutorial = commands.add_parser(
        "tutorial",
        help="copy the course's notebooks to a folder",
        description="Copy the course to a folder. A notebook that is already there is left alone.",
        epilog="example: twophase tutorial course",
    )
    tutorial.add_argument("folder", metavar="DIR", type=Path)
    tutorial.add_argument("--no-solutions", action="store_true", help="leave out the solutions")
    tutorial.set_defaults(run=_tutorial)

    replicate = commands.add_parser(
        "replicate",
        help="rerun the paper's studies and ours",
        description="Run the study notebooks, and write their tables, figures and report. "
        "An interrupted run resumes when the command is repeated.",
        epilog="example: twophase replicate --replicates 200 --output out",
    )
    add = replicate.add_argument
    add("--output", metavar="DIR", type=Path, default=Path("output"), help="default: output")
    size = replicate.add_mutually_exclusive_group().add_argument
    size(
        "--replicates",
        metavar="R",
        type=int,
        default=QUICK_REPLICATES,
        help="cohorts for each scenario, 2 or more (default: %(default)s)",
    )
    size("--full", action="store_true", help="the paper's 3,000 replicates and full plasmode")
    add("--jobs", metavar="J", type=int, default=-1, help="processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    add("--seed", type=int, default=2026, help="default: %(default)s")
    add("--clovers", metavar="FILE", type=Path, help="a CLOVERS extract, in place of flchain")
    replicate.set_defaults(run=_replicate)


def _tutorial(arguments: argparse.Namespace) -> None:
    source, folder = bundled("notebooks"), arguments.folder
    if folder.exists() and not folder.is_dir():
        raise TwoPhaseError(f"{folder} is a file. Name a folder.")
    copied, kept = 0, 0
    for script in notebook_scripts(solutions=not arguments.no_solutions):
        pair = {
            path: folder / path.relative_to(source)
            for path in (script, script.with_suffix(".ipynb"))
        }
        # Half a pair stays alone too: jupytext would let a fresh other half overwrite it.
        if any(target.exists() or target.is_symlink() for target in pair.values()):
            kept += 1
            continue
        for path, target in pair.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("xb") as file:
                file.write(path.read_bytes())
        copied += 1
    print(f"Copied {copied} notebooks to {folder}; left {kept} that were already there.")
    print(f"Begin with {folder / '00_start_here.ipynb'}")


def _replicate(arguments: argparse.Namespace) -> None:
    from twophase.report.pipeline import replicate

    replicate(
        arguments.output,
        replicates=None if arguments.full else arguments.replicates,
        seed=arguments.seed,
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        clovers=arguments.clovers,
    )
    print(f"Wrote the tables, figures and {arguments.output / 'report.pdf'}")
