"""The exact distribution of the t statistic of few clusters, if their errors were normal.

Satterthwaite's approximation takes the variance for a chi-squared variable that is independent of
the estimate. With unequal clusters it is neither, and 95% intervals cover 97% or more.
"""

import numpy as np
from scipy.special import stdtrit

from .._base.arrays import Floats, Ints, group_sums
from ._influence import Influence
from ._scores import Scores

_ALPHA = 0.05  # the size at which a t distribution is matched to the exact one
_ANGLES = (np.arange(64) + 0.5) * np.pi / 128  # of the midpoint rule in `_chance_beyond`
_FEWEST, _MOST = 0.5, 1000.0  # degrees of freedom that are searched


def gain_in_df(scores: Scores, influence: Influence, shared: float) -> float:
    """The degrees of freedom that give the exact 95% limits, over Satterthwaite's.

    `shared` is the correlation of two errors in one cluster and arm.
    """
    from scipy.optimize import brentq  # slow to load

    joint = _joint_covariance(scores, influence, shared)
    totals = joint[1:, 1:]
    if np.trace(totals) <= 1e-12 * joint[0, 0]:
        return 1.0
    scales = 1 / np.sqrt(np.r_[joint[0, 0], np.full(len(totals), np.trace(totals))])
    sizes, axes = np.linalg.eigh(joint * np.outer(scales, scales))
    root = axes * np.sqrt(sizes.clip(0))

    def excess(log_df: float) -> float:
        return _chance_beyond(root, stdtrit(np.exp(log_df), 1 - _ALPHA / 2)) - _ALPHA

    low, high = np.log(_FEWEST), np.log(_MOST)
    if excess(low) >= 0 or excess(high) <= 0:
        exact = _FEWEST if excess(low) >= 0 else _MOST
    else:
        exact = np.exp(brentq(excess, low, high, xtol=1e-9))
    return float(exact * np.vdot(totals, totals) / np.trace(totals) ** 2)


def _chance_beyond(root: Floats, critical: float) -> float:
    """That the first of the normals ``root @ z`` exceeds `critical` times the others' norm.

    That is a quadratic form with one positive eigenvalue. Craig's (1991) formula for the normal
    tail turns its chance of being positive into an integral over an angle.
    """
    form = np.outer(root[0], root[0]) - critical**2 * root[1:].T @ root[1:]
    values = np.linalg.eigvalsh(form)
    if values[-1] <= 0:
        return 0.0
    ratios = (-values[:-1] / values[-1]).clip(0)
    return float(np.exp(-np.log1p(np.outer(np.sin(_ANGLES) ** -2, ratios)).sum(axis=1) / 2).mean())


def _joint_covariance(scores: Scores, influence: Influence, shared: float) -> Floats:
    """Of the estimate's error, and after it of each cluster's centred total."""
    part, of_unit = influence.of_residuals, influence.clusters.of_unit
    count, lines = part.reach.shape
    weights = np.column_stack([part.weights, influence.signs * scores.total, part.fitting])
    by_arm = group_sums(2 * of_unit + scores.first.treated, 2 * count) @ weights
    sums = (1 - shared) * _moments(weights, of_unit)
    sums += shared * _moments(by_arm, np.arange(2 * count) // 2)
    centring = np.block(
        [
            [np.zeros((1, count)), np.ones((1, 1)), np.zeros((1, lines))],
            [np.eye(count), np.zeros((count, 1)), -part.reach],
        ]
    )
    return centring @ sums @ centring.T


def _moments(weights: Floats, clusters: Ints) -> Floats:
    """The covariance of weighted sums of independent errors, one error for each row of `weights`.

    Its first column gives a sum for each cluster, and each further column one sum over all.
    """
    products, further = group_sums(clusters) @ (weights[:, :1] * weights), weights[:, 1:]
    own, across = products[:, 0], products[:, 1:]
    return np.block([[np.diag(own), across], [across.T, further.T @ further]])
