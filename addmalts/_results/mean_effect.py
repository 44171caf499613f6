"""The effect on the mean, as plain numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import stdtr

from .. import inference
from .._base.messages import check_choice, show
from ..inference import Estimate, GlobalTest

Alternative = Literal["two-sided", "greater", "less", "equivalent"]
_ALTERNATIVES = ("two-sided", "greater", "less", "equivalent")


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
        return float(inference.pvalues_of(self._estimate)[0])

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

    def test(
        self, value: float | Sequence[float] = 0, alternative: Alternative = "two-sided"
    ) -> GlobalTest:
        """Test for superiority, non-inferiority or equivalence.

        Parameters
        ----------
        value : float, or a pair of floats
            The margin, on the scale of the effect (treated minus control). For "equivalent" it is
            the lower and the upper limit.
        alternative : {"two-sided", "greater", "less", "equivalent"}
            What is to be shown of the effect. Where more is better, non-inferiority with a margin
            of 3 is ``test(-3, "greater")``. Equivalence is judged by two one-sided tests. A
            one-sided p-value below 0.025 agrees with the 95% interval.

        Returns
        -------
        GlobalTest
            With the null `hypothesis` in words, the t `statistic` and the `pvalue`.

        Examples
        --------
        >>> import addmalts as am
        >>> mean = am.simulate.study("linear", n=300).fit().ate().mean_effect()
        >>> mean.test((9, 11), alternative="equivalent").pvalue < 0.001
        True
        """
        check_choice("alternative", alternative, _ALTERNATIVES)
        margins = _margins(value, alternative)
        if alternative == "equivalent":
            sides = self.test(margins[0], "greater"), self.test(margins[1], "less")
            words = f"the effect is at most {margins[0]:g} or at least {margins[1]:g}"
            return replace(max(sides, key=lambda side: side.pvalue), hypothesis=words)
        moved = replace(self._estimate, effect=self._estimate.effect - margins[0])
        statistic = float(inference.t_values(moved)[0])
        relation, tails, beyond = {
            "two-sided": ("", 2, -abs(statistic)),
            "greater": ("at most ", 1, -statistic),
            "less": ("at least ", 1, statistic),
        }[alternative]
        pvalue = float(tails * stdtr(moved.degrees[0], beyond))
        return GlobalTest(f"the effect is {relation}{margins[0]:g}", statistic, pvalue)

    def __repr__(self) -> str:
        low, high = self.conf_int()
        over = f" over levels {self._trimmed}" if self._trimmed else ""
        return (
            f"<MeanEffect{over}: {self.estimate:.4g} (SE {self.se:.3g}, "
            f"95% CI {low:.4g} to {high:.4g}, p = {self.pvalue:.3g})>"
        )


def _margins(value: float | Sequence[float], alternative: str) -> list[float]:
    given = np.asarray(value).ravel()
    numbers = given.dtype.kind in "iuf" and np.isfinite(given).all()
    if alternative != "equivalent" and not (numbers and len(given) == 1):
        raise ValueError(
            f"value must be one finite number, not {show(value)}. A pair of limits needs "
            "alternative='equivalent'."
        )
    if alternative == "equivalent" and not (numbers and len(given) == 2 and given[0] < given[1]):
        raise ValueError(
            f"Equivalence needs a lower and a higher limit, such as -3 and 3, not {show(value)}."
        )
    return [float(margin) for margin in given]
