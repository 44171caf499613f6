"""The covariance of an average effect where units are clustered, or sampled within strata.

The scores' totals by cluster are independent. Each is scaled up for what fitting has taken out of
it, in the manner of Bell and McCaffrey (2002): for a difference in means this is their CR2.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._base.arrays import Bools, Floats, Ints, blocks_of, group_means, group_sums
from ._adjustment import LinearStep
from ._sampling import Clusters
from ._scores import Modelled, Scores
from ._weights import Weights

# Of a total's variance. What a mean leaves is known exactly, and what a model leaves only roughly.
_LEAST_BY_MEAN, _LEAST_BY_MODEL = 1e-9, 0.05
_SAMPLED_LEVELS = 9  # at which the correlation within clusters is measured


def covariance_and_df(scores: Scores, y: Modelled, clusters: Clusters) -> tuple[Floats, float]:
    """Shape (L, L), from the clusters' totals."""
    cells = group_sums(2 * clusters.of_unit + scores.first.treated, 2 * clusters.sums.shape[0])
    shared = _correlation(y.residuals, scores.total != 0, cells)
    totals, kept = influence(scores, y, clusters, shared)
    if clusters.stratum is not None:
        # The survey's n / (n - 1) in each stratum takes the place of the clusters' mean leverage.
        factor = (1 - 1 / np.bincount(clusters.stratum)[clusters.stratum]) / (1 - 1 / len(kept))
        totals = (totals - group_means(totals, clusters.stratum)) / np.sqrt(factor)[:, None]
        kept = kept * factor
    return totals.T @ totals, _degrees_of_freedom(scores, clusters, kept, cells, shared)


def influence(
    scores: Scores, y: Modelled, clusters: Clusters, shared: float
) -> tuple[Floats, Floats]:
    """Each cluster's part in the estimate's error, (clusters, L), and one less its leverage.

    `y` is corrected, and `shared` is the correlation of two residuals in one cluster and arm.
    """
    assert y.model and y.corrected
    totals: Floats = np.zeros((clusters.sums.shape[0], len(y.block)))
    shares_kept, squares = [], []
    for sign, w in scores.terms:
        rest = _kept_by_slopes(w, y.model.step, clusters)
        rest = rest * _kept_by_levels(w, clusters, scores.dependence.exact, shared)
        own, kept_of_means = _centred_totals(w, y, clusters, sign / np.sqrt(rest) / w.size)
        totals += own
        shares_kept.append(kept_of_means * rest)
        squares.append(clusters.sums @ (w.total / w.size) ** 2)
    kept = _share(np.sum(np.multiply(shares_kept, squares), axis=0), np.sum(squares, axis=0), 0)
    return totals, kept


def _centred_totals(
    w: Weights, y: Modelled, clusters: Clusters, scale: Floats
) -> tuple[Floats, Floats]:
    """The scores' totals times `scale`, and the share of each one's variance that centring left.

    The modelled effects and each arm's residuals are centred at their own weighted means, or lines.
    """
    line, arms = w.line, (w.treated, ~w.treated)
    of_effects = _centring(w.mass, line.basis, line.mass, clusters, scale)
    treated, control = (
        _centring(w.total * arm, line.basis, line.total * arm[:, None], clusters, sign * scale)
        for sign, arm in zip((1, -1), arms, strict=True)
    )
    totals = clusters.weighted(treated.weights + control.weights) @ y.residuals
    coefficients = np.vstack([part.fitting.T @ y.residuals for part in (treated, control)])
    of_model = np.zeros((line.basis.shape[1], totals.shape[1]))
    for rows in blocks_of(np.count_nonzero(line.mass, axis=1) > 0, totals.shape[1]):
        touched, place = np.unique(clusters.of_unit[rows], return_inverse=True)
        effects = y.effects(w.signs, rows)
        totals[touched] += Clusters(place).weighted(of_effects.weights[rows]) @ effects
        of_model += of_effects.fitting[rows].T @ effects
    reach = np.hstack([treated.reach, control.reach, of_effects.reach])
    totals -= reach @ np.vstack([coefficients, of_model])
    squares = [clusters.sums @ (w.total * arm) ** 2 for arm in arms]
    kept = treated.kept * squares[0] + control.kept * squares[1]
    return totals, _share(kept, squares[0] + squares[1], _LEAST_BY_MEAN)


