"""Each unit's probability of treatment, from models that did not learn from it or its cluster."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._base.arrays import Bools, Floats, Ints, group_means, signs_of, thin
from .._design.design import Design
from .._design.options import DEFAULT_FOLDS, Options
from .._learners import classifiers
from .._learners.basis import Indicators
from .features import Features
from .folds import assign_folds, splits_of
from .work import Work, already, together

_HALVINGS = 16  # every unit is held out of this many trees
_TREE_UNITS, _LOGISTIC_UNITS = 10_000, 50_000  # the most that one model learns from
_MOST_CATEGORIES = 20  # that trees can use; they would split off more one by one

Classifier = Callable[..., Floats]


def propensities(features: Features, options: Options) -> Work[Floats]:
    """Shape (n,): logistic regression and randomised trees, mixed by their held-out likelihood."""
    design, x = features.design, features.predictors
    if not design.covariates:
        shares = group_means(1.0 * design.treated[:, None], design.strata, design.weights)[:, 0]
        least = 1 / len(shares)  # a stratum may hold one arm
        return already(shares.clip(least, 1 - least))
    like_first = design.treated == design.treated[0]  # so that swapping the labels changes nothing
    weights = design.weights / design.treated_together
    held_out = partial(_held_out, design, options, like_first, weights)
    guesses = [held_out(classifiers.logistic, x, DEFAULT_FOLDS, 1, _LOGISTIC_UNITS)]
    narrow = x[:, _for_trees(features)]
    if narrow.size:
        points = (narrow * signs_of(narrow)).astype(np.float32)
        guesses.append(held_out(classifiers.random_tree, points, 2, _HALVINGS, _TREE_UNITS))
    if design.strata.any():
        guesses.append(held_out(classifiers.shares, design.strata, DEFAULT_FOLDS, 1, len(x)))

    def mix(found: list[Floats]) -> Floats:
        mixed = classifiers.stack(np.column_stack(found), like_first, weights)
        return mixed if design.treated[0] else 1 - mixed

    return together(guesses, mix)


def _for_trees(features: Features) -> list[int]:
    """The columns that vary, without many categories or the mirror image of two."""
    columns = []
    for part in features.parts:
        if isinstance(part.basis, Indicators):
            columns += list(part.basis.columns) if part.width <= _MOST_CATEGORIES else []
        elif part.roughness == 0:
            columns.append(part.variable)
    return columns


def _held_out(
    design: Design,
    options: Options,
    labels: Bools,
    weights: Floats,
    classifier: Classifier,
    x: Floats | Ints,
    folds: int,
    repeats: int,
    most: int,
) -> Work[Floats]:
    """One classifier's cross-fitted probabilities, averaged over these and the fit's repeats."""
    predict = partial(_one_repeat, classifier, x, labels, weights, design.sampling.clusters)
    seeds = np.random.SeedSequence(options.seed).generate_state(repeats * options.repeats)
    tasks = [partial(predict, folds=folds, most=most, seed=int(seed)) for seed in seeds]
    return Work(tasks, lambda found: np.mean(found, axis=0))


def _one_repeat(
    classifier: Classifier,
    x: Floats | Ints,
    labels: Bools,
    weights: Floats,
    clusters: Ints | None,
    *,
    folds: int,
    most: int,
    seed: int,
) -> Floats:
    result, rng = np.empty(len(x)), np.random.default_rng(seed)
    for split in splits_of(assign_folds(labels, folds, 1, seed, clusters), seed):
        rows = thin(split.train, most, rng)
        if labels[rows].all() or not labels[rows].any():  # a sample can miss a tiny arm
            result[split.test] = labels.mean()
        else:
            result[split.test] = classifier(
                x[rows], labels[rows], weights[rows], x[split.test], split.seed
            )
    return result
