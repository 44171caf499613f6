"""An average effect, presented in the manner of statsmodels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from .. import inference
from .._base.notes import Notes, warn
from .._estimator import effects
from .._readings.curves import level_index
from ..inference import GlobalTest
from . import combining, tables
from .finding import Finding
from .follow_ups import FollowUps
from .mean_effect import MeanEffect

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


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

    @property
    def _notes(self) -> Notes:
        return self._finding.notes

    def _as_effect(self, finding: Finding) -> Effect:
        return Effect(finding)

    @property
    def nobs(self) -> int:
        """The number of units that the effect averages over."""
        return self._finding.nobs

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
        return inference.no_effect_test(self._finding.estimate)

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
        if self._finding.block.scalar:
            raise ValueError("A scalar outcome has no shape to test. Use test_no_effect().")
        return inference.constant_shift_test(self._finding.estimate, self._finding.block.levels)

    def tidy(self, alpha: float = 0.05) -> pd.DataFrame:
        """Everything about each level in one table.

        Parameters
        ----------
        alpha : float

        Returns
        -------
        DataFrame of shape (L, 12)
            ``level``, ``estimate``, ``se``, ``t``, ``pvalue``, the pointwise ``conf_low`` and
            ``conf_high``, the simultaneous ``band_low`` and ``band_high``, each arm's adjusted
            level, ``treated`` and ``control``, and the degrees of freedom, ``df``.

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("linear", n=300).fit().ate().tidy().shape
        (99, 12)
        """
        return tables.tidy(self._finding, alpha)

    def scores(self) -> pd.DataFrame:
        """Each unit's score: the estimate, plus n times the unit's influence on it.

        The plain mean of a column is the estimate, before the barycenters are made to rise. Sample
        weights and the subgroup are already within the scores, so every unit has one. The standard
        error of that mean, by cluster if there are clusters, is near `bse`, but lacks the
        allowances for few readings, survey strata and few clusters. Without bias correction it
        is smaller, because `bse` then counts the differences between inexact matches as noise.

        Returns
        -------
        DataFrame of shape (units, L)
            By id, for all units but those that only train the metric.

        Examples
        --------
        >>> import addmalts as am
        >>> effect = am.simulate.study("linear", n=300).fit().ate("x0 > 0")
        >>> bool((effect.scores().mean() - effect.params).abs().max() < 1e-9)
        True
        """
        question = self._finding.question
        ids, levels = question.design.ids[question.analysis.found.pool], self._finding.block.levels
        return pd.DataFrame(effects.unit_scores(question), ids, level_index(levels))

    def summary(
        self, alpha: float = 0.05, *, for_paper: bool = False, levels: Sequence[float] | None = None
    ) -> Summary:
        """The effect at a few levels and on the mean, with the global tests.

        Parameters
        ----------
        alpha : float
        for_paper : bool
            Give each arm's level, the effect and its interval, and no warnings or ids.
        levels : list of float, optional
            The quantiles to show. The nearest of the grid are used.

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

        return summary.of_effect(self._finding, alpha, for_paper, levels)

    def __sub__(self, other: Effect) -> Effect:
        """The difference between two effects of one fit, with their covariance.

        They may differ in their outcome, such as two visits or two summaries, or in their subgroup.

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.visits(n=200).fit()
        >>> result["visit3"].effect_on("iqr") - result["visit1"].effect_on("iqr")
        <Effect: ATE on iqr of visit3 - iqr of visit1, 200 units, ...>
        """
        if not isinstance(other, Effect):
            return NotImplemented
        return warned(combining.difference(self._finding, other._finding))

    def __repr__(self) -> str:
        return self._finding.describe("Effect", self.nobs)


def finding_of(effect: Effect) -> Finding:
    """The plain values behind an effect, for the bridge to R."""
    return effect._finding  # noqa: SLF001


def warned(finding: Finding) -> Effect:
    """A new effect, with its notes raised."""
    warn(*finding.notes)
    return Effect(finding)
