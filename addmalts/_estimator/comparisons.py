"""How the effect differs between units: between two subgroups, or along some columns."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import inference
from .._base.arrays import Bools, Floats
from .._base.messages import counted, some
from .._base.parallel import one_blas_thread
from .._design.modifiers import FEWEST_UNITS, INTERCEPT, Terms, read_terms
from .._design.subsets import Subgroup, Subset
from ..inference import Combination, Estimate
from . import effects
from .cautions import overlap_note
from .effects import Finding
from .question import Question
from .response import Response

_LEAST_KEPT = 0.8  # of a true difference, before its dilution by the matches is pointed out
_MOST_NOTES = 5


@dataclass(frozen=True, eq=False)
class Slopes:
    """A projection's coefficients, and the variable that each belongs to."""

    question: Question
    findings: dict[Hashable, Finding]
    variables: list[Hashable]
    left_out: int  # units that lack a term

    @property
    def notes(self) -> tuple[str, ...]:
        return merged_notes({f"For {name}": finding for name, finding in self.findings.items()})


def merged_notes(findings: Mapping[str, Finding]) -> tuple[str, ...]:
    """What concerns all of them once, and then the first few cautions about single ones."""
    each = [finding.notes for finding in findings.values()]
    shared = [note for note in each[0] if all(note in notes for notes in each)]
    single = [
        f"{where}: {note}"
        for where, finding in findings.items()
        for note in finding.notes
        if note not in shared
    ]
    if len(single) > _MOST_NOTES:
        more = counted(len(single) - _MOST_NOTES, "more warning")
        single[_MOST_NOTES - 1] += f" The effects' own summaries have {more}."
    return (*shared, *single[:_MOST_NOTES])


def check_plain(question: Question, asked: str) -> None:
    if question.shape is not None:
        raise ValueError(
            f"{asked}() compares average effects, but this is already a difference or a slope. "
            "Ask it of the fit, or of an effect from ate() or effect_on()."
        )


def contrast(question: Question, a: Subset, b: Subset) -> Finding:
    """The effect in `a` minus that in `b`, both within the question's own group."""
    check_plain(question, "contrast")
    groups = [_named(question.select(subset), letter) for subset, letter in ((a, "a"), (b, "b"))]
    sides = [question.narrowed(group) for group in groups]
    for side in sides:
        check_group(side)
    if np.array_equal(sides[0].members, sides[1].members):
        raise ValueError(
            f"a ({groups[0].name}) and b ({groups[1].name}) hold the same units, so their "
            "difference is zero. Pass two different subgroups."
        )
    first, second = (effects.find_effect(replace(side, mean_only=False)) for side in sides)
    inside, outside = (side.group.members for side in sides)
    both = replace(question, group=replace(question.group, members=inside | outside))
    with one_blas_thread():
        total = difference(question.response, question.population, inside, outside)
        plain = inference.between(
            question.response.comparison(total), first.estimate, second.estimate
        )
        mean = None
        if of_means := question.mean_response:
            mean = of_means.comparison(difference(of_means, question.population, inside, outside))
            mean = inference.between(mean, first.mean, second.mean)
    shape = _relative(both, inside) - _relative(both, outside)
    notes = [dilution_note(question, total, shape) if all(map(only_matched_on, sides)) else None]
    for group, finding in zip(groups, (first, second), strict=True):
        notes += [f"In {group.name}: {note}" for note in _own_notes(finding, question)]
    words = both.worded(f" in {groups[0].name} minus that in {groups[1].name}{_among(question)}")
    bias = effects.reading_bias(question.outcome, total.matching_weights)
    return effects.finding_from(replace(both, shape=shape), plain, mean, bias, words, notes)


def _named(group: Subgroup, letter: str) -> Subgroup:
    words = {None: "everyone", "a subgroup": f"subgroup {letter}"}
    return replace(group, name=words.get(group.name, group.name))


def _among(question: Question) -> str:
    return f", among {question.group.name}" if question.group.name else ""


def _own_notes(finding: Finding, outer: Question) -> list[str]:
    return [n for n in finding.cautions if n not in (*outer.group.notes, outer.outcome.doubt)]


def _relative(question: Question, group: Bools) -> Floats:
    """The group's indicator, over its share of the question's members."""
    return group / np.average(group, weights=question.design.weights * question.members)


