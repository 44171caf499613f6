"""The bias of quantiles that come from few readings.

The r-th of m readings estimates the level (r - 3/8) / (m + 1/4) (Blom), not the level asked for.
The bias is taken to be what interpolating back to that level, on the probit scale, would remove.
Where one arm has more readings, what that misses is measured on its thinned samples.
"""

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from .._base.arrays import Floats, Ints
from .._base.order_statistics import ranks
from .._readings.variable import Variable
from . import thinning
from .thinning import AMPLE_READINGS


def _bias(curves: Floats, levels: Floats, size: int) -> Floats:
    """Shape (rows, L), for curves from `size` readings each. It is linear in the curves."""
    bias, inner = np.zeros_like(curves), (levels > 0) & (levels < 1)
    distinct, first, run = np.unique(ranks(size, levels), return_index=True, return_counts=True)
    # Weighted readings are not flat over a rank's levels. The middle one stands for it, and the
    # outermost for the least and the greatest reading.
    place = np.r_[0, (first + run // 2)[1:-1], len(levels) - 1]
    if len(distinct) > 1:
        nodes, wanted = ndtri((distinct - 3 / 8) / (size + 1 / 4)), ndtri(levels[inner])
        values, left = curves[:, place], np.searchsorted(nodes[1:-1], wanted)
        slopes = (np.diff(values) / np.diff(nodes))[:, left]
        bias[:, inner] = curves[:, inner] - values[:, left] - slopes * (wanted - nodes[left])
    return bias


def of_contrast(outcomes: Floats, levels: Floats, counts: Ints, weights: Floats) -> Floats:
    """The bias, (L,), of ``weights @ outcomes``."""
    units = np.flatnonzero((counts < AMPLE_READINGS) & (weights != 0))
    sizes, group = np.unique(counts[units], return_inverse=True)
    sums = sparse.csr_array((weights[units], (group, units)), (len(sizes), len(counts))) @ outcomes
    parts = (_bias(curve[None], levels, size)[0] for size, curve in zip(sizes, sums, strict=True))
    return sum(parts, np.zeros(len(levels)))


def corrected(outcomes: Floats, levels: Floats, counts: Ints) -> Floats:
    """Each unit's quantiles, (n, L), less their bias."""
    result = outcomes.copy()
    for size in np.unique(counts[counts < AMPLE_READINGS]):
        result[counts == size] -= _bias(outcomes[counts == size], levels, size)
    return result


def as_ranked(y: Variable, counts: Ints) -> Ints:
    """The counts by which to interpolate y's curves, or those of its thinned samples.

    Quantiles of bins are no order statistics, so thinning alone gives their bias where it can.
    """
    alone = y.exact is not None and y.exact.binned and thinning.of(y) is not None
    return np.full(len(counts), AMPLE_READINGS) if alone else counts


def of_effect(y: Variable, weights: Floats) -> Floats:
    """The bias, (L,), of ``weights @ y.curves``."""
    if y.counts is None:
        return np.zeros(len(y.main))

    def corrected_sum(curves: Floats, counts: Ints, shares: Floats) -> Floats:
        bias = of_contrast(curves, y.main.levels, as_ranked(y, counts), shares)
        return np.subtract(shares @ curves, bias)

    bias = of_contrast(y.curves, y.main.levels, as_ranked(y, y.counts), weights)
    if samples := thinning.of(y):
        each = np.full(len(samples.sources), 1 / samples.tries)
        drawn_on = np.bincount(samples.sources, minlength=len(weights)) / samples.tries
        missed = corrected_sum(samples.variable.curves, samples.sizes, each)
        missed -= corrected_sum(y.curves, y.counts, drawn_on)
        bias += (weights @ samples.short) * missed
    return bias


def shortfall(summary: str, counts: Ints) -> Floats:
    """The factor by which a summary of so many independent readings is too small."""
    others = np.maximum(counts - 1, 1)
    if summary == "gini":  # one pair in m is a reading and itself
        return 1 + 1 / others
    return 1 + 1 / (4 * others) if summary in ("sd", "cv") else np.ones(len(counts))  # if normal
