"""How much a hidden confounder could bias an effect.

The bound is that of Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, "Long Story Short". The
confounder's strength is two shares: of the outcome's residual variance, and of the mean squared
balancing weight, which grows as the treatment becomes more predictable.
"""

import numpy as np
from numpy.typing import ArrayLike

from ._base.arrays import Floats
from ._base.messages import check_choice, show

__all__ = ["benchmark_shares", "bias_bound", "mean_squared_weight", "robustness_value"]

MOST_TREATMENT_SHARE = 0.99  # of a benchmark; at 1 the bound is infinite


def mean_squared_weight(
    propensity: ArrayLike, estimand: str = "ate", weights: ArrayLike | None = None
) -> float:
    """The mean square of the inverse propensity weights, nu^2. It is 4 in a trial with equal arms.

    Parameters
    ----------
    propensity : array_like of shape (n,)
        Strictly between 0 and 1, for the units of both arms.
    estimand : {"ate", "att", "atc"}
    weights : array_like of shape (n,), optional
        Sample weights.

    Returns
    -------
    float

    Examples
    --------
    >>> mean_squared_weight([0.5, 0.5])
    4.0
    >>> round(mean_squared_weight([0.2, 0.8]), 2)
    6.25
    """
    e = np.asarray(propensity, dtype=float)
    if e.ndim != 1 or not (len(e) and ((e > 0) & (e < 1)).all()):
        raise ValueError("propensity must have shape (n,), and lie strictly between 0 and 1.")
    density = target_density(e, estimand)[0]
    mass = None if weights is None else np.asarray(weights, dtype=float)
    mean = np.average([density**2 / (e * (1 - e)), density], axis=1, weights=mass)
    return float(mean[0] / mean[1] ** 2)


def target_density(propensity: Floats, estimand: str) -> tuple[Floats, int]:
    """The chance that a unit belongs to the estimand, and its derivative in the propensity."""
    check_choice("estimand", estimand, ("ate", "att", "atc"))
    start, slope = {"ate": (1, 0), "att": (0, 1), "atc": (1, -1)}[estimand]
    return start + slope * propensity, slope


def bias_bound(
    residual_variance: ArrayLike,
    squared_weight: float,
    outcome_share: ArrayLike,
    treatment_share: ArrayLike,
) -> Floats:
    """The largest bias: ``sigma * nu * sqrt(c_y * c_d / (1 - c_d))``.

    Parameters
    ----------
    residual_variance : array_like of shape (L,)
        sigma^2, what the treatment and the covariates leave of the outcome's variance.
    squared_weight : float
        nu^2, from `mean_squared_weight`.
    outcome_share : float or array_like of shape (L,)
        c_y, the share of sigma^2 that the confounder explains; from 0 to 1.
    treatment_share : float or array_like of shape (L,)
        c_d, the confounder's share of what nu^2 would be if it were known; from 0 to below 1.

    Returns
    -------
    ndarray of shape (L,)

    Examples
    --------
    >>> bias_bound([1.84], 4.0, outcome_share=0.84 / 1.84, treatment_share=0.16).round(6)
    array([0.8])
    """
    of_outcome, of_treatment = checked_shares(outcome_share, treatment_share)
    scale = _scale(residual_variance, squared_weight)
    return scale * np.sqrt(of_outcome * of_treatment / (1 - of_treatment))


def checked_shares(outcome_share: ArrayLike, treatment_share: ArrayLike) -> tuple[Floats, Floats]:
    limits = {"outcome_share": "1", "treatment_share": "below 1, where the bias has no bound"}
    for (name, limit), given in zip(limits.items(), (outcome_share, treatment_share), strict=True):
        shares = np.asarray(given)
        possible = shares.dtype.kind in "iuf" and ((shares >= 0) & (shares <= 1)).all()
        if not possible or (name == "treatment_share" and (shares == 1).any()):
            raise ValueError(
                f"{name} must be a number from 0 to {limit}, not {show(given)}. Write 5% as 0.05."
            )
    return np.asarray(outcome_share, dtype=float), np.asarray(treatment_share, dtype=float)


def _scale(residual_variance: ArrayLike, squared_weight: float) -> Floats:
    variance = np.asarray(residual_variance, dtype=float)
    if not ((variance >= 0).all() and squared_weight > 0):
        raise ValueError("residual_variance must be at least 0, and squared_weight positive.")
    return np.sqrt(variance * squared_weight)


def robustness_value(
    effect: ArrayLike, residual_variance: ArrayLike, squared_weight: float
) -> Floats:
    """The share, the same for outcome and treatment, at which the bound reaches the effect.

    Parameters
    ----------
    effect, residual_variance : array_like of shape (L,)
    squared_weight : float

    Returns
    -------
    ndarray of shape (L,)
        From 0, where there is no effect, to 1, where the outcome has no residual variance.

    Examples
    --------
    >>> robustness_value([1.8], [1.84], 4.0).round(3)
    array([0.479])
    """
    size, scale = np.abs(np.asarray(effect, dtype=float)), _scale(residual_variance, squared_weight)
    # The root of scale^2 c^2 = size^2 (1 - c), written so that either may be zero.
    return 2 * size / np.maximum(size + np.hypot(size, 2 * scale), np.finfo(float).tiny)


def benchmark_shares(
    variance_with: ArrayLike, variance_without: ArrayLike, weight_with: float, weight_without: float
) -> tuple[Floats, float]:
    """The shares of a confounder that would add as much to both models as some covariate does.

    Parameters
    ----------
    variance_with, variance_without : array_like of shape (L,)
        sigma^2 with the covariate and without it.
    weight_with, weight_without : float
        The same for nu^2.

    Returns
    -------
    outcome_share : ndarray of shape (L,)
        From 0 to 1.
    treatment_share : float
        From 0 to 0.99.

    Examples
    --------
    >>> benchmark_shares([2.0], [2.5], 4.5, 4.0)
    (array([0.25]), 0.125)
    """
    full, reduced = (
        np.asarray(variance_with, dtype=float),
        np.asarray(variance_without, dtype=float),
    )
    gain = np.maximum(reduced - full, 0)
    of_outcome = gain / np.maximum(np.maximum(full, gain), np.finfo(float).tiny)
    return of_outcome, float(np.clip(weight_with / weight_without - 1, 0, MOST_TREATMENT_SHARE))
