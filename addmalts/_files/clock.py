"""The time of each reading in a table of one patient, found from what its columns hold."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._base.messages import rows_named, show, some
from .._base.notes import Note
from .cells import MISSING, as_text, matches, quoted, sample_of
from .columns import (
    date_and_clock,
    device_columns,
    joined_times,
    names_day,
    names_person,
    names_time,
)
from .dates import CLOCK, DATE, UNIX, from_serials, from_unix, local_clock, parse_dates, zones_of
from .numbers import NUMBER, Notation, parse_numbers
from .zones import ZONE, offsets_of

_LOCAL, _IN_UTC = "local|display", r"(?:(?<!o)utc|gmt|zulu)(?! ?[-+]\d)"
_OTHER_EVENT = "system|internal|factory|upload|export|creat|modif|updat|receiv|sync|(?<![a-z])end"
_DAY_NUMBER = r"[3-5]\d{4}"  # a spreadsheet's, from 1982 to 2064
_WIDEST_OFFSET = 14 * 60  # minutes


@dataclass(frozen=True, eq=False)
class Clock:
    """`instants` are in UTC, where the file gives them. They tell a traveller's hours apart."""

    local: pd.Series
    instants: pd.Series | None = None
    in_utc: bool = False  # whether the local clock is unknown, so that UTC stands for it


def read_clock(
    cells: pd.DataFrame,
    minutes_east: pd.Series | None,
    dayfirst: bool | None,
    zone: str | None,
    notes: list[Note],
) -> Clock | None:
    """None if no column holds times. The file's own offsets outrank `zone`."""
    stamps = _stamps(cells)
    if not stamps:
        return None
    text, *others = _likeliest(stamps, cells.columns)
    times = _parsed(text, dayfirst, notes)
    if not all(_parsed(other, dayfirst, []).equals(times) for other in others):
        names = [column.name for column in (text, *others)]
        raise ValueError(
            f"Any of {some(names)} may be the time of the readings. Remove the others."
        )
    if times.dt.tz is None:
        return Clock(times, _instants(times.rename(text.name), stamps, cells))
    offsets = local_clock(text, times) - times.dt.tz_localize(None)
    stated = _zone_offsets(cells, times) if minutes_east is None else _minutes(minutes_east)
    if stated is not None:
        offsets = offsets.where(offsets.fillna(pd.Timedelta(0)) != pd.Timedelta(0), stated)
    if (offsets.dropna() == pd.Timedelta(0)).all():
        return Clock(times.dt.tz_convert(zone or "UTC").dt.tz_localize(None), times, zone is None)
    known = offsets[times.sort_values().index].ffill().bfill()
    return Clock(times.dt.tz_localize(None) + known.reindex(times.index), times)


def _stamps(cells: pd.DataFrame) -> list[pd.Series]:
    """The columns that may hold the times, with a date and a time of day as one."""
    if cells.shape[1] == 1 and matches(cells.iloc[:1, 0], DATE).all():
        return [cells.iloc[:, 0]]
    for name in filter(names_day, cells.columns):
        if matches(cells[name], _DAY_NUMBER).all():
            cells = cells.assign(**{name: as_text(_from_numbers(cells[name]))})
    labels = [*filter(names_person, cells), *device_columns(cells.columns)]
    stamps = [text for name, text in cells.items() if name not in labels and _holds_times(text)]
    date, clock = date_and_clock(cells)
    if date is not None and clock is not None:
        stamps = [text for text in stamps if text.name != date]
        stamps.append(joined_times(cells[date], cells[clock]))
    elif clock is not None and not stamps:
        raise ValueError(
            f"Column {show(clock)} has times without dates. Add the dates, or use read_readings."
        )
    return stamps or [text for name, text in cells.items() if names_time(name)][:1]


def _holds_times(text: pd.Series) -> bool:
    sample = sample_of(text)
    return 2 * matches(sample, rf"{DATE}|{UNIX}|{_DAY_NUMBER}[.,]\d+").sum() > len(sample)


