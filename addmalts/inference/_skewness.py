"""A skewed or rare outcome in unequal arms gives a skewed estimate, which t intervals miss."""

import numpy as np

from .._base.arrays import Floats, thin
from ._scores import Modelled, Scores

_SAMPLE = 20_000  # units; with more, the skewness of the estimate is negligible anyway
# In the Edgeworth expansion of a two-sided 95% interval (Hall 1992), a skewness g
# costs as much coverage as 1 / (0.89 g^2) degrees of freedom do.
_EDGEWORTH = 0.89
_FEWEST_DEGREES = 4  # below this the expansion no longer holds


def skewness_of(scores: Scores, y: Modelled, residuals: Floats, variances: Floats) -> float:
    """Of the estimate, in absolute value: the upper quartile over the levels.

    A small arm that has missed the tail looks tame, so both arms' residuals give the shape.
    """
    rows = thin(np.flatnonzero(scores.first.matches.matched), _SAMPLE, np.random.default_rng(0))
    centred = residuals[rows]
    centred -= centred.mean(axis=0)
    spread = np.sqrt(np.einsum("il,il->l", centred, centred) / len(rows))
    live = spread > 1e-9 * np.abs(y.values[rows]).max()
    if not live.any():
        return 0.0
    centred /= np.where(live, spread, np.inf)
    shapes = np.abs(np.einsum("il,il,il->l", centred, centred, centred)[live] / len(rows))
    signed = scores.first.signs * scores.total
    noise = (spread[live] * np.linalg.norm(signed)) ** 2
    shapes *= (noise / np.maximum(variances[live], noise)) ** 1.5  # varying effects dilute it
    return float(np.quantile(shapes, 0.75) * abs(signed**2 @ signed) / np.linalg.norm(signed) ** 3)


def discounted(df: float, skewness: float) -> float:
    """The degrees of freedom that widen an interval by what the skewness costs."""
    return max(1 / (1 / df + _EDGEWORTH * skewness**2), min(df, _FEWEST_DEGREES))
