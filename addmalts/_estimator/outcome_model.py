"""Which outcome model the bias correction uses: the linear one, or the flexible one."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from .._base.arrays import Floats, Ints
from .._design.options import Options
from ..inference import Adjustment, LinearStep, add_linear_step, linear_step
from .carried import carried_over, is_summary
from .features import Features
from .flexible_model import CrossFit, cross_fit
from .folds import TRAINING
from .linear_model import Ancova, ancova_of
from .pooled import Pooled
from .work import Work, already

# With fewer units the model is linear, unless the flexible one predicts better by so many standard
# errors. From here on, the few terms that it selects cost little of the degrees of freedom.
_SMALL, _CLEARLY_BETTER = 100, 2.0
# Of the squared error. For a smaller gain, a summary would have two answers: by name and by value.
# A small study needs a larger one, because no variance allows for the terms that it chose.
_WORTHWHILE, _WORTHWHILE_IF_SMALL = 0.9, 0.5
_PROGRESS = "Modelling the outcome"

Models = dict[Hashable, Adjustment]  # by block


def flexible_fits(
    features: Features, outcomes: Pooled, folds: Ints, options: Options
) -> Work[CrossFit | None]:
    """The costly part of `model_outcomes`, for a caller who has other work to run beside it."""
    if not features.design.covariates:
        return already(None)
    return cross_fit(features, outcomes.values, folds, options, outcomes.guides)


def model_outcomes(
    features: Features, outcomes: Pooled, folds: Ints, options: Options, linear: bool | None = None
) -> list[Models]:
    """For each outcome a model of each block. Unless `linear` says which kind, the data choose."""
    work = already(None) if linear else flexible_fits(features, outcomes, folds, options)
    fits = work.run(folds.shape[1], options, _PROGRESS)
    return models_from(fits, features, outcomes, folds, options, linear)


def models_from(
    fits: CrossFit | None,
    features: Features,
    outcomes: Pooled,
    folds: Ints,
    options: Options,
    linear: bool | None = None,
) -> list[Models]:
    main, models = outcomes.apart(_main_model(fits, features, outcomes, folds, linear)), []
    for outcome, model in zip(outcomes.outcomes, main, strict=True):
        models.append({outcome.main.name: model})
        for block in outcome.axis.blocks[1:]:
            values, y = outcome.values[block.name], outcome.curves
            models[-1][block.name] = carried_or_own(features, folds, options, values, y, model)
    return models


def _main_model(
    fits: CrossFit | None, features: Features, outcomes: Pooled, folds: Ints, linear: bool | None
) -> Adjustment:
    design, pool, y = features.design, folds[0] != TRAINING, outcomes.values
    ancova, model = ancova_of(features, folds), None
    if not design.covariates:  # the arms' means, within any exact strata
        none = np.zeros((len(y), 0))
        return ancova.adjustment(y, LinearStep(none, none, np.zeros(len(y))))
    if linear or (linear is None and len(pool) < _SMALL):
        model = ancova.adjustment(y, ancova.step(outcomes.means))
    if fits and (
        model is None or _predicts_better(fits, _linear_errors(ancova, outcomes, model), ancova)
    ):
        step = linear_step(
            design.treated, features.reduced, pool, design.strata, design.weights,
            features.thin_categories,
        )  # fmt: skip
        model = _with_step(fits, step, ancova)
    assert model
    return model


def carried_or_own(
    features: Features, folds: Ints, options: Options, values: Floats, y: Floats, model: Adjustment
) -> Adjustment:
    """For values that y may tell little about, such as a mean whose tail lies beyond the grid."""
    carried = carried_over(features, folds, y, model, values)
    if not features.design.covariates or is_summary(y, values):
        return carried
    fits = cross_fit(features, values, folds, options).run(len(y), options, _PROGRESS)
    ancova = ancova_of(features, folds)
    share = _WORTHWHILE_IF_SMALL if len(values) < _SMALL else _WORTHWHILE
    better = _predicts_better(fits, np.sqrt(share) * ancova.held_out(carried), ancova)
    return _with_step(fits, carried.step, ancova) if better else carried


def of_same_kind(
    features: Features, folds: Ints, options: Options, values: Floats, y: Floats, model: Adjustment
) -> Adjustment:
    """A model of their own for some values, linear or flexible as that of y is."""
    ancova = ancova_of(features, folds)
    if is_linear(features, folds, y, model):
        return ancova.adjustment(values, model.step)
    fits = cross_fit(features, values, folds, options).run(len(y), options, _PROGRESS)
    return _with_step(fits, model.step, ancova)


def is_linear(features: Features, folds: Ints, y: Floats, model: Adjustment) -> bool:
    """Whether the model of y is its linear step alone."""
    alone = ancova_of(features, folds).adjustment(y, model.step)
    return np.allclose(alone.residuals, model.residuals, atol=1e-9 * np.ptp(y))


def _linear_errors(ancova: Ancova, outcomes: Pooled, model: Adjustment) -> Floats:
    """Held out, and without fixed effects, which remove bias at the price of predicting worse."""
    if ancova.thin.any():
        ancova = replace(ancova, thin=np.zeros_like(ancova.thin))
        model = ancova.adjustment(outcomes.values, ancova.step(outcomes.means))
    return ancova.held_out(model)


def _predicts_better(fits: CrossFit, than: Floats, ancova: Ancova) -> bool:
    """Whether the folds' own held-out errors are clearly smaller than these, (n, L)."""
    errors = fits.held_out(pooled=False)[0]
    gains = (than**2 - (errors - ancova.levels(errors)) ** 2).sum(axis=1)[ancova.pool]
    return bool(gains.mean() > _CLEARLY_BETTER * gains.std() / np.sqrt(len(gains)))


def _with_step(fits: CrossFit, step: LinearStep, ancova: Ancova) -> Adjustment:
    residuals, counterfactual = fits.held_out(pooled=True)
    return add_linear_step(
        residuals, counterfactual, step, ancova.treated, ancova.pool, ancova.strata, ancova.weights
    )
