"""An average effect, presented in the manner of statsmodels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from .. import inference
from .._base.arrays import Floats
from .._base.messages import warn_all
from .._base.parallel import one_blas_thread
from .._estimator.effects import Finding
from .._readings.curves import level_index
from ..inference import Estimate, GlobalTest
from . import tables
from .follow_ups import FollowUps

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class MeanEffect:
    """The effect on the mean of the outcome distribution. Made by `Effect.mean_effect`.

    Examples
    --------
    >>> import addmalts as am
    >>> mean = am.simulate.study("linear", n=300).fit().ate().mean_effect()
    >>> low, high = mean.conf_int()
    >>> low < 10 < high
    True
    """

    _estimate: Estimate
    _trimmed: str | None = None

    @property
    def estimate(self) -> float:
        """The effect."""
        return float(self._estimate.effect[0])

    @property
    def treated(self) -> float:
        """The adjusted mean under treatment."""
        return float(self._estimate.treated[0])

    @property
    def control(self) -> float:
        """The adjusted mean under control."""
        return float(self._estimate.control[0])

    @property
    def se(self) -> float:
        """Its standard error."""
        return float(self._estimate.se[0])

    @property
    def tvalue(self) -> float:
        """The estimate over its standard error."""
        return float(inference.t_values(self._estimate)[0])

    @property
    def pvalue(self) -> float:
        """The two-sided p-value of no effect on the mean."""
        return float(tables.pvalues(self._estimate)[0])

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """The confidence interval.

        Parameters
        ----------
        alpha : float

        Returns
        -------
        low, high : float

        Examples
        --------
        >>> import addmalts as am
        >>> mean = am.simulate.study("linear", n=300).fit().ate().mean_effect()
        >>> mean.conf_int(0.01)[0] < mean.conf_int(0.05)[0]
        True
        """
        margin = inference.critical_value(self._estimate, alpha) * self.se
        return self.estimate - margin, self.estimate + margin

    def __repr__(self) -> str:
        low, high = self.conf_int()
        over = f" over levels {self._trimmed}" if self._trimmed else ""
        return (
            f"<MeanEffect{over}: {self.estimate:.4g} (SE {self.se:.3g}, "
            f"95% CI {low:.4g} to {high:.4g}, p = {self.pvalue:.3g})>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Effect(FollowUps["Effect"]):
    """An average treatment effect at every level of the outcome. Immutable.

    Made by `Results.ate`, `Results.effect_on`, `Results.time_in_range` and the comparisons. A
    scalar outcome has the one level 0.5. It refers to its fit, so a pickle of it holds the data.

    Examples
    --------
    >>> import addmalts as am
    >>> effect = am.simulate.study("linear", n=300).fit().ate("x0 > 0")
    >>> round(effect.params[0.5])
    10
    """

    _finding: Finding

    def _subject(self) -> Finding:
        return self._finding

    def _as_effect(self, finding: Finding) -> Effect:
        return Effect(finding)

    @property
    def _estimate(self) -> Estimate:
        return self._finding.estimate

    @property
    def _levels(self) -> Floats:
        return self._finding.levels

    def _series(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, index=level_index(self._levels), name=name, copy=True)

    @property
    def params(self) -> pd.Series:
        """Shape (L,): the treated quantile minus the control quantile, by level."""
        return self._series(self._estimate.effect, "effect")

    @property
    def bse(self) -> pd.Series:
        """Shape (L,): standard errors."""
        return self._series(self._estimate.se, "se")

    @property
    def tvalues(self) -> pd.Series:
        """Shape (L,): t statistics; 0 at a level that is the same for every unit."""
        return self._series(inference.t_values(self._estimate), "t")

    @property
    def pvalues(self) -> pd.Series:
        """Shape (L,): two-sided pointwise p-values."""
        return self._series(tables.pvalues(self._estimate), "pvalue")

    @property
    def nobs(self) -> int:
        """The number of units that the effect averages over."""
        return self._finding.nobs

    @property
    def df_resid(self) -> float:
        """The degrees of freedom of the t distribution behind intervals and p-values."""
        return self._estimate.df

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
        index = level_index(self._levels)
        return pd.DataFrame(self._estimate.covariance, index=index, columns=index, copy=True)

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
        limits = tables.limits(self._estimate, alpha, simultaneous)
        return pd.DataFrame(limits, index=level_index(self._levels))

    def mean_effect(self) -> MeanEffect:
        """The effect on the mean of each unit's readings.

        Where only quantiles were given it is the effect averaged over the grid's range, a trimmed
        mean, and is labelled with those levels.

        Returns
        -------
        MeanEffect

        Examples
        --------
        >>> import addmalts as am
        >>> round(am.simulate.study("linear", n=300).fit().ate().mean_effect().estimate)
        10
        """
        return MeanEffect(self._finding.mean, self._finding.trimmed)

    def test_no_effect(self) -> GlobalTest:
        """Test that the effect is zero at every level.

        Returns
        -------
        GlobalTest
            With `statistic` and `pvalue`.

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("variance", n=300).fit().ate().test_no_effect().pvalue < 0.001
        True
        """
        with one_blas_thread():
            return inference.no_effect_test(self._estimate)

    def test_constant_shift(self) -> GlobalTest:
        """Test that the effect is the same at every level, so that only the location changes.

        Returns
        -------
        GlobalTest

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("linear", n=300).fit().ate().test_constant_shift().pvalue
        1.0
        """
        if len(self._levels) == 1:
            raise ValueError("A scalar outcome has no shape to test. Use test_no_effect().")
        with one_blas_thread():
            return inference.constant_shift_test(self._estimate, self._levels)

    def tidy(self, alpha: float = 0.05) -> pd.DataFrame:
        """Everything about each level in one table.

        Parameters
        ----------
        alpha : float

        Returns
        -------
        DataFrame of shape (L, 11)
            ``level``, ``estimate``, ``se``, ``t``, ``pvalue``, the pointwise ``conf_low`` and
            ``conf_high``, the simultaneous ``band_low`` and ``band_high``, and each arm's adjusted
            level, ``treated`` and ``control``, whose difference is the estimate.

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("linear", n=300).fit().ate().tidy().shape
        (99, 11)
        """
        return tables.tidy(self._finding, alpha)

    def summary(self, alpha: float = 0.05, *, for_paper: bool = False) -> Summary:
        """The effect at a few levels and on the mean, with the global tests.

        Parameters
        ----------
        alpha : float
        for_paper : bool
            Give each arm's level, the effect and its interval, and no warnings or ids.

        Returns
        -------
        statsmodels.iolib.summary.Summary

        Examples
        --------
        >>> import addmalts as am
        >>> "x0 > 0" in str(am.simulate.study("linear", n=300).fit().ate("x0 > 0").summary())
        True
        """
        from . import summary

        return summary.of_effect(self._finding, alpha, for_paper)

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
        from . import plots

        return plots.effect(self._finding, self.tidy(alpha), ax, alpha, label)

    def __repr__(self) -> str:
        return self._finding.describe("Effect", self.nobs)


def finding_of(effect: Effect) -> Finding:
    """The plain values behind an effect, for the bridge to R and the benchmarks."""
    return effect._finding  # noqa: SLF001


def warned(finding: Finding) -> Effect:
    """A new effect, with its cautions raised."""
    warn_all(finding.notes)
    return Effect(finding)
