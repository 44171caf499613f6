"""Finding units that have no comparable units in the other arm."""

import numpy as np
from numpy.typing import ArrayLike

from ._base.arrays import Bools, Floats, Ints, kth_smallest, row_blocks, squared_distances, thin
from .matching import Matches

__all__ = ["diameters", "one_sided", "outlying", "outside_range", "prune"]

REFERENCE = 10_000  # units that estimate the share of each arm in a neighbourhood
_CENTRES = 2_500
_EXPECTED = 18  # units of the other arm in a neighbourhood, were treatment random
_TOLERATED = 0.1  # of that expectation


def diameters(matches: Matches, squared: bool = False) -> Floats:
    """Each unit's mean distance to its matches.

    Parameters
    ----------
    matches : Matches
    squared : bool
        Average squared distances, the paper's d_M.

    Returns
    -------
    ndarray of shape (n,)
        NaN for units without a match.

    Examples
    --------
    >>> from addmalts.matching import match
    >>> diameters(match([[0], [1], [3]], [1, 0, 0], k=2))
    array([2., 1., 3.])
    """
    lengths = matches.distances**2 if squared else matches.distances
    weighted = matches.weights.copy()
    weighted.data *= lengths
    means = weighted.sum(axis=1)
    return np.where(matches.matched, means, np.nan)


def outlying(diameters: ArrayLike, fence: float = 1.5, least: float = 0.0) -> Bools:
    """The paper's rule: diameters above Q3 + 1.5 IQR.

    Parameters
    ----------
    diameters : array_like of shape (n,)
        NaN is ignored.
    fence : float
        The multiple of the interquartile range.
    least : float
        Diameters up to this are never flagged. Where most matches are exact the range is zero.

    Returns
    -------
    ndarray of bool, shape (n,)

    Examples
    --------
    >>> outlying([1, 2, 3, 4, 20])
    array([False, False, False, False,  True])
    """
    values = np.asarray(diameters, dtype=float)
    if np.isnan(values).all():
        return np.zeros(len(values), dtype=bool)
    low, high = np.nanquantile(values, [0.25, 0.75])
    return values > max(high + fence * (high - low), least) * (1 + 1e-9)


def outside_range(points: ArrayLike, blocks: ArrayLike, treated: ArrayLike) -> Bools:
    """Units over one standard deviation beyond the other arm's range on some covariate.

    That includes units in a category that the other arm lacks.

    Parameters
    ----------
    points : array_like of shape (n, D)
        From `addmalts.metric.standardise`.
    blocks : array_like of int, shape (D,)
    treated : array_like of bool, shape (n,)

    Returns
    -------
    ndarray of bool, shape (n,)

    Examples
    --------
    >>> outside_range([[0.0], [0.2], [0.1], [3.0]], [0], [0, 0, 1, 1])
    array([False, False, False,  True])
    """
    x, t, block = np.asarray(points, dtype=float), np.asarray(treated, bool), np.asarray(blocks)
    low = np.array([x.min(axis=0, where=arm[:, None], initial=np.inf) for arm in (t, ~t)])
    high = np.array([x.max(axis=0, where=arm[:, None], initial=-np.inf) for arm in (t, ~t)])
    membership = (block[:, None] == np.unique(block)).astype(float)
    flagged = np.empty(len(x), dtype=bool)
    for rows in row_blocks(*x.shape):
        side = t[rows].astype(int)
        beyond = x[rows] - np.clip(x[rows], low[side], high[side])
        flagged[rows] = (beyond**2 @ membership).max(axis=1) > 1 + 1e-9
    return flagged


