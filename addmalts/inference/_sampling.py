"""Which units are independent of one another, as far as a variance needs to know."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._base.arrays import Floats, Ints, group_sums
from ..matching import Matches


@dataclass(frozen=True, eq=False)
class Clusters:
    """Codes that run from 0 without gaps."""

    of_unit: Ints  # (n,)
    stratum: Ints | None = None  # (clusters,): the survey's
    most_df: float = np.inf

    @cached_property
    def sums(self) -> sparse.csr_array:
        """Shape (clusters, n)."""
        return group_sums(self.of_unit)

    def weighted(self, weights: Floats) -> sparse.csr_array:
        """Shape (clusters, n): the matrix of weighted sums."""
        sums = self.sums
        return sparse.csr_array((weights[sums.indices], sums.indices, sums.indptr), sums.shape)

    def totals(self, weights: Floats, values: Floats, centre: Floats) -> Floats:
        """Shape (clusters, columns): the weighted sums of ``values - centre``."""
        return self.weighted(weights) @ values - np.outer(self.sums @ weights, centre)


@dataclass(frozen=True, eq=False)
class Dependence:
    """Independent units are compared with their `peers`, and clusters with one another."""

    peers: Matches  # in the same arm
    clusters: Clusters | None
    exact: Ints  # (n,): the strata of exact matching
