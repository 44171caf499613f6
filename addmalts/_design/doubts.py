"""Warnings about the values of covariates."""

import numpy as np
import pandas as pd

from .. import wasserstein
from .._base.arrays import Floats
from .._base.messages import counted, show, some
from .._readings.curves import Curves
from .covariates import Covariate
from .sources import Source

_NOISY = 0.15


def outlier_note(covariate: Covariate, block: Floats, ids: pd.Index) -> str | None:
    """A warning if a few units set the covariate's scale, so that it hardly separates the rest."""
    if covariate.kind == "categorical" or len(block) < 20:
        return None
    sizes = np.einsum("ij,ij->i", block, block)
    extreme = (sizes > 10) & (sizes >= np.quantile(sizes, 0.99))
    if not extreme.any() or not 1e-20 < (left := block[~extreme].var(axis=0).sum()) < 0.1:
        return None
    return (
        f"Covariate {show(covariate.name)} gets {1 - left:.0%} of its variance from "
        f"{counted(int(extreme.sum()), 'unit')} (ids {some(ids[extreme])}), so matching may fail "
        "to adjust for it in the rest, and balance() would not show that. Correct those values or "
        "transform the covariate, and fit again; prune() does not help."
    )


def noise_note(covariate: Covariate, source: Source) -> str | None:
    """A warning if a distributional covariate rests on so few readings that it is noisy."""
    held, q = source.values, covariate.levels
    if not isinstance(held, Curves) or held.counts is None or q is None or len(q) < 3:
        return None
    weights, counts = wasserstein.integration_weights(q), held.counts[source.rows]
    # A sample quantile has variance q (1 - q) Q'(q)^2 / m; the barycenter stands in for Q.
    # Slopes are taken over tenths, because short samples make Q a staircase.
    edges = np.linspace(q[0], q[-1], 11)
    curve = np.interp(edges, q, covariate.centre / np.sqrt(weights)) / covariate.scale
    slope, middle = np.diff(curve) / np.diff(edges), (edges[1:] + edges[:-1]) / 2
    share = min(float(np.mean(middle * (1 - middle) * slope**2) * np.mean(1 / counts)), 1.0)
    if share < _NOISY:
        return None
    return (
        f"Covariate {show(covariate.name)} has a median of {np.median(counts):,.0f} readings per "
        f"unit, so about {share:.0%} of its variance is sampling noise. If treatment depends on "
        "the underlying distribution, some confounding remains that the intervals do not cover. "
        "Use more readings if you can."
    )
