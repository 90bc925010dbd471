"""Maximum likelihood for the outcome model and a parametric exposure model together."""

import numpy as np
import pandas as pd

from twophase.data.exposure_model import ExposureStudy, exposure_study
from twophase.data.outcome import Levels
from twophase.data.selection import Sampling, levels_from, optional_check
from twophase.data.study import Expensive
from twophase.display.progress import progress
from twophase.errors import warn
from twophase.estimators.fit import Fit, make_fit
from twophase.model.joint import JointMaximum, fit_joint
from twophase.model.mixture import two_phase_start


def joint_maximum(setting: ExposureStudy) -> JointMaximum:
    study = setting.study
    omega = setting.fit(np.ones(study.measured.sum()))[0]
    with study.explaining_failure(), progress("Joint ML", len(study.rows)) as tick:
        theta = two_phase_start(
            study.outcome.codes, study.columns, study.levels, study.measured, study.cheap
        )
        found = fit_joint(setting.data, np.concatenate([theta, omega]), tick)
    if found.quadrature_error > 0.01:
        warn(
            f"The integral over {study.expensive[0]!r} is rough: estimates may be off by "
            f"{found.quadrature_error:.2f} standard errors. The model is not smooth in the "
            "exposure; smle needs no integral."
        )
    return found


def joint_ml(
    formula: str,
    data: pd.DataFrame,
    *,
    exposure: str,
    expensive: Expensive = None,
    levels: Levels = None,
    discrete: bool | None = None,
    sampling: Sampling = None,
) -> Fit:
    """The full likelihood of the outcome model and an exposure model. Not in the paper.

    It needs no sampling probabilities, only that selection depended on the outcome and the
    models' covariates alone. It is the most precise estimator when the exposure model is right,
    and can be biased when it is wrong. `details` has `nodes` and `quadrature_error` (in standard
    errors).

    Parameters
    ----------
    exposure
        The exposure model, such as `"x ~ z1 + z2"` or `"np.log(x) ~ z1"`. It is normal, or
        logistic or multinomial for labels and for numbers with at most six values.
    discrete
        True or False overrides that choice for a numeric exposure.
    sampling
        Optional. A `Sample` is used only to check the table against the draw. The other arguments
        are as in `ml`, with one exposure.

    Examples
    --------
    >>> cohort = tp.simulate_cohort(scenario=2, size=1500, seed=1)
    >>> data = tp.RDS("y ~ z1 + z2", n=400).draw(cohort, seed=1).mask(cohort, "x")
    >>> fit = tp.joint_ml("y ~ x + z1 + z2", data, exposure="x ~ z1 + z2")
    >>> fit.nobs, fit.n_phase2
    (1500, 400)
    """
    levels = levels_from(sampling, formula, data, levels)
    setting = exposure_study(formula, data, exposure, expensive, levels, discrete, "joint_ml")
    notes = (*optional_check(sampling, data, setting.study), setting.description)
    (theta, llf, covariance), nodes, error = joint_maximum(setting)
    own = slice(setting.data.outcome_parameters)
    return make_fit(
        "Joint ML",
        setting.study,
        theta[own],
        covariance[own, own],
        llf=llf + setting.log_jacobian,
        notes=notes,
        details={"nodes": nodes, "quadrature_error": error},
    )
