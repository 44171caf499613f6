"""Unit effects by either method, for fitted and for new units."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import matching, metric
from .._base.arrays import Floats, Ints
from .._base.messages import check_choice, counted, show, some, warn
from .._base.parallel import one_blas_thread
from .._design.design import Design
from .._design.new_units import encode_new, new_strata
from .._readings.columns import as_table
from .analysis import Analysis
from .crossfit import neighbours
from .space import space_of

METHODS = ("smooth", "barycenter")


def fitted_effects(analysis: Analysis, method: str) -> Floats:
    """Shape (n, L)."""
    check_choice("method", method, METHODS)
    design, found, options = analysis.design, analysis.found, analysis.options
    if method == "smooth":
        with one_blas_thread():
            return analysis.unit_effects.fitted(analysis.features.predictors)
    own_arm = neighbours(
        design, options, space=space_of(design), folds=found.folds, metrics=found.metrics,
        cells=found.matches.cells, arm="same", k=options.k, caliper=options.caliper,
    )  # fmt: skip
    effects = matching.cate(design.outcome.values, own_arm, found.matches)
    effects[~design.treated] *= -1
    return effects


def new_effects(
    analysis: Analysis, data: pd.DataFrame, distributions: Any, id: Hashable, method: str
) -> tuple[pd.Index, Floats]:
    """The ids and effects of new units, with a warning for those that the fit does not support."""
    check_choice("method", method, METHODS)
    design, features = analysis.design, analysis.features
    data = as_table(data, "new_data")
    ids, points = encode_new(design, data, distributions, id)
    _warn_of_extrapolation(design, ids, points)
    with one_blas_thread():
        if method == "smooth":
            predictors = features.with_extras(features.reduction(points), data, ids)
            return ids, analysis.unit_effects.predict(predictors)
        effects = _between_barycenters(analysis, points, new_strata(design, data))
    lost = ids[np.isnan(effects[:, 0])]
    if len(lost):
        warn(
            f"exact or caliper leaves {counted(len(lost), 'new unit')} without matches in both "
            f"arms (ids {some(lost)}), so their effects are NaN."
        )
    return ids, effects


def _warn_of_extrapolation(design: Design, ids: pd.Index, points: Floats) -> None:
    beyond = points - np.clip(points, design.points.min(axis=0), design.points.max(axis=0))
    for j, name in enumerate(design.names):
        far = ids[(beyond[:, design.blocks == j] ** 2).sum(axis=1) > 1]
        if len(far):
            warn(
                f"{show(name)} lies over one standard deviation outside the fitted range for "
                f"{counted(len(far), 'new unit')} (ids {some(far)}), whose effects are "
                "extrapolations. Check its units of measure."
            )


def _between_barycenters(analysis: Analysis, points: Floats, strata: Ints) -> Floats:
    """The paper's effects of new points. `strata` covers the fitted units, then the new."""
    design, options = analysis.design, analysis.options
    n, fresh = len(design.ids), np.zeros(len(points), dtype=bool)
    x = metric.stretch(np.vstack([design.points, points]), design.blocks, analysis.metric)
    y = np.vstack([design.outcome.values, np.zeros((len(points), len(design.outcome.levels)))])
    match = partial(
        matching.match, x, np.r_[design.treated, fresh], options.k, queries=np.arange(len(x)) >= n,
        donors=np.r_[analysis.found.pool, fresh], strata=strata, caliper=options.caliper,
    )  # fmt: skip
    weights = np.r_[design.weights, np.ones(len(points))]
    treated, control = (matching.weighted(match(arm=a), weights) for a in ("treated", "control"))
    return matching.cate(y, treated, control)[n:]
