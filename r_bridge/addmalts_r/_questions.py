"""What R may ask of a fit. Each public function is one operation, and takes the live fit first.

Units are named by their place in `_fits.everyone`, from 1; R holds the ids.
"""

import warnings
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

import addmalts as am
from addmalts._design import subsets
from addmalts._estimator import functionals, short_samples
from addmalts._results import tables
from addmalts._results.effect import finding_of, warned
from addmalts._results.results import fitted_of

from . import _fits, _wire
from ._fits import Live
from ._wording import in_r_terms

_MOST_EFFECTS = 32
Question = dict[str, Any]


def _by_unit(fit: Live, values: np.ndarray | None, name: str | None = None) -> pd.Series | None:
    design = fit.analysis.design
    return (
        None if values is None else pd.Series(values, design.ids.rename(design.id_name), name=name)
    )


def _places(fit: Live, ids: Any) -> np.ndarray:
    return _fits.everyone(fit.results).get_indexer(ids) + 1


def _keyed(fit: Live, table: pd.DataFrame | pd.Series) -> dict[str, Any]:
    return {"units": _places(fit, table.index), "table": pd.DataFrame(table)}


def _subset(fit: Live, question: Question) -> pd.Series | None:
    """R's subgroup, named after the outcome if its condition used that, as in Python."""
    design, used = fit.analysis.design, set(question.get("used", ()))
    doubtful = sorted(used & subsets.names_of(design, design.outcome), key=str)
    name = doubtful[0] if doubtful else min(used) if len(used) == 1 else None
    return _by_unit(fit, question.get("members"), name)


def _compute(fit: Live, question: Question) -> am.Effect:
    results, subset = fit.results, _subset(fit, question)
    if "range" in question:
        low, high = question["range"]
        found = results.time_in_range(low, high, subset)
    elif "functional" in question:
        found = results.effect_on(question["functional"], subset)
    elif "values" in question:
        design, values = fit.analysis.design, _by_unit(fit, question["values"], question["name"])
        outcome = functionals.summarise(design, values)
        if question.get("corrected") is not None:  # R has applied a function to both sets of curves
            outcome = functionals.with_bias(outcome, design.outcome.counts, question["corrected"])
        found = warned(fitted_of(results).effect(subset, outcome=outcome))
    else:
        found = results.ate(subset, estimand=question.get("estimand"))
    if subset is not None:
        words = finding_of(found).estimand.replace("a subgroup", question["group"])
        found = am.Effect(replace(finding_of(found), estimand=words))
    fit.effects[_fits.digest(_wire.dumps(question))] = found
    if len(fit.effects) > _MOST_EFFECTS:
        fit.effects.popitem(last=False)
    return found


def _effect(fit: Live, question: Question | None) -> am.Effect:
    """An effect that R already holds, and whose warnings it has seen."""
    if question is None:
        return fit.results.ate()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", am.AddMaltsWarning)
        return fit.effects.get(_fits.digest(_wire.dumps(question))) or _compute(fit, question)


def effect(fit: Live, question: Question) -> dict[str, Any]:
    return _fits.describe_effect(_compute(fit, question))


def tidy(fit: Live, question: Question | None, alpha: float) -> pd.DataFrame:
    return _effect(fit, question).tidy(alpha)


def conf_int(fit: Live, question: Question | None, alpha: float, simultaneous: bool) -> np.ndarray:
    return _effect(fit, question).conf_int(alpha, simultaneous).to_numpy()


def mean_effect(fit: Live, question: Question | None, alpha: float) -> pd.DataFrame:
    return _fits.describe_mean(_effect(fit, question), alpha)


def global_test(fit: Live, question: Question | None, shift: bool) -> dict[str, Any]:
    found = _effect(fit, question)
    return asdict(found.test_constant_shift() if shift else found.test_no_effect())


def summary(fit: Live, question: Question | None, alpha: float) -> dict[str, str]:
    report = (fit.results if question is None else _effect(fit, question)).summary(alpha)
    text, html = in_r_terms(report.as_text()), in_r_terms(report.as_html())
    return {"text": text, "html": html, "latex": in_r_terms(report.as_latex(), latex=True)}


