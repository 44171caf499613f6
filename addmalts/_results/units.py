"""The part of `Results` that is about single units' effects."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._base.messages import check_choice
from .._base.notes import Note, warn
from .._checks.overlap import extrapolation_notes
from .._design.new_units import encode_new
from .._estimator import prediction
from .._readings.columns import as_table
from .._readings.curves import level_index
from .._readings.distributions import Distributions
from .fitted import Fitted

Method = Literal["smooth", "barycenter"]


class Units:
    _fitted: Fitted

    def cate(self, method: Method = "smooth") -> pd.DataFrame:
        """Each matched unit's conditional effect. These have no standard errors.

        Parameters
        ----------
        method : {"smooth", "barycenter"}
            "smooth" averages bias-corrected scores over units with similar effect modifiers,
            shrunk toward the overall effect. "barycenter" is the paper's noisier estimator.

        Returns
        -------
        DataFrame of shape (units, L)

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("hetero", n=300).fit().cate().shape
        (300, 99)
        """
        response, kept = self._fitted.response, self._fitted.kept
        curves, ids = (
            prediction.fitted_effects(response, method),
            response.analysis.design.ids[kept],
        )
        prediction.hand_out(response.analysis, method, curves)
        levels = level_index(response.outcome.main.levels)
        return pd.DataFrame(curves if kept.all() else curves[kept], ids, levels, copy=False)

    def predict(
        self,
        new_data: pd.DataFrame,
        distributions: Mapping[Any, Distributions] | None = None,
        *,
        id: Hashable = None,
        method: Method = "smooth",
    ) -> pd.DataFrame:
        """The conditional effects of new units, as in `cate`.

        Parameters
        ----------
        new_data : DataFrame of shape (m, columns)
            With the covariates. Elementwise terms of a formula, like ``log(age)``, are computed.
        distributions : mapping of name to Distributions, optional
            The new units' distributional covariates, on the fitted levels.
        id : str, optional
            By default the fit's id column if `new_data` has it, and else the index.
        method : {"smooth", "barycenter"}

        Returns
        -------
        DataFrame of shape (m, L)
            In the order of `new_data`.

        Examples
        --------
        >>> import addmalts as am
        >>> new = am.simulate.study("hetero", n=5, seed=1).data
        >>> am.simulate.study("hetero", n=300).fit().predict(new).shape
        (5, 99)
        """
        check_choice("method", method, prediction.METHODS)
        response, data = self._fitted.response, as_table(new_data, "new_data")
        ids, points = encode_new(response.analysis.design, data, distributions, id)
        warn(*extrapolation_notes(response.analysis.design, ids, points))
        curves = prediction.new_effects(response, data, ids, points, method)
        if len(lost := ids[np.isnan(curves[:, 0])]):
            warn(Note.of("new_units_unmatched", ids=lost))
        return pd.DataFrame(curves, ids, level_index(response.outcome.main.levels), copy=False)

    def effect_modifiers(self) -> pd.Series:
        """The second metric: how much each covariate matters to the size of the effect.

        Returns
        -------
        Series of shape (d,)
            Sums to 1, or is all zero where cross-validation does not find that the effect varies.
            It also lists the `exact` columns that have up to 50 values.

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("hetero", n=300).fit().effect_modifiers().idxmax()
        'x2'
        """
        return self._fitted.modifiers
