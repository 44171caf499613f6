"""Telling the error codes of Nightscout and xDrip from true readings under 39 mg/dL."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats
from .._base.notes import Note
from .cells import as_text, matches, quoted
from .clock import read_clock
from .columns import device_columns, person_column
from .glucose import GRAMS_BELOW, MG_PER_MMOL, MMOL_BELOW

_LAST_STATE = 12  # Dexcom's states, such as 10 for no signal, come as the values 0 to 12
_MARKER = 38  # xDrip's mark of an error; Nightscout calls every value up to it one
_SEVERAL, _STUCK = 3, 12  # markers in a row; no true glucose stays at one value for the second
_REACH = 20  # minutes within which two readings are neighbours
_NOISE, _RATE = 10, 2  # mg/dL, and per minute: how far low glucose can move between neighbours
_PROGRAMS = "nightscout|xdrip"


def without_error_codes(cells: pd.DataFrame, name: str, notes: list[Note]) -> pd.DataFrame:
    """Drop the codes in the column of glucose, if the table is from one of those programs."""
    vendor = _program(cells, name)
    if vendor is None or not (errors := _errors(cells, name)).any():
        return cells
    codes = quoted(as_text(cells[name])[errors])
    notes.append(Note.of("error_codes", count=errors.sum(), vendor=vendor, cells=codes))
    return cells[~errors]


def note_markers(cells: pd.DataFrame, name: str, notes: list[Note]) -> None:
    """Any other table may have come from xDrip, but may be a sensor's that reads so low."""
    markers = matches(cells[name], rf"{_MARKER}(?:[.,]0+)?")
    if markers.any() and (markers := markers & _errors(cells, name)).any():
        notes.append(Note.of("possible_error_codes", rows=cells.index[markers]))


def _errors(cells: pd.DataFrame, name: str) -> Bools:
    text = as_text(cells[name])
    values = pd.to_numeric(text.str.replace(",", "."), errors="coerce").astype(float).to_numpy()
    if not (values > MMOL_BELOW).any() and pd.Series(values).median() >= GRAMS_BELOW:
        values = np.round(values * MG_PER_MMOL)
    other_unit = (values[values <= _LAST_STATE] % 1 > 0).any() or not (values > _MARKER).any()
    if other_unit or not (values <= _MARKER).any():
        return np.zeros(len(cells), dtype=bool)
    errors = values <= _LAST_STATE
    minutes, id = _minutes(cells), person_column(cells)
    owners = np.zeros(len(cells)) if id is None else pd.factorize(cells[id])[0]
    rows = np.lexsort((values, minutes, owners))
    rows = rows[values[rows] > _LAST_STATE]
    waits = np.where(np.diff(owners[rows]) == 0, np.diff(minutes[rows]), np.inf)
    errors[rows] = _out_of_line(values[rows], waits)
    return errors


def _program(cells: pd.DataFrame, name: str) -> str | None:
    if re.search("sgv", name, re.I):
        return "Nightscout"
    devices = [str(d) for column in device_columns(cells.columns) for d in cells[column].unique()]
    return (
        "xDrip" if re.search(f"udt.?cgms|{_PROGRAMS}", " ".join([name, *devices]), re.I) else None
    )


def _minutes(cells: pd.DataFrame) -> Floats:
    """Without times that can be read, the rows follow one another at the usual interval."""
    with suppress(ValueError):
        if clock := read_clock(cells.apply(as_text), None, None, None, []):
            times = clock.local if clock.instants is None else clock.instants
            return (times - times.min()).dt.total_seconds().to_numpy() / 60
    return 5.0 * np.arange(len(cells))


def _out_of_line(values: Floats, waits: Floats) -> Bools:
    """Which values up to the marker are no part of a true low.

    The values are in order of time, with the minutes that pass between them. Glucose falls into a
    true low and climbs out of it, whereas a code replaces a reading at any level.
    """
    joined, possible = waits <= _REACH, np.abs(np.diff(values)) <= _NOISE + _RATE * waits
    # Step i leads to value i, so those at the ends of a run are at its start and its stop.
    gradual, sudden = (np.pad(joined & steps, 1) for steps in (possible, ~possible))
    errors = np.zeros(len(values), dtype=bool)
    for start, stop in _runs(values == _MARKER, joined):
        errors[start:stop] = stop - start >= (_SEVERAL if sudden[[start, stop]].any() else _STUCK)
    for start, stop in _runs((values <= _MARKER) & ~errors, joined):
        reached, jumped = gradual[[start, stop]].any(), sudden[[start, stop]].any()
        varies = np.ptp(values[start:stop]) > 0
        errors[start:stop] = (jumped and not reached) if varies else (jumped or not reached)
    return errors


def _runs(chosen: Bools, joined: Bools) -> Iterator[tuple[int, int]]:
    """The start and stop of each stretch of chosen values that are neighbours."""
    linked = chosen[1:] & chosen[:-1] & joined
    starts = np.flatnonzero(chosen & ~np.r_[False, linked])
    stops = np.flatnonzero(chosen & ~np.r_[linked, False]) + 1
    return zip(starts, stops, strict=True)
