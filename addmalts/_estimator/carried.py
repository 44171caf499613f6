"""The outcome's model, carried over to a summary of the outcome such as its mean or a share.

Every step is linear in the summary, with weights that do not depend on it. So the effect on the
median is that at level one half, and shares that add up to 1 have effects that add up to 0.
"""

import numpy as np

from .._base.arrays import Floats, Ints, principal_axes, row_blocks, squared_distances, thin
from .._design.options import DEFAULT_FOLDS
from ..inference import Adjustment
from .features import Features
from .folds import TRAINING, splits_of
from .linear_model import Ancova, ancova_of

_REGRESSED_UNITS = 20_000  # ten for each column of the widest outcome
_ALL_BUT_ROUNDING = 1 - 1e-13  # of the outcome's variance
# A summary bends with the level, the spread and the skew of the predicted distribution.
_COMPONENTS, _VARIANCE_KEPT = 3, 0.999
_UNEXPLAINED = 0.1  # of the variance of some values, if they are to count as a summary
_BUMPS = 60  # Gaussian ones, which together follow any smooth function of those components
# A prior that a bump may be a few times as high as the noise. Below so many units it tightens in
# proportion, or the bumps' own noise would widen the intervals.
_RIDGE, _AMPLE = 0.1, 500


def carried_over(
    features: Features, folds: Ints, y: Floats, model: Adjustment, summary: Floats
) -> Adjustment:
    """From the model of y, (n, L), to that of the summary, (n, columns).

    The part of the summary that is linear in y takes y's own predictions. The rest is a smooth
    function of those predictions, and the linear step takes what that leaves.
    """
    ancova = ancova_of(features, folds)
    if not features.design.covariates:
        return ancova.adjustment(summary, model.step)
    if not ancova.pool.all():  # a single split's training units have no predictions
        dealt = features.design.clusters.of_unit % DEFAULT_FOLDS
        folds = np.where(ancova.pool, dealt, TRAINING)[None]
    slopes = _slopes(y, summary)
    rest = summary - y @ slopes
    own, other = _along_predictions(ancova, folds, y, model, rest - rest.mean(axis=0))
    left = ancova.adjustment(rest - own, model.step)
    residuals = model.residuals @ slopes + left.residuals
    counterfactual = model.counterfactual @ slopes + other + left.counterfactual
    return Adjustment(residuals, counterfactual, model.step)


def is_summary(y: Floats, values: Floats) -> bool:
    """Whether some values, (n, 1), are nearly a cubic function of the main components of y."""
    rows = thin(np.arange(len(y)), _REGRESSED_UNITS, np.random.default_rng(0))
    centred, own = (columns[rows] - columns[rows].mean(axis=0) for columns in (y, values))
    components = centred @ principal_axes(centred, _VARIANCE_KEPT, _COMPONENTS)
    scaled = components / components.std(axis=0).clip(np.finfo(float).tiny)
    powers = np.column_stack([np.ones(len(rows)), scaled, scaled**2, scaled**3])
    left = own - powers @ np.linalg.lstsq(powers, own, rcond=None)[0]
    free = 1 - powers.shape[1] / len(rows)
    return bool(np.vdot(left, left) < _UNEXPLAINED * free * np.vdot(own, own))


def _slopes(y: Floats, summary: Floats) -> Floats:
    """Shape (L, columns), by least squares."""
    rows = thin(np.arange(len(y)), _REGRESSED_UNITS, np.random.default_rng(0))
    centred = y[rows] - y[rows].mean(axis=0)
    axes = principal_axes(centred, _ALL_BUT_ROUNDING)
    return axes @ np.linalg.lstsq(centred @ axes, summary[rows] - summary[0], rcond=None)[0]


def _along_predictions(
    ancova: Ancova, folds: Ints, y: Floats, model: Adjustment, values: Floats
) -> tuple[Floats, Floats]:
    """The values under each unit's own arm and the other, from other folds' predicted outcomes."""
    pool, rng = np.flatnonzero(ancova.pool), np.random.default_rng(0)
    errors, sample = ancova.held_out(model), thin(pool, _REGRESSED_UNITS, rng)
    predicted = y[sample] - errors[sample]
    origin = predicted.mean(axis=0)
    centred = predicted - origin
    own, other = np.zeros((2, *values.shape))
    if np.abs(centred).max() <= 1e-9 * np.abs(y[sample]).max():
        return own, other
    axes = principal_axes(centred, _VARIANCE_KEPT, _COMPONENTS)
    axes = axes / (centred @ axes).std(axis=0)
    places = [at - origin @ axes for at in (y @ axes - errors @ axes, model.counterfactual @ axes)]
    centres = places[0][thin(pool, _BUMPS, rng)]

    def basis(points: Floats) -> Floats:
        bumps = np.exp(-squared_distances(points, centres) / (2 * points.shape[1]))
        return np.column_stack([bumps, points, np.ones(len(points))])

    for split in splits_of(folds, 0):
        train = thin(split.train[ancova.pool[split.train]], _REGRESSED_UNITS, rng)
        known = basis(places[0][train])
        gram = known.T @ known + _RIDGE * max(_AMPLE / len(pool), 1) * np.eye(known.shape[1])
        heights = np.linalg.solve(gram, known.T @ values[train]) / len(folds)
        for block in row_blocks(len(split.test), len(heights)):
            rows = split.test[block]
            own[rows] += basis(places[0][rows]) @ heights
            other[rows] += basis(places[1][rows]) @ heights
    return own, other
