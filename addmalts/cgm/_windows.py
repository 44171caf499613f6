"""Each patient's window of days and hours, and the readings that fall into it."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._base.messages import show, some, spelled
from .._base.notes import Note, warn
from .._files.columns import id_columns, local_name, names_time
from .._files.glucose import names_glucose
from .._readings.columns import as_table, as_times, id_values, numbers, time_numbers
from .._readings.ids import as_index, positions, sort_order, unique_ids

DAY, HOUR = 86_400.0, 3_600.0
_BY_ID = "Index it by id, as in patients.set_index('id').visit"


@dataclass(frozen=True)
class Window:
    """`hours` run from the first to before the second, and past midnight if that is earlier."""

    days: float
    hours: tuple[float, float] | None

    def holds(self, clock: Floats) -> Bools:
        """Which times on the local clock, in seconds since 1970, lie within the hours."""
        if self.hours is None:
            return np.ones(len(clock), dtype=bool)
        return (clock - HOUR * self.hours[0]) % DAY < self._daily

    @property
    def _daily(self) -> float:
        return DAY if self.hours is None else HOUR * ((self.hours[1] - self.hours[0]) % 24 or 24)

    def seconds_from(self, starts: Floats) -> Floats:
        """How much of the window lies within the hours."""

        def until(clock: Floats) -> Floats:
            days, rest = np.divmod(clock - HOUR * (self.hours or (0, 24))[0], DAY)
            return days * self._daily + np.minimum(rest, self._daily)

        return until(starts + self.days * DAY) - until(starts)


def window_of(days: Any, hours: Any) -> Window:
    if isinstance(days, bool) or not isinstance(days, Real) or not 0 < float(days) < np.inf:
        raise ValueError(f"days must be a positive number, such as 14, not {show(days)}.")
    if hours is None:
        return Window(float(days), None)
    try:
        first, last = map(float, hours)
    except (TypeError, ValueError):
        first = last = np.nan
    if not (0 <= first <= 24 and 0 <= last <= 24) or (first == last or (first, last) == (24, 0)):
        raise ValueError(
            "hours must be two different hours of the clock from 0 to 24, such as (0, 6) or "
            f"(22, 6), not {show(hours)}."
        )
    return Window(float(days), (first, last))


@dataclass(frozen=True, eq=False)
class Selection:
    """The readings within the windows' days, by patient and then by time."""

    ids: pd.Index  # everyone with readings or a start, sorted
    starts: Floats  # (patients,): on the local clock; NaN without one
    has_readings: Bools  # (patients,): at any time
    codes: Ints
    instants: Floats  # seconds that pass evenly, where the zone is known
    clock: Floats
    glucose: Floats

    def by_patient(self) -> Iterator[tuple[int, slice]]:
        edges = np.searchsorted(self.codes, np.arange(len(self.ids) + 1))
        for patient in np.flatnonzero(np.diff(edges)).tolist():
            yield patient, slice(edges[patient], edges[patient + 1])


def select(readings: Any, start: Any, window: Window) -> Selection:
    table = as_table(readings, "readings")
    id, time, glucose = _column_names(table)
    owners = id_values(table, id)
    codes, found = pd.factorize(owners)
    if codes.min() < 0:
        raise ValueError(f"Column {show(id)} is missing in some rows. Give every reading an id.")
    ids, starts, place = _patients(as_index(found).rename(id), start)
    instants, clock = _clocks(table, time, window)
    values = numbers(table[glucose], f"Column {show(glucose)}", owners)
    usable = np.isfinite(values) & np.isfinite(clock)
    if not usable.all():
        warn(Note.of("rows_not_worn", count=(~usable).sum(), ids=found[np.unique(codes[~usable])]))
    codes = place[codes]
    since = clock - starts[codes]
    rows = np.flatnonzero(usable & (since >= 0) & (since < window.days * DAY))
    rows = rows[np.lexsort((instants[rows], codes[rows]))]
    has_readings = np.isin(np.arange(len(ids)), place)
    return Selection(
        ids, starts, has_readings, codes[rows], instants[rows], clock[rows], values[rows]
    )


def _column_names(table: pd.DataFrame) -> tuple[Hashable, str, str]:
    """Those of `read_cgm`, or else the only ones that are named like them."""
    names = [name for name in table.columns if isinstance(name, str)]
    levels = [name for name in table.index.names if isinstance(name, str)]
    candidates = {
        "id": id_columns(pd.Index([*names, *levels]))[:1],
        "time": [name for name in names if names_time(name) and not name.endswith("_local")],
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
    return chosen[0], chosen[1], chosen[2]


def _patients(measured: pd.Index, start: Any) -> tuple[pd.Index, Floats, Ints]:
    """Everyone's id and start, and where those with readings stand among them."""
    if isinstance(start, dict):
        start = pd.Series(start)
    if not isinstance(start, pd.Series):
        if np.ndim(start):
            raise TypeError("start must be a Series of dates indexed by id, or one date for all.")
        start = pd.Series([start] * len(measured), measured)
    given = unique_ids(start.index, "The index of start")
    places = positions(measured, given, "start")
    numbered = start.index.name is None and start.index.equals(pd.RangeIndex(len(start)))
    if (places < 0).all() or (numbered and (places < 0).any()):
        raise ValueError(
            f"start is indexed by {some(given, 3)}, but the readings have the ids "
            f"{some(measured, 3)}. {spelled(_BY_ID)}."
        )
    ids = given.append(measured[places < 0]) if (places < 0).any() else given
    order = sort_order(ids)
    seconds = np.r_[_start_seconds(start), np.full(len(ids) - len(given), np.nan)]
    return ids[order].rename(measured.name), seconds[order], ids[order].get_indexer(measured)


def _start_seconds(start: pd.Series) -> Floats:
    if pd.api.types.infer_dtype(start) == "datetime" and start.dtype == object:
        start = start.map(lambda moment: moment.replace(tzinfo=None), na_action="ignore")
    dates = as_times(start.rename("start").reset_index(drop=True))
    if dates.dtype.kind != "M":
        raise ValueError(
            f"start must hold dates, not {some(start, 3)}. Use {spelled('pd.to_datetime')} on it."
        )
    return time_numbers(dates.dt.tz_localize(None))


def _clocks(table: pd.DataFrame, name: str, window: Window) -> tuple[Floats, Floats]:
    times = as_times(table[name])
    if times.dtype.kind != "M":
        raise ValueError(
            f"Column {show(name)} must hold dates and times. Use {spelled('pd.to_datetime')} on it."
        )
    instants = time_numbers(times)
    if len(instants) > 1 and not np.nansum(instants % DAY):
        raise ValueError(f"Column {show(name)} has dates without the time of day. Add the times.")
    if local_name(name) in table:
        return instants, time_numbers(table[local_name(name)])
    if times.dt.tz is None:
        return instants, instants
    if window.hours and str(times.dt.tz) == "UTC":
        warn(Note.of("times_in_utc", column=name))
    return instants, time_numbers(times.dt.tz_localize(None))
