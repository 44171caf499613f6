"""The rows of a typed long table that are no further reading: repeats, gaps and meter values."""

import re

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Ints
from .._base.messages import show
from .._base.notes import Note
from .cells import as_text, matches, quoted
from .columns import device_column, id_columns, is_counter, is_text, names_person, names_time
from .dates import CLOCK
from .devices import overlap_of
from .glucose import HIGH, LOW, names_glucose
from .numbers import NUMBER
from .repeats import at_night, contested, repeated, row_codes

# If more rows than this share a time with a different row, times do not identify readings.
_COARSE = 0.2
_COPIED, _SEVERAL = 0.7, 12  # the share of overlapping readings that agree, and enough to mention
_DAY = "(?:study|visit)?[ _]?(?:day|date|tag|datum|d[ií]a|fecha|jour)"
_CGM_ROW = "cgm|egv|sgv?|cbg"
_SENSOR_ROW = f"{_CGM_ROW}|sensor.*|historic.*"
_METER_ROW = "cal|[ck]alibr.*|finger ?(?:stick|prick).*|smbg|mbg|bgm?|meter|strip"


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
    if values.dtype.kind in "mM" or re.fullmatch(_DAY, str(values.name), re.I):
        return True
    if values.dtype.kind in "iuf":
        return names_time(str(values.name))
    return bool(matches(as_text(values.dropna().head(20).astype(str)), f".+[ T]{CLOCK}.*").any())


def _note_shared_times(
    table: pd.DataFrame, rows: Ints, moments: Ints, times: pd.Series, notes: list[Note]
) -> None:
    if moments.max() == rows.max():
        return
    shared = contested(rows, moments) & times.notna().to_numpy()
    if shared.any() and shared.mean() <= _COARSE:
        notes.append(Note.of("shared_times", rows=table.index[shared]))


def without_second_devices(table: pd.DataFrame, id: str | None, notes: list[Note]) -> pd.DataFrame:
    """Drop a second device's copies of a sensor's glucose. Two sensors may be a study's design."""
    device, glucose = device_column(table.columns), _glucose_columns(table)
    stamps = [
        name for name in table if table[name].dtype.kind == "M" and _is_timestamp(table[name])
    ]
    if id is None or device in (None, id) or len(glucose) != 1 or not stamps:
        return table
    copies, rivals = pd.Series(False, table.index), []
    for owner, rows in table.dropna(subset=[stamps[0], *glucose]).groupby(id, observed=True):
        found = overlap_of(
            rows[stamps[0]], rows[glucose[0]].to_numpy(float), row_codes(rows[[device]])
        )
        if found.same.sum() >= _COPIED * found.copies.sum():
            copies[rows.index] = found.copies
        elif found.copies.sum() >= _SEVERAL:
            rivals.append(owner)
    if rivals:
        notes.append(Note.of("rival_devices", column=device, ids=rivals))
    if copies.any():
        notes.append(Note.of("device_copies", rows=table.index[copies], column=device))
    return table[~copies]


def _glucose_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table if names_glucose(name) and table[name].dtype.kind in "iuf"]


def without_meter_rows(cells: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Drop calibrations and fingersticks, where a column tells them from a sensor's readings."""
    sensed = _SENSOR_ROW if any(map(names_glucose, cells)) else _CGM_ROW
    for name, kinds in cells.items():
        if is_text(kinds) and re.search("type|source|kind|event|tipo", name, re.I):
            sensor, meter = matches(kinds, sensed), matches(kinds, _METER_ROW)
            if meter.any() and sensor.sum() > meter.sum() and _interleaved(cells, sensor, meter):
                marks = quoted(kinds[meter])
                notes.append(Note.of("other_rows", count=meter.sum(), column=name, cells=marks))
                return cells[~meter]
    return cells


def _interleaved(cells: pd.DataFrame, sensor: Bools, meter: Bools) -> bool:
    """Whether the same people have both kinds of row. Otherwise the kinds are a trial's arms."""
    people = [cells[name] for name in cells if names_person(name)]
    return not people or bool(people[0][meter].isin(people[0][sensor].unique()).any())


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
    if len(numeric) != 1:
        return table
    gaps = table[numeric[0]].isna()
    if gaps.all() or not gaps.any() or _may_be_incidental(table, numeric[0], id):
        return table
    for name, values in table[gaps].drop(columns=id).items():
        words = as_text(values.astype(str))
        if (tails := matches(words, f"{LOW}|{HIGH}")).any():
            raise ValueError(
                f"Column {show(numeric[0])} is empty where column {show(name)} says Low or High "
                f"({quoted(words[tails])}). If those are readings beyond the sensor's range, put "
                "the word in place of the reading; otherwise remove the rows."
            )
    owners = table[id][gaps].drop_duplicates()
    lost = owners[~owners.isin(table[id][~gaps])].tolist() or None
    notes.append(Note.of("empty_readings", rows=table.index[gaps], column=numeric[0], lost=lost))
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
    sample = values.dropna().head(20).astype(str)
    return len(sample) > 0 and bool(matches(as_text(sample), f"(?:.*[ T])?{CLOCK}(?: \\w+)?").all())
