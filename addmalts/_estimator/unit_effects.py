"""The default unit effects: bias-corrected scores, smoothed as far as cross-validation asks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._base.arrays import Bools, Floats, Ints, row_blocks, thin
from .._design.options import DEFAULT_FOLDS, Options, default_repeats
from .._learners import trees
from .._learners.trees import Forest
from ..inference import Modelled, Weights
from ..matching import Matches
from .features import Features
from .folds import Split, assign_folds, run_each, splits_of
from .smoothers import Smoothers, learn_smoothers

# The shares are chosen on so many units, or on this part of a larger study, whose smoothers differ
# by less. The cells (units times levels) bound the memory of their predictions.
_VALIDATION_UNITS, _VALIDATION_SHARE, _VALIDATION_CELLS = 30_000, 0.15, 15_000_000
_FEWEST_UNITS = 20  # below this nothing can be learned about how effects vary
_MIX_STEPS = 20  # shares are tried in steps of 5%, finer than the scores can tell apart
# Scores are too noisy to tell similar mixes apart, so a normal prior breaks near-ties. It favours
# the regression, which is most often the best of neighbours, regression and trees.
_USUAL_MIX = (0.2, 0.6, 0.2)
_MIX_VARIANCE = 0.3
_EVIDENCE = 2.0  # standard errors of cross-validated gain, before modifiers are reported


@dataclass(frozen=True)
class UnitEffects:
    """The overall effect, plus shares of the neighbours, the regression and the trees."""

    overall: Floats  # (L,)
    splits: tuple[Split, ...]
    smoothers: tuple[Smoothers, ...]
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

    def variance(self, x: Floats, to_columns: Floats) -> Floats:
        """Shape (m, columns): that of ``effects @ to_columns`` about the overall effect.

        The splits give the smoothers' by the jackknife. The trees' own variance stands for theirs,
        since it also shows how uncertain the place of a jump is.
        """
        variance = np.zeros((len(x), to_columns.shape[1]))
        if self.shares[:2].any():
            each = [np.dot(one.blend(x, self.shares[:2]), to_columns) for one in self.smoothers]
            kept, left_out = np.mean([(len(s.train), len(s.test)) for s in self.splits], axis=0)
            variance += kept / left_out * np.var(each, axis=0)
        if self.forest and self.shares[2]:
            variance += self.shares[2] ** 2 * self.forest.variance(x, to_columns)
        return variance

    def modifiers(self, covariates: int) -> Floats:
        """The second metric; zeros where the effect does not detectably vary."""
        if self.evidence < _EVIDENCE:
            return np.zeros(covariates)
        return np.mean([smoothers.modifiers for smoothers in self.smoothers], axis=0)


@dataclass(frozen=True)
class NoisyEffects:
    """Each unit's score: its effect, plus noise that is independent between units."""

    values: Floats  # (n, L)
    overall: Floats  # (L,)
    members: Ints  # the matched units, who alone have one
    precision: Floats  # (n,)
    level_weights: Floats


def noisy_effects(
    w: Weights, y: Modelled, shift: Floats, peers: Matches, sample_weights: Floats
) -> NoisyEffects:
    """`shift`, (L,), is added to every score."""
    scores = np.empty_like(y.values)
    for rows in row_blocks(*scores.shape):
        # Each holds one unit's noise alone, with all of its weight.
        noise = (w.signs[rows] * w.total[rows])[:, None] * y.residuals[rows]
        summand = w.mass[rows, None] * y.effects(w.signs, rows) + noise
        scores[rows] = summand / sample_weights[rows, None] + shift
    precision, overall = _precision(w, peers, sample_weights), w.mass @ scores / w.size
    return NoisyEffects(scores, overall, np.flatnonzero(w.members), precision, y.block.weights)


