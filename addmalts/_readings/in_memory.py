"""Checking long tables of readings, and summarising them unit by unit."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._base.messages import counted, show, some
from .._base.notes import Note, warn
from .columns import as_times, check_one_name, column, id_values, numbers, time_numbers
from .curves import Curves
from .ids import as_index, check_one_type, sort_order
from .spill import Rows
from .summarise import assemble, parts_of

FEW_READINGS = 10
SHOWN = 5


@dataclass(frozen=True)
class Columns:
    """The names that the user gave."""

    id: Any
    value: Any
    weight: Any = None
    time: Any = None

    def __post_init__(self) -> None:
        for role, name in vars(self).items():
            check_one_name(name, role)
        if self.weight is not None and self.time is not None:
            raise ValueError(
                "weight and time both say how much each reading counts. Pass time for a series of "
                "readings, or weight for a histogram."
            )

    @property
    def roles(self) -> dict[Any, str]:
        """The role of each distinct name."""
        given = {self.weight: "weight", self.time: "time"}
        optional = {name: role for name, role in given.items() if name is not None}
        return {self.id: "id", self.value: "value"} | optional

    @property
    def readings(self) -> str:
        """How a message names what a gap is a gap in."""
        timed = "" if self.time is None else f" or its time {show(self.time)}"
        return f"Column {show(self.value)}{timed}"

    def of(self, table: pd.DataFrame) -> tuple[pd.Series | pd.Index, dict[str, pd.Series]]:
        """The ids, and by role the other columns, as the table holds them."""
        owners, cells = id_values(table, self.id), {"value": column(table, self.value, "value")}
        if self.weight is not None:
            cells["weight"] = column(table, self.weight, "weight")
        if self.time is not None:
            cells["time"] = pd.Series(id_values(table, self.time, "time"), copy=False)
        return owners, cells


@dataclass(frozen=True)
class Readings:
    """Clean long data: row i of the arrays belongs to ``ids[rows["code"][i]]``."""

    ids: pd.Index
    rows: Rows
    dated: bool = False


def clean_readings(table: pd.DataFrame, columns: Columns, missing: str) -> Readings:
    """Validate a long table, and number its units in the order of their ids."""
    id, (owners, cells) = columns.id, columns.of(table)
    check_one_type(owners, f"The id column {show(id)}")
    codes, found = pd.factorize(owners)
    if codes.min() < 0:
        nameless = np.flatnonzero(codes < 0)
        refuse_missing_ids(id, nameless, len(nameless))
    ids = as_index(found).rename(id)
    order = sort_order(ids)
    if not np.array_equal(order, np.arange(len(ids))):
        ids, codes = ids[order], np.argsort(order)[codes]
    rows = {
        "code": codes,
        "value": numbers(cells["value"], f"Column {show(columns.value)}", owners),
    }
    if "weight" in cells:
        rows["weight"] = numbers(cells["weight"], f"Column {show(columns.weight)}", owners)
        bad = np.bincount(codes[is_bad_weight(rows["weight"])], minlength=len(ids))
        check_weights(columns.weight, ids, bad)
    dated = False
    if "time" in cells:
        times = as_times(cells["time"])
        rows["time"], dated = time_numbers(times), times.dtype.kind in "mM"
    return without_gaps(Readings(ids, rows, dated), columns.readings, missing)


def is_finite(rows: Rows) -> Bools:
    """Which rows have a reading, and a time if times are given."""
    finite = np.isfinite(rows["value"])
    return finite & np.isfinite(rows["time"]) if "time" in rows else finite


def summarise(readings: Readings, levels: Floats) -> Curves:
    ids, rows, weights = readings.ids, readings.rows, readings.rows.get("weight")
    totals = np.bincount(rows["code"], weights, minlength=len(ids))
    counts = reading_counts(ids, totals, are_whole(weights))
    if weights is not None:
        rows = {name: array[weights > 0] for name, array in rows.items()}
    parts, places = parts_of(rows, levels), np.arange(len(ids))
    return assemble(parts, ids, places, counts, levels, dated=readings.dated)


def refuse_missing_ids(id: Any, first_rows: Ints, total: int) -> NoReturn:
    """`first_rows` holds the positions of at least the first `SHOWN` of the `total` rows."""
    more = f" and {total - SHOWN:,} more" if total > SHOWN else ""
    raise ValueError(
        f"The id column {show(id)} is missing in {counted(total, 'row')} (row positions "
        f"{some(first_rows[:SHOWN])}{more}). Give every reading an id, or remove those rows."
    )


def is_bad_weight(weights: Floats) -> Bools:
    """Which weights are missing, infinite or negative."""
    return ~(np.isfinite(weights) & (weights >= 0))


def check_weights(name: Any, ids: pd.Index, bad: Ints) -> None:
    """Refuse bad weights, given their number in each unit."""
    if bad.any():
        raise ValueError(
            f"Column {show(name)} has {counted(int(bad.sum()), 'weight')} missing, infinite or "
            f"negative (ids {some(ids[bad > 0])}). Correct or remove those rows."
        )


def without_gaps(readings: Readings, what: str, missing: str) -> Readings:
    """Refuse missing and infinite readings, or drop them with a warning."""
    good, codes, units = is_finite(readings.rows), readings.rows["code"], len(readings.ids)
    if good.all():
        return readings
    gaps, finite = (np.bincount(codes[kind], minlength=units) for kind in (~good, good))
    left = units_left(readings.ids, gaps, finite, what, missing)
    rows = {name: array[good] for name, array in readings.rows.items()}
    rows["code"] = (np.cumsum(left) - 1)[rows["code"]]
    return Readings(readings.ids[left], rows, readings.dated)


def units_left(ids: pd.Index, gaps: Ints, finite: Ints, what: str, missing: str) -> Bools:
    """Apply `missing` to each unit's number of gaps and of finite readings."""
    left = (finite > 0) | (gaps == 0)
    if not gaps.any():
        return left
    problem = (
        f"{what} has {counted(int(gaps.sum()), 'missing or infinite reading')} "
        f"(ids {some(ids[gaps > 0])})"
    )
    if not finite.any():
        raise ValueError(f"{problem} and no others. Check that it is the right column.")
    if missing == "raise":
        raise ValueError(f"{problem}. Remove them, or pass missing='drop'.")
    lost = ids[~left].tolist() or None
    warn(Note.of("dropped_readings", what=what, count=gaps.sum(), ids=ids[gaps > 0], lost=lost))
    return left


def are_whole(weights: Floats | None) -> bool:
    """Whether the weights can be counts of readings."""
    return weights is None or np.array_equal(weights, np.round(weights))


def reading_counts(ids: pd.Index, totals: Floats | Ints, whole: bool) -> Ints | None:
    """Each unit's total weight as a count. Weights that are not whole leave counts unknown."""
    empty = ids[totals == 0]
    if len(empty):
        raise ValueError(
            f"There are no readings, or only zero weights, for {counted(len(empty), 'unit')} "
            f"(ids {some(empty)}). Remove those units."
        )
    if not np.isfinite(totals).all():
        raise ValueError(
            f"The weights of ids {some(ids[~np.isfinite(totals)])} are too large to add up. "
            "Divide them by a constant."
        )
    return totals.astype(np.int64) if whole and totals.max() < 2**53 else None


def few_readings_note(curves: Curves) -> Note | None:
    """Of units with under 10 readings, or under both 100 and 5% of the median."""
    if curves.counts is None:
        return None
    least = int(np.clip(0.05 * np.median(curves.counts), FEW_READINGS, 100))
    few = curves.ids[curves.counts < least]
    return Note.of("few_readings", least=least, ids=few) if len(few) else None
