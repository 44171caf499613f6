"""The two rules that flag units without comparable units in the other arm."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, kolmogorov

from .. import metric, overlap
from .._base.arrays import Bools, Floats, Ints, thin
from .._design.design import Design
from .crossfit import Matching
from .features import Features

REASONS = ("", "outside the other arm's range", "one-sided neighbourhood", "distant matches")
OUTSIDE, ONE_SIDED, DISTANT = 1, 2, 3
# A distant unit lacks the other arm in particular if, against its distance from its own arm, it
# lies this many times farther from it than is usual. The usual ratio reflects the arms' sizes.
_LOPSIDED, _MOST_USUAL = 1.5, 3


@dataclass(frozen=True)
class Flags:
    diameters: Floats
    reasons: Ints  # positions in REASONS
    one_sided: Bools  # whichever reason is given
    lopsided: Bools  # flagged, and not merely an outlier from both arms alike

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
    outside[pool] = overlap.outside_range(design.points[pool], design.blocks, t)
    if x.any():
        rows = np.flatnonzero(design.independent[pool])
        points = metric.stretch(x, blocks, _treatment_metric(rows, x, blocks, t, seed))
        one_sided[pool] = overlap.one_sided_among(rows, points, t, seed)
    for arm in (design.treated, ~design.treated):  # the smaller lies farther from its matches
        distant[arm] = overlap.outlying(diameters[arm], fence=3, least=0.5)
        both = arm & found.matches.matched
        usual = diameters[both].sum() / max(among_peers[both].sum(), 1e-12)
        nearer_own[both] = diameters[both] > _LOPSIDED * min(usual, _MOST_USUAL) * among_peers[both]
    reasons = np.select([outside, one_sided, distant], [OUTSIDE, ONE_SIDED, DISTANT])
    return Flags(diameters, reasons, one_sided, outside | one_sided | (distant & nearer_own))


def _treatment_metric(rows: Ints, x: Floats, blocks: Ints, treated: Bools, seed: int) -> Floats:
    """The weights under which those rows' neighbours predict their treatment."""
    one_arm, labels = np.zeros(len(x), dtype=bool), 1.0 * treated[:, None]
    return metric.learn_on_rows(
        rows, x, blocks, labels, one_arm, level_weights=np.ones(1), penalty=1.0, seed=seed
    )


def arms_pvalue(design: Design) -> float:
    """Of randomisation: the least p-value for a covariate's distribution by arm, by Bonferroni."""
    rows = thin(np.flatnonzero(design.independent), 50_000, np.random.default_rng(0))
    t, pvalues = design.treated[rows], []
    if t.all() or not t.any():
        return 1.0
    deviations = (t - t.mean()) / t.std()
    for j, covariate in enumerate(design.covariates):
        if covariate.kind == "categorical":
            held = design.block(j)[rows] > 0
            chi_squared = np.sum((deviations @ held) ** 2 / np.maximum(held.sum(axis=0), 1))
            pvalues.append(chdtrc(max(covariate.width - 1, 1), chi_squared))
        else:
            _, value = np.unique(design.numbers_of(j)[rows], return_inverse=True)
            walk = np.cumsum(np.bincount(value, deviations))  # Kolmogorov and Smirnov's
            pvalues.append(kolmogorov(np.abs(walk).max() / np.sqrt(len(t))))
    return float(min(len(pvalues) * min(pvalues), 1))
