"""The container for one distribution per unit."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, Literal

import pandas as pd
from numpy.typing import ArrayLike

from .. import wasserstein
from .._base.arrays import Floats, read_only
from .._base.messages import check_choice, counted
from .._base.notes import warn
from .._saved.files import Format
from . import wide
from .bins import Means, known_means, read_bins
from .columns import as_table
from .counts import few_readings_note
from .curves import Curves, Exact, level_index
from .filling import open_bin_note, summarise_bins
from .in_memory import summarise_samples, summarise_table
from .roles import columns_named
from .runs import Runs
from .scales import mixed_scales_note, switched_note
from .series import Series
from .summaries import summary_table
from .variable import of_curves

MOST_LEVELS = 2_001
Missing = Literal["raise", "drop"]
MISSING = ("raise", "drop")
SAVED = Format("distributions", "Distributions.save", (Curves, Exact, Series, Runs))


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
        time: Hashable | Sequence[Hashable] | None = None,
        weight: Hashable | None = None,
        sample_weight: Hashable | None = None,
        levels: ArrayLike | None = None,
        missing: Missing = "raise",
        dayfirst: bool | None = None,
    ) -> Distributions:
        """Build distributions from long data, one row per reading.

        Parameters
        ----------
        table : pandas, polars, Arrow or Dask table of shape (readings, columns)
            A Dask DataFrame is computed on the active scheduler or cluster, to the same result.
        id, value : str
            The columns that hold the unit and the reading.
        time : str or [str, str], optional
            The column of timestamps, of elapsed times such as 37:05, or of numbers in any unit of
            time; or the columns of the date and of the time of day. Pass it for sensor
            readings. Each then counts for the time that it stands for, gaps count for nothing,
            and `fit` allows for unequal wear and for the noise of a short series.
        weight : str, optional
            A column that counts the readings of each row, which makes the table a histogram.
            Shares that add up to 1 in each unit leave the number of readings unknown.
        sample_weight : str, optional
            A column of weights that are no counts, such as a survey's. Their scale does not
            matter: a unit's count is its effective sample size, (sum of w)^2 / (sum of w^2).
        levels : array_like of shape (L,), optional
            By default 0.01, 0.02, ..., 0.99.
        missing : {"raise", "drop"}
            What to do with missing or infinite readings and times. Dropping warns of them.
        dayfirst : bool, optional
            Whether the text 01/02/2024 is 1 February. Needed only if the times do not show it.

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
        q, lazy = checked_grid(levels), _is_dask_frame(table)
        table = table if lazy else as_table(table, "table")
        weighing = {"weight": weight, "sample_weight": sample_weight, "time": time}
        columns = columns_named(id, value, dayfirst, table.columns, **weighing)
        if lazy:
            from .on_dask import summarise_dask

            return cls(checked(summarise_dask(table, columns, q, missing)))
        return cls(checked(summarise_table(table, columns, q, missing)))

    @classmethod
    def from_files(
        cls,
        paths: str | PathLike[str] | Iterable[str | PathLike[str]],
        id: str,
        value: str,
        *,
        time: str | Sequence[str] | None = None,
        weight: str | None = None,
        sample_weight: str | None = None,
        levels: ArrayLike | None = None,
        missing: Missing = "raise",
        sep: str | None = None,
        decimal: Literal[".", ","] = ".",
        encoding: str | None = None,
        dayfirst: bool | None = None,
        temp_dir: str | PathLike[str] | None = None,
    ) -> Distributions:
        """Build distributions from Parquet or CSV files that need not fit in memory.

        The result is that of `from_readings` on the rows of all files. A unit's rows may lie in
        any files, in any order. Where a column such as `device` shows that two devices recorded a
        unit's glucose at once, the second one's copies are dropped, as `read_cgm` drops them.

        Parameters
        ----------
        paths : path, pattern or list of them
            Parquet files, or text files (also compressed) laid out as for `read_readings`.
            A folder is searched at every depth, and subfolders such as ``id=7`` supply a column.
        id, value, time, weight, sample_weight, levels, missing
            As in `from_readings`. Ids in CSV files and folder names become numbers only if that
            changes no spelling, so ``007`` stays text.
        sep : str, optional
            The CSV separator. By default it is found in each file.
        decimal : {".", ","}
            The CSV decimal mark.
        encoding : str, optional
            The code page of text that is neither Unicode nor Western European.
        dayfirst : bool, optional
            Whether 01/02/2024 is 1 February. Needed if a long stretch of times does not show it.
        temp_dir : path, optional
            Where to keep 8 bytes per reading (16 with times or weights) during the call. By
            default the system's temporary folder.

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
        q, dialect = checked_grid(levels), Dialect(sep, decimal, encoding, dayfirst)
        weighing = {"weight": weight, "sample_weight": sample_weight, "time": time}
        files, columns = find_files(paths), columns_named(id, value, dayfirst, (), **weighing)
        return cls(checked(summarise_files(files, dialect, columns, q, missing, temp_dir)))

    @classmethod
    def from_samples(
        cls,
        samples: Mapping[Any, ArrayLike] | pd.DataFrame,
        *,
        id: Hashable = None,
        levels: ArrayLike | None = None,
        missing: Missing = "raise",
    ) -> Distributions:
        """Build distributions from each unit's readings: a mapping, or a wide table.

        Parameters
        ----------
        samples : mapping of id to array_like of shape (readings,), or table of shape (n, readings)
            The number of readings may differ between units; in a table, blanks end a short row.
        id : str, optional
            The table's column of ids. By default its index.
        levels : array_like of shape (L,), optional
        missing : {"raise", "drop"}
            As in `from_readings`.

        Returns
        -------
        Distributions
            In the order of the mapping or the rows.

        Examples
        --------
        >>> Distributions.from_samples({7: range(20), 8: range(30)}).counts.tolist()
        [20, 30]
        >>> rows = [["a", *range(20)], ["b", *range(12), *[float("nan")] * 8]]
        >>> wide = pd.DataFrame(rows, columns=["id", *range(20)])
        >>> Distributions.from_samples(wide, id="id").counts.to_dict()
        {'a': 20, 'b': 12}
        """
        check_choice("missing", missing, MISSING)
        readings = wide.readings_of(samples, id)
        return cls(checked(summarise_samples(*readings, checked_grid(levels), missing)))

    @classmethod
    def from_quantiles(
        cls, frame: pd.DataFrame, *, id: Hashable = None, levels: ArrayLike | None = None
    ) -> Distributions:
        """Build distributions from quantiles that are already computed.

        Parameters
        ----------
        frame : DataFrame of shape (n, L)
            Each row is finite and does not decrease.
        id : str, optional
            The column of ids. By default the index.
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
        curves = wide.curves_from_quantiles(frame, id, levels)
        check_levels("frame", len(curves.levels))
        return cls(curves)

    @classmethod
    def from_bins(
        cls,
        table: pd.DataFrame,
        id: Hashable,
        low: Hashable,
        high: Hashable,
        count: Hashable,
        *,
        means: Means = None,
        levels: ArrayLike | None = None,
    ) -> Distributions:
        """Build distributions from histograms, brackets or life tables, one row per bin.

        A closed bin is filled evenly. An open bin gets a Pareto tail that continues the counts
        below it, and a warning says when a level lies in that tail.

        Parameters
        ----------
        table : pandas, polars or Arrow table of shape (bins, columns)
        id, low, high : str
            The columns that hold the unit and the bin's limits. An empty or infinite `high` marks
            an open last bin. Units may have different bins, and empty bins may be left out.
        count : str
            The column that says how much each bin holds. Whole numbers are taken as numbers of
            readings. Shares leave that number unknown.
        means : Series or mapping by id, or the name of a column, optional
            Each unit's known mean. Mass is moved within the bins, and mostly within the widest,
            until the unit has that mean. No count changes.
        levels : array_like of shape (L,), optional
            By default 0.01, 0.02, ..., 0.99.

        Returns
        -------
        Distributions
            In the order of the sorted ids.

        Examples
        --------
        >>> bins = {"id": "a", "low": [0, 10, 30], "high": [10, 30, None], "n": [50, 40, 10]}
        >>> d = Distributions.from_bins(pd.DataFrame(bins), *bins, levels=[0.25, 0.5, 0.7])
        >>> d.to_frame().loc["a"].round(6).tolist()
        [5.0, 10.0, 20.0]
        """
        q, table = checked_grid(levels), as_table(table, "table")
        bins = read_bins(table, id, low, high, count)
        curves = summarise_bins(bins, known_means(means, table, id, bins.ids), q)
        warn(open_bin_note(curves))
        return cls(checked(curves))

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
        """Readings per unit, a Series of shape (n,), or None where they are not known.

        Under `sample_weight` it is the effective sample size.
        """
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

    def summaries(self, names: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Numbers that summarise each unit, defined as `Results.effect_on` defines them.

        Parameters
        ----------
        names : str or list of str, optional
            By default ``count``, ``mean`` and ``sd`` (with count - 1). Also ``cv``, ``gini``,
            ``median``, ``iqr``, a percentile such as ``p90``, a ratio such as ``p90/p10``, or a
            CGM metric such as ``in_70_180``.

        Returns
        -------
        DataFrame of shape (n, names)
            Percentiles are read off the grid, and the rest come from the readings or the bins.
            Where only quantiles were given the count is missing, the others are those of the
            grid's range, and ``attrs["levels"]`` holds that range.

        Examples
        --------
        >>> Distributions.from_samples({"a": [0] * 99 + [1000]}).summaries()
           count  mean     sd
        a    100  10.0  100.0
        >>> Distributions.from_samples({"a": range(1, 101)}).summaries(["gini", "p90/p10"])
           gini  p90/p10
        a  0.33      9.0
        """
        return summary_table(self._curves, names)

    def share_between(self, low: float, high: float) -> pd.Series:
        """Each unit's share of readings with ``low <= reading <= high``; with times, of its time.

        It is exact for a unit with up to 2,048 distinct readings, and else within 0.0005. Where
        only quantiles were given it is read off the grid, with a warning if that cannot tell.

        Parameters
        ----------
        low, high : float
            Either may be infinite.

        Returns
        -------
        Series of shape (n,)
            From 0 to 1, by id.

        Examples
        --------
        >>> d = Distributions.from_samples({"a": [45] + [120] * 499})
        >>> d.share_between(0, 54).round(6).to_dict()
        {'a': 0.002}
        """
        shares, doubt = of_curves(None, self._curves).shares_between(low, high)
        warn(doubt)
        return pd.Series(shares, self.ids, name="share")

    def save(self, path: str | PathLike[str]) -> None:
        """Write a file that `Distributions.load` opens, in this release and every later one.

        The file holds each unit's distinct readings and, where times were given, their order. So
        protect it as you would the data.

        Parameters
        ----------
        path : path-like
            Replaced atomically if it exists.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Distributions.from_samples({"a": range(100)}).save(f"{folder}/glucose.addmalts")
        ...     Distributions.load(f"{folder}/glucose.addmalts").counts.to_dict()
        {'a': 100}
        """
        SAVED.save(self._curves, path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Distributions:
        """Open a file written by `Distributions.save`. No code in the file is run.

        Parameters
        ----------
        path : path-like

        Returns
        -------
        Distributions

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Distributions.from_samples({"a": range(100)}).save(f"{folder}/glucose.addmalts")
        ...     Distributions.load(f"{folder}/glucose.addmalts")
        <Distributions: 1 unit, 99 levels from 0.01 to 0.99>
        """
        return cls(SAVED.load(path))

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


def checked_grid(levels: ArrayLike | None) -> Floats:
    q = wasserstein.grid(levels)
    check_levels("The grid", len(q))
    return q


def check_levels(what: str, levels: int) -> None:
    if levels > MOST_LEVELS:
        raise ValueError(
            f"{what} has {levels:,} levels; the limit is {MOST_LEVELS:,}. "
            "Build the distributions on a coarser grid; the default has 99 levels."
        )


def checked(curves: Curves, scope: str | None = None) -> Curves:
    """The same curves, once any doubts about their readings are raised."""
    held = of_curves(None, curves)
    between = mixed_scales_note("The readings", held.means, curves.ids, held.sds)
    notes = few_readings_note(curves), between, switched_note(curves.quantiles, curves.ids)
    warn(*(replace(note, scope=scope) for note in notes if note))
    return curves
