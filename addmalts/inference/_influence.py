"""Each cluster's part in the error of an estimate, which is the total of its units' scores.

A total is scaled up for what fitting has taken out of it, in the manner of Bell and McCaffrey
(2002): for a difference in means this is their CR2, and for independent units it is HC2.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._base.arrays import Floats, Ints, sparse_product
from ._adjustment import LinearStep
from ._sampling import Clusters
from ._scores import Modelled, Scores
from ._weights import Weights

# Of a total's variance. What a mean leaves is known exactly, and what a model leaves only roughly.
_LEAST_BY_MEAN, _LEAST_BY_MODEL = 1e-9, 0.05


@dataclass(frozen=True, eq=False)
class _Centred:
    """Totals about a line: sums under `weights`, less ``reach @ fitting.T @ values``."""

    weights: Floats  # (n,)
    fitting: Floats  # (n, p): the units' weights in each coefficient of the line
    reach: Floats  # (clusters, p)

    def __add__(self, other: "_Centred") -> "_Centred":
        fitting = np.hstack([self.fitting, other.fitting])
        return _Centred(self.weights + other.weights, fitting, np.hstack([self.reach, other.reach]))


@dataclass(frozen=True, eq=False)
class Influence:
    """How the totals follow from any outcome's residuals and from its modelled effects."""

    clusters: Clusters
    signs: Floats  # (n,)
    of_residuals: _Centred
    of_effects: _Centred
    kept: Floats  # (clusters,): one less the leverage

    def summed(self, clusters: Clusters) -> "Influence":
        """The same influence of single units, added up within clusters."""
        residuals, effects = (
            replace(part, reach=clusters.sum(part.reach))
            for part in (self.of_residuals, self.of_effects)
        )
        return replace(self, clusters=clusters, of_residuals=residuals, of_effects=effects)

    def totals(self, y: Modelled) -> "Totals":
        assert y.model
        residuals, fitting = y.model.residuals, (self.signs[:, None] * self.of_effects.fitting).T
        arrays = y.values, residuals, y.model.counterfactual
        of_effects = np.subtract.reduce([sparse_product(fitting, array) for array in arrays])
        return Totals(self, y, self.of_residuals.fitting.T @ residuals, of_effects)


@dataclass(frozen=True, eq=False)
class Totals:
    """Of one outcome. They are made a few clusters at a time, so that memory stays small."""

    influence: Influence
    y: Modelled
    line_of_residuals: Floats  # (p, L)
    line_of_effects: Floats

    def of_residuals(self, rows: slice) -> Floats:
        assert self.y.model
        part, clusters = self.influence.of_residuals, self.influence.clusters
        totals = clusters.weighted_sum(part.weights, self.y.model.residuals, rows)
        totals -= part.reach[rows] @ self.line_of_residuals
        return totals

    def of_effects(self, rows: Ints | slice) -> Floats:
        assert self.y.model
        part, clusters = self.influence.of_effects, self.influence.clusters
        signed = self.influence.signs * part.weights
        totals = clusters.weighted_sum(signed, self.y.values, rows)
        totals -= clusters.weighted_sum(signed, self.y.model.residuals, rows)
        totals -= clusters.weighted_sum(signed, self.y.model.counterfactual, rows)
        totals -= part.reach[rows] @ self.line_of_effects
        return totals

    def whole(self) -> Floats:
        """Shape (clusters, L)."""
        return self.of_residuals(slice(None)) + self.of_effects(slice(None))


def influence_of(
    scores: Scores, clusters: Clusters, shared: float = 0.0, for_means: bool = True
) -> Influence:
    """`shared` is the correlation of two residuals in one cluster and arm.

    Without `for_means`, the totals are not scaled up for having been centred.
    """
    model = scores.outcomes[0].model
    assert model
    residuals, effects, kept, squares = [], [], [], []
    for sign, w in scores.terms:
        by_model = _kept_by_slopes(w, model.step, clusters)
        by_model = by_model * _kept_by_levels(w, clusters, scores.dependence.exact, shared)
        scale = sign / np.sqrt(by_model) / w.size
        # The modelled effects and each arm's residuals are centred at their own means, or lines.
        effects.append(_centred(w.mass, w.line.mass, w, clusters, scale, for_means)[0])
        for side, arm in ((1, w.treated), (-1, ~w.treated)):
            weights, fitting = w.total * arm, w.line.total * arm[:, None]
            centred, by_mean = _centred(weights, fitting, w, clusters, side * scale, for_means)
            residuals.append(centred)
            kept.append(by_mean * by_model)
            squares.append(clusters.sum((weights / w.size) ** 2))
    overall = _share(np.sum(np.multiply(kept, squares), axis=0), np.sum(squares, axis=0), 0)
    parts = sum(residuals[1:], residuals[0]), sum(effects[1:], effects[0])
    return Influence(clusters, scores.first.signs, *parts, overall)


def _centred(
    weights: Floats, fitting: Floats, w: Weights, clusters: Clusters, scale: Floats, restored: bool
) -> tuple[_Centred, Floats]:
    """About a fitted line, and the share of each total's variance that this leaves.

    Where that is `restored`, the totals have the variance that they would have about the true line.
    """
    basis = w.line.basis
    fitting = fitting @ _inverse(basis.T @ fitting)
    reach, own = (clusters.sum(weights[:, None] * columns) for columns in (basis, fitting))
    squares = clusters.sum(weights**2)
    left = squares + np.einsum("gp,gp->g", reach, reach @ (fitting.T @ fitting) - 2 * own)
    kept = _share(left, squares, _LEAST_BY_MEAN)
    factor = scale / np.sqrt(kept) if restored else scale
    return _Centred(weights * factor[clusters.of_unit], fitting, reach * factor[:, None]), kept


def _inverse(moments: Floats) -> Floats:
    """An arm may hold too few units for a line. A plain mean, the usual case, needs no library."""
    return 1 / moments if moments.size == 1 and moments.item() else np.linalg.pinv(moments)


def _kept_by_slopes(w: Weights, step: LinearStep, clusters: Clusters) -> Floats:
    """One less each cluster's leverage in the linear step.

    A cluster moves the slopes, and the slopes move its total by its own imbalance.
    """
    centre = np.abs(w.mass) @ step.features / np.abs(w.mass).sum()
    squares = clusters.sum(w.total**2)
    lost = np.zeros(len(squares))
    for arm in (w.treated, ~w.treated):
        moves = clusters.weighted_sum(np.where(arm, w.total, -w.total), step.moving(arm))
        excess = w.total * arm - w.mass
        lost += np.einsum("gp,gp->g", moves, clusters.weighted_sum(excess, step.features))
        lost -= clusters.sum(excess) * (moves @ centre)
    return _share(squares - lost, squares, _LEAST_BY_MODEL)


def _kept_by_levels(w: Weights, clusters: Clusters, exact: Ints, shared: float) -> Floats:
    """One less each cluster's leverage in the levels of the exact strata, such as pairs.

    A stratum's level takes up some of the units' own noise, and of the part that is `shared`.
    """
    squares, signed = clusters.sum(w.total**2), w.signs * w.total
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
