"""The two rules that flag units without comparable units in the other arm."""

from dataclasses import dataclass

import numpy as np

from .. import metric, overlap
from .._base.arrays import Bools, Floats, Ints
from .crossfit import Matching
from .features import Features

REASONS = ("", "outside the other arm's range", "one-sided neighbourhood", "distant matches")
OUTSIDE, ONE_SIDED, DISTANT = 1, 2, 3
# A distant unit lacks the other arm in particular if, against its distance from its own arm, it
# lies this many times farther from it than is usual. The usual ratio reflects the arms' sizes.
_LOPSIDED, _MOST_USUAL = 1.5, 3
# Where the other arm is a fifth as common as usual (a propensity of 0.1 in equal arms), the weights
# still work, but a ball that should hold m of its units is empty with a chance of exp(-m / 5). The
# arm is absent only if some ball is emptier than the emptiest of so many would be.
_RARE, _UNITS_PER_BALL = 0.2, 6


@dataclass(frozen=True)
class Flags:
    diameters: Floats
    reasons: Ints  # positions in REASONS
    one_sided: Bools  # whichever reason is given, if the other arm is absent and not just rare
    lopsided: Bools  # flagged, and neither for that rarity nor as an outlier from both arms alike

    @property
    def flagged(self) -> Bools:
        return self.reasons > 0


def by_paper(found: Matching) -> Flags:
    diameters = overlap.diameters(found.matches, squared=True)
    none = np.zeros(len(diameters), dtype=bool)
    return Flags(diameters, overlap.outlying(diameters) * DISTANT, none, none)


def by_support(features: Features, found: Matching, seed: int) -> Flags:
    design, pool, diameters = features.design, found.pool, overlap.diameters(found.matches)
    t, x, blocks = design.treated[pool], features.reduced[pool], features.reduction.blocks
    outside, one_sided, distant, nearer_own = np.zeros((4, len(pool)), dtype=bool)
    among_peers = overlap.diameters(found.peers)
    absent = False
    if x.any():
        outside[pool] = overlap.outside_range(design.points[pool], design.blocks, t)
        rows = np.flatnonzero(design.independent[pool])
        points = metric.stretch(x, blocks, _treatment_metric(rows, x, blocks, t, seed))
        one_sided[pool] = overlap.one_sided_among(rows, points, t, seed)
        void = overlap.largest_void(rows, points, t, one_sided[pool])
        absent = void > np.log(min(len(rows), overlap.REFERENCE) / _UNITS_PER_BALL) / _RARE
    for arm in (design.treated, ~design.treated):  # the smaller lies farther from its matches
        distant[arm] = overlap.outlying(diameters[arm], fence=3, least=0.5)
        both = arm & found.matches.matched
        usual = diameters[both].sum() / max(among_peers[both].sum(), 1e-12)
        nearer_own[both] = diameters[both] > _LOPSIDED * min(usual, _MOST_USUAL) * among_peers[both]
    reasons = np.select([outside, one_sided, distant], [OUTSIDE, ONE_SIDED, DISTANT])
    one_sided &= absent
    return Flags(diameters, reasons, one_sided, outside | one_sided | (distant & nearer_own))


def _treatment_metric(rows: Ints, x: Floats, blocks: Ints, treated: Bools, seed: int) -> Floats:
    """The weights under which those rows' neighbours predict their treatment."""
    one_arm, labels = np.zeros(len(x), dtype=bool), 1.0 * treated[:, None]
    return metric.learn_on_rows(
        rows, x, blocks, labels, one_arm, level_weights=np.ones(1), penalty=1.0, seed=seed
    )[0]
