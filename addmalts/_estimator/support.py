"""The two rules that flag units without comparable units in the other arm."""

from dataclasses import dataclass

import numpy as np

from .. import metric, overlap
from .._base.arrays import Bools, Floats, Ints
from .._design.design import Design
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


@dataclass(frozen=True)
class Gaps:
    """Where the covariates alone show that the other arm is lacking. Arrays have shape (n,)."""

    outside: Bools
    one_sided: Bools
    absent: bool  # from some neighbourhood, and not just rare there


def gaps_in(features: Features, pool: Bools, seed: int) -> Gaps:
    design, blocks = features.design, features.reduction.blocks
    chosen = slice(None) if pool.all() else pool  # which spares a copy
    t, x = design.treated[chosen], features.reduced[chosen]
    outside, one_sided = np.zeros((2, len(pool)), dtype=bool)
    if not x.any():
        return Gaps(outside, one_sided, absent=False)
    outside[pool] = overlap.outside_range(design.points[chosen], design.blocks, t)
    rows = np.flatnonzero(design.independent[pool])
    points = metric.stretch(x, blocks, _treatment_metric(rows, x, blocks, t, seed))
    one_sided[pool] = overlap.one_sided_among(rows, points, t, seed)
    void = overlap.largest_void(rows, points, t, one_sided[pool])
    by_chance = np.log(min(len(rows), overlap.REFERENCE) / _UNITS_PER_BALL) / _RARE
    return Gaps(outside, one_sided, bool(void > by_chance))


def by_support(design: Design, found: Matching, gaps: Gaps) -> Flags:
    diameters, among_peers = overlap.diameters(found.matches), overlap.diameters(found.peers)
    distant, nearer_own = np.zeros((2, len(diameters)), dtype=bool)
    for arm in (design.treated, ~design.treated):  # the smaller lies farther from its matches
        distant[arm] = overlap.outlying(diameters[arm], fence=3, least=0.5)
        both = arm & found.matches.matched
        usual = diameters[both].sum() / max(among_peers[both].sum(), 1e-12)
        nearer_own[both] = diameters[both] > _LOPSIDED * min(usual, _MOST_USUAL) * among_peers[both]
    reasons = np.select([gaps.outside, gaps.one_sided, distant], [OUTSIDE, ONE_SIDED, DISTANT])
    one_sided = gaps.one_sided & gaps.absent
    return Flags(diameters, reasons, one_sided, gaps.outside | one_sided | (distant & nearer_own))


def _treatment_metric(rows: Ints, x: Floats, blocks: Ints, treated: Bools, seed: int) -> Floats:
    """The weights under which those rows' neighbours predict their treatment."""
    one_arm, labels = np.zeros(len(x), dtype=bool), 1.0 * treated[:, None]
    return metric.learn_on_rows(
        rows, x, blocks, labels, one_arm, level_weights=np.ones(1), penalty=1.0, seed=seed
    )[0]
