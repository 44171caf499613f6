"""Each patient's window of days and hours, and the readings that fall into it."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints, row_blocks
from .._base.messages import show, some, spelled
from .._base.notes import Note, warn
from .._files.columns import id_columns, names_time
from .._files.glucose import names_glucose
from .._readings.columns import as_table, id_values, numbers
from .._readings.ids import as_index, id_notes, positions, sort_order, unique_ids
from .._readings.roles import Columns
from .._readings.series import durations
from .._readings.times import DAY, HOUR, day_columns
from ._clocks import Moments, Reading, day_of, on_clock_of, times_of_readings

_BY_ID = "Index it by id, as in patients.set_index('id').visit"
_LONGEST = HOUR  # that one reading counts for, since a few values a day are not full wear


@dataclass(frozen=True)
class Window:
    """`hours` run from the first to before the second, and past midnight if that is earlier.

    Readings are sought in the `span`, in days from a patient's date. If that is longer than `days`,
    the window is the `days` of wear that are nearest to the date.
    """

    days: float
    hours: tuple[float, float] | None
    span: tuple[float, float]

    @property
    def length(self) -> float:
        """Of the span, in seconds."""
        return (self.span[1] - self.span[0]) * DAY

    @property
    def chooses(self) -> bool:
        return self.length > self.days * DAY

    def holds(self, clock: Floats) -> Bools:
        """Which times on the local clock, in seconds since 1970, lie within the hours."""
        if self.hours is None:
            return np.ones(len(clock), dtype=bool)
        return (clock - HOUR * self.hours[0]) % DAY < self.daily

    @property
    def daily(self) -> float:
        """The seconds of each day that lie within the hours."""
        return DAY if self.hours is None else HOUR * ((self.hours[1] - self.hours[0]) % 24 or 24)

    def seconds_from(self, starts: Floats) -> Floats:
        """How much of the window lies within the hours."""

        def until(clock: Floats) -> Floats:
            days, rest = np.divmod(clock - HOUR * (self.hours or (0, 24))[0], DAY)
            return days * self.daily + np.minimum(rest, self.daily)

        if self.chooses:
            return np.full(len(starts), self.days * self.daily)
        return until(starts + self.days * DAY) - until(starts)


def positive(name: str, value: Any, example: int) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a positive number, such as {example}, not {show(value)}.")
    return float(value)


def window_of(anchor: "Anchor", days: Any, within: Any, hours: Any) -> Window:
    days = positive("days", days, 14)
    first, last = _span_of(anchor.name, days, within)
    if last - first < days:
        raise ValueError(
            f"within={show(within)} spans {last - first:g} days, which cannot hold days={days:g} "
            "of wear. Widen it, or lower days."
        )
    return Window(days, _hours_of(hours), (first, last))


def _span_of(anchor: str, days: float, within: Any) -> tuple[float, float]:
    if np.ndim(within) == 0:
        reach = days / 2 if anchor == "around" else days
        reach = reach if within is None else positive("within", within, 28)
        return 0 if anchor == "start" else -reach, 0 if anchor == "end" else reach
    first, last = _pair(within)
    if anchor != "around" or not -np.inf < first <= 0 <= last < np.inf:
        raise ValueError(
            "within must be a number of days. With around, it may also be the days before and "
            f"after the date, such as {spelled('[{}, {}]').format(-7, 21)}. It is {show(within)}."
        )
    return first, last


def _pair(given: Any) -> tuple[float, float]:
    """NaN unless it is two numbers."""
    try:
        first, last = map(float, given)
    except (TypeError, ValueError):
        return np.nan, np.nan
    return first, last


def _hours_of(hours: Any) -> tuple[float, float] | None:
    if hours is None:
        return None
    first, last = _pair(hours)
    if not (0 <= first <= 24 and 0 <= last <= 24) or (first == last or (first, last) == (24, 0)):
        raise ValueError(
            "hours must be two different hours of the clock from 0 to 24, such as (0, 6) or "
            f"(22, 6), not {show(hours)}."
        )
    return first, last


@dataclass(frozen=True, eq=False)
class Anchor:
    """The dates at which the windows start or end, or around which they lie."""

    name: str  # of the argument
    dates: Any

    @property
    def noun(self) -> str:
        return {"start": "a start", "end": "an end", "around": "a date"}[self.name]


def anchor_of(start: Any, end: Any, around: Any) -> Anchor:
    named = {"start": start, "end": end, "around": around}
    given = [Anchor(name, dates) for name, dates in named.items() if dates is not None]
    if len(given) != 1:
        raise ValueError(
            "Pass either start, for a window that follows a date, or end, for one that leads up "
            "to it, or around, for one on both sides. days gives its length."
        )
    return given[0]


@dataclass(frozen=True, eq=False)
class Selection:
    """The readings within the windows' days."""

    ids: pd.Index  # everyone with readings or a start, sorted
    dates: Floats  # (patients,): on the local clock; NaN without one
    window: Window
    has_readings: Bools  # (patients,): at any time
    rows: list[Ints]  # of the table, for each patient
    times: Moments  # of the whole table, which is large and is therefore not copied
    glucose: Floats
    owners: Ints  # each row's patient

    @property
    def starts(self) -> Floats:
        """Of the spans."""
        return self.dates + self.window.span[0] * DAY

    def has_readings_within(self, seconds: float) -> Bools:
        """Shape (patients,): on either side of their date."""
        found = np.zeros(len(self.ids), dtype=bool)
        for block in row_blocks(len(self.owners), 1):
            owners = self.owners[block]
            near = np.abs(self.times.clock[block] - self.dates[owners]) < seconds
            found[owners[near & np.isfinite(self.glucose[block])]] = True
        return found

    def by_patient(self) -> Iterator[tuple[int, Floats, Floats, Floats]]:
        """Each patient with readings, and their instants, clock times and glucose in order."""
        for patient, rows in enumerate(self.rows):
            if len(rows):
                rows = rows[np.argsort(self.times.instants[rows], kind="stable")]
                if self.window.chooses:
                    rows = self._nearest(rows, self.dates[patient])
                yield patient, self.times.instants[rows], self.times.clock[rows], self.glucose[rows]

    def _nearest(self, rows: Ints, date: float) -> Ints:
        """Those nearest to the date, until they make up the days of wear."""
        away = np.abs(self.times.clock[rows] - date)
        order = np.argsort(away, kind="stable")
        worn = worn_for(self.times.instants[rows], self.glucose[rows])[order]
        taken = order[worn.cumsum() - worn < self.window.days * DAY]
        # Readings at one time stay together, so that the order of the rows changes nothing.
        return rows[np.isin(self.times.instants[rows], self.times.instants[rows[taken]])]


