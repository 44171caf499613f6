"""An effect as it is reported: its numbers, its words and its notes."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from .._base.axis import MEAN, Block
from .._base.notes import Note, Notes, distinct
from .._base.parallel import one_blas_thread
from .._checks.attrition import gaps_note
from .._checks.effects import degrees_remark, interval_notes, outsiders_note
from .._checks.leftover import bias_note
from .._checks.overlap import overlap_note
from .._checks.selection import selection_note
from .._checks.variables import outcome_note
from .._design import subsets
from .._design.subsets import Subgroup, Subset
from .._estimator import effects, functionals
from .._estimator.comparisons import check_size
from .._estimator.effects import Answer
from .._estimator.functionals import Functional
from .._estimator.question import Question
from .._estimator.summary_outcomes import summary_name
from ..inference import Estimate


@dataclass(frozen=True, eq=False)
class Finding:
    """An average effect, or a comparison of such effects."""

    asked: Question | None  # None in an effect that release 0.1 pickled
    estimate: Estimate
    mean: Estimate
    block: Block  # the columns of `estimate`
    trimmed: str | None  # the levels that the mean runs over, unless it is the whole mean
    nobs: int
    estimand: str  # in words, such as "ATT in age >= 55"
    outcome: str
    contrast: str
    notes: Notes
    remarks: Notes = ()  # what a summary says of it without alarm
    kind: str | None = None  # of an effect that takes no further questions, in words
    labels: tuple[Any, Any] = (0, 1)  # and of its arms

    def final(self, kind: str, nobs: int) -> "Finding":
        """For an estimate whose scores are not those of its question."""
        return replace(self, asked=None, kind=kind, nobs=nobs, labels=self.question.design.labels)

    @property
    def question(self) -> Question:
        if self.kind:
            raise ValueError(
                f"An effect {self.kind} takes no further questions. Ask them of the fit, or choose "
                "the summary or the subgroup first."
            )
        if self.asked is None:
            raise ValueError(
                "Release 0.1 pickled this effect without its fit. Ask the fit instead."
            )
        return self.asked

    @property
    def compares(self) -> bool:
        """Whether it is a difference or a slope."""
        return self.asked is not None and self.asked.shape is not None

    @property
    def arms(self) -> list[str]:
        """The control and the treated arm, in words where their labels are only 0 and 1."""
        labels = self.asked.design.labels if self.asked else self.labels
        return ["Control", "Treated"] if labels == (0, 1) else [str(label) for label in labels]

    def describe(self, kind: str, units: int) -> str:
        """The repr of a fit or an effect."""
        over = f" over levels {self.trimmed}" if self.trimmed else ""
        return (
            f"<{kind}: {self.estimand} on {self.outcome}, {units:,} units, "
            f"mean {self.mean.effect[0]:.4g} (SE {self.mean.se[0]:.3g}){over}>"
        )


def select(question: Question, subset: Subset) -> Subgroup:
    """The user's subgroup, with every note on how it was defined."""
    group, used = subsets.select(question.design, subset)
    selected = selection_note(question, group.members, used)
    return replace(group, notes=distinct([*group.notes, selected]))


def within(question: Question, subset: Subset) -> Question:
    return question.narrowed(select(question, subset))


def about_summary(question: Question, functional: Functional) -> Question:
    """The question, asked of one number for each unit."""
    if isinstance(functional, str) and functional == MEAN:
        functionals.check_distribution(question.outcome, "effect_on('mean')")
        return replace(question, focus=MEAN)
    gaps = question.analysis.options.missing != "raise"
    outcome, unseen = functionals.summarise(question.design, functional, gaps)
    doubt = outcome_note(outcome, question.design) if unseen else None
    outcome = replace(
        outcome, notes=distinct([*outcome.notes, doubt, gaps_note(outcome, question.design)])
    )
    return question.about(outcome, apart=isinstance(functional, pd.Series))


def find(question: Question) -> Finding:
    """The average effect."""
    advice = "an average effect needs at least 2. Widen the subset; for single units see cate()."
    check_size(question, 2, advice)
    return average_from(effects.answer(question))


@one_blas_thread()
def average_from(answer: Answer) -> Finding:
    question = answer.question
    overlap = overlap_note(question.analysis, question.members)
    return finding_from(
        answer, question.words, [overlap, bias_note(answer), outsiders_note(answer)]
    )


def finding_from(answer: Answer, words: str, notes: Iterable[Note | None]) -> Finding:
    question, design, y = answer.question, answer.question.design, answer.question.outcome
    of_main = question.focus == y.main.name
    name: Hashable = y.name if of_main else summary_name(MEAN, y)
    return Finding(
        asked=question,
        estimate=answer.estimates[question.focus],
        mean=answer.estimates[MEAN],
        block=y.main if of_main else Block(MEAN),
        trimmed=y.trimmed if of_main else None,
        nobs=design.population
        if design.population and question.members.all()
        else int(question.members.sum()),
        estimand=words,
        outcome=design.captioned(name),
        contrast=f"{design.caption(design.treatment)}: {design.labels[1]} vs {design.labels[0]}",
        notes=distinct([*question.group.notes, *y.notes, *notes, *interval_notes(answer)]),
        remarks=distinct([degrees_remark(question, answer.estimates[question.focus])]),
    )
