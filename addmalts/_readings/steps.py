"""Each unit's distribution function, kept finely enough to give any share of its readings.

A step has a value, and a height that is proportional to the mass at or below that value.
"""

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.order_statistics import first_reaching
from .runs import Runs, end_to_end

# A unit keeps at most this many steps, so memory does not grow with its readings. Up to that many
# distinct values are exact. Beyond it, each bound of a share is within half of 1 / MOST_STEPS.
MOST_STEPS = 2048
_WHOLE = 3_491_888_400  # the last height where masses are no counts; it fits 32 bits


def steps_of(ordered: Floats, mass: Floats | None = None) -> Runs:
    """From sorted rows, and the mass at or below each value unless all have one weight."""
    counts = np.arange(1.0, ordered.shape[1] + 1) if mass is None else mass
    if counts[..., -1].max() > _WHOLE or (counts != np.rint(counts)).any():
        counts = counts / counts[..., -1:] * _WHOLE + 0.5
    heights = np.broadcast_to(counts.astype(np.uint32), ordered.shape)
    last = np.ones(ordered.shape, dtype=bool)  # of the readings that have one value
    np.not_equal(ordered[:, 1:], ordered[:, :-1], out=last[:, :-1])
    sizes = np.count_nonzero(last, axis=1)
    if (many := sizes > MOST_STEPS).any():
        rounded = np.rint(counts * (MOST_STEPS / counts[..., -1:])).astype(np.uint32)
        heights = np.where(many[:, None], rounded, heights)
        # Where the rounded function rises within a run of equal values, the run's end is kept.
        reached = np.maximum.accumulate(heights * last, axis=1)
        last &= (np.diff(reached, axis=1, prepend=np.uint32(0)) > 0) | ~many[:, None]
        sizes = np.count_nonzero(last, axis=1)
    return end_to_end(sizes, values=ordered[last], heights=heights[last])


def share_between(steps: Runs, low: float, high: float) -> Floats:
    starts, stops, heights = steps.starts, steps.starts + steps.sizes, steps.columns["heights"]

    def height_below(bound: float) -> Ints:
        place = first_reaching(steps.columns["values"], starts, stops, bound)
        return np.where(place > starts, heights[place - 1], 0)

    low, high = min(low, _in_single_precision(low)), max(high, _in_single_precision(high))
    return (height_below(np.nextafter(high, np.inf)) - height_below(low)) / np.asarray(
        heights[stops - 1]
    )


def _in_single_precision(bound: float) -> float:
    """What a bound such as 7.8 is among readings that were stored so. Large ones would move far."""
    return float(np.float32(bound)) if abs(bound) < 1e4 else bound
