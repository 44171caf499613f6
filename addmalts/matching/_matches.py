"""The matrix of matching weights, and what is computed from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._base.arrays import Bools, Floats, Ints, row_blocks
from ._search import Links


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
    shares : ndarray of shape (n,), optional
        Each unit's share of its cell, where sample weights make the shares unequal.

    Examples
    --------
    >>> from addmalts.matching import match
    >>> matches = match([[0.0], [1.0], [3.0]], [True, False, False], k=1)
    >>> matches.average([10.0, 20.0, 30.0])
    array([20., 10., 10.])
    >>> matches.usage()
    array([2., 1., 0.])
    """

    weights: sparse.csr_array
    distances: Floats
    cells: Ints
    shares: Floats | None = None

    @cached_property
    def _sizes(self) -> Floats:
        return np.maximum(np.bincount(self.cells, minlength=self.weights.shape[1]), 1.0)

    @cached_property
    def _shares(self) -> Floats:
        return 1 / self._sizes[self.cells] if self.shares is None else self.shares

    @cached_property
    def _members(self) -> sparse.csr_array:
        """Shape (cells, n): each member's share of its cell."""
        n = len(self.cells)
        entries = self._shares, (self.cells, np.arange(n))
        return sparse.csr_array(entries, shape=(self.weights.shape[1], n))

    @cached_property
    def _transposed(self) -> sparse.csc_array:
        return self.weights.T

    def _with(self, data: Floats) -> sparse.csr_array:
        w = self.weights
        return sparse.csr_array((data, w.indices, w.indptr), shape=w.shape)

    def cell_means(self, values: Floats) -> Floats:
        """The mean of each cell, so that ``weights[rows] @ means`` averages some rows' matches.

        Parameters
        ----------
        values : ndarray of shape (n,) or (n, L)

        Returns
        -------
        ndarray of shape (cells,) or (cells, L)

        Examples
        --------
        >>> from addmalts.matching import match
        >>> match([[0], [1], [1]], [1, 0, 0], k=1).cell_means(np.array([5.0, 1.0, 3.0]))
        array([5., 2.])
        """
        alone = self.weights.shape[1] == len(self.cells)
        if alone and np.array_equal(self.cells, np.arange(len(self.cells))):
            return values
        return self._members @ values

    @property
    def counts(self) -> Floats:
        """Shape (n,): each unit's number of matches, with ties written out."""
        return self._with(np.ones(self.weights.nnz)) @ self._sizes

    @property
    def squared_weights(self) -> Floats:
        """Shape (n,): the sum of the squared weights of each unit's matches."""
        return self._with(self.weights.data**2) @ (self._members @ self._shares)

    @property
    def own_weights(self) -> Floats:
        """Shape (n,): the diagonal, each unit's weight on itself."""
        return self._own_weights.copy()

    @cached_property
    def _own_weights(self) -> Floats:
        own = self.weights.indices == np.repeat(self.cells, np.diff(self.weights.indptr))
        return self._with(self.weights.data * own).sum(axis=1) * self._shares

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
        >>> from addmalts.matching import match
        >>> match([[0], [1], [2]], [0, 1, 0], k=2).average([[0, 2], [5, 5], [2, 6]])[1]
        array([1., 4.])
        """
        return self.weights @ self.cell_means(np.asarray(values, dtype=float))

    def usage(self, by: ArrayLike | None = None, squared: bool = False) -> Floats:
        """The total weight that each unit carries as a match.

        Parameters
        ----------
        by : array_like of shape (n,), optional
            Count only the matches of these units, or count each unit's this many times.
        squared : bool
            Sum the squares of the weights instead.

        Returns
        -------
        ndarray of shape (n,)

        Examples
        --------
        >>> from addmalts.matching import match
        >>> match([[0], [1], [2]], [0, 1, 0], k=2).usage(by=[False, True, False], squared=True)
        array([0.25, 0.  , 0.25])
        """
        askers = np.ones(len(self.cells)) if by is None else np.asarray(by, dtype=float)
        if squared:
            return (askers @ self._with(self.weights.data**2))[self.cells] * self._shares**2
        return (self._transposed @ askers)[self.cells] * self._shares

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
        >>> from addmalts.matching import match
        >>> match([[0], [1], [1]], [1, 0, 0], k=1).to_long([0])
        (array([0, 0]), array([1, 2]), array([1., 1.]), array([0.5, 0.5]))
        """
        rows = np.arange(len(self.cells)) if units is None else np.asarray(units, dtype=np.intp)
        asker, entry = ranges(self.weights.indptr, rows)
        link, member = ranges(self._members.indptr, self.weights.indices[entry])
        unit, entry = rows[asker[link]], entry[link]
        other, distance = self._members.indices[member].astype(np.intp), self.distances[entry]
        weight = self.weights.data[entry] * self._members.data[member]
        order = np.lexsort((other, distance.round(12), unit))
        return unit[order], other[order], distance[order], weight[order]


