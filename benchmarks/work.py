"""The work that is timed: each estimator and design, through its public call."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import twophase as tp

FORMULA, EXPOSURE = "y ~ x + z1 + z2", "x ~ z1 + z2"

ESTIMATORS: dict[str, Callable[[pd.DataFrame, tp.Sample], tp.Fit]] = {
    "ML": lambda data, sample: tp.ml(FORMULA, data),
    "ACML": lambda data, sample: tp.acml(FORMULA, data, sampling=sample),
    "IPW": lambda data, sample: tp.ipw(FORMULA, data, sampling=sample),
    "SMLE": lambda data, sample: tp.smle(FORMULA, data, sieve=tp.Sieve("z1", df=20)),
    "Joint ML": lambda data, sample: tp.joint_ml(FORMULA, data, exposure=EXPOSURE),
    "MI": lambda data, sample: tp.mi(FORMULA, data, exposure=EXPOSURE, sampling=sample, seed=1),
    "Joint MI": lambda data, sample: tp.mi(
        FORMULA, data, exposure=EXPOSURE, imputer="joint", seed=1
    ),
}


def designs(n: int) -> dict[str, Any]:
    return {
        "SRS": tp.SRS("y", n=n),
        "ODS": tp.ODS("y", n=n),
        "CSODS": tp.CSODS("y", by="z1", n=n),
        "RDS": tp.RDS("y ~ z1 + z2", n=n),
        "Optimal": tp.Optimal(FORMULA, expensive="x", effect=0.5, n=n),
    }


def two_phase(cohort: pd.DataFrame, n: int) -> tuple[pd.DataFrame, tp.Sample]:
    sample = tp.ODS("y", n=n).draw(cohort, seed=1)
    return sample.mask(cohort, "x"), sample


def many_levels(levels: int, seed: int) -> pd.DataFrame:
    """Scenario 2's slopes, with levels of equal size."""
    cohort = tp.simulate_cohort(2, 1500, seed=seed)
    noise = np.random.default_rng([seed, 1]).logistic(size=len(cohort))
    latent = noise - cohort[["x", "z1", "z2"]] @ tp.true_parameters(2)[["x", "z1", "z2"]]
    return cohort.assign(y=pd.qcut(latent, levels, labels=False))
