"""The estimators that use phase 2 alone and maximise a likelihood: ML and ACML."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from twophase.data.outcome import Levels
from twophase.data.selection import Sampling, Selection, levels_from, read_sampling
from twophase.data.study import Expensive, Study, phase2_study
from twophase.errors import listing
from twophase.estimators.fit import Fit, make_fit
from twophase.model.conditional import fit_conditional
from twophase.model.newton import Maximum, fit_odds

BIASED_ML = (
    "Selection for phase 2 depends on the outcome, which ML ignores, so this fit is biased. "
    "Use smle or acml."
)


def _measured_by_outcome(study: Study, data: pd.DataFrame) -> bool:
    """Whether the share measured plainly differs between levels, by a chi-squared test."""
    share = len(study.rows) / len(data)
    if share == 1:
        return False
    codes = pd.factorize(data[study.outcome.name])[0]
    expected = share * np.bincount(codes)
    statistic = ((np.bincount(codes[study.rows]) - expected) ** 2 / expected).sum() / (1 - share)
    return bool(chdtrc(study.levels - 1, statistic) < 1e-4)


def ml(
    formula: str, data: pd.DataFrame, *, expensive: Expensive = None, levels: Levels = None
) -> Fit:
    """Ordinary maximum likelihood on the rows that have the exposure.

    Valid for a whole cohort or a simple random sample, and biased under the other designs. Its
    notes say so when the share measured plainly depends on the outcome.

    Parameters
    ----------
    formula
        Such as `"y ~ x + z1 + z2"`. A formula is run as Python: use only those that you trust.
    data
        One row for each subject, with the exposure blank outside phase 2.
    expensive
        The exposure's column, or a list. Left out, it is the one model column with blanks.
    levels
        The outcome's levels, lowest first. Needed for text that is not an ordered categorical.

    Examples
    --------
    >>> fit = tp.ml("y ~ x + z1 + z2", tp.simulate_cohort(scenario=2, size=1500, seed=1))
    >>> list(fit.params.index)
    ['1|2', '2|3', '3|4', 'x', 'z1', 'z2']
    """
    study = phase2_study(formula, data, expensive, levels)
    with study.explaining_failure():
        theta, llf, covariance = fit_odds(study.outcome.codes, study.columns, study.levels)
    notes = [BIASED_ML] if _measured_by_outcome(study, data) else []
    return make_fit("ML", study, theta, covariance, llf=llf, notes=notes)


def conditional_maximum(study: Study, selection: Selection) -> Maximum:
    zeros = (
        "Or the model is not identified: the design gave some subjects no chance of selection at "
        "some levels, and those who could be chosen at only one level tell ACML nothing. Use smle."
    )
    codes, columns = study.outcome.codes[study.measured], study.columns[:, study.measured]
    with study.explaining_failure(zeros if selection.has_zeros else ""):
        return fit_conditional(codes, columns, selection.chances)


def acml(
    formula: str,
    data: pd.DataFrame,
    *,
    sampling: Sampling,
    expensive: Expensive = None,
    levels: Levels = None,
) -> Fit:
    """Ascertainment-corrected maximum likelihood: the paper's equation (3).

    It conditions each phase 2 outcome on having been selected. It needs the sampling
    probabilities, but no model of the exposure and no row outside phase 2.

    Parameters
    ----------
    sampling
        The `Sample`; or `{level: probability}`; or a DataFrame like `sample.probabilities`,
        matched to the rows by its index. The other arguments are as in `ml`.

    Examples
    --------
    >>> cohort = tp.simulate_cohort(scenario=2, size=1500, seed=1)
    >>> sample = tp.ODS("y", n=400).draw(cohort, seed=1)
    >>> tp.acml("y ~ x + z1 + z2", sample.mask(cohort, "x"), sampling=sample).nobs
    400
    """
    study = phase2_study(formula, data, expensive, levels_from(sampling, formula, data, levels))
    selection = read_sampling(sampling, data, study)
    theta, llf, covariance = conditional_maximum(study, selection)
    notes, draw = selection.notes, selection.draw
    if draw is not None and draw.covariates and not draw.bernoulli:
        notes += (
            f"The design fixed its counts, so intervals for the thresholds and for "
            f"{listing(draw.covariates)} may be too wide. joint_ml and smle give narrower ones.",
        )
    return make_fit("ACML", study, theta, covariance, llf=llf, notes=notes)
