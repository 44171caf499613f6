"""Turning the user's description of a subgroup into a mask over the units."""

import inspect
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Ints
from .._base.messages import counted, outside_frame, show, some, suggestion, warn
from .._readings.ids import as_index, locate, positions
from .design import Design

Subset: TypeAlias = str | pd.Series | Iterable[Any] | None


def select(design: Design, subset: Subset) -> tuple[Bools, str | None]:
    """The members, and the subgroup's name for titles."""
    if subset is None:
        return np.ones(len(design.ids), dtype=bool), None
    if isinstance(subset, str):
        return _query(design.table, subset), subset
    if isinstance(subset, Mapping):
        subset = pd.Series(subset).rename_axis(design.id_name)
    if isinstance(subset, pd.Series) and pd.api.types.infer_dtype(subset) == "boolean":
        return _answers(align(design, subset, "subset"), "subset"), "a subgroup"
    if not isinstance(subset, Iterable) or isinstance(subset, pd.DataFrame):
        raise TypeError(
            f"subset must be a query string, a boolean Series or a list of ids, not a "
            f"{type(subset).__name__}. For one unit see cate() and matched_group()."
        )
    listed = list(subset)
    if pd.api.types.infer_dtype(listed) == "boolean" or (len(listed) > 2 and set(listed) <= {0, 1}):
        raise ValueError(
            "subset looks like a mask without ids, which could be read in the wrong order. "
            "Pass a boolean Series, such as data['age'] >= 55, or the list of ids."
        )
    found = locate(listed, design.ids.append(design.dropped.index), "subset")
    return np.isin(np.arange(len(design.ids)), found), "a subgroup"


def position(design: Design, id: Any) -> int:
    """Where one unit stands."""
    place = int(locate([id], design.ids.append(design.dropped.index), "The request")[0])
    if place >= len(design.ids):
        reason = design.dropped.iloc[place - len(design.ids)]
        raise ValueError(f"Unit {show(id)} was dropped ({reason}). Choose another id.")
    return place


def align(design: Design, values: pd.Series, what: str) -> pd.Series:
    """One value per unit, from a Series indexed by id or like the fitted table."""
    named = design.id_name is not None and values.index.name == design.id_name
    if not named and values.index.equals(design.row_labels):
        if values.name not in design.table.columns and _ids_are_other_labels(design):
            warn(
                f"{what} was read by the row labels of the data, but its index could also be the "
                f"ids. If it is, say so with .rename_axis({show(design.id_name)})."
            )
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
    if rows.min() < 0:
        lacking = design.ids[rows < 0]
        raise ValueError(
            f"{what} has no value for {counted(len(lacking), 'unit')} (ids {some(lacking)}). "
            "Index it by id, or like the data that was fitted."
        )
    return values.iloc[rows].set_axis(design.ids)


def _ids_are_other_labels(design: Design) -> bool:
    """Whether every id is also a row label, and some the label of another row."""
    labels = as_index(design.row_labels)
    return bool(design.ids.isin(labels).all()) and not design.ids.equals(labels[design.rows])


def _by_row_label(design: Design, index: pd.Index) -> Ints | None:
    if design.id_name is None or not design.row_labels.is_unique:
        return None
    rows = index.get_indexer(as_index(design.row_labels)[design.rows])
    return rows if rows.min() >= 0 else None


def _answers(values: pd.Series, what: str) -> Bools:
    unknown = values.index[values.isna().to_numpy()]
    if len(unknown):
        raise ValueError(
            f"{what} is missing for {counted(len(unknown), 'unit')} (ids {some(unknown)}). "
            "Decide on them, for example with .fillna(False)."
        )
    return values.to_numpy(dtype=bool)


def _query(table: pd.DataFrame, text: str) -> Bools:
    caller = outside_frame(inspect.currentframe())[0]
    scope = {"local_dict": dict(caller.f_locals), "global_dict": caller.f_globals} if caller else {}
    try:
        answer = table.eval(text, engine="python", **scope)
    except NameError as error:
        name = next(iter(re.findall(r"'(.*)'", str(error))), text)
        raise ValueError(
            f"subset {text!r} uses {name!r}, which is not a column of the data. "
            f"{suggestion(name, table.columns)} Put text values in quotes."
        ) from None
    except (SyntaxError, TypeError, ValueError, AttributeError, KeyError) as error:
        raise ValueError(
            f"subset {text!r} cannot be evaluated: {error}. Write it as for DataFrame.query, "
            "such as \"age >= 55 and sex == 'F'\"."
        ) from None
    if not isinstance(answer, pd.Series) or pd.api.types.infer_dtype(answer) != "boolean":
        raise ValueError(
            f"subset {text!r} is not true or false for each unit. Write a condition such as "
            "'age >= 55', or pass ids in a list."
        )
    members = answer.fillna(False).to_numpy(dtype=bool)
    if not re.search(r"\.(isna|notna|isnull|notnull|fillna)\(", text):
        _warn_of_gaps(table, text, members)
    return members


def _warn_of_gaps(table: pd.DataFrame, text: str, members: Bools) -> None:
    """pandas answers any comparison with a missing value silently."""
    words = {quoted or plain for quoted, plain in re.findall(r"`([^`]*)`|(\w+)", text)}
    for name, values in table.items():
        if name in words and (gaps := values.isna().to_numpy()).any():
            warn(
                f"Column {show(name)} in subset is missing for {counted(int(gaps.sum()), 'unit')} "
                f"(ids {some(table.index[gaps])}); {int((gaps & members).sum())} of them are in "
                "the subgroup. Decide on them with .notna() or .isna() in the condition."
            )
