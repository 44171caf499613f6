"""What `Distributions` holds, as plain arrays for the rest of the package."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import wasserstein
from .._base.arrays import Floats, Ints, read_only, row_blocks
from .._base.messages import counted, warn
from .runs import Runs, end_to_end
from .series import Series
from .steps import share_between

# Of a share or its complement. A grid that leaves more than this open cannot answer the question.
_TOLERATED_DOUBT = 0.1


@dataclass(frozen=True, eq=False)
class Exact:
    """What the readings say and a grid of quantiles cannot."""

    means: Floats
    sds: Floats
    steps: Runs

    def take(self, rows: Ints) -> "Exact":
        return Exact(self.means[rows], self.sds[rows], self.steps.take(rows))

    def arrays(self) -> dict[str, np.ndarray]:
        """As it is stored, in a saved fit and in R."""
        return {"means": self.means, "sds": self.sds} | self.steps.arrays()


def exact_from(arrays: Mapping[str, np.ndarray]) -> Exact:
    heights = arrays["heights"].astype(np.uint32)
    steps = end_to_end(arrays["sizes"], values=arrays["values"], heights=heights)
    return Exact(arrays["means"], arrays["sds"], steps)


@dataclass(frozen=True, eq=False)
class Curves:
    """One quantile function per id. The other fields are None where they are not known."""

    ids: pd.Index
    levels: Floats  # (L,)
    quantiles: Floats  # (n, L)
    counts: Ints | None = None
    exact: Exact | None = None
    series: Series | None = None
    dated: bool = False  # whether the series' wear is in seconds, and not in the user's own unit

    def __post_init__(self) -> None:
        read_only(self.quantiles)

    def __reduce__(self) -> tuple[Any, ...]:
        """Copies pass through the constructor, so that they are locked too."""
        return type(self), tuple(vars(self).values())

    def take(self, rows: Ints) -> "Curves":
        if np.array_equal(rows, np.arange(len(self.ids))):
            return self
        return replace(
            self,
            ids=self.ids[rows],
            quantiles=self.quantiles[rows],
            counts=None if self.counts is None else self.counts[rows],
            exact=self.exact and self.exact.take(rows),
            series=self.series and self.series.take(rows),
        )

    @property
    def means(self) -> Floats:
        return means_of(self.quantiles, self.levels, self.exact)


def level_index(levels: Floats) -> pd.Index:
    return pd.Index(levels, name="level", copy=True)


def grid_means(quantiles: Floats, levels: Floats) -> Floats:
    return quantiles @ wasserstein.integration_weights(levels)


def grid_sds(quantiles: Floats, levels: Floats) -> Floats:
    def sds(block: Floats) -> Floats:
        return np.sqrt(grid_means((block - grid_means(block, levels)[:, None]) ** 2, levels))

    return np.concatenate([sds(quantiles[rows]) for rows in row_blocks(*quantiles.shape)])


def means_of(quantiles: Floats, levels: Floats, exact: Exact | None) -> Floats:
    """From the readings if they were given; else from the grid."""
    return exact.means if exact else grid_means(quantiles, levels)


def sds_of(quantiles: Floats, levels: Floats, exact: Exact | None) -> Floats:
    """Likewise."""
    return exact.sds if exact else grid_sds(quantiles, levels)


def shares_between(
    low: float, high: float, quantiles: Floats, levels: Floats, exact: Exact | None
) -> Floats:
    """From the readings if they were given; else from the grid, with a warning of its limits."""
    if not low <= high:
        raise ValueError(f"The range must have low <= high, but low={low} and high={high}.")
    if exact:
        return share_between(exact.steps, low, high)
    shares = wasserstein.share_between(quantiles, low, high, levels)
    bounds = [bound for bound in (low, high) if np.isfinite(bound)]
    under = (quantiles[:, :1] > bounds).any(axis=1) * levels[0]
    over = (quantiles[:, -1:] < bounds).any(axis=1) * (1 - levels[-1])
    remedy = "Build the distributions from the readings, or give effect_on() exact shares by id."
    if (coarsest := np.diff(np.r_[0, levels, 1]).max()) > 0.03:
        warn(
            f"The grid leaves gaps of up to {coarsest:.0%} of the readings, and shares are no more "
            f"precise than that. {remedy}"
        )
    elif np.mean(under + over) > _TOLERATED_DOUBT * min(shares.mean(), 1 - shares.mean()):
        units = counted(int(np.count_nonzero(under + over)), "unit")
        warn(
            f"The range {low:g} to {high:g} ends beyond the grid of quantiles ({levels[0]:g} to "
            f"{levels[-1]:g}) for {units}. Their shares "
            f"may be wrong by up to {max(under + over):.0%} of the readings, where the mean share "
            f"is {shares.mean():.2%}. {remedy}"
        )
    return shares
