"""From a draft to the `Design` of each outcome, with its covariates encoded."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._base.messages import some
from .._base.notes import Note, distinct
from .._readings.ids import sort_order
from .._readings.variable import Variable
from .arms import two_arms
from .covariates import Covariate, fit_encoding
from .design import Design, strata_of
from .draft import Draft, Measure
from .gaps import lost_units
from .outcomes import Outcome, baseline_of, read_outcome
from .pair_wear import with_equal_pairs
from .parts import part_sources
from .sampling import Sampling
from .sampling_columns import read_sampling, with_levels
from .sources import Source


def build(plan: Draft) -> list[Design]:
    """The designs share everything but what concerns their outcome."""
    request, sources = plan.request, plan.sources
    treated, labels = two_arms(sources[request.treatment], request.treated, request.control)
    covariates, points = encoded(plan)
    outcomes, history = _outcomes(plan, treated)
    strata = strata_of([sources[name].series() for name in request.exact], len(treated))
    shared = Design(
        table=plan.table,
        row_labels=plan.row_labels,
        rows=plan.rows,
        id_name=request.id,
        outcome=outcomes[0].variable,
        treatment=request.treatment,
        labels=labels,
        treated=treated,
        covariates=covariates,
        points=points,
        exact=tuple(request.exact),
        strata=strata,
        dropped=plan.dropped,
        incomplete=len(plan.lost),
        left_out=plan.left_out,
        means=_exact_means(plan),
        sampling=_sampling(plan, strata, treated, labels),
        other_arms=plan.other_arms,
        remarks=plan.remarks,
        captions=plan.captions,
    )
    return [
        replace(_of_outcome(shared, plan, outcome, _before(measure, history)), part=measure.part)
        for measure, outcome in zip(plan.measures, outcomes, strict=True)
    ]


def encoded(plan: Draft) -> tuple[tuple[Covariate, ...], Floats]:
    """The covariates with their scales, and the units' standardised points."""
    points = np.empty((len(plan.table), sum(c.width for c in plan.covariates)))
    edges = np.cumsum([0, *(c.width for c in plan.covariates)])
    covariates = tuple(
        fit_encoding(c, plan.sources[c.name], points[:, a : a + c.width])
        for c, a in zip(plan.covariates, edges, strict=False)
    )
    constant = [c.name for c in covariates if c.constant]
    if covariates and len(constant) == len(covariates):
        raise ValueError(
            f"Every covariate is constant ({some(constant)}). Pass one that varies, or none."
        )
    return covariates, points


def _outcomes(plan: Draft, treated: Bools) -> tuple[list[Outcome], list[tuple[int, Variable]]]:
    """And with its visit, each measurement that may tell why a later one is missing."""
    sources, of_pairs = dict(plan.sources), dict[Hashable, Note]()
    for name in (name for name in plan.request.measured if name in plan.joints):
        joint, notes = with_equal_pairs(name, plan.joints[name], plan.table.index, treated)
        sources |= part_sources(name, joint, plan.table.index) if notes else {}
        of_pairs |= notes
    outcomes, starts, history = [], dict[Hashable, Source](), []
    for measure in plan.measures:
        before = None if measure.start is None else sources[measure.start]
        outcome = read_outcome(sources[measure.name], before, treated)
        cut = distinct(of_pairs.get(name) for name in (measure.name, measure.start))
        outcomes.append(replace(outcome, notes=(*outcome.notes, *cut)))
        if measure.part is None or measure.part.leads:
            history.append((measure.visit, outcome.variable))
            starts |= {} if before is None else {before.name: before}
    first = [(-1, read_outcome(start, None, treated).variable) for start in starts.values()]
    return outcomes, [*first, *history]


def _before(measure: Measure, history: list[tuple[int, Variable]]) -> tuple[Variable, ...]:
    return tuple(variable for visit, variable in history if visit < measure.visit)


def _of_outcome(
    shared: Design, plan: Draft, outcome: Outcome, earlier: tuple[Variable, ...]
) -> Design:
    absent = lost_units(plan.sources[shared.treatment], outcome.absent, kept=True)
    lost = pd.concat([part for part in (plan.lost, absent) if len(part)] or [absent])
    candidates = [plan.covariate(j) for j in plan.distributions]
    return replace(
        shared,
        outcome=outcome.variable,
        earlier=earlier if plan.request.missing == "keep" else (),
        baseline=baseline_of(outcome.variable, candidates, len(shared.ids)),
        lost=lost.iloc[sort_order(lost.index)],
        notes=(*plan.notes, *outcome.notes),
    )


def _exact_means(plan: Draft) -> dict[int, Floats]:
    """Of the distributional covariates that know their readings. A gap holds the others' mean."""
    known = (j for j, c in plan.distributions.items() if c.exact and len(c.levels) > 1)
    held = {j: plan.covariate(j) for j in known}
    return {j: x.on_all(x.means, float(x.means.mean())) for j, x in held.items()}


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
