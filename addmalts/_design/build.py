"""From a draft to the `Design` of each outcome, with its covariates encoded."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._base.messages import some
from .._readings.ids import sort_order
from .._readings.variable import Variable
from .arms import two_arms
from .covariates import fit_encoding
from .design import Design, strata_of
from .draft import Draft
from .gaps import lost_units
from .outcomes import Outcome, baseline_of, read_outcome
from .sampling import Sampling
from .sampling_columns import read_sampling, with_levels


def build(plan: Draft) -> list[Design]:
    """The designs share everything but what concerns their outcome."""
    request, sources = plan.request, plan.sources
    treated, labels = two_arms(sources[request.treatment], request.treated, request.control)
    points = np.empty((len(treated), sum(c.width for c in plan.covariates)))
    edges = np.cumsum([0, *(c.width for c in plan.covariates)])
    covariates = tuple(
        fit_encoding(c, sources[c.name], points[:, a : a + c.width])
        for c, a in zip(plan.covariates, edges, strict=False)
    )
    constant = [c.name for c in covariates if c.constant]
    if covariates and len(constant) == len(covariates):
        raise ValueError(
            f"Every covariate is constant ({some(constant)}). Pass one that varies, or none."
        )
    before = None if request.change_from is None else sources[request.change_from]
    outcomes = [read_outcome(sources[name], before, treated) for name in request.outcomes]
    start = [] if before is None else [read_outcome(before, None, treated).variable]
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
    )
    history = [*start, *(outcome.variable for outcome in outcomes)]
    return [
        _of_outcome(shared, plan, outcome, tuple(history[:place]))
        for place, outcome in enumerate(outcomes, len(start))
    ]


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
