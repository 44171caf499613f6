"""A plain table of one patient: any long table with a column of times and one of glucose."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._base.messages import show, some
from . import columns, long_table
from .cells import Grid, as_text, matches, rows_named
from .dates import CLOCK, parse_dates
from .exports import NoReadings
from .glucose import DEXCOM, MG, MG_PER_MMOL, MMOL, Limits, at_limits, names_glucose, unit_in
from .long_glucose import MMOL_BELOW, NO_UNIT
from .options import Options

_SENSOR = r"cgm|sensor|historic|interstitial|\b(?:sgv?|egv)\b"
_METER = r"blood|plasma|\bbg\b"
_LONGEST_INTERVAL = pd.Timedelta(minutes=65)
_EXPECTED = (
    "No vendor's header was found, and no plain table with a column of times and one of glucose. "
    "Use the file as it was downloaded, or read_readings for any other table."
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
    content: pd.DataFrame | dict[str, Grid], options: Options, notes: list[str]
) -> Plain:
    said: list[str] = []
    try:
        cells, options = long_table.untyped(content, None, None, options, said)
    except ValueError as error:
        raise NoReadings(f"{_EXPECTED} {error}") from None
    if not any(map(names_glucose, cells.cells)):
        raise NoReadings(_EXPECTED)
    table, _ = long_table.typed(cells, options, said)
    _check_one_patient(table)
    name = _glucose_column(table)
    glucose, empty = table[name].astype(float), table[name].isna()
    unit = unit_in(f"{name} {cells.units.get(name, '')}") or MG
    notes += [note for note in said if NO_UNIT not in note]
    if glucose.max() < MMOL_BELOW:
        glucose, unit = (glucose * MG_PER_MMOL).round(9), MMOL
        notes.append(f"Column {show(name)} states no unit, and was converted from mmol/L.")
    times, offsets = _times(table[~empty])
    _check_spacing(times, table.columns)
    limits = options.limits or DEXCOM
    low, high = at_limits(glucose[~empty].to_numpy(), limits)
    rows = pd.DataFrame({"time": times, "glucose": glucose[~empty], "low": low, "high": high})
    device = columns.device_column(table.columns)
    rows["device"] = 0 if device is None else pd.factorize(table[device][~empty])[0]
    return Plain(rows, offsets, unit, limits, int(empty.sum()))


def _check_one_patient(table: pd.DataFrame) -> None:
    for name in filter(columns.names_person, table.columns):
        if 1 < table[name].nunique() < len(table) or (len(table) == 2 == table[name].nunique()):
            raise ValueError(
                f"Column {show(name)} holds several patients "
                f"({some(table[name].dropna().unique())}). Use read_readings for such a table."
            )


def _glucose_column(table: pd.DataFrame) -> str:
    """The sensor's, where there is also a meter's."""
    names = [
        n for n in table if names_glucose(n) and table[n].dtype.kind in "iuf" and table[n].count()
    ]
    if not names:
        raise NoReadings(_EXPECTED)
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
        raise NoReadings(_EXPECTED)
    name = max(dated, key=lambda name: table[name].nunique())  # the first of the finest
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
    if (local := table.get(columns.local_name(name))) is None or times.dt.tz is None:
        return times.dt.as_unit("us"), None
    return times.dt.as_unit("us"), local - times.dt.tz_localize(None)


def _since_midnight(clock: pd.Series) -> pd.Series:
    return parse_dates("1970-01-01 " + as_text(clock), str(clock.name), None, []) - pd.Timestamp(0)


def _check_spacing(times: pd.Series, names: pd.Index) -> None:
    """A meter's log has the same columns as a sensor's."""
    steps = times.drop_duplicates().sort_values().diff().dropna()
    manual = any(re.search("manual reading", name, re.I) for name in names)
    if manual or (len(steps) and steps.median() > _LONGEST_INTERVAL):
        raise NoReadings(
            "The values are entered by hand or lie hours apart, like fingersticks. Leave the file "
            "out, or use read_readings."
        )
