"""Tables of units by levels that are held as their factors, and worked out where they are read.

A model's predictions are a few numbers for each unit times a small matrix, and its residuals are
the outcome less those. Written out, each would take as much memory as the outcome itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, TypeAlias, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import sparse

from .arrays import Bools, Floats, Ints, row_blocks

_MOST_WRITTEN_OUT = 2**25  # cells, which take 270 MB. Plain arrays are faster to read

Matrix: TypeAlias = Floats | sparse.csr_array


@dataclass(frozen=True, eq=False)
class Summand:
    """``scale[:, None] * left @ right``. Either of the outer factors may be absent."""

    left: Matrix  # (n, r)
    right: Floats | None = None  # (r, L)
    scale: Floats | Bools | None = None  # (n,)

    def rows(self, rows: Ints) -> Floats:
        left = self.left[rows]
        if self.scale is not None:
            left = left * self.scale[rows, None]
        return left if self.right is None else left @ self.right

    def sums(self, weights: Matrix) -> Floats:
        if self.scale is not None:
            weights = weights * self.scale
        left = weights @ self.left
        return left if self.right is None else left @ self.right

    def negated(self) -> "Summand":
        assert self.right is not None
        return replace(self, right=-self.right)

    def mapped(self, matrix: Floats) -> "Summand":
        return replace(self, right=matrix if self.right is None else self.right @ matrix)

    def columns(self, columns: slice) -> "Summand":
        if self.right is None:
            return replace(self, left=self.left[:, columns])
        return replace(self, right=self.right[:, columns])


@dataclass(frozen=True, eq=False)
class Factored(NDArrayOperatorsMixin):
    """A sum that stands in for a read-only array of shape (n, L).

    Rows, slices of columns and matrix products cost little memory. Anything else writes it out
    for the time of that one operation.
    """

    summands: Sequence[Summand]
    ndim: ClassVar[int] = 2

    @property
    def shape(self) -> tuple[int, int]:
        first = self.summands[0]
        last_factor = first.left if first.right is None else first.right
        return first.left.shape[0], last_factor.shape[1]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        match key:
            case slice():
                return self._rows(np.arange(*key.indices(len(self))))
            case np.ndarray(ndim=1):
                return self._rows(np.flatnonzero(key) if key.dtype == bool else key)
            case int() | np.integer():
                return self._rows(np.array([key]))[0]
            case (slice() | np.ndarray(ndim=1) as rows, slice() as columns):
                return Factored([summand.columns(columns) for summand in self.summands])[rows]
        return np.asarray(self)[key]

    def _rows(self, rows: Ints) -> Floats:
        values = np.zeros((len(rows), self.shape[1]))
        for block in row_blocks(*values.shape):
            for summand in self.summands:
                values[block] += summand.rows(rows[block])
        return values

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return np.asarray(self[:], dtype=dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if ufunc is np.matmul and not options:
            first, second = inputs
            return self._times(second) if first is self else sums_of(self, first)
        if any(isinstance(out, Factored) for out in options.get("out", ())):
            return NotImplemented
        plain = (np.asarray(one) if isinstance(one, Factored) else one for one in inputs)
        return getattr(ufunc, method)(*plain, **options)

    def _times(self, matrix: Floats) -> Floats:
        columns = matrix.reshape(len(matrix), -1)
        product = Factored([summand.mapped(columns) for summand in self.summands])[:]
        return product.reshape(len(self), *matrix.shape[1:])


def constant(row: Floats, n: int) -> Summand:
    """The same row n times."""
    return Summand(np.ones((n, 1)), row[None])


def summands_of(table: Any, scale: Floats | Bools | None = None) -> list[Summand]:
    """Of an array or a factored table, with each row times its `scale`."""
    summands = table.summands if isinstance(table, Factored) else (Summand(table),)
    if scale is None:
        return list(summands)
    return [replace(s, scale=scale if s.scale is None else scale * s.scale) for s in summands]


def is_written_out(n: int, columns: int) -> bool:
    return n * columns <= _MOST_WRITTEN_OUT


def table_of(*summands: Summand) -> Floats:
    """Their sum: a new array, or where that would be large, a table that behaves like one."""
    table = Factored(summands)
    return table[:] if is_written_out(*table.shape) else cast(Floats, table)


def sums_of(table: Any, weights: Matrix) -> Floats:
    """``weights @ table``. With sparse weights, that expression would write a table out."""
    first, *others = (summand.sums(weights) for summand in summands_of(table))
    return sum(others, first)


def sums_of_squares(table: Floats, weights: Floats) -> Floats:
    """Shape (L,): ``weights @ table**2``, a few rows at a time."""
    return np.sum([weights[rows] @ table[rows] ** 2 for rows in row_blocks(*table.shape)], axis=0)
