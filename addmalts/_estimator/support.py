"""The two rules that flag units without comparable units in the other arm."""

from dataclasses import dataclass

import numpy as np

from .. import metric, overlap
from .._base.arrays import Bools, Floats, Ints
from .crossfit import Matching
from .features import Features

REASONS = ("", "outside the other arm's range", "one-sided neighbourhood", "distant matches")
OUTSIDE, ONE_SIDED, DISTANT = 1, 2, 3


@dataclass(frozen=True)
class Flags:
    diameters: Floats
    reasons: Ints  # positions in REASONS

    @property
    def flagged(self) -> Bools:
        return self.reasons > 0


def by_paper(found: Matching) -> Flags:
    diameters = overlap.diameters(found.matches, squared=True)
    return Flags(diameters, overlap.outlying(diameters) * DISTANT)


def by_support(features: Features, found: Matching, seed: int) -> Flags:
    design, pool, diameters = features.design, found.pool, overlap.diameters(found.matches)
    t, x, blocks = design.treated[pool], features.reduced[pool], features.reduction.blocks
    outside, one_sided, distant = np.zeros((3, len(pool)), dtype=bool)
    outside[pool] = overlap.outside_range(design.points[pool], design.blocks, t)
    if x.any():
        weights = metric.learn(x, blocks, t, seed=seed)
        one_sided[pool] = overlap.one_sided(metric.stretch(x, blocks, weights), t, seed)
    for arm in (design.treated, ~design.treated):  # the smaller lies farther from its matches
        distant[arm] = overlap.outlying(diameters[arm], fence=3, least=0.5)
    reasons = np.select([outside, one_sided, distant], [OUTSIDE, ONE_SIDED, DISTANT])
    return Flags(diameters, reasons)
