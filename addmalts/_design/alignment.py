"""Reading a user's Series as one value per unit, whether it is indexed by id or like the data."""

import numpy as np
import pandas as pd

from .._base.arrays import Ints
from .._base.messages import show, some, who
from .._base.notes import Note
from .._readings.ids import as_index, positions
from .design import Design
from .joins import rival_column


def align(
    design: Design, values: pd.Series, what: str, notes: list[Note], gaps: bool = False
) -> pd.Series:
    """Where the index could be read in two ways, the choice is added to `notes`.

    With `gaps`, a unit that the index lacks gets a missing value.
    """
    facts = {"what": what, "index": values.index.name, "id": design.id_name}
    named = design.id_name is not None and values.index.name == design.id_name
    if not named and (rows := _by_column(design, values.index)) is not None:
        return values.iloc[rows].set_axis(design.ids)
    if design.id_name is None and values.index.name not in (None, design.row_labels.name):
        label = rival_column(design.table, as_index(values.index).unique())
        if label is not None:
            notes.append(Note.of("index_fits_column", column=label, **facts))
    if not named and _by_id_under_another_name(design, values.index):
        named = True
        if _ids_are_other_labels(design):
            notes.append(Note.of("index_read_as_ids", **facts))
    if not named and values.index.equals(design.row_labels):
        if _ids_are_other_labels(design) and not _follows_its_column(design, values):
            notes.append(Note.of("index_read_as_rows", **facts))
        return values.iloc[design.rows].set_axis(design.ids)
    index = as_index(values.index)
    if not index.is_unique:
        raise ValueError(
            f"The index of {what} has repeats ({some(index[index.duplicated()].unique())}). "
            "Give one value per id."
        )
    by_row = None if named else _by_row_label(design, index)
    by_id = positions(design.ids, index, what) if by_row is None else index.get_indexer(design.ids)
    if by_row is not None and by_id.min() >= 0 and not np.array_equal(by_row, by_id):
        raise ValueError(
            f"The index of {what} fits both the ids and the row labels of the data, which differ. "
            f"If it holds ids, say so with .rename_axis({show(design.id_name)}); if it holds row "
            "labels, use .reindex(data.index)."
        )
    rows = by_id if by_row is None else by_row
    if gaps and rows.min() < 0 <= rows.max():
        return values.reset_index(drop=True).reindex(rows).set_axis(design.ids)
    if rows.min() < 0:
        lacking = design.ids[rows < 0]
        raise ValueError(
            f"{what} has no value for {who(lacking)}. "
            "Index it by id, or like the data that was fitted."
        )
    return values.iloc[rows].set_axis(design.ids)


def _by_column(design: Design, index: pd.Index) -> Ints | None:
    """Where each unit stands in an index that is named after a column of the data, and holds it."""
    name, table = index.name, design.table
    if name is None or name == design.row_labels.name or list(table.columns).count(name) != 1:
        return None
    if not (index.is_unique and table[name].is_unique):
        return None
    rows = as_index(index).get_indexer(as_index(table[name]))
    return rows if rows.min() >= 0 else None


def _by_id_under_another_name(design: Design, index: pd.Index) -> bool:
    """What is computed from the data's rows keeps the name of their index."""
    foreign = design.id_name is not None and index.name not in (None, design.row_labels.name)
    return foreign and bool(design.ids.isin(as_index(index)).all())


def _follows_its_column(design: Design, values: pd.Series) -> bool:
    """Whether a Series that is named after a column agrees with it no worse by row than by id."""
    if values.name not in design.table.columns:
        return False
    column = design.table[values.name]
    if not (values.index.is_unique and values.dtype.kind in "biuf" and column.dtype.kind in "biuf"):
        return True
    tenth = np.nan_to_num(column.astype(float).rank(pct=True).to_numpy() // 0.1, nan=-1)
    by_row, by_id = (
        aligned.astype(float).groupby(tenth).transform("mean").var()
        for aligned in (values.iloc[design.rows], values.loc[design.ids])
    )
    return not by_id > by_row


def _ids_are_other_labels(design: Design) -> bool:
    """Whether every id is also a row label, and some the label of another row."""
    labels = as_index(design.row_labels)
    return bool(design.ids.isin(labels).all()) and not design.ids.equals(labels[design.rows])


def _by_row_label(design: Design, index: pd.Index) -> Ints | None:
    if design.id_name is None or not design.row_labels.is_unique:
        return None
    rows = index.get_indexer(as_index(design.row_labels)[design.rows])
    return rows if rows.min() >= 0 else None
