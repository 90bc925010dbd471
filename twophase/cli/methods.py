"""From flags to a call of one estimator."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from twophase.cli.options import column_names, flag_list, given, pairs, require
from twophase.cli.study_files import StudyTable
from twophase.data.columns import blanks, labels
from twophase.data.formula import parse_outcome_formula
from twophase.data.selection import check_draw, levels_from
from twophase.data.sieve import Sieve
from twophase.data.study import phase2_study
from twophase.errors import TwoPhaseError, listing, warn
from twophase.estimators.complete_case import BIASED_ML, acml, ml
from twophase.estimators.fit import Fit
from twophase.estimators.imputation import mi
from twophase.estimators.joint import joint_ml
from twophase.estimators.sieve import smle
from twophase.estimators.weighting import ipw

_SIEVE = ("sieve", "df", "degree")
_EXPOSURE_MODEL = ("exposure", "discrete")
METHODS: dict[str, tuple[Callable[..., Fit], tuple[str, ...]]] = {
    "smle": (smle, (*_SIEVE, "algorithm", "standard_errors", "tolerance", "max_iterations")),
    "ml": (ml, ()),
    "acml": (acml, ()),
    "ipw": (ipw, ()),
    "mi": (mi, (*_EXPOSURE_MODEL, "seed", "imputations", "grid", "imputer", "residual_sd")),
    "joint_ml": (joint_ml, _EXPOSURE_MODEL),
}
_MOST_LEVELS_SHOWN = 16


def add_method_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("smle").add_argument
    add(
        "--sieve",
        nargs="*",
        action="extend",
        metavar="COLUMN",
        help="the covariates that predict the exposure (required; with no name, none does)",
    )
    add("--df", nargs="+", metavar="K", type=int, help="B-splines for each (default: by size)")
    add("--degree", metavar="D", type=int, help="of the B-splines (default: 1)")
    add("--algorithm", choices=["newton", "em"], help="default: newton")
    add("--standard-errors", choices=["exact", "forward"], help="default: exact")
    add("--tolerance", metavar="T", type=float, help="for em")
    add("--max-iterations", metavar="K", type=int, help="for em")

    add = parser.add_argument_group("mi and joint_ml").add_argument
    add("--exposure", "--exposure-model", metavar="FORMULA", help='as "x ~ z1 + z2" (required)')
    add("--discrete", action=argparse.BooleanOptionalAction, help="default: judged from the data")
    add("--seed", type=int, help="mi (required)")
    add("--imputations", metavar="M", type=int, help="mi (default: 100)")
    add("--grid", metavar="K", type=int, help="mi: candidate exposures (default: 100)")
    add("--imputer", choices=["acml", "joint"], help="mi (default: acml, the paper's)")
    add("--residual-sd", choices=["weighted", "unweighted"], help="mi (default: weighted)")


def check_method(arguments: argparse.Namespace) -> None:
    method, own = arguments.method, METHODS[arguments.method][1]
    what = f"--method {method}"
    require(arguments, what, *(name for name in ("exposure", "seed") if name in own))
    if method == "smle" and arguments.sieve is None:
        raise TwoPhaseError(
            f"{what} needs --sieve, followed by the covariates that predict the exposure. With "
            "no name after it, the exposure is taken to be independent of them all."
        )
    if method in ("acml", "ipw") and not given(arguments, "sample", "probabilities"):
        raise TwoPhaseError(f"{what} needs the saved sample as --sample, or else --probabilities.")
    others = dict.fromkeys(n for _, names in METHODS.values() for n in names if n not in own)
    if unused := given(arguments, *others):
        warn(f"{what} does not use {flag_list(unused)}.")


def estimate(arguments: argparse.Namespace, study: StudyTable) -> Fit:
    estimator, own = METHODS[arguments.method]
    options = given(arguments, "levels", *own)
    if study.expensive:
        options["expensive"] = study.expensive if study.expensive[1:] else study.expensive[0]
    sampling: Any = study.sample
    if arguments.probabilities:
        sampling = pairs(arguments.probabilities, "--probabilities", "mild=0.2")
    if estimator is smle:
        df = options.pop("df", None)
        options["sieve"] = Sieve(
            column_names(arguments.sieve, study.data.columns),
            df=df[0] if df and len(df) == 1 else df,
            degree=options.pop("degree", 1),
        )
    if estimator is ml:
        fit = _ml(arguments.formula, study.data, sampling, **options)
    else:
        fit = estimator(arguments.formula, study.data, sampling=sampling, **options)
    if study.sample and labels(fit.levels) != labels(study.sample.levels):
        warn(
            f"The levels are fitted in the order {listing(fit.levels)}, but were drawn in the "
            f"order {listing(study.sample.levels)}. If that is a slip, correct --levels."
        )
    return replace(fit, notes=(*fit.notes, *_yield_by_level(fit, study), *study.notes))


def exposures(fit: Fit, study: StudyTable) -> list[str]:
    variables = parse_outcome_formula(fit.formula, study.data.columns).right.variables
    return study.expensive or [name for name in variables if blanks(study.data[name]).any()]


def _yield_by_level(fit: Fit, study: StudyTable) -> list[str]:
    """The part of "assays failed by chance" that the reader can check."""
    if study.sample is None or len(fit.levels) > _MOST_LEVELS_SHOWN:
        return []
    draw = study.sample._draw
    if fit.n_phase2 == draw.selected.sum():
        return []
    measured = ~_unmeasured(study.data, exposures(fit, study))
    codes, levels = draw.outcome.codes, draw.outcome.levels
    chosen = np.bincount(codes[draw.selected], minlength=len(levels))
    done = np.bincount(codes[draw.positions(study.data)[measured]], minlength=len(levels))
    shares = (f"{level}: {k:,} of {n:,}" for level, k, n in zip(levels, done, chosen, strict=True))
    return [f"Chosen subjects with a result, by level. {'; '.join(shares)}."]


def _unmeasured(data: pd.DataFrame, expensive: Sequence[str]) -> np.ndarray:
    return sum((blanks(data[name]) for name in expensive), np.zeros(len(data), dtype=bool))


def _ml(
    formula: str, data: pd.DataFrame, sampling: Any, expensive: Any = None, levels: Any = None
) -> Fit:
    """`ml` takes no sample, so the checks that the other estimators make are made here."""
    levels = levels_from(sampling, formula, data, levels)
    fit = ml(formula, data, expensive=expensive, levels=levels)
    study = phase2_study(formula, data, expensive, levels)
    notes: list[str] = []
    if sampling is None:
        depends = BIASED_ML in fit.notes
    elif isinstance(sampling, dict):
        depends = len(set(sampling.values())) > 1
    else:
        notes += check_draw(sampling._draw, data, study, whole=False).notes
        depends = bool(np.ptp(sampling._draw.chances, axis=0).max() > 1e-12)
    if depends:
        notes.append(BIASED_ML)
        warn(BIASED_ML)
    return replace(fit, notes=tuple(dict.fromkeys([*fit.notes, *notes])))
