"""The table of one patient's sensor readings within a file, whichever program wrote it."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._base.messages import some
from .._base.notes import Note
from .cells import MISSING, Grid, as_text, is_filled, matches, vouch_for
from .columns import check_one_patient, device_columns, is_measured, names_person
from .exports import Export, NoReadings, find_export, sensor_rows, with_names
from .glucose import names_glucose, names_value, unit_in
from .kinds import names_readings, sensor_rows_of
from .layout import Table, find_header, rows_below, table_of, without_subtotals
from .long_glucose import unit_columns
from .numbers import Notation, parse_numbers
from .options import Options
from .vendors import PLAIN, Vendor

_SENSOR = r"cgm|sensor|historic|interstitial|\b(?:sgv?|egv)\b"
_METER = r"blood|plasma|\bbg\b"
_SUBSTANCE = r"keto|la[ck]tat|chol|[hl]dl\b|trigl|creatinin|urea"
_NO_READING = (
    r"target|threshold|limit|delta|rate|change|scan|strip|[ck]alibr|meter|finger|capillar"
    r"|\b(?:[cm]bg|smbg|mean|average|sd)\b"
)
NO_TABLE = "No vendor's header was found, and no plain table with a column of {}"
_REMEDY = (
    "Use the file as it was downloaded, or give it a first row of names such as time,glucose. "
    "Use read_readings for any other table."
)


@dataclass(frozen=True, eq=False)
class SensorTable:
    """The rows that are marked as a sensor's, as text, with the heading of each known role."""

    table: Table
    vendor: Vendor
    roles: dict[str, str]
    rows: int  # below the header, of all kinds


def find_sensor_table(content: pd.DataFrame | dict[str, Grid], notes: list[Note]) -> SensorTable:
    if isinstance(content, pd.DataFrame):
        return _of_plain(Table(content.apply(as_text), {}, None), len(content), notes)
    sheets = {name: with_names(grid) for name, grid in content.items()}
    exports = {name: export for name, grid in sheets.items() if (export := find_export(grid))}
    names = list(exports) or [name for name, grid in sheets.items() if _mentions_glucose(grid)]
    if "CGM" in names:  # Tidepool's workbook has a sheet for each kind of row
        names = ["CGM"]
    if len(names) > 1:
        raise ValueError(f"The sheets {some(names)} each hold readings. Save each as a file.")
    name = (names or list(sheets))[0]
    if exports:
        return _of_vendor(sheets[name], exports[name], notes)
    return _of_plain(*_plain_table(sheets[name], notes), notes)


def _mentions_glucose(grid: Grid) -> bool:
    """Whether a heading may be that of glucose."""
    if (header := find_header(grid, [])) is None:
        return False
    return any(names_glucose(n) or names_value(n) or unit_in(n) for n in grid.cells.loc[header])


def _of_vendor(grid: Grid, export: Export, notes: list[Note]) -> SensorTable:
    rows, total = sensor_rows(grid, export, notes)
    roles, headings = export.roles(grid), grid.cells.loc[export.header]
    vouch_for(rows[[export.columns["time"], export.columns["glucose"]]], grid.doubts, notes)
    labels = [*filter(names_person, headings), *device_columns(headings)]
    places = {name: place for place, name in headings.items() if name in labels}
    places |= {roles[role]: place for role, place in export.columns.items()}
    cells = pd.DataFrame({name: rows[place] for name, place in places.items()})
    check_one_patient(cells)
    return SensorTable(Table(cells, {}, grid.separator), export.vendor, roles, total)


def _plain_table(grid: Grid, notes: list[Note]) -> tuple[Table, int]:
    """Also the number of rows below the header."""
    if export := find_export(grid, needs_unit=False):
        raise ValueError(
            f"This looks like an export of {export.vendor.name}, but no heading names glucose "
            "with its unit (mg/dL or mmol/L). Use the file as it was downloaded."
        )
    vouch_for(grid.cells, grid.doubts, notes)
    if (header := find_header(grid, notes)) is None:
        raise NoReadings(NO_TABLE.format("glucose under a row of names"), _REMEDY)
    body = rows_below(grid, header, notes)
    try:
        return table_of(grid, header, body, notes), len(body)
    except ValueError as error:
        if _mentions_glucose(grid):
            raise
        raise NoReadings(NO_TABLE.format("glucose"), f"{_REMEDY} {error}") from None


def _of_plain(table: Table, rows: int, notes: list[Note]) -> SensorTable:
    cells, name = table.cells, _glucose_column(table)
    for person in filter(names_person, table.cells):
        cells = without_subtotals(cells, person, notes)
    check_one_patient(cells)
    if any(re.search("manual reading", heading, re.I) for heading in cells):
        raise NoReadings("The values are a meter's", "Leave the file out, or use read_readings.")
    cells = sensor_rows_of(cells, name, Options(among_others=True), notes)
    cells = _without_entries(cells, name, notes)
    return SensorTable(replace(table, cells=cells), PLAIN, {"glucose": name}, rows)


def _glucose_column(table: Table) -> str:
    """By its name, by its unit, or by what other columns say of a column such as `value`."""
    cells = table.cells
    measured = [name for name in cells if is_measured(cells[name])]
    empty = [name for name in cells if matches(cells[name], MISSING).all()]
    names = [name for name in measured + empty if names_glucose(name)]
    names = _having(names, _SENSOR) or [name for name in names if name in measured]
    if not _having(names, _METER, wanted=False):
        stated = [name for name in measured if unit_in(f"{name} {table.units.get(name, '')}")]
        names = _having(stated, f"{_SUBSTANCE}|{_NO_READING}|{_METER}", wanted=False) or names
    if not names and (names_readings(cells) or _has_units_of_glucose(cells)):
        names = list(filter(names_value, measured))
    names = _having(names, _METER, wanted=False) or names
    if not (names := [name for name in names if name in measured]):
        raise NoReadings(NO_TABLE.format("glucose"), _REMEDY)
    if not all(_agree(cells[name], cells[names[0]]) for name in names[1:]):
        raise ValueError(
            f"Any of {some(names)} may be the sensor's glucose. Remove the others, or use "
            "read_readings."
        )
    # Of one reading in both units, mg/dL is the finer.
    return (_having(names, "mmol", wanted=False) or names)[0]


def _has_units_of_glucose(cells: pd.DataFrame) -> bool:
    other = any(matches(labels, f".*(?:{_SUBSTANCE}).*").all() for _, labels in cells.items())
    return bool(unit_columns(cells)) and not other


def _having(names: list[str], pattern: str, *, wanted: bool = True) -> list[str]:
    return [n for n in names if bool(re.search(pattern, n.replace("_", " "), re.I)) == wanted]


def _agree(first: pd.Series, second: pd.Series) -> bool:
    """Whether two columns hold the same readings, in the same unit or in the other."""
    one, other = (
        parse_numbers(cells.str.replace(",", "."), "", Notation(".", None))
        for cells in (first, second)
    )
    return any(np.allclose(one * k, other, 0.03, equal_nan=True) for k in (1, 18, 1 / 18))


def _without_entries(cells: pd.DataFrame, name: str, notes: list[Note]) -> pd.DataFrame:
    """Drop the rows that hold a meal, a dose or a fingerstick in place of a reading."""
    gaps = matches(cells[name], MISSING)
    if not gaps.any():
        return cells
    filled = is_filled(cells.drop(columns=name))
    occasional = filled[~gaps].mean(axis=0) < 0.5
    entries = gaps & filled[:, occasional].any(axis=1)
    if entries.any():
        notes.append(Note.of("other_rows", count=entries.sum(), empty=name))
    return cells[~entries]
