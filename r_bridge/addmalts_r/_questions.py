"""The few operations on a fit or an answer that are no single member of it in Python."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import addmalts as am

from ._private import MEAN, finding_of, fitted_of, inputs, unit_scores


def one_of(several: Any, place: int) -> am.Effect:
    """A group's effect or a term's coefficient, by its place from 1."""
    return _effects(several)[place - 1]


def _effects(several: Any) -> list[am.Effect]:
    return list((several.effects if isinstance(several, am.Subgroups) else several).values())


def covariance(several: Any) -> np.ndarray:
    """Of the effects on the mean: their own variances, with the correlations of their scores."""
    effects = _effects(several)
    asked = [replace(finding_of(effect).question, focus=MEAN) for effect in effects]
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


def mean_effect(subject: am.Results | am.Effect, alpha: float) -> pd.DataFrame:
    mean = (subject.ate() if isinstance(subject, am.Results) else subject).mean_effect()
    names = ["estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high"]
    row = [mean.estimate, mean.se, mean.tvalue, mean.pvalue, *mean.conf_int(alpha)]
    return pd.DataFrame([row], columns=names).assign(treated=mean.treated, control=mean.control)


def outcomes(results: am.Results) -> dict[str, np.ndarray]:
    """Every matrix of quantile functions that an R function must summarise, by its role."""
    blocks: dict[str, list[np.ndarray]] = {}
    for key, curves in inputs(fitted_of(results).analysis.design):
        blocks.setdefault(key, []).append(curves)
    return {key: np.vstack(curves) for key, curves in blocks.items()}
