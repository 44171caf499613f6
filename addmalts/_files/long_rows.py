"""The rows of a typed long table that are no further reading: repeats, copies and gaps."""

from contextlib import suppress

import numpy as np
import pandas as pd

from .._base.arrays import Ints
from .._base.messages import show
from .._base.notes import Note
from .cells import as_text, matches, quoted
from .columns import (
    date_and_clock,
    device_columns,
    id_columns,
    is_counter,
    joined_times,
    names_day,
    names_time,
)
from .dates import CLOCK, parse_dates
from .devices import overlap_of, sources_of
from .glucose import HIGH, LOW, names_glucose
from .numbers import NUMBER
from .repeats import at_night, contested, repeated, row_codes

# If more rows than this share a time with a different row, times do not identify readings.
_COARSE = 0.2
_COPIED, _SEVERAL = 0.7, 3  # the share of overlapping readings that agree, and enough to mention
_ELAPSED = r"(?:2[5-9]|[3-9]\d|\d{3,}):\d\d(?::\d\d)?"  # hours that no day has


def without_repeats(table: pd.DataFrame, id: str | None, notes: list[Note]) -> pd.DataFrame:
    """Count equal rows once, where a timestamp shows them to be one reading."""
    stamps = [name for name in table if name != id and _is_timestamp(table[name])]
    if not stamps or not any(_tells_day(table[name]) for name in table if name != id):
        return table
    data = table[[name for name in table if name == id or not is_counter(table[name])]]
    rows = row_codes(data)
    # The finest of several is the time of the reading.
    times = table[max(stamps, key=lambda name: table[name].nunique())]
    labels = [
        n
        for n in data
        if n in (id, *stamps) or data[n].dtype.kind not in "iuf" or _tells_day(data[n])
    ]
    moments, units = row_codes(data[labels]), row_codes(table[[] if id is None else [id]])
    _note_shared_times(table, rows, moments, times, notes)
    if rows.max() + 1 == len(rows):
        return table
    copies = repeated(rows, moments, units, times) & times.notna().to_numpy()
    if not copies.any():
        return table
    found = table.index[copies]
    clock_change = at_night(times) & (np.bincount(moments)[moments] == 2)
    if (contested(rows, moments) & ~clock_change).mean() > _COARSE:
        notes.append(Note.of("kept_repeats", rows=found, column=times.name))
        return table
    notes.append(Note.of("repeated_rows", rows=found))
    return table[~copies]


def _tells_day(values: pd.Series) -> bool:
    """Without such a column, the time of day returns with every day."""
    if values.dtype.kind in "mM" or names_day(str(values.name)):
        return True
    if values.dtype.kind in "iuf":
        return names_time(str(values.name))
    words = as_text(values.dropna().head(20).astype(str))
    if len(words) and matches(words, f"{CLOCK}|{_ELAPSED}").all():
        return bool(matches(as_text(values), _ELAPSED).any())
    return bool(matches(words, f".+[ T]{CLOCK}.*").any())


def _note_shared_times(
    table: pd.DataFrame, rows: Ints, moments: Ints, times: pd.Series, notes: list[Note]
) -> None:
    if moments.max() == rows.max():
        return
    shared = contested(rows, moments) & times.notna().to_numpy()
    if shared.any() and shared.mean() <= _COARSE:
        notes.append(Note.of("shared_times", rows=table.index[shared]))


def without_second_devices(
    table: pd.DataFrame, id: str | None, glucose: list[str], device: str | None, notes: list[Note]
) -> pd.DataFrame:
    """Drop a second device's copies of a sensor's glucose. Two sensors may be a study's design."""
    sources = pd.Series(sources_of(table.drop(columns=id or []), device), table.index)
    if len(glucose) != 1 or sources.nunique() < 2 or (times := _times(table)) is None:
        return table
    given = table[times.notna() & table[glucose[0]].notna()]
    copies, rivals = pd.Series(False, table.index), []
    for owner, rows in [(None, given)] if id is None else given.groupby(id, observed=True):
        values = rows[glucose[0]].to_numpy(float)
        found = overlap_of(times[rows.index], values, sources[rows.index].to_numpy())
        if found.same.sum() >= _COPIED * found.copies.sum():
            copies[rows.index] = found.copies
        elif found.copies.sum() >= _SEVERAL:
            rivals.append(owner)
    names = [device] if device else device_columns(table.columns.drop(id or []))
    column = max(names, key=lambda name: given[name].nunique())
    if rivals:
        notes.append(Note.of("rival_devices", column=column, ids=None if id is None else rivals))
    if copies.any():
        notes.append(Note.of("device_copies", rows=table.index[copies], column=column))
    return table[~copies]


