"""How the units were sampled: their weights, clusters and survey strata."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from ..inference import Clusters, Strata


@dataclass(frozen=True)
class SamplingNames:
    """The columns given as `cluster`, `sample_weight` and `survey_strata`."""

    cluster: Hashable = None
    sample_weight: Hashable = None
    survey_strata: Hashable = None

    @property
    def roles(self) -> dict[Hashable, str]:
        return {name: f"{role} column" for role, name in vars(self).items() if name is not None}


@dataclass(frozen=True, eq=False)
class Sampling:
    """Arrays of shape (n,), or None where the user gave no such column."""

    names: SamplingNames = SamplingNames()
    given_weights: Floats | None = None
    clusters: Ints | None = None  # numbered from 0; equal labels in two strata are two clusters
    strata: Ints | None = None
    # Whether the model fits levels to a few clusters each. Those clusters' totals are then alike,
    # and centring them within the survey's strata would remove the variance itself.
    strata_fitted: bool = False
    # By stratum, the clusters that were sampled, also those whose units were all left out.
    stratum_sizes: Ints | None = None

    @cached_property
    def weights(self) -> Floats | None:
        """With a mean of 1; None if they are all the same."""
        if self.given_weights is None or np.ptp(self.given_weights) == 0:
            return None
        relative = self.given_weights / self.given_weights.max()
        return relative / relative.mean()

    def describes_clusters(self, values: Floats | Ints | Bools) -> bool:
        """Whether a variable, (n,), is the same for all units of each cluster."""
        if self.clusters is None:
            return False
        return bool((values == values[self.first_units[self.clusters]]).all())

    @cached_property
    def first_units(self) -> Ints:
        """Shape (clusters,): the first unit of each."""
        assert self.clusters is not None
        return np.unique(self.clusters, return_index=True)[1]

    def for_variance(self, n: int) -> Clusters:
        """Without clusters, each of the n units is one."""
        clusters = np.arange(n) if self.clusters is None else self.clusters
        if self.strata is None:
            return Clusters(clusters)
        stratum = self.strata[np.unique(clusters, return_index=True)[1]]
        sizes = np.bincount(stratum) if self.stratum_sizes is None else self.stratum_sizes
        return Clusters(clusters, Strata(stratum, sizes, centred=not self.strata_fitted))
