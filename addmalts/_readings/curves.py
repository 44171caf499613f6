"""What `Distributions` holds, as plain arrays for the rest of the package."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._base.arrays import Floats, Ints, read_only


@dataclass(frozen=True, eq=False)
class Curves:
    """One quantile function per id."""

    ids: pd.Index
    levels: Floats  # (L,)
    quantiles: Floats  # (n, L)
    counts: Ints | None = None  # readings per unit, where they are known

    def __post_init__(self) -> None:
        read_only(self.quantiles)

    def __reduce__(self) -> tuple[Any, ...]:
        """Copies pass through the constructor, so that they are locked too."""
        return type(self), tuple(vars(self).values())


def level_index(levels: Floats) -> pd.Index:
    return pd.Index(levels, name="level", copy=True)
