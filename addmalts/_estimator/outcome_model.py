"""The outcome model of the bias correction: flexible and cross-fitted, or else linear."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._base.arrays import Bools, Floats, Ints, group_means, row_blocks
from .._design.options import Options
from .._learners.basis import Part
from .._learners.regression import Regression, regress
from .._readings.variable import Variable
from ..inference import Adjustment, LinearStep, add_linear_step
from .features import Features
from .folds import TRAINING, Split, run_each, splits_of
from .linear_model import Ancova

# With fewer units the model is linear, unless the flexible one predicts better by so many standard
# errors. From here on, the few terms that it selects cost little of the degrees of freedom.
_SMALL, _CLEARLY_BETTER = 100, 2.0
_POOLED_PER_COLUMN = 100  # independent units; with more, the folds' slopes hardly differ
_POOLED_CELLS = 2_000_000  # units times columns, which bounds the cost


@dataclass(frozen=True)
class _HeldOut:
    """One fold's predictions, as principal components, under its own and the other treatment."""

    own: Floats
    other: Floats
    loadings: Floats  # (components, L)
    centres: Floats  # (2, L), by arm
    lines: Floats | None  # (2, axes, L), by arm: the linear part of its predictions for everyone


def model_outcome(
    features: Features,
    outcome: Variable,
    folds: Ints,
    options: Options,
    like: LinearStep | None = None,
) -> dict[Hashable, Adjustment]:
    """A model for each block. `like` is the fitted outcome's step, whose kind of model is kept."""
    design, pool = features.design, folds[0] != TRAINING
    linear = _ancova(features, folds)
    if like is None and len(pool) < _SMALL:
        step = linear.step(outcome.means)
        plain = linear.held_out(linear.adjustment(outcome.curves, step))
        flexible = _held_out(features, outcome.curves, folds, options, pooled=False)[0]
        flexible -= group_means(flexible, np.where(pool, design.strata, -1))
        like = None if _predicts_better(flexible[pool], plain[pool]) else step
    if like is not None and like.shared:
        return {name: linear.adjustment(y, like) for name, y in outcome.values.items()}
    # Each block has its own, so that none takes another's principal components.
    return {name: _flexible(features, y, folds, options) for name, y in outcome.values.items()}


def of_same_kind(step: LinearStep, features: Features, y: Variable, folds: Ints) -> LinearStep:
    """The `like` under which other covariates get the kind of model that has this step."""
    return _ancova(features, folds).step(y.means) if step.shared else step


def _ancova(features: Features, folds: Ints) -> Ancova:
    design, pool = features.design, folds[0] != TRAINING
    return Ancova(features.reduced, design.treated, pool, design.strata, design.weights)


def _predicts_better(errors: Floats, than: Floats) -> bool:
    """Both are held-out residuals, (units, L)."""
    gains = (than**2 - errors**2).sum(axis=1)
    return bool(gains.mean() > _CLEARLY_BETTER * gains.std() / np.sqrt(len(gains)))


def _flexible(features: Features, y: Floats, folds: Ints, options: Options) -> Adjustment:
    design, pool = features.design, folds[0] != TRAINING
    residuals, counterfactual = _held_out(features, y, folds, options, pooled=True)
    return add_linear_step(
        residuals, counterfactual, design.treated, features.reduced, pool, design.strata,
        design.sampling.weights,
    )  # fmt: skip


def _held_out(
    features: Features, y: Floats, folds: Ints, options: Options, *, pooled: bool
) -> tuple[Floats, Floats]:
    """Each unit's residual and its predicted other outcome, from the other folds."""
    design, splits = features.design, splits_of(folds, options.seed)
    t, pool = design.treated, folds[0] != TRAINING
    axes = _linear_axes(features.reduced, design.sampling.clusters) if pooled else None
    predict = partial(
        _predict, parts=features.parts, x=features.predictors, y=y, treated=t,
        strata=design.strata if design.exact else None, clusters=design.sampling.clusters,
        axes=axes,
    )  # fmt: skip
    fits = run_each(
        [partial(predict, split) for split in splits], len(y), options, "Modelling the outcome"
    )
    residuals, counterfactual = y * pool[:, None], np.zeros_like(y)
    for fit, split, shift in zip(fits, splits, _pooling(fits), strict=True):
        for block in row_blocks(len(split.test), y.shape[1]):
            rows = split.test[block]
            arm = t[rows].astype(int)
            own = fit.centres[arm] + fit.own[block] @ fit.loadings
            other = fit.centres[1 - arm] + fit.other[block] @ fit.loadings
            if axes is not None:
                by_arm, place = axes[rows] @ shift, np.arange(len(rows))
                own, other = own + by_arm[arm, place], other + by_arm[1 - arm, place]
            residuals[rows] -= own / len(folds)
            counterfactual[rows] += other / len(folds)
    return residuals, counterfactual


def _linear_axes(x: Floats, clusters: Ints | None) -> Floats | None:
    """Orthonormal columns that span a constant and the covariates; None in a large study."""
    independent, columns = len(x) if clusters is None else clusters.max() + 1, x.shape[1] + 1
    if independent > _POOLED_PER_COLUMN * columns or len(x) * columns > _POOLED_CELLS:
        return None
    vectors, values, _ = np.linalg.svd(np.column_stack([np.ones(len(x)), x]), full_matrices=False)
    return vectors[:, values > 1e-8 * values[0]]


def _pooling(fits: list[_HeldOut]) -> list[Floats]:
    """What gives each fold the mean of all folds' linear parts.

    The linear step fits that part on everyone, and the variance allows for it. Differences between
    the folds' lines would pass for noise, and widen a small study's intervals by a fifth.
    """
    lines = np.array([0.0 if fit.lines is None else fit.lines for fit in fits])
    return list(lines.mean(axis=0) - lines)


def _predict(
    split: Split,
    *,
    parts: tuple[Part, ...],
    x: Floats,
    y: Floats,
    treated: Bools,
    strata: Ints | None,
    clusters: Ints | None,
    axes: Floats | None,
) -> _HeldOut:
    model = regress(
        parts,
        x,
        y,
        rows=split.train,
        seed=split.seed,
        treated=treated,
        strata=strata,
        clusters=clusters,
    )
    new, arm = x[split.test], treated[split.test]
    own, other = model.components(new, arm), model.components(new, ~arm)
    lines = None
    if axes is not None:
        lines = np.array([_linear_part(model, x, axes, arm) for arm in (False, True)])
    return _HeldOut(own, other, model.loadings, model.centres, lines)


def _linear_part(model: Regression, x: Floats, axes: Floats, treated: bool) -> Floats:
    """Shape (axes, L): the projection of everyone's predicted outcome under one arm."""
    varying = axes.T @ model.components(x, np.full(len(x), treated)) @ model.loadings
    return varying + np.outer(axes.sum(axis=0), model.centres[int(treated)])
