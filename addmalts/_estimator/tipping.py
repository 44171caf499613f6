"""How the mean effect changes if the missing outcomes differ from what was assumed of them.

Shifting every missing outcome of an arm by d moves that arm's mean by d times its share of missing
units. The share is estimated as the effect is, so the interval at any shift is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import inference
from .._base.arrays import Floats
from .._base.axis import MEAN
from .._readings.variable import of_numbers
from ..inference import Estimate
from . import effects, jointly
from .question import Question


@dataclass(frozen=True, eq=False)
class Tipping:
    """Arms are in the order control, treated."""

    mean: Estimate
    slopes: Floats  # (2,): of the effect, on each arm's shift
    covariance: Floats  # (3, 3): of the effect and the slopes

    def shifted(self, shifts: Sequence[float]) -> Estimate:
        mean, (control, treated) = self.mean, self.slopes * shifts
        weights = np.r_[1.0, shifts]
        variance = np.array([[weights @ self.covariance @ weights]])
        arms = mean.treated + treated, mean.control - control
        return Estimate(arms[0] - arms[1], variance, float(mean.degrees[0]), *arms)

    def to_zero(self, arm: int) -> float:
        slope = self.slopes[arm]
        return float(-self.mean.effect[0] / slope) if slope else np.nan

    def to_insignificance(self, arm: int, alpha: float) -> float:
        """The smallest shift at which the interval reaches zero; NaN if it already holds zero."""
        critical, effect = inference.critical_value(self.mean, alpha), self.mean.effect[0]
        if not self.slopes[arm] or abs(effect) <= critical * self.mean.se[0]:
            return np.nan
        line, both = np.array([effect, self.slopes[arm]]), [0, 1 + arm]
        # The squared effect equals the squared margin: a quadratic in the shift.
        form = np.outer(line, line) - critical**2 * self.covariance[np.ix_(both, both)]
        roots = np.roots([form[1, 1], 2 * form[0, 1], form[0, 0]]).real
        return float(min(roots[roots * self.to_zero(arm) > 0], key=abs))


def tipping_of(question: Question, mean: Estimate, dropped: Floats) -> Tipping:
    """`dropped` is each arm's share of units that are not in the fit. They count as missing too."""
    treated = question.design.treated
    missing = ~question.outcome.seen_among(len(treated))
    asked, slopes, errors = {0: question}, np.zeros(2), np.r_[mean.se, 0, 0]
    for arm, units in enumerate((missing & ~treated, missing & treated)):
        if units.any():
            asked[1 + arm] = question.about(of_numbers("missing", 1.0 * units))
            share = effects.answer(asked[1 + arm]).estimates[MEAN]
            slopes[arm], errors[1 + arm] = share.effect[0], share.se[0]
    correlations = np.eye(3)
    if len(asked) > 1:
        known = jointly.correlations([(one, MEAN) for one in asked.values()])
        correlations[np.ix_(list(asked), list(asked))] = known
    errors[1:] *= 1 - dropped
    slopes = slopes * (1 - dropped) + np.array([-1, 1]) * dropped
    return Tipping(mean, slopes, correlations * np.outer(errors, errors))
