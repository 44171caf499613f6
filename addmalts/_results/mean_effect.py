"""The effect on the mean, as plain numbers."""

from dataclasses import dataclass

from .. import inference
from ..inference import Estimate
from . import tables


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
