"""What `Distributions` holds, as plain arrays for the rest of the package.

Pickles of release 0.2 name these classes, `Runs` and `Series`, so their places and fields stay.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints, read_only
from .runs import Runs, end_to_end
from .series import Series


@dataclass(frozen=True, eq=False)
class Exact:
    """What the readings say and a grid of quantiles cannot.

    Bins have `open_shares`, each unit's share in an open bin. Their `steps` are joined by lines.
    """

    means: Floats
    sds: Floats
    steps: Runs
    episodes: Floats | None = None  # (n, kinds): per week of timed glucose, NaN where unknown
    open_shares: Floats | None = None

    @property
    def binned(self) -> bool:
        return self.open_shares is not None

    def take(self, rows: Ints) -> "Exact":
        known = {name: values[rows] for name, values in self._optional().items()}
        return Exact(self.means[rows], self.sds[rows], self.steps.take(rows), **known)

    def arrays(self) -> dict[str, np.ndarray]:
        """As it is stored, in a saved fit and in R."""
        known = {name: values.ravel() for name, values in self._optional().items()}
        return {"means": self.means, "sds": self.sds} | self.steps.arrays() | known

    def _optional(self) -> dict[str, Floats]:
        both = {"episodes": self.episodes, "open_shares": self.open_shares}
        return {name: values for name, values in both.items() if values is not None}


def exact_from(arrays: Mapping[str, np.ndarray]) -> Exact:
    heights = arrays["heights"].astype(np.uint32)
    steps = end_to_end(arrays["sizes"], values=arrays["values"], heights=heights)
    means = arrays["means"]
    episodes = arrays["episodes"].reshape(len(means), -1) if "episodes" in arrays else None
    return Exact(means, arrays["sds"], steps, episodes, arrays.get("open_shares"))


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
    absent: pd.Series | None = None  # by id, why other units have no curve

    def __post_init__(self) -> None:
        read_only(self.quantiles)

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

    def with_episodes(self, rates: Floats) -> "Curves":
        """Unless nobody's could be counted."""
        assert self.exact
        known = None if np.isnan(rates).all() else rates
        return replace(self, exact=replace(self.exact, episodes=known))


def level_index(levels: Floats) -> pd.Index:
    return pd.Index(levels, name="level", copy=True)
