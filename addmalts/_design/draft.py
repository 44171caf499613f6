"""Which units and variables a fit uses, in the order of the sorted ids."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Ints
from .._base.messages import check_choice, show, suggestion
from .._base.notes import Note, Notes, distinct
from .._readings.channels import Channels
from .._readings.columns import as_table, read_ids
from .._readings.curves import Curves
from .._readings.ids import sort_order
from .._readings.variable import Variable, of_curves
from .arms import left_out_by_arm, other_arms
from .covariates import Covariate, describe, describe_with_gaps, distinct_values
from .design import strata_of
from .gaps import MISSING, indicator_name, lost_units, settle
from .joins import check_join
from .parts import Part, check_same_parts, joints_in, part_sources, weighed_parts
from .sampling import SamplingNames
from .sampling_columns import sampled_in_stratum, without_weight
from .sources import Source, check_distributions, find


@dataclass(frozen=True)
class Request:
    """Which variables the user named, and for what."""

    outcomes: list[Hashable]  # in order of time
    change_from: Hashable
    treatment: Hashable
    covariates: list[Hashable]
    exact: list[Hashable]
    categorical: Collection[Hashable]
    id: Hashable
    treated: Any
    control: Any
    missing: str
    sampling: SamplingNames
    labels: Any = None

    @property
    def measured(self) -> list[Hashable]:
        """The outcomes, after the measurement that they are changes from."""
        return [*[self.change_from] * (self.change_from is not None), *self.outcomes]


@dataclass(frozen=True)
class Measure:
    """One outcome of the results, under its `key` there. `name` and `start` are its sources."""

    key: Hashable
    name: Hashable
    start: Hashable
    visit: int  # the place of the user's outcome, which a joint distribution's parts share
    part: Part | None = None


@dataclass(frozen=True)
class Draft:
    """The units with everything checked, before the large arrays are made."""

    request: Request
    table: pd.DataFrame
    row_labels: pd.Index
    rows: Ints
    sources: Mapping[Hashable, Source]
    measures: tuple[Measure, ...]
    joints: Mapping[Hashable, Channels]
    covariates: tuple[Covariate, ...]
    owners: list[Hashable]  # the name that the user gave each of those
    dropped: pd.Series
    lost: pd.DataFrame  # those of them that lack a value; see `Design`
    left_out: str | None
    other_arms: str | None
    notes: Notes
    remarks: Notes
    sampled: Ints | None  # the clusters of each unit's survey stratum
    captions: Mapping[Hashable, str]

    @property
    def clusters(self) -> int | None:
        names = self.request.sampling
        if names.cluster is None:
            return None
        named = [name for name in (names.cluster, names.survey_strata) if name is not None]
        for name in named:  # refuses a column of lists
            distinct_values(self.table[name], name)
        return int(strata_of([self.table[name] for name in named], len(self.table)).max()) + 1

    @cached_property
    def distributions(self) -> dict[int, Curves]:
        """The distributional covariates, by their position, of the units that have them."""
        held = enumerate(self.sources[c.name] for c in self.covariates)
        return {j: s.known().curves() for j, s in held if isinstance(s.values, Curves)}

    def covariate(self, position: int) -> Variable:
        """One of the `distributions`."""
        source = self.sources[self.covariates[position].name]
        return of_curves(source.name, self.distributions[position]).of_units(~source.gaps())

    @property
    def levels(self) -> int:
        held = (self.sources[measure.name].values for measure in self.measures)
        return sum(len(values.levels) if isinstance(values, Curves) else 1 for values in held)


def draft(data: pd.DataFrame, distributions: Any, request: Request) -> Draft:
    """Find the variables, join them by id, and settle missing values."""
    data = as_table(data, "data")
    check_choice("missing", request.missing, MISSING)
    held = check_distributions(distributions)
    _check_roles(request, held)
    ids = read_ids(data, request.id, "data")
    roles = dict.fromkeys(request.covariates, "covariate")
    roles |= dict.fromkeys(request.measured, "outcome") | {request.treatment: "treatment"}
    roles |= dict.fromkeys(request.exact, "exact variable")
    roles |= {name: role for name, role in request.sampling.roles.items() if name not in roles}
    order = sort_order(ids)
    sources = {n: find(n, role, data, held, ids).take(order) for n, role in roles.items()}
    join = check_join(data, request.id, {name: held[name] for name in roles if name in held})
    sampled = sampled_in_stratum(request.sampling, sources)
    zero = without_weight(request.sampling, sources, len(order))
    weightless = pd.Series("a sample weight of zero", ids[order][zero], object, "reason")
    kept, sources = _keeping(np.flatnonzero(~zero), np.arange(len(order)), sources)
    others = other_arms(sources[request.treatment], request.treated, request.control)
    kept, sources = _keeping(np.flatnonzero(~others.units), kept, sources)
    needed = {request.treatment, *request.sampling.roles}
    settled = settle(list(sources.values()), request.missing, sources.keys() - needed)
    dropped, arms = settled.dropped, sources[request.treatment]
    by_arm, lost = left_out_by_arm(arms, settled.rows), lost_units(arms, dropped, kept=False)
    kept, sources = _keeping(settled.rows, kept, sources)
    rows = order[kept]
    table = data.take(rows).copy()
    table.index = ids[rows]
    for name in data.index.names:  # so that a subset can use them, as in DataFrame.query
        if name is not None and name != ids.name and name not in table.columns:
            table[name] = data.index.get_level_values(name)[rows]
    joints = {name: joint for name, joint in joints_in(distributions).items() if name in roles}
    sources = _with_parts(sources, joints, table)
    parts = {name: weighed_parts(name, joint, table.index) for name, joint in joints.items()}
    for name in request.outcomes if request.change_from is not None else ():
        check_same_parts(name, request.change_from, joints)
    covariates, owners = _covariates(request, sources, parts, table)
    notes = [join, others.note]
    if len(dropped):
        gaps = settled.problems
        notes.append(Note.of("dropped_units", ids=dropped.index, gaps=gaps, by_arm=by_arm))
    for name in roles:
        if name in held and len(unused := held[name].ids[~held[name].ids.isin(ids)]):
            notes.append(Note.of("unused_ids", name=name, ids=unused))
    if reasons := [part for part in (dropped, others.reasons, weightless) if len(part)]:
        dropped = pd.concat(reasons)
        dropped = dropped.iloc[sort_order(dropped.index)]
    return Draft(
        request=request,
        table=table,
        row_labels=data.index.copy(),
        rows=rows,
        sources=sources,
        measures=tuple(_measures(request, parts)),
        joints=joints,
        covariates=covariates,
        owners=owners,
        dropped=dropped,
        lost=lost,
        left_out=by_arm,
        other_arms=others.words,
        notes=distinct(notes),
        remarks=(Note.of("zero_weights", ids=weightless.index),) if zero.any() else (),
        sampled=None if sampled is None else sampled[kept],
        captions=_captions(request.labels, [*table.columns, *held, *sources]),
    )


def _captions(labels: Any, known: list[Hashable]) -> dict[Hashable, str]:
    if labels is not None and not isinstance(labels, Mapping):
        raise TypeError(f"labels must map names to text, not be a {type(labels).__name__}.")
    for name, text in (labels or {}).items():
        if name not in known:
            raise ValueError(
                f"labels names {show(name)}, which is no variable. {suggestion(name, known)}"
            )
        if not isinstance(text, str):
            raise TypeError(f"The label of {show(name)} must be text, not {show(text)}.")
    return dict(labels or {})


def _with_parts(
    sources: dict[Hashable, Source], joints: Mapping[Hashable, Channels], table: pd.DataFrame
) -> dict[Hashable, Source]:
    for name, joint in joints.items():
        parts = part_sources(name, joint, table.index)
        if taken := [part for part in parts if part in sources or part in table.columns]:
            raise ValueError(
                f"{show(taken[0])} is the name of a part of {show(name)}, and of another variable. "
                "Rename that one."
            )
        sources = sources | parts
    return sources


def _measures(request: Request, parts: Mapping[Hashable, list[Part]]) -> Iterator[Measure]:
    """The parts of a sole outcome go by their own labels, and others by their full names."""
    start = request.change_from
    for visit, name in enumerate(request.outcomes):
        if name not in parts:
            yield Measure(name, name, start, visit)
        for part in parts.get(name, ()):
            key = part.name if len(request.outcomes) > 1 else part.label
            before = None if start is None else replace(part, joint=start).name
            yield Measure(key, part.name, before, visit, part)


def _covariates(
    request: Request,
    sources: dict[Hashable, Source],
    parts: Mapping[Hashable, list[Part]],
    table: pd.DataFrame,
) -> tuple[tuple[Covariate, ...], list[Hashable]]:
    """With their owners. What the user's table lacks is added to `sources` and `table`."""
    covariates, owners = list[Covariate](), list[Hashable]()
    for owner in request.covariates:
        names, as_category = [owner], owner in request.categorical
        if owner in parts:
            names = [part.name for part in parts[owner] if part.share]
            terms = [name for name in names if isinstance(sources[name].values, pd.Series)]
            table[terms] = pd.DataFrame({name: sources[name].series() for name in terms})
        own = list(_described([sources[name] for name in names], as_category, sources, table))
        covariates, owners = covariates + own, owners + [owner] * len(own)
    return tuple(covariates), owners


