"""Who may be matched to whom: arms, strata, calipers and identical units."""

from numbers import Integral
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._base.arrays import Bools, Floats, Ints
from .._base.categories import Categories
from .._base.messages import check_choice
from ._grouped import nearest_by_category, paired_groups
from ._matches import Matches, gather, ranges
from ._search import Links, join, nearest

Arm = Literal["other", "same", "treated", "control"]


def identical_rows(points: ArrayLike, *labels: ArrayLike) -> Ints:
    """Number the distinct rows in the order of their first appearance.

    Parameters
    ----------
    points : array_like of shape (n, D)
    *labels : array_like of shape (n,)
        Further numeric columns that must agree.

    Returns
    -------
    ndarray of shape (n,)

    Examples
    --------
    >>> identical_rows([[5, 1], [2, 2], [5, 1], [5, 1]], [0, 0, 0, 1])
    array([0, 1, 0, 2])
    """
    array = np.asarray(points, dtype=float)
    codes = np.zeros(len(array), dtype=np.int64)
    for values in (*(np.asarray(label) for label in labels), *array.T):
        distinct, code = np.unique(values, return_inverse=True)
        codes = np.unique(codes * len(distinct) + code, return_inverse=True)[1]
        if codes.max() == len(array) - 1:
            return np.arange(len(array))
    first = np.unique(codes, return_index=True)[1]
    return np.argsort(np.argsort(first))[codes]


def match(
    points: ArrayLike,
    treated: ArrayLike,
    k: int = 10,
    *,
    arm: Arm = "other",
    queries: ArrayLike | None = None,
    donors: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    caliper: float | None = None,
    cells: ArrayLike | None = None,
) -> Matches:
    """Match units, with replacement, to their k nearest neighbours in one arm.

    Parameters
    ----------
    points : array_like of shape (n, D)
    treated : array_like of bool, shape (n,)
    k : int
        Where fewer than k units are available, all of them are used.
    arm : {"other", "same", "treated", "control"}
        Where to look. In its own arm a unit is its own nearest neighbour, as in the paper.
    queries, donors : array_like of bool, shape (n,), optional
        Which units get matches, and which may serve as matches. By default all.
    strata : array_like of int, shape (n,), optional
        Matches must share the unit's stratum.
    caliper : float, optional
        Matches farther than this are left out, and the rest reweighted.
    cells : array_like of int, shape (n,), optional
        ``identical_rows(points, treated, donors, strata)``, where it is already known.

    Returns
    -------
    Matches

    Examples
    --------
    >>> match([[0], [1], [-2], [2]], [1, 0, 0, 0], k=2).to_long([0])[3]
    array([0.5 , 0.25, 0.25])
    """
    check_choice("arm", arm, ("other", "same", "treated", "control"))
    x = np.asarray(points, dtype=float)
    if x.ndim != 2 or x.size == 0 or not np.isfinite(x).all():
        raise ValueError("points must be a finite array with one row per unit.")
    if not isinstance(k, Integral) or k < 1:
        raise ValueError(f"k must be a whole number of at least 1, not {k!r}.")
    n = len(x)
    t, asks, gives = _mask(treated, n), _mask(queries, n), _mask(donors, n)
    stratum = np.zeros(n, int) if strata is None else np.unique(strata, return_inverse=True)[1]
    cell = identical_rows(x, t, gives, stratum) if cells is None else np.asarray(cells)
    return match_cells(
        x,
        t,
        int(k),
        arm=arm,
        queries=asks,
        donors=gives,
        strata=stratum,
        caliper=caliper,
        cells=cell,
    )


def match_cells(
    points: Floats,
    treated: Bools,
    k: int,
    *,
    arm: Arm,
    queries: Bools,
    donors: Bools,
    strata: Ints,
    caliper: float | None,
    cells: Ints,
    categories: Categories | None = None,
) -> Matches:
    """`match` on checked arrays. `categories` is a further covariate, beside the points."""
    n, t, sizes = len(points), treated, np.bincount(cells)
    example = np.empty(len(sizes), dtype=np.intp)
    example[cells] = np.arange(n)
    wanted = {"other": ~t, "same": t, "treated": np.ones(n, bool), "control": np.zeros(n, bool)}
    asking, giving = (np.flatnonzero(np.bincount(cells[rows])) for rows in (queries, donors))
    sought, offered = (2 * strata + wanted[arm])[example], (2 * strata + t)[example]

    def search(askers: Ints, givers: Ints) -> Links:
        asks, gives = example[askers], example[givers]
        if categories is None:
            found = nearest(points[asks], points[gives], sizes[givers], k)
        else:
            codes = categories.codes[asks], categories.codes[gives]
            found = nearest_by_category(
                points[asks], points[gives], sizes[givers], k, codes, categories.gap
            )
        return found.among(askers, givers)

    pairs = paired_groups(asking, sought[asking], giving, offered[giving])
    each = np.arange(len(sizes))
    by_cell = gather(join([search(*pair) for pair in pairs]), len(sizes), each, caliper)
    asker, entry = ranges(by_cell.weights.indptr, cells[queries])
    w = by_cell.weights
    pointers = np.r_[0, np.cumsum(np.bincount(np.flatnonzero(queries)[asker], minlength=n))]
    pointers = pointers.astype(np.int32 if len(entry) < 2**31 else np.int64)  # as will the indices
    weights = sparse.csr_array((w.data[entry], w.indices[entry], pointers), shape=(n, len(sizes)))
    return Matches(weights, by_cell.distances[entry], cells)


def _mask(values: ArrayLike | None, n: int) -> Bools:
    if values is None:
        return np.ones(n, dtype=bool)
    array = np.asarray(values)
    if array.shape != (n,) or (array.dtype != bool and not np.isin(array, (0, 1)).all()):
        raise ValueError(f"Expected {n} values that are true or false, one for each unit.")
    return array.astype(bool, copy=False)
