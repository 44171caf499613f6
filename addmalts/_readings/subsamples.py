"""Fewer readings drawn from some units, and summarised as those units' own readings were."""

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints
from .bins import Bins
from .curves import Curves, Exact
from .filling import summarise_bins
from .in_memory import summarise_samples

_ROUNDING = 1e-9  # of a share that is stored as a height


def subsamples(
    exact: Exact, counts: Ints, units: Ints, sizes: Ints, levels: Floats, rng: np.random.Generator
) -> Curves:
    """Row j has ``sizes[j]`` readings of ``units[j]``, drawn without replacement."""
    ids = pd.RangeIndex(len(units))
    draws = [
        (unit, _steps_drawn(exact, unit, counts[unit], size, rng))
        for unit, size in zip(units, sizes, strict=True)
    ]
    if exact.binned:
        each = [_bins_of(exact, unit, steps) for unit, steps in draws]
        owners = np.repeat(np.arange(len(ids)), [bins.shape[1] for bins in each])
        return summarise_bins(
            Bins(ids, owners, *np.hstack(each)), np.full(len(ids), np.nan), levels
        )
    values = np.concatenate([exact.steps.of(unit, "values")[steps] for unit, steps in draws])
    return summarise_samples(ids, np.repeat(np.arange(len(ids)), sizes), values, levels, "raise")


def _steps_drawn(exact: Exact, unit: int, count: int, size: int, rng: np.random.Generator) -> Ints:
    """From `count` equal slices of the unit's distribution.

    A slice is one reading. Under survey weights there are as many as the effective sample size.
    """
    shares = (rng.choice(count, size, replace=False) + 1 - rng.random(size)) / count
    heights = exact.steps.of(unit, "heights")
    return heights.searchsorted(shares * heights[-1])


def _bins_of(exact: Exact, unit: int, steps: Ints) -> Floats:
    """Shape (3, bins): the limits and counts of the stretches that end at the drawn knots."""
    assert exact.open_shares is not None
    values, heights = exact.steps.of(unit, "values"), exact.steps.of(unit, "heights")
    closed = (1 - exact.open_shares[unit] + _ROUNDING) * heights[-1]
    start = heights.searchsorted(closed, side="right") - 1  # the knot at which an open bin starts
    if values[steps.min() - 1] < values[start]:  # an open bin needs something below it
        values, steps = np.r_[values[: start + 1], np.inf], np.minimum(steps, start + 1)
    ends, counts = np.unique(steps, return_counts=True)
    return np.array([values[ends - 1], values[ends], counts])
