"""Corrections to the matching estimate: for inexact matches, and for short samples of readings."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import ndtri

from ._arrays import Bools, Floats, Ints, row_blocks
from ._order_statistics import ranks

_AMPLE_READINGS = 2000


@dataclass(frozen=True, eq=False)
class Adjustment:
    """An outcome model, as the bias correction needs it. Made by `adjust`.

    Attributes
    ----------
    residuals : ndarray of shape (n, L)
        The outcome minus the model's prediction for the unit's own arm.
    counterfactual : ndarray of shape (n, L)
        The model's prediction for the other arm.

    Examples
    --------
    >>> adjust([[5.0], [1.0]], [1, 0], own=[[4], [2]], other=[[0], [7]]).residuals.ravel()
    array([ 1., -1.])
    """

    residuals: Floats
    counterfactual: Floats
    _features: Floats  # (n, p)
    _influence: Floats  # (n, p): how a unit's outcome moves the slopes of its arm
    _leverage: Floats  # (n,)

    def _extra_use(self, treated: Bools, members: Bools, use: Floats) -> Floats:
        """The weight that the linear step adds to each unit, to close the remaining imbalance."""
        extra = np.zeros(len(treated))
        for arm in (treated, ~treated):
            imbalance = ((members & ~arm) - use * arm) @ self._features
            extra += arm * (self._influence @ imbalance)
        return extra


def adjust(
    outcomes: ArrayLike,
    treated: ArrayLike,
    own: ArrayLike,
    other: ArrayLike,
    features: ArrayLike | None = None,
    pool: ArrayLike | None = None,
) -> Adjustment:
    """Prepare the bias correction from the predictions of any outcome model.

    A flexible model drops covariates whose effect is too weak to detect, yet those still confound
    if they drive treatment. With `features`, each arm's residuals are therefore regressed on them
    with a light ridge, and `average_effect` includes that step in the variance.

    Parameters
    ----------
    outcomes : array_like of shape (n, L)
    treated : array_like of bool, shape (n,)
    own, other : array_like of shape (n, L)
        Out-of-sample predictions under the unit's own treatment and under the other.
    features : array_like of shape (n, p), optional
        Standardised covariates.
    pool : array_like of bool, shape (n,), optional
        The units that the linear step may learn from; by default all.

    Returns
    -------
    Adjustment

    Examples
    --------
    >>> adjust([[5.0], [1.0]], [1, 0], own=[[4], [2]], other=[[0], [7]]).counterfactual.ravel()
    array([0., 7.])
    """
    y, t = np.asarray(outcomes, dtype=float), np.asarray(treated, dtype=bool)
    x = np.zeros((len(y), 0)) if features is None else np.asarray(features, dtype=float)
    used = np.ones(len(y), dtype=bool) if pool is None else np.asarray(pool, dtype=bool)
    residuals, counterfactual = y - np.asarray(own, dtype=float), np.array(other, dtype=float)
    if not residuals.shape == counterfactual.shape == y.shape:
        raise ValueError(f"own and other must have the shape of outcomes, {y.shape}.")
    return add_linear_step(residuals, counterfactual, t, x, used)


def add_linear_step(
    residuals: Floats, counterfactual: Floats, treated: Bools, features: Floats, pool: Bools
) -> Adjustment:
    """Move what is linear in each arm's residuals into the model. Overwrites both arrays."""
    influence, leverage = linear_step(treated, features, pool)
    slopes = [(influence * arm[:, None]).T @ residuals for arm in (~treated, treated)]
    for rows in row_blocks(*residuals.shape):
        untreated, under_treatment = (features[rows] @ slope for slope in slopes)
        residuals[rows] -= np.where(treated[rows, None], under_treatment, untreated)
        counterfactual[rows] += np.where(treated[rows, None], untreated, under_treatment)
    return Adjustment(residuals, counterfactual, features, influence, leverage)


def linear_step(treated: Bools, features: Floats, pool: Bools) -> tuple[Floats, Floats]:
    """Influence (n, p) and leverage (n,) in a ridge regression within each arm."""
    influence, leverage = np.zeros_like(features), np.zeros(len(features))
    # Covariates have unit variance, so this is a prior that together they explain half the rest.
    ridge = max(features.var(axis=0).sum(), 1.0) * np.eye(features.shape[1])
    for arm in (treated & pool, ~treated & pool):
        centred = features[arm] - features[arm].mean(axis=0)
        influence[arm] = centred @ np.linalg.inv(centred.T @ centred + ridge)
        leverage[arm] = np.einsum("ij,ij->i", influence[arm], centred)
    return influence, leverage


def short_sample_bias(outcomes: Floats, levels: Floats, counts: Ints, weights: Floats) -> Floats:
    """The bias, (L,), of ``weights @ outcomes`` that comes from few readings per unit.

    The r-th of m readings estimates the level (r - 3/8) / (m + 1/4) (Blom), not the level asked
    for. The bias is what interpolating back to that level, on the probit scale, would remove.
    """
    units = np.flatnonzero((counts > 1) & (counts < _AMPLE_READINGS) & (weights != 0))
    sizes, group = np.unique(counts[units], return_inverse=True)
    sums = sparse.csr_array((weights[units], (group, units)), (len(sizes), len(counts))) @ outcomes
    bias, inner = np.zeros(len(levels)), (levels > 0) & (levels < 1)
    wanted = ndtri(levels[inner])
    for size, curve in zip(sizes, sums, strict=True):
        distinct, first = np.unique(ranks(size, levels), return_index=True)
        if len(distinct) > 1:
            nodes, values = ndtri((distinct - 3 / 8) / (size + 1 / 4)), curve[first]
            left = np.searchsorted(nodes[1:-1], wanted)
            slope = (np.diff(values) / np.diff(nodes))[left]
            bias[inner] += curve[inner] - values[left] - slope * (wanted - nodes[left])
    return bias
