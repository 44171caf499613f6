"""Distributions from readings that fit in memory."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints
from .census import Census, scan
from .counts import reading_counts, units_left
from .curves import Curves
from .ids import as_index
from .roles import Columns
from .summarise import assemble, parts_of, timed_parts


def summarise_table(table: pd.DataFrame, columns: Columns, levels: Floats, missing: str) -> Curves:
    """A long table is checked as the one piece of a file would be."""
    census, (tally, rows) = Census(columns, table.columns), scan(table, columns)
    census.add(tally)
    ids, places, counts = census.settle(missing)
    return census.finish(assemble(parts_of(rows, levels), ids, places, counts, levels), places)


def summarise_series(
    ids: pd.Index, series: Iterable[tuple[Floats, Floats]], levels: Floats
) -> Curves:
    """Each unit's readings and their times in seconds, one unit at a time. Those are checked."""
    parts = (
        part
        for unit, (values, times) in enumerate(series)
        for part in timed_parts(np.array([unit]), values[None], times[None], levels)
    )
    places = np.arange(len(ids))
    return assemble(parts, as_index(ids), places, np.zeros_like(places), levels, dated=True)


def summarise_samples(
    ids: pd.Index, codes: Ints, values: Floats, levels: Floats, missing: str
) -> Curves:
    """Reading i belongs to ``ids[codes[i]]``. The units keep their order."""
    gaps = np.bincount(codes[(absent := ~np.isfinite(values))], minlength=len(ids))
    if gaps.any():
        codes, values = codes[~absent], values[~absent]
    sizes = np.bincount(codes, minlength=len(ids))
    left = units_left(ids, gaps, sizes, "samples", missing)
    counts = reading_counts(ids[left], sizes[left], whole=True)
    parts = parts_of({"code": codes, "value": values}, levels)
    return assemble(parts, ids[left], np.cumsum(left) - 1, counts, levels)
