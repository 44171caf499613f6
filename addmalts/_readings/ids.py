"""Unit ids: checking them, ordering them and joining on them."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Ints
from .._base.labels import bare, twins, twins_between
from .._base.messages import alike, counted, show, some, spelled
from .._base.notes import Note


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
    spellings = (value for _, value in dict.fromkeys((_kind(value), value) for value in ids))
    mixed = [group for group in twins(spellings) if len(set(map(_kind, group))) > 1]
    if mixed:
        raise ValueError(
            f"{where} has {counted(len(mixed), 'id')} in forms that differ only in type "
            f"({alike(mixed)}). {_same_type()}."
        )


def id_notes(ids: pd.Index, name: Any) -> Iterator[Note]:
    """Of distinct ids that may be one."""
    groups = [] if ids.dtype.kind in "biufmM" else twins(ids.tolist())
    numbers = [id for group in groups if bare(group[0]).isdigit() for id in group]
    if numbers:
        yield Note.of("respelt_ids", column=name, ids=numbers)
    if words := [group for group in groups if not bare(group[0]).isdigit()]:
        yield Note.of("similar_ids", column=name, cells=alike(words))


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
        pairs = _of_other_type(suspects, held)
        if pairs:
            examples = "; ".join(f"{show(a)} against {show(b)}" for a, b in pairs[:3])
            raise ValueError(
                f"{counted(len(pairs), 'id')} of the data and of {where} differ only in type "
                f"({examples}). {_same_type()}; read ids with leading zeros as text."
            )
    return found


def locate(wanted: Iterable[Any], held: pd.Index, what: str) -> Ints:
    """Positions of ids that the user asks about, all of which must exist."""
    asked = as_index(list(wanted))
    found = held.get_indexer(asked)
    unknown = asked[found < 0]
    if len(unknown):
        advice = f"Ids look like {some(held, 3)}."
        for given, known in twins_between(unknown, held)[:1]:
            how = "spelling" if _kind(given) == _kind(known) else "type"
            advice = f"The ids are of another {how}: write {show(known)} for {show(given)}."
        raise ValueError(
            f"{what} names {counted(len(unknown), 'unknown id')} ({some(unknown)}). {advice}"
        )
    return found


def _of_other_type(suspects: pd.Index, held: pd.Index) -> list[tuple[Any, Any]]:
    return [(a, b) for a, b in twins_between(suspects, held) if _kind(a) != _kind(b)]


def _kind(value: Any) -> str:
    return type(value.item() if isinstance(value, np.generic) else value).__name__
