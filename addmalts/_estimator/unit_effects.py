"""The default unit effects: bias-corrected scores, smoothed as far as cross-validation asks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from .._base.arrays import Bools, Floats, Ints, row_blocks, thin
from .._base.factored import constant, summands_of, table_of
from .._design.options import DEFAULT_FOLDS, Options, default_repeats
from .._learners import trees
from .._learners.trees import Forest
from ..inference import Modelled, Weights
from ..matching import Matches
from .features import Features
from .folds import Split, assign_folds, splits_of
from .smoothers import Smoothers, learn_smoothers
from .work import Work, together

# The shares are chosen on so many units, or on this part of a larger study, whose smoothers differ
# by less. The cells (units times levels) bound the memory of their predictions.
_VALIDATION_UNITS, _VALIDATION_SHARE, _VALIDATION_CELLS = 30_000, 0.15, 15_000_000
_FEWEST_UNITS = 20  # below this nothing can be learned about how effects vary
_MIX_STEPS = 20  # shares are tried in steps of 5%, finer than the scores can tell apart
# Scores are too noisy to tell similar mixes apart, so a normal prior breaks near-ties. It favours
# the regression, which is most often the best of neighbours, regression and trees.
_USUAL_MIX = (0.2, 0.6, 0.2)
_MIX_VARIANCE = 0.3
# So many pairs of trees come first. More only calm the trees' own noise, which counts by the square
# of their share, so the rest are grown only if these earn more than a slight one.
_FIRST_PAIRS, _SLIGHT_SHARE = 4, 0.1
_EVIDENCE = 2.0  # standard errors of cross-validated gain, before modifiers are reported
_PROGRESS = "Smoothing unit effects"


@dataclass(frozen=True)
class UnitEffects:
    """The overall effect, plus shares of the neighbours, the regression and the trees."""

    overall: Floats  # (L,)
    splits: tuple[Split, ...]
    smoothers: tuple[Smoothers, ...]
    forest: Forest | None
    shares: Floats  # (3,)
    evidence: float  # the cross-validated gain over a constant, in standard errors
    # The smoothers' part of each unit's effect, (n, L), where choosing the shares has found it all.
    known: Floats | None = None

    def _with_trees(self, units: int, components: Callable[[Forest], Floats]) -> Floats:
        if self.forest is None or self.shares[2] == 0:
            return np.tile(self.overall, (units, 1))
        effects = components(self.forest) @ (self.shares[2] * self.forest.loadings)
        effects += self.overall
        return effects

    def fitted(self, x: Floats) -> Floats:
        """Effects of the fitted units, each from smoothers that did not learn from its score."""
        effects, times = self._with_trees(len(x), lambda forest: forest.held_out), np.zeros(len(x))
        if self.known is not None:
            return effects + self.known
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
    # The model's effect, and one unit's noise alone with all of its weight.
    of_effect, of_noise = (w.signs * weight / sample_weights for weight in (w.mass, w.total))
    scores = table_of(
        *summands_of(y.values, of_effect),
        *summands_of(y.counterfactual, -of_effect),
        *summands_of(y.residuals, of_noise - of_effect),
        constant(shift, len(of_effect)),
    )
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
    checked = np.zeros(len(x), dtype=bool)
    most = max(_VALIDATION_UNITS, round(_VALIDATION_SHARE * len(members)))
    most = min(most, _VALIDATION_CELLS // len(overall))
    checked[thin(members, most, np.random.default_rng(options.seed))] = True
    response = trees.response(scores, overall, members, level_weights)
    grow = partial(_forest, x, response, members, precision, clusters)
    seeds = np.random.SeedSequence(options.seed).generate_state(trees.PAIRS)
    steps: list[Work[Any]] = [_smoothers(smooth, x, checked, splits), grow(seeds[:_FIRST_PAIRS])]
    (smoothers, held_out), forest = together(steps, list).run(len(x), options, _PROGRESS)
    groups = np.arange(checked.sum()) if clusters is None else clusters[checked]
    shares, evidence = _choose_shares(*_agreement(held_out, forest, noisy, checked), groups)
    if shares[2] > _SLIGHT_SHARE:
        forest = grow(seeds[_FIRST_PAIRS:], forest.trees).run(len(x), options, _PROGRESS)
        shares, evidence = _choose_shares(*_agreement(held_out, forest, noisy, checked), groups)
    known = np.tensordot(shares[:2], held_out, 1) if checked.all() else None
    return UnitEffects(overall, splits, smoothers, forest, shares, evidence, known)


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


def _forest(
    x: Floats,
    response: trees.Response,
    members: Ints,
    precision: Floats,
    clusters: Ints | None,
    seeds: Ints,
    grown: Sequence[trees.Tree] = (),
) -> Work[Forest]:
    """A pair of trees for each seed, beside those that are already grown."""
    grow = partial(
        trees.grow_pair,
        rows=members,
        x=x,
        y=response.components,
        precision=precision,
        clusters=clusters,
    )
    tasks = [partial(grow, int(seed)) for seed in seeds]
    return Work(tasks, lambda pairs: trees.forest_of(list(chain(grown, *pairs)), x, response))


def _smoothers(
    smooth: Callable[[Split], Smoothers], x: Floats, checked: Bools, splits: tuple[Split, ...]
) -> Work[tuple[tuple[Smoothers, ...], Floats]]:
    """Those of each split, and their mean held-out predictions, (2, checked units, L)."""
    wanted, place = [split.test[checked[split.test]] for split in splits], np.cumsum(checked) - 1

    def finish(found: list[tuple[Smoothers, Floats]]) -> tuple[tuple[Smoothers, ...], Floats]:
        sums = np.zeros((2, int(checked.sum()), found[0][1].shape[2]))
        for rows, (_, predictions) in zip(wanted, found, strict=True):
            sums[:, place[rows]] += predictions
        sums /= np.bincount(place[np.concatenate(wanted)])[:, None]
        return tuple(smoothers for smoothers, _ in found), sums

    each = zip(splits, wanted, strict=True)
    return Work([partial(_tried, smooth, split, x[rows]) for split, rows in each], finish)


def _tried(
    smooth: Callable[[Split], Smoothers], split: Split, new: Floats
) -> tuple[Smoothers, Floats]:
    learned = smooth(split)
    predictions = np.empty((2, len(new), learned.nearby.sums.shape[1]))
    for rows in row_blocks(*predictions.shape[1:]):
        predictions[:, rows] = learned.neighbours(new[rows]), learned.regression(new[rows])
    return learned, predictions


def _agreement(
    held_out: Floats, forest: Forest, noisy: NoisyEffects, checked: Bools
) -> tuple[Floats, Floats, float]:
    """Weighted products of the three predictions and the scores' deviations, over the levels.

    They are those of each unit's predictions with its score, (3, units), those of the predictions
    with one another, (3, 3), and the scores' sum of squares.
    """
    units = np.flatnonzero(checked)
    by_unit, gram, squares = np.empty((3, len(units))), np.zeros((3, 3)), 0.0
    for block in row_blocks(len(units), 3 * len(noisy.overall)):
        rows = units[block]
        root = np.sqrt(np.outer(noisy.precision[rows], noisy.level_weights))
        deviations = (noisy.values[rows] - noisy.overall) * root
        predictions = np.stack([*held_out[:, block], forest.held_out[rows] @ forest.loadings])
        predictions *= root
        by_unit[:, block] = np.einsum("ail,il->ai", predictions, deviations)
        gram += np.einsum("ail,bil->ab", predictions, predictions)
        squares += float(np.vdot(deviations, deviations))
    return by_unit, gram, squares


def _choose_shares(
    by_unit: Floats, gram: Floats, squares: float, clusters: Ints
) -> tuple[Floats, float]:
    """Non-negative shares, summing to at most 1, and the evidence that the effect varies."""
    cross = by_unit.sum(axis=1)
    steps = _MIX_STEPS
    mixes = np.array(
        [(a, b, steps - a - b) for a in range(steps + 1) for b in range(steps + 1 - a)]
    )
    mixes = mixes / steps
    power = np.maximum(np.einsum("ga,ab,gb->g", mixes, gram, mixes), np.finfo(float).tiny)
    scales = np.clip(mixes @ cross, 0, power) / power
    losses = squares + scales * (scales * power - 2 * mixes @ cross)
    noise = 2 * losses.min() / len(clusters)
    choice = (losses + noise * ((mixes - _USUAL_MIX) ** 2).sum(axis=1) / _MIX_VARIANCE).argmin()
    best = mixes[choice] * scales[choice]
    agreement = np.bincount(np.unique(clusters, return_inverse=True)[1], best @ by_unit)
    # Two units in different folds each help to predict the other, which doubles the variance.
    spread = agreement.std() * np.sqrt(2 * len(agreement))
    evidence = float(agreement.sum() / spread) if spread > 0 else 0.0
    return best * (1 - 1 / max(evidence, 1) ** 2), evidence