def one_sided(points: ArrayLike, treated: ArrayLike, seed: int = 0) -> Bools:
    """Units inside a neighbourhood from which the other arm is all but absent.

    Around each unit stands the smallest ball that would hold 18 units of the other arm (or 0.7% of
    that arm, if more) were treatment random. If it holds at most a tenth of that number, all its
    units of the first arm are flagged. Flagging whole balls finds an empty region right up to its
    edge, where diameters still look normal. Above 2,500 units the balls' centres are sampled, and
    above 10,000 their contents.

    Parameters
    ----------
    points : array_like of shape (n, D)
        Best stretched by a metric learned to predict treatment.
    treated : array_like of bool, shape (n,)
    seed : int

    Returns
    -------
    ndarray of bool, shape (n,)

    Examples
    --------
    >>> x = np.arange(400.0)
    >>> flagged = one_sided(x[:, None], (x % 2 == 0) & (x >= 100))
    >>> bool(flagged[:100].all()), bool(flagged[110:].any())
    (True, False)
    """
    x, t = np.asarray(points, dtype=float), np.asarray(treated, dtype=bool)
    return one_sided_among(np.arange(len(x)), x, t, seed)


def one_sided_among(witnesses: Ints, x: Floats, t: Bools, seed: int) -> Bools:
    """`one_sided`, with the balls judged by some units alone: those treated independently."""
    x, rng = x - x.mean(axis=0), np.random.default_rng(seed)
    reference = thin(witnesses, REFERENCE, rng)
    centres = thin(reference, _CENTRES, rng)
    flagged = np.zeros(len(x), dtype=bool)
    for own in (t, ~t):
        mine = centres[own[centres]]
        radii = _empty_radii(x[mine], x[reference], ~own[reference])
        balls, radii, members = x[mine[radii >= 0]], radii[radii >= 0], np.flatnonzero(own)
        for rows in row_blocks(len(members) if len(balls) else 0, len(balls)):
            inside = squared_distances(x[members[rows]], balls) <= radii
            flagged[members[rows]] = inside.any(axis=1)
    return flagged


def _empty_radii(centres: Floats, reference: Floats, other: Bools) -> Floats:
    """The squared radius of each one-sided ball, and -1 for the other balls."""
    share, radii = other.mean(), np.full(len(centres), -1.0)
    size = np.ceil(max(_EXPECTED / max(share, 1e-9), 0.007 * len(reference), _EXPECTED + 2))
    if size > len(reference):
        return radii
    for rows in row_blocks(len(centres), len(reference)):
        squared = squared_distances(centres[rows], reference)
        radius = kth_smallest(squared, int(size)) + 1e-11
        ball, unit = np.divmod(np.flatnonzero(squared <= radius), len(reference))
        others, sizes = (np.bincount(ball, counts, len(radius)) for counts in (other[unit], None))
        radii[rows] = np.where(others <= _TOLERATED * share * sizes, radius[:, 0], -1)
    return radii


def largest_void(witnesses: Ints, x: Floats, t: Bools, centres: Bools) -> float:
    """The most units of the other arm that a ball would hold at random, and that holds none."""
    x, rng, largest = x - x.mean(axis=0), np.random.default_rng(0), 0.0
    reference = thin(witnesses, REFERENCE, rng)
    for own in (t, ~t):
        mine, other = thin(np.flatnonzero(centres & own), _CENTRES, rng), ~own[reference]
        for rows in row_blocks(len(mine), len(reference)):
            squared = squared_distances(x[mine[rows]], x[reference])
            reach = squared[:, other].min(axis=1, keepdims=True, initial=np.inf) - 1e-11
            largest = max(largest, float((squared < reach).sum(axis=1).max() * other.mean()))
    return largest


def prune(target: ArrayLike, flagged: ArrayLike) -> Bools:
    """The target of `addmalts.inference.average_effect` without the flagged units.

    Parameters
    ----------
    target, flagged : array_like of bool, shape (n,)

    Returns
    -------
    ndarray of bool, shape (n,)

    Examples
    --------
    >>> prune([True, True, False], [False, True, False])
    array([ True, False, False])
    """
    return np.asarray(target, dtype=bool) & ~np.asarray(flagged, dtype=bool)
