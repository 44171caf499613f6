"""The effects of several groups, side by side."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

import numpy as np
import pandas as pd

from .._estimator.groups import Groups
from ..inference import GlobalTest
from . import tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary

EffectT = TypeVar("EffectT")


@dataclass(frozen=True, eq=False, repr=False)
class Subgroups(Generic[EffectT]):
    """The effect in each group. Immutable; made by `ate_by`.

    Examples
    --------
    >>> import addmalts as am
    >>> am.simulate.study("hetero", n=300).fit().ate_by("predicted")
    <Subgroups: ATE on y by predicted effect, 4 groups>
    """

    _groups: Groups
    _effects: dict[Any, EffectT]

    @property
    def effects(self) -> dict[Any, EffectT]:
        """Each group's `Effect`, by its label."""
        return dict(self._effects)

    @property
    def groups(self) -> pd.Series:
        """Shape (units,): the group of each unit that the effects average over, by id."""
        grouping, question = self._groups.grouping, self._groups.question
        labels = pd.Index(grouping.labels, tupleize_cols=False)
        values = pd.Categorical.from_codes(np.compress(question.members, grouping.codes), labels)
        return pd.Series(values, question.design.ids[question.members], name=grouping.name)

    def test_equal(self) -> GlobalTest:
        """Test that all groups have the same effect at every level.

        Each group is compared with all the others; predicted quartiles are tested for a trend. For
        the mean alone ask ``effect_on("mean").ate_by(by)``, or see the summary.

        Returns
        -------
        GlobalTest

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("hetero", n=300).fit()
        >>> result.ate_by("predicted").test_equal().pvalue < 0.001
        True
        """
        return self._groups.test

    def tidy(self, alpha: float = 0.05, *, by_level: bool = False) -> pd.DataFrame:
        """A row for each group, with its effect on the mean.

        Parameters
        ----------
        alpha : float
        by_level : bool
            Stack the groups' `Effect.tidy` instead.

        Returns
        -------
        DataFrame of shape (groups, 10), or (groups * L, 13)
            ``group``, ``nobs``, and the columns of `Effect.tidy`.

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("hetero", n=300).fit().ate_by("predicted").tidy().nobs.tolist()
        [75, 75, 75, 75]
        """
        return tables.stacked(self._groups.findings, "group", alpha, by_level)

    def summary(self, alpha: float = 0.05, *, for_paper: bool = False) -> Summary:
        """Each group's effect on the mean, the overall effect, and the tests of equal effects.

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
        >>> result = am.simulate.study("hetero", n=300).fit()
        >>> "Overall" in str(result.ate_by("predicted").summary())
        True
        """
        from . import summary

        return summary.of_groups(self._groups, alpha, for_paper)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        alpha: float = 0.05,
        kind: Literal["forest", "curves"] = "forest",
    ) -> Axes:
        """Draw the forest plot of the effects on the mean, or each group's effect curve.

        Parameters
        ----------
        ax : Axes, optional
        alpha : float
        kind : {"forest", "curves"}

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> ax = am.simulate.study("hetero", n=300).fit().ate_by("predicted").plot()
        >>> ax.get_yticklabels()[-1].get_text()
        'Overall (n = 300)'
        """
        from . import comparison_plots

        return comparison_plots.groups(self._groups, kind, alpha, ax)

    def __repr__(self) -> str:
        found = self._groups
        outcome = next(iter(found.findings.values())).outcome
        return (
            f"<Subgroups: {found.question.words} on {outcome} by {found.grouping.name}, "
            f"{len(found.findings)} groups>"
        )


def groups_of(found: Subgroups[Any]) -> Groups:
    """The state behind them, for the bridge to R."""
    return found._groups  # noqa: SLF001
