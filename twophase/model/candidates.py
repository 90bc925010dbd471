"""Step 4b of the paper's imputation: draw each unmeasured exposure from the candidate grid.

Candidate c has weight P(y | x_c, z) * P(x_c | z). Working out every weight costs a table of
subjects by candidates for each imputation. For a normal exposure model, rejection sampling
gives draws from exactly that distribution at a few evaluations a subject, and the table is built
only for the few whom it keeps rejecting.
"""

from dataclasses import dataclass

import numpy as np

from twophase.model.exposure import Family, Normal
from twophase.model.odds import Array, bounded, chunks


def _inverse_kernel(upper: Array, lower: Array) -> Array:
    """1 / P(Y = y), up to a factor that is free of the exposure."""
    return (1 + np.exp(np.minimum(-upper, 300))) * (1 + np.exp(np.minimum(lower, 300)))


@dataclass(frozen=True)
class CandidateSampler:
    """Unmeasured subjects (`codes`, `blocks`, `design`) and the `grid` with its `features`."""

    codes: Array
    blocks: Array
    design: Array
    family: Family
    grid: Array
    features: Array

    def draw(self, thetas: Array, omegas: Array, rng: np.random.Generator) -> Array:
        """A candidate's position for each parameter draw (rows) and subject (columns)."""
        chosen = np.empty((len(thetas), len(self.codes)), dtype=np.intp)
        for rows in chunks(len(self.codes), 16_384):
            chosen[:, rows] = self._draw(thetas, omegas, rows, rng)
        return chosen

    def _draw(self, thetas: Array, omegas: Array, rows: slice, rng: np.random.Generator) -> Array:
        codes, design = self.codes[rows], self.design[:, rows]
        cuts = thetas.shape[1] - self.blocks.shape[1]
        coefficients = thetas[:, cuts:] @ self.blocks[:, :, rows]
        edges = bounded(thetas[:, :cuts])
        upper = edges.take(codes + 1, axis=1) + coefficients[0]
        lower = edges.take(codes, axis=1) + coefficients[0]
        slopes = coefficients[1:]
        if isinstance(self.family, Normal):
            chosen = self._by_rejection(upper, lower, slopes, omegas, design, rng)
        else:
            chosen = np.full(upper.shape, -1)
        for m, left in enumerate(chosen < 0):
            waiting = np.flatnonzero(left)
            for part in chunks(len(waiting), 32_768 // len(self.grid)):
                i = waiting[part]
                eta = self.features[1:].T @ slopes[:, m, i]
                prior = self.family.log_density(omegas[m], design[:, i], self.grid[:, None])
                weights = np.exp(prior - prior.max(axis=0))
                weights /= _inverse_kernel(upper[m, i] + eta, lower[m, i] + eta)
                running = weights.cumsum(axis=0)
                chosen[m, i] = (running < rng.random(len(i)) * running[-1]).sum(axis=0)
        return chosen

    def _by_rejection(
        self,
        upper: Array,
        lower: Array,
        slopes: Array,
        omegas: Array,
        design: Array,
        rng: np.random.Generator,
    ) -> Array:
        """Propose a normal draw, round it to the grid, and accept it with a chance that undoes
        the rounding and brings in P(y | x_c, z). Those never accepted get -1."""
        features, last = self.features[1:], len(self.grid) - 1
        spacing = self.grid[1] - self.grid[0]
        mean = (omegas[:, :-1] @ design - self.grid[0]) / spacing
        sd = np.broadcast_to(np.exp(omegas[:, -1:]) / spacing, mean.shape)

        # The largest P(y | x, z) over the range of the linear predictor: it has a single peak.
        typical = slopes.mean(axis=2, keepdims=True)
        curve = typical[..., 0].T @ features
        margin = np.einsum("a,amn->mn", np.abs(features).max(axis=1), np.abs(slopes - typical))
        low, high = curve.min(axis=1)[:, None] - margin, curve.max(axis=1)[:, None] + margin
        peak = np.minimum(np.maximum(-(upper + lower) / 2, low), high)
        ceiling = _inverse_kernel(upper + peak, lower + peak)
        # The most that rounding can raise the log of the normal density.
        rounding = (np.maximum(mean, last - mean) + 0.25) / (2 * sd**2)

        state = np.array([mean, sd, upper, lower, ceiling, rounding, *slopes]).reshape(
            -1, mean.size
        )
        chosen, waiting = np.full(mean.size, -1), np.arange(mean.size)
        while len(waiting):
            mean, sd, upper, lower, ceiling, rounding = state[:6]
            normal = rng.standard_normal(len(waiting))
            nearest = np.rint(mean + sd * normal)
            position = np.minimum(np.maximum(nearest, 0), last).astype(np.intp)
            eta = np.einsum("an,an->n", state[6:], features.take(position, axis=1))
            log_ratio = (normal**2 - ((position - mean) / sd) ** 2) / 2 - rounding
            chance = np.exp(np.minimum(log_ratio, 0)) * ceiling
            chance /= _inverse_kernel(upper + eta, lower + eta)
            accepted = (rng.random(len(waiting)) < chance) & (position == nearest)
            chosen[waiting] = np.where(accepted, position, -1)
            rejected = np.flatnonzero(~accepted)
            # Below a few acceptances a round, the full table is the cheaper way.
            if len(waiting) - len(rejected) < 0.03 * len(waiting) + 20:
                break
            waiting, state = waiting[rejected], state.take(rejected, axis=1)
        return chosen.reshape(len(omegas), -1)
