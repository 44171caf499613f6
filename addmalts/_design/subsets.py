"""Turning the user's description of a subgroup into a mask over the units."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._base.messages import counted, show, some, warn
from .._readings.ids import as_index, locate, positions
from .design import Design, Outcome
from .doubts import separates_by_cut
from .formula import variables_of
from .joins import rival_column
from .queries import evaluate


@dataclass(frozen=True)
class Described:
    """A boolean Series with the words for it, as a condition from R arrives."""

    values: pd.Series
    words: str


Subset: TypeAlias = str | pd.Series | Iterable[Any] | Described | None

_EDGE, _SHARP = 40, 6  # units on each side of an edge, and its least sharpness
_RIVAL = 0.8  # a variable whose edge is this share as sharp as the outcome's may have made it


@dataclass(frozen=True)
class Subgroup:
    members: Bools
    name: str | None = None  # for titles
    notes: tuple[str, ...] = ()
    adjusted_for: bool = True  # whether covariates or exact columns are known to define it

    def within(self, outer: "Subgroup") -> "Subgroup":
        name = self.name or outer.name
        if self.name and outer.name:
            name = f"{self.name} among {outer.name}"
        notes, adjusted_for = (*outer.notes, *self.notes), self.adjusted_for and outer.adjusted_for
        return Subgroup(self.members & outer.members, name, notes, adjusted_for)


def select(design: Design, subset: Subset, outcome: Outcome | None = None) -> Subgroup:
    """`outcome` is the one that is asked about, where that is not the fitted one."""
    if subset is None:
        return Subgroup(np.ones(len(design.ids), dtype=bool))
    if isinstance(subset, str):
        (members, notes, used), name = evaluate(design.table, subset), subset
    else:
        given = subset.values if isinstance(subset, Described) else subset
        name = subset.words if isinstance(subset, Described) else "a subgroup"
        members, notes, used = _members(design, given), [], {getattr(given, "name", None)}
    notes += filter(None, [selection_note(design, members, used, outcome)])
    return Subgroup(members, name, tuple(notes), adjusts_for(design, used))


def adjusts_for(design: Design, used: set[Hashable]) -> bool:
    """Whether the fit has matched on all these variables, or on terms such as log(age) of them."""
    names = {*design.names, *design.exact, design.treatment}
    return used <= names.union(*(variables_of(str(name)) for name in names))


def selection_note(
    design: Design, members: Bools, used: set[Hashable], outcome: Outcome | None
) -> str | None:
    """A warning if the outcome defines the subgroup. `used` names the variables that do."""
    outcomes = [design.outcome] if outcome is None else [outcome, design.outcome]
    selected = [y.name for y in outcomes if _selects_on(design, y, members, used)]
    if not selected:
        return None
    return (
        f"The subgroup is defined by the outcome {show(selected[0])}. Treatment changes who "
        "belongs to it, so the effect in it is biased, even in a randomised trial. Define "
        "subgroups by what was known before treatment."
    )


def names_of(design: Design, outcome: Outcome) -> set[Hashable]:
    """The outcome's name, and for a term such as log(y) those of its variables."""
    return {outcome.name, *variables_of(str(outcome.name))} - {*design.names}


def _selects_on(design: Design, outcome: Outcome, members: Bools, used: set[Hashable]) -> bool:
    """Whether the subgroup names the outcome, or cuts its values as no other variable does."""
    if members.all() or (used and used <= {*design.names, design.treatment}):
        return False
    if used & names_of(design, outcome):
        return True
    scalars = [j for j, c in enumerate(design.covariates) if c.kind != "categorical"]
    rivals = chain([1.0 * design.treated], map(design.numbers_of, scalars))
    if any(separates_by_cut(y, members) for y in _summaries(outcome)):
        return not any(separates_by_cut(x, members) for x in rivals)
    edge = _sharpness(outcome.means, members)
    if used & {*design.table.columns} or edge < _SHARP:
        return False
    others = design.table.select_dtypes("number").items()
    columns = (
        c.to_numpy(dtype=float) for name, c in others if name not in names_of(design, outcome)
    )
    return all(_sharpness(x, members) < max(_SHARP, _RIVAL * edge) for x in chain(rivals, columns))


def _sharpness(values: Floats, members: Bools) -> float:
    """Minus log10 of the chance that members, common right up to some value, end there."""
    chances = []
    for ordered in (members[np.argsort(sign * values, kind="stable")] for sign in (1, -1)):
        beyond = int(ordered.argmax())
        share = ordered[beyond + 1 : beyond + 1 + _EDGE].sum() / (_EDGE + 1)
        chances.append((1 - share) ** min(beyond, _EDGE))
    return float(-np.log10(min(chances)))


def _summaries(outcome: Outcome) -> Iterator[Floats]:
    yield outcome.means
    if not outcome.scalar:
        yield from outcome.values.T[:: len(outcome.levels) // 20 + 1]
        yield outcome.values[:, len(outcome.levels) // 2]


def _members(design: Design, subset: Any) -> Bools:
    if isinstance(subset, Mapping):
        subset = pd.Series(subset).rename_axis(design.id_name)
    if isinstance(subset, pd.Series) and pd.api.types.infer_dtype(subset) == "boolean":
        return _answers(align(design, subset, "subset"), "subset")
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


def align(design: Design, values: pd.Series, what: str) -> pd.Series:
    """One value per unit, from a Series indexed by id or like the fitted table."""
    named = design.id_name is not None and values.index.name == design.id_name
    if not named and (rows := _by_column(design, values.index)) is not None:
        return values.iloc[rows].set_axis(design.ids)
    if design.id_name is None and values.index.name not in (None, design.row_labels.name):
        _question_the_index(design, values.index, what)
    if not named and _by_id_under_another_name(design, values.index):
        named = True
        if _ids_are_other_labels(design):
            warn(
                f"The index of {what} is named {show(values.index.name)}, and was read as the ids. "
                f"Confirm that with .rename_axis({show(design.id_name)}), or if it holds the row "
                "labels of the data, remove its name."
            )
    if not named and values.index.equals(design.row_labels):
        if _ids_are_other_labels(design) and not _follows_its_column(design, values):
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


def _by_column(design: Design, index: pd.Index) -> Ints | None:
    """Where each unit stands in an index that is named after a column of the data, and holds it."""
    name, table = index.name, design.table
    if name is None or name == design.row_labels.name or list(table.columns).count(name) != 1:
        return None
    if not (index.is_unique and table[name].is_unique):
        return None
    rows = as_index(index).get_indexer(as_index(table[name]))
    return rows if rows.min() >= 0 else None


def _question_the_index(design: Design, index: pd.Index, what: str) -> None:
    if (label := rival_column(design.table, as_index(index).unique())) is not None:
        warn(
            f"{what} was joined to the index of the data, but its own index is named "
            f"{show(index.name)} and fits column {show(label)} too. If it holds that column, say "
            f"so with .rename_axis({show(label)})."
        )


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


def _answers(values: pd.Series, what: str) -> Bools:
    unknown = values.index[values.isna().to_numpy()]
    if len(unknown):
        raise ValueError(
            f"{what} is missing for {counted(len(unknown), 'unit')} (ids {some(unknown)}). "
            "Decide on them, for example with .fillna(False)."
        )
    return values.to_numpy(dtype=bool)