def ranges(pointers: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Spell out pointers[r]:pointers[r + 1] for each r: its place in `rows`, and the positions."""
    lengths = pointers[rows + 1] - pointers[rows]
    owner = np.repeat(np.arange(len(rows)), lengths)
    return owner, np.arange(len(owner)) + (pointers[rows] - (np.cumsum(lengths) - lengths))[owner]


def gather(links: Links, n: int, cells: Ints, caliper: float | None = None) -> Matches:
    """Sum repeated links, average their distances, and scale each row to sum to 1."""
    keep = slice(None) if caliper is None else links.distance <= caliper * (1 + 1e-9)
    packed = _packed(links.weight[keep], links.distance[keep])
    place = tuple(end[keep].astype(np.int32, copy=False) for end in (links.query, links.point))
    return _unpacked(sparse.csr_array((packed, place), shape=(n, int(cells.max()) + 1)), cells)


def _packed(weights: Floats, distances: Floats) -> np.ndarray:
    """Complex entries carry weight and weighted distance through one sparse sum."""
    return weights * (1 + 1j * distances)


def _unpacked(both: sparse.csr_array, cells: Ints) -> Matches:
    both.sum_duplicates()
    shares = both.data.real / np.repeat(both.sum(axis=1).real, np.diff(both.indptr))
    weights = sparse.csr_array((shares, both.indices, both.indptr), both.shape)
    return Matches(weights, both.data.imag / both.data.real, cells)


def weighted(matches: Matches, sample_weights: Floats | None) -> Matches:
    """The same matched groups, in which each unit counts in proportion to its sample weight."""
    if sample_weights is None:
        return matches
    w = matches.weights
    data = w.data * matches.cell_means(sample_weights)[w.indices]
    rows = np.repeat(np.arange(w.shape[0]), np.diff(w.indptr))
    data /= np.bincount(rows, data)[rows]
    weights = sparse.csr_array((data, w.indices, w.indptr), shape=w.shape)
    shares = sample_weights / np.bincount(matches.cells, sample_weights)[matches.cells]
    return Matches(weights, matches.distances, matches.cells, shares)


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
    >>> from addmalts.matching import match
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
    return _unpacked(reduce(add, map(_packed_matrix, parts)), cells)


def _packed_matrix(matches: Matches) -> sparse.csr_array:
    w = matches.weights
    return sparse.csr_array((_packed(w.data, matches.distances), w.indices, w.indptr), w.shape)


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
    >>> from addmalts.matching import match
    >>> x, t, y = [[0], [0.1], [5], [5.1]], [1, 0, 1, 0], [[3], [1], [9], [2]]
    >>> cate(y, match(x, t, 1, arm="treated"), match(x, t, 1, arm="control")).ravel()
    array([2., 2., 7., 7.])
    """
    y = np.asarray(outcomes, dtype=float)
    effect, means = treated.average(y), control.cell_means(y)
    for rows in row_blocks(len(y), y[0].size):
        effect[rows] -= control.weights[rows] @ means
    effect[~(treated.matched & control.matched)] = np.nan
    return effect
