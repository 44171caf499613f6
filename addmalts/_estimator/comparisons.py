"""How the effect differs between units: between two subgroups, or along some columns."""

from dataclasses import replace

import numpy as np

from .._base.arrays import Bools, Floats
from .._base.messages import counted, some
from .._base.parallel import one_blas_thread
from .._design.modifiers import FEWEST_UNITS, Terms
from .effects import Answer, answer
from .question import Question


def check_plain(question: Question, asked: str) -> None:
    if question.shape is not None:
        raise ValueError(
            f"{asked}() compares average effects, but this is already a difference or a slope. "
            "Ask it of the fit, or of an effect from ate() or effect_on()."
        )


def check_size(question: Question, fewest: int, problem: str) -> None:
    """The notes on a subgroup often tell why it is small."""
    if (size := int(question.members.sum())) < fewest:
        start = f"The {question.words} has {counted(size, 'unit')}, and {problem}"
        raise ValueError(" ".join([start, *(note.message for note in question.group.notes)]))


def check_group(question: Question) -> None:
    """Refuse a group whose effect is too poorly known to be compared."""
    needs = f"a comparison needs at least {FEWEST_UNITS} in each group. Widen it."
    check_size(question, FEWEST_UNITS, needs)
    design = question.design
    clusters, units = design.sampling.clusters, question.group.members
    one_arm = np.ptp(1 * design.treated[units & question.analysis.found.pool]) == 0
    if clusters is not None and one_arm and np.ptp(clusters[units]) == 0:
        raise ValueError(
            f"The {question.words} concerns one arm of one cluster, so its effect cannot be told "
            "from what is peculiar to that cluster. Compare groups that span several."
        )


def difference(question: Question, a: Bools, b: Bools) -> Question:
    """The effect in `a` minus that in `b`, which are both within the question's own group."""
    both = replace(question, group=replace(question.group, members=a | b))

    def relative(group: Bools) -> Floats:
        return group / np.average(group, weights=question.design.weights * both.members)

    return replace(both, shape=relative(a) - relative(b), sides=(a, b))


@one_blas_thread()
def coefficients(question: Question, columns: Terms) -> list[Answer]:
    """Of the least squares regression of the unit effects on the columns."""
    columns = replace(columns, basis=columns.basis * question.group.members[:, None])
    _check_clusters(question, columns)
    basis, size, answers = columns.basis, question.design.weights @ question.members, []
    each = question.regression(basis, columns.to_terms)
    for scores, column in zip(each, columns.to_terms.T, strict=True):
        asked = replace(question, shape=size * basis @ column, coefficient=(basis, column[:, None]))
        answers.append(answer(asked, scores))
    return answers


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
