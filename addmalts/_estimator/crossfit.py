"""The fit itself: split, learn a metric and an outcome model on each split, and match."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .. import matching, metric, wasserstein
from .._base.arrays import Bools, Floats, Ints, by_arm, row_blocks
from .._base.messages import counted, show
from .._base.parallel import run_tasks
from .._design.design import Design, Outcome
from .._design.options import Options
from .._learners.basis import Part
from .._learners.regression import regress
from ..inference import _adjustment as _correction
from ..inference._adjustment import Adjustment
from ..matching import Matches

T = TypeVar("T")

TRAINING = -1  # the fold of units that only train, in the paper's single split
_SMALL_STUDY = 1000


@dataclass(frozen=True)
class Split:
    """What is learned from `train` is applied to `test`."""

    train: Ints
    test: Ints
    seed: int


@dataclass(frozen=True, eq=False)
class Matching:
    """Who was matched to whom."""

    folds: Ints  # (repeats, n)
    metrics: Floats  # (splits, d), each row summing to 1
    matches: Matches  # in the other arm
    peers: Matches  # in the same arm, for the variance

    @property
    def pool(self) -> Bools:
        """The estimation set."""
        return self.folds[0] != TRAINING


def assign_folds(treated: Bools, folds: int, repeats: int, seed: int) -> Ints:
    """Shape (repeats, n): random folds that divide each arm evenly."""
    result = np.empty((repeats, len(treated)), dtype=np.int32)
    for repeat, fold in enumerate(result):
        fold[np.concatenate(_shuffled_arms(treated, seed, repeat))] = np.arange(len(fold)) % folds
    return result


def _single_split(treated: Bools, train_size: float, seed: int) -> Ints:
    fold = np.zeros((1, len(treated)), dtype=np.int32)
    for arm in _shuffled_arms(treated, seed, 0):
        fold[0, arm[: round(train_size * len(arm))]] = TRAINING
    return fold


def _shuffled_arms(treated: Bools, seed: int, repeat: int) -> list[Ints]:
    order = np.random.default_rng([seed, repeat]).permutation(len(treated))
    return by_arm(order, treated, 0)


def splits_of(folds: Ints, seed: int) -> list[Split]:
    pairs = [(fold, number) for fold in folds for number in range(fold.max() + 1)]
    seeds = np.random.SeedSequence(seed).generate_state(len(pairs))
    return [
        Split(np.flatnonzero(fold != number), np.flatnonzero(fold == number), int(own))
        for (fold, number), own in zip(pairs, seeds, strict=True)
    ]


def each_split(
    work: Callable[..., T], tasks: Sequence[tuple[Any, ...]], n: int, options: Options, label: str
) -> list[T]:
    """Run one task per split, with the fit's choice of workers and progress bar."""
    small = n < _SMALL_STUDY
    return run_tasks(
        work, tasks, n_jobs=options.n_jobs, small=small, progress=options.progress, label=label
    )


def match_units(design: Design, options: Options) -> Matching:
    """Match each unit, in the metric learned without its fold, to the whole estimation set."""
    t, o = design.treated, options
    if o.train_size is None:
        folds = assign_folds(t, o.folds, o.repeats, o.seed)
    else:
        folds = _single_split(t, o.train_size, o.seed)
    pool = folds[0] != TRAINING
    _check_arms(design, pool, o)
    splits = splits_of(folds, o.seed)
    metrics = _metrics(design, splits, o)
    used = metrics.max(axis=0)[design.blocks] > 0
    points = design.points if used.all() else design.points[:, used]
    cells = matching.identical_rows(points, t, pool, design.strata)
    matches = neighbours(design, o, folds, metrics, cells, "other", o.k, o.caliper)
    peers = neighbours(design, o, folds[:1], metrics, cells, "same", o.k + 1, None)
    return Matching(folds, metrics, matches, peers)


