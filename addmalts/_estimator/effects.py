"""The numbers that answer a question: an estimate for each block of the outcome."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import inference
from .._base.arrays import Floats
from .._base.axis import MEAN, Block
from .._base.parallel import one_blas_thread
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
        y, weights = self.question.outcome, self.scores.matching
        if y.bias is not None:
            return weights @ y.bias[:, None]
        if y.counts is not None:
            return short_samples.of_contrast(y.curves, y.main.levels, y.counts, weights)
        return np.zeros(len(y.main))

    @cached_property
    def estimates(self) -> dict[Hashable, Estimate]:
        """By block, and always of the mean. Without a block of its own, that is the grid's."""
        main = self.question.outcome.main
        plain = self.plain[main.name]
        curve = replace(plain, covariance=plain.covariance + np.outer(self.bias, self.bias))
        of_grid = inference.mapped(curve, main.weights[:, None])
        return {MEAN: of_grid, **self.plain, main.name: curve}


@one_blas_thread()
def answer(question: Question, scores: Scores | None = None) -> Answer:
    """Pass the question's `scores` where they are already known."""
    scores = scores or question.scores()
    return Answer(question, scores, inference.estimates(scores))


def between(difference: Answer, a: Answer, b: Answer) -> Answer:
    """With the arms of `a` minus those of `b`, which were each made to respect the axis."""
    plain = {}
    for name, estimate in difference.plain.items():
        treated = a.plain[name].treated - b.plain[name].treated
        control = a.plain[name].control - b.plain[name].control
        plain[name] = replace(estimate, effect=treated - control, treated=treated, control=control)
    return replace(difference, plain=plain)


@one_blas_thread()
def unit_scores(question: Question) -> Floats:
    """Shape (units of the estimation set, L), of the block in focus."""
    scores, y, focus = question.scores(compared=True), question.outcome, question.focus
    if focus not in y.values:
        scores = scores.mapped(y.main.weights[:, None], Block(focus))
    return inference.unit_scores(scores, scores[focus], question.analysis.found.pool)
