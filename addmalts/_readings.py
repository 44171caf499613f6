"""Checking long tables of readings, and summarising them unit by unit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from . import wasserstein
from ._arrays import Bools, Floats, Ints
from ._columns import column, id_values, numbers
from ._ids import as_index, check_one_type, sort_order
from ._messages import counted, show, some, warn

FEW_READINGS = 10


@dataclass(frozen=True)
class Readings:
    """Clean long data: reading i has value `values[i]` and belongs to `ids[codes[i]]`."""

    ids: pd.Index
    codes: Ints
    values: Floats
    weights: Floats | None


def clean_readings(table: pd.DataFrame, id: Any, value: Any, weight: Any, missing: str) -> Readings:
    """Validate a long table, and number its units in the order of their ids."""
    owners = id_values(table, id)
    check_one_type(owners, f"The id column {show(id)}")
    codes, found = pd.factorize(owners)
    if codes.min() < 0:
        rows = np.flatnonzero(codes < 0)
        raise ValueError(
            f"The id column {show(id)} is missing in {counted(len(rows), 'row')} "
            f"(row positions {some(rows)}). Give every reading an id, or remove those rows."
        )
    ids = as_index(found).rename(id)
    what = f"Column {show(value)}"
    values = numbers(column(table, value, "value"), what, owners)
    weights = None
    if weight is not None:
        weights = numbers(column(table, weight, "weight"), f"Column {show(weight)}", owners)
        _check_weights(weights, ids, codes, weight)
    order = sort_order(ids)
    if not np.array_equal(order, np.arange(len(ids))):
        ids, codes = ids[order], np.argsort(order)[codes]
    return without_gaps(Readings(ids, codes, values, weights), what, missing)


def without_gaps(readings: Readings, what: str, missing: str) -> Readings:
    """Refuse missing and infinite readings, or drop them with a warning."""
    bad = ~np.isfinite(readings.values)
    if not bad.any():
        return readings
    problem = (
        f"{what} has {counted(int(bad.sum()), 'missing or infinite reading')} "
        f"(ids {some(_owners(readings.ids, readings.codes, bad))})"
    )
    if bad.all():
        raise ValueError(f"{problem} and no others. Check that it is the right column.")
    if missing == "raise":
        raise ValueError(f"{problem}. Remove them, or pass missing='drop'.")
    codes = readings.codes[~bad]
    left = np.bincount(codes, minlength=len(readings.ids)) > 0
    lost = readings.ids[~left]
    ending = f" That leaves no readings for {counted(len(lost), 'unit')} ({some(lost)})."
    warn(f"{problem}; they were dropped.{ending if len(lost) else ''}")
    weights = None if readings.weights is None else readings.weights[~bad]
    return Readings(
        readings.ids[left], (np.cumsum(left) - 1)[codes], readings.values[~bad], weights
    )


def summarise(readings: Readings, levels: Floats) -> tuple[Floats, Ints | None]:
    """Quantiles (n, L) and counts (n,). Whole weights are counts; others leave counts unknown."""
    weights = readings.weights
    totals = np.bincount(readings.codes, weights, minlength=len(readings.ids))
    empty = readings.ids[totals == 0]
    if len(empty):
        raise ValueError(
            f"There are no readings, or only zero weights, for {counted(len(empty), 'unit')} "
            f"(ids {some(empty)}). Remove those units."
        )
    values = wasserstein.grouped_quantiles(readings.values, readings.codes, levels, weights)
    known = weights is None or np.array_equal(weights, np.round(weights))
    return values, totals.astype(np.int64) if known else None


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


def _check_weights(weights: Floats, ids: pd.Index, codes: Ints, name: Any) -> None:
    bad = ~(np.isfinite(weights) & (weights >= 0))
    if bad.any():
        raise ValueError(
            f"Column {show(name)} has {counted(int(bad.sum()), 'weight')} missing, infinite or "
            f"negative (ids {some(_owners(ids, codes, bad))}). Correct or remove those rows."
        )


def _owners(ids: pd.Index, codes: Ints, rows: Bools) -> pd.Index:
    return ids[np.unique(codes[rows])]