def learn(features: Features, noisy: NoisyEffects, options: Options) -> UnitEffects:
    """Cross-fit the smoothers of the units' scores, and choose their shares."""
    x, clusters = features.predictors, features.design.sampling.clusters
    scores, overall, members = noisy.values, noisy.overall, noisy.members
    precision, level_weights = noisy.precision, noisy.level_weights
    one_cluster = clusters is not None and np.ptp(clusters[members]) == 0
    if len(members) < _FEWEST_UNITS or one_cluster or not x.size:
        return UnitEffects(overall, (), (), None, np.zeros(3), 0.0)
    splits = _splits(members, features.design.treated, clusters, options)
    smooth = partial(
        learn_smoothers, parts=features.parts, x=x, blocks=features.blocks, values=scores,
        precision=precision, level_weights=level_weights, penalty=options.penalty,
        clusters=clusters,
    )  # fmt: skip
    tasks = [partial(smooth, split) for split in splits]
    smoothers = tuple(run_each(tasks, len(x), options, "Smoothing unit effects"))
    response = trees.response(scores, overall, members, level_weights)
    forest = _grow_forest(x, response, members, precision, clusters, options)

    checked = np.zeros(len(x), dtype=bool)
    most = max(_VALIDATION_UNITS, round(_VALIDATION_SHARE * len(members)))
    most = min(most, _VALIDATION_CELLS // len(overall))
    checked[thin(members, most, np.random.default_rng(options.seed))] = True
    predictions = _held_out(x, checked, splits, smoothers)
    np.matmul(forest.held_out[checked], forest.loadings, out=predictions[2])
    root = np.sqrt(np.outer(precision[checked], level_weights))
    groups = np.arange(checked.sum()) if clusters is None else clusters[checked]
    deviations = scores[checked]
    deviations -= overall  # in place, as below, because these arrays set the peak of memory
    deviations *= root
    predictions *= root
    shares, evidence = _choose_shares(predictions, deviations, groups)
    return UnitEffects(overall, splits, smoothers, forest, shares, evidence)


def _precision(w: Weights, peers: Matches, sample_weights: Floats) -> Floats:
    """The sample weight over each score's variance, scaled to a mean of 1."""
    # Nearby weights in both arms sum to about 1/e + 1/(1 - e), which is never below 4.
    weights = 1 + w.use / sample_weights
    factor = np.maximum(w.matches.average(weights) + peers.average(weights), 4)
    return sample_weights / factor / np.mean(sample_weights / factor)


def _splits(
    members: Ints, treated: Bools, clusters: Ints | None, options: Options
) -> tuple[Split, ...]:
    """Folds of the matched units, also where the fit itself used a single split."""
    folds, repeats = options.folds, options.repeats
    if options.train_size is not None:
        folds, repeats = DEFAULT_FOLDS, default_repeats(len(members))
    groups = None if clusters is None else clusters[members]
    assigned = assign_folds(treated[members], folds, repeats, options.seed, groups)
    return tuple(
        Split(members[split.train], members[split.test], split.seed)
        for split in splits_of(assigned, options.seed)
    )


def _grow_forest(
    x: Floats,
    response: trees.Response,
    members: Ints,
    precision: Floats,
    clusters: Ints | None,
    options: Options,
) -> trees.Forest:
    grow = partial(
        trees.grow_pair,
        rows=members,
        x=x,
        y=response.components,
        precision=precision,
        clusters=clusters,
    )
    seeds = np.random.SeedSequence(options.seed).generate_state(trees.PAIRS)
    pairs = run_each([partial(grow, int(seed)) for seed in seeds], len(x), options, "Growing trees")
    return trees.forest_of([tree for pair in pairs for tree in pair], x, response)


def _held_out(
    x: Floats, checked: Bools, splits: tuple[Split, ...], smoothers: tuple[Smoothers, ...]
) -> Floats:
    """Shape (3, checked units, L): the smoothers' mean held-out predictions, and a spare row."""
    place = np.cumsum(checked) - 1
    result = np.zeros((3, int(checked.sum()), smoothers[0].nearby.sums.shape[1]))
    for split, learned in zip(splits, smoothers, strict=True):
        wanted = split.test[checked[split.test]]
        for block in row_blocks(len(wanted), result.shape[2]):
            rows = wanted[block]
            result[0, place[rows]] += learned.neighbours(x[rows])
            result[1, place[rows]] += learned.regression(x[rows])
    times = np.bincount(np.concatenate([split.test for split in splits]), minlength=len(x))
    result /= times[checked, None]
    return result


def _choose_shares(predictions: Floats, deviations: Floats, clusters: Ints) -> tuple[Floats, float]:
    """Non-negative shares, summing to at most 1, and the evidence that the effect varies."""
    gram = np.einsum("ail,bil->ab", predictions, predictions)
    by_unit = np.einsum("ail,il->ai", predictions, deviations)
    cross = by_unit.sum(axis=1)
    steps = _MIX_STEPS
    mixes = np.array(
        [(a, b, steps - a - b) for a in range(steps + 1) for b in range(steps + 1 - a)]
    )
    mixes = mixes / steps
    power = np.maximum(np.einsum("ga,ab,gb->g", mixes, gram, mixes), np.finfo(float).tiny)
    scales = np.clip(mixes @ cross, 0, power) / power
    losses = np.vdot(deviations, deviations) + scales * (scales * power - 2 * mixes @ cross)
    noise = 2 * losses.min() / len(deviations)
    choice = (losses + noise * ((mixes - _USUAL_MIX) ** 2).sum(axis=1) / _MIX_VARIANCE).argmin()
    best = mixes[choice] * scales[choice]
    agreement = np.bincount(np.unique(clusters, return_inverse=True)[1], best @ by_unit)
    # Two units in different folds each help to predict the other, which doubles the variance.
    spread = agreement.std() * np.sqrt(2 * len(agreement))
    evidence = float(agreement.sum() / spread) if spread > 0 else 0.0
    return best * (1 - 1 / max(evidence, 1) ** 2), evidence
