"""From scores to an estimate with its covariance and its degrees of freedom."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import wasserstein
from .._base.arrays import Bools, Floats
from .._base.axis import Block
from . import _clusters, _variance
from ._sampling import Clusters
from ._scores import Modelled, Scores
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


def estimates(scores: Scores) -> dict[Hashable, Estimate]:
    """Of each block, by its name. For one covariance across blocks, map them into one first."""
    return {y.block.name: _estimate(scores, y) for y in scores.outcomes}


def _estimate(scores: Scores, y: Modelled) -> Estimate:
    if (clusters := _clusters_of(scores, y)) is None:
        (covariance, df), noise = (
            _variance.covariance_and_df(scores, y),
            y.noise(scores.dependence.peers),
        )
    else:  # a unit's peers share its cluster's noise, so a model must give the residuals
        (covariance, df), noise = (
            _clustered(scores, y, clusters),
            replace(y, corrected=True).residuals,
        )
    arms = [scores.under(y, arm) for arm in (scores.first.treated, ~scores.first.treated)]
    if scores.is_average:
        (treated, control), magnitude = (
            (_constrained(arm, y.block, covariance) for arm in arms),
            0.0,
        )
    else:
        (treated, control), magnitude = arms, y.magnitude * float(np.abs(scores.mass).sum())
    skewness = skewness_of(scores, y, noise, np.diag(covariance))
    df = discounted(df, skewness)
    return Estimate(treated - control, covariance, df, treated, control, skewness, magnitude)


def _clusters_of(scores: Scores, y: Modelled) -> Clusters | None:
    """Whose totals give the variance; None where the units' peers do.

    A peer outside a subgroup would pass the subgroup's own level off as noise. So there, and
    for a subgroup within one cluster, each unit is its own cluster. So it is in a small study,
    where peers are distant and what counts is the leverage of each unit's own residual.
    """
    given, weights = scores.dependence.clusters, [w for _, w in scores.terms]
    small = given is None and y.corrected and y.model is not None and y.model.step.shared
    if not (small or any(w.of_own_members for w in weights)):
        return given
    if given is None or all(np.ptp(given.of_unit[w.members]) == 0 for w in weights):
        return Clusters(np.arange(len(scores.mass)))
    return given


def _clustered(scores: Scores, y: Modelled, clusters: Clusters) -> tuple[Floats, float]:
    """A group within one cluster describes that cluster, so its units are taken as independent."""
    modelled = replace(y, corrected=True)
    within = tuple(term for term in scores.terms if np.ptp(clusters.of_unit[term[1].members]) == 0)
    across = tuple(term for term in scores.terms if term not in within)
    if within and scores.is_average:  # its matches' clusters still vary
        between, df = _clusters.covariance_and_df(scores, modelled, clusters)
        inside, df_inside = _variance.covariance_and_df(scores, y)
        return between + inside, df_inside if np.ptp(scores.first.signs[scores.members]) else df
    pieces = []
    if across:
        pieces.append(
            _clusters.covariance_and_df(replace(scores, terms=across), modelled, clusters)
        )
    if within:
        pieces.append(_variance.covariance_and_df(replace(scores, terms=within), y))
    return np.sum([covariance for covariance, _ in pieces], axis=0), _welch(pieces)


def _welch(pieces: Sequence[tuple[Floats, float]]) -> float:
    """The degrees of freedom of a sum of independent covariances."""
    sizes, degrees = np.array([(np.trace(piece), df) for piece, df in pieces]).T
    if len(pieces) == 1 or not sizes.any():
        return float(degrees.min())
    return float(1 / np.sum((sizes / sizes.sum()) ** 2 / degrees))


def _constrained(average: Floats, block: Block, covariance: Floats) -> Floats:
    """The nearest curve that rises, if the block does, and lies within its limits."""
    if block.rises:
        # Levels that are known best move least, so that projecting invents no significant effect.
        variance = np.diag(covariance)
        precision = 1 / (variance / variance.max() + 1e-24) if variance.max() > 0 else None
        average = wasserstein.monotone(average, precision)
    return np.clip(average, *block.limits)


def unit_scores(scores: Scores, y: Modelled, units: Bools) -> Floats:
    """Shape (units, L): the unconstrained estimate plus each unit's influence, times their number.

    `units` are all that can have a weight, and `y` has a model.
    """
    alone = Clusters(np.arange(len(units)))
    influence = _clusters.influence(scores, replace(y, corrected=True), alone, shared=0)[0][units]
    effect = scores.under(y, scores.first.treated) - scores.under(y, ~scores.first.treated)
    return effect + len(influence) * (influence - influence.mean(axis=0))


def mapped(e: Estimate, matrix: Floats, offset: float = 0.0) -> Estimate:
    """The estimate for ``columns @ matrix + offset``, as its arms stand after any constraint."""
    treated, control = (arm @ matrix + offset for arm in (e.treated, e.control))
    covariance = matrix.T @ e.covariance @ matrix
    return replace(
        e, effect=e.effect @ matrix, covariance=covariance, treated=treated, control=control
    )
