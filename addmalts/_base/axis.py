"""What each column of an outcome is, so that the estimator need not know its kind."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .arrays import Floats

QUANTILES, MEAN = "quantiles", "mean"
# An extreme that so many units share, such as a count of zero, is taken as a limit of the outcome.
_SHARE_AT_LIMIT, _UNITS_AT_LIMIT = 0.05, 5


@dataclass(frozen=True, eq=False)
class Block:
    """Columns that belong together, and what an average of them must respect.

    `levels` label the columns. A single number has the one level 0.5.
    """

    name: Hashable
    levels: Floats = field(default_factory=lambda: np.array([0.5]))
    rises: bool = False
    limits: tuple[float, float] = (-np.inf, np.inf)

    def __len__(self) -> int:
        return len(self.levels)

    @property
    def scalar(self) -> bool:
        return len(self) == 1

    @cached_property
    def weights(self) -> Floats:
        """Each column's share in a sum over the block."""
        return trapezoid_weights(self.levels)


@dataclass(frozen=True, eq=False)
class Axis:
    """Blocks side by side, such as a distribution's quantiles and then its mean."""

    blocks: tuple[Block, ...]

    def __post_init__(self) -> None:
        if len(set(self.names)) < len(self.blocks):
            raise ValueError(f"Each block of an axis needs a name of its own, not {self.names}.")

    @property
    def names(self) -> list[Hashable]:
        return [block.name for block in self.blocks]

    def __getitem__(self, name: Hashable) -> Block:
        return self.blocks[self.names.index(name)]


def trapezoid_weights(levels: Floats) -> Floats:
    """Each level's share of their range."""
    if len(levels) == 1:
        return np.ones(1)
    edges = np.r_[levels[0], (levels[1:] + levels[:-1]) / 2, levels[-1]]
    return np.diff(edges) / (levels[-1] - levels[0])


def rising_block(name: Hashable, values: Floats, levels: Floats | None = None) -> Block:
    """For rows, (n, L), that are quantile functions or single numbers."""
    lowest, highest = values[:, 0], values[:, -1]
    many = max(_SHARE_AT_LIMIT * len(values), _UNITS_AT_LIMIT)
    low = lowest.min() if (lowest == lowest.min()).sum() >= many else -np.inf
    high = highest.max() if (highest == highest.max()).sum() >= many else np.inf
    return Block(name, np.array([0.5]) if levels is None else levels, True, (low, high))