def barycenters(fit: Live, members: np.ndarray | None) -> pd.DataFrame:
    return fit.results.barycenters(_by_unit(fit, members)).reset_index()


def outcomes(fit: Live) -> dict[str, np.ndarray]:
    """The quantiles and, where readings were counted, the same without short-sample bias."""
    y = fit.analysis.design.outcome
    if y.counts is None:
        return {"values": y.values}
    return {"values": y.values, "corrected": short_samples.corrected(y.values, y.levels, y.counts)}


def _with_means(effects: pd.DataFrame) -> dict[str, Any]:
    weights = am.wasserstein.integration_weights(effects.columns.to_numpy())
    return {"effects": effects.to_numpy(), "means": effects.to_numpy() @ weights}


def cate(fit: Live, method: Any) -> dict[str, Any]:
    effects = fit.results.cate(method)
    return {"units": _places(fit, effects.index), **_with_means(effects)}


def predict(
    fit: Live, data: pd.DataFrame, distributions: dict[str, Any] | None, method: Any
) -> dict[str, Any]:
    # Names and categories are text in R, whatever they were in a fit that Python made.
    design = fit.analysis.design
    names = {str(name): name for name in (*design.names, *design.exact)}
    data = data.rename(columns=names).drop(columns=design.id_name or [], errors="ignore")
    for name, fitted in design.table.items():
        if name in data and data[name].dtype == "category" == fitted.dtype:
            labels = {str(label): label for label in fitted.cat.categories}
            data[name] = data[name].cat.rename_categories(labels)
    held = {names.get(name, name): value for name, value in (distributions or {}).items()}
    return _with_means(fit.results.predict(data, held, method=method))


def metric(fit: Live, modifiers: bool) -> dict[str, Any]:
    weights = fit.results.effect_modifiers() if modifiers else fit.results.metric
    splits = fit.analysis.found.metrics
    return {"names": _wire.texts(weights.index), "weights": weights.to_numpy(), "splits": splits}


def weights(fit: Live) -> dict[str, Any]:
    return _keyed(fit, fit.results.weights)


def propensities(fit: Live) -> dict[str, Any]:
    return _keyed(fit, fit.results.propensities)


def dropped(fit: Live) -> dict[str, Any]:
    return _keyed(fit, fit.results.dropped)


def unmatched(fit: Live) -> dict[str, Any]:
    return _keyed(fit, fit.results.unmatched)


def overlap(fit: Live, rule: Any) -> dict[str, Any]:
    keyed = _keyed(fit, fit.results.overlap(rule))
    return keyed | {"treated": fit.analysis.design.treated[keyed["units"] - 1]}


def balance(fit: Live) -> pd.DataFrame:
    table = fit.results.balance().reset_index()
    return table.assign(covariate=_wire.texts(table["covariate"]))


def matched_group(fit: Live, unit: int) -> dict[str, Any]:
    return _keyed(fit, fit.results.matched_group(_fits.everyone(fit.results)[unit - 1]))


def matched_curves(fit: Live, unit: int, variable: Any) -> dict[str, Any]:
    """The quantile functions of a unit and its matches, for drawing."""
    design = fit.analysis.design
    names = {str(name): name for name in (*design.names, design.outcome.name)}
    place = subsets.position(design, _fits.everyone(fit.results)[unit - 1])
    group = tables.matched_curves(fit.analysis, place, names.get(variable, variable))
    return {name: getattr(group, name) for name in ("levels", "curves", "barycenter", "treated")}


def matches(fit: Live, members: np.ndarray | None) -> pd.DataFrame:
    pairs = fit.results.matches(_by_unit(fit, members))
    return pairs.assign(id=_places(fit, pairs["id"]), match=_places(fit, pairs["match"]))


def prune(fit: Live, rule: Any) -> dict[str, Any]:
    return _fits.describe_fit(fit.results.prune(rule))


def save(fit: Live, path: str) -> None:
    fit.results.save(path)
