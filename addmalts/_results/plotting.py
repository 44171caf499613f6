"""The plotting methods of `Results`. Each takes an Axes, or makes one, and returns it."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal

from .._design import subsets as _subsets
from .._design.subsets import Subset
from . import tables as _tables
from .fitted import ResultsBase

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plotting(ResultsBase):
    """Plots of a fit."""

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
        from . import plots as _plots

        return _plots.barycenters(self._effect_in(subset), self._analysis.design, kind, ax)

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
        from . import plots as _plots

        return _plots.weights(self._analysis, modifiers, ax)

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
        from . import plots as _plots

        return _plots.overlap(self._analysis, self._kept, rule, ax)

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
        from . import plots as _plots

        return _plots.balance(_tables.balance(self._analysis, self._target()[0]), ax)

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
        from . import plots as _plots

        return _plots.matches(
            self._analysis, _subsets.position(self._analysis.design, id), variable, ax
        )
