"""Whether confounding may be left that is as large as the standard error.

What neither model has found cannot be measured. But if the outcome model were right, matches and
propensities would change its estimate by noise alone (compare Hausman 1978). A larger change shows
that it misses something that confounds, and distant matches remove only a small part of that.
"""

import numpy as np

from .. import overlap
from .._base.arrays import Floats
from .._design.design import Design
from ..inference import Estimate, LinearForm, add_linear_step
from .analysis import Analysis
from .support import arms_pvalue

_BEYOND_NOISE, _FAR_BEYOND_NOISE = 1.5, 3.0  # standard deviations of the change itself
# The bias that is left, over the change: the first for exact matches, and the second more for each
# unit of squared distance. Both were set on the first sixty surfaces of benchmarks/designs.py.
_LEFT_AT_LEAST, _LEFT_BY_DISTANCE = 0.2, 4.0
_SHARE_OF_LEVELS = 0.25
_CHANCE, _DEVIANCE = 0.01, 7.0  # either shows at the 1% level that the arms were not randomised
_LEVELS = 20  # that are looked at


def bias_note(analysis: Analysis, form: LinearForm, estimate: Estimate) -> str | None:
    levels = slice(None, None, len(estimate.effect) // _LEVELS + 1)
    se = np.maximum(estimate.se[levels], 10 * estimate.resolution + np.finfo(float).tiny)
    if form.step is None:
        sizes = np.abs(_linear_bias(analysis, form, levels)) / se
        doubtful = sizes > 1
    else:
        change, noise = np.abs(_change_from_model(analysis.design, form, levels))
        sizes = change / se
        left = sizes * _share_left(analysis)
        doubtful = (left > 1) & (change > _BEYOND_NOISE * noise)
        doubtful |= (sizes > 1) & (change > _FAR_BEYOND_NOISE * noise)  # as at sharp edges
    if doubtful.mean() < _SHARE_OF_LEVELS or not _confounded(analysis):
        return None
    size = np.median(sizes[doubtful])
    if form.step is None:
        return (
            f"Inexact matches bias the effect by about {size:.1f} standard errors, judged by a "
            "linear model, and its intervals do not allow for that. Use bias_correction=True."
        )
    return (
        "Bias may remain that is as large as the standard error. The outcome model misses "
        f"something that differs between the arms: matching moved its estimate by {size:.1f} "
        "standard errors, and removes only a part. Add any score or threshold that guided "
        "treatment as a covariate, or match on it with exact=, and distrust a borderline p-value."
    )


def _share_left(analysis: Analysis) -> float:
    squared = np.nanmean(overlap.diameters(analysis.found.peers, squared=True))
    return float(_LEFT_AT_LEAST + _LEFT_BY_DISTANCE * squared)


def _change_from_model(design: Design, form: LinearForm, levels: slice) -> tuple[Floats, Floats]:
    """The effect less that of the model alone, and the standard deviation of that difference."""
    assert form.step is not None
    # The model alone would use each arm's units evenly, within their exact stratum.
    cell = 2 * design.strata + form.treated
    donors = design.weights * (form.matches.matched | (form.use > 0))
    even = donors * (np.bincount(cell, form.use) / np.bincount(cell, donors).clip(1e-300))[cell]
    by_model = form.mass + even + form.step.added_use(form.treated, form.mass, even)
    added = form.signs * (form.weights - by_model) / form.size
    terms = added[:, None] * form.residuals[:, levels]
    if design.sampling.for_variance:
        terms = design.sampling.for_variance.sums @ terms
    return terms.sum(axis=0), np.linalg.norm(terms, axis=0)


def _linear_bias(analysis: Analysis, form: LinearForm, levels: slice) -> Floats:
    """Of plain matching: the imbalance that it leaves, times each arm's slopes."""
    design, y = analysis.design, form.outcomes[:, levels]
    step = add_linear_step(
        y.copy(), np.zeros(y.shape), form.treated, analysis.features.reduced, analysis.found.pool,
        design.strata, design.sampling.weights,
    ).step  # fmt: skip
    return form.signs * step.added_use(form.treated, form.mass, form.use) @ y / form.size


def _confounded(analysis: Analysis) -> bool:
    design, t = analysis.design, analysis.design.treated
    if analysis.propensity is not None:
        share = np.average(t, weights=design.weights)
        ratios = np.where(t, analysis.propensity / share, (1 - analysis.propensity) / (1 - share))
        if 2 * design.weights @ np.log(ratios) / design.treated_together > _DEVIANCE:
            return True
    return arms_pvalue(design) < _CHANCE
