"""`twophase fit`: join the lab's results, fit, and report."""

import argparse
import re
from typing import Any

import pandas as pd

from twophase.cli.inputs import add_reader_options
from twophase.cli.methods import METHODS, add_method_options, check_method, estimate, exposures
from twophase.cli.options import add_command, flag_list, method_name, path
from twophase.cli.outputs import (
    PLOT_SUFFIXES,
    REPORT_SUFFIXES,
    check_outputs,
    html_page,
    plot_bytes,
)
from twophase.cli.study_files import read_study
from twophase.data.arguments import fraction
from twophase.data.lab_results import REPEATS
from twophase.errors import TwoPhaseError
from twophase.estimators.fit import Fit
from twophase.estimators.summary import Summary
from twophase.files.atomic import write_together
from twophase.files.cleaning import clean_name
from twophase.files.writing import TABLE_SUFFIXES, table_bytes

_EXAMPLES = """examples:
  twophase fit cohort.csv --sample sample.csv --results lab.csv \\
      --formula "y ~ x + z1 + z2" --method smle --expensive x --sieve z1 \\
      --output table.csv --plot association.png
  twophase fit study.csv --formula "y ~ x + z1 + z2" --expensive x --sieve z1
  twophase fit study.csv --formula "y ~ x + z1" --method joint_ml --exposure "x ~ z1"
"""
_SPLINE = re.compile(r"(?<![\w.])(?:rcs|bs|cr|cs|cc|poly)\(")


def add_commands(commands: Any) -> None:
    parser = add_command(
        commands,
        "fit",
        "fit the model, once the lab's results are in",
        "Fit the proportional odds model. The exposure comes from the lab's file, joined by id, "
        "or is a column of FILE that is blank outside phase 2. A failed assay counts as "
        "unmeasured, which assumes that it failed by chance.",
        _EXAMPLES,
    )
    add = parser.add_argument
    add("--formula", required=True, help='such as "y ~ x + z1 + z2"; it is run as Python')
    add(
        "--method",
        "--estimator",
        type=method_name,
        choices=list(METHODS),
        default="smle",
        metavar="METHOD",
        help="one of %(choices)s (default: smle)",
    )
    several = {"nargs": "+", "action": "extend"}
    add("--expensive", metavar="NAME", help="the exposure; ml, acml, ipw take several", **several)
    add("--id", metavar="COLUMN", type=clean_name, help="the ids in FILE (default: as at the draw)")
    design = parser.add_mutually_exclusive_group().add_argument
    design("--sample", metavar="FILE", type=path, help="the saved sample from the draw")
    design("--probabilities", nargs="+", metavar="LEVEL=P", help="if there is no saved sample")
    add("--alpha", type=float, default=0.05, help="0.05, the default, gives 95%% intervals")
    add(
        "--output",
        "--table",
        "-o",
        metavar="FILE",
        type=path,
        help="write the table: csv, tsv, xlsx, tex, html or txt",
        **several,
    )
    add("--plot", metavar="FILE", type=path, help="plot the association: png, pdf or svg")
    add("--plot-variable", metavar="NAME", type=clean_name, help="default: the exposure")

    add = parser.add_argument_group("the lab's results").add_argument
    add("--results", "--lab", metavar="FILE", type=path, help="the lab's file")
    add("--results-id", metavar="COLUMN", type=clean_name, help="its ids, if named differently")
    add(
        "--results-column",
        nargs="+",
        metavar="COLUMN",
        type=clean_name,
        help="its results, if not named as in the formula",
    )
    add("--repeats", choices=REPEATS, help="what to use where an id has several results")
    add("--ignore-extra", action="store_true", help="leave out ids unknown or not chosen")
    add("--id-report", metavar="FILE", type=path, help="list every id with a problem: csv or xlsx")
    add_method_options(parser)
    add_reader_options(parser, "reading FILE")
    add_reader_options(parser, "reading the lab's file", "results-")
    parser.set_defaults(run=_fit)


