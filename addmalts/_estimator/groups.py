"""The effect in each of several groups, and the test that it is the same in all."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from .. import inference
from .._base.parallel import one_blas_thread
from .._design.modifiers import INTERCEPT, Grouping, orthonormal, read_grouping
from .._design.subsets import Subgroup
from ..inference import Combination, Estimate, GlobalTest
from . import comparisons, effects, predicted
from .effects import Finding
from .folds import run_each
from .question import Question
from .response import Response

PREDICTED = "predicted"
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Groups:
    """`overall` is the effect in all the groups together."""

    question: Question
    grouping: Grouping
    findings: dict[Any, Finding]
    by_prediction: bool
    left_out: int  # units in no group

    @cached_property
    def overall(self) -> Finding:
        return effects.find_effect(self.question)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        named = {f"In {self.grouping.name} = {label}": f for label, f in self.findings.items()}
        return (*comparisons.merged_notes(named), *filter(None, [self._dilution_note()]))

    def _dilution_note(self) -> str | None:
        if not all(comparisons.only_matched_on(f.question) for f in self.findings.values()):
            return None
        total = self._against_rest(self.question.response, 0)
        first = self.grouping.codes == 0
        shape = 1.0 * first - (self.question.group.members & ~first)
        return comparisons.dilution_note(self.question, total, shape)

    @cached_property
    def test(self) -> GlobalTest:
        """Of the whole curves."""
        if self.question.mean_only:
            return self.test_of_means
        return self._test(self._curve_comparisons)

    @cached_property
    def test_of_means(self) -> GlobalTest:
        if of_means := self.question.mean_response:
            return self._test([estimate for _, estimate in self._comparisons(of_means)])
        levels = self.question.outcome.levels
        return self._test([effects.over_levels(e, levels) for e in self._curve_comparisons])

    def _test(self, estimates: list[Estimate]) -> GlobalTest:
        with one_blas_thread():
            return inference.any_effect_test("the same effect in every group", estimates)

    @cached_property
    def _curve_comparisons(self) -> list[Estimate]:
        return [
            effects.widened(e, effects.reading_bias(self.question.outcome, total.matching_weights))
            for total, e in self._comparisons(self.question.response)
        ]

    def _comparisons(self, response: Response) -> list[tuple[Combination, Estimate]]:
        """The trend over predicted groups; otherwise each group against all the others."""
        with one_blas_thread():
            if self.by_prediction:
                return [self._trend(response)]
            count = len(self.findings)
            codes = range(count if count > 2 else 1)  # two groups have one difference
            totals = [self._against_rest(response, code) for code in codes]
        estimates = _for_each(response.comparison, totals, self.question)
        return list(zip(totals, estimates, strict=True))

    def _trend(self, response: Response) -> tuple[Combination, Estimate]:
        question, ranks = self.question, self.grouping.codes
        weights = question.design.weights * question.members
        columns = np.column_stack([np.ones(len(ranks)), ranks])
        line = orthonormal([INTERCEPT, "rank"], columns, question.group.members, weights)
        total = inference.alone(response.regression(question.population, *line)[1])
        return total, predicted.inflated(response.comparison(total), predicted.TREND_INFLATION)

    def _against_rest(self, response: Response, code: int) -> Combination:
        everyone = self.question.group.members
        group = everyone & (self.grouping.codes == code)
        return comparisons.difference(response, self.question.population, group, everyone & ~group)


def effects_by(question: Question, by: Any) -> Groups:
    comparisons.check_plain(question, "ate_by")
    by_prediction = isinstance(by, str) and by == PREDICTED
    if by_prediction:
        question, grouping = question.corrected(), predicted.quartiles(question)
    else:
        grouping = read_grouping(question.design, by, question.members, question.outcome)
    left_out = int((question.members & (grouping.codes < 0)).sum())
    question = question.narrowed(Subgroup(grouping.codes >= 0, None, grouping.notes))
    parts = []
    for code, label in enumerate(grouping.labels):
        name = f"{grouping.name} = {label}"
        parts.append(
            question.narrowed(Subgroup(grouping.codes == code, name, (), grouping.adjusted_for))
        )
        comparisons.check_group(parts[-1])
    found = _for_each(_predicted_effect if by_prediction else effects.find_effect, parts, question)
    findings = dict(zip(grouping.labels, found, strict=True))
    return Groups(question, grouping, findings, by_prediction, left_out)


def _predicted_effect(question: Question) -> Finding:
    found, factor = effects.find_effect(question), predicted.GROUP_INFLATION
    curve, mean = (predicted.inflated(e, factor) for e in (found.estimate, found.mean))
    return replace(found, estimate=curve, mean=mean)


def _for_each(function: Callable[[Any], T], groups: list[Any], question: Question) -> list[T]:
    tasks = [partial(function, group) for group in groups]
    return run_each(tasks, len(question.kept), question.analysis.options, "Comparing groups")
