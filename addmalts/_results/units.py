"""The part of `Results` that is about single units' effects."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._base.messages import check_choice
from .._base.notes import Note, warn
from .._checks.overlap import extrapolation_notes
from .._design import subsets
from .._design.new_units import encode_new
from .._design.options import flag
from .._estimator import prediction
from .._readings.columns import as_table
from .._readings.curves import level_index
from .._readings.distributions import Distributions
from . import unit_intervals
from .explanation import Explanation, explanation_of
from .fitted import Fitted

Method = Literal["smooth", "barycenter"]


class Units:
    _fitted: Fitted

    def cate(self, method: Method = "smooth") -> pd.DataFrame:
        """Each matched unit's conditional effect. `unit_effects` gives their intervals.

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
        design = response.analysis.design
        ids, points = encode_new(design, data, distributions, id)
        warn(*extrapolation_notes(design, ids, design.apart(points)))
        curves = prediction.new_effects(response, data, ids, points, method)
        if len(lost := ids[np.isnan(curves[:, 0])]):
            warn(Note.of("new_units_unmatched", ids=lost))
        return pd.DataFrame(curves, ids, level_index(response.outcome.main.levels), copy=False)

    def unit_effects(
        self,
        new: pd.DataFrame | None = None,
        distributions: Mapping[Any, Any] | None = None,
        *,
        by_level: bool = False,
        alpha: float = 0.05,
        id: Hashable = None,
    ) -> pd.DataFrame:
        """The effect at each unit's covariates, with an interval.

        It is the average effect in all units that have these covariates. The interval says nothing
        about this unit's own outcome, and it covers on average over the units, not for each one.

        Parameters
        ----------
        new : DataFrame of shape (m, columns), optional
            Other units than the fitted ones, as for `predict`.
        distributions, id : optional
            As for `predict`.
        by_level : bool
            Give each level its row. By default a unit's effects are averaged over the levels.
        alpha : float

        Returns
        -------
        DataFrame of shape (units, 5), or (units * L, 5)
            By id, or by id and level: the ``estimate`` of `cate` or `predict`, ``se``, which also
            allows for its bias, ``conf_low`` and ``conf_high``, and whether the unit is
            ``flagged`` for poor overlap or for lying outside the data.

        Examples
        --------
        >>> import addmalts as am
        >>> table = am.simulate.study("hetero", n=300).fit().unit_effects()
        >>> table.shape, bool((table.conf_low < table.conf_high).all())
        ((300, 5), True)
        """
        fitted, by_level = self._fitted, flag("by_level", by_level)
        if new is not None:
            return unit_intervals.of_new(fitted, new, distributions, id, by_level, alpha)
        if distributions is not None:
            raise ValueError("distributions describes new units. Pass their table too.")
        return unit_intervals.of_fitted(fitted, fitted.kept, by_level, alpha)

    def explain(self, id: Any, alpha: float = 0.05) -> Explanation:
        """Why this unit has its estimate: its matches, the correction, and similar units.

        Parameters
        ----------
        id : hashable
        alpha : float

        Returns
        -------
        Explanation
            Print it for the words. Its ``parts`` add up to the unit's row of `cate`.

        Examples
        --------
        >>> import addmalts as am
        >>> parts = am.simulate.study("hetero", n=300).fit().explain(7).parts
        >>> np.allclose(parts.matches + parts.correction + parts.smoothing, parts.estimate)
        True
        """
        unit = subsets.position(self._fitted.analysis.design, id)
        return explanation_of(self._fitted, unit, alpha)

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
