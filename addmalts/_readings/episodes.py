"""Episodes of low and high glucose in one patient's readings (Battelino et al. 2023)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Bools, Floats, Ints

_LONGEST_GAP, _RECOVERY, _WEEK = 45, 15, 7 * 24 * 60  # minutes
_STEPS = np.array([1, 2, 3, 4, 5, 6, 10, 15, 20, 30])  # minutes, each of which divides an hour


@dataclass(frozen=True)
class Kind:
    """It begins with `minutes` beyond `limit`, in a row or else `within` so many minutes.

    It ends with 15 minutes in a row that are not beyond `back`. Both limits are in mg/dL.
    """

    low: bool
    limit: int
    back: int
    minutes: int = 15
    within: int | None = None


KINDS = {
    "episodes_below_54": Kind(True, 54, 54),
    "episodes_below_70": Kind(True, 70, 70),
    "extended_below_70": Kind(True, 70, 70, minutes=121),  # more than two hours
    "episodes_above_180": Kind(False, 180, 180),
    "episodes_above_250": Kind(False, 250, 250),
    "extended_above_250": Kind(False, 250, 180, minutes=90, within=120),
}


@dataclass(frozen=True, eq=False)
class Trace:
    """Glucose at each multiple of `step` minutes, except in gaps, which divide it in stretches."""

    step: int
    ticks: Ints  # the times, in steps
    glucose: Floats
    stretches: Ints


def trace_of(glucose: Floats, seconds: Floats) -> Trace | None:
    """None if the readings are too far apart. Those at one time are averaged."""
    times, moment = np.unique(seconds, return_inverse=True)
    values = np.bincount(moment, glucose) / np.bincount(moment)
    intervals = np.diff(times) / 60
    if len(times) < 2 or (usual := np.median(intervals)) > _LONGEST_GAP:
        return None
    step = int(_STEPS[np.abs(_STEPS - usual).argmin()])
    places = times / (60 * step)
    pieces = np.split(places, np.flatnonzero(intervals > _LONGEST_GAP) + 1)
    each = [np.arange(np.ceil(piece[0]), np.floor(piece[-1]) + 1, dtype=int) for piece in pieces]
    ticks, stretches = np.concatenate(each), np.repeat(range(len(each)), list(map(len, each)))
    # Rounded, so that a line which passes through a limit is not beyond it.
    on_ticks = np.interp(60.0 * step * ticks, times, values).round(9)
    return Trace(step, ticks, on_ticks, stretches) if len(ticks) else None


def weekly_rates(trace: Trace | None, limits: Mapping[int, float]) -> Floats:
    """Of each of the `KINDS`. `limits` translates theirs into the unit of the trace."""
    if trace is None:
        return np.full(len(KINDS), np.nan)
    counts = np.array([_count(trace, kind, limits) for kind in KINDS.values()])
    return counts * _WEEK / (len(trace.ticks) * trace.step)


def _count(trace: Trace, kind: Kind, limits: Mapping[int, float]) -> int:
    """Recoveries and gaps cut the trace into spells. Each spell holds at most one episode."""
    beyond = np.less if kind.low else np.greater
    recovered = ~beyond(trace.glucose, limits[kind.back])
    ended = np.zeros(len(trace.ticks), dtype=int)
    ended[_lasted(trace, recovered, trace.stretches, _RECOVERY)] = 1
    spells = trace.stretches + ended.cumsum()
    outside = beyond(trace.glucose, limits[kind.limit])
    return len(np.unique(spells[_lasted(trace, outside, spells, kind.minutes, kind.within)]))


def _lasted(
    trace: Trace, holds: Bools, pieces: Ints, minutes: int, within: int | None = None
) -> Ints:
    """The places at which a condition has held for so many minutes of one piece of the trace."""
    needed = -(-minutes // trace.step)
    allowed = needed if within is None else within // trace.step
    places = np.flatnonzero(holds)
    last = places[needed - 1 :]
    first = places[: len(last)]
    return last[(last - first < allowed) & (pieces[first] == pieces[last])]
