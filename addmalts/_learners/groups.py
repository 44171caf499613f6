"""Units whose errors have something in common: fixed effects of strata, random ones of clusters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._base.arrays import Floats, Ints, group_sums

_MOST_CORRELATION = 0.99  # so that what varies only between clusters can still be fitted


@dataclass(frozen=True, eq=False)
class Groups:
    """`correlation` is that of two errors in one group; 1 gives each group a level of its own."""

    labels: Ints
    correlation: float = 1.0

    @cached_property
    def codes(self) -> Ints:
        return np.unique(self.labels, return_inverse=True)[1]

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.codes)

    @cached_property
    def sums(self) -> sparse.csr_array:
        return group_sums(self.codes)

    @property
    def levels(self) -> int:
        """The parameters that the groups take, beyond an intercept."""
        return len(self.sizes) - 1 if self.correlation == 1 else 0

    def take(self, rows: Ints) -> "Groups":
        return Groups(self.labels[rows], self.correlation)

    def whiten(self, values: Floats) -> Floats:
        """Rows of `values`, less the share of their group means that leaves errors uncorrelated."""
        apart = 1 - self.correlation
        share = 1 - np.sqrt(apart / (apart + self.correlation * self.sizes))
        return values - ((self.sums @ values.T).T * (share / self.sizes))[:, self.codes]


def correlation_within(groups: Groups, residuals: Floats) -> float:
    """The intraclass correlation, by analysis of variance."""
    n, count = len(residuals), len(groups.sizes)
    total = n * residuals.var()
    if count in (1, n) or total == 0:
        return 0.0
    between = np.sum((groups.sums @ (residuals - residuals.mean())) ** 2 / groups.sizes)
    noise, typical = (
        (total - between) / (n - count),
        (n - groups.sizes @ groups.sizes / n) / (count - 1),
    )
    shared = max(between / (count - 1) - noise, 0) / typical
    return float(min(shared / (shared + noise), _MOST_CORRELATION))
