"""What the ample arm would have shown with as few readings as the other.

A short sample cannot show its own bias where the distribution is skewed or heaped on round values.
Where the other arm has more readings, drawing short samples from those measures it.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._readings.subsamples import subsamples
from .._readings.variable import Variable, of_curves

AMPLE_READINGS = 2000  # with so many, a sample's bias is neglected
# With 25 samples for each short unit, their noise is a fifth of that of the short arm's mean.
_SAMPLES_PER_UNIT = 25
_MOST_SAMPLES, _MOST_DRAWS = 10_000, 4_000_000  # which bound the time and the memory


@dataclass(frozen=True, eq=False)
class Thinned:
    """Sample j of `variable` was drawn from the unit `sources[j]`, in one of `tries` tries.

    A try draws nothing where its size is ample, or no less than its source's.
    """

    variable: Variable
    sources: Ints
    sizes: Ints
    tries: int
    short: Bools  # (n,): the units whose counts the samples have

    def change(self, whole: Floats, thinned: Floats) -> float:
        """The mean change in a summary, from its values for all units and for the samples."""
        with np.errstate(invalid="ignore"):
            changes = thinned - whole[self.sources]
        return float(changes[np.isfinite(changes)].sum()) / self.tries


_drawn: WeakKeyDictionary[Variable, Thinned | None] = WeakKeyDictionary()


def of(y: Variable) -> Thinned | None:
    """None unless the arms' counts differ. The draws depend on the readings alone."""
    if y not in _drawn:
        _drawn[y] = _thinned(y)
    return _drawn[y]


def _thinned(y: Variable) -> Thinned | None:
    if y.ample is None or y.counts is None or y.exact is None:
        return None
    rng, short = np.random.default_rng(0), ~y.ample
    affordable = int(_MOST_DRAWS / np.minimum(y.counts[short], AMPLE_READINGS).mean())
    tries = min(_SAMPLES_PER_UNIT * int(short.sum()), _MOST_SAMPLES, affordable)
    in_order = np.lexsort((y.exact.sds, y.exact.means, y.counts))
    sources = _evenly(in_order[y.ample[in_order]], tries)
    sizes = rng.permutation(_evenly(np.sort(y.counts[short]), tries))
    fewer = sizes < np.minimum(y.counts[sources], AMPLE_READINGS)
    if not fewer.any():
        return None
    sources, sizes = sources[fewer], sizes[fewer]
    curves = subsamples(y.exact, y.counts, sources, sizes, y.main.levels, rng)
    return Thinned(of_curves(y.name, curves), sources, sizes, tries, short)


def _evenly(values: Ints, size: int) -> Ints:
    return values[(2 * np.arange(size) + 1) * len(values) // (2 * size)]
