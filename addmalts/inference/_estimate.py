"""From scores to an estimate with its covariance and its degrees of freedom."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from .. import wasserstein
from .._base.arrays import Bools, Floats
from .._base.axis import Block
from ..matching import Matches
from . import _paper_variance
from ._degrees import discounted, skewness_of
from ._influence import influence_of
from ._sampling import Clusters
from ._scores import Modelled, Scores
from ._variance import Variance

_ROUNDING = 1e-11  # of the outcome's size; smaller effects and errors are arithmetic, not data


@dataclass(frozen=True, eq=False)
class Estimate:
    """An average effect at every level. Made by `average_effect`.

    Attributes
    ----------
    effect : ndarray of shape (L,)
    covariance : ndarray of shape (L, L)
    df : float
        Satterthwaite's degrees of freedom, lowered for the estimate's skewness: their median over
        the levels that vary.
    treated, control : ndarray of shape (L,)
        The barycenters of the potential outcomes, whose difference is `effect`.
    skewness : float
        Of the estimate, in absolute value: its upper quartile over those levels.
    magnitude : float
        The outcome's size, where `treated` and `control` are differences that do not show it.
    by_level : ndarray of shape (L,), optional
        The degrees of freedom of each level. Without them, every level has `df`.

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
    by_level: Floats | None = None

    @property
    def degrees(self) -> Floats:
        """Shape (L,): the degrees of freedom behind each level's interval."""
        return np.full(len(self.effect), self.df) if self.by_level is None else self.by_level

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
    variance, peers, found = Variance(scores), scores.dependence.peers, {}
    for y in scores.outcomes:
        if y.model is None:
            found[y.block.name] = by_paper(scores, y, peers)
        else:
            covariance, df = variance.covariance_and_df(y)
            found[y.block.name] = _estimate(scores, y, covariance, df, variance.most_df)
    return found


def by_paper(scores: Scores, y: Modelled, peers: Matches) -> Estimate:
    """A plain average of independent units, with the variance that needs no outcome model."""
    assert scores.is_average
    return _estimate(scores, y, *_paper_variance.covariance_and_df(scores.first, y, peers), np.inf)


def _estimate(scores: Scores, y: Modelled, covariance: Floats, df: Floats, most: float) -> Estimate:
    arms = [scores.under(y, arm) for arm in (scores.first.treated, ~scores.first.treated)]
    treated, control = arms
    magnitude = y.magnitude * float(np.abs(scores.mass).sum())
    if scores.is_average:
        treated, control = (_constrained(arm, y.block, covariance) for arm in arms)
        magnitude = 0.0
    skewness = skewness_of(scores, y, np.diag(covariance))
    df = np.minimum(discounted(df, skewness), most)
    varies = np.diag(covariance) > (_ROUNDING * y.magnitude) ** 2
    typical = varies if varies.any() else ~varies
    return Estimate(
        treated - control, covariance, float(np.median(df[typical])), treated, control,
        float(np.quantile(skewness[typical], 0.75)), magnitude, df,
    )  # fmt: skip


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
    influence = influence_of(scores, Clusters(np.arange(len(units)))).totals(y).whole()[units]
    effect = scores.under(y, scores.first.treated) - scores.under(y, ~scores.first.treated)
    return effect + len(influence) * (influence - influence.mean(axis=0))


def mapped(e: Estimate, matrix: Floats, offset: float = 0.0) -> Estimate:
    """The estimate for ``columns @ matrix + offset``, as its arms stand after any constraint."""
    treated, control = (arm @ matrix + offset for arm in (e.treated, e.control))
    covariance = matrix.T @ e.covariance @ matrix
    df = mapped_df(e, matrix)
    return replace(
        e, effect=e.effect @ matrix, covariance=covariance, treated=treated, control=control,
        df=float(np.median(df)), by_level=df,
    )  # fmt: skip


def mapped_df(e: Estimate, matrix: Floats) -> Floats:
    """Of ``columns @ matrix``: a harmonic mean, in which each column counts by its error."""
    parts = np.abs(matrix) * e.se[:, None] + np.finfo(float).tiny ** 0.5
    return parts.sum(axis=0) / (parts / e.degrees[:, None]).sum(axis=0)
