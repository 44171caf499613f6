"""Input with one entry per unit: its readings, or its quantiles."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import wasserstein
from .._base.arrays import Floats, Ints, row_blocks
from .._base.messages import counted, show, some, spelled, who
from .._base.notes import Note, warn
from .._files.columns import id_columns
from .columns import as_table, numbers, read_ids
from .curves import Curves
from .ids import unique_ids

_IDS_APART = "keep the ids in the index or name them with id="


def readings_of(samples: Any, id: Hashable) -> tuple[pd.Index, Ints, Floats]:
    """The ids, each reading's place among them, and the readings, from a mapping or a table."""
    if isinstance(samples, Mapping | pd.Series):
        return _from_mapping(samples, id)
    if not hasattr(samples, "columns") and not hasattr(samples, "collect"):
        raise TypeError(
            "samples must map each id to its readings, or be a table with a row for each id, not "
            f"a {type(samples).__name__}. Use dict(zip(ids, readings))."
        )
    ids, cells = _by_id(as_table(samples, "samples"), id, "samples")
    if labels := id_columns(
        pd.Index([name for name in cells if isinstance(name, str)], dtype=object)
    ):
        raise ValueError(
            f"Column {show(labels[0])} of samples would count as a reading. Name it with id=, or "
            "remove it. For a table with one row per reading, use "
            f"{spelled('Distributions.from_readings')}."
        )
    _warn_of_other_columns(cells)
    values = _as_matrix(cells, ids)
    # Blanks that end a row only say that its series is shorter than the longest.
    within = np.logical_or.accumulate(~np.isnan(values[:, ::-1]), axis=1)[:, ::-1]
    within[:, :1] = True
    return ids, np.nonzero(within)[0], values[within]


def _warn_of_other_columns(cells: pd.DataFrame) -> None:
    """Columns of readings are named alike, such as min1, min2, and so on."""
    stems = pd.Series([re.sub(r"[\W\d_]", "", str(name)) for name in cells.columns])
    alike = stems.duplicated(keep=False).to_numpy()
    if 0.5 < alike.mean() < 1:
        warn(Note.of("odd_sample_columns", columns=cells.columns[~alike]))


def _from_mapping(
    samples: Mapping[Any, Any] | pd.Series, id: Hashable
) -> tuple[pd.Index, Ints, Floats]:
    if id is not None:
        raise ValueError("id names a column, but the keys of samples are its ids. Leave it out.")
    if len(samples) == 0:
        raise ValueError("samples is empty. Pass at least one id with its readings.")
    ids = unique_ids(list(samples.keys()), "samples")
    arrays = [_sample(readings, unit) for unit, readings in samples.items()]
    codes = np.repeat(np.arange(len(ids)), [len(array) for array in arrays])
    return ids, codes, np.concatenate(arrays)


def curves_from_quantiles(frame: Any, id: Hashable, levels: ArrayLike | None) -> Curves:
    ids, cells = _by_id(as_table(frame, "frame"), id, "frame")
    q, values = _levels_of(cells, levels), _as_matrix(cells, ids)
    _settle_quantiles(values, ids)
    return Curves(ids, q, values)


def _by_id(table: pd.DataFrame, id: Hashable, what: str) -> tuple[pd.Index, pd.DataFrame]:
    """The ids, and the other columns."""
    ids = read_ids(table, id, what)
    return ids, table if id is None else table.drop(columns=[id], errors="ignore")


def _as_matrix(cells: pd.DataFrame, ids: pd.Index) -> Floats:
    if all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in cells.dtypes):
        return np.array(cells.to_numpy(), dtype=float, order="C")
    return np.column_stack([numbers(c, f"Column {show(name)}", ids) for name, c in cells.items()])


def _sample(readings: Any, unit: Any) -> Floats:
    array = np.asarray(readings)
    if np.ma.isMaskedArray(readings):
        array = np.ma.filled(readings.astype(float), np.nan)
    if array.ndim != 1:
        raise ValueError(
            f"The readings of id {show(unit)} have shape {array.shape}. Pass a flat list for each."
        )
    if array.dtype.kind in "biuf":
        return array.astype(float, copy=False)
    return numbers(pd.Series(array), "samples", pd.Series([unit] * len(array)))


def _levels_of(frame: pd.DataFrame, levels: ArrayLike | None) -> Floats:
    if levels is None:
        try:
            return wasserstein.grid(frame.columns)
        except ValueError:
            raise ValueError(
                f"The columns of frame ({some(frame.columns)}) are not increasing levels between "
                f"0 and 1. Pass levels=, and {spelled(_IDS_APART)}."
            ) from None
    q = wasserstein.grid(levels)
    if len(q) != frame.shape[1]:
        raise ValueError(
            f"frame has {counted(frame.shape[1], 'column')} but levels has {len(q)}. "
            f"Give one level per column, and {spelled(_IDS_APART)}."
        )
    return q


def _settle_quantiles(values: Floats, ids: pd.Index) -> None:
    """Refuse rows that are not quantile functions, and level out dips of rounding size in place."""
    gaps = ids[~np.isfinite(values).all(axis=1)]
    if len(gaps):
        raise ValueError(
            f"frame has missing or infinite quantiles for {who(gaps)}. "
            f"Remove those rows, or the levels 0 and 1 if they are infinite."
        )
    falls = np.zeros(len(values), dtype=bool)
    for rows in row_blocks(*values.shape):
        highest = np.maximum.accumulate(values[rows], axis=1)
        falls[rows] = (highest - values[rows]).max(axis=1) > 1e-12 * np.abs(highest).max(axis=1)
        values[rows] = highest
    if falls.any():
        raise ValueError(
            f"frame has decreasing quantiles for {counted(int(falls.sum()), 'unit')} "
            f"(ids {some(ids[falls])}). Order the columns by level; if the rows are raw "
            f"readings, use {spelled('Distributions.from_samples')}."
        )
