"""Unit effects as tables, for fitted and for new units."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.messages import check_choice, counted, show, some, warn
from .._design import design as _design
from .._estimator.analysis import Analysis
from .effect import level_index

METHODS = ("smooth", "barycenter")


def frame(analysis: Analysis, effects: Floats, ids: pd.Index) -> pd.DataFrame:
    """Ids by levels."""
    levels = level_index(analysis.design.outcome.levels)
    return pd.DataFrame(effects, index=ids, columns=levels, copy=False)


def predict(
    analysis: Analysis, data: pd.DataFrame, distributions: Any, id: Hashable, method: str
) -> pd.DataFrame:
    """The effects of new units, with a warning for those that the fit does not support."""
    check_choice("method", method, METHODS)
    design = analysis.design
    ids, points = _design.encode_new(design, data, distributions, id)
    beyond = points - np.clip(points, design.points.min(axis=0), design.points.max(axis=0))
    for j, name in enumerate(design.names):
        far = ids[(beyond[:, design.blocks == j] ** 2).sum(axis=1) > 1]
        if len(far):
            warn(
                f"{show(name)} lies over one standard deviation outside the fitted range for "
                f"{counted(len(far), 'new unit')} (ids {some(far)}), whose effects are "
                "extrapolations. Check its units of measure."
            )
    if method == "smooth":
        predictors = design.with_extras(design.reduction(points), data, ids)
        return frame(analysis, analysis.smoothed_effects(predictors), ids)
    effects = analysis.new_barycenter_effects(points, _design.new_strata(design, data))
    lost = ids[np.isnan(effects[:, 0])]
    if len(lost):
        warn(
            f"exact or caliper leaves {counted(len(lost), 'new unit')} without matches in both "
            f"arms (ids {some(lost)}), so their effects are NaN."
        )
    return frame(analysis, effects, ids)
