"""Contrasts, groups and projections: from the user's arguments to findings with their notes."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base.notes import Note, Notes, distinct
from .._checks.effects import dilution_note, rests_on_matches
from .._checks.overlap import overlap_note
from .._checks.selection import selection_note, term_note, used_by
from .._design.modifiers import INTERCEPT, Grouping, read_grouping, read_terms
from .._design.subsets import Subgroup, Subset
from .._estimator import comparisons, effects, predicted
from .._estimator.groups import Groups
from .._estimator.question import Question
from .finding import Finding, average_from, find, finding_from, select

_MOST_NOTES = 5  # about single effects of several; more would bury the table


@dataclass(frozen=True, eq=False)
class Findings:
    """Several effects by their labels. `question` is about all their units together."""

    question: Question
    each: Mapping[Any, Finding]
    notes: Notes
    left_out: int  # units that lack a group or a term

    @property
    def first(self) -> Finding:
        return next(iter(self.each.values()))

    @property
    def remarks(self) -> Notes:
        return merged_remarks(self.each)

    @cached_property
    def overall(self) -> Finding:
        return find(self.question)


def merged_notes(findings: Mapping[str, Finding]) -> Notes:
    """What concerns all of them once, and then the first few notes on single ones, by scope."""
    each = [finding.notes for finding in findings.values()]
    shared = [note for note in each[0] if all(note in notes for notes in each)]
    scoped = zip(findings, each, strict=True)
    single = [n.within(scope) for scope, notes in scoped for n in notes if n not in shared]
    more = Note.of("more_warnings", count=len(single) - _MOST_NOTES)
    return (*shared, *single[:_MOST_NOTES], *[more] * (len(single) > _MOST_NOTES))


def merged_remarks(findings: Mapping[Any, Finding]) -> Notes:
    """One remark for all the rows that rest on little."""
    rows = [label for label, finding in findings.items() if finding.remarks]
    return (Note.of("few_degrees", rows=rows),) if rows else ()


def contrast(question: Question, a: Subset, b: Subset) -> Finding:
    """The effect in `a` minus that in `b`, both within the question's own group."""
    comparisons.check_plain(question, "contrast")
    return between(question, select(question, a), select(question, b))


def between(question: Question, a: Subgroup, b: Subgroup) -> Finding:
    groups = [_named(a, "a"), _named(b, "b")]
    sides = [question.narrowed(group) for group in groups]
    for side in sides:
        comparisons.check_group(side)
    if np.array_equal(sides[0].members, sides[1].members):
        raise ValueError(
            f"a ({groups[0].name}) and b ({groups[1].name}) hold the same units, so their "
            "difference is zero. Pass two different subgroups."
        )
    first, second = map(effects.answer, sides)
    asked = comparisons.difference(question, sides[0].group.members, sides[1].group.members)
    whole = effects.answer(asked, first.scores - second.scores)
    answer = effects.summed(whole, [(1, first), (-1, second)])

    assert asked.shape is not None
    notes = [
        dilution_note(answer.scores, asked.shape) if all(map(rests_on_matches, sides)) else None
    ]
    inherited = (*question.group.notes, *question.outcome.notes)
    for group, alone in zip(groups, (first, second), strict=True):
        # What few readings do to the difference is judged on the difference itself.
        own = [
            n for n in average_from(alone).notes if n not in inherited and n.code != "short_samples"
        ]
        notes += [note.within(f"In {group.name}") for note in own]
    among = f", among {question.group.name}" if question.group.name else ""
    words = asked.worded(f" in {groups[0].name} minus that in {groups[1].name}{among}")
    return finding_from(answer, words, notes)


def _named(group: Subgroup, letter: str) -> Subgroup:
    words = {None: "everyone", "a subgroup": f"subgroup {letter}"}
    return replace(group, name=words.get(group.name, group.name))


def effects_by(question: Question, by: Any) -> tuple[Findings, Groups]:
    comparisons.check_plain(question, "ate_by")
    by_prediction = isinstance(by, str) and by == "predicted"
    grouping = predicted.quartiles(question) if by_prediction else _checked_grouping(question, by)
    known = replace(question, strict=question.strict or by_prediction)
    known = known.narrowed(Subgroup(grouping.codes >= 0, None, grouping.notes))
    groups, names = Groups(known, grouping, by_prediction), []
    parts = []
    for code, label in enumerate(grouping.labels):
        names.append(f"{grouping.name} = {label}")
        parts.append(
            known.narrowed(Subgroup(grouping.codes == code, names[-1], (), grouping.adjusted_for))
        )
        comparisons.check_group(parts[-1])
    found = groups.for_each(find, parts)

    notes = merged_notes(
        {f"In {name}": finding for name, finding in zip(names, found, strict=True)}
    )
    if all(map(rests_on_matches, parts)):
        shape = np.where(grouping.codes == 0, 1.0, -1.0 * known.group.members)
        notes = distinct([*notes, dilution_note(groups.against_rest(0), shape)])
    left_out = int((question.members & ~known.members).sum())
    return Findings(known, dict(zip(grouping.labels, found, strict=True)), notes, left_out), groups


def _checked_grouping(question: Question, by: Any) -> Grouping:
    """If the outcome defines the groups, it does so for the first or the last."""
    grouping = read_grouping(question.design, by, question.members)
    ends = (grouping.codes == code for code in (0, len(grouping.labels) - 1))
    selected = (selection_note(question, members, used_by(grouping.name)) for members in ends)
    return replace(grouping, name=str(grouping.name), notes=distinct([*grouping.notes, *selected]))


def projection(question: Question, terms: Any) -> tuple[Findings, list[Hashable]]:
    """The coefficients, and the variable that each belongs to."""
    comparisons.check_plain(question, "projection")
    columns = read_terms(question.design, terms, question.members)
    last = {name: j for j, name in enumerate(columns.variables) if j > 0}
    selected = [term_note(question, name, columns.columns[:, j]) for name, j in last.items()]
    known = question.narrowed(Subgroup(columns.known, None, distinct([*columns.notes, *selected])))
    overlap, each = overlap_note(known.analysis, known.members), {}
    for j, answer in enumerate(comparisons.coefficients(known, columns)):
        name, shape = columns.names[j], answer.question.shape
        assert shape is not None
        modelled = j == 0 or (columns.adjusted_for[j] and known.weigher.own_members)
        diluted = None if modelled else dilution_note(answer.scores, shape)
        how = "per unit of" if name in columns.variables else "with"
        words = (
            f"Change in the {known.words} {how} {name}"
            if j
            else f"{INTERCEPT} of the {known.words}"
        )
        each[name] = finding_from(answer, words, [overlap, diluted])
    notes = merged_notes({f"For {name}": finding for name, finding in each.items()})
    return Findings(
        known, each, notes, int((question.members & ~known.members).sum())
    ), columns.variables
