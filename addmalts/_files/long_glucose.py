"""A column of glucose: finding its unit, and placing its tails."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats
from .._base.messages import counted, rows_named, show, some
from .._base.notes import Note
from .cells import MISSING, as_text, matches, quoted
from .columns import is_text
from .conversion import in_mg
from .glucose import (
    DEXCOM,
    MG,
    MMOL,
    MMOL_BELOW,
    SPELLINGS,
    UNIT,
    Limits,
    Sensed,
    at_limits,
    check_tails,
    parse_sensed,
    unit_in,
)
from .layout import Table
from .numbers import Notation
from .options import Options

_LEAST_MG, _MOST_MG = 20, 700
_PILE = 3  # times as many readings at a limit as at the next value
_MOST_ODD = 0.25


def unit_columns(cells: pd.DataFrame) -> list[str]:
    """The columns that mostly hold mg/dL or mmol/L."""
    return [
        name
        for name, values in cells.items()
        if is_text(values) and (units := matches(values, UNIT)).any()
        if units.sum() >= (~matches(values, MISSING)).sum() / 2
    ]


def unit_column_of(name: str, cells: pd.DataFrame) -> str | None:
    """The column of units that belongs to this one: named after it, or named after no other."""
    given = ~matches(as_text(cells[name]), MISSING)  # a row without a value may have any unit
    units = unit_columns(cells if given.all() else cells[given])
    for candidate in units:
        if name.lower() in candidate.lower():
            return candidate
    others = [other.lower() for other in cells if len(other) > 2 and other not in units]
    free = [unit for unit in units if not any(other in unit.lower() for other in others)]
    beside = [u for u in free if cells.columns.get_loc(u) == cells.columns.get_loc(name) + 1]
    return next(iter(beside or free), None)


def read_glucose(
    table: Table,
    name: str,
    units: str | None,
    owner: str | None,
    notation: Notation,
    options: Options,
    notes: list[Note],
) -> Floats:
    """A long table's column in mg/dL, or as it stands if nothing states its unit."""
    cells, sensed = table.cells[name], parse_glucose(table, name, units, notation, options.unit)
    check_sizes(sensed, cells, None if owner is None else table.cells[owner], notes)
    values = with_tails(sensed, cells, options.limits or usual_limits(sensed, cells), notes)
    if not (sensed.low | sensed.high).any():
        _note_clipping(values[~np.isnan(values)], name, options.limits or DEXCOM, notes)
    return values


def parse_glucose(
    table: Table, name: str, units: str | None, notation: Notation, unit: str | None
) -> Sensed:
    """The numbers, with the unit that the heading, the cells, `units` or `unit` gives."""
    column = table.cells[name]
    labels = [] if units is None else [as_text(table.cells[units])]
    if column.dtype.kind in "iuf":
        none = np.zeros(len(column), dtype=bool)
        sensed = Sensed(column.to_numpy(dtype=float, na_value=np.nan), none, none)
    elif matches(column, f".*\\d ?(?:{UNIT})").any():
        bare = column.str.replace(f"(?i)(\\d) ?(?:{UNIT})$", r"\1", regex=True)
        sensed, labels = parse_sensed(bare, name, notation), [*labels, column]
    else:
        sensed = parse_sensed(column, name, notation)
    headings = {unit_in(name), unit_in(table.units.get(name, "")), unit}
    numeric = ~np.isnan(sensed.values)
    mmol, mg = (numeric & _stated(unit, headings, labels) for unit in (MMOL, MG))
    if not (mmol | mg).any():
        return sensed
    _check_stated(column[mmol & mg], column[numeric & ~mmol & ~mg])
    return replace(sensed, mmol=mmol)


def usual_limits(sensed: Sensed, cells: pd.Series) -> Limits | None:
    """Low and High are Dexcom's words. Other devices write LO and HI, at various limits."""
    tails = sensed.low | sensed.high
    if not tails.any() or tails.all() or matches(cells[tails], "lo|hi").any():
        return None
    return None if (in_mg(sensed) < DEXCOM[0] - 1).any() else DEXCOM


def _note_clipping(values: Floats, name: str, limits: Limits, notes: list[Note]) -> None:
    counts = np.unique(values, return_counts=True)[1]
    if len(counts) < 3:
        return
    low, high = (int(tail.sum()) for tail in at_limits(values, limits))
    low, high = low * (low >= _PILE * counts[1]), high * (high >= _PILE * counts[-2])
    if low or high:
        notes.append(Note.of("piled_at_limits", column=name, count=low + high, low=low, high=high))


