"""Exact quantiles of the readings in files, through a spill."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from .. import wasserstein
from .._base.arrays import Bools, Floats, Ints
from .._base.order_statistics import ranks, running_total, thresholds
from .._files.pieces import Dialect
from . import spill
from .census import Census, Columns, scan
from .long_files import LongFiles, typed_ids
from .spill import Batch, Folder, Rows, Spill

_SIGN = np.uint64(1 << 63)


def summarise_files(
    files: list[Path],
    dialect: Dialect,
    columns: Columns,
    levels: Floats,
    missing: str,
    temp_dir: Folder,
) -> tuple[pd.Index, Floats, Ints | None]:
    """Sorted ids (n,), quantiles (n, L) and counts (n,), reading each file once."""
    reader, census = LongFiles(columns, dialect), Census(columns)
    with spill.spilling(temp_dir) as parked:
        for table in reader.tables(files):
            tally, rows = scan(table, columns)
            parked.add(rows | {"code": census.add(tally)[rows["code"]]})
        if reader.untyped_ids:
            census.rename(typed_ids(census.ids, columns.id))
        ids, places, counts = census.settle(missing)
        values = np.empty((len(ids), len(levels)))
        # A unit's row of quantiles takes memory too, though far less than as many readings.
        for batch in parked.batches(census.sizes + len(levels) // 4):
            if batch.size > spill.BATCH_ROWS:
                unit = next(batch.pieces())["code"][0]
                values[places[unit]] = _huge_unit_quantiles(batch, parked, levels)
            else:
                units, _, quantiles = summarise_rows(batch.read(), levels)
                values[places[units]] = quantiles
    return ids, values, counts


def summarise_rows(rows: Rows, levels: Floats) -> tuple[Ints, Ints, Floats]:
    """The units among usable rows, their numbers of rows, and their quantiles."""
    groups, units = pd.factorize(rows["code"])
    quantiles = wasserstein.grouped_quantiles(rows["value"], groups, levels, rows.get("weight"))
    return units, np.bincount(groups), quantiles


def _huge_unit_quantiles(batch: Batch, parked: Spill, levels: Floats) -> Floats:
    """Sort each piece on its own; F(x) is then one look-up per piece, and can be inverted."""
    pieces, totals = [], []
    for piece in batch.pieces():
        if "weight" in piece:
            order = np.argsort(piece["value"])
            pieces.append(parked.store(piece["value"][order]))
            totals.append(parked.store(np.r_[0, running_total(piece["weight"][order])]))
        else:
            pieces.append(parked.store(np.sort(piece["value"])))

    def places(x: Floats) -> list[Ints]:
        return [np.searchsorted(piece.mapped(), x, side="right") for piece in pieces]

    def mass_up_to(x: Floats) -> Floats:
        parts = [total.mapped()[at] for total, at in zip(totals, places(x), strict=True)]
        return np.array([math.fsum(level) for level in np.transpose(parts)])

    if not totals:
        wanted = ranks(batch.size, levels)
        return _least_float(lambda x: np.sum(places(x), axis=0) >= wanted, len(levels))
    whole = mass_up_to(np.array([np.inf]))

    def reached(x: Floats) -> Bools:
        mass = mass_up_to(x)
        return (mass > 0) & (mass / whole >= thresholds(levels))

    return _least_float(reached, len(levels))


def _least_float(holds: Callable[[Floats], Bools], length: int) -> Floats:
    """Where each of `length` rising conditions first holds, by bisection over all floats."""
    infinity = np.float64(np.inf).view(np.uint64)
    low, high = np.full(length, ~(infinity | _SIGN)), np.full(length, infinity | _SIGN)
    while np.any(low < high):
        middle = low + (high - low) // np.uint64(2)
        met = holds(_float_at(middle))
        low, high = np.where(met, low, middle + np.uint64(1)), np.where(met, middle, high)
    return _float_at(high) + 0.0  # Zero is first met as -0.0.


def _float_at(place: np.ndarray) -> Floats:
    """The float at each place, counting bit patterns from the most negative upward."""
    return np.where(place & _SIGN, place ^ _SIGN, ~place).view(np.float64)