def _check_request(arguments: argparse.Namespace) -> None:
    if arguments.exposure and "~" not in arguments.exposure and not arguments.expensive:
        # A bare name, which is what --exposure means to plan and draw.
        arguments.expensive, arguments.exposure = [arguments.exposure], None
    for_lab = [
        name
        for name, value in vars(arguments).items()
        if value is not None and (name.startswith("results_") or name in ("repeats", "id_report"))
    ]
    if for_lab and not arguments.results:
        raise TwoPhaseError(
            f"Without the lab's file, {flag_list(for_lab)} has no use. Give --results."
        )
    fraction(arguments.alpha, "alpha")
    check_method(arguments)
    check_outputs(
        arguments,
        *((file, REPORT_SUFFIXES) for file in arguments.output or []),
        (arguments.plot, PLOT_SUFFIXES),
        (arguments.id_report, TABLE_SUFFIXES),
    )


def _odds_ratios(fit: Fit, alpha: float) -> pd.DataFrame:
    """Less those of a spline's columns, which mean nothing one at a time."""
    ratios = fit.odds_ratios(alpha=alpha)
    return ratios.loc[[not _SPLINE.search(term) for term in ratios.index]]


def _summaries(fit: Fit, expensive: list[str], alpha: float) -> list[Summary]:
    """The estimator's summary, and then the same slopes as odds ratios."""
    tests = [
        f"All {test.df} slopes of {name} together: chi-squared {test.statistic:.2f}, "
        f"p = {test.pvalue:.2g}."
        for name in expensive
        if (test := fit.wald_test(name)).df > 1
    ]
    heading = f"Odds ratios of a higher level, towards {fit.levels[-1]}"
    if _SPLINE.search(fit.formula):
        tests.append("A spline has no single odds ratio: the association plot shows its curve.")
    return [fit.summary(alpha=alpha), Summary((heading,), _odds_ratios(fit, alpha), tuple(tests))]


def _table(fit: Fit, alpha: float) -> pd.DataFrame:
    ratios = _odds_ratios(fit, alpha).drop(columns="p_value")
    ratios.columns = ["odds_ratio_higher", "odds_ratio_from", "odds_ratio_to"]
    return fit.tidy(alpha=alpha).join(ratios).reset_index()


def _as_text(summaries: list[Summary]) -> str:
    return "\n\n".join(summary.as_text().rstrip() for summary in summaries) + "\n"


def _report(fit: Fit, summaries: list[Summary], alpha: float, suffix: str) -> bytes:
    if suffix == ".html":
        return html_page("\n".join(summary.as_html() for summary in summaries))
    if suffix == ".tex":
        return "\n".join(summary.as_latex() for summary in summaries).encode()
    if suffix == ".txt":
        return _as_text(summaries).encode()
    return table_bytes(_table(fit, alpha), suffix)


def _fit(arguments: argparse.Namespace) -> None:
    _check_request(arguments)
    study, alpha = read_study(arguments), arguments.alpha
    fit = estimate(arguments, study)
    if not fit.converged:
        raise TwoPhaseError("EM did not converge. Raise --max-iterations, or drop --algorithm em.")
    expensive = exposures(fit, study)
    summaries = _summaries(fit, expensive, alpha)
    files = {
        file: _report(fit, summaries, alpha, file.suffix.lower()) for file in arguments.output or []
    }
    print(_as_text(summaries), end="")
    if arguments.plot:
        variable = arguments.plot_variable or next(iter(expensive), None)
        if variable is None:
            raise TwoPhaseError("Name the variable to plot with --plot-variable.")
        files[arguments.plot] = plot_bytes(
            lambda ax: fit.plot_association(variable, ax=ax, alpha=alpha), arguments.plot.suffix
        )
    write_together(files)
    if written := [*files, *([arguments.id_report] if arguments.id_report else [])]:
        print(f"\nWrote {', '.join(map(str, written))}")
