"""Reading the variables across which effects are compared: `by` as groups, `terms` as columns."""

import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._base.messages import counted, show, some, spelled, suggestion
from .._base.notes import Note, Notes
from .._readings.columns import column
from . import subsets
from .alignment import align
from .covariates import distinct_values
from .design import Design
from .formula import variables_of
from .spellings import category_notes, twins_note

FEWEST_UNITS = 5  # in a group; fewer give no standard error worth comparing
INTERCEPT = "Intercept"
_MOST_GROUPS, _MOST_COLUMNS = 100, 100
_COLLINEAR = 1e-8  # of a column's variance, left by the columns before it
_NUMERIC = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")


@dataclass(frozen=True, eq=False)
class Grouping:
    """`codes` index `labels`, and are -1 for a unit in no group."""

    name: Hashable
    labels: list[Any]
    codes: Ints
    notes: Notes = ()
    adjusted_for: bool = True  # as for a `Subgroup`


@dataclass(frozen=True, eq=False)
class Terms:
    """A regression's columns, the intercept first. The basis is 0 where a unit is not `known`."""

    names: list[Hashable]
    variables: list[Hashable]  # that each column comes from
    known: Bools
    columns: Floats  # (n, p), as the user gave them
    basis: Floats  # (n, p), orthonormal under the members' sample weights
    to_terms: Floats  # (p, p): column j gives the j-th coefficient from those on the basis
    notes: Notes
    adjusted_for: list[bool]  # for each column, as for a `Subgroup`


def read_grouping(design: Design, by: Any, members: Bools) -> Grouping:
    """The groups that hold some of the `members`."""
    each = by if isinstance(by, list) else [by]
    if not each or not all(isinstance(one, pd.Series | Hashable) for one in each):
        raise TypeError(
            f"by must be the name of a column, a Series, a list of those or 'predicted', not a "
            f"{type(by).__name__}."
        )
    notes: list[Note] = []
    variables = [_variable(design, one, "by", notes) for one in each]
    name, values = variables[0] if len(each) == 1 else _crossed(design, variables)
    groups = _categories(name, values, members)
    if len(groups.labels) < 2:
        held = f"the one value {show(groups.labels[0])}" if groups.labels else "no value"
        raise ValueError(
            f"{show(name)} has {held} among the units that the effect averages over, so there is "
            "nothing to compare. Choose a column that varies."
        )
    _check_sizes(groups, members, numeric=_is_numeric(values))
    notes += _gap_notes(name, values, members)
    adjusted = all(_adjusts_for(design, own) for own, _ in variables)
    return replace(groups, notes=tuple(notes), adjusted_for=adjusted)


def _crossed(design: Design, variables: list[tuple[Hashable, pd.Series]]) -> tuple[str, pd.Series]:
    """A category for each combination of values, in the order of the first variable and so on."""
    everyone = np.ones(len(design.ids), dtype=bool)
    each = [_categories(name, values, everyone) for name, values in variables]
    codes = np.column_stack([groups.codes for groups in each])
    known, joined = (codes >= 0).all(axis=1), np.full(len(codes), -1)
    cells, place = np.unique(codes[known], axis=0, return_inverse=True)
    joined[known] = place.ravel()
    labels = [
        ", ".join(str(g.labels[k]) for g, k in zip(each, cell, strict=True)) for cell in cells
    ]
    name = " and ".join(design.caption(groups.name) for groups in each)
    return name, pd.Series(pd.Categorical.from_codes(joined, labels), design.ids)


def _variable(
    design: Design, given: Any, what: str, notes: list[Note]
) -> tuple[Hashable, pd.Series]:
    """A column, a Series, or each unit's mean of a distributional covariate."""
    if isinstance(given, pd.Series):
        return "group" if given.name is None else given.name, align(design, given, what, notes)
    means = {c.name: j for j, c in enumerate(design.covariates) if c.levels is not None}
    if given in means:
        return given, pd.Series(design.numbers_of(means[given]), design.ids)
    if given not in design.table.columns:
        advice = suggestion(given, [*design.table.columns, *means])
        raise ValueError(
            f"{what} names {show(given)}, which is not a column of the data. {advice} "
            f"{spelled('Pass anything computed as a Series')}."
        )
    return given, column(design.table, given, what)


