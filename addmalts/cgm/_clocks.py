"""The readings' times and the windows' dates, on one clock: the patient's local one."""

import zoneinfo
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints, row_blocks
from .._base.messages import show, some
from .._base.notes import Note, warn
from .._files.columns import local_name
from .._files.dates import check_dayfirst
from .._readings.columns import id_values
from .._readings.roles import Columns
from .._readings.times import (
    DAY,
    as_times,
    day_columns,
    has_zone,
    local_times,
    seconds_of,
    tells_no_day,
    time_numbers,
)
from .._readings.timing import Timing


@dataclass(frozen=True)
class Reading:
    """What the user states of how times are to be read."""

    dayfirst: bool | None
    zone: str | None

    def __post_init__(self) -> None:
        check_dayfirst(self.dayfirst)
        if self.zone is not None and str(self.zone) not in zoneinfo.available_timezones():
            raise ValueError(
                f"timezone={show(self.zone)} is not a known zone. Name one such as "
                "'America/Chicago'."
            )

    def local(self, instants: Floats) -> Floats:
        utc = pd.Series(pd.to_datetime(instants, unit="s", utc=True))
        return time_numbers(utc.dt.tz_convert(self.zone).dt.tz_localize(None))


@dataclass(frozen=True, eq=False)
class Moments:
    """In seconds since 1970, or since the start if they are `elapsed`."""

    instants: Floats  # in UTC where they are `zoned`, and else as the clock
    clock: Floats
    zoned: Bools
    elapsed: bool = False
    named_zone: bool = False  # such as Europe/London, whose clock may be that of UTC

    @property
    def only_utc(self) -> bool:
        if self.named_zone or not self.zoned.any():
            return False
        return bool(np.all((self.instants == self.clock) | ~np.isfinite(self.clock)))


def _moments(cells: pd.Series, times: pd.Series) -> Moments:
    """`times` are those of the `cells`."""
    instants = seconds_of(times)
    if times.dtype.kind in "iuf":
        if (np.isnan(instants) & np.isfinite(time_numbers(times))).any():
            raise ValueError(
                f"{show(cells.name)} must hold dates, Unix times or elapsed times such as '37:05', "
                f"but has the numbers {some(cells.dropna().head(3))}. Give them a unit, by making "
                "them dates or durations."
            )
        return Moments(instants, instants, np.isfinite(instants))
    if times.dtype.kind == "m" or times.dt.tz is None:
        return Moments(instants, instants, np.zeros(len(times), bool), times.dtype.kind == "m")
    clock, zoned = time_numbers(local_times(cells, times)), np.isfinite(instants)
    if pd.api.types.infer_dtype(cells) in ("datetime", "date"):
        zoned = has_zone(cells)
    return Moments(instants, clock, zoned, named_zone=str(times.dt.tz) != "UTC")


def day_of(table: pd.DataFrame, time: str) -> Hashable:
    """The column of dates or of the days' numbers, if the times need one."""
    times = table[time]
    if times.dtype.kind != "m" and not tells_no_day(times):
        return None
    days = [name for name in day_columns(table.columns) if name != time]
    if not days or _passes_a_day(times):
        return None
    exact = [name for name in days if str(name).lower() == "date"] or days
    if len(exact) > 1:
        raise ValueError(
            f"Column {show(time)} holds times of day, and it is not clear which of {some(days)} "
            "holds their dates. Name that one 'date'."
        )
    return exact[0]


def _passes_a_day(times: pd.Series) -> bool:
    try:
        return bool(time_numbers(as_times(times.dropna(), None, [])).max() > DAY)
    except ValueError:  # such as 1:05 pm
        return False


def times_of_readings(
    table: pd.DataFrame, columns: Columns, reading: Reading, *, hours: bool
) -> Moments:
    """`hours` says whether the time of day matters."""
    name, cells, notes = columns.time, columns.times_of(table), list[Note]()
    times = as_times(cells, reading.dayfirst, notes)
    found = _moments(cells, times)
    if found.elapsed:
        timing = Timing.of(cells, times, found.instants, id_values(table, columns.id))
        timing.check(name, "Add a column 'date' with their dates.")
        if hours and columns.day is None:
            raise ValueError(f"Column {show(name)} holds elapsed times. Leave out hours.")
    elif len(table) > 1 and _all_at_midnight(found.clock):
        raise ValueError(f"Column {show(name)} has dates without the time of day. Add the times.")
    if local_name(name) in table:
        local = as_times(table[local_name(name)], reading.dayfirst, notes)
        found = replace(found, clock=time_numbers(local), zoned=np.ones(len(table), dtype=bool))
    elif found.only_utc and reading.zone:
        found = replace(found, clock=reading.local(found.instants), named_zone=True)
    elif found.only_utc and hours:
        notes.append(Note.of("times_in_utc", column=name))
    warn(*notes)
    return found


def _all_at_midnight(clock: Floats) -> bool:
    return not any(np.nansum(clock[rows] % DAY) for rows in row_blocks(len(clock), 1))


def on_clock_of(
    readings: Moments, codes: Ints, dates: pd.Series, patients: int, reading: Reading
) -> Floats:
    """Each patient's date, or NaN. `codes` and the index of `dates` number the patients."""
    given, clock = _dates(dates, readings.elapsed, reading), np.full(patients, np.nan)
    clock[dates.index] = given.clock
    zoned, instants = dates.index[given.zoned], given.instants[given.zoned]
    if len(zoned) == 0 or (given.only_utc and not (instants % DAY).any()):  # or dates called UTC
        return clock
    if readings.zoned.any():
        clock[zoned] = instants + _offsets(readings, codes, pd.Series(instants, zoned))
    elif reading.zone:
        clock[zoned] = reading.local(instants)
    elif given.only_utc:
        warn(Note.of("utc_on_local_clock", name=dates.name))
    return clock


def _dates(dates: pd.Series, elapsed: bool, reading: Reading) -> Moments:
    cells, notes = dates.reset_index(drop=True), list[Note]()
    try:
        times = as_times(cells, reading.dayfirst, notes)
    except ValueError as error:
        raise ValueError(f"{error} For a patient without a date, leave it empty.") from None
    if elapsed and times.dtype.kind in "iuf" and not times.any():
        times = pd.to_timedelta(times, "s")
    given = _moments(cells, times)
    if given.elapsed != elapsed:
        wanted = "durations, such as '24:00'" if elapsed else "dates"
        raise ValueError(
            f"{dates.name} must hold {wanted}, as the readings do, not {some(cells, 3)}."
        )
    warn(*notes)
    return given


def _offsets(readings: Moments, codes: Ints, instants: pd.Series) -> Floats:
    """How far the local clock is ahead of UTC, at each patient's reading nearest to an instant."""
    apart = pd.Series(np.abs(readings.instants - instants.reindex(codes).to_numpy())).dropna()
    nearest = apart.groupby(codes[apart.index]).idxmin()
    offsets = pd.Series((readings.clock - readings.instants)[nearest], nearest.index)
    return offsets.reindex(instants.index).fillna(0).to_numpy()
