"""The default unit effects: bias-corrected scores, smoothed as far as cross-validation asks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from .. import inference, matching, metric, wasserstein
from .._base.arrays import Bools, Floats, Ints, row_blocks, squared_distances, thin
from .._design.design import Design
from .._design.options import DEFAULT_FOLDS, Options, default_repeats
from .._learners.basis import Part
from .._learners.regression import Regression, regress
from ..inference._adjustment import Adjustment
from ..matching._search import local_order
from . import crossfit as _crossfit
from .crossfit import Matching, Split

if TYPE_CHECKING:
    from .._learners.trees import Forest

_CLUSTERS = 2048
_VALIDATION_UNITS = 30_000
_VALIDATION_CELLS = 3_000_000  # units times levels
_FEWEST_UNITS = 20  # below this nothing can be learned about how effects vary
_NOISE_KEPT = 0.3
_USUAL_MIX = (0.2, 0.6, 0.2)  # neighbours, regression, trees
_MIX_VARIANCE = 0.3
_EVIDENCE = 2.0  # standard errors of cross-validated gain, before modifiers are reported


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
            reach = np.partition(squared, self.k - 1, axis=1)[:, self.k - 1 : self.k]
            near = (squared <= reach + 1e-11).astype(float)
            result[rows] = near @ self.sums / (near @ self.precision)[:, None]
        return result[cells]


def _neighbourhoods(
    points: Floats, values: Floats, rows: Ints, precision: Floats
) -> _Neighbourhoods:
    """`points` are those of `rows`. A unit's neighbourhood holds n^0.6 of the n units."""
    n = len(rows)
    cluster = np.arange(n)
    if n > _CLUSTERS:
        cluster[local_order(points, n // _CLUSTERS, balanced=True)] = np.arange(n) * _CLUSTERS // n
    members = sparse.csr_array((precision[rows], (cluster, rows)), (cluster.max() + 1, len(values)))
    mass = members.sum(axis=1)
    mean = np.isin(np.arange(len(values)), rows, kind="table") @ values / n
    centres = members[:, rows] @ points / mass[:, None]
    k = max(round(n**0.6 * len(mass) / n), 4)
    return _Neighbourhoods(centres, members @ values - np.outer(mass, mean), mass, k)


@dataclass(frozen=True)
class _Smoothers:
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


@dataclass(frozen=True)
class UnitEffects:
    """The overall effect, plus shares of the neighbours, the regression and the trees."""

    overall: Floats  # (L,)
    splits: tuple[Split, ...]
    smoothers: tuple[_Smoothers, ...]
    forest: Forest | None
    shares: Floats  # (3,)
    evidence: float  # the cross-validated gain over a constant, in standard errors

    def _with_trees(self, units: int, components: Callable[[Forest], Floats]) -> Floats:
        if self.forest is None or self.shares[2] == 0:
            return np.tile(self.overall, (units, 1))
        effects = components(self.forest) @ (self.shares[2] * self.forest.loadings)
        effects += self.overall
        return effects

    def fitted(self, x: Floats) -> Floats:
        """Effects of the fitted units, each from smoothers that did not learn from its score."""
        effects, times = self._with_trees(len(x), lambda forest: forest.held_out), np.zeros(len(x))
        for split in self.splits:
            times[split.test] += 1
        for split, smoothers in zip(self.splits, self.smoothers, strict=True):
            for block in row_blocks(len(split.test), len(self.overall)):
                rows = split.test[block]
                effects[rows] += smoothers.blend(x[rows], self.shares[:2]) / times[rows, None]
        return effects

    def predict(self, x: Floats) -> Floats:
        """Effects of new units, averaged over the splits."""
        effects = self._with_trees(len(x), lambda forest: forest.components(x))
        for smoothers in self.smoothers:
            for rows in row_blocks(*effects.shape):
                effects[rows] += smoothers.blend(x[rows], self.shares[:2]) / len(self.smoothers)
        return effects

    def modifiers(self, covariates: int) -> Floats:
        """The second metric; zeros where the effect does not detectably vary."""
        if self.evidence < _EVIDENCE:
            return np.zeros(covariates)
        return np.mean([smoothers.modifiers for smoothers in self.smoothers], axis=0)


def scores(design: Design, found: Matching, adjustment: Adjustment) -> tuple[Floats, Floats]:
    """Scores (n, L) whose mean over matched units is the bias-corrected ATE, and their precision.

    A unit's residual is counted once, with all its weight as a match, and not in the scores of the
    units it serves. Neighbours would otherwise share noise, which would pass for a varying effect.
    """
    y, t, members = design.outcome.values, design.treated, found.matches.matched
    use = inference._total_use(t, found.matches, members, adjustment)
    result = np.empty_like(y)
    for rows in row_blocks(*y.shape):
        lifted = y[rows] + use[rows, None] * adjustment.residuals[rows]
        result[rows] = (2.0 * t[rows, None] - 1) * (lifted - adjustment.counterfactual[rows])
    # Nearby weights in both arms sum to about 1/e + 1/(1 - e), the variance factor of a score.
    weights = 1 + found.matches.usage()
    factor = np.maximum(found.matches.average(weights) + found.peers.average(weights), 4)
    return result, 1 / factor / np.mean(1 / factor)


def learn(design: Design, found: Matching, adjustment: Adjustment, options: Options) -> UnitEffects:
    """Cross-fit the smoothers, and choose their shares."""
    from .._learners import trees as _trees

    values, precision = scores(design, found, adjustment)
    members = np.flatnonzero(found.matches.matched)
    overall = found.matches.matched @ values / len(members)
    if len(members) < _FEWEST_UNITS:
        return UnitEffects(overall, (), (), None, np.zeros(3), 0.0)
    single = options.train_size is not None
    folds, repeats = (
        (DEFAULT_FOLDS, default_repeats(len(members)))
        if single
        else (options.folds, options.repeats)
    )
    assigned = _crossfit.assign_folds(
        design.treated[members], min(folds, len(members)), repeats, options.seed
    )
    splits = tuple(
        Split(members[split.train], members[split.test], split.seed)
        for split in _crossfit.splits_of(assigned, options.seed)
    )
    level_weights = wasserstein.integration_weights(design.outcome.levels)
    shared = design.parts, design.predictors, design.predictor_blocks, values, precision
    tasks = [(split, *shared, design.outcome.levels, options.penalty) for split in splits]
    label = "Smoothing unit effects"
    smoothers = tuple(_crossfit.each_split(_learn_split, tasks, len(values), options, label))

    response = _trees.response(values, overall, members, level_weights)
    seeds = np.random.SeedSequence(options.seed).generate_state(_trees.PAIRS)
    growing = [(int(s), members, design.predictors, response.components, precision) for s in seeds]
    pairs = _crossfit.each_split(_trees.grow_pair, growing, len(values), options, "Growing trees")
    forest = _trees.forest_of(
        [tree for pair in pairs for tree in pair], design.predictors, response
    )

    checked = np.zeros(len(values), dtype=bool)
    most = min(_VALIDATION_UNITS, _VALIDATION_CELLS // len(overall))
    checked[thin(members, most, np.random.default_rng(options.seed))] = True
    smoothed = _held_out(design.predictors, checked, splits, smoothers) / repeats
    predictions = np.stack([*smoothed, forest.held_out[checked] @ forest.loadings])
    root = np.sqrt(np.outer(precision[checked], level_weights))
    shares, evidence = _choose_shares(predictions * root, (values[checked] - overall) * root)
    return UnitEffects(overall, splits, smoothers, forest, shares, evidence)


def _learn_split(
    split: Split,
    parts: tuple[Part, ...],
    x: Floats,
    blocks: Ints,
    values: Floats,
    precision: Floats,
    levels: Floats,
    penalty: float,
) -> _Smoothers:
    rng = np.random.default_rng(split.seed)
    surface = regress(parts, x, values, split.train, None, split.seed, precision)
    rows = thin(split.train, metric._MOST_PER_ARM, rng)
    fitted = surface.centres[0] + surface.components(x[rows]) @ surface.loadings
    calmed = _calmed(*(wasserstein.embed(v, levels) for v in (values[rows], fitted)))
    modifiers = metric.learn(x[rows], blocks, calmed, penalty=penalty, seed=split.seed)
    points = metric.stretch(x[split.train], blocks, modifiers)
    nearby = _neighbourhoods(points, values, split.train, precision)
    everyone = thin(np.r_[split.train, split.test], 200_000, rng)
    return _Smoothers(modifiers, blocks, nearby, surface, surface.components(x[everyone]).mean(0))


def _calmed(values: Floats, fitted: Floats) -> Floats:
    """Scores with less noise about the regression, and never more noise than signal.

    In raw scores irrelevant covariates would collect weight by chance.
    """
    signal, noise = (np.sqrt(v.var(axis=0).sum()) for v in (fitted, values - fitted))
    kept = min(_NOISE_KEPT, 0.7 * signal / noise) if signal > 1e-6 * noise > 0 else _NOISE_KEPT
    return fitted + kept * (values - fitted)


def _held_out(
    x: Floats, checked: Bools, splits: tuple[Split, ...], smoothers: tuple[_Smoothers, ...]
) -> Floats:
    """Shape (2, checked units, L): each smoother's held-out predictions, summed over repeats."""
    place = np.cumsum(checked) - 1
    result = np.zeros((2, int(checked.sum()), smoothers[0].nearby.sums.shape[1]))
    for split, learned in zip(splits, smoothers, strict=True):
        rows = split.test[checked[split.test]]
        result[0, place[rows]] += learned.neighbours(x[rows])
        result[1, place[rows]] += learned.regression(x[rows])
    return result


def _choose_shares(predictions: Floats, deviations: Floats) -> tuple[Floats, float]:
    """Non-negative shares, summing to at most 1, and the evidence that the effect varies."""
    gram = np.einsum("ail,bil->ab", predictions, predictions)
    by_unit = np.einsum("ail,il->ai", predictions, deviations)
    cross = by_unit.sum(axis=1)
    mixes = np.array([(a, b, 20 - a - b) for a in range(21) for b in range(21 - a)]) / 20
    power = np.maximum(np.einsum("ga,ab,gb->g", mixes, gram, mixes), np.finfo(float).tiny)
    scales = np.clip(mixes @ cross, 0, power) / power
    losses = np.vdot(deviations, deviations) + scales * (scales * power - 2 * mixes @ cross)
    # Scores are too noisy to tell similar mixes apart, so a prior breaks near-ties.
    noise = 2 * losses.min() / len(deviations)
    choice = (losses + noise * ((mixes - _USUAL_MIX) ** 2).sum(axis=1) / _MIX_VARIANCE).argmin()
    best = mixes[choice] * scales[choice]
    agreement = best @ by_unit
    # Two units in different folds each help to predict the other, which doubles the variance.
    spread = agreement.std() * np.sqrt(2 * len(agreement))
    evidence = float(agreement.sum() / spread) if spread > 0 else 0.0
    return best * (1 - 1 / max(evidence, 1) ** 2), evidence