def worn_for(instants: Floats, glucose: Floats) -> Floats:
    """The seconds of wear that each of a patient's readings stands for."""
    return np.minimum(durations(instants[None], glucose[None]).each[0], _LONGEST)


def select(readings: Any, anchor: Anchor, window: Window, reading: Reading) -> Selection:
    table = as_table(readings, "readings")
    columns = _columns_of(table)
    owners = id_values(table, columns.id)
    codes, found = pd.factorize(owners)
    if codes.min() < 0:
        raise ValueError(
            f"Column {show(columns.id)} is missing in some rows. Give every reading an id."
        )
    ids, dates, place = _patients(as_index(found).rename(columns.id), anchor)
    codes = place.astype(np.min_scalar_type(len(ids)))[codes]
    times = times_of_readings(table, columns, reading, hours=window.hours is not None)
    values = numbers(table[columns.value], f"Column {show(columns.value)}", owners)
    usable = np.isfinite(values) & np.isfinite(times.clock)
    if not usable.all():
        lacking = found[np.isin(place, codes[~usable])]
        warn(Note.of("rows_not_worn", count=(~usable).sum(), ids=lacking))
    anchors = on_clock_of(times, codes, dates.rename(anchor.name), len(ids), reading)
    starts = anchors + window.span[0] * DAY
    pieces: list[list[Ints]] = [[np.empty(0, dtype=np.uint32)] for _ in ids]
    for block in row_blocks(len(codes), 1):
        since = times.clock[block] - starts[codes[block]]
        inside = usable[block] & (since >= 0) & (since < window.length)
        rows = (block.start + np.flatnonzero(inside)).astype(np.min_scalar_type(len(codes)))
        for patient, places in pd.Series(rows).groupby(codes[rows]).indices.items():
            pieces[patient].append(rows[places])
    has_readings = np.isin(np.arange(len(ids)), place)
    inside_each = list(map(np.concatenate, pieces))
    return Selection(ids, anchors, window, has_readings, inside_each, times, values, codes)


def _columns_of(table: pd.DataFrame) -> Columns:
    """Those of `read_cgm`, or else the only ones that are named like them."""
    names = [name for name in table.columns if isinstance(name, str)]
    levels = [name for name in table.index.names if isinstance(name, str)]
    times = [name for name in names if names_time(name) and not name.endswith("_local")]
    days = day_columns(names)
    candidates = {
        "id": id_columns(pd.Index([*names, *levels]))[:1],
        "time": [name for name in times if name not in days] or times,
        "glucose": [name for name in names if names_glucose(name)],
    }
    chosen = []
    for role, fitting in candidates.items():
        if role not in names and len(fitting) != 1:
            raise ValueError(
                "readings needs the columns id, time and glucose, as read_cgm gives them, but it "
                f"is not clear which of {some(table.columns, 12)} is the {role}. Rename it."
            )
        chosen.append(role if role in names else fitting[0])
    id, time, glucose = chosen
    return Columns(id, glucose, time=time, day=day_of(table, time))


def _patients(measured: pd.Index, anchor: Anchor) -> tuple[pd.Index, pd.Series, Ints]:
    """Everyone's id, the dates by their place among those, and the places of the measured."""
    name, dates = anchor.name, anchor.dates
    if isinstance(dates, dict):
        dates = pd.Series(dates)
    if not isinstance(dates, pd.Series):
        if np.ndim(dates):
            raise TypeError(f"{name} must be a Series of dates indexed by id, or one date for all.")
        dates = pd.Series([dates] * len(measured), measured)
    given = unique_ids(dates.index, f"The index of {name}")
    places = positions(measured, given, name)
    numbered = dates.index.name is None and dates.index.equals(pd.RangeIndex(len(dates)))
    if (places < 0).all() or (numbered and (places < 0).any()):
        raise ValueError(
            f"{name} is indexed by {some(given, 3)}, but the readings have the ids "
            f"{some(measured, 3)}. {spelled(_BY_ID)}."
        )
    ids = given.append(measured[places < 0]) if (places < 0).any() else given
    ids = ids[sort_order(ids)].rename(measured.name)
    warn(*id_notes(ids, ids.name))
    return ids, dates.set_axis(ids.get_indexer(given)), ids.get_indexer(measured)
