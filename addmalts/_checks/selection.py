"""Whether outcomes define a subgroup or a term, which biases the effect in it."""

from collections.abc import Hashable, Iterator
from itertools import chain

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.notes import Note
from .._design.design import Design
from .._design.formula import variables_of
from .._design.subsets import adjusts_for
from .._estimator.question import Question
from .._readings.variable import Variable
from .chance import separates_by_cut

# So many units on each side of an edge show whether it is as sharp as chance makes one in 10^6.
_EDGE, _SHARP = 40, 6
_RIVAL = 0.8  # a variable whose edge is this share as sharp as the outcome's may have made it


def selection_note(question: Question, members: Bools, used: set[Hashable]) -> Note | None:
    """`used` names the variables that are known to define the `members`."""
    for y in dict.fromkeys([question.outcome, question.design.outcome]):
        seen = y.seen_among(len(members))
        if _selects_on(question.design.of_units(seen), y, members[seen], used):
            return Note.of("selected_on_outcome", outcome=y.name)
    return Note.of("selected_on_unit_effects") if _cuts_effects(question, members, used) else None


def _cuts_effects(question: Question, members: Bools, used: set[Hashable]) -> bool:
    """Whether a threshold on the fit's own unit effects gives the group, and no covariate does."""
    design = question.design
    if used and adjusts_for(design, used):
        return False
    for rows, effects in question.analysis.handed_out.values():
        rows, effects = rows[question.kept[rows]], effects[question.kept[rows]]
        inside = members[rows]
        if any(separates_by_cut(values, inside) for values in effects.T):
            return not any(_defines(design, j, rows, inside) for j in range(len(design.covariates)))
    return False


def _defines(design: Design, covariate: int, rows: Ints, inside: Bools) -> bool:
    """Whether a threshold on the covariate, or some of its categories, give those rows' group."""
    if design.covariates[covariate].kind != "categorical":
        return separates_by_cut(design.numbers_of(covariate)[rows], inside)
    held = design.block(covariate)[rows] > 0
    return not (held[inside].any(axis=0) & held[~inside].any(axis=0)).any()


def term_note(question: Question, name: Hashable, values: Floats) -> Note | None:
    """A term that follows from the outcome has an upper part that the outcome defines."""
    selected = selection_note(question, values > np.nanmean(values), used_by(name))
    if selected and selected.code == "selected_on_outcome":
        return Note.of("term_from_outcome", name=name)
    return selected


def used_by(name: Hashable) -> set[Hashable]:
    """The name, and for an expression such as log(y) those of its variables."""
    return {name, *variables_of(str(name))}


def names_of(design: Design, outcome: Variable) -> set[Hashable]:
    return used_by(outcome.name) - {*design.names}


def _selects_on(design: Design, outcome: Variable, members: Bools, used: set[Hashable]) -> bool:
    """Whether the subgroup names the outcome, or cuts its values as no other variable does."""
    if members.all() or not members.any() or (used and used <= {*design.names, design.treatment}):
        return False
    if used & names_of(design, outcome):
        return True
    scalars = [j for j, c in enumerate(design.covariates) if c.kind != "categorical"]
    rivals = chain([1.0 * design.treated], map(design.numbers_of, scalars))
    if any(separates_by_cut(y, members) for y in _summaries(outcome)):
        return not any(separates_by_cut(x, members) for x in rivals)
    edge = _sharpness(outcome.means, members)
    if used & {*design.table.columns} or edge < _SHARP:
        return False
    others = design.table.select_dtypes("number").items()
    columns = (
        c.to_numpy(dtype=float) for name, c in others if name not in names_of(design, outcome)
    )
    return all(_sharpness(x, members) < max(_SHARP, _RIVAL * edge) for x in chain(rivals, columns))


def _sharpness(values: Floats, members: Bools) -> float:
    """Minus log10 of the chance that members, common right up to some value, end there."""
    chances = []
    for ordered in (members[np.argsort(sign * values, kind="stable")] for sign in (1, -1)):
        beyond = int(ordered.argmax())
        share = ordered[beyond + 1 : beyond + 1 + _EDGE].sum() / (_EDGE + 1)
        chances.append((1 - share) ** min(beyond, _EDGE))
    return float(-np.log10(min(chances)))


def _summaries(outcome: Variable) -> Iterator[Floats]:
    yield outcome.means
    if not outcome.main.scalar:
        yield from outcome.curves.T[:: len(outcome.main) // 20 + 1]
        yield outcome.curves[:, len(outcome.main) // 2]
