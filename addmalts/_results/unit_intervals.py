"""The table of unit effects with their intervals."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .. import inference
from .._base.arrays import Bools, Floats
from .._base.notes import Note, warn
from .._checks.overlap import extrapolation_notes, new_without_overlap
from .._design.new_units import encode_new
from .._estimator import prediction
from .._estimator.unit_errors import unit_errors
from .._readings.columns import as_table
from .._readings.curves import level_index
from .fitted import Fitted


def of_fitted(fitted: Fitted, units: Bools, by_level: bool, alpha: float) -> pd.DataFrame:
    analysis, curves = fitted.analysis, prediction.fitted_effects(fitted.response, "smooth")
    prediction.hand_out(analysis, "smooth", curves)
    x, flagged = analysis.features.predictors[units], analysis.flags("support").flagged[units]
    table = _table(fitted, curves, analysis.design.ids[units], x, curves[units], by_level, alpha)
    return table.assign(flagged=flagged.repeat(len(table) // len(flagged)))


def of_new(
    fitted: Fitted, new: Any, distributions: Any, id: Hashable, by_level: bool, alpha: float
) -> pd.DataFrame:
    design, features, data = fitted.analysis.design, fitted.analysis.features, as_table(new, "new")
    ids, points = encode_new(design, data, distributions, id)
    beyond = list(extrapolation_notes(design, ids, design.apart(points)))
    outside = ids.isin([id for note in beyond for id in note.facts["ids"]])
    alone = new_without_overlap(fitted.analysis, points) & ~outside
    warn(*beyond, Note.of("new_units_overlap", ids=ids[alone]) if alone.any() else None)
    x = features.with_extras(features.reduction(points), data, ids)
    curves = prediction.new_effects(fitted.response, data, ids, points, "smooth")
    own = prediction.fitted_effects(fitted.response, "smooth")
    table = _table(fitted, own, ids, x, curves, by_level, alpha)
    return table.assign(flagged=(outside | alone).repeat(len(table) // len(ids)))


def _table(
    fitted: Fitted,
    of_fit: Floats,
    ids: pd.Index,
    x: Floats,
    curves: Floats,
    by_level: bool,
    alpha: float,
) -> pd.DataFrame:
    """`of_fit` are the effects of all fitted units, and `curves` those of the `ids`."""
    errors, y = unit_errors(fitted.question, of_fit, by_level), fitted.response.outcome
    estimate, se = curves @ errors.to_columns, errors.at(x)
    margin = inference.critical_values(errors.overall, alpha) * se
    columns = {"estimate": estimate, "se": se}
    columns |= {"conf_low": estimate - margin, "conf_high": estimate + margin}
    index = pd.MultiIndex.from_product([ids, level_index(y.main.levels)]) if by_level else ids
    table = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}, index)
    if not (by_level or y.main.scalar):
        table.attrs["levels"] = tuple(y.main.levels[[0, -1]].tolist())
    return table
