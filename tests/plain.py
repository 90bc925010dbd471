"""Slow, dense fitters written straight from the paper's equations. They share no code with
the package, and every derivative is numerical.

Levels are coded from 0, a matrix has a row for each subject, and `theta` is the thresholds and
then the slopes.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, stats
from scipy.special import expit, logit, softmax


class Answer(NamedTuple):
    params: np.ndarray
    llf: float
    covariance: np.ndarray

    @property
    def bse(self):
        return np.sqrt(np.diag(self.covariance))


def gradient(f, at, h=1e-5):
    """Central differences, with the parameters on the last axis."""
    return np.stack([(f(at + e) - f(at - e)) / (2 * h) for e in h * np.eye(len(at))], axis=-1)


def hessian(f, at, h=5e-4):
    e, found = h * np.eye(len(at)), np.zeros((len(at), len(at)))
    for a, b in zip(*np.triu_indices(len(at)), strict=True):
        across = f(at + e[a] + e[b]) + f(at - e[a] - e[b])
        against = f(at + e[a] - e[b]) + f(at - e[a] + e[b])
        found[a, b] = found[b, a] = (across - against) / (4 * h * h)
    return found


def climb(f, start):
    def loss(at):
        value = f(at)
        return -value if np.isfinite(value) else 1e10

    with np.errstate(all="ignore"):
        top = optimize.minimize(loss, start, method="BFGS", options={"gtol": 1e-3}).x
    covariance = np.linalg.inv(-hessian(f, top))
    top = top + covariance @ gradient(f, top)
    return Answer(top, f(top), covariance)


def cells(theta, matrix):
    """Equation (1): P(Y = j), with the levels on a new last axis."""
    cuts = len(theta) - matrix.shape[-1]
    cumulative = expit(theta[:cuts] + (matrix @ theta[cuts:])[..., None])
    return np.diff(cumulative, prepend=0, append=1, axis=-1)


def likelihood(theta, y, matrix):
    """P(Y = y). `matrix` may have a leading axis of candidate exposures."""
    cuts = len(theta) - matrix.shape[-1]
    edges, eta = np.r_[-np.inf, theta[:cuts], np.inf], matrix @ theta[cuts:]
    return expit(edges[y + 1] + eta) - expit(edges[y] + eta)


def start(y, slopes):
    return np.r_[logit(np.bincount(y).cumsum()[:-1] / len(y)), np.zeros(slopes)]


def ml(y, matrix, weights=1.0):
    def total(theta):
        return (weights * np.log(likelihood(theta, y, matrix))).sum()

    return climb(total, start(y, matrix.shape[1]))


def corrected(theta, y, matrix, pi):
    """Equation (3), with its constant: log P(y | x, z, selected)."""
    joint = pi * cells(theta, matrix)
    return np.log(joint[np.arange(len(y)), y] / joint.sum(axis=1)).sum()


def acml(y, matrix, pi):
    return climb(lambda theta: corrected(theta, y, matrix, pi), start(y, matrix.shape[1]))


def rcs(values, knots):
    """Harrell's equation 2.25, with each cubic term divided by the squared range of the knots."""
    *inner, before, last = knots

    def cube(knot):
        return np.clip(values - knot, 0, None) ** 3

    return [values] + [
        (cube(t) - (cube(before) * (last - t) - cube(last) * (before - t)) / (last - before))
        / (last - knots[0]) ** 2
        for t in inner
    ]


def bsplines(values, df, degree):
    """The Cox-de Boor recursion, with knots at the quantiles."""
    breaks = np.quantile(values, np.linspace(0, 1, df - degree + 1))
    t = np.r_[[breaks[0]] * degree, breaks, [breaks[-1]] * degree]
    basis = [(t[k] <= values) & (values < t[k + 1]) for k in range(len(t) - 1)]
    basis[df - 1] |= values == breaks[-1]

    def ramp(k, d):
        return (values - t[k]) / (t[k + d] - t[k]) if t[k + d] > t[k] else 0 * values

    for d in range(1, degree + 1):
        basis = [
            ramp(k, d) * basis[k] + (1 - ramp(k + 1, d)) * basis[k + 1]
            for k in range(len(basis) - 1)
        ]
    return np.array(basis, dtype=float).T


