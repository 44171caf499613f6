"""Which units are independent of one another, as far as a variance needs to know."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._base.arrays import Bools, Floats, Ints, group_sums
from .._base.factored import sums_of
from ..matching import Matches


@dataclass(frozen=True, eq=False)
class Strata:
    """A survey's strata. `sizes` counts their sampled clusters, also those with no unit left."""

    of_cluster: Ints  # (clusters,)
    sizes: Ints  # (strata,)
    centred: bool = True  # if not, they only limit the degrees of freedom


@dataclass(frozen=True, eq=False)
class Clusters:
    """Codes that run from 0 without gaps. An independent unit is a cluster of its own."""

    of_unit: Ints  # (n,)
    strata: Strata | None = None

    @cached_property
    def count(self) -> int:
        return int(self.of_unit.max()) + 1

    @cached_property
    def are_units(self) -> bool:
        return np.array_equal(self.of_unit, np.arange(len(self.of_unit)))

    @cached_property
    def _sums(self) -> sparse.csr_array:
        return group_sums(self.of_unit)

    def sum(self, values: Floats) -> Floats:
        """Shape (clusters, ...), from (n, ...)."""
        return values if self.are_units else self._sums @ values

    def weighted_sum(
        self, weights: Floats, values: Floats, rows: Ints | slice = slice(None)
    ) -> Floats:
        """Shape (clusters, columns), or only those `rows` of it."""
        if self.are_units:
            return weights[rows, None] * values[rows]
        sums = self._sums[rows]
        sums.data = weights[sums.indices]
        return sums_of(values, sums)

    def holding(self, units: Bools) -> Bools:
        """Shape (clusters,): which of them hold any of these units."""
        return self.sum(1.0 * units) > 0

    def broken_up(self, clusters: list[int]) -> "Clusters":
        """With each unit of those clusters on its own, and without strata."""
        alone = self.count + np.arange(len(self.of_unit))
        codes = np.where(np.isin(self.of_unit, clusters), alone, self.of_unit)
        return Clusters(np.unique(codes, return_inverse=True)[1])


@dataclass(frozen=True, eq=False)
class Dependence:
    """What the units have in common. `peers` are their neighbours in the same arm."""

    peers: Matches
    clusters: Clusters
    exact: Ints  # (n,): the strata of exact matching
    reliance: Floats | None = None  # (n,): each unit's own noise counts so many times