def check_group(question: Question) -> None:
    """Refuse a group whose effect is too poorly known to be compared."""
    design, size = question.design, int(question.members.sum())
    if size < FEWEST_UNITS:
        problem = (
            f"The {question.words} has {counted(size, 'unit')}, and a comparison needs at least "
            f"{FEWEST_UNITS} in each group. Widen it."
        )
        raise ValueError(" ".join([problem, *question.group.notes]))
    clusters, units = design.sampling.clusters, question.group.members
    one_arm = np.ptp(1 * design.treated[units & question.analysis.found.pool]) == 0
    if clusters is not None and one_arm and np.ptp(clusters[units]) == 0:
        raise ValueError(
            f"The {question.words} concerns one arm of one cluster, so its effect cannot be told "
            "from what is peculiar to that cluster. Compare groups that span several."
        )


def difference(response: Response, population: Bools, a: Bools, b: Bools) -> Combination:
    return Combination(
        ((1, response.subgroup(population, a)), (-1, response.subgroup(population, b)))
    )


def dilution_note(question: Question, total: Combination, shape: Floats) -> str | None:
    """`kept` is what each arm's estimate would show of an outcome that varied as `shape` does."""
    arms = question.design.treated, ~question.design.treated
    kept = np.array([(total.weights * arm) @ shape / (total.mass @ shape) for arm in arms])
    if kept.min() >= _LEAST_KEPT:
        return None
    return (
        "The units that stand in for the other arm differ from it in what is compared. Only about "
        f"{kept.mean():.0%} of a true difference in effects would show, and a difference in "
        "outcomes could pass for one. Fit again with that variable among the covariates, or in "
        "exact=, and with the bias correction."
    )


def only_matched_on(question: Question) -> bool:
    """Whether a covariate's groups rest on matches. Other groups have warnings of their own."""
    return question.group.adjusted_for and not question.response.own_members


def projection(question: Question, terms: Any) -> Slopes:
    """The least squares regression of the unit effects on the terms."""
    check_plain(question, "projection")
    columns = read_terms(question.design, terms, question.members, question.outcome)
    known = question.narrowed(Subgroup(columns.known, None, columns.notes))
    columns = replace(columns, basis=columns.basis * known.group.members[:, None])
    _check_clusters(known, columns)
    with one_blas_thread():
        curves = _coefficients(known, known.response, columns)
        means = known.mean_response and _coefficients(known, known.mean_response, columns)
    size, overlap = (
        known.design.weights @ known.members,
        overlap_note(known.analysis, known.members),
    )
    findings = {}
    for j, (name, (total, plain)) in enumerate(zip(columns.names, curves, strict=True)):
        shape = size * columns.basis @ columns.to_terms[:, j]
        bias = effects.reading_bias(known.outcome, total.matching_weights)
        modelled = j == 0 or (columns.adjusted_for[j] and known.response.own_members)
        notes = [overlap, None if modelled else dilution_note(known, total, shape)]
        mean = means[j][1] if means else None
        words = _coefficient_words(known, name, columns)
        findings[name] = effects.finding_from(
            replace(known, shape=shape), plain, mean, bias, words, notes
        )
    return Slopes(
        known, findings, columns.variables, int((question.members & ~known.members).sum())
    )


def _coefficients(
    question: Question, response: Response, columns: Terms
) -> list[tuple[Combination, Estimate]]:
    forms = response.regression(question.population, columns.basis, columns.to_terms)
    totals = [inference.alone(form) for form in forms]
    return [(total, response.comparison(total)) for total in totals]


def _coefficient_words(question: Question, name: Hashable, columns: Terms) -> str:
    if name == INTERCEPT:
        return f"Intercept of the {question.words}"
    indicator = name not in columns.variables
    return f"Change in the {question.words} {'with' if indicator else 'per unit of'} {name}"


def _check_clusters(question: Question, columns: Terms) -> None:
    """A coefficient that rests on one cluster has no variance between clusters to go by."""
    clusters = question.design.sampling.clusters
    if clusters is None or np.ptp(clusters[question.members]) == 0:
        return
    weights = question.design.weights * question.members
    leverages = np.bincount(clusters, weights * (columns.basis**2).sum(axis=1))
    for cluster in np.flatnonzero(leverages > 1 - 1e-6):
        own = columns.basis[clusters == cluster]
        sizes, axes = np.linalg.eigh(own.T @ (weights[clusters == cluster, None] * own))
        if sizes[-1] > 1 - 1e-6:
            cosines = np.abs(axes[:, -1] @ columns.to_terms) / np.linalg.norm(
                columns.to_terms, axis=0
            )
            names = [
                name for name, c in zip(columns.names[1:], cosines[1:], strict=True) if c > 1e-3
            ]
            raise ValueError(
                f"The coefficient of {some(names)} rests on one cluster, so it has no clustered "
                "standard error. Remove the term or merge categories; ate_by() compares clusters."
            )
