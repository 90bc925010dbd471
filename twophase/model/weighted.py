"""The variance that drawing a fixed number from each stratum gives to a weighted total."""

import numpy as np

from twophase.model.odds import Array


def fixed_count_variance(terms: Array, chances: Array, stratum: Array, drawn: Array) -> Array:
    """Hajek's estimate for the total of `terms`, which are already divided by their `chances`.

    With equal chances in a stratum it is the usual unbiased estimate for simple random sampling.
    `drawn[h]` were drawn at random in stratum h; any beyond its uncertain members count as zeros.
    A stratum with a single draw has no spread to measure, and gets the larger Bernoulli variance.
    """
    doubt, strata = 1 - chances, len(drawn)
    members = np.bincount(stratum, doubt > 0, strata)
    total = np.bincount(stratum, doubt, strata) * drawn / np.maximum(members, 1)
    several = (drawn > 1) & (total > 0)
    inflation = np.where(several, drawn / np.maximum(drawn - 1, 1), 1)
    sums = np.array([np.bincount(stratum, row * doubt, strata) for row in terms])[:, several]
    squares = (terms * (doubt * inflation[stratum])) @ terms.T
    return squares - (sums * (inflation[several] / total[several])) @ sums.T
