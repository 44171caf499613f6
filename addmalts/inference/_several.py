"""Several outcomes under one question: their joint covariance, and p-values that allow for many."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from .._base.arrays import Floats
from .._base.axis import Block
from ._adjustment import Adjustment
from ._estimate import Estimate, estimates
from ._intervals import DRAWS, gaussian_draws, pvalues_of, t_values
from ._scores import Modelled, Scores


def side_by_side(scores: Scores, blocks: Sequence[Modelled], own: Sequence[Estimate]) -> Estimate:
    """The `own` estimates of some blocks as one, with the correlations of their scores.

    The columns' units may differ, so each effect is given as its t statistic.
    """
    varies = np.concatenate([e.se > e.resolution for e in own])
    effect = np.concatenate([t_values(e) for e in own])
    correlations = correlations_of(scores, blocks) * np.outer(varies, varies)
    degrees = np.concatenate([e.degrees for e in own])
    typical = float(np.median(degrees))
    zeros = np.zeros(len(effect))
    return Estimate(effect, correlations, typical, zeros, zeros, by_level=degrees)


def correlations_of(scores: Scores, blocks: Sequence[Modelled]) -> Floats:
    """Between the effects on all columns of the blocks, under the weights of `scores`."""
    values, models = np.hstack([y.values for y in blocks]), [y.model for y in blocks if y.model]
    model = None
    if models:
        residuals = np.hstack([own.residuals for own in models])
        model = Adjustment(residuals, np.hstack([m.counterfactual for m in models]), models[0].step)
    block = Block("all", np.linspace(0, 1, values.shape[1]))
    joined = Modelled(block, values, model, blocks[0].corrected)
    covariance = estimates(replace(scores, outcomes=(joined,)))[block.name].covariance
    errors = np.sqrt(np.diag(covariance).clip(np.finfo(float).tiny))
    correlations = covariance / errors / errors[:, None]
    np.fill_diagonal(correlations, 1)
    return correlations


def by_max_t(estimate: Estimate) -> Floats:
    """Shape (L,): Westfall and Young's step-down, from the normal limit of the statistics."""
    pvalues = pvalues_of(estimate)
    order = np.argsort(pvalues, kind="stable")
    errors = np.where(estimate.se > estimate.resolution, estimate.se, np.inf)
    draws = np.abs(gaussian_draws(estimate.covariance / np.outer(errors, errors)))[order]
    # Each column is compared with the largest statistic of itself and the less significant ones.
    largest = np.maximum.accumulate(draws[::-1])[::-1]
    beyond = (largest >= -ndtri(pvalues[order, None] / 2)).sum(axis=1)
    # Beyond the reach of the simulation, Holm's bound takes over.
    simulated = np.maximum(beyond, 10) / DRAWS
    adjusted = np.empty(len(order))
    adjusted[order] = in_order(np.clip(simulated, pvalues[order], by_holm(pvalues)[order]))
    return adjusted


def by_holm(pvalues: Floats) -> Floats:
    order, adjusted = np.argsort(pvalues, kind="stable"), np.empty(len(pvalues))
    adjusted[order] = in_order(pvalues[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def in_order(pvalues: Floats) -> Floats:
    """Of a fixed sequence, in which a hypothesis is tested only if all before it were rejected."""
    return np.maximum.accumulate(pvalues)
