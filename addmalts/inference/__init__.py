"""Bias-corrected average effects, their Abadie-Imbens covariance, intervals and tests."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .. import wasserstein
from .._base.arrays import Bools, Floats, oriented, row_blocks
from ..matching import Matches
from ._adjustment import Adjustment, adjust
from ._linear_form import UnitTerms, blocks_of

__all__ = [
    "Adjustment",
    "Estimate",
    "GlobalTest",
    "adjust",
    "average_effect",
    "constant_shift_test",
    "critical_value",
    "impute",
    "no_effect_test",
    "t_values",
]

_DRAWS = 20_000
_ROUNDING = 1e-11  # of the outcome's size; smaller effects and errors are arithmetic, not data


@dataclass(frozen=True, eq=False)
class Estimate:
    """An average effect at every level. Made by `average_effect`.

    Attributes
    ----------
    effect : ndarray of shape (L,)
    covariance : ndarray of shape (L, L)
    df : float
        Satterthwaite's degrees of freedom.
    treated, control : ndarray of shape (L,)
        The barycenters of the potential outcomes, whose difference is `effect`.

    Examples
    --------
    >>> e = Estimate(np.array([2.0]), np.array([[4.0]]), 30.0, np.array([5.0]), np.array([3.0]))
    >>> e.se
    array([2.])
    """

    effect: Floats
    covariance: Floats
    df: float
    treated: Floats
    control: Floats

    @property
    def se(self) -> Floats:
        """Shape (L,): the standard errors."""
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    @property
    def _resolution(self) -> float:
        return _ROUNDING * float(np.abs([self.treated, self.control]).max())


@dataclass(frozen=True)
class GlobalTest:
    """A test of a whole effect curve.

    Attributes
    ----------
    hypothesis : str
    statistic : float
        The largest absolute t statistic over the levels.
    pvalue : float

    Examples
    --------
    >>> GlobalTest("no effect at any level", 3.1, 0.01).pvalue
    0.01
    """

    hypothesis: str
    statistic: float
    pvalue: float


def impute(outcomes: ArrayLike, matches: Matches, adjustment: Adjustment | None = None) -> Floats:
    """Each unit's outcome under the other treatment.

    Parameters
    ----------
    outcomes : array_like of shape (n, L)
    matches : Matches
        In the other arm.
    adjustment : Adjustment, optional
        Adds the modelled difference between a unit and its matches.

    Returns
    -------
    ndarray of shape (n, L)
        NaN for units without a match.

    Examples
    --------
    >>> from addmalts.matching import match
    >>> impute([[1], [2], [4]], match([[0], [1], [3]], [1, 0, 0], k=2)).ravel()
    array([3., 1., 1.])
    """
    imputed = matches.average(outcomes if adjustment is None else adjustment.residuals)
    if adjustment is not None:
        imputed += adjustment.counterfactual
    imputed[~matches.matched] = np.nan
    return imputed


def average_effect(
    outcomes: ArrayLike,
    treated: ArrayLike,
    matches: Matches,
    peers: Matches,
    target: ArrayLike | None = None,
    adjustment: Adjustment | None = None,
) -> Estimate:
    """The average effect in a target group, with its covariance across levels.

    Parameters
    ----------
    outcomes : array_like of shape (n, L)
    treated : array_like of bool, shape (n,)
    matches : Matches
        In the other arm.
    peers : Matches
        In the same arm, for the conditional variances; ``k = J + 1`` gives the paper's J.
    target : array_like of bool, shape (n,), optional
        Everyone for the ATE (the default), `treated` for the ATT, its negation for the ATC, or
        any subgroup. At least two units, all of them matched.
    adjustment : Adjustment, optional
        The bias correction, from `adjust`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> from addmalts.matching import match
    >>> x, t, y = [[0], [0.1], [5], [5.1]], [1, 0, 1, 0], [[3], [1], [9], [2]]
    >>> average_effect(y, t, match(x, t, 1), match(x, t, 2, arm="same")).effect
    array([4.5])
    """
    y, t = np.asarray(outcomes, dtype=float), np.asarray(treated, dtype=bool)
    members = np.ones(len(y), dtype=bool) if target is None else np.asarray(target, dtype=bool)
    if y.ndim != 2 or not t.shape == members.shape == (len(y),):
        raise ValueError("outcomes must have shape (n, L), and treated and target shape (n,).")
    size = int(members.sum())
    if size < 2 or not matches.matched[members].all():
        raise ValueError("The target must hold at least two units, and only matched ones.")
    use = _total_use(t, matches, members, adjustment)
    terms = UnitTerms(y, t, matches, peers, adjustment)
    with_treatment, without = terms.potential_means(members)
    effect = with_treatment - without

    covariance: Floats = np.zeros((y.shape[1], y.shape[1]))
    for rows in blocks_of(members, y.shape[1]):
        deviations = terms.scores(rows) - effect
        covariance += deviations.T @ deviations * (size / (size - 1))
    factor = use**2 + 2 * use * members - matches.usage(members, squared=True)
    squares, from_noise = (members + use) ** 2, np.zeros(y.shape[1])
    for rows in blocks_of(squares > 0, y.shape[1]):
        noise = terms.noise(rows, effect)
        covariance += noise.T @ (factor[rows, None] * noise)
        from_noise += squares[rows] @ noise**2
    df = _degrees_of_freedom(squares, members, from_noise, np.diag(covariance))
    covariance = _positive(covariance / size**2)

    # Levels that are known best move least, so that projecting invents no significant effect.
    variance = np.diag(covariance)
    precision = 1 / (variance / variance.max() + 1e-24) if variance.max() > 0 else None
    with_treatment = np.clip(wasserstein.monotone(with_treatment, precision), *_bounds(y))
    without = np.clip(wasserstein.monotone(without, precision), *_bounds(y))
    return Estimate(with_treatment - without, covariance, df, with_treatment, without)


def _degrees_of_freedom(squares: Floats, members: Bools, noise: Floats, total: Floats) -> float:
    """Satterthwaite's, at the level where they are fewest.

    Of the variance `total`, the part `noise` is spread over units in proportion to their squared
    weights. The rest comes from varying effects, and is spread evenly over the members.
    """
    live = total > 1e-12 * total.max()
    part = np.minimum(noise[live] / total[live], 1) if live.any() else np.ones(1)
    a, b = squares / squares.sum(), members / members.sum()
    concentration = part**2 * (a @ a) + 2 * part * (1 - part) * (a @ b) + (1 - part) ** 2 * (b @ b)
    return max(float(1 / concentration.max()) - 1, 1.0)


def _bounds(y: Floats) -> tuple[float, float]:
    """An extreme that many units share, such as a count of zero, is a limit of the outcome."""
    low, high, many = y[:, 0].min(), y[:, -1].max(), max(0.05 * len(y), 5)
    return (
        low if (y[:, 0] == low).sum() >= many else -np.inf,
        high if (y[:, -1] == high).sum() >= many else np.inf,
    )


def _total_use(t: Bools, matches: Matches, members: Bools, adjustment: Adjustment | None) -> Floats:
    """The paper's M / K: each unit's weight in the members' imputed outcomes."""
    use = matches.usage(members)
    return use if adjustment is None else use + adjustment._extra_use(t, members, use)


