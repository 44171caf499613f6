"""The part of `Results` that draws."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal

from .._design import subsets
from .._design.subsets import Subset
from .._estimator.balance import captioned
from . import audit_figures, figures, unit_figures, unit_intervals
from .audits import Rule
from .drawing import draw
from .fitted import Fitted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plots:
    _fitted: Fitted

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
        return draw(figures.barycenters(self._fitted.asked(subset), kind), ax)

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
        _check_covariates(self._fitted)
        return draw(audit_figures.metric(self._fitted, modifiers), ax)

    def plot_overlap(
        self,
        ax: Axes | None = None,
        *,
        rule: Rule = "support",
        kind: Literal["diameter", "propensity"] = "diameter",
    ) -> Axes:
        """Draw the histogram of the diameters, or of the propensities, by arm and flag.

        Parameters
        ----------
        ax : Axes, optional
        rule : {"support", "paper"}
        kind : {"diameter", "propensity"}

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
        return draw(audit_figures.overlap(self._fitted, rule, kind), ax)

    def plot_balance(self, ax: Axes | None = None, *, subset: Subset = None) -> Axes:
        """Draw standardised mean differences before and after matching (a Love plot).

        Parameters
        ----------
        ax : Axes, optional
        subset : optional
            As for `balance`.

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
        _check_covariates(self._fitted)
        table = captioned(self._fitted.balance_in(subset), self._fitted.analysis.design)
        return draw(audit_figures.balance(table), ax)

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
        unit = subsets.position(self._fitted.analysis.design, id)
        return draw(audit_figures.matches(self._fitted, unit, variable), ax)

    def plot_unit_effects(self, ax: Axes | None = None, *, alpha: float = 0.05) -> Axes:
        """Draw `unit_effects` in order of size, with the intervals of up to 400 units.

        Parameters
        ----------
        ax : Axes, optional
        alpha : float

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("hetero", n=300).fit().plot_unit_effects().get_xlabel()
        'Units in order of their effect (percentile)'
        """
        fitted = self._fitted
        table = unit_intervals.of_fitted(fitted, fitted.kept, False, alpha)
        return draw(unit_figures.sorted_effects(fitted.main, table, alpha), ax)


def _check_covariates(fitted: Fitted) -> None:
    if not fitted.analysis.design.covariates:
        raise ValueError("This fit has no covariates, so there is nothing to plot. Fit with some.")
