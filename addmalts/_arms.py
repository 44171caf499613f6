"""Several treated arms: a fit of each against the controls, weighted to the units of all arms."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ._base.messages import show, some
from ._base.notes import distinct
from ._design.build import build, encoded
from ._design.design import Design
from ._design.draft import Draft, Request, draft
from ._design.sampling_columns import read_weights
from ._estimator.population import population_of

Planned = tuple[Draft, Design]


def designs_by_arm(
    data: pd.DataFrame, distributions: Any, request: Request
) -> dict[Hashable, Planned]:
    arms = list(request.treated)
    if not arms or request.control is None or len(set(arms)) < len(arms):
        raise ValueError(
            f"Several arms need a list of different labels in treated=, not {show(arms)}, and the "
            "arm to compare them with in control=."
        )
    whole = draft(data, distributions, request)
    if len(whole.measures) > 1:
        raise ValueError(
            f"A fit takes several arms or several outcomes, not both. Fit {some(arms)} one outcome "
            "at a time."
        )
    toward = _toward(whole)
    plans = {arm: draft(data, distributions, replace(request, treated=arm)) for arm in arms}
    return {arm: (plan, toward(build(plan)[0])) for arm, plan in plans.items()}


def _toward(whole: Draft) -> Callable[[Design], Design]:
    """Gives the design of two arms the weights under which they stand for all."""
    (covariates, points), ids = encoded(whole), whole.table.index
    edges = np.cumsum([c.width for c in covariates])[:-1]
    blocks = dict(enumerate(np.split(points, edges, axis=1)))
    given = read_weights(whole.request.sampling, whole.sources)
    weights = np.ones(len(ids)) if given is None else given

    def toward(design: Design) -> Design:
        rows = ids.get_indexer(design.ids)
        # One arm's label is no misspelling of another that the user has named too.
        notes = [n for n in design.notes if n.code != "misspelt_arm" or n in whole.notes]
        design = replace(
            design, population=len(ids), other_arms=whole.other_arms, notes=tuple(notes)
        )
        if not covariates or len(rows) == len(ids):
            return design
        own = {j: block[rows] for j, block in blocks.items()}
        found = population_of(dict(enumerate(covariates)), own, weights[rows], blocks, weights)
        moved = weights[rows] * found.ratios
        sampling = replace(design.sampling, given_weights=moved)
        return replace(design, sampling=sampling, notes=distinct([*design.notes, found.note]))

    return toward