def indicators(values):
    return (np.asarray(values)[:, None] == np.unique(values)).astype(float)


def tensor(left, right):
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def _matrix(columns, x, table):
    return np.stack(np.broadcast_arrays(*columns(x, table)), axis=-1).astype(float)


def smle(y, x, table, columns, basis):
    """Equation (8): the masses by dense EM, and theta by climbing the profile.

    `columns(x, table)` lists the model's columns, and `table` is a dict of arrays.
    """
    seen = ~np.isnan(x)
    support = np.unique(x[seen])
    measured = _matrix(columns, x, table)[seen]
    candidates = _matrix(columns, support[:, None], table)[:, ~seen]
    counts, others = (x[seen] == support[:, None]) @ basis[seen], basis[~seen]
    latest = [counts / counts.sum(axis=0)]

    def profile(theta):
        chances, p = likelihood(theta, y[~seen], candidates), latest[0]
        if not (chances.sum(axis=0) > 0).all():
            return -np.inf
        for _ in range(20_000):
            totals = ((chances.T @ p) * others).sum(axis=1)
            expected = counts + p * (chances @ (others / totals[:, None]))
            p, previous = expected / expected.sum(axis=0), p
            if np.abs(p - previous).max() < 1e-9:
                break
        latest[0] = p
        return (
            np.log(likelihood(theta, y[seen], measured)).sum()
            + counts[counts > 0] @ np.log(p[counts > 0])
            + np.log(((chances.T @ p) * others).sum(axis=1)).sum()
        )

    return climb(profile, start(y, measured.shape[1]))


def joint_normal(y, x, table, columns, design, *, log=False):
    """Equation (6) for a normal or log-normal exposure, by Gauss-Hermite quadrature."""
    seen, (nodes, weights) = ~np.isnan(x), np.polynomial.hermite_e.hermegauss(40)
    measured, scaled = _matrix(columns, x, table)[seen], np.log(x[seen]) if log else x[seen]
    first = start(y, measured.shape[1])
    others = {name: values[~seen] for name, values in table.items()}

    def total(parameters):
        theta, mean = parameters[: len(first)], design @ parameters[len(first) : -1]
        sd = np.exp(parameters[-1])
        values = mean[~seen] + sd * nodes[:, None]
        candidates = _matrix(columns, np.exp(values) if log else values, others)
        return (
            np.log(likelihood(theta, y[seen], measured)).sum()
            + (stats.norm.logpdf(scaled, mean[seen], sd) - log * scaled).sum()
            + np.log(weights / weights.sum() @ likelihood(theta, y[~seen], candidates)).sum()
        )

    return _first(climb(total, np.r_[first, np.zeros(design.shape[1] + 1)]), len(first))


def joint_discrete(y, x, table, columns, design):
    """Equation (6) for a multinomial exposure, coded from 0."""
    seen = ~np.isnan(x)
    values = np.arange(np.nanmax(x) + 1)
    candidates = _matrix(columns, values[:, None], table)
    possible = ~seen | (x == values[:, None])
    first = start(y, candidates.shape[-1])

    def total(parameters):
        logits = parameters[len(first) :].reshape(len(values) - 1, -1) @ design.T
        prior = softmax(np.vstack([np.zeros(len(y)), logits]), axis=0)
        chances = likelihood(parameters[: len(first)], y, candidates)
        return np.log((chances * prior * possible).sum(axis=0)).sum()

    omega = np.zeros((len(values) - 1) * design.shape[1])
    return _first(climb(total, np.r_[first, omega]), len(first))


def _first(answer, count):
    return Answer(answer.params[:count], answer.llf, answer.covariance[:count, :count])
