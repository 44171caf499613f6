"""One CGM file as readings in mg/dL on the local clock."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.messages import rows_named, show, some
from .._base.notes import Note
from .cells import MISSING, Grid, matches, quoted, vouch_for
from .columns import check_one_patient, names_person
from .dates import ZONE, from_serials, local_clock, parse_dates
from .exports import Export, NoReadings, find_export, rows_of, sensor_rows
from .glucose import (
    MG,
    MG_PER_MMOL,
    MMOL,
    SPELLINGS,
    Limits,
    at_limits,
    check_tails,
    parse_sensed,
    unit_in,
)
from .numbers import NUMBER, Notation, parse_numbers
from .options import Options
from .plain import read_plain
from .source import load

_POSSIBLE = (18, 700)
_SINCE_1970 = {10: "s", 13: "ms"}  # the unit of a time, by its digits
_WIDEST_OFFSET = 14 * 60  # minutes


@dataclass(frozen=True, eq=False)
class CgmFile:
    """`rows` has time, glucose, low, high and device, in the file's order."""

    rows: pd.DataFrame
    vendor: str
    unit: str
    limits: Limits
    empty: int
    other_rows: int
    in_utc: bool = False  # whether the local clock is unknown


def read_file(
    path: Path, encoding: str | None, options: Options, zone: str | None, notes: list[Note]
) -> CgmFile:
    content = load(path, encoding, notes)
    sheets = {} if isinstance(content, pd.DataFrame) else content
    found = {name: export for name, grid in sheets.items() if (export := find_export(grid))}
    if (
        len(found) > 1 and "CGM" not in found
    ):  # Tidepool's workbook has a sheet for each kind of row
        raise ValueError(f"The sheets {some(found)} each hold an export. Save each as a file.")
    if found:
        name = "CGM" if "CGM" in found else next(iter(found))
        return _of_vendor(sheets[name], found[name], options, zone, notes)
    for grid in sheets.values():
        if export := find_export(grid, needs_unit=False):
            raise ValueError(
                f"This looks like an export of {export.vendor.name}, but no heading names glucose "
                "with its unit (mg/dL or mmol/L). Use the file as it was downloaded."
            )
    plain = read_plain(content, options, notes)
    times, in_utc = _on_local_clock(plain.rows["time"], plain.offsets, zone)
    return CgmFile(
        plain.rows.assign(time=times),
        "plain table",
        plain.unit,
        plain.limits,
        plain.empty,
        0,
        in_utc,
    )


def _of_vendor(
    grid: Grid, export: Export, options: Options, zone: str | None, notes: list[Note]
) -> CgmFile:
    body, vendor, columns = rows_of(grid, export, notes), export.vendor, export.columns
    rows = sensor_rows(grid, export, body, notes)
    headings = grid.cells.loc[export.header]
    people = [place for place, heading in headings.items() if names_person(heading)]
    check_one_patient(rows[people].set_axis(list(headings[people]), axis=1))
    vouch_for(rows[[columns["time"], columns["glucose"]]], grid.doubts, notes)
    name, limits = export.name(grid, "glucose"), options.limits or vendor.limits
    unit = _unit(export, name, rows)
    # No reading reaches 1,000, so a mark is always a decimal mark.
    cells = rows[columns["glucose"]].str.replace(",", ".")
    sensed = parse_sensed(cells, name, Notation(".", grid.separator))
    glucose = sensed.within(limits, unit == MMOL)
    if vendor.stored_factor and unit == MMOL:
        glucose = _as_measured(glucose, vendor.stored_factor)
    _check_possible(glucose, cells, name, unit)
    check_tails(glucose, sensed, limits, name)
    low, high = at_limits(glucose, limits) if vendor.clips else (False, False)
    table = pd.DataFrame(
        {"glucose": glucose, "low": sensed.low | low, "high": sensed.high | high}, rows.index
    )
    table["device"] = pd.factorize(rows[columns["device"]])[0] if "device" in columns else 0
    if (empty := np.isnan(glucose)).any():
        table, rows = table[~empty], rows[~empty]
    times, offsets = _times(grid, export, rows, options.dayfirst, notes)
    table["time"], in_utc = _on_local_clock(times, offsets, zone)
    others = len(body) - len(rows) - int(empty.sum())
    return CgmFile(table, vendor.name, unit, limits, int(empty.sum()), others, in_utc)


def _unit(export: Export, heading: str, rows: pd.DataFrame) -> str:
    if "unit" not in export.columns:
        return str(unit_in(heading) or export.vendor.unit)
    stated = rows[export.columns["unit"]]
    for unit in (MG, MMOL):
        if matches(stated, SPELLINGS[unit]).all():
            return unit
    raise ValueError(
        f"The readings are not all in mg/dL or all in mmol/L ({quoted(stated)}). Split the file by "
        "unit."
    )


