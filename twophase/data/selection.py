"""An estimator's `sampling` argument, checked against the table and turned into arrays."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from twophase.data.arguments import check_table
from twophase.data.columns import column, labels
from twophase.data.draw import Draw
from twophase.data.formula import parse_outcome_formula
from twophase.data.outcome import Levels, Outcome, has_own_order
from twophase.data.study import Study
from twophase.data.subjects import locate, match, subject_ids
from twophase.errors import TwoPhaseError, listing, warn

# A Sample, {level: probability}, or a DataFrame of subjects by levels.
Sampling = Any


@dataclass(frozen=True)
class Selection:
    """Phase 2's `chances` (levels by subjects) and each member's `own`. With a Sample, also the
    `draw` and each member's place in it; `returned` is the share of its chosen with a result."""

    chances: np.ndarray
    own: np.ndarray
    has_zeros: bool
    draw: Draw | None = None
    positions: np.ndarray | None = None
    returned: float = 1.0
    notes: tuple[str, ...] = ()


def draw_of(sampling: Sampling) -> Draw | None:
    return getattr(sampling, "_draw", None)


def levels_from(sampling: Sampling, formula: str, data: pd.DataFrame, levels: Levels) -> Levels:
    """A text outcome takes its order from the sample, unless the caller gives one."""
    draw = draw_of(sampling)
    if levels is not None or draw is None:
        return levels
    check_table(data)
    name = parse_outcome_formula(formula, data.columns).response
    return None if has_own_order(column(data, name)) else draw.outcome.levels


def as_probabilities(values: Any, what: str) -> np.ndarray:
    try:
        chances = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise TwoPhaseError(f"{what} must hold numbers from 0 to 1.") from None
    if (bad := ~((chances >= 0) & (chances <= 1))).any():
        raise TwoPhaseError(
            f"{what} holds {listing(np.unique(chances[bad]), 4)}, but a probability lies "
            "from 0 to 1."
        )
    return chances


def _by_level(keys: list[Any], outcome: Outcome) -> list[int]:
    if all(isinstance(key, str) and key.startswith("pi_") for key in keys):
        keys = [key.removeprefix("pi_") for key in keys]
    positions = outcome.positions(keys, "sampling")
    known = labels(outcome.levels + outcome.unused)
    if extra := [key for key in labels(keys) if key not in known]:
        warn(f"sampling names {listing(extra)}, which no row has as its {outcome.name!r}.")
    return positions


def check_design_covariates(
    used: Collection[str], expensive: Collection[str], modelled: Collection[str] | None
) -> tuple[str, ...]:
    """A likelihood is valid only if it conditions on all that selection depended on, and none is
    if that includes the exposure. `modelled` is None for IPW. Returns any warning as a note."""
    if seen := [name for name in used if name in expensive]:
        raise TwoPhaseError(
            f"The design selects on {listing(seen)}, which is the expensive exposure and cannot be "
            "known before the draw. Take it out of the design."
        )
    omitted = [name for name in used if modelled is not None and name not in modelled]
    if not omitted:
        return ()
    note = (
        f"Selection depended on {listing(omitted)}, which the outcome model leaves out. If that "
        "predicts the outcome, the slopes are biased: add it to the formula, or use ipw."
    )
    warn(note)
    return (note,)


def check_draw(
    draw: Draw, data: pd.DataFrame, study: Study, whole: bool, weighted: bool = False
) -> Selection:
    """`whole` says that the estimator needs every subject of the cohort, and `weighted` is IPW."""
    modelled = None if weighted else study.table
    notes = check_design_covariates(draw.covariates, study.expensive, modelled)
    everyone = draw.positions(data, study.outcome.name)
    if whole and len(everyone) < len(draw.ids):
        raise TwoPhaseError(
            f"The table has {len(everyone):,} of the sample's {len(draw.ids):,} subjects, and this "
            "estimator needs the whole cohort. Pass it, or use acml, which needs only phase 2."
        )
    if lost := set(labels(draw.outcome.levels)) - set(labels(study.outcome.levels)):
        raise TwoPhaseError(
            f"Nobody in phase 2 has level {listing(sorted(lost))} of {study.outcome.name!r}. Use "
            "smle or joint_ml on the whole cohort."
        )
    positions = everyone[study.rows[study.measured]]
    if (extra := ~draw.selected[positions]).any():
        raise TwoPhaseError(
            f"{extra.sum():,} subjects have the exposure but were not selected: "
            f"{listing(draw.ids[positions[extra]], 5)}. The sampling probabilities do not cover "
            "them; sample.mask(table, exposure) blanks their values."
        )
    failed = draw.selected.copy()
    failed[positions] = False
    if failed.any():
        notes += (
            f"{failed.sum():,} of the {draw.selected.sum():,} selected subjects have no exposure "
            f"({listing(draw.ids[failed], 5)}). The fit treats them as unmeasured, and assumes "
            "that assays failed by chance, whatever the exposure, outcome and covariates.",
        )
        warn(notes[-1])
    order = study.outcome.positions(draw.outcome.levels, "The sample")
    return Selection(
        draw.chances.take(positions, axis=1)[order],
        draw.own_chances[positions],
        not draw.chances.all(),
        draw,
        positions,
        len(positions) / draw.selected.sum(),
        notes,
    )


