"""Exact quantiles of the readings in a Dask DataFrame.

Every task is a pure function of its inputs, so a cluster can repeat those of a lost worker.
"""

from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints
from . import spill
from .census import Census, Columns, Tally, scan
from .in_memory import reading_columns
from .on_disk import summarise_rows

# Tallies held at once. Each can list every unit.
_TALLIES = 256
_CHANGED = (
    "The Dask DataFrame gave different rows when it was computed a second time. Fix the seed of "
    "any random step, leave its files unchanged, or call .persist() on it first."
)


def summarise_dask(
    table: Any, columns: Columns, levels: Floats, missing: str
) -> tuple[pd.Index, Floats, Ints | None]:
    """Sorted ids (n,), quantiles (n, L) and counts (n,): one pass to check, one to regroup."""
    try:
        import dask
        import dask.dataframe as dd
    except ImportError as error:
        raise ImportError(
            "A Dask DataFrame needs addmalts' extra 'dask'. Install it with "
            "pip install 'dask[dataframe,distributed]', or use Distributions.from_files."
        ) from error

    reading_columns(table._meta, columns.id, columns.value, columns.weight)  # noqa: SLF001
    parts = table[[name for name in columns.roles if name in table.columns]].to_delayed()
    census, names = Census(columns), dask.delayed(columns, traverse=False)
    for start in range(0, len(parts), _TALLIES):
        some_parts = parts[start : start + _TALLIES]
        for tally in dask.compute(*(dask.delayed(_tally)(part, names) for part in some_parts)):
            census.add(tally)
    ids, places, counts = census.settle(missing)

    known = dask.delayed(census.ids, traverse=False)
    meta = {"code": "int64", "value": "float64"}
    if columns.weight is not None:
        meta["weight"] = "float64"
    rows = dd.from_delayed([dask.delayed(_encode)(part, names, known) for part in parts], meta=meta)
    buckets = min(len(ids), max(len(parts), census.rows // spill.BATCH_ROWS))
    regrouped = rows.shuffle("code", npartitions=buckets, ignore_index=True).to_delayed()
    results = dask.compute(*(dask.delayed(_quantiles)(part, levels) for part in regrouped))

    values, seen = np.empty((len(ids), len(levels))), np.zeros(len(places), dtype=np.int64)
    for units, sizes, quantiles in filter(None, results):
        values[places[units]], seen[units] = quantiles, sizes
    if not np.array_equal(seen, census.sizes):
        raise RuntimeError(_CHANGED)
    return ids, values, counts


def _tally(part: pd.DataFrame, columns: Columns) -> Tally:
    return scan(part, columns)[0]


def _encode(part: pd.DataFrame, columns: Columns, known: pd.Index) -> pd.DataFrame:
    tally, rows = scan(part, columns)
    # A fresh index: the lazy hash table of a shared one is not safe across threads.
    codes = known.copy(deep=True).get_indexer(tally.ids).astype(np.int64)
    if np.any(codes < 0):
        raise RuntimeError(_CHANGED)
    return pd.DataFrame(rows | {"code": codes[rows["code"]]})


def _quantiles(part: pd.DataFrame, levels: Floats) -> tuple[Ints, Ints, Floats] | None:
    if len(part) == 0:
        return None
    return summarise_rows({name: part[name].to_numpy() for name in part}, levels)
