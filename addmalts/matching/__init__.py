"""Nearest neighbours and their barycenters.

Points are rows whose Euclidean distance is the matching distance (see `addmalts.metric.stretch`).
Units nearer than the k-th distance get weight 1/k each, and all units tied at that distance share
the rest equally, so no result depends on the order of the rows.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._base.arrays import Bools, Floats, Ints, row_blocks
from .._base.messages import check_choice
from . import _search

__all__ = ["Matches", "cate", "combine", "identical_rows", "match"]

_Arm = Literal["other", "same", "treated", "control"]


@dataclass(frozen=True, eq=False)
class Matches:
    """The (n, n) matrix of matching weights, held sparsely. Made by `match`.

    Identical units form one cell and share its weight equally, so that thousands of ties take one
    entry. A row sums to 1, or is empty where the unit has no match.

    Attributes
    ----------
    weights : csr_array of shape (n, cells)
    distances : ndarray of shape (entries,)
        The distance of each stored entry of `weights`.
    cells : ndarray of shape (n,)
        The cell of each unit.

    Examples
    --------
    >>> matches = match([[0.0], [1.0], [3.0]], [True, False, False], k=1)
    >>> matches.average([10.0, 20.0, 30.0])
    array([20., 10., 10.])
    >>> matches.usage()
    array([2., 1., 0.])
    """

    weights: sparse.csr_array
    distances: Floats
    cells: Ints

    @cached_property
    def _sizes(self) -> Floats:
        return np.maximum(np.bincount(self.cells, minlength=self.weights.shape[1]), 1.0)

    @cached_property
    def _members(self) -> sparse.csr_array:
        """Shape (cells, n): each member's share of its cell."""
        n = len(self.cells)
        entries = 1 / self._sizes[self.cells], (self.cells, np.arange(n))
        return sparse.csr_array(entries, shape=(self.weights.shape[1], n))

    def _with(self, data: Floats) -> sparse.csr_array:
        w = self.weights
        return sparse.csr_array((data, w.indices, w.indptr), shape=w.shape)

    def _cell_means(self, values: Floats) -> Floats:
        alone = self.weights.shape[1] == len(self.cells)
        if alone and np.array_equal(self.cells, np.arange(len(self.cells))):
            return values
        return self._members @ values

    def _squared_row_sums(self) -> Floats:
        return self._with(self.weights.data**2) @ (1 / self._sizes)

    def _own_weights(self) -> Floats:
        """Shape (n,): the diagonal, each unit's weight on itself."""
        own = self.weights.indices == np.repeat(self.cells, np.diff(self.weights.indptr))
        return self._with(self.weights.data * own).sum(axis=1) / self._sizes[self.cells]

    @property
    def matched(self) -> Bools:
        """Shape (n,): whether the unit has any match."""
        return np.diff(self.weights.indptr) > 0

    def average(self, values: ArrayLike) -> Floats:
        """The weighted mean over each unit's matches: for quantiles, their barycenter.

        Parameters
        ----------
        values : array_like of shape (n,) or (n, L)

        Returns
        -------
        ndarray of the same shape
            Zero for units without a match.

        Examples
        --------
        >>> match([[0], [1], [2]], [0, 1, 0], k=2).average([[0, 2], [5, 5], [2, 6]])[1]
        array([1., 4.])
        """
        return self.weights @ self._cell_means(np.asarray(values, dtype=float))

    def usage(self, by: ArrayLike | None = None, squared: bool = False) -> Floats:
        """The total weight that each unit carries as a match.

        Parameters
        ----------
        by : array_like of bool, shape (n,), optional
            Count only the matches of these units.
        squared : bool
            Sum the squares of the weights instead.

        Returns
        -------
        ndarray of shape (n,)

        Examples
        --------
        >>> match([[0], [1], [2]], [0, 1, 0], k=2).usage(by=[False, True, False], squared=True)
        array([0.25, 0.  , 0.25])
        """
        askers = np.ones(len(self.cells)) if by is None else np.asarray(by, dtype=float)
        power = 2 if squared else 1
        return (askers @ self._with(self.weights.data**power) / self._sizes**power)[self.cells]

    def to_long(self, units: ArrayLike | None = None) -> tuple[Ints, Ints, Floats, Floats]:
        """Every pair of a unit and a match, with ties written out.

        Parameters
        ----------
        units : array_like of int, optional
            Positions of the units to list; by default all.

        Returns
        -------
        unit, match, distance, weight : ndarray of shape (pairs,)
            By unit, and nearest first.

        Examples
        --------
        >>> match([[0], [1], [1]], [1, 0, 0], k=1).to_long([0])
        (array([0, 0]), array([1, 2]), array([1., 1.]), array([0.5, 0.5]))
        """
        rows = np.arange(len(self.cells)) if units is None else np.asarray(units, dtype=np.intp)
        asker, entry = _ranges(self.weights.indptr, rows)
        link, member = _ranges(self._members.indptr, self.weights.indices[entry])
        unit, entry = rows[asker[link]], entry[link]
        other, distance = self._members.indices[member].astype(np.intp), self.distances[entry]
        weight = self.weights.data[entry] * self._members.data[member]
        order = np.lexsort((other, distance.round(12), unit))
        return unit[order], other[order], distance[order], weight[order]

    def _pair_counts(self) -> Floats:
        """Shape (n,): the rows that `to_long` would give each unit."""
        return self._with(np.ones(self.weights.nnz)) @ self._sizes


