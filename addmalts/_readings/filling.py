"""From bins to distributions: where within each bin its mass is taken to lie. See docs/bins.md.

Arrays hold one unit in each row. A distribution function is a line through knots.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, exprel

from .._base.arrays import Floats, Ints
from .._base.messages import who
from .._base.notes import Note
from .._base.order_statistics import equal_sizes, first_reaching, thresholds
from .bins import Bins
from .counts import reading_counts
from .curves import Curves, Exact
from .steps import knots_of
from .summarise import Part, assemble

_LEAST_INDEX = 2  # of a Pareto tail that the counts alone set: its mean is at most twice its start
_HEAVIEST_SHAPE = 1 / 3  # one over the index, so that a tail of any mean has an SD
_TAIL_LEFT = 0.5 ** (np.arange(33) / 2)  # the share of an open bin beyond each of its knots
_HALVINGS = 60  # of a bisection, which exhaust a float's digits


@dataclass(frozen=True)
class Filled:
    """Closed bins, (rows, k), and above them an open one, (rows,), whose share may be zero."""

    low: Floats
    width: Floats
    shares: Floats
    centres: Floats  # how far up each bin its mean lies, from 0 to 1
    start: Floats
    open_share: Floats
    excess: Floats  # how far the open bin's mean lies above its start

    @property
    def means(self) -> Floats:
        closed = np.einsum("ij,ij->i", self.shares, self.low + self.centres * self.width)
        return closed + self.open_share * (self.start + self.excess)


def summarise_bins(bins: Bins, means: Floats, levels: Floats) -> Curves:
    """`means` has NaN where a unit's is not known."""
    totals = bins.total(bins.mass)
    counts = reading_counts(bins.ids, totals, whole=bool((bins.mass == np.rint(bins.mass)).all()))
    bins = replace(bins, mass=bins.mass / totals[bins.units])
    _check_shape(bins)
    _check_means(bins, means)
    curves = assemble(_parts(bins, means, levels), bins.ids, np.arange(len(totals)), counts, levels)
    assert curves.exact
    open_shares = bins.total(bins.mass * np.isinf(bins.high))
    return replace(curves, exact=replace(curves.exact, open_shares=open_shares))


def _check_shape(bins: Bins) -> None:
    first = bins.low[np.searchsorted(bins.units, bins.units)]
    if (alone := np.isinf(bins.high) & (bins.low == first)).any():
        raise ValueError(
            f"Nothing lies below the open bin for {bins.owners(alone)}, so nothing shows how far "
            "it reaches. Give that bin an upper limit, or remove those units."
        )


def _check_means(bins: Bins, means: Floats) -> None:
    least, most = bins.total(bins.mass * bins.low), bins.total(bins.mass * bins.high)
    slack = 1e-9 * np.abs(least)
    if (impossible := (means < least - slack) | (means > most + slack) | np.isinf(means)).any():
        unit = impossible.argmax()
        limit = f"at least {least[unit]:.6g}"
        limit += f" and at most {most[unit]:.6g}" if np.isfinite(most[unit]) else ""
        raise ValueError(
            f"The bins cannot have the given mean for {who(bins.ids[impossible])}. The first has "
            f"{means[unit]:.6g}, where its bins need {limit}. Check that the means have the units "
            "and the ids of the bins, or leave out these means."
        )


def _parts(bins: Bins, means: Floats, levels: Floats) -> Iterator[Part]:
    sizes = np.bincount(bins.units)
    for units, starts, size in equal_sizes(sizes, max(len(levels), 3 * sizes.max()) * 8):
        is_open = np.isinf(bins.high[starts + size - 1])
        for chosen in filter(np.any, (is_open, ~is_open)):
            rows = starts[chosen, None] + np.arange(size)
            filled = _evenly(bins.low[rows], bins.high[rows], bins.mass[rows])
            yield _part(units[chosen], filled, means[units[chosen]], levels)


def _evenly(low: Floats, high: Floats, shares: Floats) -> Filled:
    """Either every row ends in an open bin, or none does."""
    tail: tuple[Floats, Floats, Floats]
    if np.isfinite(high[0, -1]):
        tail = high[:, -1], np.zeros(len(low)), np.zeros(len(low))
    else:
        tail = low[:, -1], shares[:, -1], _excess(low, shares)
        low, high, shares = low[:, :-1], high[:, :-1], shares[:, :-1]
    return Filled(low, high - low, shares, np.full(low.shape, 0.5), *tail)


def _excess(low: Floats, shares: Floats) -> Floats:
    """Of a tail that falls off as the counts do over the last stretch in which they halve.

    It is Pareto's, or exponential where that stretch does not lie above zero.
    """
    beyond, start = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1], low[:, -1]
    doubled = (beyond >= 2 * (1 - 1e-9) * shares[:, -1:]) & (low < start[:, None])
    anchor = np.arange(len(low)), np.maximum(doubled.sum(axis=1) - 1, 0)
    fall, positive = np.log(beyond[anchor] / shares[:, -1]), low[anchor] > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        index = np.maximum(fall / np.log(start / low[anchor]), _LEAST_INDEX)
    return np.where(positive, start / (index - 1), (start - low[anchor]) / fall)