def _as_measured(glucose: Floats, factor: float) -> Floats:
    """Undo the vendor's own conversion, after which a reading of 70 would fall below 70."""
    original = glucose / MG_PER_MMOL * factor
    return np.where(np.abs(original - original.round()) < 0.005, original.round(), glucose)


def _check_possible(glucose: Floats, cells: pd.Series, name: str, unit: str) -> None:
    if np.isnan(glucose).all():
        raise NoReadings(f"Column {show(name)} is empty in every reading", "Export the file again.")
    odd = ((glucose < _POSSIBLE[0]) | (glucose > _POSSIBLE[1])) & matches(cells, NUMBER)
    if odd.any():
        raise ValueError(
            f"Column {show(name)} has values that no sensor gives in {unit} "
            f"({quoted(cells[odd])}). Check that mg/dL and mmol/L are not mixed or mislabelled."
        )


def _times(
    grid: Grid, export: Export, rows: pd.DataFrame, dayfirst: bool | None, notes: list[Note]
) -> tuple[pd.Series, pd.Series | None]:
    """The times, in UTC if they name a zone, and then the local clock's offsets where known."""
    columns, name = export.columns, export.name(grid, "time")
    cells = rows[columns["time"]]
    for role in {"time", "date"} & columns.keys():
        if len(gaps := rows.index[matches(rows[columns[role]], MISSING)]):
            raise ValueError(
                f"Column {show(export.name(grid, role))} is empty for the reading in "
                f"{rows_named(gaps)}. Restore the time, or remove the row."
            )
    if "date" in columns:  # a spreadsheet gives a date the time 00:00:00
        cells = (
            rows[columns["date"]].str.replace(r"[ T]00:00(?::00)?$", "", regex=True) + " " + cells
        )
    times = _parsed(cells, name, dayfirst, notes)
    if len(times) > 2 and (times == times.dt.normalize()).all():
        raise ValueError(
            f"Column {show(name)} has dates without the time of day ({quoted(cells.head(1))}). "
            "Use the file as it was downloaded."
        )
    if times.dt.tz is None and export.name(grid, "time").lower() == "zulu time":
        times = times.dt.tz_localize("UTC")
    if times.dt.tz is None:
        return times, None
    offsets = local_clock(cells, times) - times.dt.tz_localize(None)
    if "offset" in columns:
        minutes = _minutes(rows[columns["offset"]], export.name(grid, "offset"))
        offsets = offsets.where(offsets != pd.Timedelta(0), pd.to_timedelta(minutes, unit="min"))
    return times, offsets


def _minutes(cells: pd.Series, name: str) -> pd.Series:
    minutes = pd.Series(parse_numbers(cells, name, Notation(".", None)), cells.index)
    if (odd := ~(minutes.abs() <= _WIDEST_OFFSET) & ~matches(cells, MISSING)).any():
        raise ValueError(
            f"Column {show(name)} should hold the minutes from UTC, such as -300, but has "
            f"{quoted(cells[odd])}. Correct those cells."
        )
    return minutes


def _parsed(cells: pd.Series, name: str, dayfirst: bool | None, notes: list[Note]) -> pd.Series:
    if matches(cells.head(1), NUMBER).all() and matches(cells, NUMBER).all():
        numbers = parse_numbers(cells, name, Notation(".", None))
        for digits, unit in _SINCE_1970.items():
            if matches(cells, rf"1\d{{{digits - 1}}}(?:\.\d*)?").all():
                moments = pd.to_datetime(
                    pd.Series(numbers.round(), cells.index), unit=unit, utc=True
                )
                return moments.dt.as_unit("us")
        if (times := from_serials(numbers, cells.index)) is not None:
            return times
    zoned = matches(cells, rf".*:\d\d(?:\.\d+)? ?(?:{ZONE})")
    if zoned.any() and not zoned.all():  # the clock is then all that every row has
        cells = cells.str.replace(rf"(:\d\d(?:\.\d+)?) ?(?:{ZONE})$", r"\1", regex=True)
    return parse_dates(cells, name, dayfirst, notes, among_others=True)


def _on_local_clock(
    times: pd.Series, offsets: pd.Series | None, zone: str | None
) -> tuple[pd.Series, bool]:
    """Also whether the times had to stay in UTC. The file's own offsets outrank `zone`."""
    if times.dt.tz is None:
        return times, False
    if str(times.dt.tz) != "UTC":
        return times.dt.tz_localize(None), False
    if offsets is None or (offsets.dropna() == pd.Timedelta(0)).all():
        return times.dt.tz_convert(zone or times.dt.tz).dt.tz_localize(None), zone is None
    known = offsets[times.sort_values().index].ffill().bfill()
    return times.dt.tz_localize(None) + known.reindex(times.index), False
