"""Average effects: their estimate, and what to say of them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .. import wasserstein
from .._base.arrays import Floats
from .._base.messages import counted
from .._base.parallel import one_blas_thread
from .._design.design import Outcome
from ..inference import Estimate
from . import short_samples
from .cautions import outsiders_note, overlap_note, readings_note, size_note, skew_note
from .functionals import summary_name
from .leftover import bias_note
from .question import Question


@dataclass(frozen=True, eq=False)
class Finding:
    """An average effect, or a comparison of such effects, and the question that it answers."""

    question: Question
    estimate: Estimate
    mean: Estimate
    trimmed: str | None  # the levels that the mean runs over, unless it is the whole mean
    levels: Floats
    nobs: int
    estimand: str  # in words, such as "ATT in age >= 55"
    outcome: str
    contrast: str
    cautions: tuple[str, ...]
    few_readings: str | None  # a caution about the quantiles alone

    def describe(self, kind: str, units: int) -> str:
        """The repr of a fit or an effect."""
        over = f" over levels {self.trimmed}" if self.trimmed else ""
        return (
            f"<{kind}: {self.estimand} on {self.outcome}, {units:,} units, "
            f"mean {self.mean.effect[0]:.4g} (SE {self.mean.se[0]:.3g}){over}>"
        )

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.cautions, *filter(None, [self.few_readings]))


def find_effect(question: Question) -> Finding:
    analysis, members, size = question.analysis, question.members, int(question.members.sum())
    if size < 2:
        problem = (
            f"The {question.words} has {counted(size, 'unit')}, and an average effect needs at "
            "least 2. Widen the subset; for single units see cate()."
        )
        raise ValueError(" ".join([problem, *question.group.notes]))
    response, of_means = question.response, question.mean_response
    whom = question.population, question.group.members
    with one_blas_thread():
        form = response.subgroup(*whom)
        plain = response.estimate(form)
        mean = of_means.estimate(of_means.subgroup(*whom)) if of_means else None
        bias = reading_bias(question.outcome, form.matching_weights)
        by_matches = form if question.group.members.all() else response.by_matches(members)
        leftover = bias_note(analysis, by_matches, widened(plain, bias))
    outsiders = outsiders_note(question.design, question.group, form.weights)
    notes = [overlap_note(analysis, members), leftover, outsiders]
    return finding_from(question, plain, mean, bias, question.words, notes)


def finding_from(
    question: Question,
    plain: Estimate,
    mean: Estimate | None,
    bias: Floats,
    words: str,
    notes: Iterable[str | None],
) -> Finding:
    """`bias` is that of few readings, and `mean` the effect on their mean, where that is known."""
    design, outcome, estimate = question.design, question.outcome, widened(plain, bias)
    mean = mean or over_levels(estimate, outcome.levels)
    cautions = [*question.group.notes, outcome.doubt, *notes]
    cautions += [skew_note(plain, mean), size_note(plain, design, question.members)]
    whole = Finding(
        question=question,
        estimate=estimate,
        mean=mean,
        trimmed=outcome.trimmed,
        levels=outcome.levels,
        nobs=int(question.members.sum()),
        estimand=words,
        outcome=str(outcome.name),
        contrast=f"{design.treatment}: {design.labels[1]} vs {design.labels[0]}",
        cautions=tuple(dict.fromkeys(filter(None, cautions))),
        few_readings=readings_note(plain, bias, outcome, design.treated),
    )
    return mean_of(whole) if question.mean_only else whole


def mean_of(whole: Finding) -> Finding:
    """The effect on the mean, as an effect of its own."""
    return replace(
        whole,
        question=replace(whole.question, mean_only=True),
        estimate=whole.mean,
        trimmed=None,
        levels=np.array([0.5]),
        outcome=summary_name("mean", whole.question.outcome),
        few_readings=None,
    )


def widened(estimate: Estimate, bias: Floats) -> Estimate:
    return replace(estimate, covariance=estimate.covariance + np.outer(bias, bias))


def over_levels(e: Estimate, levels: Floats) -> Estimate:
    w = wasserstein.integration_weights(levels)[None]
    covariance, treated, control = w @ e.covariance @ w.T, w @ e.treated, w @ e.control
    return replace(e, effect=w @ e.effect, covariance=covariance, treated=treated, control=control)


def reading_bias(outcome: Outcome, weights: Floats) -> Floats:
    """Shape (L,): what short samples of readings add to the effect."""
    if outcome.bias is not None:
        return weights @ outcome.bias[:, None]
    if outcome.counts is not None:
        return short_samples.of_contrast(outcome.values, outcome.levels, outcome.counts, weights)
    return np.zeros(len(outcome.levels))
