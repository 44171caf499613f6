"""What R may ask of a fit. Each public function is one operation, and takes the live fit first.

Units are named by their place in `_fits.everyone`, from 1; R holds the ids.
"""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

import addmalts as am
from addmalts._design import subsets
from addmalts._estimator import short_samples
from addmalts._results import tables
from addmalts._results.contours import contours_of
from addmalts._results.forest import forest_of
from addmalts._results.sensitivity import scenario_of
from addmalts._results.subgroups import groups_of

from . import _fits, _wire
from ._answers import Question, by_unit, compute, members_of, recall, subset_of
from ._fits import Live
from ._wording import in_r_terms


def _places(fit: Live, ids: Any) -> np.ndarray:
    return _fits.everyone(fit.results).get_indexer(ids) + 1


def _keyed(fit: Live, table: pd.DataFrame | pd.Series) -> dict[str, Any]:
    return {"units": _places(fit, table.index), "table": pd.DataFrame(table)}


def effect(fit: Live, question: Question) -> dict[str, Any]:
    return _fits.describe_effect(compute(fit, question))


def tidy(fit: Live, question: Question | None, alpha: float) -> pd.DataFrame:
    return recall(fit, question).tidy(alpha)


def conf_int(fit: Live, question: Question | None, alpha: float, simultaneous: bool) -> np.ndarray:
    return recall(fit, question).conf_int(alpha, simultaneous).to_numpy()


def mean_effect(fit: Live, question: Question | None, alpha: float) -> pd.DataFrame:
    return _fits.describe_mean(recall(fit, question), alpha)


def global_test(fit: Live, question: Question | None, shift: bool) -> dict[str, Any]:
    found = recall(fit, question)
    return asdict(found.test_constant_shift() if shift else found.test_no_effect())


def summary(fit: Live, question: Question | None, options: dict[str, Any]) -> dict[str, str]:
    report = (fit.results if question is None else recall(fit, question)).summary(**options)
    text, html = in_r_terms(report.as_text()), in_r_terms(report.as_html())
    return {"text": text, "html": html, "latex": in_r_terms(report.as_latex(), latex=True)}


def several(fit: Live, question: Question) -> dict[str, Any]:
    """The effects of subgroups, or a projection's coefficients."""
    found = compute(fit, question)
    described = {"effects": [_fits.describe_effect(effect) for effect in members_of(found)]}
    if isinstance(found, am.Projection):
        return described | {"labels": _wire.texts(found)}
    groups = found.groups
    return described | {
        "labels": _wire.texts(found.effects),
        "by": groups.name,
        "units": _places(fit, groups.index),
        "codes": groups.cat.codes.to_numpy(dtype=int) + 1,
    }


def stacked(fit: Live, question: Question, alpha: float, by_level: bool) -> pd.DataFrame:
    table = recall(fit, question).tidy(alpha, by_level=by_level)
    return table.assign(**{table.columns[0]: _wire.texts(table.iloc[:, 0])})


def test_equal(fit: Live, question: Question) -> dict[str, Any]:
    return asdict(recall(fit, question).test_equal())


def forest(fit: Live, question: Question, alpha: float) -> dict[str, Any]:
    found = forest_of(groups_of(recall(fit, question)), alpha)
    return asdict(found) | {"names": _wire.texts(found.names), "texts": _wire.texts(found.texts)}


def sensitivity(fit: Live, question: Question) -> dict[str, Any]:
    found = compute(fit, question)
    names = ("outcome_share", "treatment_share", "robustness_value", "interval_robustness_value")
    return {name: getattr(found, name) for name in names} | {
        "bounds": found.bounds.reset_index(),
        "mean_bounds": found.mean_bounds.to_frame().T,
        "benchmark": None if found.benchmark is None else found.benchmark.to_frame().T,
        "estimate": scenario_of(found).finding.estimate.effect,
        "outcome": scenario_of(found).finding.outcome,
    }


def contours(fit: Live, question: Question, of_interval: bool) -> dict[str, Any]:
    found = contours_of(scenario_of(recall(fit, question)), of_interval)
    marks = {"marks": np.array(list(found.marks.values())), "labels": _wire.texts(found.marks)}
    return asdict(found) | marks


def cgm_effects(fit: Live, condition: Question | None, alpha: float) -> dict[str, Any]:
    table = am.cgm.effects(fit.results, subset_of(fit, condition), alpha=alpha)
    return {"table": table.reset_index(), "left_out": table.attrs["left_out"]}


def barycenters(fit: Live, members: np.ndarray | None) -> pd.DataFrame:
    return fit.results.barycenters(by_unit(fit, members)).reset_index()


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
    pairs = fit.results.matches(by_unit(fit, members))
    return pairs.assign(id=_places(fit, pairs["id"]), match=_places(fit, pairs["match"]))


def prune(fit: Live, rule: Any) -> dict[str, Any]:
    return _fits.describe_fit(fit.results.prune(rule))


def save(fit: Live, path: str) -> None:
    fit.results.save(path)
