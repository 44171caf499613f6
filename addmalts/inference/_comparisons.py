"""Differences between effects and slopes of an effect, which are signed sums of linear forms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base.arrays import Floats, Ints
from ..matching import Matches
from . import _clusters, _variance
from ._average import Estimate
from ._clusters import Clusters
from ._intervals import GlobalTest, no_effect_test, t_values, two_sided
from ._linear_form import Combination
from ._skewness import discounted, skewness_of


def comparison_from(total: Combination, peers: Matches) -> Estimate:
    """For independent units."""
    covariance, df = _variance.covariance_and_df(total, peers)
    return _finished(total, covariance, df, total.first.noise(peers))


def clustered_comparison(
    total: Combination, modelled: Combination, peers: Matches, clusters: Clusters, exact: Ints
) -> Estimate:
    """The same for clusters. `modelled` has the weights of `total`, and a model's residuals.

    A group within one cluster describes that cluster, so its units are taken as independent.
    """
    spans = [np.ptp(clusters.of_unit[form.members]) > 0 for _, form in total.parts]
    across = tuple(part for part, wide in zip(modelled.parts, spans, strict=True) if wide)
    within = tuple(part for part, wide in zip(total.parts, spans, strict=True) if not wide)
    pieces = [_clusters.covariance_and_df(Combination(across), clusters, exact)] if across else []
    pieces += [_variance.covariance_and_df(Combination(within), peers)] if within else []
    covariance = np.sum([piece for piece, _ in pieces], axis=0)
    return _finished(total, covariance, _welch(pieces), modelled.first.residuals)


def _welch(pieces: Sequence[tuple[Floats, float]]) -> float:
    """The degrees of freedom of a sum of independent covariances."""
    sizes, degrees = np.array([(np.trace(piece), df) for piece, df in pieces]).T
    if not sizes.any():
        return float(degrees.min())
    return float(1 / np.sum((sizes / sizes.sum()) ** 2 / degrees))


def _finished(total: Combination, covariance: Floats, df: float, residuals: Floats) -> Estimate:
    treated, control = np.sum([sign * np.array(f.barycenters()) for sign, f in total.parts], axis=0)
    skewness = skewness_of(total, residuals, np.diag(covariance))
    outcomes = total.first.outcomes
    magnitude = float(np.abs(outcomes[:, [0, -1]]).mean(axis=0).max() * np.abs(total.mass).sum())
    df = discounted(df, skewness)
    return Estimate(treated - control, covariance, df, treated, control, skewness, magnitude)


def between(comparison: Estimate, a: Estimate, b: Estimate) -> Estimate:
    """With the curves of `a` minus `b`, which were projected onto quantile functions."""
    treated, control = a.treated - b.treated, a.control - b.control
    return replace(comparison, effect=treated - control, treated=treated, control=control)


def any_effect_test(hypothesis: str, estimates: Sequence[Estimate]) -> GlobalTest:
    """Test that all the curves are zero. Sidak's (1967) correction holds for any correlation."""
    largest = np.array([np.abs(t_values(estimate)).max() for estimate in estimates])
    pointwise = np.array([two_sided(t, e.df) for t, e in zip(largest, estimates, strict=True)])
    least = np.inf
    for j in np.argsort(pointwise, kind="stable"):
        if pointwise[j] < least:  # a curve's p-value is at least that of its best level
            least = min(least, no_effect_test(estimates[j]).pvalue)
    pvalue = 1.0 if least >= 1 else -np.expm1(len(estimates) * np.log1p(-least))
    return GlobalTest(hypothesis, float(largest.max()), float(pvalue))