def _tilted(filled: Filled, tilt: Floats) -> Filled:
    """The bins' means, nearly as if the density were multiplied by exp(tilt x) within each.

    A bin's mean then moves by the tilt times its variance, so the least known bins move most.
    """
    with np.errstate(divide="ignore"):
        excess = filled.excess / np.maximum(1 - tilt * filled.excess, 0)
    return replace(filled, centres=expit(tilt[:, None] * filled.width / 3), excess=excess)


def _with_means(filled: Filled, means: Floats) -> Filled:
    """By bisection on the angle of the tilt. A row whose mean is NaN stays as it is."""
    if np.isnan(means).all():
        return filled
    scale = np.maximum(filled.width.max(axis=1), filled.excess)
    scale[scale == 0] = 1
    angle, step = np.zeros(len(means)), np.pi / 4
    below = np.full(len(means), -np.pi / 2)  # the last angle that fell short, whose tail is finite
    for _ in range(_HALVINGS):
        short = _tilted(filled, np.tan(angle) / scale).means <= means
        below = np.where(short, angle, below)
        angle, step = np.clip(angle + np.where(short, step, -step), -np.pi / 2, np.pi / 2), step / 2
    return _tilted(filled, np.where(np.isnan(means), 0, np.tan(below) / scale))


def _knots(filled: Filled) -> tuple[Floats, Floats]:
    """Values, and the share at or below each. A closed bin is even on each side of its mean."""
    rows, reached = len(filled.low), np.cumsum(filled.shares, axis=1)
    before = np.c_[np.zeros(rows), reached[:, :-1]]
    bend = np.where(filled.centres == 0.5, 1, filled.centres)  # an even bin needs no third knot
    below = np.where(filled.centres == 0.5, reached, reached - filled.centres * filled.shares)
    places = filled.low, filled.low + bend * filled.width, filled.low + filled.width
    values = np.stack(places, axis=2).reshape(rows, -1)
    cdf = np.stack([before, below, reached], axis=2).reshape(rows, -1)
    if filled.open_share.any():
        tail, within = _tail(filled.start, filled.excess)
        values = np.c_[values, tail]
        cdf = np.c_[cdf, reached[:, -1:] + filled.open_share[:, None] * within]
    cdf = np.maximum.accumulate(cdf.clip(0), axis=1)  # rounding must not make either fall
    return np.maximum.accumulate(values, axis=1), cdf / cdf[:, -1:]


def _tail(start: Floats, excess: Floats) -> tuple[Floats, Floats]:
    """Knots of a generalised Pareto distribution, stretched so that their mean is exact."""
    shape = np.divide(excess, start + excess, out=np.zeros(len(start)), where=start > 0)
    depth = -np.log(_TAIL_LEFT)
    reach = depth * exprel(np.minimum(shape, _HEAVIEST_SHAPE)[:, None] * depth)
    within = np.r_[1 - _TAIL_LEFT[:-1], 1]
    mean = (reach[:, 1:] + reach[:, :-1]) @ np.diff(within) / 2
    return start[:, None] + reach * (excess / mean)[:, None], within


def _part(units: Ints, even: Filled, known: Floats, levels: Floats) -> Part:
    filled = _with_means(even, known)
    values, cdf = _knots(filled)
    means = np.where(np.isnan(known), filled.means, known)
    a, b = values[:, :-1] - means[:, None], values[:, 1:] - means[:, None]
    sds = np.sqrt(np.einsum("ij,ij->i", np.diff(cdf), a * a + a * b + b * b) / 3)
    return Part(units, _quantiles(values, cdf, levels), Exact(means, sds, knots_of(values, cdf)))


def _quantiles(values: Floats, cdf: Floats, levels: Floats) -> Floats:
    """The least value at which the line reaches each level."""
    rows, size = values.shape
    starts = np.broadcast_to(size * np.arange(rows)[:, None], (rows, len(levels)))
    end = first_reaching(cdf.ravel(), starts + 1, starts + size - 1, thresholds(levels))
    rise, left, right = cdf.take(end) - cdf.take(end - 1), values.take(end - 1), values.take(end)
    along = np.divide(levels - cdf.take(end - 1), rise, out=np.zeros(rise.shape), where=rise > 0)
    return np.minimum(left + along * (right - left), right)


def open_bin_note(curves: Curves, name: object = None) -> Note | None:
    """Of the levels whose quantiles the counts do not bound."""
    if curves.exact is None or curves.exact.open_shares is None:
        return None
    shares = curves.exact.open_shares
    inside = (shares > 0) & (1 - curves.levels[-1] < shares * (1 - 1e-9))
    if not inside.any():
        return None
    first = curves.levels[1 - curves.levels < shares.max() * (1 - 1e-9)][0]
    return Note.of("open_bin", name=name, ids=curves.ids[inside], level=first)
