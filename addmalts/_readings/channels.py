"""What a `Joint` holds, and how a long table becomes that."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._base.messages import show
from .._base.notes import Note, warn
from .census import Census, scan
from .columns import column, id_values
from .curves import Curves
from .dependence import CORRELATION, FEWEST_SHARED, TERMS
from .ids import as_index, sort_order
from .pairs import TIME, Shared, pairs_of, shared_readings
from .roles import Columns
from .runs import Runs, end_to_end
from .spill import Rows
from .summarise import assemble, parts_of
from .times import as_times, tells_no_day

_ROW = "\0row"  # a name that no user's column has


@dataclass(frozen=True, eq=False)
class Channels:
    """Of every unit that has any reading. Pairs are in the order of `pairs_of`."""

    ids: pd.Index
    margins: Mapping[Hashable, Curves]
    readings: Runs  # NaN where a channel is missing; times count from each unit's first
    terms: Floats  # (n, pairs, 4), NaN where the pair's dependence is unknown
    counts: Ints  # (n, pairs): of shared readings
    wear: Floats  # (n, pairs): their duration, or without times their number

    @property
    def names(self) -> list[Hashable]:
        return list(self.margins)

    @cached_property
    def known(self) -> Bools:
        """Shape (n, pairs)."""
        return np.isfinite(self.terms[:, :, CORRELATION])

    @cached_property
    def pairs(self) -> dict[int, tuple[Hashable, Hashable]]:
        """By place, the pairs whose dependence is known for any unit."""
        names, each = self.names, enumerate(pairs_of(len(self.margins)))
        return {j: (names[a], names[b]) for j, (a, b) in each if self.known[:, j].any()}

    @property
    def timed(self) -> bool:
        return TIME in self.readings.columns

    @property
    def dated(self) -> bool:
        return all(curves.dated for curves in self.margins.values())

    def take(self, rows: Ints) -> "Channels":
        ids = self.ids[rows]
        margins = {n: c.take(np.flatnonzero(c.ids.isin(ids))) for n, c in self.margins.items()}
        of_pairs = self.terms[rows], self.counts[rows], self.wear[rows]
        return Channels(ids, margins, self.readings.take(rows), *of_pairs)

    def shared(self) -> Iterator[Shared]:
        return shared_readings(self.readings, len(self.margins))

    def why_unknown(self, pair: int) -> pd.Series:
        """By id, for the units whose dependence is not known."""
        a, b = self.pairs[pair]
        few = self.counts[:, pair] < FEWEST_SHARED
        reasons = np.where(few, f"too few readings of both {a} and {b}", f"{a} or {b} is constant")
        return pd.Series(reasons, self.ids, object, "reason")[~self.known[:, pair]]

    def why_incomplete(self) -> pd.Series:
        """By id, the first reason of each unit that lacks a channel or a pair."""
        lacking = [
            pd.Series(f"no readings of {name}", self.ids[~self.ids.isin(own.ids)], object, "reason")
            for name, own in self.margins.items()
        ]
        reasons = pd.concat([*lacking, *map(self.why_unknown, self.pairs)])
        return reasons[~reasons.index.duplicated()]


def summarise_channels(
    table: pd.DataFrame, columns: Columns, levels: Floats, missing: str
) -> Channels:
    """Each channel is checked and summarised as it would be alone."""
    table, columns = _with_times_read(table, columns)
    names = [columns.value, *columns.others]
    margins, rows = {}, []
    for name in names:
        margins[name], usable = _margin(table, replace(columns, value=name), levels, missing)
        rows.append(usable)
    ids = as_index(margins[names[0]].ids.append([own.ids for own in margins.values()]).unique())
    ids = ids[sort_order(ids)]
    places = [ids.get_indexer(own.ids) for own in margins.values()]
    readings = _side_by_side(rows, places, len(table), len(ids))

    shape = len(ids), len(pairs_of(len(names)))
    terms, counts, wear = np.empty((*shape, len(TERMS))), np.empty(shape, int), np.empty(shape)
    for shared in shared_readings(readings, len(names)):
        terms[:, shared.pairs], lasting = shared.whole()
        counts[:, shared.pairs], wear[:, shared.pairs] = shared.sizes[:, None], lasting[:, None]
    channels = Channels(ids, margins, readings, terms, counts, wear)
    _check_varying(channels)
    warn(*_unknown_notes(channels))
    return channels


def _with_times_read(table: pd.DataFrame, columns: Columns) -> tuple[pd.DataFrame, Columns]:
    """With the rows numbered, and dates read once for all channels."""
    for name in (columns.value, *columns.others):
        column(table, name, "channel")
    id_values(table, columns.id)
    table = table.copy(deep=False)
    table[_ROW] = np.arange(len(table))
    if columns.time is not None and not tells_no_day(cells := columns.times_of(table)):
        notes: list[Note] = []
        if columns.time in table.columns:
            table[columns.time] = as_times(cells, columns.dayfirst, notes).array
            columns = replace(columns, day=None)
        warn(*notes)
    return table, columns


def _margin(
    table: pd.DataFrame, columns: Columns, levels: Floats, missing: str
) -> tuple[Curves, Rows]:
    """And its usable rows, in which `code` is the unit's place among the curves."""
    census, (tally, rows) = Census(columns, table.columns), scan(table, columns, carried=[_ROW])
    census.add(tally)
    ids, places, counts = census.settle(missing)
    own = {name: values for name, values in rows.items() if name != _ROW}
    curves = census.finish(assemble(parts_of(own, levels), ids, places, counts, levels), places)
    if TIME in rows:
        rows[TIME] = rows[TIME] / (census.timing.per_second or 1)
    return curves, rows | {"code": places[rows["code"]]}


