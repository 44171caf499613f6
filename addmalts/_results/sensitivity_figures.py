"""The figures of a sensitivity analysis."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._estimator.confounding import Scenario
from . import numbers
from .figure import BLUE, LEVEL, RED, Figure, Layer
from .figures import ZERO
from .finding import Finding

_POINTS = 60
_MARKERS = ("circle", "square", "triangle")
_LEAST_REACH = 0.02
_MOST_REACH = (0.99, 1.0)  # in the treatment and in the outcome


def _confidence(scenario: Scenario) -> str:
    return "one-sided " * scenario.one_sided + numbers.confidence(scenario.alpha)


def bounds(finding: Finding, scenario: Scenario) -> Figure:
    """Along the levels. One level is drawn as a short stretch."""
    levels, scalar = finding.block.levels, finding.block.scalar
    table = pd.DataFrame(scenario.bounds, columns=["lower", "upper", "conf_low", "conf_high"])
    table = pd.DataFrame({"level": levels, "estimate": finding.estimate.effect, **table})
    drawn = pd.concat([table, table]).assign(level=[0.45, 0.55]) if scalar else table
    confident = f"Their {_confidence(scenario)} limits"
    layers = [
        ZERO,
        Layer("band", drawn.level, None, drawn.lower, drawn.upper, BLUE, "Bounds", 0.3),
        Layer("band", drawn.level, None, drawn.conf_low, drawn.conf_high, BLUE, confident, 0.12),
        Layer("line", drawn.level, drawn.estimate, colour=BLUE, label="Estimate"),
    ]
    assumed = scenario.assumed
    strength = f"of {assumed.of_mean:.1%} (outcome) and {assumed.of_treatment:.1%} (treatment)"
    if assumed.names:
        strength = f"as strong as {', '.join(map(str, assumed.names))}"
    labels = (
        f"With a confounder {strength}",
        "" if scalar else LEVEL,
        f"Effect on {finding.outcome}",
    )
    return Figure(*labels, layers, table, legend="above", x_ticks=not scalar)


def contours(finding: Finding, scenario: Scenario, of_interval: bool) -> Figure:
    """Of the mean effect's bound on the side of zero, or of that bound's confidence limit."""
    from matplotlib.ticker import MaxNLocator  # slow to load

    mean, alpha, benchmark = scenario.mean, scenario.both_tails, scenario.benchmark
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
    heights = np.array(
        [mean.bounds(of_outcome, share, alpha)[:, column] for share in of_treatment]
    ).T

    # Near a share of 1 the heights have no bound, so only those near the estimate get a contour.
    size = max(abs(mean.estimate.effect[0]), 4 * mean.estimate.se[0])
    breaks = MaxNLocator(8).tick_values(*np.clip([heights.min(), heights.max()], -size, size))
    surface, layers = Layer("contours", of_treatment, of_outcome, heights=heights), []
    if np.ptp(heights) > 10 * finding.mean.resolution:
        others = breaks[np.abs(breaks) > 1e-6 * np.ptp(breaks)]
        layers.append(replace(surface, breaks=others, colour="#8C8C8C", width=0.8))
    if heights.min() < 0 < heights.max():
        layers.append(replace(surface, breaks=np.zeros(1), colour=RED, width=2, label="Zero"))
    for (label, (x, y)), marker in zip(marks.items(), _MARKERS, strict=False):
        layers.append(Layer("points", x, y, colour=BLUE, label=label, marker=marker))

    limit = f"{_confidence(scenario)} limit" if of_interval else "bound"
    title = f"{'Upper' if negative else 'Lower'} {limit} for {numbers.mean_words(finding)}"
    x_label, y_label = (f"Confounder's share in the {part}" for part in ("treatment", "outcome"))
    shares = {"treatment": of_treatment.repeat(_POINTS), "outcome": np.tile(of_outcome, _POINTS)}
    table = pd.DataFrame(shares | {"bound": heights.T.ravel()})
    return Figure(title, x_label, y_label, layers, table, legend="below", percent=True)
