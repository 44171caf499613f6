"""The glucose column of a long table: finding its unit, and placing its tails."""

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats
from .._base.messages import counted, rows_named, show, some
from .._base.notes import Note
from .cells import MISSING, as_text, matches, quoted
from .columns import is_text
from .glucose import (
    DEXCOM,
    MG,
    MG_PER_MMOL,
    MMOL,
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

# Readings lie below this in mmol/L, and all but a few lie above it in mg/dL.
MMOL_BELOW = 34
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


def unit_column_of(name: str, cells: pd.DataFrame, units: list[str]) -> str | None:
    """The column of units that belongs to this one: named after it, or named after no other."""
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
    units: pd.Series | None,
    owners: pd.Series,
    notation: Notation,
    options: Options,
    notes: list[Note],
) -> Floats:
    """The column in mg/dL, or as it stands if nothing states its unit."""
    cells = as_text(table.cells[name])
    bare = cells.str.replace(f"(?i)(\\d) ?(?:{UNIT})$", r"\1", regex=True)
    if is_text(table.cells[name]) or table.cells[name].dtype.kind not in "iuf":
        sensed = parse_sensed(bare, name, notation)
    else:
        none = np.zeros(len(cells), dtype=bool)
        sensed = Sensed(table.cells[name].to_numpy(dtype=float, na_value=np.nan), none, none)
    headings = {unit_in(name), unit_in(table.units.get(name, "")), options.unit}
    mmol, mg = (
        _stated(unit, headings, [cells] if units is None else [cells, units]) for unit in (MMOL, MG)
    )
    numeric = ~np.isnan(sensed.values)
    stated = bool((mmol | mg).any())
    _check_stated(cells[numeric & mmol & mg], cells[numeric & ~mmol & ~mg], stated)
    values = np.where(mmol, sensed.values * MG_PER_MMOL, sensed.values)
    _check_sizes(pd.Series(sensed.values, cells.index, name=name), mmol, stated, owners, notes)
    if (mmol & numeric).any():
        notes.append(Note.of("converted_mmol", count=(mmol & numeric).sum(), column=name))
    # Low and High are Dexcom's words. Other devices write LO and HI, at various limits.
    dexcom = not matches(cells, "lo|hi").any() and not np.any(values[numeric] < DEXCOM[0] - 1)
    limits = options.limits or (DEXCOM if dexcom and numeric.any() else None)
    if not (sensed.low | sensed.high).any() and numeric.any():
        _note_clipping(values[numeric], name, options.limits or DEXCOM, notes)
    return with_tails(sensed, cells, limits, mmol, notes)


def _note_clipping(values: Floats, name: str, limits: Limits, notes: list[Note]) -> None:
    counts = np.unique(values, return_counts=True)[1]
    if len(counts) < 3:
        return
    low, high = (int(tail.sum()) for tail in at_limits(values, limits))
    low, high = low * (low >= _PILE * counts[1]), high * (high >= _PILE * counts[-2])
    if low or high:
        notes.append(Note.of("piled_at_limits", column=name, count=low + high, low=low, high=high))


def with_tails(
    sensed: Sensed, cells: pd.Series, limits: Limits | None, mmol: Bools | bool, notes: list[Note]
) -> Floats:
    """The readings with Low and High at the limits, which must then be known."""
    tails = sensed.low | sensed.high
    if not tails.any():
        return sensed.within((np.nan, np.nan), mmol)
    low, high = int(sensed.low.sum()), int(sensed.high.sum())
    if limits is None:
        raise ValueError(
            f"Column {show(cells.name)} has {counted(low + high, 'reading')} beyond the sensor's "
            f"range ({low:,} Low, {high:,} High), first in row {cells.index[tails][0]}. They are "
            "the tails of the distribution. Pass the range as limits=, such as (40, 400) for "
            "Dexcom or (40, 500) for Libre; for glucose in mmol/L, pass unit='mmol/L' too."
        )
    values = sensed.within(limits, mmol)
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


def _stated(unit: str, headings: set[str | None], columns: list[pd.Series]) -> Bools:
    said = [matches(cells, f"(?:.*\\d ?)?(?:{SPELLINGS[unit]})") for cells in columns]
    return np.any(said, axis=0) | (unit in headings)


def _check_stated(both: pd.Series, neither: pd.Series, some_stated: bool) -> None:
    what = f"Column {show(both.name)}"
    if len(both):
        raise ValueError(
            f"{what} is said to be both mg/dL and mmol/L in {rows_named(both.index)}. Make its "
            "heading, the units in the table and unit= agree."
        )
    if len(neither) and some_stated:
        raise ValueError(
            f"{what} has mg/dL or mmol/L in some rows but not in {rows_named(neither.index)}. "
            "State the unit in every row."
        )


def _check_sizes(
    values: pd.Series, mmol: Bools, stated: bool, owners: pd.Series, notes: list[Note]
) -> None:
    """Catch mmol/L that passes for mg/dL, and the reverse."""
    what = f"Column {show(values.name)}"
    wrong = (values < MMOL_BELOW).where(~mmol, values > MMOL_BELOW)[values.notna()]
    share = wrong.astype(float).groupby(pd.factorize(owners[wrong.index])[0]).transform("mean")
    if not stated and len(wrong) and wrong.mean() > 0.99 and share.min() > 0.5:
        notes.append(Note.of("unstated_mmol", column=values.name))
    elif len(odd := wrong.index[wrong.astype(bool) & (share > _MOST_ODD)]):
        raise ValueError(
            f"{what} seems to mix or mislabel mg/dL and mmol/L (ids {some(owners[odd].unique())}; "
            f"{values[odd[0]]:g} in row {odd[0]}). State each row's unit in a column of its own, "
            "or correct the heading."
        )
    elif len(
        odd := values.index[
            np.where(mmol, values > MMOL_BELOW, (values < _LEAST_MG) | (values > _MOST_MG))
        ]
    ):
        notes.append(
            Note.of("impossible_glucose", column=values.name, example=values[odd[0]], rows=odd)
        )
