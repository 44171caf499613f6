"""Without id=, units are known by the index. These checks ask whether that was meant."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from .._base.notes import Note
from .._readings.curves import Curves
from .._readings.ids import as_index


def check_join(
    data: pd.DataFrame,
    id: Hashable,
    distributions: Mapping[Hashable, Curves],
    *,
    had_id: bool = False,
) -> Note | None:
    """A note or an error. `had_id` says that these are new units of a fit that had id=."""
    if id is not None:
        return None
    index = as_index(data.index)
    numbered = index.name is None and index.equals(pd.RangeIndex(len(index)))
    for name, curves in distributions.items():
        ids, joined = curves.ids, index.isin(curves.ids).mean()
        if joined == 0 or (index.name is not None and index.name == ids.name):
            continue  # a join that fails altogether gets its own error
        if (label := rival_column(data, ids)) is not None:
            named = label == ids.name and index.name is None
            certain = bool(named and _share_in(data[label], ids) >= joined / 2)
            note = Note.of("doubtful_join", name=name, column=label, certain=certain)
            if certain:
                raise ValueError(note.message)
            return note
        whole = joined == 1 and (ids.name is None or len(ids) == len(index))
        doubtful = had_id or (not whole and (ids.name is not None or 0 not in ids))
        if numbered and doubtful and ids.name not in data.columns:
            return Note.of("doubtful_join", name=name, ids=ids)
    return None


def rival_column(data: pd.DataFrame, ids: pd.Index) -> Hashable:
    """A column that differs from the index, yet has the ids' name or joins them as well."""
    joined = data.index.to_flat_index().isin(ids).mean()
    columns = sorted(data.items(), key=lambda item: item[0] != ids.name)
    for label, values in columns:
        named = ids.name is not None and label == ids.name
        # The first rows rule out nearly every column quickly.
        likely = named or (
            _share_in(values.iloc[:100], ids) > joined / 2 and _share_in(values, ids) >= joined
        )
        if likely and not _same(values, data.index):
            return label
        if named:
            break
    return None


def _share_in(values: pd.Series, ids: pd.Index) -> float:
    """Distinct values that are ids, over the rows."""
    if ids.dtype.kind in "iu" and values.dtype == float and np.modf(values.to_numpy())[0].all():
        return 0.0  # and the ids need not be converted to look for fractions among them
    try:
        places = ids.get_indexer(as_index(values.astype(object)))
    except TypeError:  # cells that are lists
        return 0.0
    return len(pd.unique(places[places >= 0])) / len(values)


def _same(values: pd.Series, index: pd.Index) -> bool:
    """Also where one of them holds the numbers as text."""
    own, other = (
        values.astype(object).reset_index(drop=True),
        pd.Series(index.to_flat_index(), dtype=object),
    )
    return own.equals(other) or own.astype(str).equals(other.astype(str))
