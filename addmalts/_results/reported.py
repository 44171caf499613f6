"""What a fit and an effect both report, in the manner of statsmodels."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from .. import inference
from .._base.arrays import Floats
from .._base.notes import Notes
from .._readings.curves import level_index
from . import figures, tables
from .drawing import draw
from .finding import Finding
from .pickled import NotFromEarlierPickles

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Diagnosed(NotFromEarlierPickles):
    @property
    def _notes(self) -> Notes:
        raise NotImplementedError

    def diagnostics(self) -> pd.DataFrame:
        """The warnings that were raised when this was made, and that its summary repeats.

        Returns
        -------
        DataFrame of shape (warnings, 4)
            The stable ``code`` of `AddMaltsWarning`, the ``message``, the ``scope`` where it
            concerns one group or term, and a dict of the ``facts`` behind it, such as all the ids.
            Programs should rely on the code alone. It is empty if there were no warnings.

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("positivity", n=1500).fit().diagnostics()["code"].tolist()
        ['poor_overlap']
        """
        return tables.diagnostics(self._notes)


class Reported(Diagnosed):
    """For a fit these describe the fitted estimand."""

    _finding: Finding

    def _series(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, level_index(self._finding.block.levels), name=name, copy=True)

    @property
    def params(self) -> pd.Series:
        """Shape (L,): the treated quantile minus the control quantile, by level."""
        return self._series(self._finding.estimate.effect, "effect")

    @property
    def bse(self) -> pd.Series:
        """Shape (L,): standard errors."""
        return self._series(self._finding.estimate.se, "se")

    @property
    def tvalues(self) -> pd.Series:
        """Shape (L,): t statistics; 0 at a level that is the same for every unit."""
        return self._series(inference.t_values(self._finding.estimate), "t")

    @property
    def pvalues(self) -> pd.Series:
        """Shape (L,): two-sided pointwise p-values."""
        return self._series(inference.pvalues_of(self._finding.estimate), "pvalue")

    @property
    def df_resid(self) -> float:
        """The degrees of freedom of the t distribution behind intervals and p-values.

        Each level has its own, which `tidy` lists. This is their median over the levels that vary.
        """
        return self._finding.estimate.df

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the effect across levels.

        Returns
        -------
        DataFrame of shape (L, L)

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("linear", n=300).fit().ate().cov_params().shape
        (99, 99)
        """
        index = level_index(self._finding.block.levels)
        return pd.DataFrame(
            self._finding.estimate.covariance, index=index, columns=index, copy=True
        )

    def conf_int(self, alpha: float = 0.05, simultaneous: bool = False) -> pd.DataFrame:
        """Confidence intervals.

        Parameters
        ----------
        alpha : float
        simultaneous : bool
            Give a band that covers the whole curve with probability 1 - alpha.

        Returns
        -------
        DataFrame of shape (L, 2)
            The lower limit in column 0 and the upper in column 1, as in statsmodels.

        Examples
        --------
        >>> import addmalts as am
        >>> effect = am.simulate.study("complex", n=300).fit().ate()
        >>> bool((effect.conf_int(simultaneous=True)[1] > effect.conf_int()[1]).all())
        True
        """
        limits = tables.limits(self._finding.estimate, alpha, simultaneous)
        return pd.DataFrame(limits, index=level_index(self._finding.block.levels))

    def plot(
        self, ax: Axes | None = None, *, alpha: float = 0.05, label: str | None = None
    ) -> Axes:
        """Draw the effect curve with its pointwise intervals and its simultaneous band.

        Parameters
        ----------
        ax : Axes, optional
        alpha : float
        label : str, optional
            The curve's name in the legend, for several effects on one Axes.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("variance", n=300).fit().ate().plot().get_xlabel()
        'Quantile level'
        """
        return draw(figures.effect(self._finding, alpha, label), ax)