def _times(table: pd.DataFrame) -> pd.Series | None:
    """The finest column of timestamps, or else a date and a time of day."""
    stamps = [v for _, v in table.items() if v.dtype.kind == "M" and _is_timestamp(v)]
    if stamps:
        return max(stamps, key=lambda times: (times.nunique(), times.dt.tz is not None))
    date, clock = date_and_clock(table)
    if date is not None and clock is not None:
        with suppress(ValueError):
            return parse_dates(joined_times(table[date], table[clock]), clock, None, [])
    return None


def without_gaps(table: pd.DataFrame, id: str | None, notes: list[Note]) -> pd.DataFrame:
    """Drop the rows without a reading, if just one column can be the readings."""
    numeric = [
        name
        for name, values in table.items()
        if values.dtype.kind in "iuf" and name != id and not names_time(name)
        if not is_counter(values)
    ]
    if id is None or not table[numeric].isna().to_numpy().any():
        return table
    if len(numeric) > 1:
        spread = table.groupby(id, observed=True)[numeric].nunique().max()
        numeric = [name for name in numeric if spread[name] > 1]
    if len(numeric) != 1 or _may_be_incidental(table, numeric[0], id):
        return table
    return without_empty(table, numeric[0], id, notes)


def without_empty(
    table: pd.DataFrame, column: str, id: str | None, notes: list[Note]
) -> pd.DataFrame:
    """Drop the rows that have no value in the column of readings."""
    gaps = table[column].isna()
    if gaps.all() or not gaps.any():
        return table
    for name, values in table[gaps].drop(columns=id or []).items():
        words = as_text(values.astype(str))
        if (tails := matches(words, f"{LOW}|{HIGH}")).any():
            raise ValueError(
                f"Column {show(column)} is empty where column {show(name)} says Low or High "
                f"({quoted(words[tails])}). If those are readings beyond the sensor's range, put "
                "the word in place of the reading; otherwise remove the rows."
            )
    owners = pd.Series(0, table.index) if id is None else table[id]
    lost = owners[gaps & ~owners.isin(owners[~gaps])].drop_duplicates().tolist() or None
    notes.append(Note.of("empty_readings", rows=table.index[gaps], column=column, lost=lost))
    return table[~gaps]


def _may_be_incidental(table: pd.DataFrame, name: str, id: str) -> bool:
    """Whether the readings may be in another column: one guessed to be the id, or one of text."""
    if names_glucose(name) and not any(names_glucose(other) for other in table if other != name):
        return False
    gaps = table[name].isna()
    for other, values in table[gaps].items():
        words = as_text(values.dropna().head(200).astype(str))
        numbers = len(words) > 0 and matches(words, NUMBER).mean() > 0.5
        if other == id:  # an id stays the same over many rows, and readings do not
            changes = (table[id] != table[id].shift()).mean()
            if numbers and id not in id_columns(table.columns) and changes > 0.5:
                return True
        elif numbers and not (names_time(other) or is_counter(table[other])):
            varies = table.groupby(id, observed=True)[other].nunique() > 1
            if varies.any():
                return True
    return False


def _is_timestamp(values: pd.Series) -> bool:
    """A date alone is none: a day holds many readings."""
    if values.dtype.kind == "M":
        return bool((values.dropna() != values.dropna().dt.normalize()).any())
    if values.dtype.kind in "iufm":
        return names_time(str(values.name)) and str(values.name).lower() != "date"
    sample = as_text(values.dropna().head(20).astype(str))
    return len(sample) > 0 and bool(matches(sample, f"(?:.*[ T])?\\d*{CLOCK}(?: \\w+)?").all())
