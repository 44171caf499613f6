"""A skewed or rare outcome in unequal arms gives a skewed estimate, which t intervals miss."""

import numpy as np

from .._base.arrays import Floats, thin
from ._linear_form import Combination

_SAMPLE = 20_000  # units; with more, the skewness of the estimate is negligible anyway
# In the Edgeworth expansion of a two-sided 95% interval (Hall 1992), a skewness g
# costs as much coverage as 1 / (0.89 g^2) degrees of freedom do.
_EDGEWORTH = 0.89
_FEWEST_DEGREES = 4  # below this the expansion no longer holds


def skewness_of(total: Combination, residuals: Floats, variances: Floats) -> float:
    """Of the estimate, in absolute value: the upper quartile over the levels.

    A small arm that has missed the tail looks tame, so both arms' residuals give the shape.
    """
    form = total.first
    rows = thin(np.flatnonzero(form.matches.matched), _SAMPLE, np.random.default_rng(0))
    centred = residuals[rows] - residuals[rows].mean(axis=0)
    spread = centred.std(axis=0)
    live = spread > 1e-9 * np.abs(form.outcomes[rows]).max()
    if not live.any():
        return 0.0
    shapes = np.abs(((centred[:, live] / spread[live]) ** 3).mean(axis=0))
    signed = form.signs * total.weights
    noise = (spread[live] * np.linalg.norm(signed)) ** 2
    shapes *= (noise / np.maximum(variances[live], noise)) ** 1.5  # varying effects dilute it
    return float(np.quantile(shapes, 0.75) * abs(np.sum(signed**3)) / np.linalg.norm(signed) ** 3)


def discounted(df: float, skewness: float) -> float:
    """The degrees of freedom that widen an interval by what the skewness costs."""
    return max(1 / (1 / df + _EDGEWORTH * skewness**2), min(df, _FEWEST_DEGREES))
