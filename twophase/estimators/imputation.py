"""Multiple imputation: the paper's section 4.2, or draws from the joint likelihood."""

from math import ceil

import numpy as np
import pandas as pd

from twophase.data.arguments import generator, one_of, whole_number
from twophase.data.exposure_model import ExposureStudy, exposure_study
from twophase.data.outcome import Levels
from twophase.data.selection import Sampling, Selection, levels_from, optional_check, read_sampling
from twophase.data.study import Expensive, check_columns, require_phase2_levels
from twophase.display.progress import progress
from twophase.errors import TwoPhaseError, warn
from twophase.estimators.complete_case import conditional_maximum
from twophase.estimators.fit import Fit, make_fit
from twophase.estimators.fitted_model import FittedModel
from twophase.estimators.joint import joint_maximum
from twophase.estimators.weighting import checked_weights
from twophase.model.basis import orthogonalise
from twophase.model.exposure import Multinomial, Normal
from twophase.model.imputation import Imputed, impute, normal_draws, ordered_draws
from twophase.model.newton import fit_odds

_BETTER = 'mi with imputer="joint", or smle'


def _separate_draws(
    setting: ExposureStudy,
    selection: Selection,
    residual_sd: str,
    count: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """Steps 1, 2 and 4a: the response model by ACML, the exposure model by weighting."""
    study, data = setting.study, setting.data
    require_phase2_levels(study.outcome, study.measured)
    in_phase2 = orthogonalise(study.raw[:, study.measured])
    check_columns(study.terms, in_phase2, "In phase 2", np.ones(len(study.raw), dtype=bool))
    weights, notes = checked_weights(selection, "the paper's MI", _BETTER, 0.15)
    delta, _, delta_covariance = conditional_maximum(study, selection)
    omega, omega_covariance = setting.fit(weights)
    thetas = ordered_draws(delta, delta_covariance, study.levels - 1, count, rng)
    omegas = normal_draws(omega, omega_covariance, count, rng)
    if isinstance(data.family, Normal) and residual_sd == "unweighted":
        residuals = data.values - omega[:-1] @ data.design[:, data.measured]
        omegas[:, -1] = np.log(residuals @ residuals / (len(residuals) - len(data.design))) / 2
        notes += ("The residual SD is unweighted, as in the paper's code; that biases the slope.",)
    return thetas, omegas, (*selection.notes, *notes)


def _candidates(setting: ExposureStudy, grid: int, omegas: np.ndarray, wide: bool) -> np.ndarray:
    """Step 3. A `wide` grid also covers where the exposure model puts the unmeasured."""
    data = setting.data
    if isinstance(data.family, Multinomial):
        return np.arange(data.family.categories)
    omega, low, high = omegas.mean(axis=0), data.values.min(), data.values.max()
    sd = np.exp(omega[-1])
    if wide:
        means = omega[:-1] @ data.design
        low, high = min(low, means.min() - 4 * sd), max(high, means.max() + 4 * sd)
    if (high - low) / (grid - 1) > sd:
        warn(
            f"The {grid} candidates are more than a residual SD apart, too coarse to impute from. "
            f"Use grid={ceil(3 * (high - low) / sd)} or more, or put a skewed exposure on "
            "the log scale."
        )
    return np.linspace(low, high, grid)


def mi(
    formula: str,
    data: pd.DataFrame,
    *,
    exposure: str,
    sampling: Sampling = None,
    imputations: int = 100,
    grid: int = 100,
    seed: int | None = None,
    imputer: str = "acml",
    residual_sd: str = "weighted",
    expensive: Expensive = None,
    levels: Levels = None,
    discrete: bool | None = None,
) -> Fit:
    """Multiple imputation of the exposure, pooled by Rubin's rules.

    The fit has `df` and `fmi`, and `details` has `imputations` and `estimates` (one row for each
    completed cohort). It warns when there are fewer imputations than 100 times the largest `fmi`.

    Parameters
    ----------
    exposure, discrete
        The exposure model, as in `joint_ml`.
    sampling
        As in `acml`. The paper's imputer needs it; the joint one does not.
    imputations, grid
        The number of completed cohorts, and of candidate values for a continuous exposure.
    seed
        Required.
    imputer
        `"acml"` is the paper's: separate draws from an ACML fit and a weighted exposure model.
        `"joint"` is ours: one draw from `joint_ml`'s fit, which stays valid under uneven weights.
    residual_sd
        For the paper's imputer. `"unweighted"` follows the authors' code, which takes the
        exposure's residual SD from phase 2 as it stands; that is biased, so it is not the default.

    Examples
    --------
    >>> cohort = tp.simulate_cohort(scenario=2, size=1500, seed=1)
    >>> sample = tp.ODS("y", n=400).draw(cohort, seed=1)
    >>> data = sample.mask(cohort, "x")
    >>> fit = tp.mi("y ~ x + z1 + z2", data, exposure="x ~ z1 + z2", sampling=sample, seed=1)
    >>> bool(fit.fmi["x"] > fit.fmi["z2"])
    True
    """
    one_of(imputer, "imputer", ("acml", "joint"))
    one_of(residual_sd, "residual_sd", ("weighted", "unweighted"))
    count, grid = whole_number(imputations, "imputations", 2), whole_number(grid, "grid", 2)
    is_joint = imputer == "joint"
    if is_joint and residual_sd == "unweighted":
        raise TwoPhaseError('residual_sd="unweighted" belongs to the paper\'s imputer, "acml".')
    levels = levels_from(sampling, formula, data, levels)
    setting = exposure_study(formula, data, exposure, expensive, levels, discrete, "mi")
    study = setting.study
    if sampling is None and not is_joint:
        raise TwoPhaseError(f"The paper's imputer needs sampling=. Without it, use {_BETTER}.")
    rng = generator(seed)

    if is_joint:
        notes = optional_check(sampling, data, study)
        joint = joint_maximum(setting).maximum
        draws = ordered_draws(joint.theta, joint.covariance, study.levels - 1, count, rng)
        thetas, omegas = np.split(draws, [setting.data.outcome_parameters], axis=1)
    else:
        selection = read_sampling(sampling, data, study, whole=True)
        thetas, omegas, notes = _separate_draws(setting, selection, residual_sd, count, rng)

    bar = progress("MI", len(study.rows), total=count, unit="imputation")
    with study.explaining_failure(), bar as tick:
        if study.measured.all():
            whole = fit_odds(study.outcome.codes, study.columns, study.levels)
            imputed = Imputed(np.tile(whole.theta, (count, 1)), whole.covariance)
        else:
            candidates = _candidates(setting, grid, omegas, wide=is_joint)
            imputed = impute(setting.data, candidates, thetas, omegas, rng, tick)

    between = np.atleast_2d(np.cov(imputed.thetas.T))
    estimates = pd.DataFrame(
        imputed.thetas @ study.basis.to_user(study.levels - 1).T,
        columns=FittedModel.of(study).names,
    )
    fit = make_fit(
        "Joint MI" if is_joint else "MI",
        study,
        imputed.thetas.mean(axis=0),
        imputed.within + (1 + 1 / count) * between,
        notes=(*notes, setting.description, f"{count} imputations, seed {seed}."),
        between=between,
        details={"imputations": count, "estimates": estimates},
    )
    fmi = fit.fmi
    if count < 100 * fmi.max():
        warn(
            f"{count} imputations are too few: {fmi.idxmax()!r} has {fmi.max():.0%} missing "
            f"information, so the paper's rule asks for imputations={ceil(100 * fmi.max())} "
            "or more."
        )
    return fit
