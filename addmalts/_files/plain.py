"""A plain table of one patient: any long table with a column of times and one of glucose."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._base.messages import rows_named, show, some
from .._base.notes import Note
from . import columns, long_table
from .cells import Grid, as_text, matches
from .dates import CLOCK, parse_dates
from .exports import NoReadings
from .glucose import DEXCOM, MG, MMOL, Limits, at_limits, names_glucose, unit_in
from .layout import Table
from .long_glucose import MMOL_BELOW, unit_columns
from .options import Options

_SENSOR = r"cgm|sensor|historic|interstitial|\b(?:sgv?|egv)\b"
_METER = r"blood|plasma|\bbg\b"
_LOCAL, _IN_UTC = "local|display", "utc|gmt|zulu"
_OTHER_CLOCK = f"{_IN_UTC}|system|internal|upload|export|creat|modif|receiv|sync"
_LONGEST_INTERVAL = pd.Timedelta(minutes=65)
_EXPECTED = (
    "No vendor's header was found, and no plain table with a column of times and one of glucose",
    "Use the file as it was downloaded, or read_readings for any other table.",
)


@dataclass(frozen=True, eq=False)
class Plain:
    """As a `CgmFile`, but with times in UTC where the file has `offsets`."""

    rows: pd.DataFrame
    offsets: pd.Series | None
    unit: str
    limits: Limits
    empty: int


def read_plain(
    content: pd.DataFrame | dict[str, Grid], options: Options, notes: list[Note]
) -> Plain:
    said: list[Note] = []
    try:
        cells, options = long_table.untyped(content, None, None, options, said)
    except ValueError as error:
        raise NoReadings(_EXPECTED[0], f"{_EXPECTED[1]} {error}") from None
    if not any(map(names_glucose, cells.cells)):
        raise NoReadings(*_EXPECTED)
    unstated_mmol = _is_unstated_mmol(cells)
    table, _ = long_table.typed(
        cells, replace(options, unit=MMOL) if unstated_mmol else options, said
    )
    columns.check_one_patient(table)
    name = _glucose_column(table)
    glucose, empty = table[name].astype(float), table[name].isna()
    unit = MMOL if unstated_mmol else unit_in(f"{name} {cells.units.get(name, '')}") or MG
    notes += said
    times, offsets = _times(table[~empty])
    _check_spacing(times, table.columns)
    limits = options.limits or DEXCOM
    low, high = at_limits(glucose[~empty].to_numpy(), limits)
    rows = pd.DataFrame({"time": times, "glucose": glucose[~empty], "low": low, "high": high})
    device = columns.device_column(table.columns)
    rows["device"] = 0 if device is None else pd.factorize(table[device][~empty])[0]
    return Plain(rows, offsets, unit, limits, int(empty.sum()))


def _is_unstated_mmol(table: Table) -> bool:
    """No sensor's readings all lie that low in mg/dL."""
    names = [name for name in table.cells if names_glucose(name)]
    if unit_columns(table.cells) or any(unit_in(f"{n} {table.units.get(n, '')}") for n in names):
        return False
    cells = pd.concat([as_text(table.cells[name].astype(str)) for name in names])
    return bool(
        pd.to_numeric(cells.str.replace(",", "."), errors="coerce").astype(float).max() < MMOL_BELOW
    )


def _glucose_column(table: pd.DataFrame) -> str:
    """The sensor's, where there is also a meter's."""
    names = [
        n for n in table if names_glucose(n) and table[n].dtype.kind in "iuf" and table[n].count()
    ]
    if not names:
        raise NoReadings(*_EXPECTED)
    sensed = [name for name in names if re.search(_SENSOR, name.replace("_", " "), re.I)]
    names = (
        sensed or [n for n in names if not re.search(_METER, n.replace("_", " "), re.I)] or names
    )
    if len(names) > 1 and not all(
        np.allclose(table[n], table[names[0]], 0.02, equal_nan=True) for n in names
    ):
        raise ValueError(
            f"Any of {some(names)} may be the sensor's glucose. Remove the others, or use "
            "read_readings."
        )
    return str(names[0])


def _times(table: pd.DataFrame) -> tuple[pd.Series, pd.Series | None]:
    dated = [name for name in table if table[name].dtype.kind == "M" and table[name].count()]
    clocks = [
        name
        for name in table
        if matches(as_text(table[name].dropna().head(20).astype(str)), CLOCK).all()
        and table[name].count()
    ]
    if not dated:
        if clocks:
            raise ValueError(
                f"Column {show(clocks[0])} has times without dates. Add the dates, or use "
                "read_readings."
            )
        raise NoReadings(*_EXPECTED)
    name = _clock_column(table, dated)
    times = table[name]
    if len(times) > 2 and (times == times.dt.normalize()).all():
        if not clocks:
            raise ValueError(
                f"Column {show(name)} has dates without the time of day. Add the times."
            )
        times = times + _since_midnight(table[clocks[0]])
    if times.isna().any():
        raise ValueError(
            f"The time is empty for the reading in {rows_named(times.index[times.isna()])}. "
            "Restore it, or remove the row."
        )
    if times.dt.tz is None and re.search(_IN_UTC, name, re.I):
        times = times.dt.tz_localize("UTC")
    if (local := table.get(columns.local_name(name))) is None or times.dt.tz is None:
        return times.dt.as_unit("us"), None
    return times.dt.as_unit("us"), local - times.dt.tz_localize(None)


def _clock_column(table: pd.DataFrame, dated: list[str]) -> str:
    """Of several columns of times, the one that holds each reading's local time."""
    added = {columns.local_name(name) for name in dated if table[name].dt.tz is not None}
    names = [name for name in dated if name not in added]
    names = [name for name in names if not re.search(_OTHER_CLOCK, name, re.I)] or names
    names = [name for name in names if re.search(_LOCAL, name, re.I)] or names
    finest = max(table[name].nunique() for name in names)
    names = [name for name in names if table[name].nunique() > finest / 2]
    if not all(table[name].equals(table[names[0]]) for name in names):
        raise ValueError(
            f"Any of {some(names)} may be the time of the readings. Remove the others."
        )
    return names[0]


def _since_midnight(clock: pd.Series) -> pd.Series:
    return parse_dates("1970-01-01 " + as_text(clock), str(clock.name), None, []) - pd.Timestamp(0)


def _check_spacing(times: pd.Series, names: pd.Index) -> None:
    """A meter's log has the same columns as a sensor's."""
    steps = times.drop_duplicates().sort_values().diff().dropna()
    manual = any(re.search("manual reading", name, re.I) for name in names)
    if manual or (len(steps) and steps.median() > _LONGEST_INTERVAL):
        raise NoReadings(
            "The values are entered by hand or lie hours apart, like fingersticks",
            "Leave the file out, or use read_readings.",
        )
