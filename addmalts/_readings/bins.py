"""A table of bins, such as a histogram or a life table, checked and put in order."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._base.messages import show, some, who
from .._base.notes import Note, warn
from .columns import check_one_name, column, id_values, numbers
from .ids import as_index, check_one_type, id_notes, positions, sort_order, unique_ids

Means: TypeAlias = pd.Series | Mapping[Any, float] | str | None
_ROUNDING = 1e-9  # of a bin's width; 0.1 + 0.2 does not overlap a bin that starts at 0.3
_WIDE_GAP = 0.02  # of a bin's width; limits such as 9,999 and 10,000 leave less


@dataclass(frozen=True)
class Bins:
    """Row j is a bin of ``ids[units[j]]``. Rows go by unit and then by their limits."""

    ids: pd.Index
    units: Ints
    low: Floats
    high: Floats  # infinite for an open bin
    mass: Floats

    def take(self, rows: Ints | Bools) -> "Bins":
        return Bins(self.ids, self.units[rows], self.low[rows], self.high[rows], self.mass[rows])

    def total(self, values: Floats | Bools) -> Floats:
        """Shape (n,): the sum over each unit's bins."""
        return np.bincount(self.units, values, len(self.ids)).astype(float)

    def owners(self, rows: Bools) -> str:
        """In words, the units that have these bins."""
        return who(self.ids[np.unique(self.units[rows])])

    def label(self, row: int) -> str:
        high = "and over" if np.isinf(self.high[row]) else f"to {self.high[row]:.12g}"
        return f"{self.low[row]:.12g} {high}"


def read_bins(
    table: pd.DataFrame, id: Hashable, low: Hashable, high: Hashable, count: Hashable
) -> Bins:
    """The bins that hold something, in the order of the sorted ids."""
    names = {"low": low, "high": high, "count": count}
    for role, name in names.items():
        check_one_name(name, role)
    ids, units = _units(table, id)
    lows, highs, mass = (
        numbers(column(table, name, role), f"Column {show(name)}", id_values(table, id))
        for role, name in names.items()
    )
    highs = np.where(np.isnan(highs), np.inf, highs)
    bins = Bins(ids, units, lows, highs, mass).take(np.lexsort((highs, lows, units)))
    _check_limits(bins, low, high)
    _check_counts(bins, count)
    _check_overlap(bins)
    warn(*id_notes(ids, id), _gaps_note(bins))
    return bins.take(bins.mass > 0)


def _units(table: pd.DataFrame, id: Hashable) -> tuple[pd.Index, Ints]:
    owners = as_index(id_values(table, id))
    where = f"The id column {show(id)}"
    if owners.hasnans:
        raise ValueError(
            f"{where} is missing at row positions {some(np.flatnonzero(owners.isna()))}. "
            "Give every bin an id, or remove those rows."
        )
    check_one_type(owners, where)
    codes, ids = owners.factorize()
    order = sort_order(ids)
    return ids[order].rename(owners.name), np.argsort(order)[codes]


def _check_limits(bins: Bins, low: Hashable, high: Hashable) -> None:
    if (unbounded := ~np.isfinite(bins.low)).any():
        raise ValueError(
            f"The lower limit {show(low)} is missing or infinite for {bins.owners(unbounded)}. "
            "Only the last bin may be open. Give the first one the least possible value, such as 0."
        )
    if (reversed_ := bins.high < bins.low).any():
        raise ValueError(
            f"A bin ends below its start for {bins.owners(reversed_)}, as in "
            f"{bins.label(int(reversed_.argmax()))}. Check that {show(low)} holds the lower limits "
            f"and {show(high)} the upper ones, not the widths. An open bin's upper limit is empty."
        )


