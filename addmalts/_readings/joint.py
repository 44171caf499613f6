"""The container for one joint distribution of several channels per unit."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, Literal

import pandas as pd
from numpy.typing import ArrayLike

from .._base.arrays import Floats
from .._base.messages import check_choice, counted, show, some, spelled, suggestion
from .._saved.files import Format
from . import distributions
from .channels import Channels, summarise_channels
from .columns import as_table, check_one_name
from .dependence import TERMS, term_name
from .distributions import MISSING, Distributions, Missing, checked, checked_grid
from .roles import Columns, columns_named

MOST_CHANNELS = 10  # which have 45 pairs, and 180 terms of dependence
SAVED = Format("joint", "Joint.save", (Channels, *distributions.SAVED.classes))


@dataclass(frozen=True, eq=False, repr=False)
class Joint:
    """For each id, the distribution of each channel and how each pair moves together. Immutable.

    Build one with a ``from_...`` method. ``joint[channel]`` is that channel's `Distributions`.
    Pass it to `fit` in ``distributions``, as an outcome or as a covariate.

    Examples
    --------
    >>> import addmalts as am
    >>> data, table = am.simulate.channels(n=50)
    >>> vitals = am.Joint.from_readings(table, "id", ["pressure", "pulse"], time="minute")
    >>> vitals
    <Joint: 50 units, channels 'pressure', 'pulse'>
    >>> vitals["pulse"]
    <Distributions: 50 units, 99 levels from 0.01 to 0.99>
    """

    _channels: Channels

    @classmethod
    def from_readings(
        cls,
        table: pd.DataFrame,
        id: Hashable,
        channels: Sequence[Hashable],
        *,
        time: Hashable | Sequence[Hashable] | None = None,
        levels: ArrayLike | None = None,
        missing: Missing = "raise",
        dayfirst: bool | None = None,
    ) -> Joint:
        """Build joint distributions from a long table with a column for each channel.

        Parameters
        ----------
        table : pandas, polars or Arrow table of shape (readings, columns)
        id : str
            The column that holds the unit.
        channels : list of str
            From 2 to 10 columns of numbers. Values in one row were measured together, and so
            were those in rows of one unit and time.
        time, levels, dayfirst
            As in `Distributions.from_readings`.
        missing : {"raise", "drop"}
            With "drop", a missing value is left out of its channel and of that channel's pairs.
            The rest of its row is used.

        Returns
        -------
        Joint
            Of every unit with a reading, in the order of the sorted ids.

        Examples
        --------
        >>> table = pd.DataFrame({"id": 1, "up": range(20), "down": range(20, 0, -1)})
        >>> joint = Joint.from_readings(table, "id", ["up", "down"])
        >>> joint.dependence()["up with down"].round(2).to_dict()
        {1: -1.0}
        """
        check_choice("missing", missing, MISSING)
        table = as_table(table, "table")
        columns = _columns(id, channels, time, dayfirst, table.columns)
        return cls(_summarised(table, columns, checked_grid(levels), missing))

    @classmethod
    def from_files(
        cls,
        paths: str | PathLike[str] | Iterable[str | PathLike[str]],
        id: str,
        channels: Sequence[str],
        *,
        time: str | Sequence[str] | None = None,
        levels: ArrayLike | None = None,
        missing: Missing = "raise",
        sep: str | None = None,
        decimal: Literal[".", ","] = ".",
        encoding: str | None = None,
        dayfirst: bool | None = None,
    ) -> Joint:
        """The same as `from_readings`, on the rows of Parquet or CSV files.

        Only the named columns are read, and those must fit in memory.

        Parameters
        ----------
        paths, sep, decimal, encoding, dayfirst
            As in `Distributions.from_files`.
        id, channels, time, levels, missing
            As in `from_readings`.

        Returns
        -------
        Joint

        Examples
        --------
        >>> import tempfile
        >>> table = pd.DataFrame({"id": ["007", "012"] * 50, "x": range(100), "y": range(100)})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     table.to_csv(f"{folder}/a.csv")
        ...     Joint.from_files(folder, "id", ["x", "y"]).ids.tolist()
        ['007', '012']
        """
        from .._files.datasets import find_files
        from .._files.pieces import Dialect
        from .long_files import whole_table

        check_choice("missing", missing, MISSING)
        grid, columns = checked_grid(levels), _columns(id, channels, time, dayfirst, ())
        table = whole_table(find_files(paths), columns, Dialect(sep, decimal, encoding, dayfirst))
        return cls(_summarised(table, replace(columns, day=None), grid, missing))

    @property
    def ids(self) -> pd.Index:
        """Shape (n,): the units that have a reading of any channel."""
        return self._channels.ids.copy()

    @property
    def channels(self) -> list[Hashable]:
        """The names of the channels, in the order given."""
        return self._channels.names

    def dependence(self) -> pd.DataFrame:
        """Each unit's four terms for each pair of channels. All lie between -1 and 1.

        With each channel turned into the normal scores of its ranks, ``a with b`` is their
        correlation. ``a^2 with b`` is positive if b is high whenever a is at either extreme, and
        ``a^2 with b^2`` if both are extreme at the same times.

        Returns
        -------
        DataFrame of shape (n, 4 * pairs)
            NaN where a unit has under 10 readings of both channels, or one of them is constant.

        Examples
        --------
        >>> table = pd.DataFrame({"id": 1, "a": range(-50, 51)}).eval("b = a ** 2")
        >>> terms = Joint.from_readings(table, "id", ["a", "b"]).dependence().loc[1]
        >>> terms[["a with b", "a^2 with b"]].round(1).abs().tolist()
        [0.0, 0.8]
        """
        held = self._channels
        columns = {
            term_name(pair, term): held.terms[:, place, term]
            for place, pair in held.pairs.items()
            for term in range(len(TERMS))
        }
        return pd.DataFrame(columns, self.ids, copy=True)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a file that `Joint.load` opens, in this release and every later one.

        It holds every reading, with its time since the unit's first. Protect it as you would the
        data.

        Parameters
        ----------
        path : path-like

        Examples
        --------
        >>> import tempfile
        >>> table = pd.DataFrame({"id": 1, "a": range(20), "b": range(20)})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Joint.from_readings(table, "id", ["a", "b"]).save(f"{folder}/joint.addmalts")
        ...     Joint.load(f"{folder}/joint.addmalts").channels
        ['a', 'b']
        """
        SAVED.save(self._channels, path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Joint:
        """Open a file written by `Joint.save`. No code in the file is run.

        Parameters
        ----------
        path : path-like

        Returns
        -------
        Joint

        Examples
        --------
        >>> import tempfile
        >>> table = pd.DataFrame({"id": 1, "a": range(20), "b": range(20)})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Joint.from_readings(table, "id", ["a", "b"]).save(f"{folder}/joint.addmalts")
        ...     Joint.load(f"{folder}/joint.addmalts")
        <Joint: 1 unit, channels 'a', 'b'>
        """
        return cls(SAVED.load(path))

    def __getitem__(self, channel: Hashable) -> Distributions:
        if channel not in self.channels:
            raise KeyError(f"{show(channel)} is no channel. {suggestion(channel, self.channels)}")
        return Distributions(self._channels.margins[channel])

    __iter__ = None  # it has units and channels, so neither would be an obvious choice

    def __len__(self) -> int:
        return len(self._channels.ids)

    def __repr__(self) -> str:
        return f"<Joint: {counted(len(self), 'unit')}, channels {some(self.channels, 10)}>"


def channels_of(joint: Joint) -> Channels:
    return joint._channels  # noqa: SLF001


def _columns(id: Any, channels: Any, time: Any, dayfirst: bool | None, known: Any) -> Columns:
    if isinstance(channels, set | frozenset):
        raise TypeError("channels needs the columns in an order. Pass a list, not a set.")
    one = isinstance(channels, str) or not isinstance(channels, Iterable)
    names = [channels] if one else list(channels)
    if len(names) < 2:
        raise ValueError(
            f"channels must name at least two columns, not {show(channels)}. For one channel, use "
            f"{spelled('Distributions.from_readings')}."
        )
    if len(names) > MOST_CHANNELS:
        raise ValueError(
            f"There are {len(names)} channels; the limit is {MOST_CHANNELS}. Choose those whose "
            "dependence matters, and pass the others as distributions of their own."
        )
    for name in names:
        check_one_name(name, "each channel")
    columns = columns_named(
        id, names[0], dayfirst, known, time=time, sample_weight=None, weight=None
    )
    taken = [str(name) for name in (columns.id, columns.time, columns.day) if name is not None]
    for name in map(str, names):
        if name in taken:
            raise ValueError(
                f"{show(name)} is named twice among the id, the time and the channels. "
                "Name each column once."
            )
        taken.append(name)
    return replace(columns, others=tuple(names[1:]))


def _summarised(table: pd.DataFrame, columns: Columns, levels: Floats, missing: str) -> Channels:
    channels = summarise_channels(table, columns, levels, missing)
    for name, curves in channels.margins.items():
        checked(curves, scope=f"Channel {show(name)}")
    return channels
