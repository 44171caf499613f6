"""The cross-fitted outcome model of the bias correction."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._base.arrays import Bools, Floats, Ints, row_blocks
from .._design.options import Options
from .._learners.basis import Part
from .._learners.regression import regress
from ..inference import Adjustment, add_linear_step
from .features import Features
from .folds import TRAINING, Split, run_each, splits_of


@dataclass(frozen=True)
class _HeldOut:
    """One fold's predictions, as principal components, under its own and the other treatment."""

    own: Floats
    other: Floats
    loadings: Floats  # (components, L)
    centres: Floats  # (2, L), by arm


def model_outcome(features: Features, y: Floats, folds: Ints, options: Options) -> Adjustment:
    """Predict each unit's potential outcomes from the other folds, then take the linear step."""
    design, splits = features.design, splits_of(folds, options.seed)
    t, pool = design.treated, folds[0] != TRAINING
    predict = partial(
        _predict, parts=features.parts, x=features.predictors, y=y, treated=t,
        strata=design.strata if design.exact else None,
    )  # fmt: skip
    fits = run_each(
        [partial(predict, split) for split in splits], len(y), options, "Modelling the outcome"
    )
    residuals, counterfactual = y * pool[:, None], np.zeros_like(y)
    for fit, split in zip(fits, splits, strict=True):
        for block in row_blocks(len(split.test), y.shape[1]):
            rows = split.test[block]
            arm = t[rows].astype(int)
            own = fit.centres[arm] + fit.own[block] @ fit.loadings
            other = fit.centres[1 - arm] + fit.other[block] @ fit.loadings
            residuals[rows] -= own / len(folds)
            counterfactual[rows] += other / len(folds)
    return add_linear_step(residuals, counterfactual, t, features.reduced, pool, design.strata)


def _predict(
    split: Split,
    *,
    parts: tuple[Part, ...],
    x: Floats,
    y: Floats,
    treated: Bools,
    strata: Ints | None,
) -> _HeldOut:
    model = regress(parts, x, y, rows=split.train, seed=split.seed, treated=treated, strata=strata)
    new, arm = x[split.test], treated[split.test]
    own, other = model.components(new, arm), model.components(new, ~arm)
    return _HeldOut(own, other, model.loadings, model.centres)