@dataclass(frozen=True)
class _Centring:
    """Centred totals: the values' sums under `weights`, less ``reach @ fitting.T @ values``."""

    weights: Floats  # (n,)
    fitting: Floats  # (n, p): the units' weights in each coefficient of the line
    reach: Floats  # (clusters, p)
    kept: Floats  # (clusters,): the share of the variance that is left, which totals make up for


def _centring(
    weights: Floats, basis: Floats, fitting: Floats, clusters: Clusters, scale: Floats
) -> _Centring:
    """About a fitted line, with the variance that the totals would have about the true one."""
    fitting = fitting @ np.linalg.pinv(basis.T @ fitting)
    weighted = clusters.weighted(weights)
    reach, own, squares = weighted @ basis, weighted @ fitting, weighted @ weights
    left = squares + np.einsum("gp,gp->g", reach, reach @ (fitting.T @ fitting) - 2 * own)
    kept = _share(left, squares, _LEAST_BY_MEAN)
    factor = scale / np.sqrt(kept)
    return _Centring(weights * factor[clusters.of_unit], fitting, reach * factor[:, None], kept)


def _kept_by_slopes(w: Weights, step: LinearStep, clusters: Clusters) -> Floats:
    """One less each cluster's leverage in the linear step.

    A cluster moves the slopes, and the slopes move its total by its own imbalance.
    """
    features = step.features
    centre = np.average(features, axis=0, weights=np.abs(w.mass))
    squares = clusters.sums @ w.total**2
    lost = np.zeros(len(squares))
    for arm in (w.treated, ~w.treated):
        moves = clusters.weighted(np.where(arm, w.total, -w.total)) @ step.moving(arm)
        imbalance = clusters.totals(w.total * arm - w.mass, features, centre)
        lost += np.einsum("gp,gp->g", moves, imbalance)
    return _share(squares - lost, squares, _LEAST_BY_MODEL)


def _kept_by_levels(w: Weights, clusters: Clusters, exact: Ints, shared: float) -> Floats:
    """One less each cluster's leverage in the levels of the exact strata, such as pairs.

    A stratum's level takes up some of the units' own noise, and of the part that is `shared`.
    """
    squares, signed = clusters.sums @ w.total**2, w.signs * w.total
    if not exact.any():
        return np.ones(len(squares))
    used = 1.0 * (w.matches.matched | (signed != 0))
    per_unit, place = 1 / np.bincount(exact, used).clip(1), (clusters.of_unit, exact)
    net = sparse.csr_array((signed, place)).power(2)  # clusters by strata, as are the shares
    shares = sparse.csr_array((used * per_unit[exact], place))
    of_shared = 2 * net.multiply(shares).sum(axis=1) - net @ shares.power(2).sum(axis=0)
    lost = (1 - shared) * (net @ per_unit) + shared * of_shared
    whole = (1 - shared) * squares + shared * net.sum(axis=1)
    return _share(whole - lost, whole, _LEAST_BY_MODEL)


def _share(part: Floats, whole: Floats, least: float) -> Floats:
    return np.divide(part, whole, out=np.ones(len(whole)), where=whole > 0).clip(least, 1)


def _degrees_of_freedom(
    scores: Scores, clusters: Clusters, kept: Floats, cells: sparse.csr_array, shared: float
) -> float:
    """Satterthwaite's, if a cluster's units of one arm share an effect (Imbens and Kolesar 2016).

    The observed totals would give noisy ones, so each total has the variance of its weights.
    """
    together = ((cells @ scores.total) ** 2).reshape(-1, 2).sum(axis=1)
    variances = (1 - shared) * (clusters.sums @ scores.total**2) + shared * together
    df = variances.sum() ** 2 / (variances**2 / kept).sum()
    spanned = np.count_nonzero(clusters.sums @ scores.members)
    return float(max(min(df, clusters.most_df, spanned - 1), 1))


def _correlation(residuals: Floats, used: Bools, cells: sparse.csr_array) -> float:
    """Of two residuals in one cell, at the level where it is highest."""
    residuals = residuals[:, :: residuals.shape[1] // _SAMPLED_LEVELS + 1]
    residuals = (residuals - residuals[used].mean(axis=0)) * used[:, None]
    sizes, squares = cells @ used, (residuals**2).sum(axis=0)
    pairs, live = sizes @ (sizes - 1), squares > 0
    if not (pairs and live.any()):
        return 0.0
    products = ((cells @ residuals) ** 2).sum(axis=0) - squares
    return float(np.clip((products[live] / squares[live]).max() * used.sum() / pairs, 0, 1))
