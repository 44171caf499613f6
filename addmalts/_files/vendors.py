"""Recognising Dexcom Clarity and LibreView exports, and the rows that hold sensor readings."""

import re
from dataclasses import dataclass

import pandas as pd

from .._base.arrays import Bools
from .._base.messages import show
from .cells import Grid, is_filled, matches, quoted
from .glucose import DEXCOM, HIGH, LIBRE, LOW, Limits, unit_in


@dataclass(frozen=True)
class Vendor:
    """Patterns for a vendor's headings and row types.

    `places` are the usual positions of time, type and glucose, for headings in other languages.
    """

    name: str
    limits: Limits
    headings: tuple[str, str, str]
    places: tuple[int, int, int]
    reading: str
    other: str


@dataclass(frozen=True)
class Export:
    """Where an export has its header row and its three columns."""

    vendor: Vendor
    header: int
    time: int
    kind: int
    glucose: int


CLARITY = Vendor(
    "Dexcom Clarity",
    DEXCOM,
    (
        r".*thh:mm:ss\)|timestamp",
        "event type|ereignisart|tipo de evento|händelsetyp",
        "(?:glucose value|glukosewert|glukosvärde|(?:nivel|valor) de glucosa|valeur du glucose).*",
    ),
    (1, 2, 7),
    "egv|niveles estimados de glucosa",
    ".*(?:[ck]alibr|talonnage|alert|alarm|warn|varning|blood|fingerstick).*|bg",
)
LIBREVIEW = Vendor(
    "LibreView",
    LIBRE,
    (
        "(?:device|meter) timestamp|time|gerätezeitstempel|sello de tiempo del dispositivo"
        "|horodatage de l.appareil|tijdstempel apparaat|timestamp del dispositivo",
        "record type|aufzeichnungstyp|tipo de registro|type d.enregistrement|gegevenstype",
        "(?:histori|storico|glukosewert-verlauf).*",
    ),
    (2, 3, 4),
    r"0(?:[.,]0+)?",
    r"[1-9]\d*(?:[.,]0+)?",
)
_USUAL_WIDTH = 12


def find_export(grid: Grid) -> Export | None:
    """The vendor's header, if one of the first rows is that."""
    for row, *cells in grid.cells.head(50).itertuples():
        names = [re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])|[\s_]+", " ", cell) for cell in cells]
        for vendor in (CLARITY, LIBREVIEW):
            places = _by_name(names, vendor) or _by_place(names, vendor)
            if places:
                return Export(vendor, row, *places)
    return None


def sensor_rows(grid: Grid, export: Export, body: pd.DataFrame) -> pd.DataFrame:
    """The rows that the sensor recorded by itself, without alerts, calibrations or scans."""
    kinds, vendor = body[export.kind], export.vendor
    reading = matches(kinds, vendor.reading)
    measured = is_filled(body[export.glucose]) & matches(body[export.time], r".*\d.*")
    unknown = measured & ~reading & ~matches(kinds, vendor.other)
    if unknown.any():
        raise ValueError(
            f"Column {show(grid.cells.loc[export.header, export.kind])} has a type that is not "
            f"known as a reading or as something else ({quoted(kinds[unknown])}). Correct or "
            f"remove those rows, or export from {vendor.name} in English."
        )
    others = body[export.glucose][~reading].drop_duplicates()
    unit = unit_in(grid.cells.loc[export.header, export.glucose])
    if len(changed := others[[unit_in(text) not in (None, unit) for text in others]]):
        raise ValueError(
            f"The unit changes from {unit} within the file ({quoted(changed)}). "
            "Split the file there."
        )
    if not reading.any():
        raise ValueError(f"This {vendor.name} export has no sensor readings. Leave it out.")
    rows = body[reading].copy()
    _check_whole(grid, export, rows)
    if vendor is CLARITY and export.kind + 1 in rows:
        subtype = rows[export.kind + 1]
        unstated = ~is_filled(rows[export.glucose]) & matches(subtype, f"{LOW}|{HIGH}")
        rows[export.glucose] = rows[export.glucose].mask(unstated, subtype)
    return rows


def _by_name(names: list[str], vendor: Vendor) -> tuple[int, ...] | None:
    found = [
        [j for j, name in enumerate(names) if re.fullmatch(pattern, name, re.I)]
        for pattern in vendor.headings
    ]
    found[2] = [j for j in found[2] if unit_in(names[j]) and "keto" not in names[j].lower()]
    return tuple(places[0] for places in found) if all(found) else None


def _by_place(names: list[str], vendor: Vendor) -> tuple[int, ...] | None:
    time, _, glucose = vendor.places
    if sum(map(bool, names)) < _USUAL_WIDTH or not (names[time] and unit_in(names[glucose])):
        return None
    if vendor is CLARITY:
        return vendor.places if "thh:mm:ss" in names[time].lower() else None
    historic = re.search("h?istor|stori|verlauf", names[glucose], re.I)
    return vendor.places if historic and unit_in(names[glucose + 1]) else None


def _check_whole(grid: Grid, export: Export, rows: pd.DataFrame) -> None:
    """Refuse readings that were split at a decimal comma, or cut off with the file."""
    if grid.separator is None:
        return
    widths, after = grid.widths[rows.index].to_numpy(), export.glucose + 1
    broken: Bools = (widths <= after) & (rows.index == grid.cells.index[-1])
    broken &= (widths[:-1] > after).all() & (widths[-1] < grid.widths[export.header])
    if grid.separator == "," and after in rows:
        spilt = matches(rows[after], r"\d+")
        broken |= spilt & (widths > min(widths.min(), grid.widths[export.header]))
    if broken.any():
        raise ValueError(
            f"Some readings have too few or too many fields ({quoted(rows[export.glucose][broken])}"
            "): the file is cut off, or a decimal comma is not quoted. Export it again."
        )
