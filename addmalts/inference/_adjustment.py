"""The outcome model as the bias correction uses it, and its final linear step."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Bools, Floats, Ints, group_averaging, group_means, group_sums
from .._base.factored import Factored, Summand, summands_of, sums_of, table_of

_RIDGE_OF_LEVELS = 0.02  # leaves a hundredth of the level of a category of two units


@dataclass(frozen=True, eq=False)
class LinearStep:
    """A ridge regression on the features: in each arm apart, or with slopes that the arms share."""

    features: Floats  # (n, p)
    influence: Floats  # (n, p): how a unit's outcome moves the slopes of its arm
    leverage: Floats  # (n,)
    on_other_arm: Floats | None = None  # (n, p): how it moves those of the other arm

    def moving(self, arm: Bools) -> Floats:
        """Shape (n, p): how each unit's outcome moves the slopes of this arm."""
        others = 0.0 if self.on_other_arm is None else self.on_other_arm
        return np.where(arm[:, None], self.influence, others)

    def added_use(self, treated: Bools, mass: Floats, use: Floats) -> Floats:
        """The weight that the step adds to each unit, to close the imbalance left by matching."""
        added = np.zeros(len(treated))
        for arm in (treated, ~treated):
            imbalance = (mass * ~arm - use * arm) @ self.features
            added += arm * (self.influence @ imbalance)
            if self.on_other_arm is not None:
                added -= ~arm * (self.on_other_arm @ imbalance)
        return added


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
    step: LinearStep


def adjust(
    outcomes: ArrayLike,
    treated: ArrayLike,
    own: ArrayLike,
    other: ArrayLike,
    features: ArrayLike | None = None,
    pool: ArrayLike | None = None,
    strata: ArrayLike | None = None,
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
    strata : array_like of int, shape (n,), optional
        The strata of exact matching. Slopes are then learned within them.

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
    residuals, counterfactual = y - np.asarray(own, dtype=float), np.asarray(other, dtype=float)
    if not residuals.shape == counterfactual.shape == y.shape:
        raise ValueError(f"own and other must have the shape of outcomes, {y.shape}.")
    groups = np.zeros(len(y), dtype=int) if strata is None else np.asarray(strata)
    alike = np.ones(len(y))
    step = linear_step(t, x, used, groups, alike, np.zeros(x.shape[1], dtype=bool))
    model = add_linear_step(residuals, counterfactual, step, t, used, groups, alike)
    return Adjustment(np.asarray(model.residuals), np.asarray(model.counterfactual), step)


def add_linear_step(
    residuals: Floats,
    counterfactual: Floats,
    step: LinearStep,
    treated: Bools,
    pool: Bools,
    strata: Ints,
    weights: Floats,
) -> Adjustment:
    """Move what is linear in each arm's residuals into the model."""
    left, other = summands_of(residuals), summands_of(counterfactual)
    for arm in (~treated, treated):
        slopes = step.moving(arm).T @ residuals
        left.append(Summand(step.features, -slopes, arm))
        other.append(Summand(step.features, slopes, ~arm))
    if strata.any():  # a stratum's level cancels in matching, but would be noise in unit effects
        group, averaging = group_averaging(np.where(pool, strata, -1), weights)
        levels = Summand(group_sums(group).T.tocsr(), sums_of(Factored(left), averaging))
        left.append(levels.negated())
        other.append(levels)
    return Adjustment(table_of(*left), table_of(*other), step)


def linear_step(
    treated: Bools, features: Floats, pool: Bools, strata: Ints, weights: Floats, thin: Bools
) -> LinearStep:
    """The regression within each arm and stratum. `thin`, (p,), is as in `shared_ridges`."""
    influence, leverage = np.zeros_like(features), np.zeros(len(features))
    # Covariates have unit variance, so this is a prior that together they explain half the rest.
    ridge = max(features.var(axis=0).sum(), 1.0)
    arms, centred, weighted = (treated & pool, ~treated & pool), [], []
    for arm in arms:
        centred.append(features[arm] - group_means(features[arm], strata[arm], weights[arm]))
        weighted.append(centred[-1] * (weights[arm] / weights[arm].mean())[:, None])
    # The penalty of 2 * ridge on both the arms' mean slopes and their departure from that mean is
    # one of ridge on each arm's slopes. A lighter one on the mean ties the arms together.
    tie = np.diag(shared_ridges(2 * ridge, thin) - 2 * ridge) / 4
    own = [
        w.T @ c + ridge * np.eye(len(thin)) + tie for w, c in zip(weighted, centred, strict=True)
    ]
    inverse = np.linalg.inv(np.block([[own[0], tie], [tie, own[1]]]))
    halves = slice(len(thin)), slice(len(thin), None)
    on_other_arm = np.zeros_like(features) if thin.any() else None
    for j, arm in enumerate(arms):
        influence[arm] = weighted[j] @ inverse[halves[j], halves[j]]
        leverage[arm] = np.einsum("ij,ij->i", influence[arm], centred[j])
        if on_other_arm is not None:
            on_other_arm[arm] = weighted[j] @ inverse[halves[j], halves[1 - j]]
    return LinearStep(features, influence, leverage, on_other_arm)


def shared_ridges(ridge: float, thin: Bools) -> Floats:
    """Shape (p,): the penalties on the slopes that the arms share.

    The `thin` columns indicate categories of a few units. A ridge would leave much of their levels
    in the residuals, where they confound, so they get next to none, as fixed effects do.
    """
    return np.where(thin, min(ridge, _RIDGE_OF_LEVELS), ridge)
