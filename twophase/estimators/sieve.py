"""Sieve maximum likelihood: the paper's section 4.3."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csc_array

from twophase.data.arguments import number, one_of, whole_number
from twophase.data.factorisation import factorise
from twophase.data.outcome import Levels
from twophase.data.selection import Sampling, levels_from, optional_check
from twophase.data.sieve import Sieve, build_sieve
from twophase.data.study import Expensive, Study, cohort_study
from twophase.display.progress import progress
from twophase.errors import TwoPhaseError, warn
from twophase.estimators.fit import Fit, make_fit
from twophase.estimators.fitted_model import FittedModel
from twophase.estimators.sieve_check import check_sieve
from twophase.model.mixture import two_phase_start
from twophase.model.sieve_em import AppendixEM, difference_hessian
from twophase.model.sieve_likelihood import SieveData
from twophase.model.sieve_newton import SieveMaximum, fit_sieve

# Unmeasured subjects times distinct exposures; the paper's size is 440,000.
MOST_EM_CELLS = 5_000_000
_FEW_MEASURED = 200


def _forward_covariance(
    study: Study, em: AppendixEM, theta: np.ndarray, p: np.ndarray
) -> np.ndarray:
    """The paper's differences, which step along the user's own parameters."""
    to_user, step = study.basis.to_user(study.levels - 1), len(study.rows) ** -0.5
    to_solver = np.linalg.inv(to_user)
    with np.errstate(all="ignore"):
        hessian = difference_hessian(
            lambda at: em.profile(to_solver @ at, p), to_user @ theta, step
        )
    if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian).max() >= 0:
        raise TwoPhaseError(
            f"Forward differences with a step of {step:.3g} give no valid covariance here: the "
            'step is too long for these thresholds or units. Use standard_errors="exact".'
        )
    return to_solver @ np.linalg.inv(-hessian) @ to_solver.T


def _newton(study: Study, arrays: SieveData) -> SieveMaximum:
    with study.explaining_failure(), progress("SMLE", len(study.rows)) as tick:
        start = two_phase_start(
            arrays.codes, study.columns, study.levels, study.measured, study.cheap
        )
        return fit_sieve(arrays, start, study.cheap, tick)


def smle(
    formula: str,
    data: pd.DataFrame,
    *,
    sieve: Sieve | str | Sequence[str],
    expensive: Expensive = None,
    levels: Levels = None,
    sampling: Sampling = None,
    algorithm: str = "newton",
    standard_errors: str = "exact",
    tolerance: float = 1e-7,
    max_iterations: int = 2000,
) -> Fit:
    """Sieve maximum likelihood: the paper's equation (8), with profile standard errors.

    It uses the whole cohort, and needs neither sampling probabilities nor an exposure model. It
    does assume that, given the sieve's covariates, the exposure is independent of the others, and
    warns when the data clearly say otherwise. It is biased when the exposure follows a strong
    covariate more closely than the sieve can, above all under RDS; it warns when it sees that too.

    `details` has `functions` (the sieve's size), `merged` (functions that had no phase 2 member),
    `support` (the distinct exposures), `masses` (p, support by functions, as a sparse array),
    `steps`, `nodes` and `interpolation_error`. EM adds `trace`, its estimates and `llf` by step.

    Parameters
    ----------
    sieve
        A `Sieve`, or the names of the covariates that predict the exposure, to have it sized for
        you. `[]` assumes that none does.
    sampling
        Optional. A `Sample` is used only to check the table against the draw.
    algorithm
        `"em"` is the appendix's algorithm: the same answer, far more slowly. It refuses when the
        unmeasured subjects times the distinct exposures pass 5,000,000.
    standard_errors
        `"forward"` is the paper's finite differences, up to 10% off and with the same limit.
    tolerance, max_iterations
        For EM: it stops when nothing moves by more than `tolerance`.

    Examples
    --------
    >>> cohort = tp.simulate_cohort(scenario=2, size=1500, seed=1)
    >>> data = tp.ODS("y", n=400).draw(cohort, seed=1).mask(cohort, "x")
    >>> tp.smle("y ~ x + z1 + z2", data, sieve=["z1"]).notes[0]
    'Sieve: 20 B-splines of degree 1 on z1, sized for 400 measured.'
    """
    one_of(algorithm, "algorithm", ("newton", "em"))
    one_of(standard_errors, "standard_errors", ("exact", "forward"))
    tolerance = number(tolerance, "tolerance")
    max_iterations = whole_number(max_iterations, "max_iterations", 1)
    levels = levels_from(sampling, formula, data, levels)
    study = cohort_study(formula, data, expensive, levels, "smle")
    notes = optional_check(sampling, data, study)
    known = study.table[study.expensive[0]][study.measured]
    is_labels = isinstance(known, pd.Categorical)
    _, first, value = np.unique(getattr(known, "codes", known), True, True)
    cells = int((~study.measured).sum()) * len(first)
    if (algorithm == "em" or standard_errors == "forward") and cells > MOST_EM_CELLS:
        raise TwoPhaseError(
            f"The teaching EM would need a table of {cells:,} cells, and its limit is "
            f'{MOST_EM_CELLS:,}. Use the defaults, algorithm="newton" and standard_errors="exact".'
        )
    built, parts = build_sieve(sieve, data, study), factorise(study)
    arrays = SieveData(
        study.outcome.codes,
        study.levels,
        parts.blocks,
        parts.measured_features[:, first],
        study.measured,
        value,
        built.basis,
    )

    # Even under EM this runs first: it names a separating covariate, where EM would only crawl.
    found = _newton(study, arrays)
    theta, llf, covariance = found.maximum
    notes += (built.description, *check_sieve(study, arrays, found, built.covariates))
    if study.measured.sum() < _FEW_MEASURED and built.basis.size > 1 and not study.measured.all():
        notes += ("With so few measured, SMLE's intervals can be too narrow. Compare with ACML's.",)
    details: dict[str, Any] = {
        "functions": built.basis.size,
        "merged": built.merged,
        "support": np.asarray(known[first], dtype=object if is_labels else float),
        "masses": arrays.masses.table(found.entries).T,
        "steps": found.steps,
        "nodes": len(found.nodes.positions),
        "interpolation_error": found.interpolation_error,
    }
    converged = True
    if algorithm == "em":
        with study.explaining_failure():
            run = AppendixEM(arrays).run(tolerance, max_iterations)
        theta, llf, converged = run.theta, run.log_likelihoods[-1], run.converged
        steps = run.thetas @ study.basis.to_user(study.levels - 1).T
        trace = pd.DataFrame(steps, columns=FittedModel.of(study).names)
        trace.insert(trace.shape[1], "llf", run.log_likelihoods, allow_duplicates=True)
        details |= {"trace": trace, "steps": len(trace) - 1, "masses": csc_array(run.p)}
        if not converged:
            warn(f"EM did not converge in {max_iterations} steps. Raise max_iterations.")
    if standard_errors == "forward":
        p = details["masses"].toarray()
        covariance = _forward_covariance(study, AppendixEM(arrays), theta, p)
        notes += ("Standard errors are from the paper's forward differences.",)
    return make_fit(
        "SMLE", study, theta, covariance, llf=llf, notes=notes, converged=converged, details=details
    )
