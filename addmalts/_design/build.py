"""From the user's tables to a `Design`, in the order of the sorted ids."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Ints
from .._base.messages import check_choice, show, some
from .._base.notes import Note, Notes, distinct
from .._readings.columns import as_table, numbers, read_ids
from .._readings.curves import Curves
from .._readings.distributions import MISSING
from .._readings.ids import sort_order
from .._readings.variable import Variable, of_numbers
from .arms import left_out_by_arm, other_arms, two_arms
from .covariates import Covariate, describe, distinct_values, fit_encoding
from .design import Design, strata_of
from .joins import check_join
from .sampling import Sampling, SamplingNames
from .sampling_columns import read_sampling, sampled_in_stratum, with_levels, without_weight
from .sources import Source, check_distributions, find
from .wear import with_equal_wear


@dataclass(frozen=True)
class Request:
    """Which variables the user named, and for what."""

    outcome: Hashable
    treatment: Hashable
    covariates: list[Hashable]
    exact: list[Hashable]
    categorical: Collection[Hashable]
    id: Hashable
    treated: Any
    control: Any
    missing: str
    sampling: SamplingNames


@dataclass(frozen=True)
class Draft:
    """Complete units with everything checked, before the large arrays are made."""

    request: Request
    table: pd.DataFrame
    row_labels: pd.Index
    rows: Ints
    sources: Mapping[Hashable, Source]
    covariates: tuple[Covariate, ...]
    dropped: pd.Series
    incomplete: int
    left_out: str | None
    other_arms: str | None
    notes: Notes
    remarks: Notes
    sampled: Ints | None  # the clusters of each unit's survey stratum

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
        """The distributional covariates, by their position."""
        held = enumerate(self.sources[c.name] for c in self.covariates)
        return {j: source.curves() for j, source in held if isinstance(source.values, Curves)}

    @property
    def levels(self) -> int:
        values = self.sources[self.request.outcome].values
        return len(values.levels) if isinstance(values, Curves) else 1


def draft(data: pd.DataFrame, distributions: Any, request: Request) -> Draft:
    """Find the variables, join them by id, and settle missing values."""
    data = as_table(data, "data")
    check_choice("missing", request.missing, MISSING)
    held = check_distributions(distributions)
    _check_roles(request, held)
    ids = read_ids(data, request.id, "data")
    roles = dict.fromkeys(request.covariates, "covariate")
    roles |= {request.outcome: "outcome", request.treatment: "treatment"}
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
    complete, dropped, problems = _complete_units(list(sources.values()), request.missing)
    by_arm = left_out_by_arm(sources[request.treatment], complete)
    kept, sources = _keeping(complete, kept, sources)
    rows = order[kept]
    table = data.take(rows).copy()
    table.index = ids[rows]
    for name in data.index.names:  # so that a subset can use them, as in DataFrame.query
        if name is not None and name != ids.name and name not in table.columns:
            table[name] = data.index.get_level_values(name)[rows]
    covariates = tuple(
        describe(sources[name], name in request.categorical) for name in request.covariates
    )
    notes, incomplete = [join, others.note], len(dropped)
    if incomplete:
        notes.append(Note.of("dropped_units", ids=dropped.index, gaps=problems, by_arm=by_arm))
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
        covariates=covariates,
        dropped=dropped,
        incomplete=incomplete,
        left_out=by_arm,
        other_arms=others.words,
        notes=distinct(notes),
        remarks=(Note.of("zero_weights", ids=weightless.index),) if zero.any() else (),
        sampled=None if sampled is None else sampled[kept],
    )


def _keeping(
    places: Ints, kept: Ints, sources: dict[Hashable, Source]
) -> tuple[Ints, dict[Hashable, Source]]:
    """Those `places` of the rows that were `kept` so far, and of their variables."""
    if len(places) == len(kept):
        return kept, sources
    return kept[places], {name: source.take(places) for name, source in sources.items()}


def _check_roles(request: Request, held: Mapping[Hashable, Curves]) -> None:
    r = request
    if r.outcome == r.treatment:
        raise ValueError(f"{show(r.outcome)} is both the outcome and the treatment. Change one.")
    for role, name in (("outcome", r.outcome), ("treatment", r.treatment), ("id", r.id)):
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
        if name is not None and (name in held or name in (r.outcome, r.treatment)):
            what = "a distribution" if name in held else "the outcome or the treatment"
            raise ValueError(f"{role}={show(name)} is {what}. Name another column of data.")


def _complete_units(sources: list[Source], missing: str) -> tuple[Ints, pd.Series, str]:
    """The rows without gaps, the reason why each other unit is dropped, and the same in words."""
    ids = sources[0].ids
    gaps = [(source, rows) for source in sources if (rows := source.gaps()).any()]
    lost = np.any([np.zeros(len(ids), dtype=bool), *(rows for _, rows in gaps)], axis=0)
    problems = " ".join(f"{source.describe_gaps(rows)}." for source, rows in gaps)
    joining = any(isinstance(source.values, Curves) for source, _ in gaps)
    check = " Check that id= names the ids which the distributions use." if joining else ""
    if lost.all():
        raise ValueError(f"{problems} That leaves no unit.{check or ' Leave that variable out.'}")
    if gaps and missing == "raise":
        raise ValueError(
            f"{problems}{check} Fill the gaps, or pass missing='drop' to leave those units out."
        )
    reasons = [
        "no value for " + ", ".join(str(source.name) for source, rows in gaps if rows[i])
        for i in np.flatnonzero(lost)
    ]
    dropped = pd.Series(reasons, index=ids[lost], name="reason", dtype=object)
    return np.flatnonzero(~lost), dropped, problems


def build(plan: Draft) -> Design:
    """Encode everything."""
    request, sources = plan.request, plan.sources
    treated, labels = two_arms(sources[request.treatment], request.treated, request.control)
    points = np.empty((len(treated), sum(c.width for c in plan.covariates)))
    edges = np.cumsum([0, *(c.width for c in plan.covariates)])
    covariates = tuple(
        fit_encoding(c, sources[c.name], points[:, a : a + c.width])
        for c, a in zip(plan.covariates, edges, strict=False)
    )
    constant = [c.name for c in covariates if c.constant]
    if len(constant) == len(covariates):
        raise ValueError(
            f"Every covariate is constant ({some(constant)}). Pass at least one that varies."
        )
    outcome, wear = _outcome(sources[request.outcome], treated)
    curves = plan.distributions
    strata = strata_of([sources[name].series() for name in request.exact], len(treated))
    return Design(
        table=plan.table,
        row_labels=plan.row_labels,
        rows=plan.rows,
        id_name=request.id,
        outcome=_representable(outcome),
        treatment=request.treatment,
        labels=labels,
        treated=treated,
        covariates=covariates,
        points=points,
        exact=tuple(request.exact),
        strata=strata,
        dropped=plan.dropped,
        incomplete=plan.incomplete,
        left_out=plan.left_out,
        means={j: c.exact.means for j, c in curves.items() if c.exact and len(c.levels) > 1},
        sampling=_sampling(plan, strata, treated, labels),
        other_arms=plan.other_arms,
        notes=(*plan.notes, *wear),
        remarks=plan.remarks,
    )


def _sampling(plan: Draft, strata: Ints, treated: Bools, labels: tuple[Any, Any]) -> Sampling:
    request, sources = plan.request, plan.sources
    sampling = read_sampling(request.sampling, sources, treated, labels, plan.sampled)
    if sampling.clusters is None and sampling.strata is None:
        return sampling
    categorical = [c.name for c in plan.covariates if c.kind == "categorical"]
    levels = {name: strata_of([sources[name].series()], len(treated)) for name in categorical}
    if request.exact:
        levels[" and ".join(map(str, request.exact))] = strata
    return with_levels(sampling, levels, treated)


def _outcome(source: Source, treated: Bools) -> tuple[Variable, Notes]:
    if isinstance(source.values, Curves):
        return with_equal_wear(source.name, source.curves(), treated)
    values = source.series()
    if values.dtype == object:
        distinct_values(values, source.name)
    y = of_numbers(
        source.name, numbers(values, f"The outcome {show(source.name)}", source.ids).copy()
    )
    if not y.present.all():
        raise ValueError(f"{source.describe_gaps(~y.present[:, 0])}. Remove those units.")
    return y, ()


def _representable(outcome: Variable) -> Variable:
    """Refuse an outcome whose variance would overflow, or drown in rounding."""
    low, high = outcome.curves.min(), outcome.curves.max()
    size = max(abs(low), abs(high))
    if size and (not 1e-100 < size < 1e100 or 1e-14 * size < high - low < 1e-7 * size):
        raise ValueError(
            f"The outcome {show(outcome.name)} runs from {low:.15g} to {high:.15g}, which floating "
            "point cannot analyse accurately. Subtract a constant, or change its units."
        )
    return outcome
