"""Unit ids: checking them, ordering them and joining on them."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Ints
from .._base.messages import counted, show, some, spelled


def _same_type() -> str:
    example = spelled(".astype(int) or .astype(str)")
    return f"Convert the ids to one type everywhere, for example with {example}"


def as_index(values: Any) -> pd.Index:
    """A flat index in the plainest dtype that holds the ids, whatever container they came in."""
    index = pd.Index(values, tupleize_cols=False, copy=True).to_flat_index()
    if isinstance(index.dtype, pd.CategoricalDtype) and not index.hasnans:
        index = index.astype(index.dtype.categories.dtype)
    if isinstance(index.dtype, np.dtype) and index.dtype != object:
        return index
    index = index.astype(object)
    if index.hasnans or index.inferred_type.startswith("mixed"):
        return index
    return pd.Index(index.tolist(), name=index.name, tupleize_cols=False)


def unique_ids(values: Any, where: str) -> pd.Index:
    """Ids as an index, refused if any is missing, repeated or a twin of another type."""
    ids = as_index(values)
    if ids.hasnans:
        rows = np.flatnonzero(ids.isna())
        raise ValueError(
            f"{where} has {counted(len(rows), 'missing id')} (row positions {some(rows)}). "
            "Give every row an id, or remove those rows."
        )
    check_one_type(ids, where)
    if not ids.is_unique:
        repeated = ids[ids.duplicated()].unique()
        raise ValueError(
            f"{where} has {counted(len(repeated), 'duplicate id')} ({some(repeated)}). "
            "Keep one row per unit, or name the column that identifies units."
        )
    return ids


def check_one_type(ids: Any, where: str) -> None:
    """Refuse ids such as 7, 7.0 and "7" side by side."""
    if ids.dtype != object or not pd.api.types.infer_dtype(ids).startswith("mixed"):
        return
    spellings: dict[Any, list[Any]] = {}
    for _, value in dict.fromkeys((_kind(value), value) for value in ids):
        spellings.setdefault(_meaning(value), []).append(value)
    twins = [values for values in spellings.values() if len(values) > 1]
    if twins:
        examples = "; ".join(" and ".join(map(show, values)) for values in twins[:3])
        raise ValueError(
            f"{where} has {counted(len(twins), 'id')} in forms that differ only in type "
            f"({examples}). {_same_type()}."
        )


def sort_order(ids: pd.Index) -> Ints:
    """Positions that sort the ids, also where numbers and text are mixed."""
    try:
        return ids.argsort()
    except TypeError:
        keys = [(_kind(value), str(value)) for value in ids]
        return np.array(sorted(range(len(ids)), key=keys.__getitem__))


def positions(wanted: pd.Index, held: pd.Index, where: str) -> Ints:
    """Where each wanted id stands in `held`, or -1. Ids that differ only in type are refused."""
    found = held.get_indexer(wanted)
    whole_against_decimal = {wanted.inferred_type, held.inferred_type} == {"integer", "floating"}
    suspects = wanted if whole_against_decimal else wanted[found < 0]
    if len(suspects) and (wanted.dtype != held.dtype or held.dtype == object):
        twins = _twins(suspects, held)
        if twins:
            examples = "; ".join(f"{show(a)} against {show(b)}" for a, b in twins[:3])
            raise ValueError(
                f"{counted(len(twins), 'id')} of the data and of {where} differ only in type "
                f"({examples}). {_same_type()}; read ids with leading zeros as text."
            )
    return found


def locate(wanted: Iterable[Any], held: pd.Index, what: str) -> Ints:
    """Positions of ids that the user asks about, all of which must exist."""
    asked = as_index(list(wanted))
    found = held.get_indexer(asked)
    unknown = asked[found < 0]
    if len(unknown):
        twins = _twins(unknown, held)
        advice = (
            f"The ids are of another type: write {show(twins[0][1])} for {show(twins[0][0])}."
            if twins
            else f"Ids look like {some(held, 3)}."
        )
        raise ValueError(
            f"{what} names {counted(len(unknown), 'unknown id')} ({some(unknown)}). {advice}"
        )
    return found


def _twins(suspects: pd.Index, held: pd.Index) -> list[tuple[Any, Any]]:
    by_meaning = {_meaning(value): value for value in held}
    pairs = ((value, by_meaning.get(_meaning(value))) for value in suspects)
    return [(a, b) for a, b in pairs if b is not None and _kind(a) != _kind(b)]


def _kind(value: Any) -> str:
    return type(value.item() if isinstance(value, np.generic) else value).__name__


def _meaning(value: Any) -> Any:
    """What 7, 7.0, "7" and "007" have in common."""
    if isinstance(value, str):
        for number in (int, float):
            try:
                return number(value)
            except ValueError:
                continue
    return value if isinstance(value, str | Real) else str(value)
