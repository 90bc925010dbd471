"""`twophase draw`: choose whom to measure, and write the saved sample and the lab's list."""

import argparse
from typing import Any

import pandas as pd

from twophase.cli.designs import GUESS, OWN_OPTIONS, add_design_options, make_design, refuse_unused
from twophase.cli.inputs import Source, add_reader_options
from twophase.cli.options import add_command, flag_list, given, path, read_formula
from twophase.cli.outputs import check_outputs
from twophase.data.columns import blanks
from twophase.designs.lab_list import fragile_ids, lab_list
from twophase.designs.sample_file import draw_bytes
from twophase.errors import TwoPhaseError, listing, warn
from twophase.files.atomic import write_together
from twophase.files.cleaning import clean_name
from twophase.files.writing import TABLE_SUFFIXES, table_bytes

_EXAMPLES = """examples:
  twophase draw cohort.csv --id id --design ods --outcome y --n 400 --seed 1 \\
      --output sample.csv --lab-list for_lab.xlsx
  twophase draw cohort.csv --id id --design rds --formula "y ~ z1 + z2" \\
      --n 400 --seed 1 --output rds.csv"""
_NO_IDS = (
    " If there is none, add one: row numbers would point at the wrong subjects once someone "
    "sorted the file."
)


def add_commands(commands: Any) -> None:
    parser = add_command(
        commands,
        "draw",
        "choose which subjects to measure",
        "Choose phase 2 and write two files. The saved sample holds the sampling probabilities: "
        "keep it for the fit. The lab's list holds only the chosen ids, in random order.",
        _EXAMPLES,
    )
    add = parser.add_argument
    add(
        "--design",
        required=True,
        metavar="DESIGN",
        type=str.lower,
        choices=list(OWN_OPTIONS),
        help="one of %(choices)s (required)",
    )
    add("--n", "-n", type=int, help="how many to measure")
    add("--seed", type=int, required=True, help="any whole number from 0 up (required)")
    add("--id", metavar="COLUMN", type=clean_name, help="the subjects' ids (default: id)")
    add("--outcome", metavar="COLUMN", type=clean_name, help="needed unless --formula names it")
    add("--formula", help="rds, optimal: the model; rds leaves out the terms with --expensive")
    add("--bernoulli", action="store_true", help="select independently, so n only on average")
    add(
        "--output",
        "--sample",
        "-o",
        metavar="FILE",
        type=path,
        default="sample.csv",
        help="the saved sample (default: sample.csv)",
    )
    add(
        "--lab-list",
        "--list",
        metavar="FILE",
        type=path,
        help="csv, tsv or xlsx (default: as --output, ending in _lab_list.csv)",
    )
    add_design_options(parser, "the guess about the exposure, for the optimal design")
    add_reader_options(parser, "reading FILE")
    parser.set_defaults(run=_draw)


def _check_request(arguments: argparse.Namespace) -> None:
    """A draw is hard to take back, so an option that would have no effect is an error."""
    refuse_unused(arguments, [arguments.design])
    if arguments.design != "optimal" and (unused := given(arguments, *GUESS)):
        raise TwoPhaseError(
            f"Only --design optimal uses {flag_list(unused)}. Remove it, or choose that design."
        )
    if arguments.n is not None and (other := given(arguments, *OWN_OPTIONS["ods"])):
        raise TwoPhaseError(f"Give --n or {flag_list(other)}, not both.")


def _check_working_model(formula: str, cohort: pd.DataFrame) -> None:
    variables = read_formula(formula, list(cohort.columns)).right.variables
    if gaps := [name for name in variables if name not in cohort or blanks(cohort[name]).any()]:
        raise TwoPhaseError(
            f"RDS needs covariates that are known for everyone, and {listing(gaps)} is absent or "
            "has blanks. If it is the exposure, say so with --expensive; if not, complete it."
        )


def _draw(arguments: argparse.Namespace) -> None:
    _check_request(arguments)
    saved = arguments.output
    for_lab = arguments.lab_list or saved.parent / f"{saved.stem}_lab_list.csv"
    check_outputs(arguments, (saved, (".csv", ".txt")), (for_lab, TABLE_SUFFIXES))
    source = Source(arguments.file, arguments)
    id = arguments.id or source.id_column(["id"], "--id", _NO_IDS)
    cohort = source.read(id)
    if arguments.design == "rds" and arguments.formula and not arguments.expensive:
        _check_working_model(arguments.formula, cohort)
    design = make_design(arguments.design, arguments, list(cohort.columns))
    sample = design.draw(cohort, seed=arguments.seed, bernoulli=arguments.bernoulli, id=id)
    ids = lab_list(sample._draw)
    if ids.empty:
        raise TwoPhaseError("Nobody was selected. Raise --n or the probabilities.")
    write_together({saved: draw_bytes(sample._draw), for_lab: table_bytes(ids, for_lab.suffix)})
    if for_lab.suffix.lower() != ".xlsx" and (fragile := fragile_ids(ids[id])):
        warn(
            f"A spreadsheet will alter ids such as {listing(fragile[:3])} when it opens {for_lab}. "
            "For a list that keeps them, repeat this command with --lab-list NAME.xlsx --force."
        )

    print(f"{sample}\n")
    print(sample.counts().reset_index().to_string(index=False, float_format="{:.3f}".format))
    print(f"\nWrote {saved}: keep it unchanged for the fit, and away from the lab.")
    print(f"Wrote {for_lab}: the {len(ids):,} values of {id!r} for the lab, in random order.")