def _adjusts_for(design: Design, name: Hashable) -> bool:
    variables: set[Hashable] = {*variables_of(str(name))}
    return subsets.adjusts_for(design, {name}) or subsets.adjusts_for(design, variables or {name})


def _is_numeric(values: pd.Series) -> bool:
    return pd.api.types.infer_dtype(values) in _NUMERIC


def _categories(name: Hashable, values: pd.Series, members: Bools) -> Grouping:
    """In the order of a categorical column, and otherwise sorted."""
    labels = distinct_values(values[members], name)
    if isinstance(values.dtype, pd.CategoricalDtype):
        labels = [label for label in values.dtype.categories.tolist() if label in set(labels)]
    else:
        labels.sort(key=lambda label: (isinstance(label, str), label))
    places = {label: code for code, label in enumerate(labels)}
    found = [places.get(label, -1) for label in distinct_values(values, name)]
    return Grouping(name, labels, np.array([*found, -1])[pd.factorize(values)[0]])


def _check_sizes(groups: Grouping, members: Bools, numeric: bool) -> None:
    sizes = np.bincount(groups.codes[members & (groups.codes >= 0)])
    tiny = [label for label, size in zip(groups.labels, sizes, strict=True) if size < FEWEST_UNITS]
    if not tiny and len(sizes) <= _MOST_GROUPS:
        return
    problem = f"{show(str(groups.name))} has {len(sizes):,} groups"
    if tiny:
        problem += f", and {len(tiny):,} ({some(tiny)}) with fewer than {FEWEST_UNITS} units"
    else:
        problem += f", over the limit of {_MOST_GROUPS}"
    remedy = "Merge groups, or leave the small ones out with ate(subset) first."
    if numeric and len(sizes) > 2 * FEWEST_UNITS:
        cut = spelled("pd.qcut")
        remedy = f"Cut it into a few groups with {cut}, or ask for its slope with projection()."
    if spelt := twins_note(groups.name, pd.Series(groups.labels, dtype=object)):
        remedy = spelt.message
    raise ValueError(f"{problem}. {remedy}")


def _gap_notes(name: Hashable, values: pd.Series, members: Bools) -> Iterator[Note]:
    gaps = values.index[values.isna().to_numpy() & members]
    if len(gaps):
        yield Note.of("comparison_gaps", name=name, ids=gaps)
    distinct_values(values, name)  # refuses a column of lists
    yield from category_notes(name, values[members])


def read_terms(design: Design, terms: Any, members: Bools) -> Terms:
    """Numbers stay as they are, and categories become indicators against the first."""
    notes: list[Note] = []
    variables = list(_named_variables(design, terms, notes))
    known = np.ones(len(members), dtype=bool)
    for name, values in variables:
        notes += _gap_notes(name, values, members)
        known &= values.notna().to_numpy()
    if (members & known).sum() < FEWEST_UNITS:
        raise ValueError(" ".join(["Too few units have every term.", *(n.message for n in notes)]))
    names: list[Hashable] = [INTERCEPT]
    sources: list[Hashable] = [INTERCEPT]
    blocks: list[Floats] = [np.ones((len(members), 1))]
    for name, values in variables:
        labels, block = _columns(name, values, members & known)
        names, sources, blocks = names + labels, sources + [name] * len(labels), [*blocks, block]
    columns = np.hstack(blocks)
    known &= ~np.isnan(columns).any(axis=1)  # a match may be of a category that no member has
    _check_names(names, int((members & known).sum()))
    basis, to_terms = orthonormal(names, columns, known, design.weights * (members & known))
    adjusted_for = [name == INTERCEPT or _adjusts_for(design, name) for name in sources]
    return Terms(names, sources, known, columns, basis, to_terms, tuple(notes), adjusted_for)


