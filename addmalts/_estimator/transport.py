"""The effect in another population: weights toward it, and a regression for what they miss.

It is right if either the weights are, or the regression of the effect on the covariates is
(Dahabreh et al. 2019).
"""

from dataclasses import replace

import numpy as np

from .. import inference
from .._base.arrays import Floats
from .._base.parallel import one_blas_thread
from ..inference import Modelled
from .effects import Answer
from .population import Population
from .question import Question


@one_blas_thread()
def transported(question: Question, population: Population) -> Answer:
    """`population` concerns the question's members."""
    members, ratios = question.members, np.zeros(len(question.members))
    ratios[members] = population.ratios
    scores = question.response.scores(question.weigher.by_matches(ratios), strict=True)
    x, mass = population.study, scores.first.mass[members]
    centred = x - mass @ x / mass.sum()
    weighted = centred.T * mass / mass.mean()
    to_slopes = np.linalg.solve(weighted @ centred + np.eye(x.shape[1]), weighted)
    moved, spreads = [], {}
    for y in scores.outcomes:
        assert y.model
        own, other, t = y.values - y.residuals, y.counterfactual, question.design.treated[:, None]
        arms = np.where(t, other, own), np.where(t, own, other)
        control, treated = (to_slopes @ (arm[members] - arm[members][0]) for arm in arms)
        shifts = np.zeros((2, *y.values.shape))
        shifts[:, members] = x @ control, x @ treated
        moved.append(_less(y, np.where(t, shifts[1], shifts[0]), np.where(t, shifts[0], shifts[1])))
        # The target is a sample too, so its mean of the fitted effects has a variance.
        parts = population.shares[:, None] * population.target
        spreads[y.block.name] = (treated - control).T @ (parts.T @ parts) @ (treated - control)
    scores = replace(scores, outcomes=tuple(moved))
    found = inference.estimates(scores).items()
    wider = {name: replace(e, covariance=e.covariance + spreads[name]) for name, e in found}
    return Answer(question, scores, wider)


def _less(y: Modelled, own: Floats, other: Floats) -> Modelled:
    """With both predictions moved to the target's covariates. The residuals stay."""
    assert y.model
    model = replace(y.model, counterfactual=y.model.counterfactual - other)
    return replace(y, values=y.values - own, model=model)
