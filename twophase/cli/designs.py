"""From flags to designs, so that `plan` and `draw` mean the same by the same words."""

import argparse
from collections.abc import Sequence
from typing import Any

from twophase.cli.options import column_names, flag_list, given, pairs, read_formula, require
from twophase.data.formula import without_term
from twophase.designs.design import Design
from twophase.designs.optimal import Optimal
from twophase.designs.residual import RDS
from twophase.designs.stratified import CSODS, ODS, SRS
from twophase.errors import TwoPhaseError
from twophase.files.cleaning import clean_name

GUESS = ("effect", "exposure_sd", "prevalence", "correlation", "sieve")
# The options that are for one design alone.
OWN_OPTIONS = {
    "srs": (),
    "ods": ("allocation", "probabilities"),
    "csods": ("by", "groups", "cuts"),
    "rds": ("per_level",),
    "optimal": ("floor",),
}


def add_design_options(parser: argparse.ArgumentParser, guess_title: str) -> None:
    group = parser.add_argument_group("options of one design")
    add, size = group.add_argument, group.add_mutually_exclusive_group().add_argument
    size("--allocation", nargs="+", metavar="LEVEL=COUNT", help="ods: instead of --n")
    size("--probabilities", nargs="+", metavar="LEVEL=P", help="ods: instead of --n")
    add("--by", metavar="COLUMN", type=clean_name, help="csods: the covariate to stratify by")
    split = group.add_mutually_exclusive_group().add_argument
    split("--groups", metavar="G", type=int, help="csods: quantile groups of --by (default: 4)")
    split("--cuts", nargs="+", metavar="CUT", type=float, help="csods: cut points instead")
    add("--per-level", metavar="K", type=int, help="rds: how many of each level to take first")
    add("--floor", metavar="P", type=float, help="optimal: the least chance that anyone has")

    add = parser.add_argument_group(guess_title).add_argument
    add("--expensive", "--exposure", metavar="NAME", type=clean_name, help="its name in --formula")
    add("--effect", metavar="SLOPE", type=float, help="per SD; positive means lower levels")
    add("--exposure-sd", metavar="SD", type=float, help="default: 1")
    add("--prevalence", metavar="P", type=float, help="if the exposure is binary")
    add("--correlation", nargs="+", metavar="COLUMN=R", help="with covariates (default: none)")
    add(
        "--sieve",
        nargs="*",
        metavar="COLUMN",
        help="SMLE's sieve (default: the formula's first continuous covariate)",
    )


def refuse_unused(arguments: argparse.Namespace, kinds: Sequence[str]) -> None:
    for kind, names in OWN_OPTIONS.items():
        if kind not in kinds and (unused := given(arguments, *names)):
            raise TwoPhaseError(
                f"Only --design {kind} uses {flag_list(unused)}. Remove it, or choose that design."
            )


def guess(arguments: argparse.Namespace, columns: Sequence[str]) -> dict[str, Any]:
    options = given(arguments, "expensive", *GUESS)
    if words := options.get("correlation"):
        try:
            (options["correlation"],) = map(float, words)
        except ValueError:
            options["correlation"] = pairs(words, "--correlation", "age=0.3")
    if "sieve" in options:
        options["sieve"] = column_names(options["sieve"], columns)
    return options


def _outcome(arguments: argparse.Namespace, columns: Sequence[str]) -> str:
    if arguments.formula is None:
        require(arguments, "The design", "outcome")
        return arguments.outcome
    name = read_formula(arguments.formula, columns).response
    if arguments.outcome not in (None, name):
        raise TwoPhaseError(
            f"--outcome is {arguments.outcome!r}, but --formula is a model of {name!r}. Make them "
            "agree."
        )
    return name


def _working_model(text: str, expensive: str | None, columns: Sequence[str]) -> str:
    """The formula less every term that has the exposure."""
    formula = read_formula(text, columns)
    for term in formula.right.terms:
        if any(expensive in formula.right.uses[factor.expr] for factor in term.factors):
            return _working_model(without_term(formula, term), expensive, columns)
    return text


def make_design(kind: str, arguments: argparse.Namespace, columns: Sequence[str]) -> Design:
    what, options = f"--design {kind}", given(arguments, "n", "levels")
    columns = [*columns, *([arguments.expensive] if arguments.expensive else [])]
    if kind in ("rds", "optimal"):
        require(arguments, what, "formula")
    outcome = _outcome(arguments, columns)
    if kind == "ods" and (by_level := given(arguments, *OWN_OPTIONS["ods"])):
        ((name, words),) = by_level.items()
        values: Any = pairs(words, f"--{name}", "mild=40" if name == "allocation" else "mild=0.2")
        if name == "allocation":
            values = {level: int(k) if k.is_integer() else k for level, k in values.items()}
        return ODS(outcome, levels=arguments.levels, **{name: values})
    require(arguments, what, "n")
    if kind in ("srs", "ods"):
        return (SRS if kind == "srs" else ODS)(outcome, **options)
    if kind == "csods":
        require(arguments, what, "by")
        options |= {"groups": arguments.cuts} if arguments.cuts else given(arguments, "groups")
        return CSODS(outcome, by=arguments.by, **options)
    if kind == "rds":
        formula = _working_model(arguments.formula, arguments.expensive, columns)
        return RDS(formula, **options, **given(arguments, "per_level"))
    require(arguments, what, "expensive", "effect")
    options |= guess(arguments, columns) | given(arguments, "floor")
    return Optimal(arguments.formula, **options)
