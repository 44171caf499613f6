"""The numbers that answer a question: an estimate for each block of the outcome."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import inference
from .._base.arrays import Bools, Floats
from .._base.axis import MEAN, Block
from .._base.parallel import one_blas_thread
from .._readings.variable import Variable
from ..inference import Estimate, Scores
from . import short_samples
from .question import Question


@dataclass(frozen=True, eq=False)
class Answer:
    """`plain` are the estimates of the scores, by block, before few readings widen them."""

    question: Question
    scores: Scores
    plain: Mapping[Hashable, Estimate]

    @cached_property
    def bias(self) -> Floats:
        """Shape (L,): what short samples of readings add to the effect on the main block."""
        return _bias(self.question.outcome, self.scores.matching, self.question.design.treated)

    @cached_property
    def estimates(self) -> dict[Hashable, Estimate]:
        """By block, and always of the mean. Without a block of its own, that is the grid's."""
        main = self.question.outcome.main
        plain = self.plain[main.name]
        curve = replace(plain, covariance=plain.covariance + np.outer(self.bias, self.bias))
        of_grid = inference.mapped(curve, main.weights[:, None])
        return {MEAN: of_grid, **self.plain, main.name: curve}


def _bias(y: Variable, weights: Floats, treated: Bools) -> Floats:
    if y.parts:
        return np.sum([factor * _bias(part, weights, treated) for factor, part in y.parts], axis=0)
    if y.seen is not None:  # the units that were measured stand for their arm
        sizes = [np.bincount(treated, np.abs(weights) * own, 2) for own in (1, y.seen)]
        weights = (weights * (sizes[0] / sizes[1].clip(1e-300))[1 * treated])[y.seen]
    if y.bias is not None:
        return weights @ y.bias[:, None]
    return short_samples.of_effect(y, weights)


@one_blas_thread()
def answer(question: Question, scores: Scores | None = None) -> Answer:
    """Pass the question's `scores` where they are already known."""
    scores = scores or question.scores()
    whole = Answer(question, scores, inference.estimates(scores))
    if not (question.response.parts and scores.is_average):
        return whole
    parts = [(weight, replace(question, response=own)) for weight, own in question.response.parts]
    return summed(whole, [(weight, answer(part)) for weight, part in parts])


def summed(whole: Answer, parts: Sequence[tuple[float, Answer]]) -> Answer:
    """With the sum of the parts' arms, which were each made to respect their axis."""
    plain = {}
    for name, estimate in whole.plain.items():
        treated = np.sum([weight * part.plain[name].treated for weight, part in parts], axis=0)
        control = np.sum([weight * part.plain[name].control for weight, part in parts], axis=0)
        plain[name] = replace(estimate, effect=treated - control, treated=treated, control=control)
    return replace(whole, plain=plain)


@one_blas_thread()
def unit_scores(question: Question) -> Floats:
    """Shape (units of the estimation set, L), of the block in focus."""
    scores, y, models = question.scores(), question.outcome, question.response.models
    blocks = tuple(replace(held, model=models[held.block.name]) for held in scores.outcomes)
    scores, focus = replace(scores, outcomes=blocks), question.focus
    if focus not in y.values:
        scores = scores.mapped(y.main.weights[:, None], Block(focus))
    return inference.unit_scores(scores, scores[focus], question.analysis.found.pool)
