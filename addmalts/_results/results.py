"""The results of a fit. They document and delegate, and hold no mathematics."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from .._base.messages import warn_all
from .._design import subsets
from .._design.options import Estimand
from .._design.subsets import Subset
from .._estimator import effects, functionals, prediction
from .._estimator.analysis import Analysis
from .._estimator.effects import Finding
from .._estimator.fitted import Fitted
from .._estimator.functionals import Functional
from .._readings.curves import level_index
from .._readings.distributions import Distributions
from . import balance, storage, tables
from .effect import Effect, warned
from .follow_ups import FollowUps

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary

Method = Literal["smooth", "barycenter"]
Rule = Literal["support", "paper"]


@dataclass(frozen=True, eq=False, repr=False)
class Results(FollowUps[Effect]):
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
    def _analysis(self) -> Analysis:
        return self._fitted.analysis

    @property
    def _effect(self) -> Effect:
        return Effect(self._fitted.main)

    def _asked(self, subset: Subset, estimand: str | None = None) -> Finding:
        """An effect with its cautions raised. The fit has raised those of the main effect."""
        if subset is None and estimand is None:
            return self._fitted.main
        finding = effects.find_effect(self._fitted.question(subset, estimand))
        warn_all(finding.notes)
        return finding

    def _subject(self) -> Finding:
        return self._fitted.main

    def _as_effect(self, finding: Finding) -> Effect:
        return Effect(finding)

    @property
    def params(self) -> pd.Series:
        """Shape (L,): the effect by level."""
        return self._effect.params

    @property
    def bse(self) -> pd.Series:
        """Shape (L,): standard errors."""
        return self._effect.bse

    @property
    def tvalues(self) -> pd.Series:
        """Shape (L,): t statistics."""
        return self._effect.tvalues

    @property
    def pvalues(self) -> pd.Series:
        """Shape (L,): two-sided pointwise p-values."""
        return self._effect.pvalues

    @property
    def df_resid(self) -> float:
        """The degrees of freedom of the t distribution behind intervals and p-values."""
        return self._effect.df_resid

    @property
    def nobs(self) -> int:
        """Units of both arms, less those that are dropped, unmatched, pruned or only train."""
        return self._fitted.nobs

    @property
    def metric(self) -> pd.Series:
        """Shape (d,): each standardised covariate's weight, averaged over splits. Sums to 1."""
        return tables.metric(self._analysis)

    @property
    def weights(self) -> pd.Series:
        """Shape (n,): a unit's weight in the estimand (1 or its sample weight), plus its use."""
        return tables.weights(self._analysis, self._fitted.question().members)

    @property
    def propensities(self) -> pd.Series:
        """Shape (n,): each unit's probability of treatment, from models of the other units."""
        return tables.propensities(self._analysis)

    @property
    def dropped(self) -> pd.Series:
        """Why each unit was left out by ``missing="drop"`` or `control`, by id."""
        return self._analysis.design.dropped.copy()

    @property
    def unmatched(self) -> pd.DataFrame:
        """The ``arm`` and ``reason`` of each unit that `exact` or `caliper` left unmatched."""
        return tables.unmatched(self._analysis)

    def conf_int(self, alpha: float = 0.05, simultaneous: bool = False) -> pd.DataFrame:
        """Confidence intervals, or a band for the whole curve.

        Parameters
        ----------
        alpha : float
        simultaneous : bool

        Returns
        -------
        DataFrame of shape (L, 2)

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("linear", n=300).fit().conf_int().loc[0.5].round().tolist()
        [10.0, 10.0]
        """
        return self._effect.conf_int(alpha, simultaneous)

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the effect across levels.

        Returns
        -------
        DataFrame of shape (L, L)

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("linear", n=300).fit().cov_params().shape
        (99, 99)
        """
        return self._effect.cov_params()

    def summary(self, alpha: float = 0.05, *, for_paper: bool = False) -> Summary:
        """Sizes, effects, the metric, balance, overlap and warnings, on one screen.

        Parameters
        ----------
        alpha : float
        for_paper : bool
            Give the effects with each arm's level, and the balance of every covariate, without
            warnings or ids.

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

        return summary.of_fit(self._fitted, alpha, for_paper)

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
        return Effect(self._asked(subset, estimand))

    def effect_on(self, functional: Functional, subset: Subset = None) -> Effect:
        """The effect on a per-unit summary, with the same matches.

        Parameters
        ----------
        functional : {"mean", "median", "sd", "cv", "iqr"}, callable or Series
            Means and SDs are those of the readings, where the outcome was built from them.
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
        if isinstance(functional, str) and functional == "mean":
            functionals.check_distribution(self._analysis.design.outcome, "effect_on('mean')")
            question = self._fitted.question(subset)
            whole = self._fitted.main if subset is None else effects.find_effect(question)
            return warned(effects.mean_of(whole))
        outcome = functionals.summarise(self._analysis.design, functional)
        return warned(effects.find_effect(self._fitted.question(subset, outcome=outcome)))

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
        outcome = functionals.time_in_range(self._analysis.design, low, high)
        return warned(effects.find_effect(self._fitted.question(subset, outcome=outcome)))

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
        effect = self._asked(subset)
        curves = {"treated": effect.estimate.treated, "control": effect.estimate.control}
        return pd.DataFrame(curves, index=level_index(effect.levels), copy=True)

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
        curves, kept = prediction.fitted_effects(self._analysis, method), self._fitted.kept
        ids, levels = self._analysis.design.ids[kept], self._analysis.design.outcome.levels
        return pd.DataFrame(
            curves if kept.all() else curves[kept], ids, level_index(levels), copy=False
        )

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
        ids, curves = prediction.new_effects(self._analysis, new_data, distributions, id, method)
        return pd.DataFrame(
            curves, ids, level_index(self._analysis.design.outcome.levels), copy=False
        )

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
        return tables.modifiers(self._analysis)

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
        return tables.matched_group(self._analysis, subsets.position(self._analysis.design, id))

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
        question = self._fitted.question(subset)
        warn_all(question.group.notes)
        return tables.pairs(self._analysis, question.members)

    def balance(self) -> pd.DataFrame:
        """Treated minus control on each covariate, before and after matching.

        Returns
        -------
        DataFrame of shape (rows, 15)
            A row for each covariate, or for each ``category`` where there are over two.
            ``smd_before`` and ``smd_after`` are mean differences over the pooled standard
            deviation before matching. For a distribution they compare the units' means, and
            ``wasserstein_before`` and ``wasserstein_after`` are the W2 distance between the
            arms' barycenters. ``mean_treated_before`` to ``mean_control_after`` are in the
            covariate's units (shares of categories, ranks from 0 of ordered ones, NaN for times).
            ``variance_ratio_before`` and ``variance_ratio_after`` are treated over control.
            ``ess_treated_before`` to ``ess_control_after`` are the effective sample sizes, the
            same in every row. All are weighted by `sample_weight`.

        Examples
        --------
        >>> import addmalts as am
        >>> row = am.simulate.study("linear", n=300).fit().balance().loc["x1"]
        >>> bool(abs(row.smd_after) < abs(row.smd_before))
        True
        """
        return balance.balance(self._analysis, self._fitted.question().members)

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
        return tables.overlap(self._analysis, self._fitted.kept, rule)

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
        warn_all(pruned.main.notes)
        return Results(pruned)

    def plot(
        self, ax: Axes | None = None, *, alpha: float = 0.05, label: str | None = None
    ) -> Axes:
        """Draw the effect curve with its band, as `Effect.plot` does.

        Parameters
        ----------
        ax : Axes, optional
        alpha : float
        label : str, optional

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("hetero", n=300).fit()
        >>> result.plot().get_xlabel()
        'Quantile level'
        """
        return self._effect.plot(ax, alpha=alpha, label=label)

    def plot_barycenters(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["quantile", "density"] = "quantile",
        subset: Subset = None,
    ) -> Axes:
        """Draw the average outcome distribution under treatment and under control.

        Parameters
        ----------
        ax : Axes, optional
        kind : {"quantile", "density"}
        subset : optional

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("hetero", n=300).fit()
        >>> result.plot_barycenters(kind="density").get_ylabel()
        'Density'
        """
        from . import plots

        arms = tables.arm_names(self._analysis.design)
        return plots.barycenters(self._asked(subset), arms, kind, ax)

    def plot_metric(self, ax: Axes | None = None, *, modifiers: bool = False) -> Axes:
        """Draw each covariate's weight in the metric, with a dot for each split.

        Parameters
        ----------
        ax : Axes, optional
        modifiers : bool
            Draw the weights of `effect_modifiers` instead.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("hetero", n=300).fit()
        >>> len(result.plot_metric().patches)
        10
        """
        from . import plots

        if modifiers:
            return plots.weights(self.effect_modifiers(), None, "Effect modifiers", ax)
        return plots.weights(self.metric, self._analysis.found.metrics, "Metric", ax)

    def plot_overlap(
        self, ax: Axes | None = None, *, rule: Literal["support", "paper"] = "support"
    ) -> Axes:
        """Draw the histogram of diameters, by arm and flag.

        Parameters
        ----------
        ax : Axes, optional
        rule : {"support", "paper"}

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("hetero", n=300).fit()
        >>> result.plot_overlap().get_ylabel()
        'Units'
        """
        from . import plots

        design = self._analysis.design
        treated, arms = design.treated[self._fitted.kept], tables.arm_names(design)
        return plots.overlap(self.overlap(rule), treated, arms, rule, ax)

    def plot_balance(self, ax: Axes | None = None) -> Axes:
        """Draw standardised mean differences before and after matching (a Love plot).

        Parameters
        ----------
        ax : Axes, optional

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("hetero", n=300).fit()
        >>> len(result.plot_balance().get_yticks())
        10
        """
        from . import plots

        return plots.balance(self.balance(), ax)

    def plot_matches(self, id: Any, ax: Axes | None = None, *, variable: Hashable = None) -> Axes:
        """Draw one unit's quantile function against those of its matches.

        Parameters
        ----------
        id : hashable
        ax : Axes, optional
        variable : str, optional
            The outcome (the default) or a distributional covariate.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("hetero", n=300).fit()
        >>> result.plot_matches(7).get_ylabel()
        'y'
        """
        from . import plots

        design = self._analysis.design
        group = tables.matched_curves(self._analysis, subsets.position(design, id), variable)
        return plots.matches(group, tables.arm_names(design), ax)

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
        storage.save(self._fitted, path)

    def __repr__(self) -> str:
        return self._fitted.main.describe("Results", self.nobs)


def fitted_of(results: Results) -> Fitted:
    """The state behind results, for the bridge to R."""
    return results._fitted  # noqa: SLF001
