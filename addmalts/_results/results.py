"""The results of a fit. They delegate, and hold no mathematics."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from .. import overlap
from .._base.messages import check_choice
from .._design import subsets as _subsets
from .._design.options import Estimand
from .._design.subsets import Subset
from .._estimator import functionals as _functionals
from .._estimator.analysis import REASONS
from .._estimator.functionals import Functional
from .._readings.distributions import Distributions
from . import prediction as _prediction
from . import tables as _tables
from .effect import Effect, level_index
from .plotting import Plotting

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

Method = Literal["smooth", "barycenter"]
Rule = Literal["support", "paper"]


@dataclass(frozen=True, eq=False, repr=False)
class Results(Plotting):
    """A fit, to ask questions of. Immutable; made by `fit`, `from_formula` and `load`.

    The statsmodels attributes describe the fitted estimand. Tables of units are in the order of
    the sorted ids. A `subset` is a query string on the data's columns, a boolean Series indexed
    by id or like the data, or a list of ids.

    Examples
    --------
    >>> import addmalts as am
    >>> am.simulate.study("linear", n=300).fit()
    <Results: ATE on y, 300 units, mean ...>
    """

    def summary(self, alpha: float = 0.05) -> Summary:
        """Sizes, effects, the metric, balance, overlap and warnings, on one screen.

        Parameters
        ----------
        alpha : float

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Prints as text; also has ``as_html()`` and ``as_latex()``.

        Examples
        --------
        >>> import addmalts as am
        >>> "Overlap" in str(am.simulate.study("linear", n=300).fit().summary())
        True
        """
        from . import summary as _summary

        return _summary.of_results(self, alpha)

    def ate(self, subset: Subset = None, *, estimand: Estimand | None = None) -> Effect:
        """The average effect, in everyone or in a subgroup.

        Parameters
        ----------
        subset : str, boolean Series or list of ids, optional
            Members keep their matches, which may lie outside the subgroup.
        estimand : {"ate", "att", "atc"}, optional
            By default the fitted one; so after ``estimand="att"``, the subgroup's treated.

        Returns
        -------
        Effect

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("hetero", n=300).fit().ate("x2 > 0", estimand="att")
        <Effect: ATT in x2 > 0 on y, ...>
        """
        return self._warned(self._effect_in(subset, estimand))

    def effect_on(self, functional: Functional, subset: Subset = None) -> Effect:
        """The effect on a per-unit summary, with the same matches.

        Parameters
        ----------
        functional : {"mean", "median", "sd", "cv", "iqr"}, callable or Series
            A callable maps one unit's quantiles, an array of shape (L,), to a number. A Series
            gives each unit's value, indexed by id or like the data.
        subset : optional

        Returns
        -------
        Effect
            Of one level.

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("variance", n=300).fit()
        >>> result.effect_on(lambda q: q[-1] - q[0]).mean_effect().pvalue < 0.001
        True
        """
        outcome = _functionals.summarise(self._analysis.design, functional)
        return self._warned(self._effect_in(subset, outcome=outcome))

    def time_in_range(self, low: float = 70, high: float = 180, subset: Subset = None) -> Effect:
        """The effect on each unit's share (0 to 1) of readings from `low` to `high`, inclusive.

        Shares are read off the quantile grid. For exact ones pass a Series to `effect_on`.

        Parameters
        ----------
        low, high : float
            Either may be infinite. The defaults are the usual glucose range in mg/dL.
        subset : optional

        Returns
        -------
        Effect
            Of one level.

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("linear", n=300).fit()
        >>> round(result.time_in_range(15, 30).mean_effect().estimate, 1)
        1.0
        """
        outcome = _functionals.time_in_range(self._analysis.design, low, high)
        return self._warned(self._effect_in(subset, outcome=outcome))

    def barycenters(self, subset: Subset = None) -> pd.DataFrame:
        """The average outcome distribution under treatment and under control.

        Parameters
        ----------
        subset : optional

        Returns
        -------
        DataFrame of shape (L, 2)
            Quantile functions ``treated`` and ``control``; their difference is the effect.

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("linear", n=300).fit().barycenters().loc[0.5].round().tolist()
        [20.0, 10.0]
        """
        effect = self._effect_in(subset)
        curves = {"treated": effect._estimate.treated, "control": effect._estimate.control}
        return pd.DataFrame(curves, index=level_index(effect._levels), copy=True)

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
        check_choice("method", method, _prediction.METHODS)
        a, kept = self._analysis, self._kept
        effects = a.smoothed_effects() if method == "smooth" else a.barycenter_effects()
        return _prediction.frame(a, effects if kept.all() else effects[kept], a.design.ids[kept])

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
        return _prediction.predict(self._analysis, new_data, distributions, id, method)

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
        names = self._analysis.design.predictor_names
        return pd.Series(self._analysis.unit_effects.modifiers(len(names)), names, name="weight")

    def matched_group(self, id: Any) -> pd.DataFrame:
        """One unit, in the first row, and its matches, nearest first.

        Parameters
        ----------
        id : hashable

        Returns
        -------
        DataFrame of shape (1 + matches, columns)
            Treatment, covariates, outcome, ``distance`` and ``weight``. A distribution appears as
            its mean, and a distributional covariate also by its W2 distance from the unit's. Ties
            and repeats can give more than k matches.

        Examples
        --------
        >>> import addmalts as am
        >>> len(am.simulate.study("linear", n=300).fit(k=5, repeats=1).matched_group(7))
        6
        """
        return _tables.matched_group(self._analysis, _subsets.position(self._analysis.design, id))

    def matches(self, subset: Subset = None) -> pd.DataFrame:
        """The matches of every unit that the estimand averages over.

        Parameters
        ----------
        subset : optional

        Returns
        -------
        DataFrame of shape (pairs, 4)
            ``id``, ``match``, ``distance`` and ``weight``. An id's weights sum to 1.

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("linear", n=300).fit(k=5, repeats=1).matches().shape
        (1500, 4)
        """
        return _tables.pairs(self._analysis, self._target(subset)[0])

    def balance(self) -> pd.DataFrame:
        """Treated minus control on each covariate, before and after matching.

        Returns
        -------
        DataFrame of shape (rows, 5)
            A row for each covariate, or for each ``category`` where there are over two.
            ``smd_before`` and ``smd_after`` are mean differences over the pooled standard
            deviation before matching. For a distribution they compare the units' means, and
            ``wasserstein_before`` and ``wasserstein_after`` are the W2 distance between the
            arms' barycenters.

        Examples
        --------
        >>> import addmalts as am
        >>> row = am.simulate.study("linear", n=300).fit().balance().loc["x1"]
        >>> bool(abs(row.smd_after) < abs(row.smd_before))
        True
        """
        return _tables.balance(self._analysis, self._target()[0])

    def overlap(self, rule: Rule = "support") -> pd.DataFrame:
        """Which units lack comparable units in the other arm.

        Parameters
        ----------
        rule : {"support", "paper"}
            "support" flags units outside the other arm's range, in a neighbourhood that the
            other arm all but lacks, or with very distant matches. "paper" flags mean squared
            distances above Q3 + 1.5 IQR.

        Returns
        -------
        DataFrame of shape (units, 3)
            ``diameter`` (the mean distance to the matches), ``flagged`` and ``reason``.

        Examples
        --------
        >>> import addmalts as am
        >>> study = am.simulate.study("positivity", n=1500)
        >>> bool(study.fit().overlap().flagged[study.no_overlap].mean() > 0.75)
        True
        """
        diameters, reasons = self._analysis.flags(rule)
        diameters, reasons = diameters[self._kept], reasons[self._kept]
        words = np.array(REASONS, dtype=object)[reasons]
        columns = {"diameter": diameters, "flagged": reasons > 0, "reason": words}
        return pd.DataFrame(columns, index=self._analysis.design.ids[self._kept])

    def prune(self, rule: Rule = "support") -> Results:
        """The results without the flagged units, which changes the estimand.

        The other units keep their matches, so a flagged unit may still serve as one.

        Parameters
        ----------
        rule : {"support", "paper"}

        Returns
        -------
        Results

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("positivity", n=1500).fit().prune().nobs < 1500
        True
        """
        kept = overlap.prune(self._kept, self._analysis.flags(rule)[1] > 0)
        if (kept & self._target()[0]).sum() < 2:
            raise ValueError(
                "Pruning leaves fewer than two units: the arms do not overlap. See overlap() and "
                "balance() for the covariate that separates them."
            )
        return Results(self._analysis, kept)._checked()

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to a file that `load` opens, in this release and every later one.

        The file holds every column of the fitted data, so protect it as you would the data.

        Parameters
        ----------
        path : path-like
            Replaced atomically if it exists.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import addmalts as am
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "fit.addmalts")
        ...     am.simulate.study("linear", n=300).fit().save(path)
        ...     am.load(path).nobs
        300
        """
        from . import storage as _storage

        _storage.save(self._analysis, self._kept, path)
