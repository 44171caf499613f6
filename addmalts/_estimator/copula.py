"""A joint density of two channels, from their quantiles and their four terms of dependence."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from .._base.arrays import Floats
from .._readings.dependence import polynomials

_EDGES = np.linspace(-3.5, 3.5, 57)  # of the cells, in normal scores
_SCORES = (_EDGES[1:] + _EDGES[:-1]) / 2
_SHARES = np.diff(ndtr(np.r_[-np.inf, _EDGES[1:-1], np.inf]))
_RIDGE = 1e-5  # adjusted averages of terms may lie just beyond what any copula has
_POINTS = 80  # on each axis of the density
_BLUR = 1 / 30  # of the axis; it hides the steps that rounded readings leave in the quantiles


def cell_shares(terms: Floats) -> Floats:
    """Shape (cells, cells): the copula of greatest entropy that has the four terms.

    It adds nothing to what the terms say, and is the normal copula where they are that one's.
    """
    from scipy.optimize import minimize  # slow to load

    line, square = polynomials(_SCORES, _SHARES)
    sides = (line, line), (square, line), (line, square), (square, square)
    products = np.array([np.outer(a, b) for a, b in sides])
    independent, root = np.outer(_SHARES, _SHARES), np.sqrt(_SHARES)

    def apart(parameters: Floats) -> tuple[Floats, Floats, Floats]:
        rows, columns = parameters[4:].reshape(2, -1) / root  # scaled to a like curvature
        return parameters[:4], rows, columns

    def shares(parameters: Floats) -> Floats:
        slopes, rows, columns = apart(parameters)
        tilt = np.tensordot(slopes, products, 1) + rows[:, None] + columns
        return independent * np.exp(tilt.clip(max=50))

    def dual(parameters: Floats) -> tuple[float, Floats]:
        (slopes, rows, columns), cells = apart(parameters), shares(parameters)
        value = cells.sum() - slopes @ (terms - _RIDGE * slopes) - (rows + columns) @ _SHARES
        of_terms = np.tensordot(products, cells) - terms + 2 * _RIDGE * slopes
        of_margins = [(cells.sum(axis=axis) - _SHARES) / root for axis in (1, 0)]
        return value, np.concatenate([of_terms, *of_margins])

    start, limits = np.zeros(4 + 2 * len(_SCORES)), {"maxiter": 5000, "ftol": 1e-13}
    cells = shares(minimize(dual, start, jac=True, method="L-BFGS-B", options=limits).x)
    return cells / cells.sum()


def cell_values(quantiles: Floats, levels: Floats) -> Floats:
    """Shape (cells,). Beyond the grid the tails are normal, with the slope of its outer halves."""
    scores = ndtri(levels.clip(1e-4, 1 - 1e-4))
    middle = (scores[0] + scores[-1]) / 2
    centre, values = np.interp(middle, scores, quantiles), np.interp(_SCORES, scores, quantiles)
    for end in (0, -1):
        beyond = np.sign(scores[end] - middle) * (_SCORES - scores[end]) > 0
        slope = (quantiles[end] - centre) / (scores[end] - middle)
        values[beyond] += slope * (_SCORES[beyond] - scores[end])
    return values


@dataclass(frozen=True)
class Densities:
    x: Floats
    y: Floats
    shares: list[Floats]  # for each arm, (y, x): the share of readings at each point of the grid


def densities(firsts: list[Floats], seconds: list[Floats], terms: list[Floats]) -> Densities:
    """On one grid, from each arm's `cell_values` of both channels and its terms."""
    x, y = _axis(firsts), _axis(seconds)
    shares: list[Floats] = [
        _spread(second, y) @ cell_shares(own).T @ _spread(first, x).T
        for first, second, own in zip(firsts, seconds, terms, strict=True)
    ]
    return Densities(x, y, shares)


def _axis(values: list[Floats]) -> Floats:
    low, high = np.min(values), np.max(values)
    margin = 0.5 * (low == high)
    return np.linspace(low - margin, high + margin, _POINTS)


def _spread(values: Floats, axis: Floats) -> Floats:
    """Shape (points, cells): how each cell's share is spread over the axis."""
    kernel = np.exp(-(((axis[:, None] - values) / (_BLUR * np.ptp(axis))) ** 2) / 2)
    return kernel / kernel.sum(axis=0)