def _ranges(pointers: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Spell out pointers[r]:pointers[r + 1] for each r: its place in `rows`, and the positions."""
    lengths = pointers[rows + 1] - pointers[rows]
    owner = np.repeat(np.arange(len(rows)), lengths)
    return owner, np.arange(len(owner)) + (pointers[rows] - (np.cumsum(lengths) - lengths))[owner]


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
    arm: _Arm = "other",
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
    sizes = np.bincount(cell)
    example = np.empty(len(sizes), dtype=np.intp)
    example[cell] = np.arange(n)
    wanted = {"other": ~t, "same": t, "treated": np.ones(n, bool), "control": np.zeros(n, bool)}
    asking, giving = (np.flatnonzero(np.bincount(cell[rows])) for rows in (asks, gives))
    sought, offered = (2 * stratum + wanted[arm])[example], (2 * stratum + t)[example]
    parts = []
    for askers, givers in _paired_groups(asking, sought[asking], giving, offered[giving]):
        found = _search.nearest(x[example[askers]], x[example[givers]], sizes[givers], int(k))
        parts.append(
            _search.Links(askers[found.query], givers[found.point], found.weight, found.distance)
        )
    by_cell = _gather(_search.join(parts), len(sizes), np.arange(len(sizes)), caliper)
    asker, entry = _ranges(by_cell.weights.indptr, cell[asks])
    w = by_cell.weights
    pointers = np.r_[0, np.cumsum(np.bincount(np.flatnonzero(asks)[asker], minlength=n))]
    weights = sparse.csr_array((w.data[entry], w.indices[entry], pointers), shape=(n, len(sizes)))
    return Matches(weights, by_cell.distances[entry], cell)


def _mask(values: ArrayLike | None, n: int) -> Bools:
    if values is None:
        return np.ones(n, dtype=bool)
    array = np.asarray(values)
    if array.shape != (n,) or (array.dtype != bool and not np.isin(array, (0, 1)).all()):
        raise ValueError(f"Expected {n} values that are true or false, one for each unit.")
    return array.astype(bool, copy=False)


def _paired_groups(
    left: Ints, left_keys: Ints, right: Ints, right_keys: Ints
) -> Iterator[tuple[Ints, Ints]]:
    """The members of `left` and of `right` under each key that both have."""

    def grouped(members: Ints, keys: Ints) -> dict[Any, Ints]:
        order = np.argsort(keys, kind="stable")
        distinct, starts = np.unique(keys[order], return_index=True)
        pieces = np.split(members[order].astype(np.int32), starts[1:])
        return dict(zip(distinct.tolist(), pieces, strict=False))

    offered = grouped(right, right_keys)
    for key, members in grouped(left, left_keys).items():
        if key in offered:
            yield members, offered[key]


def _gather(links: _search.Links, n: int, cells: Ints, caliper: float | None = None) -> Matches:
    """Sum repeated links, average their distances, and scale each row to sum to 1."""
    keep = slice(None) if caliper is None else links.distance <= caliper * (1 + 1e-9)
    # Complex entries carry weight and weighted distance through one sparse sum.
    packed = links.weight[keep] * (1 + 1j * links.distance[keep])
    place = links.query[keep], links.point[keep]
    both = sparse.csr_array((packed, place), shape=(n, int(cells.max()) + 1))
    both.sum_duplicates()
    totals = np.repeat(both.sum(axis=1).real, np.diff(both.indptr))
    weights = sparse.csr_array((both.data.real / totals, both.indices, both.indptr), both.shape)
    return Matches(weights, both.data.imag / both.data.real, cells)


def combine(parts: Sequence[Matches]) -> Matches:
    """Pool the matches of several folds and repeats.

    A unit's weights are averaged over the parts in which it has matches.

    Parameters
    ----------
    parts : sequence of Matches
        On the same units, made with the same `cells`.

    Returns
    -------
    Matches

    Examples
    --------
    >>> t = [1, 0, 0]
    >>> both = combine([match([[0], [1], [5]], t, k=1), match([[0], [5], [1]], t, k=1)])
    >>> both.to_long([0])[3]
    array([0.5, 0.5])
    """
    cells = parts[0].cells
    if any(not np.array_equal(part.cells, cells) for part in parts):
        raise ValueError("These matches group units differently. Make them with the same cells=.")
    if len(parts) == 1:
        return parts[0]
    units = np.arange(len(cells), dtype=np.int32)
    links = [
        _search.Links(
            np.repeat(units, np.diff(p.weights.indptr)),
            p.weights.indices,
            p.weights.data,
            p.distances,
        )
        for p in parts
    ]
    return _gather(_search.join(links), len(cells), cells)


def cate(outcomes: ArrayLike, treated: Matches, control: Matches) -> Floats:
    """The paper's unit effects: the treated neighbours' barycenter minus the controls'.

    Parameters
    ----------
    outcomes : array_like of shape (n, L)
        Quantile functions.
    treated, control : Matches
        From `match` with ``arm="treated"`` and ``arm="control"``.

    Returns
    -------
    ndarray of shape (n, L)
        NaN for units that lack matches in either arm.

    Examples
    --------
    >>> x, t, y = [[0], [0.1], [5], [5.1]], [1, 0, 1, 0], [[3], [1], [9], [2]]
    >>> cate(y, match(x, t, 1, arm="treated"), match(x, t, 1, arm="control")).ravel()
    array([2., 2., 7., 7.])
    """
    y = np.asarray(outcomes, dtype=float)
    effect, means = treated.average(y), control._cell_means(y)
    for rows in row_blocks(len(y), y[0].size):
        effect[rows] -= control.weights[rows] @ means
    effect[~(treated.matched & control.matched)] = np.nan
    return effect
