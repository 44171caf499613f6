"""Quartiles of the predicted effect.

A unit's group comes from the other folds, so its own noise does not choose it. But two units in
different folds each help to place the other. Where the predictions are mere noise, that multiplies
the variance of a sum over units by up to 1 + r^2, with r the correlation of its weights with the
predictions. The factors below take the predictions as normal, and are applied always.
"""

from dataclasses import replace

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.axis import MEAN
from .._base.messages import counted, spelled
from .._base.parallel import one_blas_thread
from .._design.modifiers import Grouping
from ..inference import Estimate
from .question import Question

LABELS = ["Q1", "Q2", "Q3", "Q4"]
_MEANS = np.array([-1.271, -0.325, 0.325, 1.271])  # of a standard normal, in each quartile
# That of the outer quartiles. The inner ones need it too, as both their edges move with the noise.
GROUP_INFLATION = 1 + _MEANS[0] ** 2 / 4
TREND_INFLATION = 1 + np.mean((np.arange(4) - 1.5) * _MEANS) ** 2 / np.var(np.arange(4))
_FEWEST_UNITS = 40
_MOSTLY_SPREAD = 2.0  # times the SD of the predicted mean effects


def quartiles(question: Question) -> Grouping:
    design, size = question.design, int(question.members.sum())
    if "predicted" in design.table.columns:
        raise ValueError(
            "by='predicted' asks for quartiles of cate(), but the data also has a column of that "
            f"name. Pass the column as {spelled('a Series')}, or rename it and fit again."
        )
    with one_blas_thread():
        learned = question.response.unit_effects if size >= _FEWEST_UNITS else None
        if learned is None or not learned.splits:
            raise ValueError(
                f"by='predicted' needs at least {_FEWEST_UNITS} units in more than one cluster, "
                f"and the {question.words} has {counted(size, 'unit')}. Define groups by a column."
            )
        name, values = _ranked_by(
            learned.for_ranking(question.analysis.features.predictors), question
        )
    codes = _quarters(values, design.weights * question.members, question.analysis.options.seed)
    return Grouping(name, LABELS, codes)


def _ranked_by(curves: Floats, question: Question) -> tuple[str, Floats]:
    """The mean effect, unless the curves differ far more in their effect on the spread."""
    levels, weights = question.outcome.main.levels, question.outcome.main.weights
    means = curves @ weights
    if len(levels) > 1 and question.focus != MEAN:
        centred = levels - weights @ levels
        spreads = curves @ (weights * centred) / np.sqrt(weights @ centred**2)
        if spreads[question.members].std() > _MOSTLY_SPREAD * means[question.members].std():
            return "predicted effect on the spread", spreads
    return "predicted effect", means


def _quarters(values: Floats, weights: Floats, seed: int) -> Ints:
    """Groups of equal weight. Chance orders tied values."""
    order = np.lexsort((np.random.default_rng(seed).random(len(values)), values))
    below = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    codes = np.empty(len(values), dtype=int)
    codes[order] = np.minimum(len(LABELS) * below, len(LABELS) - 1).astype(int)
    return codes


def inflated(estimate: Estimate, factor: float) -> Estimate:
    return replace(estimate, covariance=factor * estimate.covariance)
