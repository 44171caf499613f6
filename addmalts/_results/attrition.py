"""Who lacks the outcome, and how wrong the assumption about them may be."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

import pandas as pd

from .. import inference
from .._base.messages import show
from .._estimator.tipping import Tipping, tipping_of
from . import losses
from .drawing import draw
from .finding import Finding
from .mean_effect import MeanEffect

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Attrition:
    """The missing outcomes behind an effect. Immutable; made by `attrition`.

    A shift is added to every missing outcome of one arm, on top of what missing at random predicts
    for it. It is in the outcome's units, and concerns the effect on the mean.

    Examples
    --------
    >>> import addmalts as am
    >>> am.simulate.visits(n=200).fit().attrition()
    <Attrition: visit3 is missing for ... of 200 units, tipping point ...>
    """

    _finding: Finding
    _tipping: Tipping
    _alpha: float

    @property
    def missing(self) -> pd.DataFrame:
        """Shape (missing units, 3): by id, the ``arm``, the ``reason``, and whether ``kept``."""
        return losses.units(self._finding.question)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each ``arm`` and ``reason``: the ``units``, their ``share``, and ``kept``."""
        return losses.by_reason(self._finding.question)

    @property
    def measured(self) -> pd.DataFrame:
        """Shape (outcomes, 2): each arm's units that have this outcome, and each earlier one."""
        return losses.by_visit(self._finding.question)

    @property
    def tipping_point(self) -> float:
        """The shift in the missing treated outcomes that brings the mean effect to zero.

        It is NaN if no treated outcome is missing.
        """
        return self._tipping.to_zero(1)

    @property
    def significance_lost(self) -> float:
        """The shift in the missing treated outcomes at which the interval first reaches zero.

        It is NaN if none is missing, or if the effect is not significant to begin with.
        """
        return self._tipping.to_insignificance(1, self._alpha)

    @property
    def shifts(self) -> pd.DataFrame:
        """Shape (2, 3): by arm, the ``share`` missing, and both of those shifts for that arm."""
        return losses.shifts(self._finding.question, self._tipping, self._alpha)

    def shifted(self, treated: float = 0.0, control: float = 0.0) -> MeanEffect:
        """The mean effect, were the missing outcomes of each arm shifted by so much.

        Parameters
        ----------
        treated, control : float

        Returns
        -------
        MeanEffect

        Examples
        --------
        >>> import addmalts as am
        >>> attrition = am.simulate.visits(n=200).fit().attrition()
        >>> round(attrition.shifted(attrition.significance_lost).pvalue, 3)
        0.05
        """
        for name, shift in (("treated", treated), ("control", control)):
            if not isinstance(shift, Real) or not math.isfinite(shift):
                raise ValueError(
                    f"{name} must be a shift in the outcome's units, not {show(shift)}."
                )
        return MeanEffect(self._tipping.shifted([control, treated]), self._finding.trimmed)

    def summary(self) -> Summary:
        """The missing units by arm and reason, and the tipping points in words. It holds no ids.

        Returns
        -------
        statsmodels.iolib.summary.Summary

        Examples
        --------
        >>> import addmalts as am
        >>> "would vanish" in str(am.simulate.visits(n=200).fit().attrition().summary())
        True
        """
        from . import attrition_summary

        return attrition_summary.of_attrition(self._finding, self._tipping, self._alpha)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the mean effect and its interval against the shift, for each arm that lacks some.

        Parameters
        ----------
        ax : Axes, optional

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.visits(n=200).fit().attrition().plot().get_xlabel()
        'Shift in the missing values of visit3'
        """
        return draw(losses.figure(self._finding, self._tipping, self._alpha), ax)

    def __repr__(self) -> str:
        lost, sizes = losses.counts(self._finding.question)
        tipping = (
            "" if math.isnan(self.tipping_point) else f", tipping point {self.tipping_point:.4g}"
        )
        return (
            f"<Attrition: {self._finding.outcome} is missing for {lost.sum():,} of "
            f"{sizes.sum():,} units{tipping}>"
        )


def attrition_of(finding: Finding, alpha: float) -> Attrition:
    question = finding.question
    if finding.compares or question.response.parts:
        raise ValueError(
            "attrition() concerns the average effect on one outcome, but this is a comparison or "
            "a combination. Ask it of each outcome, or of each subgroup's ate()."
        )
    inference.critical_value(finding.mean, alpha)  # refuses a wrong alpha now
    tipping = tipping_of(question, finding.mean, losses.dropped_shares(question))
    return Attrition(finding, tipping, alpha)