def _check_counts(bins: Bins, count: Hashable) -> None:
    if (unknown := ~np.isfinite(bins.mass)).any():
        raise ValueError(
            f"The count {show(count)} is missing or infinite for {bins.owners(unknown)}. "
            "Write 0 for an empty bin. Where a count was withheld, remove the unit."
        )
    if (negative := bins.mass < 0).any():
        raise ValueError(
            f"The count {show(count)} is negative for {bins.owners(negative)}. "
            "If that is a code for a count that was withheld, remove those units."
        )
    if (empty := bins.total(bins.mass) == 0).any():
        raise ValueError(
            f"Every bin is empty for {who(bins.ids[empty])}, so they have no distribution. "
            "Remove those units."
        )


def _check_overlap(bins: Bins) -> None:
    low, high = bins.low, bins.high
    slack = _ROUNDING * np.where(np.isinf(high), 0, high - low)
    repeated = (low[1:] == low[:-1]) & (high[1:] == high[:-1])
    overlaps = (np.diff(bins.units) == 0) & (repeated | (low[1:] < (high - slack)[:-1]))
    if overlaps.any():
        row = int(overlaps.argmax())
        raise ValueError(
            f"Bins overlap for {bins.owners(np.r_[overlaps, False])}, as do '{bins.label(row)}' "
            f"and '{bins.label(row + 1)}'. Only a unit's last bin may be open. If the table holds "
            "several years or groups, keep one, or give each an id of its own."
        )


def _gaps_note(bins: Bins) -> Note | None:
    """Of units in which no bin meets the next, as with ages 0 to 4 and 5 to 9."""
    widths, gaps = (bins.high - bins.low)[:-1], bins.low[1:] - bins.high[:-1]
    followed = (np.diff(bins.units) == 0) & (widths > 0)
    apart = followed & (gaps > _WIDE_GAP * widths)
    meeting = followed & (gaps <= _ROUNDING * widths)
    gapped = (bins.total(np.r_[apart, False]) > 0) & (bins.total(np.r_[meeting, False]) == 0)
    # Bins that were left out because they are empty leave gaps of a whole bin.
    examples = apart & (gaps < (1 - _ROUNDING) * widths) & gapped[bins.units[:-1]]
    if not examples.any():
        return None
    row, ids = int(examples.argmax()), bins.ids[np.unique(bins.units[:-1][examples])]
    return Note.of("gaps_between_bins", ids=ids, first=bins.label(row), second=bins.label(row + 1))


def known_means(means: Means, table: pd.DataFrame, id: Hashable, ids: pd.Index) -> Floats:
    """Shape (n,), with NaN for a unit whose mean is not given."""
    if means is None:
        return np.full(len(ids), np.nan)
    given = _by_id(means, table, id)
    values = numbers(given, "means", given.index)
    places = positions(ids, unique_ids(given.index, "means"), "means")
    known = np.append(values, np.nan)[places]
    if np.isnan(known).all():
        raise ValueError(
            f"means has no value for any unit. Its ids are {some(given.index, 3)}, and those of "
            f"the bins are {some(ids, 3)}. Label each mean with its unit's id."
        )
    if np.isnan(known).any():
        warn(Note.of("unknown_means", ids=ids[np.isnan(known)]))
    return known


def _by_id(means: Any, table: pd.DataFrame, id: Hashable) -> pd.Series:
    if isinstance(means, pd.Series | Mapping):
        return pd.Series(means)
    if not isinstance(means, str):
        raise TypeError(
            "means must be a Series or a mapping by id, or the name of a column of the table, "
            f"not {type(means).__name__}."
        )
    owners = as_index(id_values(table, id))
    values = numbers(column(table, means, "means"), f"Column {show(means)}", owners)
    pairs = pd.DataFrame({"id": owners, "mean": values}).dropna().drop_duplicates()
    if len(several := pairs["id"][pairs["id"].duplicated()].unique()):
        raise ValueError(
            f"Column {show(means)} differs between the bins of {who(several)}. "
            "It must hold the mean of the whole unit, not that of each bin."
        )
    return pairs.set_index("id")["mean"]
