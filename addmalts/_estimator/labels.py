"""Numbered labels, such as sites, that were matched as a quantity."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .._base.arrays import Bools, Floats, Ints
from .._base.messages import show
from .._readings.curves import grid_means
from .analysis import Analysis

_NAMED_LIKE_LABELS = re.compile(
    r"(?!(?:.*[\W_])?(?:in|to|of|per|at|from|since|n|num|days|years)[\W_])"  # days_in_hospital
    r"(?:.*[\W_])?(?:site|cent(?:er|re)|clinic|hospital|ward|practice|cluster|region|county|country"
    r"|district|village|zip|postcode|race|ethnicity)[\W_]?(?:id|no|nr|num|number|code)?"
    r"|.+[\W_](?:id|code)",
    re.IGNORECASE,
)
_LEAST_REPEATS = 3  # units per value, on average; fewer cannot show that the values differ
_CHANCE = 0.001  # for each covariate of whole numbers
_MATERIAL = 0.5  # standard errors


def label_notes(analysis: Analysis, target: Bools, se: float) -> Iterator[str]:
    """Judged by the name, or by differences between values that the adjustment has left."""
    design, pool = analysis.design, analysis.found.pool
    for covariate in design.covariates:
        if covariate.kind != "scalar" or covariate.name in design.exact:
            continue
        values = design.table[covariate.name].to_numpy(dtype=float)
        if (values != np.round(values)).any():
            continue
        distinct, codes = np.unique(values[pool], return_inverse=True)
        if not 2 < len(distinct) <= pool.sum() / _LEAST_REPEATS:
            continue
        shift, pvalue = _left_over(analysis, target, codes)
        allowed_for = design.sampling.describes_clusters(values)  # by the clustered variance
        if pvalue < _CHANCE and abs(shift) > _MATERIAL * se and not allowed_for:
            why = (
                "the outcome differs between them in a way that their order does not explain, "
                f"enough to move the effect by about {shift:+.3g}"
            )
        elif _NAMED_LIKE_LABELS.fullmatch(str(covariate.name)):
            why = "its name suggests labels"
        else:
            continue
        yield (
            f"Covariate {show(covariate.name)} was matched as a quantity with {len(distinct):,} "
            f"values, but {why}. If the numbers are labels, use .astype('category') or exact=."
        )


def _left_over(analysis: Analysis, target: Bools, codes: Ints) -> tuple[float, float]:
    """What a level for each value would add to the effect, and the p-value of those levels."""
    pool = analysis.found.pool
    residuals, weights = _residuals(analysis)[pool], analysis.form(target).matching_weights[pool]
    sizes, ranks = np.bincount(codes), pd.Series(residuals).rank().to_numpy()
    levels = np.bincount(codes, residuals - residuals.mean()) / sizes
    # Kruskal and Wallis's test, so that one skewed residual does not make a level.
    between = np.sum(np.bincount(codes, ranks - ranks.mean()) ** 2 / sizes)
    pvalue = chdtrc(len(sizes) - 1, between / ranks.var(ddof=1)) if np.ptp(ranks) else 1.0
    return float(-np.bincount(codes, weights) @ levels), float(pvalue)


def _residuals(analysis: Analysis) -> Floats:
    """Each unit's mean outcome less its prediction: by the model, or else by its peers."""
    y = analysis.design.outcome
    if analysis.adjustment is None:
        return y.means - analysis.found.peers.average(y.means)
    return grid_means(analysis.adjustment.residuals, y.levels)
