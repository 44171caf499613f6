"""The quantile inf{x: F(x) >= q} of many samples that lie end to end in one array."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Floats, Ints, row_blocks

# 100 * 0.07 is 7.000000000000001 in floating point, and must still select the 7th reading.
_ROUNDING = 1e-12


def thresholds(levels: Floats) -> Floats:
    """The share of a sample's mass that its quantile at each level must reach."""
    return levels * (1 - _ROUNDING)


def ranks(size: int, levels: Floats) -> Ints:
    """Which order statistic, from 1, is the quantile at each level."""
    return np.maximum(np.ceil(size * thresholds(levels)), 1).astype(np.int64)


def grouping(codes: Ints) -> Ints | slice:
    """The stable order that sorts non-negative codes. Packed keys sort faster than argsort."""
    if np.all(codes[1:] >= codes[:-1]):
        return slice(None)
    bits = len(codes).bit_length()
    if bits + int(codes.max()).bit_length() > 63:
        return np.argsort(codes, kind="stable")
    keys = np.left_shift(codes, bits, dtype=np.int64)
    keys |= np.arange(len(codes))
    keys.sort()
    keys &= (1 << bits) - 1
    return keys


def sample_quantiles(values: Floats, counts: Ints, levels: Floats) -> Floats:
    """Quantiles (n, L) of samples with the sizes `counts`."""
    result = np.empty((len(counts), len(levels)))
    for samples, starts, size in equal_sizes(counts, len(levels)):
        block = sliding_window_view(values, size)[starts]
        block.sort(axis=1)
        result[samples] = block.take(ranks(size, levels) - 1, axis=1)
    return result


def histogram_quantiles(values: Floats, mass: Floats, counts: Ints, levels: Floats) -> Floats:
    """Quantiles (n, L) of samples with the sizes `counts`, whose values have positive masses."""
    result = np.empty((len(counts), len(levels)))
    for samples, starts, size in equal_sizes(counts, len(levels)):
        order = sliding_window_view(values, size)[starts].argsort(axis=1) + starts[:, None]
        total = running_total(mass[order])
        result[samples] = inverse_cdf(values[order], total / total[:, -1:], levels)
    return result


def inverse_cdf(ordered: Floats, cdf: Floats, levels: Floats) -> Floats:
    """Quantiles (rows, L) of sorted rows, given the share of mass at or below each value."""
    rows, size = ordered.shape
    if size > 4 * len(levels):  # long rows pay for a call each
        wanted = thresholds(levels)
        return np.take_along_axis(ordered, np.array([row.searchsorted(wanted) for row in cdf]), 1)
    starts = np.broadcast_to(size * np.arange(rows)[:, None], (rows, len(levels)))
    first = first_reaching(cdf.ravel(), starts, starts + size - 1, thresholds(levels))
    return ordered.ravel()[first]


def first_reaching(values: np.ndarray, starts: Ints, stops: Ints, bound: Floats | float) -> Ints:
    """In each sorted run values[start:stop], the first place at or above `bound`, or its stop."""
    low, high = starts, stops
    for _ in range(int((stops - starts).max()).bit_length()):
        middle = (low + high) // 2
        below = (values.take(middle, mode="clip") < bound) & (middle < high)
        low, high = np.where(below, middle + 1, low), np.where(below, high, middle)
    return low


def running_total(mass: Floats) -> Floats:
    """Cumulative sums along the last axis, correct to rounding however many terms they have.

    A plain sum of a million weights of 0.1 drifts by more than `thresholds` allows. The error
    of each addition is recovered exactly (Knuth's two-sum) and added back.
    """
    total = np.cumsum(mass, axis=-1)
    added = total[..., 1:] - total[..., :-1]
    error = (total[..., :-1] - (total[..., 1:] - added)) + (mass[..., 1:] - added)
    total[..., 1:] += np.cumsum(error, axis=-1)
    return np.maximum.accumulate(total, axis=-1)


def equal_sizes(counts: Ints, width: int) -> Iterator[tuple[Ints, Ints, int]]:
    """Blocks of samples of one size, and their starts. m values have under sqrt(2m) sizes."""
    starts, by_size = np.cumsum(counts) - counts, np.argsort(counts, kind="stable")
    for samples in np.split(by_size, np.flatnonzero(np.diff(counts[by_size])) + 1):
        size = int(counts[samples[0]])
        for rows in row_blocks(len(samples), max(size, width)):
            yield samples[rows], starts[samples[rows]], size
