"""Telling the error codes of Nightscout and xDrip from true readings under 39 mg/dL."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats
from .._base.notes import Note
from .cells import as_text, quoted
from .clock import read_clock
from .columns import device_columns, person_column

_LAST_STATE = 12  # Dexcom's states, such as 10 for no signal, come as the values 0 to 12
_MARKER = 38  # xDrip's mark of an error; Nightscout calls every value up to it one
_STUCK = 6  # markers in a row, which no true glucose stays at
_REACH = 20 * 60  # seconds within which two readings are neighbours
_STEP = 25  # mg/dL that glucose may move between neighbours at such a level
_PROGRAMS = "nightscout|xdrip"


def without_error_codes(cells: pd.DataFrame, name: str, notes: list[Note]) -> pd.DataFrame:
    """Drop the codes in the column of glucose, if the table is from one of those programs."""
    if not (vendor := _program(cells, name)):
        return cells
    text = as_text(cells[name])
    values = pd.to_numeric(text.str.replace(",", "."), errors="coerce").astype(float).to_numpy()
    in_mmol = (values[values <= _LAST_STATE] % 1 > 0).any() or not (values > _MARKER).any()
    if in_mmol or not (values <= _MARKER).any():
        return cells
    errors = values <= _LAST_STATE
    seconds, id = _seconds(cells), person_column(cells)
    owners = np.zeros(len(cells)) if id is None else pd.factorize(cells[id])[0]
    rows = np.lexsort((values, seconds, owners))
    rows = rows[values[rows] > _LAST_STATE]
    joined = (np.diff(seconds[rows]) <= _REACH) & (np.diff(owners[rows]) == 0)
    errors[rows] = _out_of_line(values[rows], joined)
    if errors.any():
        codes = quoted(text[errors])
        notes.append(Note.of("error_codes", count=errors.sum(), vendor=vendor, cells=codes))
    return cells[~errors]


def _program(cells: pd.DataFrame, name: str) -> str | None:
    if re.search("sgv", name, re.I):
        return "Nightscout"
    devices = [str(d) for column in device_columns(cells.columns) for d in cells[column].unique()]
    return (
        "xDrip" if re.search(f"udt.?cgms|{_PROGRAMS}", " ".join([name, *devices]), re.I) else None
    )


def _seconds(cells: pd.DataFrame) -> Floats:
    """Without times that can be read, each row is the neighbour of the next."""
    with suppress(ValueError):
        if clock := read_clock(cells.apply(as_text), None, None, None, []):
            times = clock.local if clock.instants is None else clock.instants
            return (times - times.min()).dt.total_seconds().to_numpy()
    return np.arange(len(cells), dtype=float)


def _out_of_line(values: Floats, joined: Bools) -> Bools:
    """Which values up to the marker are no part of a true low.

    The values are in order of time, and `joined` says which are neighbours of the next. Glucose
    falls into a true low and climbs out of it, whereas a code replaces a reading at any level.
    """
    errors = np.zeros(len(values), dtype=bool)
    for run in _runs(values == _MARKER, joined):
        errors[run] = run.stop - run.start >= _STUCK
    steps = np.r_[np.nan, np.where(joined & ~errors[1:] & ~errors[:-1], np.diff(values), np.nan)]
    steps = np.abs(np.r_[steps, np.nan])
    for run in _runs((values <= _MARKER) & ~errors, joined):
        ends = steps[[run.start, run.stop]]
        gradual, sudden = (ends <= _STEP).any(), (ends > _STEP).any()
        varies = np.ptp(values[run]) > 0
        true_low = (gradual or not sudden) if varies else (gradual and not sudden)
        errors[run] = not true_low
    return errors


def _runs(chosen: Bools, joined: Bools) -> list[slice]:
    """The stretches of chosen values that are neighbours."""
    linked = chosen[1:] & chosen[:-1] & joined
    starts = np.flatnonzero(chosen & ~np.r_[False, linked])
    stops = np.flatnonzero(chosen & ~np.r_[linked, False]) + 1
    return [slice(start, stop) for start, stop in zip(starts, stops, strict=True)]
