"""Learning a metric on each split, and matching its other units in that metric."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .. import matching, metric
from .._base.arrays import Bools, Floats, Ints
from .._base.messages import counted, show
from .._design.design import Design
from .._design.options import Options
from .._saved.records import UNSAVED
from ..matching import Arm, Matches
from .features import Features
from .folds import TRAINING, assign_folds, single_split, splits_of
from .pooled import Pooled
from .space import Space, space_of
from .work import SMALL_STUDY, Work, already, together

Metrics = tuple[Floats, bool]  # the weights of each split, (splits, d), and whether all converged


@dataclass(frozen=True, eq=False)
class Matching:
    """Who was matched to whom."""

    folds: Ints  # (repeats, n)
    metrics: Floats  # (splits, d), each row summing to 1
    matches: Matches  # in the other arm
    peers: Matches  # in the same arm, for the tilt and the variance
    converged: bool = True  # every split's metric
    # The flags of poor overlap, which the outcomes on these matches share once they are known.
    flags: dict[str, Any] = field(default_factory=dict, metadata=UNSAVED)

    @property
    def pool(self) -> Bools:
        """The estimation set."""
        return self.folds[0] != TRAINING


def folds_for(design: Design, options: Options) -> Ints:
    """Shape (repeats, n), once each arm is known to be large enough for them."""
    t, clusters = design.treated, design.sampling.clusters
    if options.train_size is None:
        folds = assign_folds(t, options.folds, options.repeats, options.seed, clusters)
    else:
        folds = single_split(t, options.train_size, options.seed, clusters)
    pool = folds[0] != TRAINING
    check_estimand(design, pool, options, options.estimand)
    if options.train_size is not None:
        _check_split(design, pool)
    return folds


def match_units(design: Design, folds: Ints, learned: Metrics, options: Options) -> Matching:
    """Match each unit, in the metric learned without its fold, to the whole estimation set."""
    (metrics, converged), t, pool = learned, design.treated, folds[0] != TRAINING
    space = space_of(design)
    cells = space.identical(metrics.max(axis=0) > 0, t, pool, design.strata)
    search = partial(
        neighbours, design, options, space=space, folds=folds, metrics=metrics, cells=cells
    )
    in_other_arm = search(arm="other", k=options.k, caliper=options.caliper)
    in_own_arm = search(arm="same", k=options.k + 1, caliper=None)
    matches, peers = together([in_other_arm, in_own_arm], list).run(len(t), options, "Matching")
    return Matching(folds, metrics, matches, peers, converged)


def check_estimand(design: Design, pool: Bools, options: Options, estimand: str) -> None:
    """Refuse an estimand that draws its matches from an arm of fewer than k units."""
    single = options.train_size is not None
    for (name, arm), only_asks in zip(_arms(design), ("atc", "att"), strict=True):
        size = int((arm & pool).sum())
        if size < (2 if estimand == only_asks else max(options.k, 2)):
            remedy = f"Lower k to {size} or less" if size >= 2 else "Each arm needs at least 2"
            raise ValueError(
                f"{name} has {counted(size, 'unit')}{' in the estimation set' * single}, too few "
                f"for k={options.k}. {remedy}{', or lower train_size' * single}."
            )


def _check_split(design: Design, pool: Bools) -> None:
    """Of the paper's single split."""
    clusters = design.sampling.clusters
    for name, arm in _arms(design):
        if not (arm & ~pool).any():
            raise ValueError(f"{name} has no unit in the training set. Raise train_size.")
        if clusters is not None and np.ptp(clusters[arm & pool]) == 0:
            raise ValueError(f"{name} has one cluster in the estimation set. Lower train_size.")


def _arms(design: Design) -> list[tuple[str, Bools]]:
    """Control and then treated, each with its name in an error."""
    arms = zip(design.labels, (~design.treated, design.treated), strict=True)
    return [(f"Arm {show(label)} of {show(design.treatment)}", arm) for label, arm in arms]


def learn_metrics(
    features: Features, outcome: Pooled, folds: Ints, options: Options
) -> Work[Metrics]:
    design, splits = features.design, splits_of(folds, options.seed)
    if not design.covariates:
        return already((np.zeros((len(splits), 0)), True))
    if options.weights is not None:
        weights = np.array(options.weights) * [not c.constant for c in design.covariates]
        if not weights.any():
            raise ValueError(
                "metric gives no weight to a covariate that varies. Make one positive."
            )
        weights /= weights.max()
        weights[weights < 1e-15] = 0  # too small to break a tie
        return already((np.tile(weights / weights.sum(), (len(splits), 1)), True))
    learn = partial(
        metric.learn_on_rows,
        x=features.reduced,
        blocks=features.reduction.blocks,
        y=outcome.sketch,
        treated=design.treated,
        level_weights=outcome.weights,
        penalty=options.penalty,
        clusters=design.assigned_clusters,
    )
    tasks = [partial(learn, split.train, seed=split.seed) for split in splits]
    return Work(tasks, _stacked)


def _stacked(learned: list[tuple[Floats, bool]]) -> Metrics:
    return np.array([weights for weights, _ in learned]), all(done for _, done in learned)


def neighbours(
    design: Design,
    options: Options,
    *,
    space: Space,
    folds: Ints,
    metrics: Floats,
    cells: Ints,
    arm: Arm,
    k: int,
    caliper: float | None,
) -> Work[Matches]:
    """Each unit's neighbours in its own split's metric, averaged over repeats."""
    pool = folds[0] != TRAINING
    tests = [split.test for split in splits_of(folds, options.seed)]
    if options.weights is not None:  # one metric for all: only divide the work
        rows = np.flatnonzero(pool)
        tests = np.array_split(rows, len(tests) if len(rows) > 20 * SMALL_STUDY else 1)
    match = partial(
        matching.match_cells, treated=design.treated, k=k, arm=arm, donors=pool,
        strata=design.strata, caliper=caliper, cells=cells,
    )  # fmt: skip
    tasks = [
        partial(_in_metric, match, space, weights=weights, rows=test)
        for weights, test in zip(metrics, tests, strict=False)
    ]
    weights = design.sampling.weights
    return Work(tasks, lambda found: matching.weighted(matching.combine(found), weights))


def _in_metric(match: partial[Matches], space: Space, *, weights: Floats, rows: Ints) -> Matches:
    queries = np.zeros(len(space.points), dtype=bool)
    queries[rows] = True
    stretched = space.stretched(weights)
    points = stretched.points if len(weights) else np.zeros((len(queries), 1))  # all tie
    return match(points, queries=queries, categories=stretched.categories)
