"""The few operations on a fit or an answer that are no single member of it in Python."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import addmalts as am

from ._private import MEAN, finding_of, fitted_of, inputs, stacked, unit_scores

Averaged = am.Results | am.Effect | am.MeanEffect


def one_of(several: Any, place: int) -> am.Effect:
    """A group's effect or a term's coefficient, by its place from 1."""
    return _effects(several)[place - 1]


def _effects(several: Any) -> list[am.Effect]:
    each = (several.effects if isinstance(several, am.Subgroups) else several).values()
    return [_as_effect(one) for one in each]


def _as_effect(subject: am.Results | am.Effect) -> am.Effect:
    return subject.ate() if isinstance(subject, am.Results) else subject


def _as_mean(subject: Averaged) -> am.MeanEffect:
    return subject if isinstance(subject, am.MeanEffect) else _as_effect(subject).mean_effect()


def covariance(several: Any) -> np.ndarray:
    """Of the effects on the mean: their own variances, with the correlations of their scores."""
    effects = _effects(several)
    asked = [replace(finding_of(effect).question, focus=MEAN) for effect in effects]
    if asked[0].design.population and isinstance(several, am.MultiResults):
        means = [finding_of(effect).mean for effect in effects]
        return stacked([(question, MEAN) for question in asked], means).covariance
    totals = pd.DataFrame(np.hstack([unit_scores(question) for question in asked]))
    totals -= totals.mean()
    sampling, pool = asked[0].design.sampling, asked[0].analysis.found.pool
    if sampling.strata is not None:
        strata = sampling.strata[pool]
        units = np.arange(pool.sum()) if sampling.clusters is None else sampling.clusters[pool]
        totals = totals.groupby([strata, units]).sum()
        totals -= totals.groupby(level=0).transform("mean")
    elif sampling.clusters is not None:
        totals = totals.groupby(sampling.clusters[pool]).sum()
    errors = np.array([effect.mean_effect().se for effect in effects])
    correlations = totals.corr().fillna(0).to_numpy(copy=True)
    np.fill_diagonal(correlations, 1)
    return correlations * np.outer(errors, errors)


def mean_effect(subject: Averaged, alpha: float) -> pd.DataFrame:
    mean = _as_mean(subject)
    names = ["estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high"]
    row = [mean.estimate, mean.se, mean.tvalue, mean.pvalue, *mean.conf_int(alpha)]
    return pd.DataFrame([row], columns=names).assign(treated=mean.treated, control=mean.control)


def test_mean(subject: Averaged, **hypothesis: Any) -> am.inference.GlobalTest:
    return _as_mean(subject).test(**hypothesis)


def outcomes(results: am.Results) -> dict[str, Any]:
    """The `quantiles` that an R function must summarise, by their role, and who has the outcome."""
    design = fitted_of(results).analysis.design
    blocks: dict[str, list[np.ndarray]] = {}
    for key, curves in inputs(design):
        blocks.setdefault(key, []).append(curves)
    return {
        "quantiles": {key: np.vstack(curves) for key, curves in blocks.items()},
        "units": np.flatnonzero(design.outcome.seen_among(len(design.ids))) + 1,
    }


def group_sensitivity(groups: am.Subgroups[am.Effect], **options: Any) -> pd.DataFrame:
    return groups.sensitivity(**options)
