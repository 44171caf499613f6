"""Intervals, simultaneous bands and tests of a whole effect curve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .. import wasserstein
from .._base.arrays import Floats, oriented, row_blocks
from .._base.parallel import one_blas_thread
from ._estimate import Estimate, mapped_df

DRAWS = 20_000  # of the largest t statistic; its 95% point then has an error under 1%


@dataclass(frozen=True)
class GlobalTest:
    """A test of a whole effect curve, or of the mean effect against a margin.

    Attributes
    ----------
    hypothesis : str
    statistic : float
        The largest absolute t statistic over the levels, or the t statistic against the margin.
    pvalue : float

    Examples
    --------
    >>> GlobalTest("no effect at any level", 3.1, 0.01).pvalue
    0.01
    """

    hypothesis: str
    statistic: float
    pvalue: float


def t_values(estimate: Estimate) -> Floats:
    """The effect over its standard error; 0 where both vanish, as at a level that never varies.

    Parameters
    ----------
    estimate : Estimate

    Returns
    -------
    ndarray of shape (L,)

    Examples
    --------
    >>> effect = np.array([0.0, 6.0])
    >>> t_values(Estimate(effect, np.diag([0.0, 4.0]), 30.0, effect, np.zeros(2)))
    array([0., 3.])
    """
    return _ratio(estimate.effect, estimate.se, estimate.resolution)


def pvalues_of(estimate: Estimate) -> Floats:
    """Shape (L,): two-sided, and each for its own level."""
    return 2 * stdtr(estimate.degrees, -np.abs(t_values(estimate)))


def _least_pvalue(statistics: Floats, df: Floats) -> float:
    return float(2 * stdtr(df, -np.abs(statistics)).min())


def _ratio(effect: Floats, se: Floats, resolution: float) -> Floats:
    exact = np.where(np.abs(effect) <= 10 * resolution, 0, np.copysign(np.inf, effect))
    return np.divide(effect, se, out=exact, where=se > resolution)


def critical_value(estimate: Estimate, alpha: float = 0.05, simultaneous: bool = False) -> float:
    """How many standard errors an interval, or a band for the whole curve, extends each way.

    Parameters
    ----------
    estimate : Estimate
    alpha : float
    simultaneous : bool
        Use the largest absolute t statistic over the levels, simulated from the covariance with
        a fixed seed.

    Returns
    -------
    float
        For the level with the fewest degrees of freedom, so that it is enough for all.

    Examples
    --------
    >>> e = Estimate(np.zeros(2), np.eye(2), 1e9, np.ones(2), np.ones(2))
    >>> round(critical_value(e), 2), round(critical_value(e, simultaneous=True), 1)
    (1.96, 2.2)
    """
    return float(critical_values(estimate, alpha, simultaneous).max())


def critical_values(estimate: Estimate, alpha: float, simultaneous: bool = False) -> Floats:
    """Shape (L,): the `critical_value` of each level, by its own degrees of freedom."""
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, such as 0.05, not {alpha!r}.")
    tail = alpha / 2
    if simultaneous:
        maxima, levels = _gaussian_maxima(estimate.covariance, estimate.resolution)
        simulated = ndtr(-np.quantile(maxima, 1 - alpha)) if alpha * DRAWS >= 10 else 0
        tail = np.clip(simulated, tail / levels, tail)
    return -stdtrit(estimate.degrees, tail)


@one_blas_thread()
def _gaussian_maxima(covariance: Floats, resolution: float) -> tuple[Floats, int]:
    """Draws of max |Z| for the covariance's correlations, and a count for Bonferroni's bound."""
    se = np.sqrt(np.maximum(np.diag(covariance), 0))
    live = se > resolution
    if live.sum() < 2:
        return np.zeros(1), 1
    root = _root(covariance[np.ix_(live, live)] / np.outer(se[live], se[live]))
    if root.shape[1] == 1:
        return np.zeros(1), 1
    draws = np.random.default_rng(0).standard_normal((root.shape[1], DRAWS))
    maxima = [np.abs(root @ draws[:, b]).max(axis=0) for b in row_blocks(DRAWS, len(root))]
    return np.concatenate(maxima), len(root)


@one_blas_thread()
def gaussian_draws(correlations: Floats) -> Floats:
    """Shape (columns, DRAWS), with a fixed seed."""
    root = _root(correlations)
    return root @ np.random.default_rng(0).standard_normal((root.shape[1], DRAWS))


def _root(correlations: Floats) -> Floats:
    """Shape (columns, rank): its product with its transpose gives the correlations."""
    values, vectors = np.linalg.eigh(correlations)
    keep = np.flatnonzero(values > 1e-8 * values[-1])[::-1]
    return oriented(vectors[:, keep]) * np.sqrt(values[keep])


def _largest_t_test(
    hypothesis: str, effect: Floats, covariance: Floats, df: Floats, resolution: float
) -> GlobalTest:
    se = np.sqrt(np.maximum(np.diag(covariance), 0))
    statistics = np.abs(_ratio(effect, se, resolution))
    pointwise = _least_pvalue(statistics, df)
    maxima, levels = _gaussian_maxima(covariance, resolution)
    beyond = np.count_nonzero(maxima >= -ndtri(pointwise / 2))
    # Beyond the reach of the simulation, Bonferroni's bound takes over.
    simulated = max(int(beyond), 10) / DRAWS
    pvalue = np.clip(simulated, pointwise, min(levels * pointwise, 1))
    return GlobalTest(hypothesis, float(statistics.max()), float(pvalue))


def no_effect_test(estimate: Estimate) -> GlobalTest:
    """Test that the effect is zero at every level. It rejects when the band leaves zero.

    Parameters
    ----------
    estimate : Estimate

    Returns
    -------
    GlobalTest

    Examples
    --------
    >>> effect = np.array([0.5, 4.0])
    >>> no_effect_test(Estimate(effect, np.eye(2), 100.0, effect, np.zeros(2))).pvalue < 0.001
    True
    """
    e, hypothesis = estimate, "no effect at any level"
    return _largest_t_test(hypothesis, e.effect, e.covariance, e.degrees, e.resolution)


def constant_shift_test(estimate: Estimate, levels: ArrayLike | None = None) -> GlobalTest:
    """Test that the effect is the same at every level: treatment only shifts the distribution.

    Parameters
    ----------
    estimate : Estimate
    levels : array_like of shape (L,), optional

    Returns
    -------
    GlobalTest

    Examples
    --------
    >>> effect = np.array([4.0, 4.0])
    >>> e = Estimate(effect, np.eye(2), 100.0, effect, np.zeros(2))
    >>> constant_shift_test(e, [0.25, 0.75]).pvalue
    1.0
    """
    weights = wasserstein.integration_weights(wasserstein.grid(levels))
    if len(weights) != len(estimate.effect):
        raise ValueError(f"Pass the {len(estimate.effect)} levels of the estimate as levels=.")
    contrast = np.eye(len(weights)) - weights
    covariance = contrast @ estimate.covariance @ contrast.T
    # Contrasts of a covariance keep only half the digits of a standard error.
    resolution = max(estimate.resolution, 1e-6 * float(estimate.se.max()))
    return _largest_t_test(
        "the same effect at every level",
        contrast @ estimate.effect,
        covariance,
        mapped_df(estimate, contrast.T),
        resolution,
    )


def any_effect_test(hypothesis: str, estimates: Sequence[Estimate]) -> GlobalTest:
    """Test that all the curves are zero. Sidak's (1967) correction holds for any correlation."""
    largest = np.array([np.abs(t_values(estimate)).max() for estimate in estimates])
    pointwise = np.array([_least_pvalue(t_values(e), e.degrees) for e in estimates])
    least = np.inf
    for j in np.argsort(pointwise, kind="stable"):
        if pointwise[j] < least:  # a curve's p-value is at least that of its best level
            least = min(least, no_effect_test(estimates[j]).pvalue)
    pvalue = 1.0 if least >= 1 else -np.expm1(len(estimates) * np.log1p(-least))
    return GlobalTest(hypothesis, float(largest.max()), float(pvalue))
