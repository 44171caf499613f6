"""Distributions from the readings in a Dask DataFrame.

Every task is a pure function of its inputs, so a cluster can repeat those of a lost worker.
"""

from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from . import spill
from .census import Census, Tally, scan
from .curves import Curves
from .roles import Columns
from .summarise import Part, assemble, parts_of

# Tallies held at once. Each can list every unit.
_TALLIES = 256
_CHANGED = (
    "The Dask DataFrame gave different rows when it was computed a second time. Fix the seed of "
    "any random step, leave its files unchanged, or call .persist() on it first."
)


def summarise_dask(table: Any, columns: Columns, levels: Floats, missing: str) -> Curves:
    """One pass checks the table, and a second regroups it by unit."""
    try:
        import dask
        import dask.dataframe as dd
    except ImportError as error:
        raise ImportError(
            "A Dask DataFrame needs addmalts' extra 'dask'. Install it with "
            "pip install 'dask[dataframe,distributed]', or use Distributions.from_files."
        ) from error

    _, cells = columns.of(table._meta)  # noqa: SLF001
    parts = table[[name for name in columns.roles if name in table.columns]].to_delayed()
    census, names = Census(columns, table.columns), dask.delayed(columns, traverse=False)
    for start in range(0, len(parts), _TALLIES):
        some_parts = parts[start : start + _TALLIES]
        for tally in dask.compute(*(dask.delayed(_tally)(part, names) for part in some_parts)):
            census.add(tally)
    ids, places, counts = census.settle(missing)

    known = dask.delayed(census.ids, traverse=False)
    meta = {"code": "int64"} | dict.fromkeys(cells, "float64")
    rows = dd.from_delayed([dask.delayed(_encode)(part, names, known) for part in parts], meta=meta)
    buckets = min(len(ids), max(len(parts), census.rows // spill.BATCH_ROWS))
    regrouped = rows.shuffle("code", npartitions=buckets, ignore_index=True).to_delayed()
    results = dask.compute(*(dask.delayed(_summaries)(part, levels) for part in regrouped))

    seen = np.zeros(len(places), dtype=np.int64)
    for sizes, _ in results:
        seen[sizes.index] = sizes
    if not np.array_equal(seen, census.sizes):
        raise RuntimeError(_CHANGED)
    summaries = (part for _, found in results for part in found)
    return census.finish(assemble(summaries, ids, places, counts, levels), places)


def _tally(part: pd.DataFrame, columns: Columns) -> Tally:
    return scan(part, columns)[0]


def _encode(part: pd.DataFrame, columns: Columns, known: pd.Index) -> pd.DataFrame:
    tally, rows = scan(part, columns)
    # A fresh index: the lazy hash table of a shared one is not safe across threads.
    codes = known.copy(deep=True).get_indexer(tally.ids).astype(np.int64)
    if np.any(codes < 0):
        raise RuntimeError(_CHANGED)
    return pd.DataFrame(rows | {"code": codes[rows["code"]]})


def _summaries(bucket: pd.DataFrame, levels: Floats) -> tuple[pd.Series, list[Part]]:
    """The rows of each unit, and their summaries."""
    rows = {name: bucket[name].to_numpy() for name in bucket}
    return bucket["code"].value_counts(), list(parts_of(rows, levels)) if len(bucket) else []
