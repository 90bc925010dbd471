"""The likelihood of phase 2 given selection: equation (3) of Nam et al.

`chances[j, i]` is the chance that subject i would be selected at level j.
"""

import numpy as np
from scipy.special import expit

from twophase.model.newton import Maximum, NoMaximum, fit_odds, maximise
from twophase.model.odds import (
    Array,
    Evaluation,
    OddsLikelihood,
    bounded,
    chunks,
    gap_factors,
    level_probabilities,
    marginal_start,
)


def log_ascertainment(theta: Array, columns: Array, chances: Array) -> Evaluation:
    """The sum over subjects of log AC_i, where AC_i = sum_j pi_ij P(Y_i = j)."""
    cuts = len(chances) - 1
    cumulative = expit(bounded(theta[:cuts])[:, None] + theta[cuts:] @ columns)
    inner = cumulative[1:-1]
    probabilities = cumulative[1:] * (1 - cumulative[:-1]) * gap_factors(theta[:cuts])[:, None]
    correction = np.maximum((chances * probabilities).sum(axis=0), 1e-150)
    first = (chances[:-1] - chances[1:]) * inner * (1 - inner) / correction
    second = first * (1 - 2 * inner)
    scores = np.vstack([first, columns * first.sum(axis=0)])
    hessian = -scores @ scores.T
    cross = second @ columns.T
    hessian[:cuts, :cuts] += np.diag(second.sum(axis=1))
    hessian[:cuts, cuts:] += cross
    hessian[cuts:, :cuts] += cross.T
    hessian[cuts:, cuts:] += (columns * second.sum(axis=0)) @ columns.T
    return Evaluation(float(np.log(correction).sum()), scores.sum(axis=1), hessian)


class ConditionalLikelihood:
    def __init__(self, codes: Array, columns: Array, chances: Array) -> None:
        order = np.argsort(codes, kind="stable")
        self.columns, self.chances = columns.take(order, axis=1), chances.take(order, axis=1)
        self.plain = OddsLikelihood(codes[order], len(chances))
        # Free of theta, but with it the value is a log-probability, comparable with ML's.
        self._log_chances = float(np.log(chances[codes, np.arange(len(codes))]).sum())

    def __call__(self, theta: Array) -> Evaluation:
        plain = self.plain.evaluate(theta, self.columns)
        if not np.isfinite(plain.value):
            return plain
        value, score, hessian = plain
        for rows in chunks(self.columns.shape[1]):
            part = log_ascertainment(theta, self.columns[:, rows], self.chances[:, rows])
            value, score, hessian = value - part.value, score - part.score, hessian - part.hessian
        return Evaluation(value + self._log_chances, score, hessian)


def fit_conditional(codes: Array, columns: Array, chances: Array) -> Maximum:
    """ACML. The likelihood is not concave everywhere, so it starts from the weighted fit."""
    levels = len(chances)
    weights = 1 / chances[codes, np.arange(len(codes))]
    try:
        start = fit_odds(codes, columns, levels, weights / weights.mean()).theta
    except NoMaximum:
        start = marginal_start(np.bincount(codes, weights), len(columns))
    return maximise(ConditionalLikelihood(codes, columns, chances), start)


def departure_information(
    theta: Array, codes: Array, columns: Array, chances: Array, tested: Array, shapes: Array
) -> tuple[Array, Array]:
    """The score and expected information, at `theta`, of a model in which the slope of each
    `tested` column may vary across the thresholds by each of the `shapes`.

    The parameters are theta, then a coefficient for each tested column and shape.
    """
    cuts = len(chances) - 1
    width = len(theta) + len(tested) * len(shapes)
    score, information = np.zeros(width), np.zeros((width, width))
    for rows in chunks(len(codes), 1_000_000 // (width * cuts)):
        eta = theta[cuts:] @ columns[:, rows]
        # How each parameter moves each cumulative probability, between fixed ends of 0 and 1.
        moves = np.zeros((width, cuts + 2, len(eta)))
        moves[:cuts, 1:-1] = np.eye(cuts)[..., None]
        moves[cuts : len(theta), 1:-1] = columns[:, None, rows]
        varying = tested[:, None, None, rows] * shapes[..., None]
        moves[len(theta) :, 1:-1] = varying.reshape(-1, cuts, len(eta))
        logits = theta[:cuts, None] + eta
        moves[:, 1:-1] *= expit(logits) * expit(-logits)

        probabilities = np.maximum(level_probabilities(theta[:cuts], eta), 1e-300)
        given_selection = chances[:, rows] * probabilities
        given_selection /= given_selection.sum(axis=0)
        scores = np.diff(moves, axis=1) / probabilities
        scores -= (scores * given_selection).sum(axis=1, keepdims=True)
        score += scores[:, codes[rows], np.arange(len(eta))].sum(axis=1)
        information += (scores * given_selection).reshape(width, -1) @ scores.reshape(width, -1).T
    return score, information