def with_tails(
    sensed: Sensed, cells: pd.Series, limits: Limits | None, notes: list[Note]
) -> Floats:
    """The readings with Low and High at the limits, which must then be known."""
    tails = sensed.low | sensed.high
    if not tails.any():
        return in_mg(sensed)
    low, high = int(sensed.low.sum()), int(sensed.high.sum())
    if limits is None:
        unit = "; for glucose in mmol/L, pass unit='mmol/L' too" if sensed.mmol is None else ""
        raise ValueError(
            f"Column {show(cells.name)} has {counted(low + high, 'reading')} beyond the sensor's "
            f"range ({low:,} Low, {high:,} High), first in row {cells.index[tails][0]}. They are "
            "the tails of the distribution. Pass the range as limits=, such as (40, 400) for "
            f"Dexcom or (40, 500) for Libre{unit}."
        )
    values = in_mg(sensed, limits)
    check_tails(values, sensed, limits, str(cells.name))
    kept = {"low": low, "high": high, "limits": "{:g} and {:g}".format(*limits)}
    notes.append(Note.of("beyond_range", column=cells.name, count=low + high, **kept))
    return values


def check_unclaimed_units(units: pd.Series, notes: list[Note]) -> None:
    """Only glucose can be converted, since the factor depends on the substance."""
    mmol, mg = (matches(units, SPELLINGS[unit]) for unit in (MMOL, MG))
    if mmol.any() and mg.any():
        raise ValueError(
            f"Column {show(units.name)} mixes mg/dL and mmol/L ({quoted(units[mmol].head(1))}). "
            "If the readings are glucose, name their column with glucose= to convert them. "
            "Otherwise split the file by unit."
        )
    if mmol.any():
        notes.append(Note.of("unclaimed_mmol", column=units.name))


def _stated(unit: str, headings: set[str | None], columns: list[pd.Series]) -> Bools | np.bool_:
    said = [matches(cells, f"(?:.*\\d ?)?(?:{SPELLINGS[unit]})") for cells in columns]
    return np.any(said, axis=0) | (unit in headings)


def _check_stated(both: pd.Series, neither: pd.Series) -> None:
    what = f"Column {show(both.name)}"
    if len(both):
        raise ValueError(
            f"{what} is said to be both mg/dL and mmol/L in {rows_named(both.index)}. Make its "
            "heading, the units in the table and unit= agree."
        )
    if len(neither):
        raise ValueError(
            f"{what} has mg/dL or mmol/L in some rows but not in {rows_named(neither.index)}. "
            "State the unit in every row."
        )


def check_sizes(
    sensed: Sensed, cells: pd.Series, owners: pd.Series | None, notes: list[Note]
) -> None:
    """Catch mmol/L that passes for mg/dL, and the reverse. Note what will be converted."""
    values, name = pd.Series(sensed.values, cells.index), cells.name
    mmol = np.zeros(len(values), dtype=bool) if sensed.mmol is None else sensed.mmol
    wrong = (values < MMOL_BELOW).where(~mmol, values > MMOL_BELOW)[values.notna()].astype(bool)
    groups = np.zeros(len(wrong)) if owners is None else pd.factorize(owners[wrong.index])[0]
    share = wrong.groupby(groups).transform("mean")
    impossible = np.where(mmol, values > MMOL_BELOW, (values < _LEAST_MG) | (values > _MOST_MG))
    if sensed.mmol is None and len(wrong) and wrong.mean() > 0.99 and share.min() > 0.5:
        notes.append(Note.of("unstated_mmol", column=name))
    elif len(odd := wrong.index[wrong & (share > _MOST_ODD)]):
        ids = "" if owners is None else f"ids {some(owners[odd].unique())}; "
        raise ValueError(
            f"Column {show(name)} seems to mix or mislabel mg/dL and mmol/L ({ids}"
            f"{values[odd[0]]:g} in row {odd[0]}). State each row's unit in a column of its own, "
            "or correct the heading."
        )
    elif len(odd := values.index[impossible]):
        notes.append(Note.of("impossible_glucose", column=name, example=values[odd[0]], rows=odd))
    if mmol.any():
        notes.append(Note.of("converted_mmol", count=(mmol & values.notna()).sum(), column=name))