def _check_arms(design: Design, pool: Bools, options: Options) -> None:
    single = options.train_size is not None
    for label, arm in zip(design.labels, (~design.treated, design.treated), strict=True):
        size, name = int((arm & pool).sum()), f"Arm {show(label)} of {show(design.treatment)}"
        if size < max(options.k, 2):
            remedy = f"Lower k to {size} or less" if size >= 2 else "Each arm needs at least 2"
            raise ValueError(
                f"{name} has {counted(size, 'unit')}{' in the estimation set' * single}, too few "
                f"for k={options.k}. {remedy}{', or lower train_size' * single}."
            )
        if single and not (arm & ~pool).any():
            raise ValueError(f"{name} has no unit in the training set. Raise train_size.")


def _metrics(design: Design, splits: list[Split], options: Options) -> Floats:
    if options.weights is not None:
        weights = np.array(options.weights) * [not c.constant for c in design.covariates]
        if not weights.any():
            raise ValueError(
                "metric gives no weight to a covariate that varies. Make one positive."
            )
        weights /= weights.max()
        weights[weights < 1e-15] = 0  # too small to break a tie
        return np.tile(weights / weights.sum(), (len(splits), 1))
    y = design.outcome
    shared = design.reduced, design.reduction.blocks, y.values
    rest = wasserstein.integration_weights(y.levels), design.treated, options.penalty
    tasks = [(split.train, *shared, *rest, split.seed) for split in splits]
    learned = each_split(metric._learn_on, tasks, len(y.values), options, "Learning the metric")
    return np.array(learned)


def neighbours(
    design: Design,
    options: Options,
    folds: Ints,
    metrics: Floats,
    cells: Ints,
    arm: str,
    k: int,
    caliper: float | None,
) -> Matches:
    """Each unit's neighbours in its own split's metric, averaged over repeats."""
    pool = folds[0] != TRAINING
    tests = [split.test for split in splits_of(folds, options.seed)]
    if options.weights is not None:  # one metric for all: only divide the work
        rows = np.flatnonzero(pool)
        tests = np.array_split(rows, len(tests) if len(rows) > 20 * _SMALL_STUDY else 1)
    shared = design.points, design.blocks, design.treated, pool, design.strata, cells
    tasks = [(w, test, *shared, arm, k, caliper) for w, test in zip(metrics, tests, strict=False)]
    return matching.combine(each_split(_match, tasks, len(pool), options, "Matching"))


def _match(
    weights: Floats,
    test: Ints,
    points: Floats,
    blocks: Ints,
    treated: Bools,
    pool: Bools,
    strata: Ints,
    cells: Ints,
    arm: Any,
    k: int,
    caliper: float | None,
) -> Matches:
    queries = np.zeros(len(points), dtype=bool)
    queries[test] = True
    return matching.match(
        metric.stretch(points, blocks, weights),
        treated,
        k,
        arm=arm,
        queries=queries,
        donors=pool,
        strata=strata,
        caliper=caliper,
        cells=cells,
    )


def model_outcome(design: Design, outcome: Outcome, folds: Ints, options: Options) -> Adjustment:
    """Predict both potential outcomes of each unit from models that never saw its own."""
    y, t, splits = outcome.values, design.treated, splits_of(folds, options.seed)
    strata = design.strata if design.exact else None
    tasks = [(split, design.parts, design.predictors, y, t, strata) for split in splits]
    pool = folds[0] != TRAINING
    residuals, counterfactual = y * pool[:, None], np.zeros_like(y)
    fits = each_split(_predict, tasks, len(y), options, "Modelling the outcome")
    for (own, other, loadings, centres), split in zip(fits, splits, strict=True):
        for block in row_blocks(len(split.test), y.shape[1]):
            rows = split.test[block]
            arm = t[rows].astype(int)
            residuals[rows] -= (centres[arm] + own[block] @ loadings) / len(folds)
            counterfactual[rows] += (centres[1 - arm] + other[block] @ loadings) / len(folds)
    return _correction.add_linear_step(
        residuals, counterfactual, t, design.reduced, pool, design.strata
    )


def _predict(
    split: Split, parts: tuple[Part, ...], x: Floats, y: Floats, treated: Bools, strata: Ints | None
) -> tuple[Floats, Floats, Floats, Floats]:
    model = regress(parts, x, y, split.train, treated, split.seed, strata=strata)
    new, arm = x[split.test], treated[split.test]
    return model.components(new, arm), model.components(new, ~arm), model.loadings, model.centres
