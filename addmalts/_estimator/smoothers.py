"""Two smoothers of the unit scores: neighbours in a second metric, and a regression."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .. import matching, metric
from .._base.arrays import (
    Floats,
    Ints,
    kth_smallest,
    local_order,
    row_blocks,
    squared_distances,
    thin,
)
from .._base.factored import sums_of
from .._base.notes import warn
from .._learners.basis import Part
from .._learners.regression import Regression, regress
from .folds import Split

# A neighbourhood holds n to this power of the n units: the rate 4 / (4 + d) for two or three
# modifiers, which is about as many as the second metric keeps.
_GROWTH = 0.6
_FEWEST_NEIGHBOURS = 4  # clusters; fewer would make a large study's effects a staircase
_CLUSTERS = 2048  # stand in for the units of a large study, so that cost stays linear in n
_TIE = 1e-11  # the rounding error of `squared_distances`
_CENTRING_UNITS = 200_000  # fix the regression's mean far better than its shape is known
# The second metric sees this share of the scores' noise, and at most this multiple of their
# signal. With no noise at all it would only copy the regression's choice of covariates.
_NOISE_KEPT = 0.3
_NOISE_TO_SIGNAL = 0.7
_BATCH = 160  # units; with so little noise left, larger batches find no better metric


@dataclass(frozen=True)
class _Neighbourhoods:
    """Scores to average over, as units or, in a large study, as small clusters of units."""

    points: Floats  # (m, D), stretched by the second metric
    sums: Floats  # (m, L): deviations from the mean score, times their precision
    precision: Floats  # (m,)
    k: int

    def average(self, points: Floats) -> Floats:
        cells = matching.identical_rows(points)
        distinct = points[np.unique(cells, return_index=True)[1]]
        result = np.empty((len(distinct), self.sums.shape[1]))
        for rows in row_blocks(len(distinct), len(self.points)):
            squared = squared_distances(distinct[rows], self.points)
            entries = np.flatnonzero(squared <= kth_smallest(squared, self.k) + _TIE)
            starts = np.searchsorted(entries, np.arange(len(squared) + 1) * len(self.points))
            near = sparse.csr_array(
                (np.ones(len(entries)), entries % len(self.points), starts), squared.shape
            )
            result[rows] = near @ self.sums / (near @ self.precision)[:, None]
        return result[cells]


def _neighbourhoods(
    points: Floats, values: Floats, rows: Ints, precision: Floats
) -> _Neighbourhoods:
    """`points` are those of `rows`."""
    n = len(rows)
    cluster = np.arange(n)
    if n > _CLUSTERS:
        # The indicators of a category are equally wide, and rounding must not choose among them.
        order = local_order(points.round(7), n // _CLUSTERS, balanced=True)
        cluster[order] = np.arange(n) * _CLUSTERS // n
    members = sparse.csr_array((precision[rows], (cluster, rows)), (cluster.max() + 1, len(values)))
    mass = members.sum(axis=1)
    mean = np.isin(np.arange(len(values)), rows, kind="table") @ values / n
    centres = members[:, rows] @ points / mass[:, None]
    k = max(round(n**_GROWTH * len(mass) / n), _FEWEST_NEIGHBOURS)
    return _Neighbourhoods(centres, sums_of(values, members) - np.outer(mass, mean), mass, k)


@dataclass(frozen=True)
class Smoothers:
    """Two ways to predict a score's deviation from the mean, learned on one split."""

    modifiers: Floats  # (d,), the second metric
    blocks: Ints
    nearby: _Neighbourhoods
    surface: Regression
    surface_mean: Floats

    def neighbours(self, x: Floats) -> Floats:
        return self.nearby.average(metric.stretch(x, self.blocks, self.modifiers))

    def regression(self, x: Floats) -> Floats:
        return (self.surface.components(x) - self.surface_mean) @ self.surface.loadings

    def blend(self, x: Floats, shares: Floats) -> Floats | float:
        pairs = zip(shares, (self.neighbours, self.regression), strict=True)
        return sum(share * predict(x) for share, predict in pairs if share > 0)


def learn_smoothers(
    split: Split,
    *,
    parts: tuple[Part, ...],
    x: Floats,
    blocks: Ints,
    values: Floats,
    precision: Floats,
    level_weights: Floats,
    penalty: float,
    clusters: Ints | None,
) -> Smoothers:
    rng = np.random.default_rng(split.seed)
    surface = regress(
        parts, x, values, rows=split.train, seed=split.seed, precision=precision, clusters=clusters
    )
    rows = thin(split.train, metric.MOST_PER_ARM, rng)
    fitted = surface.centres[0] + surface.components(x[rows]) @ surface.loadings
    calmed = _calmed(*(v * np.sqrt(level_weights) for v in (values[rows], fitted)))
    modifiers = _second_metric(x[rows], blocks, calmed, penalty, split.seed)
    points = metric.stretch(x[split.train], blocks, modifiers)
    nearby = _neighbourhoods(points, values, split.train, precision)
    everyone = thin(np.r_[split.train, split.test], _CENTRING_UNITS, rng)
    return Smoothers(modifiers, blocks, nearby, surface, surface.components(x[everyone]).mean(0))


def _second_metric(x: Floats, blocks: Ints, scores: Floats, penalty: float, seed: int) -> Floats:
    one_arm, alike = np.zeros(len(x), dtype=bool), np.ones(scores.shape[1])
    weights, converged = metric.learn_on_rows(
        np.arange(len(x)), x, blocks, scores, one_arm,
        level_weights=alike, penalty=penalty, seed=seed, batch=_BATCH,
    )  # fmt: skip
    warn(None if converged else metric.NOT_CONVERGED)
    return weights


def _calmed(values: Floats, fitted: Floats) -> Floats:
    """Scores with less noise about the regression, and never more noise than signal.

    In raw scores irrelevant covariates would collect weight by chance.
    """
    signal, noise = (np.sqrt(v.var(axis=0).sum()) for v in (fitted, values - fitted))
    kept = (
        min(_NOISE_KEPT, _NOISE_TO_SIGNAL * signal / noise)
        if signal > 1e-6 * noise > 0
        else _NOISE_KEPT
    )
    return fitted + kept * (values - fitted)
