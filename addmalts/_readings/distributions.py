"""The container for one distribution per unit."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import wasserstein
from .._base.arrays import Floats, Ints, read_only, row_blocks
from .._base.messages import check_choice, counted, show, some
from .census import Columns
from .columns import check_table, numbers
from .curves import Curves, level_index
from .ids import unique_ids
from .in_memory import Readings, clean_readings, summarise, warn_of_few_readings, without_gaps

Missing = Literal["raise", "drop"]
MISSING = ("raise", "drop")


@dataclass(frozen=True, eq=False, repr=False)
class Distributions:
    """One quantile function per id, on a shared grid of levels. Immutable.

    Build one with a ``from_...`` method; the constructor is private.

    Examples
    --------
    >>> d = Distributions.from_samples({"a": range(100), "b": range(50, 250)})
    >>> d
    <Distributions: 2 units, 99 levels from 0.01 to 0.99>
    >>> d.to_frame()[0.5].tolist()
    [49.0, 149.0]
    """

    _curves: Curves

    @classmethod
    def from_readings(
        cls,
        table: pd.DataFrame,
        id: Hashable,
        value: Hashable,
        *,
        weight: Hashable | None = None,
        levels: ArrayLike | None = None,
        missing: Missing = "raise",
    ) -> Distributions:
        """Build distributions from long data, one row per reading.

        Parameters
        ----------
        table : pandas or Dask DataFrame of shape (readings, columns)
            A Dask DataFrame is computed on the active scheduler or cluster, to the same result.
        id, value : str
            The columns that hold the unit and the reading.
        weight : str, optional
            A column of non-negative masses, which makes the table a histogram. Whole numbers
            are taken as counts of readings.
        levels : array_like of shape (L,), optional
            By default 0.01, 0.02, ..., 0.99.
        missing : {"raise", "drop"}
            What to do with missing or infinite readings. Dropping warns with their number.

        Returns
        -------
        Distributions
            In the order of the sorted ids.

        Examples
        --------
        >>> table = pd.DataFrame({"id": [1, 1, 1], "gl": [80, 120, 200], "n": [10, 30, 10]})
        >>> d = Distributions.from_readings(table, "id", "gl", weight="n", levels=[0.1, 0.5, 0.9])
        >>> d.to_frame().loc[1].tolist()
        [80.0, 120.0, 200.0]
        """
        check_choice("missing", missing, MISSING)
        q = wasserstein.grid(levels)
        if _is_dask_frame(table):
            from .on_dask import summarise_dask

            return cls._summarised(
                q, *summarise_dask(table, Columns(id, value, weight), q, missing)
            )
        check_table(table, "table")
        return cls._of(clean_readings(table, id, value, weight, missing), q)

    @classmethod
    def from_files(
        cls,
        paths: str | PathLike[str] | Iterable[str | PathLike[str]],
        id: str,
        value: str,
        *,
        weight: str | None = None,
        levels: ArrayLike | None = None,
        missing: Missing = "raise",
        sep: str | None = None,
        decimal: Literal[".", ","] = ".",
        encoding: str | None = None,
        temp_dir: str | PathLike[str] | None = None,
    ) -> Distributions:
        """Build distributions from Parquet or CSV files that need not fit in memory.

        The result is that of `from_readings` on the rows of all files. A unit's rows may lie in
        any files, in any order.

        Parameters
        ----------
        paths : path, pattern or list of them
            Parquet files, or text files (also compressed) laid out as for `read_readings`.
            A folder is searched at every depth, and subfolders such as ``id=7`` supply a column.
        id, value, weight, levels, missing
            As in `from_readings`. Ids in CSV files and folder names become numbers only if that
            changes no spelling, so ``007`` stays text.
        sep : str, optional
            The CSV separator. By default it is found in each file.
        decimal : {".", ","}
            The CSV decimal mark.
        encoding : str, optional
            The code page of text that is neither Unicode nor Western European.
        temp_dir : path, optional
            Where to keep 12 bytes per reading (20 with weights) during the call. By default the
            system's temporary folder.

        Returns
        -------
        Distributions
            In the order of the sorted ids.

        Examples
        --------
        >>> import tempfile
        >>> table = pd.DataFrame({"id": ["007", "012"] * 50, "gl": range(100)})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     table[:30].to_csv(f"{folder}/a.csv.gz")
        ...     table[30:].to_csv(f"{folder}/b.csv.gz")
        ...     d = Distributions.from_files(folder, "id", "gl")
        >>> d.to_frame()[0.5].to_dict()
        {'007': 48.0, '012': 49.0}
        """
        from .._files.datasets import find_files
        from .._files.pieces import Dialect
        from .on_disk import summarise_files

        check_choice("missing", missing, MISSING)
        q, dialect = wasserstein.grid(levels), Dialect(sep, decimal, encoding)
        files, columns = find_files(paths), Columns(id, value, weight)
        return cls._summarised(q, *summarise_files(files, dialect, columns, q, missing, temp_dir))

    @classmethod
    def from_samples(
        cls,
        samples: Mapping[Any, ArrayLike],
        *,
        levels: ArrayLike | None = None,
        missing: Missing = "raise",
    ) -> Distributions:
        """Build distributions from a mapping of id to readings.

        Parameters
        ----------
        samples : mapping of id to array_like of shape (readings,)
            The number of readings may differ between units.
        levels : array_like of shape (L,), optional
        missing : {"raise", "drop"}
            As in `from_readings`.

        Returns
        -------
        Distributions
            In the order of the mapping.

        Examples
        --------
        >>> Distributions.from_samples({7: range(20), 8: range(30)}).counts.tolist()
        [20, 30]
        """
        check_choice("missing", missing, MISSING)
        if not isinstance(samples, Mapping | pd.Series):
            raise TypeError(
                f"samples must map each id to its readings, not be a {type(samples).__name__}. "
                "Use dict(zip(ids, readings))."
            )
        if len(samples) == 0:
            raise ValueError("samples is empty. Pass at least one id with its readings.")
        ids = unique_ids(list(samples.keys()), "samples")
        arrays = [_sample(readings, unit) for unit, readings in samples.items()]
        codes = np.repeat(np.arange(len(ids)), [len(array) for array in arrays])
        readings = Readings(ids, codes, np.concatenate(arrays), None)
        return cls._of(without_gaps(readings, "samples", missing), levels)

    @classmethod
    def from_quantiles(
        cls, frame: pd.DataFrame, *, levels: ArrayLike | None = None
    ) -> Distributions:
        """Build distributions from quantiles that are already computed.

        Parameters
        ----------
        frame : DataFrame of shape (n, L)
            Ids in the index; each row is finite and does not decrease.
        levels : array_like of shape (L,), optional
            The level of each column. By default the column labels.

        Returns
        -------
        Distributions
            In the order of the rows.

        Examples
        --------
        >>> frame = pd.DataFrame([[1, 2, 4]], index=["a"], columns=[0.25, 0.5, 0.75])
        >>> Distributions.from_quantiles(frame).levels
        array([0.25, 0.5 , 0.75])
        """
        check_table(frame, "frame")
        ids, q = unique_ids(frame.index, "The index of frame"), _levels_of(frame, levels)
        if all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in frame.dtypes):
            values = np.array(frame.to_numpy(), dtype=float, order="C")
        else:
            values = np.column_stack(
                [numbers(cells, f"Column {show(name)}", ids) for name, cells in frame.items()]
            )
        _settle_quantiles(values, ids)
        return cls(Curves(ids, q, values))

    @classmethod
    def _of(cls, readings: Readings, levels: ArrayLike | None) -> Distributions:
        q = wasserstein.grid(levels)
        return cls._summarised(q, readings.ids, *summarise(readings, q))

    @classmethod
    def _summarised(
        cls, levels: Floats, ids: pd.Index, values: Floats, counts: Ints | None
    ) -> Distributions:
        warn_of_few_readings(ids, counts)
        return cls(Curves(ids, levels, values, counts))

    @property
    def ids(self) -> pd.Index:
        """The units, an Index of shape (n,)."""
        return self._curves.ids.copy()

    @property
    def levels(self) -> Floats:
        """The probability levels, a read-only array of shape (L,)."""
        return read_only(self._curves.levels.copy())

    @property
    def counts(self) -> pd.Series | None:
        """Readings per unit, a Series of shape (n,), or None where they are not known."""
        if self._curves.counts is None:
            return None
        return pd.Series(self._curves.counts, index=self.ids, name="readings", copy=True)

    def to_frame(self) -> pd.DataFrame:
        """A copy of the quantiles.

        Returns
        -------
        DataFrame of shape (n, L)
            Ids by levels.

        Examples
        --------
        >>> Distributions.from_samples({"a": range(100)}).to_frame().shape
        (1, 99)
        """
        curves = self._curves
        return pd.DataFrame(curves.quantiles, self.ids, level_index(curves.levels), copy=True)

    def __len__(self) -> int:
        return len(self._curves.ids)

    def __repr__(self) -> str:
        q = self._curves.levels
        return (
            f"<Distributions: {counted(len(self), 'unit')}, "
            f"{counted(len(q), 'level')} from {q[0]:g} to {q[-1]:g}>"
        )


def curves_of(distributions: Distributions) -> Curves:
    """The arrays themselves, not copies."""
    return distributions._curves  # noqa: SLF001


def _is_dask_frame(table: Any) -> bool:
    """Told from the class, so that a pandas table never imports Dask."""
    return any(
        base.__name__ == "DataFrame" and base.__module__.split(".")[0] in ("dask", "dask_expr")
        for base in type(table).__mro__
    )


def _sample(readings: Any, unit: Any) -> Floats:
    array = np.asarray(readings)
    if np.ma.isMaskedArray(readings):
        array = np.ma.filled(readings.astype(float), np.nan)
    if array.ndim != 1:
        raise ValueError(
            f"The readings of id {show(unit)} have shape {array.shape}. Pass a flat list for each."
        )
    if array.dtype.kind in "biuf":
        return array.astype(float, copy=False)
    return numbers(pd.Series(array), "samples", pd.Series([unit] * len(array)))


def _levels_of(frame: pd.DataFrame, levels: ArrayLike | None) -> Floats:
    if levels is None:
        try:
            return wasserstein.grid(frame.columns)
        except ValueError:
            raise ValueError(
                f"The columns of frame ({some(frame.columns)}) are not increasing levels between "
                "0 and 1. Pass levels=, and keep the ids in the index."
            ) from None
    q = wasserstein.grid(levels)
    if len(q) != frame.shape[1]:
        raise ValueError(
            f"frame has {counted(frame.shape[1], 'column')} but levels has {len(q)}. "
            "Give one level per column, and keep the ids in the index."
        )
    return q


def _settle_quantiles(values: Floats, ids: pd.Index) -> None:
    """Refuse rows that are not quantile functions, and level out dips of rounding size in place."""
    gaps = ids[~np.isfinite(values).all(axis=1)]
    if len(gaps):
        raise ValueError(
            f"frame has missing or infinite quantiles for {counted(len(gaps), 'unit')} "
            f"(ids {some(gaps)}). Remove those rows, or the levels 0 and 1 if they are infinite."
        )
    falls = np.zeros(len(values), dtype=bool)
    for rows in row_blocks(*values.shape):
        highest = np.maximum.accumulate(values[rows], axis=1)
        falls[rows] = (highest - values[rows]).max(axis=1) > 1e-12 * np.abs(highest).max(axis=1)
        values[rows] = highest
    if falls.any():
        raise ValueError(
            f"frame has decreasing quantiles for {counted(int(falls.sum()), 'unit')} "
            f"(ids {some(ids[falls])}). Order the columns by level; if the rows are raw "
            "readings, use Distributions.from_samples."
        )
