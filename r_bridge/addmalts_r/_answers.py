"""From R's description of a question to Python's object, which is kept for the next request.

A question is about the fit (None), a plain effect, or a follow-up `of` another question.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import addmalts as am
from addmalts._design import subsets
from addmalts._estimator import effects, functionals
from addmalts._results.effect import warned
from addmalts._results.results import fitted_of

from . import _convert, _fits, _wire
from ._fits import Live

_MOST_ANSWERS = 32
Question = dict[str, Any]


def by_unit(fit: Live, values: Any, name: str | None = None) -> pd.Series | None:
    design = fit.analysis.design
    if values is None:
        return None
    return pd.Series(values, name=name).set_axis(design.ids.rename(design.id_name))


def _key(question: Question) -> str:
    return _fits.digest(_wire.dumps(question, _convert.describe))


def compute(fit: Live, question: Question) -> Any:
    """With its warnings."""
    found = _follow_up(fit, question) if "follow_up" in question else _plain_effect(fit, question)
    fit.effects[_key(question)] = found
    if len(fit.effects) > _MOST_ANSWERS:
        fit.effects.popitem(last=False)
    return found


def recall(fit: Live, question: Question | None) -> Any:
    """What R already holds, and whose warnings it has seen."""
    if question is None:
        return fit.results.ate()
    if "member" in question:
        return members_of(recall(fit, question["of"]))[question["member"] - 1]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", am.AddMaltsWarning)
        return fit.effects.get(_key(question)) or compute(fit, question)


def members_of(found: am.Subgroups[am.Effect] | am.Projection[am.Effect]) -> list[am.Effect]:
    return list((found.effects if isinstance(found, am.Subgroups) else found).values())


def subset_of(fit: Live, condition: Question | None) -> subsets.Described | None:
    """R's subgroup, named after the outcome if its condition used that, as in Python."""
    if not condition or (members := _variable(fit, condition, condition.get("members"))) is None:
        return None
    return subsets.Described(members, condition["group"])


def _variable(fit: Live, expression: Question, values: np.ndarray | None) -> pd.Series | None:
    design, used = fit.analysis.design, set(expression.get("used", ()))
    doubtful = sorted(used & subsets.names_of(design, design.outcome), key=str)
    return by_unit(fit, values, doubtful[0] if doubtful else min(used) if len(used) == 1 else None)


def _plain_effect(fit: Live, question: Question) -> am.Effect:
    results, subset = fit.results, subset_of(fit, question)
    if "range" in question:
        low, high = question["range"]
        return results.time_in_range(low, high, subset)
    if "functional" in question:
        return results.effect_on(question["functional"], subset)
    if "values" not in question:
        return results.ate(subset, estimand=question.get("estimand"))
    design, values = fit.analysis.design, by_unit(fit, question["values"], question["name"])
    outcome = functionals.summarise(design, values)
    if question.get("corrected") is not None:  # R has applied a function to both sets of curves
        outcome = functionals.with_bias(outcome, design.outcome.counts, question["corrected"])
    return warned(effects.find_effect(fitted_of(results).question(subset, outcome=outcome)))


def _follow_up(fit: Live, question: Question) -> Any:
    subject, kind = recall(fit, question["of"]), question["follow_up"]
    if kind == "contrast":
        return subject.contrast(subset_of(fit, question["a"]), subset_of(fit, question["b"]))
    if kind == "sensitivity":
        names = question["benchmark"]
        benchmark = None if names is None else [_own_name(fit, name) for name in names]
        shares = question["outcome_share"], question["treatment_share"]
        return subject.sensitivity(*shares, benchmark=benchmark, alpha=question["alpha"])
    variables = [_term(fit, **variable) for variable in question["variables"] or ()]
    return subject.ate_by(variables[0]) if kind == "ate_by" else subject.projection(variables)


def _term(fit: Live, name: str, table: pd.DataFrame | None) -> Any:
    return _own_name(fit, name) if table is None else by_unit(fit, table.iloc[:, 0], name)


def _own_name(fit: Live, name: str) -> Any:
    """Names are text in R, whatever they were in a fit that Python made."""
    design = fit.analysis.design
    return {str(own): own for own in (*design.names, *design.exact)}.get(name, name)
