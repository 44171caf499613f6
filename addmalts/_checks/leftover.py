"""Whether confounding may be left that is as large as the standard error.

What neither model has found cannot be measured. But if the outcome model were right, matches and
propensities would change its estimate by noise alone (compare Hausman 1978). A larger change shows
that it misses something that confounds, and distant matches remove only a small part of that.
"""

import numpy as np

from .._base.arrays import Floats
from .._base.notes import Note
from .._design.design import Design
from .._estimator.analysis import Analysis
from .._estimator.effects import Answer
from ..inference import LinearStep, Weights, linear_step
from .chance import arms_differ

_BEYOND_NOISE = 3.0  # standard deviations of the change itself, which chance reaches once in 370
SHARE_OF_LEVELS = 0.25  # must be in doubt, since a few always are by chance
_DEVIANCE = 7.0  # of the propensities; it shows at the 1% level that the arms were not randomised
_LEVELS = 20  # that are looked at


def bias_note(answer: Answer) -> Note | None:
    question, y = answer.question, answer.scores.outcomes[0]
    analysis, estimate, w = question.analysis, answer.estimates[y.block.name], answer.scores.first
    w = w.instead_of or w
    step = question.weigher.step
    levels = slice(None, None, len(estimate.effect) // _LEVELS + 1)
    se = np.maximum(estimate.se[levels], 10 * estimate.resolution + np.finfo(float).tiny)
    if step is None:
        sizes = np.abs(_linear_bias(analysis, w, y.values[:, levels])) / se
        doubtful = sizes > 1
    else:
        change, noise = np.abs(_change_from_model(analysis.design, w, step, y.residuals[:, levels]))
        sizes = change / se
        doubtful = (sizes > 1) & (change > _BEYOND_NOISE * noise)
    if doubtful.mean() < SHARE_OF_LEVELS or not _confounded(analysis):
        return None
    return Note.of("leftover_bias" if step else "inexact_matches", size=np.median(sizes[doubtful]))


def _change_from_model(
    design: Design, w: Weights, step: LinearStep, residuals: Floats
) -> tuple[Floats, Floats]:
    """The effect less that of the model alone, and the standard deviation of that difference."""
    # The model alone would use each arm's units evenly, within their exact stratum.
    cell = 2 * design.strata + w.treated
    donors = design.weights * (w.matches.matched | (w.use > 0))
    even = donors * (np.bincount(cell, w.use) / np.bincount(cell, donors).clip(1e-300))[cell]
    by_model = w.mass + even + step.added_use(w.treated, w.mass, even)
    added = w.signs * (w.total - by_model) / w.size
    terms = design.clusters.weighted_sum(added, residuals)
    return terms.sum(axis=0), np.linalg.norm(terms, axis=0)


def _linear_bias(analysis: Analysis, w: Weights, y: Floats) -> Floats:
    """Of plain matching: the imbalance that it leaves, times each arm's slopes."""
    design, features = analysis.design, analysis.features
    step = linear_step(
        w.treated, features.reduced, analysis.found.pool, design.strata, design.weights,
        features.thin_categories,
    )  # fmt: skip
    return w.signs * step.added_use(w.treated, w.mass, w.use) @ y / w.size


def _confounded(analysis: Analysis) -> bool:
    design, t = analysis.design, analysis.design.treated
    if analysis.propensity is not None:
        share = np.average(t, weights=design.weights)
        ratios = np.where(t, analysis.propensity / share, (1 - analysis.propensity) / (1 - share))
        if 2 * design.weights @ np.log(ratios) / design.treated_together > _DEVIANCE:
            return True
    return arms_differ(design)
