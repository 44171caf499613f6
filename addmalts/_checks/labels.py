"""Numbered labels, such as sites, that were matched as a quantity."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .._base.arrays import Floats, Ints
from .._base.notes import Note
from .._estimator.analysis import Analysis
from .._estimator.question import Question

_NAMED_LIKE_LABELS = re.compile(
    r"(?!(?:.*[\W_])?(?:in|to|of|per|at|from|since|n|num|days|years)[\W_])"  # days_in_hospital
    r"(?:.*[\W_])?(?:site|cent(?:er|re)|clinic|hospital|ward|practice|cluster|region|county|country"
    r"|district|village|zip|postcode|race|ethnicity)[\W_]?(?:id|no|nr|num|number|code)?"
    r"|.+[\W_](?:id|code)",
    re.IGNORECASE,
)
_LEAST_REPEATS = 3  # units per value, on average; fewer cannot show that the values differ
_CHANCE = 0.001  # for each covariate of whole numbers
_MATERIAL = 0.5  # standard errors; a bias of that size costs three points of coverage


def label_notes(question: Question, se: float) -> Iterator[Note]:
    """Judged by the name, or by differences between values that the adjustment has left."""
    design, pool = question.design, question.analysis.found.pool
    for covariate in design.covariates:
        if covariate.kind != "scalar" or covariate.name in design.exact:
            continue
        values = design.table[covariate.name].to_numpy(dtype=float, na_value=np.nan)
        values = np.where(np.isnan(values), np.nanmin(values) - 1, values)  # a label of its own
        if (values != np.round(values)).any():
            continue
        labels, codes = np.unique(values[pool], return_inverse=True)
        if not 2 < len(labels) <= pool.sum() / _LEAST_REPEATS:
            continue
        shift, pvalue = _left_over(question, codes)
        allowed_for = design.sampling.describes_clusters(values)  # by the clustered variance
        material = pvalue < _CHANCE and abs(shift) > _MATERIAL * se and not allowed_for
        if material or _NAMED_LIKE_LABELS.fullmatch(str(covariate.name)):
            facts = {"name": covariate.name, "values": len(labels)}
            yield Note.of("numbered_labels", shift=shift if material else None, **facts)


def _left_over(question: Question, codes: Ints) -> tuple[float, float]:
    """What a level for each value would add to the effect, and the p-value of those levels."""
    pool = question.analysis.found.pool
    residuals = _residuals(question.analysis)[pool]
    weights = question.weigher.by_matches(question.members).matching[pool]
    sizes, ranks = np.bincount(codes), pd.Series(residuals).rank().to_numpy()
    levels = np.bincount(codes, residuals - residuals.mean()) / sizes
    # Kruskal and Wallis's test, so that one skewed residual does not make a level.
    between = np.sum(np.bincount(codes, ranks - ranks.mean()) ** 2 / sizes)
    pvalue = chdtrc(len(sizes) - 1, between / ranks.var(ddof=1)) if np.ptp(ranks) else 1.0
    return float(-np.bincount(codes, weights) @ levels), float(pvalue)


def _residuals(analysis: Analysis) -> Floats:
    """Each unit's mean outcome less its prediction: by the model, or else by its peers."""
    y = analysis.completed
    if not analysis.adjustments:
        return y.means - analysis.found.peers.average(y.means)
    return analysis.adjustments[y.main.name].residuals @ y.main.weights
