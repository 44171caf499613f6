"""One-dimensional optimal transport on quantile functions.

A distribution is a row of quantiles on a shared grid of levels. Distances are then weighted norms
of differences between rows, and barycenters are weighted means of rows.
"""

import numpy as np
from numpy.typing import ArrayLike

from ._base.arrays import Floats, Ints, read_only, row_blocks
from ._base.axis import trapezoid_weights
from ._base.messages import spelled
from ._base.order_statistics import grouping, histogram_quantiles, sample_quantiles

__all__ = [
    "barycenter",
    "distance",
    "embed",
    "grid",
    "grouped_quantiles",
    "integration_weights",
    "monotone",
    "pairwise_distances",
    "quantiles",
    "share_between",
]


def grid(levels: ArrayLike | None = None) -> Floats:
    """Check a grid of probability levels, or give the default 0.01, 0.02, ..., 0.99.

    Parameters
    ----------
    levels : array_like of shape (L,), optional
        Strictly increasing values from 0 to 1.

    Returns
    -------
    ndarray of shape (L,)
        A read-only copy.

    Examples
    --------
    >>> grid()[[0, -1]]
    array([0.01, 0.99])
    """
    if levels is None:
        return read_only(np.arange(1, 100) / 100)
    advice = f"Pass increasing probabilities such as {spelled('np.linspace(0.01, 0.99, 99)')}."
    try:
        values = np.array(levels, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"levels must be numbers. {advice}") from None
    if values.ndim != 1 or values.size == 0:
        raise ValueError(f"levels must be a non-empty list, not of shape {values.shape}. {advice}")
    if not np.all((values >= 0) & (values <= 1)):
        span = f"{values.min():g} to {values.max():g}"
        raise ValueError(f"levels must lie between 0 and 1, but run from {span}. {advice}")
    if np.any(np.diff(values) <= 0):
        raise ValueError(f"levels must be strictly increasing, without repeats. {advice}")
    return read_only(values)


def integration_weights(levels: ArrayLike) -> Floats:
    """Each level's share of the grid's range (the trapezoid rule).

    Parameters
    ----------
    levels : array_like of shape (L,)

    Returns
    -------
    ndarray of shape (L,)
        Weights that sum to 1.

    Examples
    --------
    >>> integration_weights([0.1, 0.3, 0.9])
    array([0.125, 0.5  , 0.375])
    """
    return trapezoid_weights(grid(levels))


def quantiles(
    readings: ArrayLike, levels: ArrayLike | None = None, weights: ArrayLike | None = None
) -> Floats:
    """The quantile function inf{x: F(x) >= q} of one sample.

    Parameters
    ----------
    readings : array_like of shape (m,)
    levels : array_like of shape (L,), optional
    weights : array_like of shape (m,), optional
        Non-negative masses, which make the sample a histogram.

    Returns
    -------
    ndarray of shape (L,)

    Examples
    --------
    >>> quantiles([4, 1, 3, 2], [0.25, 0.5, 0.6])
    array([1., 2., 3.])
    """
    values = np.asarray(readings, dtype=float)
    return grouped_quantiles(values, np.zeros(values.shape, dtype=int), levels, weights)[0]


