"""Unit effects by either method, for fitted and for new units."""

from functools import partial

import numpy as np
import pandas as pd

from .. import matching, metric
from .._base.arrays import Floats, Ints, thin
from .._base.messages import check_choice
from .._base.parallel import one_blas_thread
from .._design.new_units import new_strata
from .analysis import Analysis
from .crossfit import neighbours
from .response import Response
from .space import space_of

METHODS = ("smooth", "barycenter")
_REMEMBERED_UNITS = 2000


def hand_out(analysis: Analysis, method: str, effects: Floats) -> None:
    """Keep enough of the units' effects, (n, L), to recognise a group that is cut from them."""
    known = np.flatnonzero(np.isfinite(effects[:, 0]) & analysis.found.matches.matched)
    rows = thin(known, _REMEMBERED_UNITS, np.random.default_rng(0))
    curves, weights = effects[rows], analysis.design.outcome.main.weights
    summaries = curves.mean(axis=1), curves @ weights, np.median(curves, axis=1)
    analysis.handed_out[method] = rows, np.column_stack([curves, *summaries])


def fitted_effects(response: Response, method: str) -> Floats:
    """Shape (n, L)."""
    check_choice("method", method, METHODS)
    analysis = response.analysis
    design, found, options = analysis.design, analysis.found, analysis.options
    if method == "smooth":
        with one_blas_thread():
            return response.unit_effects.fitted(analysis.features.predictors)
    own_arm = neighbours(
        design, options, space=space_of(design), folds=found.folds, metrics=found.metrics,
        cells=found.matches.cells, arm="same", k=options.k, caliper=options.caliper,
    ).run(len(design.ids), options, "Matching")  # fmt: skip
    effects = matching.cate(analysis.completed.curves, own_arm, found.matches)
    effects[~design.treated] *= -1
    return effects


@one_blas_thread()
def new_effects(
    response: Response, data: pd.DataFrame, ids: pd.Index, points: Floats, method: str
) -> Floats:
    """Shape (m, L), from the new units' table and their standardised points."""
    analysis, features = response.analysis, response.analysis.features
    if method == "smooth":
        predictors = features.with_extras(features.reduction(points), data, ids)
        return response.unit_effects.predict(predictors)
    return _between_barycenters(analysis, points, new_strata(analysis.design, data))


def _between_barycenters(analysis: Analysis, points: Floats, strata: Ints) -> Floats:
    """The paper's effects of new points. `strata` covers the fitted units, then the new."""
    design, options = analysis.design, analysis.options
    n, fresh = len(design.ids), np.zeros(len(points), dtype=bool)
    x = metric.stretch(np.vstack([design.points, points]), design.blocks, analysis.metric)
    x = x if x.size else np.zeros((len(x), 1))  # without covariates all units tie
    y = np.vstack([analysis.completed.curves, np.zeros((len(points), len(design.outcome.main)))])
    match = partial(
        matching.match, x, np.r_[design.treated, fresh], options.k, queries=np.arange(len(x)) >= n,
        donors=np.r_[analysis.found.pool, fresh], strata=strata, caliper=options.caliper,
    )  # fmt: skip
    weights = np.r_[design.weights, np.ones(len(points))]
    treated, control = (matching.weighted(match(arm=a), weights) for a in ("treated", "control"))
    return matching.cate(y, treated, control)[n:]
