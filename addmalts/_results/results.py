"""The results of a fit. Its audits, unit effects and plots are each in a file of their own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import pandas as pd

from .._base.notes import Notes, warn
from .._design.options import Estimand
from .._design.subsets import Subset
from .._estimator import functionals
from .._estimator.functionals import Functional
from .._readings.curves import level_index
from .audits import Audits, Rule
from .effect import Effect, warned
from .finding import Finding, about_summary, find, within
from .fits import Fits
from .fitted import Fitted
from .follow_ups import FollowUps
from .plots import Plots
from .storage import SAVED
from .units import Units

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Results(FollowUps[Effect], Audits, Units, Plots):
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

    _fitted: Fitted

    @property
    def _finding(self) -> Finding:  # type: ignore[override]
        return self._fitted.main

    @property
    def _notes(self) -> Notes:
        return self._fitted.notes

    def _as_effect(self, finding: Finding) -> Effect:
        return Effect(finding)

    @property
    def nobs(self) -> int:
        """Units of both arms, less those that are dropped, unmatched, pruned or only train."""
        return self._fitted.nobs

    def summary(
        self, alpha: float = 0.05, *, for_paper: bool = False, levels: Sequence[float] | None = None
    ) -> Summary:
        """Sizes, effects, the metric, balance, overlap and warnings, on one screen.

        Parameters
        ----------
        alpha : float
        for_paper : bool
            Give the effects with each arm's level, and the balance of every covariate, without
            warnings or ids.
        levels : list of float, optional
            The quantiles to show. The nearest of the grid are used.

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
        from . import summary

        return summary.of_fit(self._fitted, alpha, for_paper, levels)

    def ate(self, subset: Subset = None, *, estimand: Estimand | None = None) -> Effect:
        """The average effect, in everyone or in a subgroup.

        Parameters
        ----------
        subset : str, boolean Series or list of ids, optional
            It need not be defined by covariates. Without bias correction it should be: members
            are then compared with their matches, which may lie outside the subgroup.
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
        return Effect(self._fitted.asked(subset, estimand))

    def effect_on(self, functional: Functional, subset: Subset = None) -> Effect:
        """The effect on a per-unit summary, with the same matches.

        Parameters
        ----------
        functional : str, callable or Series
            A name of `Distributions.summaries`: "mean", "median", "sd", "cv", "iqr", "gini", a
            percentile such as "p90", a ratio such as "p90/p10", or a CGM metric. The
            "cv" is a ratio, and those of `cgm.metrics`, such as "in_70_180", are as there.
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
        return warned(find(within(about_summary(self._fitted.question, functional), subset)))

    def time_in_range(self, low: float = 70, high: float = 180, subset: Subset = None) -> Effect:
        """The effect on each unit's share (0 to 1) of readings from `low` to `high`, inclusive.

        The shares are those of `Distributions.share_between`.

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
        shares = functionals.time_in_range(self._fitted.analysis.design, low, high)
        return warned(find(within(self._fitted.question.about(shares), subset)))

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
        effect = self._fitted.asked(subset)
        curves = {"treated": effect.estimate.treated, "control": effect.estimate.control}
        return pd.DataFrame(curves, index=level_index(effect.block.levels), copy=True)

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
        pruned = self._fitted.pruned(rule)
        warn(*pruned.notes_on_matches)
        return Results(pruned)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to a file that `load` opens, in this release and every later one.

        The file holds every column of the fitted data and the outcome's distinct readings, so
        protect it as you would the data.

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
        SAVED.save(self._fitted, path)

    def report(
        self,
        path: str | PathLike[str],
        *,
        title: str | None = None,
        alpha: float = 0.05,
        extra: Mapping[str, Effect | pd.DataFrame] | None = None,
    ) -> None:
        """Write the whole analysis as one self-contained HTML page, or as a Word file.

        It holds the flow of units, a baseline table, balance, the effects with plots, attrition,
        every warning and remark, the methods in words, and the versions and seed. It holds no
        unit's row, id or own value.

        Parameters
        ----------
        path : path-like
            Ends in ``.html``, or in ``.docx``, which needs python-docx. Replaced atomically if it
            exists.
        title : str, optional
        alpha : float
            For every interval, except in the tables of `extra`, which are shown as they are.
        extra : mapping of heading to Effect or DataFrame, optional
            Further results of this fit, such as `time_in_range` or the table of `cgm.effects`.
            Each gets a section after the effects. A table of single units is refused.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import addmalts as am
        >>> result = am.simulate.study("linear", n=300).fit()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "report.html")
        ...     result.report(path, extra={"Spread": result.effect_on("iqr")})
        ...     "iqr of y" in path.read_text(encoding="utf-8")
        True
        """
        from .document.writing import write

        write(Fits({self._fitted.main.outcome: self._fitted}), path, title, alpha, extra)

    def __repr__(self) -> str:
        return self._fitted.main.describe("Results", self.nobs)


def fitted_of(results: Results) -> Fitted:
    """The state behind results, for the bridge to R."""
    return results._fitted  # noqa: SLF001
