"""Turning the user's description of a subgroup into a mask over the units."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.arrays import Bools
from .._base.messages import show, who
from .._base.notes import Note, Notes
from .._readings.ids import locate
from .alignment import align
from .design import Design
from .formula import variables_of
from .queries import evaluate
from .spellings import twins_note


@dataclass(frozen=True)
class Described:
    """A boolean Series with the words for it, as a condition from R arrives."""

    values: pd.Series
    words: str


Subset: TypeAlias = str | pd.Series | Iterable[Any] | Described | None


@dataclass(frozen=True)
class Subgroup:
    members: Bools
    name: str | None = None  # for titles
    notes: Notes = ()
    adjusted_for: bool = True  # whether covariates or exact columns are known to define it

    def within(self, outer: "Subgroup") -> "Subgroup":
        name = self.name or outer.name
        if self.name and outer.name:
            name = f"{self.name} among {outer.name}"
        notes, adjusted_for = (*outer.notes, *self.notes), self.adjusted_for and outer.adjusted_for
        return Subgroup(self.members & outer.members, name, notes, adjusted_for)


def select(design: Design, subset: Subset) -> tuple[Subgroup, set[Hashable]]:
    """Also gives the names of the variables that are known to define it."""
    if subset is None:
        return Subgroup(np.ones(len(design.ids), dtype=bool)), set()
    if isinstance(subset, str):
        (members, notes, used), name = evaluate(design.table, subset), subset
    else:
        given = subset.values if isinstance(subset, Described) else subset
        name = subset.words if isinstance(subset, Described) else "a subgroup"
        notes, used = [], {getattr(given, "name", None)}
        members = _members(design, given, notes)
    compared = (column for column in design.table.items() if column[0] in used)
    notes += filter(None, (twins_note(*column) for column in compared))
    return Subgroup(members, name, tuple(notes), adjusts_for(design, used)), used


def adjusts_for(design: Design, used: set[Hashable]) -> bool:
    """Whether the fit has matched on all these variables, or on terms such as log(age) of them."""
    names = {*design.names, *design.exact, design.treatment}
    return used <= names.union(*(variables_of(str(name)) for name in names))


def _members(design: Design, subset: Any, notes: list[Note]) -> Bools:
    if isinstance(subset, Mapping):
        subset = pd.Series(subset).rename_axis(design.id_name)
    if isinstance(subset, pd.Series) and pd.api.types.infer_dtype(subset) == "boolean":
        return _answers(align(design, subset, "subset", notes))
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
    return np.isin(np.arange(len(design.ids)), found)


def position(design: Design, id: Any) -> int:
    """Where one unit stands."""
    place = int(locate([id], design.ids.append(design.dropped.index), "The request")[0])
    if place >= len(design.ids):
        reason = design.dropped.iloc[place - len(design.ids)]
        raise ValueError(f"Unit {show(id)} was dropped ({reason}). Choose another id.")
    return place


def _answers(values: pd.Series) -> Bools:
    unknown = values.index[values.isna().to_numpy()]
    if len(unknown):
        raise ValueError(
            f"subset is missing for {who(unknown)}. "
            "Decide on them, for example with .fillna(False)."
        )
    return values.to_numpy(dtype=bool)
