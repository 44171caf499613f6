"""Regressions in which each group of columns gets the ridge that makes the data likeliest.

The ridges are found by MacKay's (1992) iteration. Nothing is selected, so a fit stays linear in
the outcome, and its leverages are known.
"""

import numpy as np
from scipy.special import expit

from .._base.arrays import Bools, Floats, Ints

_ROUNDS, _SETTLED = 25, 0.01  # a change in the degrees of freedom, or in the log odds
_LIGHTEST, _HEAVIEST = 1e-6, 1e9
_LIGHTEST_LOGISTIC = 0.25  # a prior SD of 2 in the log odds, which keeps separated data finite
_MOST_SPENT = 0.5  # of the units; the rest must remain to estimate the noise


def ridges_for(x: Floats, y: Floats, weights: Floats, groups: Ints, most: Floats) -> Floats:
    """Shape (p,), for centred x, (n, p), and y, (n, outcomes). No ridge exceeds `most`, (p,)."""
    weighted = weights[:, None] * x
    gram, cross, total = weighted.T @ x, weighted.T @ y, weights @ (y**2).sum(axis=1)
    ridges = np.minimum(np.bincount(groups)[groups].astype(float), most)
    before = np.full(len(groups), np.inf)
    for _ in range(_ROUNDS):
        inverse = np.linalg.inv(gram + np.diag(ridges))
        slopes, spent = inverse @ cross, 1 - ridges * np.diag(inverse)
        sizes = (slopes**2).sum(axis=1)
        left = total - np.vdot(slopes, cross) - ridges @ sizes
        noise = max(left, 0) / max(len(x) - 1 - spent.sum(), 1)
        ridges = np.minimum(_updated(spent * noise, sizes, groups, _LIGHTEST), most)
        if np.abs(spent - before).sum() < _SETTLED:
            break
        before = spent
    while _degrees_spent(gram, ridges) > _MOST_SPENT * (len(x) - 1):
        ridges = 2 * ridges
    return ridges


def log_odds(x: Floats, labels: Bools, weights: Floats, groups: Ints) -> Floats:
    """Shape (1 + p,): an intercept and slopes, by Laplace's approximation to the evidence."""
    columns = np.column_stack([np.ones(len(x)), x])
    share = np.average(labels, weights=weights)
    coefficients = np.r_[np.log(share / (1 - share)), np.zeros(x.shape[1])]
    ridges = np.bincount(groups)[groups].astype(float)
    for _ in range(_ROUNDS):
        chances, penalties = expit(columns @ coefficients), np.r_[_LIGHTEST, ridges]
        curvature = (weights * chances * (1 - chances) * columns.T) @ columns
        inverse = np.linalg.inv(curvature + np.diag(penalties))
        move = inverse @ (weights * (labels - chances) @ columns - penalties * coefficients)
        coefficients = coefficients + move / max(np.abs(move).max(), 1)
        spent = 1 - ridges * np.diag(inverse)[1:]
        ridges = _updated(spent, coefficients[1:] ** 2, groups, _LIGHTEST_LOGISTIC)
        if np.abs(move).sum() < _SETTLED:
            break
    return coefficients


def _updated(spent: Floats, sizes: Floats, groups: Ints, least: float) -> Floats:
    """Each group's degrees of freedom over the sum of its squared slopes."""
    squares = np.bincount(groups, sizes)
    ridges = np.full(len(squares), _HEAVIEST)
    np.divide(np.bincount(groups, spent), squares, out=ridges, where=squares > 1e-280)
    return ridges.clip(least, _HEAVIEST)[groups]


def _degrees_spent(gram: Floats, ridges: Floats) -> float:
    return float(np.trace(np.linalg.solve(gram + np.diag(ridges), gram)))
