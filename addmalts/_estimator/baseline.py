"""Adjusting a summary for the same summary of the baseline, as a trial's analysis plan does.

A few principal components of a baseline curve say little about its time below 70. Treatment cannot
have changed the baseline, so whatever effect the estimator shows on it is chance or confounding.
That effect is subtracted, times the slope of the summary's residuals on the baseline's.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.arrays import Bools, Floats
from .._design.design import Design
from ..inference import Adjustment, Clusters
from .completion import Completion


def adjusted_for(
    baseline: Floats,
    values: Floats,
    model: Adjustment,
    model_of: Callable[[Floats], Adjustment],
    completion: Completion | None,
    design: Design,
) -> tuple[Floats, Adjustment]:
    """The completed values, (n, 1), and their model, with `baseline`, (n, columns), added.

    The baseline is treated just as the values were, so that it shows their errors: it is hidden
    where the outcome is missing, and gets the same kind of model.
    """
    hidden = completion(baseline[completion.seen]) if completion else baseline
    before = model_of(hidden)
    slopes = _held_out_slopes(before.residuals, model.residuals, design.weights, design.clusters)

    def along(columns: Floats) -> Floats:
        return np.sum(slopes * columns, axis=1, keepdims=True)

    residuals = model.residuals - along(before.residuals)
    counterfactual = model.counterfactual + along(baseline - before.counterfactual)
    adjusted = replace(model, residuals=residuals, counterfactual=counterfactual)
    return values + along(baseline - hidden), adjusted


def without_effect(
    y: Floats, model: Adjustment, treated: Bools, pool: Bools
) -> tuple[Floats, Adjustment]:
    """The outcome and its model, less the modelled average effect.

    The baseline's model is carried over from these. It would otherwise inherit part of the effect.
    """
    arm = treated[:, None]
    effects = np.where(arm, 1, -1) * (y - model.residuals - model.counterfactual)
    effect = effects[pool].mean(axis=0)
    return y - arm * effect, replace(model, counterfactual=model.counterfactual - ~arm * effect)


def _held_out_slopes(x: Floats, y: Floats, weights: Floats, clusters: Clusters) -> Floats:
    """Shape (n, columns): each unit's slopes, from the other clusters. So residuals stay honest."""
    n, width = x.shape
    weighted = weights[:, None] * x
    grams = clusters.sum((weighted[:, :, None] * x[:, None, :]).reshape(n, -1))
    crosses = clusters.sum(weighted * y)
    gram = grams.sum(axis=0).reshape(width, width)
    ridge = np.diag(np.diag(gram) / clusters.count + 1e-300)  # what one more cluster would add
    others = gram + ridge - grams.reshape(-1, width, width)
    slopes = np.linalg.solve(others, (crosses.sum(axis=0) - crosses)[:, :, None])
    return slopes[clusters.of_unit, :, 0]