def _likeliest(stamps: list[pd.Series], written: pd.Index) -> list[pd.Series]:
    """Those that may be each reading's local time. Each test counts if some column passes it."""
    if len(stamps) == 1:
        return stamps
    finest = max(text.nunique() for text in stamps)
    tests: list[Callable[[pd.Series], bool]] = [
        lambda text: text.nunique() > finest / 2,
        lambda text: not _named(text, _OTHER_EVENT),
        _is_complete,
        lambda text: not _is_utc(text),
        lambda text: not matches(text, UNIX).all(),
        lambda text: _named(text, _LOCAL),
        lambda text: text.name in written,
    ]
    for passes in tests:
        if len(stamps) > 1:
            stamps = list(filter(passes, stamps)) or stamps
    return stamps


def _named(text: pd.Series, pattern: str) -> bool:
    return bool(re.search(pattern, str(text.name), re.I))


def _is_complete(text: pd.Series) -> bool:
    return bool(matches(text, f"{DATE}|{NUMBER}").all())


def _is_utc(text: pd.Series) -> bool:
    return _named(text, _IN_UTC) or bool(matches(text, rf"{UNIX}|.*\d ?(?:Z|UTC)").all())


def _parsed(text: pd.Series, dayfirst: bool | None, notes: list[Note]) -> pd.Series:
    """The times, in UTC if the cells or their heading name a zone."""
    name = str(text.name)
    times = _from_numbers(text) if matches(text.head(1), NUMBER).all() else None
    if times is None:
        times = parse_dates(_all_zoned_or_none(text), name, dayfirst, notes, among_others=True)
    if times.isna().any():
        raise ValueError(
            f"Column {show(name)} is empty for the reading in "
            f"{rows_named(times.index[times.isna()])}. Restore the time, or remove the row."
        )
    if len(times) > 2 and (times == times.dt.normalize()).all():
        raise ValueError(
            f"Column {show(name)} has dates without the time of day ({quoted(text.head(1))}). "
            "Add the times, or use the file as it was downloaded."
        )
    return times.dt.tz_localize("UTC") if times.dt.tz is None and _named(text, _IN_UTC) else times


def _from_numbers(text: pd.Series) -> pd.Series | None:
    if not matches(text, f"{NUMBER}|{MISSING}").all():
        return None
    if (times := from_unix(text)) is not None:
        return times
    return from_serials(parse_numbers(text, str(text.name), Notation(".", None)), text.index)


def _all_zoned_or_none(text: pd.Series) -> pd.Series:
    """Where only some times have an offset, the local clock is all that every row has."""
    # Cells of one length are all spelt alike.
    if np.ptp(text.str.len().to_numpy(int)) == 0 or not matches(zones_of(text), "").any():
        return text
    return text.str.replace(r"(:\d\d(?:\.\d+)?) ?[-+]\d\d:?\d\d$", r"\1", regex=True)


def _instants(local: pd.Series, stamps: list[pd.Series], cells: pd.DataFrame) -> pd.Series | None:
    """From a column of zones, or from a second column of times that is in UTC."""
    if (offsets := _zone_offsets(cells, local)) is not None and offsets.notna().all():
        return (local - offsets).dt.tz_localize("UTC")
    for text in stamps:
        if (
            text.name != local.name
            and _is_utc(text)
            and matches(text, rf"{UNIX}|\d{{4}}-.*{CLOCK}Z?").all()
        ):
            instants = _parsed(text, None, [])
            # The time of the same event differs from the clock by whole quarters of an hour.
            minutes = (local - instants.dt.tz_localize(None)).dt.total_seconds() / 60
            if ((minutes + 1) % 15 <= 2).all() and (minutes.abs() <= _WIDEST_OFFSET + 1).all():
                return instants
    return None


def _zone_offsets(cells: pd.DataFrame, times: pd.Series) -> pd.Series | None:
    for name, zones in cells.items():
        if re.search("zone|tz|offset", name, re.I) and matches(zones, ZONE).all():
            return offsets_of(zones, times)
    return None


def _minutes(cells: pd.Series) -> pd.Series:
    minutes = pd.Series(parse_numbers(cells, str(cells.name), Notation(".", None)), cells.index)
    if (odd := ~(minutes.abs() <= _WIDEST_OFFSET) & ~matches(cells, MISSING)).any():
        raise ValueError(
            f"Column {show(cells.name)} should hold the minutes from UTC, such as -300, but has "
            f"{quoted(cells[odd])}. Correct those cells."
        )
    return pd.to_timedelta(minutes, unit="min")
