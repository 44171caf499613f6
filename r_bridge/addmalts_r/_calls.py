"""The one generic call. A question is an operation, its arguments and the question that it is `of`.

R keeps a question in place of Python's answer. The answer is kept here for a while, and is worked
out again from the question after that, also in another session.
"""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

import addmalts as am

from . import _answers, _arguments, _convert, _fits, _wire
from ._earlier import Question, upgraded
from ._fits import Asked, Live
from ._operations import OPERATIONS
from ._private import AS_DATA, Fits, Note, Subgroup, finding_of, fitted_of

_MOST_ANSWERS = 32
_OF_UNITS = am.Rule, am.Explanation
_WORTH_KEEPING = am.Effect, am.Subgroups, am.Projection, am.Sensitivity, am.Attrition, *_OF_UNITS


def call(fit: Any, question: Question) -> Any:
    """The answer as plain data. `fit` is None for an operation that needs none."""
    return OPERATIONS[question["operation"]].answer(fit, _compute(fit, question))


def _compute(fit: Any, question: Question) -> Any:
    operation, given = OPERATIONS[question["operation"]], question["arguments"] or {}
    arguments = {
        name: _answered(operation.readers.get(name, _arguments.plain)(fit, value))
        for name, value in given.items()
    }
    if operation.answer is _answers.figure:
        arguments["ax"] = AS_DATA
    if fit is None:
        assert callable(operation.target)
        return _with_notes(operation.target(**arguments), question)

    subject = _with_notes(_recall(fit, question["of"]), question)
    if callable(operation.target):
        return operation.target(subject, **arguments)
    if isinstance(subject, am.Results) and not hasattr(am.Results, operation.target):
        subject = subject.ate()  # in R a fit is also its main effect
    if isinstance(subject, am.MultiResults) and not hasattr(am.MultiResults, operation.target):
        raise TypeError("This fit has several outcomes. Choose one by its name.")
    found = getattr(subject, operation.target)
    found = found(**arguments) if callable(found) else found
    if isinstance(found, _WORTH_KEEPING):
        fit.answers[_key(question)] = found
        if len(fit.answers) > _MOST_ANSWERS:
            fit.answers.popitem(last=False)
    return found


def _answered(argument: Any) -> Any:
    """With Python's own effect in place of each question."""
    if isinstance(argument, dict):
        return {name: _answered(part) for name, part in argument.items()}
    if not isinstance(argument, Asked):
        return argument
    found = _recall(argument.fit, argument.question)
    return found.ate() if isinstance(found, am.Results) else found


def _recall(fit: Live, question: Question | None) -> Any:
    """What R already holds, and whose warnings it has seen."""
    if question is None:
        return fit.results
    question = upgraded(question)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", am.AddMaltsWarning)
        return fit.answers.get(_key(question)) or _compute(fit, question)


def _key(question: Question) -> str:
    return _fits.digest(_wire.dumps(question, _convert.describe))


def _with_notes(subject: Any, question: Question) -> Any:
    """What R warned of while it read the arguments becomes a note of all that follows."""
    notes = tuple(Note.of(w["code"], text=w["message"]) for w in question.get("warnings") or ())
    if notes and isinstance(subject, am.MultiResults):
        each = {name: fitted_of(_with_notes(one, question)) for name, one in subject.items()}
        return am.MultiResults(Fits(each))
    if notes and isinstance(subject, am.Results):
        fitted = fitted_of(subject)
        return am.Results(replace(fitted, from_r=(*fitted.from_r, *notes)))
    if notes and isinstance(subject, am.Effect):
        finding = finding_of(subject)
        everyone = Subgroup(np.ones_like(finding.question.kept), notes=notes)
        return am.Effect(replace(finding, asked=finding.question.narrowed(everyone)))
    return subject