def _side_by_side(rows: Sequence[Rows], places: Sequence[Ints], size: int, n: int) -> Runs:
    """Each channel's usable rows, back in the rows of the table, and sorted by unit and time."""
    units: Ints = np.full(size, -1)
    times: Floats = np.zeros(size)
    values: Floats = np.full((len(rows), size), np.nan)
    for channel, (own, place) in enumerate(zip(rows, places, strict=True)):
        at = own[_ROW] if len(own[_ROW]) < size else slice(None)
        units[at], times[at], values[channel, at] = (
            place[own["code"]],
            own.get(TIME, 0),
            own["value"],
        )
    steps = np.diff(units)
    if units[0] < 0 or ((steps < 0) | ((steps == 0) & (np.diff(times) < 0))).any():
        order = np.lexsort((times, units))[np.count_nonzero(units < 0) :]
        units, times, values = units[order], times[order], values[:, order]
    timed = TIME in rows[0]
    if timed:
        units, times, values = _joined_by_time(units, times, values)
    runs = end_to_end(np.bincount(units, minlength=n), **{str(j): x for j, x in enumerate(values)})
    elapsed = {TIME: times - times[runs.starts[units]]} if timed else {}
    return replace(runs, columns={**runs.columns, **elapsed})


def _joined_by_time(units: Ints, times: Floats, values: Floats) -> tuple[Ints, Floats, Floats]:
    """Rows of one unit and time become one, unless a channel has two different values there."""
    first = np.r_[True, (np.diff(units) != 0) | (np.diff(times) != 0)]
    if first.all():
        return units, times, values
    starts = np.flatnonzero(first)
    lowest, highest = (extreme.reduceat(values, starts, axis=1) for extreme in (np.fmin, np.fmax))
    agree = np.count_nonzero(lowest < highest, axis=0) == 0
    values[:, starts[agree]] = lowest[:, agree]
    kept = first | ~agree[np.cumsum(first) - 1]
    return units[kept], times[kept], values[:, kept]


def _check_varying(channels: Channels) -> None:
    for name, curves in channels.margins.items():
        assert curves.exact
        if not curves.exact.sds.any():
            raise ValueError(
                f"Channel {show(name)} is constant within every unit, so it cannot move with "
                "another. Leave it out of channels, and give it to the fit as a column of data."
            )


def _unknown_notes(channels: Channels) -> Iterator[Note]:
    """Pairs that the same units lack, for the same reason, share a note."""
    names, found = channels.names, dict[tuple[str, bytes], tuple[Bools, list[str]]]()
    for place, (a, b) in enumerate(pairs_of(len(names))):
        few, unknown = channels.counts[:, place] < FEWEST_SHARED, ~channels.known[:, place]
        reasons = {"few_shared_readings": few, "constant_channel": unknown & ~few}
        for code, units in ({"no_shared_readings": unknown} if unknown.all() else reasons).items():
            if units.any():
                entry = found.setdefault((code, units.tobytes()), (units, []))
                entry[1].append(f"{names[a]} with {names[b]}")
    for (code, _), (units, pairs) in found.items():
        yield Note.of(code, names=pairs, least=FEWEST_SHARED, ids=channels.ids[units])
