"""Checking long tables of readings, and summarising them unit by unit."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from .. import wasserstein
from .._base.arrays import Bools, Floats, Ints
from .._base.messages import counted, show, some, warn
from .columns import column, id_values, numbers
from .ids import as_index, check_one_type, sort_order

FEW_READINGS = 10
SHOWN = 5


@dataclass(frozen=True)
class Readings:
    """Clean long data: reading i has value `values[i]` and belongs to `ids[codes[i]]`."""

    ids: pd.Index
    codes: Ints
    values: Floats
    weights: Floats | None


def clean_readings(table: pd.DataFrame, id: Any, value: Any, weight: Any, missing: str) -> Readings:
    """Validate a long table, and number its units in the order of their ids."""
    owners, cells, masses = reading_columns(table, id, value, weight)
    check_one_type(owners, f"The id column {show(id)}")
    codes, found = pd.factorize(owners)
    if codes.min() < 0:
        rows = np.flatnonzero(codes < 0)
        refuse_missing_ids(id, rows, len(rows))
    ids = as_index(found).rename(id)
    order = sort_order(ids)
    if not np.array_equal(order, np.arange(len(ids))):
        ids, codes = ids[order], np.argsort(order)[codes]
    what = f"Column {show(value)}"
    values, weights = numbers(cells, what, owners), None
    if masses is not None:
        weights = numbers(masses, f"Column {show(weight)}", owners)
        check_weights(weight, ids, np.bincount(codes[is_bad_weight(weights)], minlength=len(ids)))
    return without_gaps(Readings(ids, codes, values, weights), what, missing)


def reading_columns(
    table: pd.DataFrame, id: Any, value: Any, weight: Any
) -> tuple[pd.Series | pd.Index, pd.Series, pd.Series | None]:
    """The ids, the values and the weights, if any, as the table holds them."""
    owners, cells = id_values(table, id), column(table, value, "value")
    return owners, cells, None if weight is None else column(table, weight, "weight")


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
    good = np.isfinite(readings.values)
    if good.all():
        return readings
    codes, units = readings.codes[good], len(readings.ids)
    gaps = np.bincount(readings.codes[~good], minlength=units)
    left = units_left(readings.ids, gaps, np.bincount(codes, minlength=units), what, missing)
    weights = None if readings.weights is None else readings.weights[good]
    return Readings(
        readings.ids[left], (np.cumsum(left) - 1)[codes], readings.values[good], weights
    )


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
    lost = ids[~left]
    ending = f" That leaves no readings for {counted(len(lost), 'unit')} ({some(lost)})."
    warn(f"{problem}; they were dropped.{ending if len(lost) else ''}")
    return left


def summarise(readings: Readings, levels: Floats) -> tuple[Floats, Ints | None]:
    """Quantiles (n, L) and counts (n,), where they are known."""
    weights = readings.weights
    totals = np.bincount(readings.codes, weights, minlength=len(readings.ids))
    counts = reading_counts(readings.ids, totals, are_whole(weights))
    return wasserstein.grouped_quantiles(readings.values, readings.codes, levels, weights), counts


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


def warn_of_few_readings(ids: pd.Index, counts: Ints | None) -> None:
    """Warn of units with under 10 readings, or under both 100 and 5% of the median."""
    if counts is None:
        return
    least = int(np.clip(0.05 * np.median(counts), FEW_READINGS, 100))
    few = ids[counts < least]
    if len(few):
        warn(
            f"Very few readings (fewer than {least}) for {counted(len(few), 'unit')} "
            f"(ids {some(few)}), whose quantiles are unreliable. See .counts, and consider "
            "leaving those units out."
        )
