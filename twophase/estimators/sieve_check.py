"""Does a covariate outside the sieve predict the exposure, against SMLE's assumption?

A plain regression in phase 2 cannot say: selection on the outcome makes the exposure and any
other cause of the outcome look related. But selection depends only on the outcome and covariates,
so given those, phase 2's exposures follow the cohort's distribution. The check therefore asks
whether a covariate predicts the exposure beyond its fitted mean given the outcome.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy import special

from twophase.data.study import Study
from twophase.errors import listing, warn
from twophase.model.sieve_likelihood import SieveData
from twophase.model.sieve_newton import SieveMaximum, expected_features

# The chance of a false alarm in a fit, shared among its covariates.
_FALSE_ALARM = 0.001
_MOST_CATEGORIES = 10


def outside_predictors(
    study: Study, data: SieveData, found: SieveMaximum, inside: Collection[str]
) -> tuple[str, ...]:
    """Warn of any such covariate, and return the warning as a note."""
    outside = [name for name in study.table if name not in (*inside, *study.expensive)]
    if not outside or study.measured.all():
        return ()
    rows = np.flatnonzero(study.measured)
    # A number is judged by its first column, and labels by every category's.
    is_labels = isinstance(study.table[study.expensive[0]], pd.Categorical)
    count = min(len(data.features) - 1, _MOST_CATEGORIES) if is_labels else 1
    adjusted = np.c_[data.basis.dense(rows), expected_features(data, found)[:count].T]
    covariates = (study.raw[:, rows].T - study.basis.centre) / study.basis.spread
    targets = np.c_[data.features[1 : 1 + count, data.value].T, covariates]
    gram = adjusted.T @ adjusted + 1e-9 * np.eye(adjusted.shape[1])
    left = targets - adjusted @ np.linalg.solve(gram, adjusted.T @ targets)

    suspects = []
    for name in outside:
        own = study.terms.involving([name]) & ~study.terms.involving(study.expensive)
        scores = np.hstack([left[:, count:][:, own] * left[:, [k]] for k in range(count)])
        variances, axes = np.linalg.eigh(scores.T @ scores)
        kept = variances > 1e-8
        if kept.any():
            statistic = ((scores.sum(axis=0) @ axes[:, kept]) ** 2 / variances[kept]).sum()
            statistic *= max(1 - adjusted.shape[1] / len(rows), 0)
            if special.chdtrc(kept.sum(), statistic) < _FALSE_ALARM / len(outside):
                suspects.append(name)
    if not suspects:
        return ()
    note = (
        f"The exposure {study.expensive[0]!r} is clearly predicted by {listing(suspects)}, which "
        "the sieve leaves out. That can bias every slope: add it to the sieve."
    )
    warn(note)
    return (note,)