def _positive(covariance: Floats) -> Floats:
    """The regression step can make a few factors negative, and so, rarely, an eigenvalue."""
    covariance = (covariance + covariance.T) / 2
    scale = np.sqrt(np.abs(np.diag(covariance)))
    scales = np.outer(scale, scale)
    values, vectors = np.linalg.eigh(covariance / np.where(scales > 0, scales, 1))
    return covariance if values[0] > -1e-9 else (vectors * np.abs(values)) @ vectors.T * scales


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
    return _ratio(estimate.effect, estimate.se, estimate._resolution)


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

    Examples
    --------
    >>> e = Estimate(np.zeros(2), np.eye(2), 1e9, np.ones(2), np.ones(2))
    >>> round(critical_value(e), 2), round(critical_value(e, simultaneous=True), 1)
    (1.96, 2.2)
    """
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, such as 0.05, not {alpha!r}.")
    tail = alpha / 2
    if simultaneous:
        maxima, levels = _gaussian_maxima(estimate.covariance, estimate._resolution)
        simulated = ndtr(-np.quantile(maxima, 1 - alpha)) if alpha * _DRAWS >= 10 else 0
        tail = np.clip(simulated, tail / levels, tail)
    return float(-stdtrit(estimate.df, tail))


def _gaussian_maxima(covariance: Floats, resolution: float) -> tuple[Floats, int]:
    """Draws of max |Z| for the covariance's correlations, and a count for Bonferroni's bound."""
    se = np.sqrt(np.maximum(np.diag(covariance), 0))
    live = se > resolution
    if live.sum() < 2:
        return np.zeros(1), 1
    values, vectors = np.linalg.eigh(covariance[np.ix_(live, live)] / np.outer(se[live], se[live]))
    keep = np.flatnonzero(values > 1e-8 * values[-1])[::-1]
    if len(keep) == 1:
        return np.zeros(1), 1
    root = oriented(vectors[:, keep]) * np.sqrt(values[keep])
    draws = np.random.default_rng(0).standard_normal((len(keep), _DRAWS))
    maxima = [np.abs(root @ draws[:, b]).max(axis=0) for b in row_blocks(_DRAWS, len(root))]
    return np.concatenate(maxima), len(root)


def _largest_t_test(
    hypothesis: str, effect: Floats, covariance: Floats, df: float, resolution: float
) -> GlobalTest:
    se = np.sqrt(np.maximum(np.diag(covariance), 0))
    statistic = float(np.abs(_ratio(effect, se, resolution)).max())
    pointwise = 2 * stdtr(df, -statistic)
    maxima, levels = _gaussian_maxima(covariance, resolution)
    beyond = np.count_nonzero(maxima >= -ndtri(pointwise / 2))
    # Beyond the reach of the simulation, Bonferroni's bound takes over.
    simulated = max(int(beyond), 10) / _DRAWS
    pvalue = np.clip(simulated, pointwise, min(levels * pointwise, 1))
    return GlobalTest(hypothesis, statistic, float(pvalue))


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
    e = estimate
    return _largest_t_test("no effect at any level", e.effect, e.covariance, e.df, e._resolution)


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
    resolution = max(estimate._resolution, 1e-6 * float(estimate.se.max()))
    return _largest_t_test(
        "the same effect at every level",
        contrast @ estimate.effect,
        covariance,
        estimate.df,
        resolution,
    )
