"""Recognising a vendor's export in a grid, and the rows in it that hold sensor readings."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._base.arrays import Bools
from .._base.messages import rows_named, show
from .._base.notes import Note
from .cells import MISSING, Grid, grid_of, is_filled, joined, matches, quoted
from .dates import DATE, UNIX
from .delimited import plain_name
from .glucose import HIGH, LOW, MG_PER_MMOL, MMOL, Limits, unit_in
from .layout import check_decimal_commas, rows_below, without_footer
from .vendors import CLARITY, VENDORS, Vendor

_USUAL_WIDTH = 12
_HEAD_ROWS = 50
# What the columns hold in Nightscout's text files, which have no header.
_UNNAMED = {
    "dateString": f"{DATE}|",
    "date": UNIX,
    "sgv": rf"\d{{1,3}}(?:[.,]\d+)?|{MISSING}",
    "direction": rf"[a-z _]*|{MISSING}",
    "device": ".*",
}


@dataclass(frozen=True)
class Export:
    """Where an export has its header row, and the column of each role. See `Vendor`."""

    vendor: Vendor
    header: int
    columns: dict[str, int]

    def name(self, grid: Grid, role: str) -> str:
        return str(grid.cells.loc[self.header, self.columns[role]])

    def roles(self, grid: Grid) -> dict[str, str]:
        return {role: plain_name(self.name(grid, role)) for role in self.columns}


def with_names(grid: Grid) -> Grid:
    """Nightscout's entries under the names that it leaves out. Any other grid stays as it is."""
    head = grid.cells.head(_HEAD_ROWS)
    held = zip(head, _UNNAMED.values(), strict=False)
    if head.shape[1] < 3 or not matches(head[1].head(1), UNIX).all():
        return grid
    if not all(matches(head[j], pattern).mean() > 0.5 for j, pattern in held):
        return grid
    unknown = [""] * head.shape[1]
    names = grid_of([[*_UNNAMED, *unknown][: head.shape[1]]], grid.separator, first_row=0)
    return joined([names, grid])


def find_export(grid: Grid, *, needs_unit: bool = True) -> Export | None:
    """The vendor's header, if one of the first rows is that."""
    head = grid.cells.head(_HEAD_ROWS)
    for row, cells in zip(head.index, head.to_numpy(), strict=True):
        names = [re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])|[\s_]+", " ", cell) for cell in cells]
        places = (
            (vendor, _by_place(names, vendor) | _by_name(names, vendor, needs_unit))
            for vendor in VENDORS
        )
        fitting = [Export(vendor, row, columns) for vendor, columns in places if columns]
        if len(fitting) > 1:
            fitting.sort(key=lambda export: not _has_readings(grid, export))
        if fitting:
            return fitting[0]
    return None


def _by_name(names: list[str], vendor: Vendor, needs_unit: bool) -> dict[str, int]:
    if needs_unit and not (vendor.unit or "unit" in vendor.headings):
        stated = [name if unit_in(name) and "keto" not in name.lower() else "" for name in names]
    else:
        stated = names
    found = {}
    for role, pattern in vendor.headings.items():
        if (place := _place(stated if role == "glucose" else names, pattern)) is None:
            return {}
        found[role] = place
    optional = {role: _place(names, pattern) for role, pattern in vendor.optional.items()}
    return found | {role: place for role, place in optional.items() if place is not None}


def _place(names: list[str], pattern: str) -> int | None:
    """Of the first heading that fits; a bare "date" only where no fuller one does."""
    fitting = [
        j for j, name in enumerate(names) if re.fullmatch(pattern.replace(" ", " ?"), name, re.I)
    ]
    return min(fitting, key=lambda j: names[j].lower() == "date", default=None)


def _by_place(names: list[str], vendor: Vendor) -> dict[str, int]:
    if vendor.places is None or sum(map(bool, names)) < _USUAL_WIDTH:
        return {}
    time, kind, glucose = vendor.places
    if not (names[time] and unit_in(names[glucose])):
        return {}
    found = {"time": time, "kind": kind, "glucose": glucose}
    if vendor is CLARITY:
        beside = {"tail": kind + 1, "device": glucose - 1}
        return found | beside if "thh:mm:ss" in names[time].lower() else {}
    historic = re.search("h?istor|stori|verlauf", names[glucose], re.I)
    return found | {"device": time - 1} if historic and unit_in(names[glucose + 1]) else {}


def _has_readings(grid: Grid, export: Export) -> bool:
    body = grid.split(export.header)[1]
    return bool((_of_reading_kind(export, body) & is_filled(body[export.columns["glucose"]])).any())


def _of_reading_kind(export: Export, body: pd.DataFrame) -> Bools:
    if "kind" not in export.columns or export.vendor.reading is None:
        return np.ones(len(body), dtype=bool)
    kinds = body[export.columns["kind"]]
    untyped = ~is_filled(kinds) if "kind" in export.vendor.optional else False
    return matches(kinds, export.vendor.reading) | untyped