def _named_variables(
    design: Design, terms: Any, notes: list[Note]
) -> Iterator[tuple[Hashable, pd.Series]]:
    if isinstance(terms, pd.DataFrame | Mapping):
        terms = [
            values.rename(name) if isinstance(values, pd.Series) else values
            for name, values in terms.items()
        ]
    elif isinstance(terms, set | frozenset):
        terms = sorted(terms, key=str)
    elif isinstance(terms, str | pd.Series) or not isinstance(terms, Iterable):
        terms = [terms]
    for term in terms:
        if not (
            term.name is not None if isinstance(term, pd.Series) else isinstance(term, Hashable)
        ):
            raise TypeError(
                "Each term must be the name of a column, or a Series with a name. Give a Series "
                "one with .rename('age')."
            )
        wrapped = isinstance(term, str) and re.fullmatch(r"C\((.+)\)", term)
        if wrapped and term not in design.table.columns:
            name, values = _variable(design, wrapped[1].strip("`"), "terms", notes)
            values = values.astype("category")
        else:
            name, values = _variable(design, term, "terms", notes)
        if name == design.treatment:
            raise ValueError(
                f"The term {show(name)} is the treatment. Remove it; estimand='att' and 'atc' "
                "give the effect in each arm."
            )
        yield name, values


def _columns(name: Hashable, values: pd.Series, members: Bools) -> tuple[list[Hashable], Floats]:
    """Their names, and an array with NaN for the units that have no place in it."""
    if values.dtype.kind in "mM" or pd.api.types.infer_dtype(values) in ("date", "datetime"):
        raise ValueError(
            f"The term {show(name)} holds times, whose slope has no unit. Convert it to a number, "
            "such as days since the start."
        )
    groups = _categories(name, values, members)
    if len(groups.labels) == 1:
        raise ValueError(
            f"The term {show(name)} is constant among the units that the effect averages over, so "
            "it is collinear with the intercept. Remove it."
        )
    if not _is_numeric(values):
        _check_sizes(groups, members, numeric=False)
        indicators = groups.codes[:, None] == np.arange(1, len(groups.labels))
        block = np.where(groups.codes[:, None] < 0, np.nan, indicators)
        return [f"{name} = {label}" for label in groups.labels[1:]], block
    numbers = values.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
    if np.isinf(numbers).any():
        raise ValueError(
            f"The term {show(name)} is infinite for ids {some(values.index[np.isinf(numbers)])}. "
            "Correct those values."
        )
    unusual = int(members.sum() - np.bincount(groups.codes[members]).max())
    if unusual < FEWEST_UNITS:
        raise ValueError(
            f"The term {show(name)} has one value in all but {counted(unusual, 'unit')}, and a "
            f"slope needs at least {FEWEST_UNITS}. Remove it."
        )
    return [name], numbers[:, None]


def _check_names(names: list[Hashable], units: int) -> None:
    repeated = [name for name in dict.fromkeys(names) if names.count(name) > 1]
    if repeated:
        raise ValueError(
            f"The terms have {some(repeated)} twice, which makes them collinear. List each once; "
            "the intercept is always there."
        )
    most = min(_MOST_COLUMNS, units // FEWEST_UNITS)
    if len(names) > most:
        raise ValueError(
            f"The terms make {len(names):,} coefficients, and {counted(units, 'unit')} support at "
            f"most {most}. Use fewer terms, or merge categories."
        )


def orthonormal(
    names: list[Hashable], columns: Floats, known: Bools, weights: Floats
) -> tuple[Floats, Floats]:
    """The basis, and the map from its coefficients to those of the columns."""
    columns, shares = np.where(known[:, None], columns, 0), weights / weights.sum()
    centres = np.r_[0, shares @ columns[:, 1:]]
    centred = (columns - centres) * known[:, None]
    scales = np.sqrt(shares @ centred**2)
    standardised = centred / scales
    triangle = np.linalg.qr(standardised * np.sqrt(shares)[:, None]).R
    _check_rank(names, triangle)
    to_standardised = np.linalg.inv(triangle) / np.sqrt(weights.sum())
    to_columns = np.diag(1 / scales)
    to_columns[0] -= centres / scales
    return standardised @ to_standardised, (to_columns @ to_standardised).T


def _check_rank(names: list[Hashable], triangle: Floats) -> None:
    for j in np.flatnonzero(np.diag(triangle) ** 2 < _COLLINEAR)[:1]:
        slopes = np.linalg.solve(triangle[:j, :j], triangle[:j, j])
        others = [names[i] for i in np.flatnonzero(np.abs(slopes) > 1e-3)]
        raise ValueError(
            f"The term {show(names[j])} is collinear with {some(others)}: it can be computed from "
            "them, so their slopes cannot be told apart. Remove one of these terms."
        )
