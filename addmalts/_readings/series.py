"""Readings in time: how long each stands for, and what a shorter wear would have shown.

Arrays hold one unit in each row, in the order of time.
"""

from dataclasses import dataclass

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.order_statistics import ranks
from .runs import Runs, end_to_end

# The usual interval is the 13th shortest of each 16. That follows a change of sensor within hours,
# passes over three gaps, and is a long one where up to four devices take turns.
_RUN, _USUAL = 16, 12
# Where gaps crowd, that interval is one of them. So one that is longer than is typical of the unit
# must recur this often in its run, and be at most this many times longer, to be a slower sensor's.
_RECURS, _SLOWEST = 5, 16
# A sensor that loses a share p of its readings has single intervals 1 / p times as often as double
# ones. Two devices that take turns can have such intervals too, but equally often.
_OFTENER = 1.2
_GAP = 1.5  # times the usual interval: more than a clock's jitter, less than one lost reading
_JITTER = 1.1  # durations that differ by less than this factor count as equal
_COARSE = 4  # readings for each time; with more, the times are those of days or hours

# A unit keeps at most this many moments of its series: four weeks of five-minute readings whole.
MOST_MOMENTS = 8192


@dataclass(frozen=True)
class Durations:
    """`counts` leaves out rows that repeat another's time and value."""

    each: Floats  # (rows, m)
    counts: Ints
    coarse: Bools  # (rows,)

    @property
    def even(self) -> Bools:
        return self.each.max(axis=1) <= _JITTER * self.each.min(axis=1)


def durations(times: Floats, values: Floats) -> Durations:
    """The time that each reading stands for. Readings at one time share it."""
    rows, size = times.shape
    intervals = np.diff(times, axis=1)
    each, counts, coarse = _spans(intervals), np.full(rows, size), np.zeros(rows, dtype=bool)
    for row in np.flatnonzero((intervals == 0).any(axis=1)):
        moments, moment, sharing = np.unique(times[row], return_inverse=True, return_counts=True)
        each[row] = (_spans(np.diff(moments)[None])[0] / sharing)[moment]
        coarse[row] = size > _COARSE * len(moments)
        if not coarse[row]:
            shared = sharing[moment] > 1
            pairs = moment[shared] + 1j * values[row, shared]
            counts[row] -= len(pairs) - len(np.unique(pairs))
    return Durations(each, counts, coarse)