def sensor_rows(grid: Grid, export: Export, notes: list[Note]) -> tuple[pd.DataFrame, int]:
    """The rows that the sensor recorded by itself, and the number of all below the header.

    The vendor's codes for the tails become Low and High.
    """
    vendor, columns, glucose = export.vendor, export.columns, export.columns["glucose"]
    # Exports that come in sections repeat the header as a matter of course.
    body = rows_below(grid, export.header, [] if vendor.sparse else notes)
    if "kind" not in vendor.headings:
        body = without_footer(body, notes)
    reading = _of_reading_kind(export, body)
    _check_others(grid, export, body[~reading])
    rows = body[reading].copy()
    if "tail" in columns:
        rows[glucose] = _with_stated_tails(rows[glucose], rows[columns["tail"]])
    if vendor.sparse:
        _check_sections(grid, export, rows)
        rows = rows[~matches(rows[glucose], MISSING)]
    if "void" in columns and (void := matches(rows[columns["void"]], "true|yes|1")).any():
        notes.append(Note.of("excluded_readings", count=void.sum()))
        rows = rows[~void]
    if rows.empty:
        raise NoReadings(f"This {vendor.name} export has no sensor readings", "Leave it out.")
    _check_whole(grid, export, rows)
    if vendor.codes:
        rows[glucose] = _decoded(rows[glucose], vendor.codes, export.name(grid, "glucose"))
    return rows, len(body)


class NoReadings(ValueError):
    """The file holds no sensor readings, which need not stop a patient's other files."""

    def __str__(self) -> str:
        return "{}. {}".format(*self.args)

    @property
    def problem(self) -> str:
        """The first argument. The second is the remedy."""
        return str(self.args[0])


def _check_others(grid: Grid, export: Export, others: pd.DataFrame) -> None:
    """Refuse rows that may be readings after all, or that change the unit."""
    if others.empty:
        return
    vendor, (time, kind, glucose) = (
        export.vendor,
        (export.columns[role] for role in ("time", "kind", "glucose")),
    )
    measured = is_filled(others[glucose]) & matches(others[time], r".*\d.*")
    spoilt = matches(others[kind].str.normalize("NFKC"), f"(?s).*(?:{vendor.reading}).*")
    unknown = measured & (spoilt if vendor.other is None else ~matches(others[kind], vendor.other))
    if unknown.any():
        raise ValueError(
            f"Column {show(export.name(grid, 'kind'))} has a type that is not known as a reading "
            f"or as something else ({quoted(others[kind][unknown])}). Correct or remove those "
            f"rows, or export from {vendor.name} in English."
        )
    texts, unit = others[glucose].drop_duplicates(), unit_in(export.name(grid, "glucose"))
    if unit and len(changed := texts[[unit_in(text) not in (None, unit) for text in texts]]):
        raise ValueError(
            f"The unit changes from {unit} within the file ({quoted(changed)}). "
            "Split the file there."
        )


def _check_sections(grid: Grid, export: Export, rows: pd.DataFrame) -> None:
    """A section under another header may hold anything in the column of glucose."""
    headers = rows.index[(rows[export.columns["time"]] == export.name(grid, "time")).to_numpy(bool)]
    if len(headers):
        raise ValueError(
            f"The header returns in {rows_named(headers)} with other columns. Split the file there."
        )


def _with_stated_tails(glucose: pd.Series, remarks: pd.Series) -> pd.Series:
    if (filled := is_filled(glucose)).all():
        return glucose
    for word, pattern in (("Low", LOW), ("High", HIGH)):
        glucose = glucose.mask(~filled & matches(remarks, f"(?:.*sg_)?(?:{pattern})"), word)
    return glucose


def _decoded(glucose: pd.Series, codes: Limits, heading: str) -> pd.Series:
    values = pd.to_numeric(glucose.str.replace(",", "."), errors="coerce").astype(float)
    values *= MG_PER_MMOL if unit_in(heading) == MMOL else 1
    low, high = codes
    return glucose.mask(values <= low, "Low").mask(values.between(high, 1.01 * high), "High")


def _check_whole(grid: Grid, export: Export, rows: pd.DataFrame) -> None:
    """Refuse readings that were split at a decimal comma, or cut off with the file."""
    if grid.separator is None:
        return
    widths, after = grid.widths[rows.index].to_numpy(), export.columns["glucose"] + 1
    broken: Bools = (widths <= after) & (rows.index == grid.cells.index[-1])
    broken &= (widths[:-1] > after).all() & (widths[-1] < grid.widths[export.header])
    if grid.separator == "," and after in rows:
        too_wide = widths > grid.widths[export.header]
        check_decimal_commas(rows, after - 1, export.name(grid, "glucose"), too_wide)
        spilt = matches(rows[after], r"\d+")
        broken |= spilt & (widths > min(widths.min(), grid.widths[export.header]))
    if broken.any():
        raise ValueError(
            f"Some readings have too few or too many fields ({quoted(rows[after - 1][broken])}"
            "): the file is cut off, or a decimal comma is not quoted. Export it again."
        )