def grouped_quantiles(
    readings: ArrayLike,
    groups: ArrayLike,
    levels: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Floats:
    """The quantile functions of many samples at once.

    Parameters
    ----------
    readings : array_like of shape (m,)
    groups : array_like of shape (m,)
        The sample of each reading, as integers 0 to n - 1, all of which occur.
    levels : array_like of shape (L,), optional
    weights : array_like of shape (m,), optional
        Non-negative masses.

    Returns
    -------
    ndarray of shape (n, L)

    Examples
    --------
    >>> grouped_quantiles([1, 10, 2, 20], [0, 1, 0, 1], [0.5, 1])
    array([[ 1.,  2.],
           [10., 20.]])
    """
    q, values, codes = grid(levels), np.asarray(readings, dtype=float), np.asarray(groups)
    if values.ndim != 1 or values.size == 0 or codes.shape != values.shape:
        raise ValueError("readings and groups must be non-empty vectors of the same length.")
    if not np.isfinite(values).all():
        raise ValueError("readings hold missing or infinite values. Remove them first.")
    if codes.dtype.kind not in "iu" or codes.min() < 0 or codes.max() >= len(codes):
        raise ValueError("groups must be integers 0 to n - 1. Number them with pd.factorize.")
    units, codes = int(codes.max()) + 1, codes.astype(np.intp, copy=False)
    mass = None if weights is None else _masses(weights, len(values))
    if mass is not None:
        values, codes, mass = values[mass > 0], codes[mass > 0], mass[mass > 0]
    counts = np.bincount(codes, minlength=units)
    if counts.min() == 0:
        raise ValueError(f"Group {counts.argmin()} has no readings. Number groups without gaps.")
    order = grouping(codes)
    if mass is None:
        return sample_quantiles(values[order], counts, q)
    return histogram_quantiles(values[order], mass[order], counts, q)


def _masses(weights: ArrayLike, length: int) -> Floats:
    mass = np.asarray(weights, dtype=float)
    if mass.shape != (length,) or not np.all(np.isfinite(mass) & (mass >= 0)) or not mass.any():
        raise ValueError(f"weights must be {length} finite, non-negative numbers, not all zero.")
    return mass


def _on_grid(values: ArrayLike, levels: ArrayLike | None) -> tuple[Floats, Floats]:
    q, array = grid(levels), np.asarray(values, dtype=float)
    if array.shape[-1:] != q.shape:
        raise ValueError(
            f"Quantiles of shape {array.shape} do not fit a grid of {len(q)} levels. "
            "Pass the levels at which they were computed."
        )
    return array, q


def embed(values: ArrayLike, levels: ArrayLike | None = None) -> Floats:
    """Coordinates in which Euclidean distance is the 2-Wasserstein distance.

    Parameters
    ----------
    values : array_like of shape (..., L)
        Quantile functions.
    levels : array_like of shape (L,), optional

    Returns
    -------
    ndarray of shape (..., L)

    Examples
    --------
    >>> float(np.linalg.norm(embed([3, 3], [0.25, 0.75])).round(12))
    3.0
    """
    array, q = _on_grid(values, levels)
    return array * np.sqrt(integration_weights(q))


def distance(a: ArrayLike, b: ArrayLike, levels: ArrayLike | None = None, p: float = 2) -> Floats:
    """The p-Wasserstein distance between quantile functions, row by row.

    Parameters
    ----------
    a, b : array_like of shape (..., L)
        Quantile functions; the leading axes broadcast.
    levels : array_like of shape (L,), optional
    p : float
        The order: 1, 2, ``np.inf`` or any other number from 1.

    Returns
    -------
    ndarray of shape (...)

    Examples
    --------
    >>> [float(distance([0, 0], [1, 7], [0.25, 0.75], p)) for p in (1, 2, np.inf)]
    [4.0, 5.0, 7.0]
    """
    if not p >= 1:
        raise ValueError(f"p must be at least 1 (such as 1, 2 or np.inf), not {p}.")
    first, q = _on_grid(a, levels)
    gap = np.abs(first - _on_grid(b, q)[0])
    return gap.max(axis=-1) if np.isinf(p) else (gap**p @ integration_weights(q)) ** (1 / p)


def pairwise_distances(
    a: ArrayLike, b: ArrayLike | None = None, levels: ArrayLike | None = None, p: float = 2
) -> Floats:
    """The p-Wasserstein distance from every row of `a` to every row of `b`.

    Parameters
    ----------
    a : array_like of shape (n, L)
    b : array_like of shape (m, L), optional
        By default `a`.
    levels : array_like of shape (L,), optional
    p : float

    Returns
    -------
    ndarray of shape (n, m)

    Examples
    --------
    >>> pairwise_distances([[0, 0], [1, 7]], levels=[0.25, 0.75])
    array([[0., 5.],
           [5., 0.]])
    """
    first = np.atleast_2d(np.asarray(a, dtype=float))
    second = first if b is None else np.atleast_2d(np.asarray(b, dtype=float))
    result = np.empty((len(first), len(second)))
    for rows in row_blocks(len(first), second.size):
        result[rows] = distance(first[rows, None], second, levels, p)
    return result


def barycenter(values: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """The 2-Wasserstein barycenter: the weighted mean of quantile functions.

    Parameters
    ----------
    values : array_like of shape (n, L)
    weights : array_like of shape (n,), optional
        Non-negative; they need not sum to 1.

    Returns
    -------
    ndarray of shape (L,)

    Examples
    --------
    >>> barycenter([[0, 4], [4, 8]], [3, 1])
    array([1., 5.])
    """
    array = np.asarray(values, dtype=float)
    if array.ndim != 2 or len(array) == 0:
        raise ValueError(f"Pass one quantile function per row, not shape {array.shape}.")
    mass = np.ones(len(array)) if weights is None else _masses(weights, len(array))
    return mass @ array / mass.sum()


def monotone(curve: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """The quantile function nearest to a curve (isotonic projection).

    Parameters
    ----------
    curve : array_like of shape (L,)
    weights : array_like of shape (L,), optional
        Positive; levels with more weight move less.

    Returns
    -------
    ndarray of shape (L,)

    Examples
    --------
    >>> monotone([1, 3, 2, 4])
    array([1. , 2.5, 2.5, 4. ])
    """
    values = np.array(curve, dtype=float)
    if np.all(np.diff(values) >= 0):
        return values
    from scipy.optimize import isotonic_regression

    return isotonic_regression(values, weights=None if weights is None else np.asarray(weights)).x


def share_between(
    values: ArrayLike, low: float, high: float, levels: ArrayLike | None = None
) -> Floats:
    """The probability of ``low <= X <= high`` under each distribution.

    The distribution function is interpolated between levels, and is 0 and 1 beyond the outermost
    quantiles. Each bound is therefore accurate to one step of the grid, or to a trimmed tail.

    Parameters
    ----------
    values : array_like of shape (n, L)
    low, high : float
        Either may be infinite.
    levels : array_like of shape (L,), optional

    Returns
    -------
    ndarray of shape (n,)

    Examples
    --------
    >>> share_between([[0, 50, 100]], 25, 100, [0, 0.5, 1])
    array([0.75])
    """
    if not low <= high:
        raise ValueError(f"The range must have low <= high, but low={low} and high={high}.")
    array, q = _on_grid(np.atleast_2d(np.asarray(values)), levels)

    def cdf(x: float, passed: Ints) -> Floats:
        share = (passed == len(q)).astype(float)
        rows = np.flatnonzero((passed > 0) & (passed < len(q)))
        right = passed[rows]
        below, above = array[rows, right - 1], array[rows, right]
        share[rows] = q[right - 1] + (q[right] - q[right - 1]) * (x - below) / (above - below)
        return share

    return cdf(high, (array <= high).sum(axis=1)) - cdf(low, (array < low).sum(axis=1))