def _spans(intervals: Floats) -> Floats:
    """Half the interval on each side of a reading. At a gap or an end, half the usual one."""
    rows, size = intervals.shape
    if size == 0:
        return np.ones((rows, 1))
    # Runs start with the series. A last one ends with it, stretched if the series is shorter.
    sides, whole, last = np.empty((rows, size + 2)), size - size % _RUN, min(size, _RUN)
    runs = intervals[:, :whole].reshape(rows, whole // _RUN, _RUN)
    final = intervals[:, None, size - last + np.arange(_RUN) * last // _RUN]
    usual = _usual(np.concatenate([runs, final], axis=1, dtype=np.float32))
    sides[:, 0], sides[:, 1:-1], sides[:, -1] = usual[:, 0], intervals, usual[:, -1]
    row, place = np.nonzero(intervals > np.repeat(_GAP * usual, _RUN, axis=1)[:, :size])
    sides[row, place + 1] = usual[row, place // _RUN]
    sides /= 2
    return sides[:, :-1] + sides[:, 1:]


def _usual(runs: Floats) -> Floats:
    """Shape (rows, runs): the sensor's interval during each run. Sorts the runs in place."""
    runs.sort(axis=2)
    usual = runs[:, :, _USUAL].copy()
    typical = np.quantile(usual, 0.5, axis=1, method="lower")
    row, run = np.nonzero(usual > _GAP * typical[:, None])
    longer, shorter = runs[row, run, _RECURS - 1 :], runs[row, run, : 1 - _RECURS]
    steady = (longer <= _JITTER * shorter) & (longer <= _SLOWEST * typical[row, None])
    usual[row, run] = np.maximum(typical[row], (longer * steady).max(axis=1, initial=0))
    # One short interval may be a restart, so it counts only if the run before has its like.
    shortest = np.clip(np.roll(runs[:, :, 1], 1, axis=1), runs[:, :, 0], runs[:, :, 1])
    lossy = _with_losses(runs, shortest)
    usual[lossy] = np.minimum(usual[lossy], shortest[lossy])
    return usual


def _with_losses(runs: Floats, shortest: Floats) -> tuple[Ints, Ints]:
    """The sorted runs that have lost so many readings that their usual interval is a gap.

    Their intervals are multiples of the shortest. Over all such runs of a unit, single intervals
    are the most frequent, and double ones come next.
    """
    row, run = np.nonzero((runs[:, :, _USUAL] > _GAP * shortest) & (shortest > 0))
    ratios = np.minimum(runs[row, run] / shortest[row, run, None], _SLOWEST)
    multiples = np.rint(ratios).astype(int)
    whole = (np.abs(ratios - multiples) < (_JITTER - 1) * multiples)[:, 1 : _USUAL + 1].all(axis=1)
    seen = np.zeros((len(runs), _SLOWEST + 1))
    np.add.at(seen, (row[whole, None], multiples[whole]), 1)
    single, double, longer = seen[:, 1], seen[:, 2], seen[:, 3:_SLOWEST].max(axis=1)
    lossy = whole & ((single > _OFTENER * double) & (double > longer))[row]
    return row[lossy], run[lossy]


@dataclass(frozen=True, eq=False)
class Series:
    """Each unit's total duration, and its readings at equal steps of that, in units of its SD."""

    wear: Floats
    moments: Runs

    def take(self, rows: Ints) -> "Series":
        return Series(self.wear[rows], self.moments.take(rows))

    def contrasts(self, unit: int, pieces: int, levels: Floats) -> Floats:
        """Shape (pieces / 2, L): half the difference in quantiles between neighbouring pieces."""
        values = self.moments.of(unit, "moments")
        curves = _window_quantiles(_windows(values, max(len(values) // pieces, 1), pieces), levels)
        return (curves[::2] - curves[1::2]) / 2

    def in_windows(self, window: float, unit: int, levels: Floats) -> Floats:
        """Shape (windows, 1 + L): the mean and the quantiles of each of the unit's windows."""
        windows = self._cut(window, unit)
        return np.column_stack([windows.mean(axis=1), _window_quantiles(windows, levels)])

    def _cut(self, window: float, unit: int) -> Floats:
        values = self.moments.of(unit, "moments")
        length = min(max(round(len(values) * window / self.wear[unit]), 2), len(values))
        return _windows(values, length, -(-len(values) // length))

    def change_in(self, window: float, unit: int, levels: Floats) -> tuple[Floats, float]:
        """How the quantiles and the SD of the unit's average window differ from the whole's."""
        values, windows = self.moments.of(unit, "moments"), self._cut(window, unit)
        cut = _window_quantiles(windows, levels).mean(axis=0) - windows.mean()
        whole = _window_quantiles(values[None], levels)[0] - values.mean()
        return cut - whole, float(windows.std(axis=1, ddof=1).mean() - values.std(ddof=1))


def _windows(values: Floats, length: int, count: int) -> Floats:
    """Shape (count, length): from the start to the end, overlapping as little as they can."""
    starts = np.linspace(0, len(values) - length, count).round().astype(int)
    return values[starts[:, None] + np.arange(length)]


def _window_quantiles(windows: Floats, levels: Floats) -> Floats:
    return np.sort(windows, axis=1)[:, ranks(windows.shape[1], levels) - 1].astype(float)


def series_of(
    values: Floats, each: Floats | None, wear: Floats, means: Floats, sds: Floats
) -> Series:
    """`each` holds the readings' durations, or is None where they are equal."""
    rows, size = values.shape
    kept, scaled = min(size, MOST_MOMENTS), np.empty(values.shape, np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        np.divide(values - means[:, None], np.where(sds > 0, sds, 1)[:, None], out=scaled)
    if each is not None:
        # How many moments have passed by the end of each reading, and so which reading each meets.
        passed = (np.cumsum(each, axis=1) * (kept / wear[:, None]) + 0.5).astype(np.intp)
        passed += kept * np.arange(rows)[:, None]
        scaled = scaled.take(np.bincount(passed.ravel())[:-1].cumsum())
    elif kept < size:
        scaled = scaled[:, (2 * np.arange(kept) + 1) * size // (2 * kept)]
    return Series(wear, end_to_end(np.full(rows, kept), moments=scaled.ravel()))
