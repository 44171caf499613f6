"""The numbers behind a sensitivity analysis's contour plot, which R draws too."""

from dataclasses import dataclass

import numpy as np

from .._base.arrays import Floats
from .._estimator.confounding import Scenario
from . import numbers

_POINTS = 60
_LEAST_REACH = 0.02
_MOST_REACH = (0.99, 1.0)  # in the treatment and in the outcome


@dataclass(frozen=True, eq=False)
class Contours:
    treatment_shares: Floats
    outcome_shares: Floats
    heights: Floats  # (outcome shares, treatment shares)
    span: Floats  # of the heights that are worth a contour; near a share of 1 they have no bound
    marks: dict[str, tuple[float, float]]  # the shares in the treatment and in the outcome
    title: str


def contours_of(scenario: Scenario, of_interval: bool) -> Contours:
    """Of the mean effect's bound on the side of zero, or of that bound's confidence limit."""
    mean, alpha, benchmark = scenario.mean, scenario.alpha, scenario.benchmark
    value = mean.interval_value(alpha) if of_interval else float(mean.robustness_values[0])
    marks = {f"Robustness value, {numbers.percent(value)}": (value, value)}
    if scenario.assumed is not benchmark:
        marks["Assumed"] = scenario.assumed.of_treatment, scenario.assumed.of_mean
    if benchmark:
        name = f"As strong as {', '.join(map(str, benchmark.names))}"
        marks[name] = benchmark.of_treatment, benchmark.of_mean
    farthest = np.max(list(marks.values()), axis=0)
    reach = np.clip(np.maximum(1.8 * farthest, _LEAST_REACH), 0, _MOST_REACH)
    # The bound changes fastest near the edges.
    of_treatment, of_outcome = np.outer(reach, np.sin(np.linspace(0, np.pi / 2, _POINTS)) ** 2)
    negative = bool(mean.estimate.effect[0] < 0)
    column = 2 * of_interval + negative
    heights = [mean.bounds(of_outcome, share, alpha)[:, column] for share in of_treatment]
    limit = f"{numbers.confidence(alpha)} limit" if of_interval else "bound"
    title = f"{'Upper' if negative else 'Lower'} {limit} for {numbers.mean_words(scenario.finding)}"
    size = max(abs(mean.estimate.effect[0]), 4 * mean.estimate.se[0])
    span = np.clip([np.min(heights), np.max(heights)], -size, size)
    return Contours(of_treatment, of_outcome, np.transpose(heights), span, marks, title)
