"""An effect under hidden confounding."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from .. import inference
from .._base.messages import check_choice
from .._base.parallel import one_blas_thread
from .._design.options import flag
from .._estimator import confounding
from .._estimator.benchmark import strength_of
from .._estimator.confounding import Scenario, Strength
from .._readings.curves import level_index
from ..sensitivity import checked_shares
from . import sensitivity_figures
from .drawing import draw
from .finding import Finding
from .pickled import NotFromEarlierPickles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary

_LIMITS = ["lower", "upper", "conf_low", "conf_high"]
_USUAL_SHARE = 0.03  # as in DoubleML


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(NotFromEarlierPickles):
    """What a hidden confounder could do to an effect. Immutable; made by `sensitivity`.

    Examples
    --------
    >>> import addmalts as am
    >>> am.simulate.study("complex", n=300).fit().sensitivity()
    <Sensitivity: ATE on y, robustness value ...>
    """

    _finding: Finding
    _scenario: Scenario

    @property
    def bounds(self) -> pd.DataFrame:
        """Shape (L, 4): the effect's ``lower`` and ``upper`` bound, ``conf_low`` and ``conf_high``.

        The confidence limits are pointwise. Two-sided and unconfounded, they are the effect's own.
        """
        levels = level_index(self._finding.block.levels)
        return pd.DataFrame(self._scenario.bounds, levels, _LIMITS)

    @property
    def mean_bounds(self) -> pd.Series:
        """Shape (4,): the same for the effect on the mean."""
        return pd.Series(self._scenario.mean_bounds, _LIMITS, name="mean")

    @property
    def outcome_share(self) -> float:
        """The share behind `mean_bounds`. A benchmark has a share of its own at each level."""
        return self._scenario.assumed.of_mean

    @property
    def treatment_share(self) -> float:
        """The share behind all the bounds."""
        return self._scenario.assumed.of_treatment

    @property
    def robustness_value(self) -> float:
        """The least share, of both kinds at once, that could bring the mean effect to zero."""
        return float(self._scenario.mean.robustness_values[0])

    @property
    def interval_robustness_value(self) -> float:
        """The least such share that could bring its confidence limit to zero."""
        return self._scenario.mean.interval_value(self._scenario.both_tails)

    @property
    def benchmark(self) -> pd.Series | None:
        """Shape (3,): its ``outcome_share`` and ``treatment_share`` for the mean, and ``multiple``.

        That many times those shares could bring the mean effect to zero; infinite if either is 0.
        """
        if (found := self._scenario.benchmark) is None:
            return None
        values = [found.of_mean, found.of_treatment, self._scenario.multiple]
        name = ", ".join(map(str, found.names))
        return pd.Series(values, ["outcome_share", "treatment_share", "multiple"], name=name)

    def tidy(self) -> pd.DataFrame:
        """The bounds as one table, with a row for each level and a last one for the mean.

        Returns
        -------
        DataFrame of shape (L + 1, 10)
            ``level``, which is NaN for the mean, the ``estimate``, the columns of `bounds`, both
            shares, and both robustness values. The last is given for the mean alone.

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("linear", n=300).fit().sensitivity().tidy().shape
        (100, 10)
        """
        found, scenario = self._finding, self._scenario
        levels = found.block.levels
        table = pd.DataFrame(np.vstack([scenario.bounds, scenario.mean_bounds]), columns=_LIMITS)
        table.insert(0, "estimate", np.r_[found.estimate.effect, found.mean.effect])
        table.insert(0, "level", np.r_[levels, np.nan])
        by_level = np.broadcast_to(scenario.assumed.of_levels, levels.shape)
        return table.assign(
            outcome_share=np.r_[by_level, self.outcome_share],
            treatment_share=self.treatment_share,
            robustness_value=np.r_[scenario.curve.robustness_values, self.robustness_value],
            interval_robustness_value=np.r_[levels * np.nan, self.interval_robustness_value],
        )

    def summary(self, *, for_paper: bool = False) -> Summary:
        """The bounds at a few levels, and the conclusions in plain words.

        Parameters
        ----------
        for_paper : bool
            Leave out the effect's warnings, and with them all ids.

        Returns
        -------
        statsmodels.iolib.summary.Summary

        Examples
        --------
        >>> import addmalts as am
        >>> "confounder" in str(am.simulate.study("complex", n=300).fit().sensitivity().summary())
        True
        """
        from . import sensitivity_summary

        return sensitivity_summary.of_scenario(self._finding, self._scenario, for_paper)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["contour", "interval", "curve"] = "contour",
    ) -> Axes:
        """Draw how the effect gives way to confounding.

        Parameters
        ----------
        ax : Axes, optional
        kind : {"contour", "interval", "curve"}
            Contours, over both shares, of the mean effect's bound on the side of zero; the same
            of its confidence limit; or `bounds` along the levels.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> found = am.simulate.study("complex", n=300).fit().sensitivity()
        >>> found.plot(kind="curve").get_xlabel()
        'Quantile level'
        """
        check_choice("kind", kind, ("contour", "interval", "curve"))
        if kind == "curve":
            return draw(sensitivity_figures.bounds(self._finding, self._scenario), ax)
        return draw(
            sensitivity_figures.contours(self._finding, self._scenario, kind == "interval"), ax
        )

    def __repr__(self) -> str:
        finding = self._finding
        return (
            f"<Sensitivity: {finding.estimand} on {finding.outcome}, robustness value "
            f"{self.robustness_value:.3g}>"
        )


def sensitivity_of(
    finding: Finding,
    outcome_share: Any,
    treatment_share: Any,
    benchmark: Any,
    alpha: float,
    one_sided: bool,
) -> Sensitivity:
    given = _given_strength(outcome_share, treatment_share)
    inference.critical_value(finding.mean, alpha)  # refuses a wrong alpha before any refit
    if flag("one_sided", one_sided) and alpha >= 0.5:
        raise ValueError(f"A one-sided limit needs an alpha below 0.5, such as 0.05, not {alpha}.")
    with one_blas_thread():
        curve, mean = confounding.fragilities(finding.question, finding.estimate, finding.mean)
        observed = None
        if benchmark is not None:
            observed = strength_of(benchmark, finding.question, curve, mean)
    assumed = given or observed or Strength(_USUAL_SHARE, _USUAL_SHARE, _USUAL_SHARE)
    return Sensitivity(finding, Scenario(curve, mean, assumed, observed, alpha, bool(one_sided)))


def _given_strength(outcome_share: Any, treatment_share: Any) -> Strength | None:
    if outcome_share is None and treatment_share is None:
        return None
    if isinstance(outcome_share, str):
        raise ValueError(
            f"outcome_share must be a number, not {outcome_share!r}. Pass a covariate's name as "
            "benchmark=."
        )
    if np.ndim(outcome_share) or np.ndim(treatment_share):
        raise ValueError(
            "outcome_share and treatment_share are one number each; plot() shows many."
        )
    checked_shares(*(0 if share is None else share for share in (outcome_share, treatment_share)))
    of_outcome = treatment_share if outcome_share is None else outcome_share
    of_treatment = outcome_share if treatment_share is None else treatment_share
    checked_shares(of_outcome, of_treatment)
    return Strength(float(of_outcome), float(of_outcome), float(of_treatment))
