"""One CGM file as readings in mg/dL on the local clock."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from .._base.messages import show
from .._base.notes import Note
from . import long_glucose
from .cells import MISSING, matches, quoted
from .clock import Clock, read_clock
from .conversion import in_mg
from .devices import sources_of
from .error_codes import note_markers, without_error_codes
from .exports import NoReadings
from .glucose import GRAMS_BELOW, MG, MMOL, MMOL_BELOW, Limits, Sensed, at_limits
from .numbers import Notation
from .options import Options
from .sensor_table import NO_TABLE, SensorTable, find_sensor_table
from .source import load
from .vendors import PLAIN

_POSSIBLE = (18, 700)
_METER_INTERVAL = pd.Timedelta(minutes=65)  # some programs keep a reading an hour


@dataclass(frozen=True, eq=False)
class CgmFile:
    """`rows` has time, glucose, low, high and device, and `instant` if the file gives UTC."""

    rows: pd.DataFrame
    vendor: str
    unit: str
    limits: Limits
    empty: int
    other_rows: int
    in_utc: bool  # whether the local clock is unknown


def read_file(
    path: Path, encoding: str | None, options: Options, zone: str | None, notes: list[Note]
) -> CgmFile:
    found = find_sensor_table(load(path, encoding, notes), notes)
    vendor, name = found.vendor, found.roles["glucose"]
    cells = without_error_codes(found.table.cells, name, notes)
    if (empty := matches(cells[name], MISSING)).all():
        raise NoReadings(f"Column {show(name)} is empty in every reading", "Export the file again.")
    cells = cells[~empty] if empty.any() else cells
    clock = _clock(found, cells, options, zone, notes)
    sensed = _sensed(found, cells, notes)
    usual = long_glucose.usual_limits(sensed, cells[name]) if vendor is PLAIN else vendor.limits
    glucose = long_glucose.with_tails(sensed, cells[name], options.limits or usual, [])
    limits = options.limits or vendor.limits
    low, high = at_limits(glucose, limits) if vendor.clips else (False, False)
    rows = pd.DataFrame(
        {
            "time": clock.local.dt.as_unit("us"),
            "glucose": glucose,
            "low": sensed.low | low,
            "high": sensed.high | high,
            "device": sources_of(cells, found.roles.get("device")),
        }
    )
    if clock.instants is not None:
        rows["instant"] = clock.instants
    if vendor is PLAIN:
        note_markers(cells, name, notes)
        rows = _without_meters(rows, notes)
    unit = MMOL if sensed.mmol is not None and sensed.mmol.any() else MG
    others = found.rows - len(rows) - int(empty.sum())
    return CgmFile(rows, vendor.name, unit, limits, int(empty.sum()), others, clock.in_utc)


def _clock(
    found: SensorTable, cells: pd.DataFrame, options: Options, zone: str | None, notes: list[Note]
) -> Clock:
    roles = found.roles
    names = [roles[role] for role in ("date", "time", "instant") if role in roles]
    times = cells[list(dict.fromkeys(names))] if names else cells.drop(columns=roles["glucose"])
    minutes_east = cells[roles["offset"]] if "offset" in roles else None
    clock = read_clock(times, minutes_east, options.dayfirst, zone, notes)
    if clock is None and names:
        raise ValueError(
            f"Column {show(names[0])} does not hold times ({quoted(cells[names[0]])}). "
            "Write them as 2024-01-31 13:05:00."
        )
    if clock is None:
        raise NoReadings(NO_TABLE.format("times"), "Add the times, or use read_readings.")
    return clock


def _sensed(found: SensorTable, cells: pd.DataFrame, notes: list[Note]) -> Sensed:
    """The numbers with their unit. Those of a vendor must be possible."""
    name = found.roles["glucose"]
    # No reading reaches 1,000, so a mark is always a decimal mark.
    table = replace(found.table, cells=cells.assign(**{name: cells[name].str.replace(",", ".")}))
    if found.vendor is PLAIN:
        units = long_glucose.unit_column_of(name, cells)
    else:
        units = found.roles.get("unit")
    sensed = long_glucose.parse_glucose(table, name, units, Notation(".", None), None)
    if sensed.mmol is None:
        # No sensor's readings all lie that low in mg/dL.
        unstated = found.vendor is PLAIN and not (sensed.values >= MMOL_BELOW).any()
        if unstated and pd.Series(sensed.values).median() < GRAMS_BELOW:
            raise ValueError(
                f"Column {show(name)} is too low for mg/dL or mmol/L ({quoted(cells[name])}). "
                "If it is in g/L, multiply it by 100 and head it mg/dL."
            )
        sensed = replace(sensed, mmol=np.full(len(cells), unstated))
    if found.vendor is PLAIN:
        long_glucose.check_sizes(sensed, cells[name], None, notes)
    else:
        _check_possible(sensed, cells[name])
    return sensed


def _check_possible(sensed: Sensed, cells: pd.Series) -> None:
    glucose = in_mg(sensed)
    if (odd := (glucose < _POSSIBLE[0]) | (glucose > _POSSIBLE[1])).any():
        unit = MMOL if sensed.mmol is not None and sensed.mmol[odd][0] else MG
        raise ValueError(
            f"Column {show(cells.name)} has values that no sensor gives in {unit} "
            f"({quoted(cells[odd])}). Check that mg/dL and mmol/L are not mixed or mislabelled."
        )


def _without_meters(rows: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """A meter's log has the same columns as a sensor's, but its values lie hours apart."""
    distinct = rows[["device", "time"]].drop_duplicates().sort_values("time")
    times, devices = distinct["time"], distinct["device"]
    if times.drop_duplicates().diff().median() > _METER_INTERVAL:
        raise NoReadings(
            "The values lie hours apart, like fingersticks",
            "Leave the file out, or use read_readings.",
        )
    # A device with one value has no interval of its own, so that to the nearest value counts.
    nearest = pd.concat([times.diff(), -times.diff(-1)], axis=1).min(axis=1)
    usual = times.groupby(devices).diff().groupby(devices).median()
    meter = rows["device"].map(usual.fillna(nearest.groupby(devices).min()) > _METER_INTERVAL)
    if meter.all() or not meter.any():
        return rows
    notes.append(Note.of("other_rows", count=meter.sum(), sparse=rows.index[meter]))
    return rows[~meter]
