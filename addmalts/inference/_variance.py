"""The one variance, for independent units, clusters and surveys: that of the clusters' totals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.arrays import Bools, Floats, group_sums, row_blocks
from ._degrees import correlation_within, satterthwaite
from ._few_clusters import gain_in_df
from ._influence import Influence, Totals, influence_of
from ._sampling import Clusters, Strata
from ._scores import Modelled, Scores

_FEW_CLUSTERS = 100  # with more the approximation is good, and the exact distribution slow


@dataclass(frozen=True, eq=False)
class Variance:
    """Of the scores of one question. What does not depend on the outcome is worked out once."""

    scores: Scores

    @cached_property
    def clusters(self) -> Clusters:
        """A group within one cluster describes that cluster, so its units count as independent."""
        given = self.scores.dependence.clusters
        spanned = [np.flatnonzero(given.holding(w.members)) for _, w in self.scores.terms]
        sole = [int(clusters[0]) for clusters in spanned if len(clusters) == 1]
        return given.broken_up(sole) if sole else given

    @cached_property
    def strata(self) -> Strata | None:
        """Those within which the totals are centred."""
        strata = self.clusters.strata
        return strata if strata and strata.centred else None

    @cached_property
    def as_survey(self) -> bool:
        """Whether the strata alone allow for the number of clusters, as in R's survey.

        That is too little where clusters were largely treated as wholes, since an arm may then have
        very few. So most of the treatment's variance must lie within them.
        """
        if self.strata is None:
            return False
        clusters, treated = self.clusters, 1.0 * self.scores.first.treated
        shares = clusters.sum(treated) / clusters.sum(np.ones(len(treated)))
        between = shares[clusters.of_unit].var() / treated.var()
        return bool(clusters.are_units or between < 1 / 2)

    @cached_property
    def influence(self) -> Influence:
        scores = self.scores
        if self.as_survey:
            # The strata allow for the mean of everyone, but not for a domain's or for a line.
            of_everyone = (scores.mass > 0).all() and scores.first.line.basis.shape[1] == 1
            return influence_of(scores, Clusters(np.arange(len(scores.mass))), 0, not of_everyone)
        shared = correlation_within(scores, scores.outcomes[0], self.clusters)
        return influence_of(scores, self.clusters, float(shared.max()))

    @property
    def most_df(self) -> float:
        """The clusters that hold members, less their strata, as R's survey counts them."""
        held, strata = self.clusters.holding(self.scores.members), self.clusters.strata
        if strata is None:
            return np.inf if self.clusters.are_units else max(held.sum() - 1.0, 1.0)
        return max(held.sum() - len(np.unique(strata.of_cluster[held])), 1.0)

    def covariance_and_df(self, y: Modelled) -> tuple[Floats, Floats]:
        """Shapes (L, L) and (L,). `y` has a model."""
        influence, kept = self.influence, self.influence.kept
        covariance, of_effects = _sum_of_products(influence.totals(y), self.scores.members)
        if self.as_survey:
            assert self.strata
            covariance = _within_strata(influence.summed(self.clusters).totals(y), self.strata)
        elif self.strata:
            # Each stratum's n / (n - 1) takes the place of the clusters' mean leverage.
            counted_twice = 1 - 1 / self.clusters.count
            covariance = counted_twice * _within_strata(influence.totals(y), self.strata)
            kept = kept * (1 - 1 / self.strata.sizes[self.strata.of_cluster]) / counted_twice
        return covariance, self._degrees(y, of_effects, kept)

    def _degrees(self, y: Modelled, of_effects: Floats, kept: Floats) -> Floats:
        """As if a cluster's units of one arm shared an effect (Imbens and Kolesar 2016).

        The observed totals would give noisy ones, so each total has the variance of its weights.
        """
        scores, clusters, treated = self.scores, self.influence.clusters, self.scores.first.treated
        shared = correlation_within(scores, y, clusters)
        reliance = scores.dependence.reliance
        weights = scores.total if reliance is None else scores.total * reliance
        if not weights.any():  # none of the units that count was measured
            weights = scores.total
        own = clusters.sum(weights**2)
        together = sum(clusters.sum(weights * arm) ** 2 for arm in (treated, ~treated))
        noise = np.array([(1 - shared) * own.sum(), shared * np.sum(together)])
        shares = np.vstack([(1 - of_effects) * noise / noise.sum(axis=0), of_effects])
        varying = clusters.sum(np.abs(scores.mass)) ** 2
        df = satterthwaite(np.array([own, together, varying]), shares, kept)
        if clusters.are_units or clusters.count > _FEW_CLUSTERS or self.strata:
            return df
        gain = gain_in_df(scores, self.influence, float(np.median(shared)))
        # A gain comes from errors that are alike, which one dominant cluster cannot confirm.
        return np.clip(df * gain, 1, 2 * df - 1)


def _sum_of_products(totals: Totals, members: Bools) -> tuple[Floats, Floats]:
    """The covariance, and each column's share that comes from the members' modelled effects."""
    width, held = len(totals.y.block), totals.influence.clusters.holding(members)
    covariance, squares = np.zeros((width, width)), np.zeros((2, width))
    for rows in row_blocks(len(held), width):
        own = np.flatnonzero(held[rows])
        both, of_effects = totals.of_residuals(rows), totals.of_effects(rows.start + own)
        squares += [np.einsum("gl,gl->l", part, part) for part in (both, of_effects)]
        both[own] += of_effects
        covariance += both.T @ both
    return covariance, squares[1] / squares.sum(axis=0).clip(np.finfo(float).tiny)


def _within_strata(totals: Totals, strata: Strata) -> Floats:
    """As for sampling with replacement. A cluster with no unit left has a total of zero."""
    whole, sizes, stratum = totals.whole(), strata.sizes, strata.of_cluster
    means = group_sums(stratum, len(sizes)) @ whole / sizes[:, None]
    factor, empty = sizes / (sizes - 1), sizes - np.bincount(stratum, minlength=len(sizes))
    centred = (whole - means[stratum]) * np.sqrt(factor[stratum, None])
    of_empty = means * np.sqrt(empty * factor)[:, None]
    return centred.T @ centred + of_empty.T @ of_empty
