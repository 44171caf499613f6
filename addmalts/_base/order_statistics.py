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
    for samples, starts, size in _equal_sizes(counts, len(levels)):
        block = sliding_window_view(values, size)[starts]
        block.sort(axis=1)
        result[samples] = block.take(ranks(size, levels) - 1, axis=1)
    return result


def histogram_quantiles(values: Floats, mass: Floats, counts: Ints, levels: Floats) -> Floats:
    """Quantiles (n, L) of samples with the sizes `counts`, whose values have positive masses."""
    result = np.empty((len(counts), len(levels)))
    for samples, starts, size in _equal_sizes(counts, len(levels)):
        order = sliding_window_view(values, size)[starts].argsort(axis=1) + starts[:, None]
        cumulative = running_total(mass[order])
        reached = np.searchsorted(thresholds(levels), cumulative / cumulative[:, -1:], side="right")
        served = np.diff(reached, axis=1, prepend=0)
        result[samples] = np.repeat(values[order], served.ravel()).reshape(len(samples), -1)
    return result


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


def _equal_sizes(counts: Ints, width: int) -> Iterator[tuple[Ints, Ints, int]]:
    """Blocks of samples of one size, and their starts. m values have under sqrt(2m) sizes."""
    starts, by_size = np.cumsum(counts) - counts, np.argsort(counts, kind="stable")
    for samples in np.split(by_size, np.flatnonzero(np.diff(counts[by_size])) + 1):
        size = int(counts[samples[0]])
        for rows in row_blocks(len(samples), max(size, width)):
            yield samples[rows], starts[samples[rows]], size
