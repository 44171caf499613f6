"""The average effect in a target group."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import wasserstein
from .._base.arrays import Floats, Ints
from ..matching import Matches
from . import _clusters, _variance
from ._adjustment import Adjustment
from ._clusters import Clusters
from ._linear_form import LinearForm, alone, linear_form
from ._skewness import discounted, skewness_of

_ROUNDING = 1e-11  # of the outcome's size; smaller effects and errors are arithmetic, not data


@dataclass(frozen=True, eq=False)
class Estimate:
    """An average effect at every level. Made by `average_effect`.

    Attributes
    ----------
    effect : ndarray of shape (L,)
    covariance : ndarray of shape (L, L)
    df : float
        Satterthwaite's degrees of freedom, lowered for the estimate's skewness.
    treated, control : ndarray of shape (L,)
        The barycenters of the potential outcomes, whose difference is `effect`.
    skewness : float
        Of the estimate, in absolute value.
    magnitude : float
        The outcome's size, where `treated` and `control` are differences that do not show it.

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
    skewness: float = 0.0
    magnitude: float = 0.0

    @property
    def se(self) -> Floats:
        """Shape (L,): the standard errors."""
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    @property
    def resolution(self) -> float:
        """The size below which an effect or a standard error is rounding, not data."""
        return _ROUNDING * max(float(np.abs([self.treated, self.control]).max()), self.magnitude)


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
    if members.sum() < 2 or not matches.matched[members].all():
        raise ValueError("The target must hold at least two units, and only matched ones.")
    return estimate_from(linear_form(y, t, matches, members, adjustment), peers)


def estimate_from(form: LinearForm, peers: Matches) -> Estimate:
    """The steps of docs/method.md for independent units."""
    covariance, df = _variance.covariance_and_df(alone(form), peers)
    return _finished(form, covariance, df, form.noise(peers))


def clustered_estimate(
    form: LinearForm, modelled: LinearForm, peers: Matches, clusters: Clusters, exact: Ints
) -> Estimate:
    """The same for clusters. `modelled` has the weights of `form`, and a model's residuals."""
    covariance, df = _clusters.covariance_and_df(alone(modelled), clusters, exact)
    if np.ptp(clusters.of_unit[form.members]) == 0:  # one total shows none of its members' noise
        within, df_within = _variance.covariance_and_df(alone(form), peers)
        both_arms = np.ptp(form.signs[form.members]) > 0
        covariance, df = covariance + within, df_within if both_arms else df
    return _finished(form, covariance, df, modelled.residuals)


def _finished(form: LinearForm, covariance: Floats, df: float, residuals: Floats) -> Estimate:
    treated, control = (_project(curve, covariance, form.outcomes) for curve in form.barycenters())
    skewness = skewness_of(alone(form), residuals, np.diag(covariance))
    df = discounted(df, skewness)
    return Estimate(treated - control, covariance, df, treated, control, skewness)


def _project(curve: Floats, covariance: Floats, outcomes: Floats) -> Floats:
    """The nearest quantile function within the outcome's bounds."""
    # Levels that are known best move least, so that projecting invents no significant effect.
    variance = np.diag(covariance)
    precision = 1 / (variance / variance.max() + 1e-24) if variance.max() > 0 else None
    return np.clip(wasserstein.monotone(curve, precision), *_bounds(outcomes))


def _bounds(y: Floats) -> tuple[float, float]:
    """An extreme that many units share, such as a count of zero, is a limit of the outcome."""
    low, high, many = y[:, 0].min(), y[:, -1].max(), max(0.05 * len(y), 5)
    return (
        low if (y[:, 0] == low).sum() >= many else -np.inf,
        high if (y[:, -1] == high).sum() >= many else np.inf,
    )
