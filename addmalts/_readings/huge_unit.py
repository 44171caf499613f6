"""One unit with more readings than fit in memory. Its pieces are sorted on disk, one at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.order_statistics import running_total, thresholds
from . import spill
from .curves import Exact
from .runs import Runs
from .series import MOST_MOMENTS, durations, series_of
from .spill import Batch, Rows, Spill, Stored
from .steps import MOST_STEPS, steps_of
from .summarise import Part, in_order_of_time

_SIGN = np.uint64(1 << 63)


def summarise_huge(batch: Batch, parked: Spill, levels: Floats) -> Part:
    unit = next(batch.pieces())["code"][:1].copy()
    if "time" not in next(batch.pieces()):
        return _summarise(unit, _Sorted.of(batch.pieces(), parked), levels)
    spans, count, coarse = [], 0, False
    for rows in _spans_of_time(batch, parked):
        values, times = in_order_of_time(rows["value"][None], rows["time"][None])
        lasting = durations(times, values)
        spans.append({"value": parked.store(values[0]), "weight": parked.store(lasting.each[0])})
        count, coarse = count + lasting.counts[0], coarse or lasting.coarse[0]

    def timed() -> Iterator[Rows]:
        return ({name: array.read() for name, array in span.items()} for span in spans)

    whole = _Sorted.of(timed(), parked)
    part, wear = _summarise(unit, whole, levels), whole.mass_up_to(np.array([np.inf]))
    series = series_of(
        _sample(timed(), wear[0])[None], None, wear, part.exact.means, part.exact.sds
    )
    return replace(part, series=series, counts=np.array([count]), coarse=np.array([coarse]))


@dataclass(frozen=True)
class _Sorted:
    """Sorted pieces. F(x) is then one look-up per piece, and can be inverted."""

    values: list[Stored]
    totals: list[Stored]  # the mass below each place; none without weights

    @classmethod
    def of(cls, pieces: Iterator[Rows], parked: Spill) -> "_Sorted":
        values, totals = [], []
        for piece in pieces:
            order = np.argsort(piece["value"])
            values.append(parked.store(piece["value"][order]))
            if "weight" in piece:
                totals.append(parked.store(np.r_[0, running_total(piece["weight"][order])]))
        return cls(values, totals)

    def mass_up_to(self, x: Floats) -> Floats:
        places = [np.searchsorted(piece.mapped(), x, side="right") for piece in self.values]
        if not self.totals:
            return np.sum(places, axis=0, dtype=float)
        parts = [total.mapped()[at] for total, at in zip(self.totals, places, strict=True)]
        return np.array([math.fsum(level) for level in np.transpose(parts)])

    def quantiles(self, levels: Floats) -> Floats:
        whole = self.mass_up_to(np.array([np.inf]))

        def reached(x: Floats) -> Bools:
            mass = self.mass_up_to(x)
            return (mass > 0) & (mass / whole >= thresholds(levels))

        return _least_float(reached, len(levels))

    def mean_of(self, function: Callable[[Floats], Floats]) -> float:
        whole, mean = self.mass_up_to(np.array([np.inf]))[0], 0.0
        for j, piece in enumerate(self.values):
            mass = np.diff(self.totals[j].read()) if self.totals else 1
            with np.errstate(over="ignore", invalid="ignore"):
                mean += float(np.sum(function(piece.read()) * (mass / whole)))
        return mean

    def steps(self) -> Runs:
        """At the middle of each step of the height that `steps_of` would round to."""
        values = self.quantiles((np.arange(MOST_STEPS) + 0.5) / MOST_STEPS)
        return steps_of(values[None])


def _summarise(unit: Ints, whole: _Sorted, levels: Floats) -> Part:
    mean = whole.mean_of(lambda x: x)
    sd = np.sqrt(whole.mean_of(lambda x: (x - mean) ** 2))
    exact = Exact(np.array([mean]), np.array([sd]), whole.steps())
    return Part(unit, whole.quantiles(levels)[None], exact)


def _spans_of_time(batch: Batch, parked: Spill) -> Iterator[Rows]:
    """The rows in consecutive spans of time, each about half a batch."""
    times, values = [], []
    for piece in batch.pieces():
        order = np.argsort(piece["time"])
        times.append(parked.store(piece["time"][order]))
        values.append(parked.store(piece["value"][order]))
    spans = -(-2 * batch.size // spill.BATCH_ROWS)
    ends = np.unique(_Sorted(times, []).quantiles(np.arange(1, spans + 1) / spans))
    edges = [np.r_[0, np.searchsorted(piece.mapped(), ends, side="right")] for piece in times]
    for j in range(len(ends)):
        yield {
            name: np.concatenate(
                [a.read(e[j], e[j + 1]) for a, e in zip(stored, edges, strict=True)]
            )
            for name, stored in (("time", times), ("value", values))
        }


def _sample(spans: Iterator[Rows], wear: float) -> Floats:
    moments, before, samples = (np.arange(MOST_MOMENTS) + 0.5) * wear / MOST_MOMENTS, 0.0, []
    for span in spans:
        worn = before + np.cumsum(span["weight"])
        inside = moments[(moments > before) & (moments <= worn[-1])]
        samples.append(span["value"][np.searchsorted(worn, inside)])
        before = worn[-1]
    return np.concatenate(samples)


def _least_float(holds: Callable[[Floats], Bools], length: int) -> Floats:
    """Where each of `length` rising conditions first holds, by bisection over all floats."""
    infinity = np.float64(np.inf).view(np.uint64)
    low, high = np.full(length, ~(infinity | _SIGN)), np.full(length, infinity | _SIGN)
    while np.any(low < high):
        middle = low + (high - low) // np.uint64(2)
        met = holds(_float_at(middle))
        low, high = np.where(met, low, middle + np.uint64(1)), np.where(met, middle, high)
    return _float_at(high) + 0.0  # Zero is first met as -0.0.


def _float_at(place: np.ndarray) -> Floats:
    """The float at each place, counting bit patterns from the most negative upward."""
    return np.where(place & _SIGN, place ^ _SIGN, ~place).view(np.float64)
