"""`twophase plan`: compare designs before any assay."""

import argparse
from typing import Any

from twophase.cli.designs import OWN_OPTIONS, add_design_options, guess, make_design, refuse_unused
from twophase.cli.inputs import Source, add_reader_options
from twophase.cli.options import add_command, given, method_name, path, require
from twophase.cli.outputs import PLOT_SUFFIXES, check_outputs, plot_bytes
from twophase.designs.planning import compare_designs, plot_power
from twophase.errors import TwoPhaseError
from twophase.files.atomic import write_together
from twophase.files.cleaning import clean_name
from twophase.files.writing import TABLE_SUFFIXES, table_bytes

_EXAMPLE = """example:
  twophase plan cohort.csv --formula "y ~ x + z1 + z2" --expensive x \\
      --effect 0.3 --n 400 --by z1 --power 0.8"""


def add_commands(commands: Any) -> None:
    parser = add_command(
        commands,
        "plan",
        "compare designs before any assay",
        "Give the standard error and power that each design would have in this cohort, for a "
        "guessed effect. It needs --formula, --expensive, --effect and --n, and never uses the "
        "exposure's values.",
        _EXAMPLE,
    )
    add = parser.add_argument
    add("--formula", required=True, help='the model to be fitted, such as "y ~ x + z1 + z2"')
    add("--outcome", metavar="COLUMN", type=clean_name, help="default: the formula's left side")
    add("--n", "-n", type=int, help="how many can be measured")
    add(
        "--design",
        "--designs",
        nargs="+",
        action="extend",
        metavar="DESIGN",
        type=str.lower,
        choices=list(OWN_OPTIONS),
        help="any of %(choices)s (default: all; csods only with --by)",
    )
    add(
        "--method",
        "--estimator",
        type=method_name,
        choices=["smle", "joint_ml", "mi", "acml", "ipw"],
        default="smle",
        metavar="METHOD",
        help="the estimator to be used: %(choices)s (default: smle)",
    )
    add("--power", type=float, help="also find the n that gives this power, such as 0.8")
    add("--alpha", type=float, default=0.05, help="the two-sided test's level (default: 0.05)")
    add("--output", "-o", metavar="FILE", type=path, help="write the table: csv, tsv or xlsx")
    add("--plot", metavar="FILE", type=path, help="plot power against n: png, pdf or svg")
    add("--id", metavar="COLUMN", type=clean_name, help="a column of ids, to be read as text")
    add_design_options(parser, "the guess about the exposure")
    add_reader_options(parser, "reading FILE")
    parser.set_defaults(run=_plan)


def _plan(arguments: argparse.Namespace) -> None:
    require(arguments, "A plan", "expensive", "effect")
    kinds = arguments.design or [kind for kind in OWN_OPTIONS if kind != "csods" or arguments.by]
    refuse_unused(arguments, kinds)
    if given(arguments, *OWN_OPTIONS["ods"]) and given(arguments, "power", "plot"):
        raise TwoPhaseError("--power and --plot vary n, so define the ods design by --n alone.")
    check_outputs(arguments, (arguments.output, TABLE_SUFFIXES), (arguments.plot, PLOT_SUFFIXES))
    cohort = Source(arguments.file, arguments).read(arguments.id)
    columns = list(cohort.columns)
    designs = {type(d).__name__: d for d in (make_design(k, arguments, columns) for k in kinds)}
    options = guess(arguments, columns) | given(arguments, "alpha", "levels")
    options |= {"cohort": cohort, "formula": arguments.formula, "estimator": arguments.method}
    table = compare_designs(designs, power=arguments.power, **options)

    files = {}
    if arguments.output:
        files[arguments.output] = table_bytes(table.reset_index(), arguments.output.suffix)
    if arguments.plot:
        files[arguments.plot] = plot_bytes(
            lambda ax: plot_power(designs, ax=ax, **options), arguments.plot.suffix
        )
    write_together(files)

    unit = "for the exposed" if arguments.prevalence else "per SD"
    print(f"{arguments.formula}, by {arguments.method}, in a cohort of {len(cohort):,}")
    print(f"A slope of {arguments.effect:g} {unit}, tested at {arguments.alpha:g}\n")
    print(table.reset_index().to_string(index=False, float_format="{:#.3g}".format))
    print("\nse is per unit of the exposure. relative_efficiency is against random sampling.")
    if "sieve" in table.attrs:
        sieve = ", ".join(table.attrs["sieve"]) or "nothing"
        print(f"The sieve is taken to be on {sieve}; --sieve changes that.")
    if not arguments.design and not arguments.by:
        print("To compare CSODS too, name its covariate with --by.")
    for file in files:
        print(f"Wrote {file}")
