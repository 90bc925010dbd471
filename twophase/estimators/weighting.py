"""Inverse probability weighting, and the checks that any use of its weights needs."""

import numpy as np
import pandas as pd

from twophase.data.outcome import Levels
from twophase.data.selection import Sampling, Selection, levels_from, read_sampling
from twophase.data.study import Expensive, phase2_study
from twophase.errors import TwoPhaseError, warn
from twophase.estimators.fit import Fit, make_fit
from twophase.model.newton import fit_odds
from twophase.model.odds import chunks, subject_scores
from twophase.model.weighted import fixed_count_variance


def checked_weights(
    selection: Selection, method: str, better: str, least_share: float
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The weights, with a warning (also as a note) if Kish's effective size is under
    `least_share` of phase 2."""
    if selection.has_zeros:
        raise TwoPhaseError(
            f"{method} weights each subject by 1 / pi, but some subjects had no chance of "
            f"selection, so nobody stands for them. Use {better}."
        )
    weights = 1 / selection.own
    effective = weights.sum() ** 2 / (weights @ weights)
    if selection.draw is not None and selection.draw.kind in ("RDS", "Optimal"):
        # These put their heavy weights on typical subjects, where they do the most harm.
        least_share = 0.5
    if effective >= least_share * len(weights):
        return weights, ()
    note = (
        f"The sampling weights are very uneven: {len(weights):,} subjects count as "
        f"{effective:,.0f}. With such weights {method} can be biased and its intervals too "
        f"narrow. Use {better}."
    )
    warn(note)
    return weights, (note,)


def _fixed_strata(selection: Selection) -> tuple[np.ndarray, np.ndarray] | None:
    """Each member's stratum and the number drawn at random in each, if those numbers were fixed."""
    draw = selection.draw
    if draw is None or draw.bernoulli or selection.returned < 1:
        return None
    stratum, own = draw.stratum, draw.own_chances
    drawn = np.bincount(stratum, draw.selected & (own < 1))
    if draw.kind == "RDS":
        # The fixed number is the pre-allocation, some of whom were bound to be chosen anyway.
        rate = np.ones(len(drawn))
        np.minimum.at(rate, stratum, own)
        drawn = np.maximum(drawn, np.rint(rate * np.bincount(stratum)))
    return stratum[selection.positions], drawn


def ipw(
    formula: str,
    data: pd.DataFrame,
    *,
    sampling: Sampling,
    expensive: Expensive = None,
    levels: Levels = None,
) -> Fit:
    """Inverse probability weighting. Not in the paper.

    It estimates what ML would give on the whole cohort, whether or not the model is right, at a
    cost in precision. The sandwich variance follows the draw: fixed counts within strata for a
    `Sample` drawn that way, else Bernoulli. It warns when the weights are too uneven to trust,
    and refuses if anyone had no chance of selection. The arguments are as in `acml`.

    Examples
    --------
    >>> cohort = tp.simulate_cohort(scenario=2, size=1500, seed=1)
    >>> sample = tp.ODS("y", n=400).draw(cohort, seed=1)
    >>> tp.ipw("y ~ x + z1 + z2", sample.mask(cohort, "x"), sampling=sample).notes[-1]
    'The sandwich variance is for fixed counts within strata.'
    """
    study = phase2_study(formula, data, expensive, levels_from(sampling, formula, data, levels))
    selection = read_sampling(sampling, data, study, weighted=True)
    weights, notes = checked_weights(selection, "IPW", "smle, joint_ml or acml", 0.35)
    codes, scale = study.outcome.codes, weights.mean()
    with study.explaining_failure():
        theta, _, bread = fit_odds(codes, study.columns, study.levels, weights / scale)
    scores = [subject_scores(theta, codes[s], study.columns[:, s]) for s in chunks(len(codes))]
    influence = bread @ np.hstack(scores) * (weights / scale)

    if (fixed := _fixed_strata(selection)) is None:
        covariance, kind = influence @ influence.T, "Bernoulli sampling"
        if selection.draw is None:
            kind += ", since bare probabilities do not say whether the counts were fixed"
    else:
        phase1 = (influence * selection.own) @ influence.T
        covariance = phase1 + fixed_count_variance(influence, selection.own, *fixed)
        kind = "fixed counts within strata"
    notes = (*selection.notes, *notes, f"The sandwich variance is for {kind}.")
    return make_fit("IPW", study, theta, covariance, notes=notes)