def _check_frequencies(own: np.ndarray, measured: np.ndarray) -> tuple[str, ...]:
    """Bare probabilities carry no outcomes to check, so check them against who was measured.

    Only their ratios are judged, since assays that fail by chance lower them all alike.
    """
    if np.isnan(own).any():
        return ()
    band = (np.log2(np.maximum(own, 2.0**-12)) * -2).astype(int)
    expected = np.bincount(band, own) * len(measured) / own.sum()
    observed, used = np.bincount(band[measured], minlength=len(expected)), expected >= 5
    statistic = ((observed - expected)[used] ** 2 / expected[used]).sum()
    if used.sum() < 2 or chdtrc(used.sum(), statistic) > 1e-6:
        return ()
    note = (
        "Who was measured does not fit the probabilities in sampling. They may be wrong, or assays "
        "failed unevenly, or the rows were sorted and renumbered. If you have the Sample, pass it."
    )
    warn(note)
    return (note,)


def read_sampling(
    sampling: Sampling,
    data: pd.DataFrame,
    study: Study,
    *,
    whole: bool = False,
    weighted: bool = False,
) -> Selection:
    if (draw := draw_of(sampling)) is not None:
        return check_draw(draw, data, study, whole, weighted)
    rows, codes = study.rows[study.measured], study.outcome.codes[study.measured]
    if isinstance(sampling, pd.DataFrame):
        name = sampling.index.name
        ids, listed = (
            subject_ids(data, name if name in data.columns else None),
            subject_ids(sampling, None),
        )
        match(ids[rows], listed, "sampling, which needs a row for each subject")
        place = locate(ids, listed)
        by_level = sampling.iloc[:, _by_level(list(sampling.columns), study.outcome)]
        # Rows outside phase 2 may be blank.
        table = np.full(by_level.shape, np.nan)
        used = by_level.notna().all(axis=1).to_numpy(copy=True)
        used[place[rows]] = True
        table[used] = as_probabilities(by_level[used], "sampling")
    elif isinstance(sampling, Mapping | pd.Series):
        given = dict(sampling)
        values = as_probabilities(list(given.values()), "sampling")
        table, place = (
            values[None, _by_level(list(given), study.outcome)],
            np.zeros(len(data), dtype=int),
        )
    else:
        raise TwoPhaseError(
            "sampling must be a Sample, {level: probability}, or a DataFrame of subjects by "
            f"levels, not {type(sampling).__name__}."
        )
    chances = table[place[rows]].T.copy()
    own = chances[codes, np.arange(len(codes))]
    if not own.all():
        raise TwoPhaseError(
            f"Rows {listing(data.index[rows[own == 0]], 5)} are measured, but sampling gives them "
            "no chance of selection. Check that the probabilities belong to this table."
        )
    if whole and study.measured.all() and np.ptp(chances, axis=0).any():
        raise TwoPhaseError(
            "Every row is measured, yet sampling depends on the outcome. This estimator needs the "
            "whole cohort, with the exposure blank outside phase 2. Pass it, or use acml."
        )
    notes: tuple[str, ...] = ()
    if len(rows) < len(data) and (place >= 0).all():
        everyone = study.outcome.codes
        if len(everyone) < len(data):
            seen, distinct = pd.factorize(data[study.outcome.name])
            everyone = pd.Index(labels(study.outcome.levels)).get_indexer(labels(distinct))[seen]
        notes = _check_frequencies(table[place, everyone], rows)
    return Selection(chances, own, bool((table == 0).any()), notes=notes)


def optional_check(sampling: Sampling, data: pd.DataFrame, study: Study) -> tuple[str, ...]:
    """For estimators that need no probabilities: check the table against any given; the notes."""
    return () if sampling is None else read_sampling(sampling, data, study, whole=True).notes