def _described(
    parts: list[Source], as_category: bool, sources: dict[Hashable, Source], table: pd.DataFrame
) -> Iterator[Covariate]:
    """The indicator of a covariate's gaps follows it. Parts with the same gaps share one."""
    indicators: dict[bytes, str] = {}
    for source in parts:
        if not (gaps := source.gaps()).any():
            yield describe(source, as_category)
        elif marks := indicators.get(gaps.tobytes()):
            yield describe_with_gaps(source, as_category, marks)
        else:
            marks = indicator_name(source.name, [*sources, *table.columns])
            indicators[gaps.tobytes()], table[marks] = marks, gaps
            sources[marks] = Source(marks, source.ids, table[marks], np.arange(len(table)))
            yield from (describe_with_gaps(source, as_category, marks), Covariate(marks, "scalar"))


def _keeping(
    places: Ints, kept: Ints, sources: dict[Hashable, Source]
) -> tuple[Ints, dict[Hashable, Source]]:
    """Those `places` of the rows that were `kept` so far, and of their variables."""
    if len(places) == len(kept):
        return kept, sources
    return kept[places], {name: source.take(places) for name, source in sources.items()}


def _check_roles(request: Request, held: Mapping[Hashable, Curves]) -> None:
    r = request
    if r.treatment in r.measured:
        raise ValueError(f"{show(r.treatment)} is both the outcome and the treatment. Change one.")
    if r.change_from is not None and r.change_from in r.outcomes:
        raise ValueError(
            f"change_from={show(r.change_from)} is also the outcome, so every change would be "
            "zero. Name the earlier measurement."
        )
    outcomes = [("outcome", name) for name in r.outcomes]
    for role, name in (*outcomes, ("treatment", r.treatment), ("id", r.id)):
        if name is not None and (name in r.covariates or name in r.exact):
            raise ValueError(
                f"{show(name)} is the {role}, so units cannot be matched on it. "
                "Remove it from covariates and exact."
            )
    for name in (r.treatment, *r.exact):
        if name in held:
            raise ValueError(
                f"{show(name)} is a distribution. The treatment and exact= take columns of data."
            )
    for role, name in vars(r.sampling).items():
        if name is not None and (name in held or name in (*r.measured, r.treatment)):
            what = "a distribution" if name in held else "the outcome or the treatment"
            raise ValueError(f"{role}={show(name)} is {what}. Name another column of data.")
