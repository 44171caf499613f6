"""Sums and differences of effects that come from one set of matches."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base.messages import spelled
from .._design.subsets import Subgroup
from .._estimator import effects
from .._estimator.question import Question
from .._estimator.response import Response, sum_of
from .._readings.variable import of_numbers
from . import comparisons
from .finding import Finding, average_from, finding_from


def combination(parts: Sequence[tuple[float, Question]], name: str) -> Question:
    """The question that the parts share, asked of the weighted sum of their outcomes."""
    response = sum_of(name, [(weight, _in_focus(question)) for weight, question in parts])
    return replace(parts[0][1], response=response, focus=response.outcome.main.name)


def _in_focus(question: Question) -> Response:
    """An effect on the mean alone enters as a number."""
    y = question.outcome
    if question.focus == y.main.name:
        return question.response
    return Response(question.analysis, of_numbers(y.name, y.means).of_units(y.seen), apart=True)


def formula_of(weights: Sequence[tuple[float, object]]) -> str:
    """Such as "week26 - 0.5 week13"."""
    words = ""
    for weight, name in weights:
        term = f"({name})" if " - " in str(name) or " + " in str(name) else str(name)
        words += f" {'-' if weight < 0 else '+'} {f'{abs(weight):g} ' * (abs(weight) != 1)}{term}"
    return words.removeprefix(" + ").replace(" - ", "-", words.startswith(" - "))


def difference(a: Finding, b: Finding) -> Finding:
    """Between two outcomes of the same units, or between two subgroups on one outcome."""
    first, second = a.question, b.question
    if not _same_matches(first, second):
        raise ValueError(
            "These effects come from different fits, so their covariance is unknown. Fit both "
            f"outcomes at once, with {spelled('outcome=[...]')}, and subtract those effects."
        )
    if np.allclose(first.scores().total, second.scores().total, rtol=0, atol=1e-12):
        asked = combination(
            [(1, first), (-1, second)], formula_of([(1, a.outcome), (-1, b.outcome)])
        )
        answer = effects.answer(asked)
        if not a.compares:
            return average_from(answer)
        return finding_from(answer, a.estimand, [*a.notes, *b.notes])
    if a.compares or b.compares or not _same_but_for_group(first, second):
        raise ValueError(
            f"The {a.estimand} on {a.outcome} and the {b.estimand} on {b.outcome} cannot be "
            "subtracted. Two effects may differ in their outcome or, if they are averages of one "
            "estimand, in their subgroup. For both, subtract the outcomes and then use contrast()."
        )
    everyone = replace(first, group=Subgroup(np.ones_like(first.kept)))
    return comparisons.between(everyone, first.group, second.group)


def _same_matches(a: Question, b: Question) -> bool:
    one, other = a.analysis.found, b.analysis.found
    if one is other:
        return True
    if not (a.design.ids.equals(b.design.ids) and np.array_equal(one.folds, other.folds)):
        return False
    return np.array_equal(a.weigher.by_matches(a.kept).total, b.weigher.by_matches(a.kept).total)


def _same_but_for_group(a: Question, b: Question) -> bool:
    same_outcome = a.focus == b.focus and np.array_equal(a.outcome.curves, b.outcome.curves)
    same_units = a.estimand == b.estimand and np.array_equal(a.kept, b.kept)
    return same_outcome and same_units and a.strict == b.strict
