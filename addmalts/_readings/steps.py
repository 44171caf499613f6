"""Each unit's distribution function, kept finely enough to give any share of its readings.

A step has a value, and a height that is proportional to the mass at or below that value.
Between two steps the function is flat for readings, and a straight line for bins.
"""

import numpy as np

from .._base.arrays import Floats, row_blocks
from .._base.order_statistics import first_reaching
from .curves import Exact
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


def knots_of(values: Floats, cdf: Floats) -> Runs:
    """From rows of rising values, and the share at or below each, which runs from 0 to 1."""
    heights = np.rint(cdf * _WHOLE).astype(np.uint32)
    new = np.ones(values.shape, dtype=bool)
    new[:, 1:] = (np.diff(values) > 0) | (np.diff(heights) > 0)
    return end_to_end(new.sum(axis=1), values=values[new], heights=heights[new])


def mean_of_lesser(exact: Exact) -> Floats:
    """Shape (n,): the mean of the lesser of two draws, twice the integral of Q(u) (1 - u).

    The highest readings hardly count in it, so it loses little where the steps are rounded.
    """
    result = np.empty(len(exact.means))
    for rows in row_blocks(len(result), int(exact.steps.sizes.max())):
        steps = exact.steps.take(np.arange(rows.start, rows.stop)).packed()
        right, heights = steps.columns["values"], steps.columns["heights"]
        after = 1 - heights / np.repeat(heights[steps.starts + steps.sizes - 1], steps.sizes)
        left, before = np.roll(right, 1) if exact.binned else right, np.roll(after, 1)
        before[steps.starts] = 1
        pieces = (before - after) * (left * (2 * before + after) + right * (before + 2 * after))
        result[rows] = np.add.reduceat(pieces, steps.starts) / 3
    return result


def share_between(exact: Exact, low: float, high: float) -> Floats:
    steps, values = exact.steps, exact.steps.columns["values"]
    starts, stops, heights = steps.starts, steps.starts + steps.sizes, steps.columns["heights"]

    def height_below(bound: float) -> Floats:
        place = first_reaching(values, starts, stops, bound)
        below = np.where(place > starts, heights[place - 1], 0).astype(float)
        if exact.binned:
            end = place[within := (place > starts) & (place < stops)]
            along = (bound - values[end - 1]) / (values[end] - values[end - 1])
            below[within] += along * (heights[end] - heights[end - 1])
        return below

    low, high = min(low, _in_single_precision(low)), max(high, _in_single_precision(high))
    return (height_below(np.nextafter(high, np.inf)) - height_below(low)) / np.asarray(
        heights[stops - 1]
    )


def _in_single_precision(bound: float) -> float:
    """What a bound such as 7.8 is among readings that were stored so. Large ones would move far."""
    return float(np.float32(bound)) if abs(bound) < 1e4 else bound
