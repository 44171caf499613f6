"""Distributions from readings that fit in memory."""

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints
from .census import Census, scan
from .counts import reading_counts, units_left
from .curves import Curves
from .ids import as_index
from .roles import Columns
from .spill import Rows
from .summarise import assemble, parts_of


def summarise_table(table: pd.DataFrame, columns: Columns, levels: Floats, missing: str) -> Curves:
    """A long table is checked as the one piece of a file would be."""
    census, (tally, rows) = Census(columns, table.columns), scan(table, columns)
    census.add(tally)
    ids, places, counts = census.settle(missing)
    return census.finish(assemble(parts_of(rows, levels), ids, places, counts, levels), places)


def summarise_series(ids: pd.Index, rows: Rows, levels: Floats) -> Curves:
    """Of the units that have rows. Those are checked, and their `time` is in seconds."""
    sizes = np.bincount(rows["code"], minlength=len(ids))
    left, parts = sizes > 0, parts_of(rows, levels)
    return assemble(
        parts, as_index(ids[left]), np.cumsum(left) - 1, sizes[left], levels, dated=True
    )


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
