"""The test that the effect is the same in several groups."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from .. import inference
from .._base.parallel import one_blas_thread
from .._design.modifiers import INTERCEPT, Grouping, orthonormal
from ..inference import Estimate, GlobalTest, Scores
from .effects import answer
from .question import Question
from .work import run_each

T = TypeVar("T")

_SHORTER = 2  # than the steps of a fit, so that threads need so many times the units to pay


@dataclass(frozen=True, eq=False)
class Groups:
    """`question` is about all the groups together."""

    question: Question
    grouping: Grouping
    by_prediction: bool

    def test(self, block: Hashable) -> GlobalTest:
        estimates = [by_block[block] for by_block in self._comparisons]
        return inference.any_effect_test("the same effect in every group", estimates)

    @cached_property
    @one_blas_thread()
    def _comparisons(self) -> list[dict[Hashable, Estimate]]:
        """The trend over predicted groups; otherwise each group against all the others."""
        if self.by_prediction:
            return [self._trend()]
        count = len(self.grouping.labels)
        codes = range(count if count > 2 else 1)  # two groups have one difference
        return self.for_each(self._difference, codes)

    def _difference(self, code: int) -> dict[Hashable, Estimate]:
        return answer(self.question, self.against_rest(code)).estimates

    def _trend(self) -> dict[Hashable, Estimate]:
        question, ranks = self.question, self.grouping.codes
        weights = question.design.weights * question.members
        columns = np.column_stack([np.ones(len(ranks)), ranks])
        line = orthonormal([INTERCEPT, "rank"], columns, question.group.members, weights)
        return answer(question, question.regression(*line)[1]).estimates

    def against_rest(self, code: int) -> Scores:
        everyone = self.question.group.members
        group = everyone & (self.grouping.codes == code)
        return self.question.average(group) - self.question.average(everyone & ~group)

    def for_each(self, function: Callable[[Any], T], groups: Iterable[Any]) -> list[T]:
        tasks, fit = [partial(function, group) for group in groups], self.question.analysis
        return run_each(tasks, len(fit.design.ids) // _SHORTER, fit.options, "Comparing groups")
