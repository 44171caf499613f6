"""The effects of several groups, side by side."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from .._base.messages import check_choice
from .._estimator.groups import Groups
from ..inference import GlobalTest
from . import figures
from .drawing import draw
from .sensitivity import sensitivity_of
from .several import EffectT, Several

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Subgroups(Several[EffectT]):
    """The effect in each group. Immutable; made by `ate_by`.

    Examples
    --------
    >>> import addmalts as am
    >>> am.simulate.study("hetero", n=300).fit().ate_by("predicted")
    <Subgroups: ATE on y by predicted effect, 4 groups>
    """

    _groups: Groups
    _LABEL = "group"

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
        return self._groups.test(self._found.question.focus)

    def _report(self, alpha: float, for_paper: bool) -> Summary:
        from . import summary

        return summary.of_groups(self._found, self._groups, alpha, for_paper)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        alpha: float = 0.05,
        kind: Literal["forest", "curves", "panels"] = "forest",
    ) -> Axes:
        """Draw the forest plot of the effects on the mean, or each group's effect curve.

        Parameters
        ----------
        ax : Axes, optional
        alpha : float
        kind : {"forest", "curves", "panels"}
            "curves" share one plot, and "panels" gives each its own, which suits many groups.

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
        check_choice("kind", kind, ("forest", "curves", "panels"))
        if kind == "forest":
            return draw(figures.forest(self._found, self._groups, alpha), ax)
        each, by = (
            self._found.each,
            self._groups.question.design.caption(self._groups.grouping.name),
        )
        apart = kind == "panels" and not self._found.first.block.scalar
        return draw((figures.panels if apart else figures.effects)(each, alpha, by), ax)

    def sensitivity(
        self,
        outcome_share: float | None = None,
        treatment_share: float | None = None,
        *,
        benchmark: Hashable | Iterable[Hashable] = None,
        alpha: float = 0.05,
        one_sided: bool = False,
    ) -> pd.DataFrame:
        """What a hidden confounder could do to each group's mean effect.

        Parameters
        ----------
        outcome_share, treatment_share, benchmark, alpha, one_sided
            As for `Results.sensitivity`.

        Returns
        -------
        DataFrame of shape (groups, 10)
            The ``group``, and the last row of its `Sensitivity.tidy`.

        Examples
        --------
        >>> import addmalts as am
        >>> groups = am.simulate.study("hetero", n=300).fit().ate_by("predicted")
        >>> groups.sensitivity().shape
        (4, 10)
        """
        asked = outcome_share, treatment_share, benchmark, alpha, one_sided
        each = [sensitivity_of(f, *asked).tidy().tail(1) for f in self._found.each.values()]
        table = pd.concat(each, ignore_index=True).drop(columns="level")
        table.insert(0, "group", pd.Series(list(self._found.each)))
        return table

    def __repr__(self) -> str:
        return (
            f"<Subgroups: {self._found.question.words} on {self._found.first.outcome} by "
            f"{self._groups.grouping.name}, {len(self._effects)} groups>"
        )
