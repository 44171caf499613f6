"""The forest plot of subgroups, and the plots of a sensitivity analysis."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .._base.messages import check_choice
from .._estimator.confounding import Scenario
from .._estimator.groups import Groups
from . import numbers, plots, tables
from .canvas import ARM_COLOURS, axes, finish, legend_above, name_rows, plain_text
from .contours import contours_of
from .forest import Forest, forest_of

_INK, _ALARM = ARM_COLOURS


def groups(found: Groups, kind: str, alpha: float, ax: Axes | None) -> Axes:
    check_choice("kind", kind, ("forest", "curves"))
    if kind == "forest":
        return _forest(forest_of(found, alpha), ax)
    ax = axes(ax)
    for label, finding in found.findings.items():
        plots.effect(finding, tables.tidy(finding, alpha), ax, alpha, str(label))
    ax.legend(frameon=False, title=plain_text(found.grouping.name))
    return ax


def _forest(forest: Forest, ax: Axes | None) -> Axes:
    ax, last = axes(ax, forest.names, margin=1.5), len(forest.names) - 1
    estimates, low, high, sizes = forest.estimates, forest.low, forest.high, forest.sizes[:last]
    ax.axvline(0, color="0.4", linewidth=0.8)
    ax.axvline(estimates[last], color="0.4", linewidth=0.8, linestyle=":")
    ax.hlines(range(last), low[:last], high[:last], color=_INK)
    ax.scatter(estimates[:last], range(last), 15 + 75 * sizes / sizes.max(), _INK, marker="s")
    diamond = [low[last], estimates[last], high[last], estimates[last]]
    ax.fill(diamond, last + np.array([0, -0.15, 0, 0.15]), color="0.2")
    finish(ax, forest.axis, "", forest.title, legend=False)
    name_rows(ax, forest.names)
    beside = ax.secondary_yaxis("right")
    beside.set_yticks(range(last + 1), forest.texts)
    beside.tick_params(length=0, labelsize=ax.get_yticklabels()[0].get_fontsize())
    return ax


def sensitivity(scenario: Scenario, kind: str, ax: Axes | None) -> Axes:
    check_choice("kind", kind, ("contour", "interval", "curve"))
    ax = axes(ax)
    return _along_levels(scenario, ax) if kind == "curve" else _contours(scenario, kind, ax)


def _along_levels(scenario: Scenario, ax: Axes) -> Axes:
    finding, (lower, upper, low, high) = scenario.finding, scenario.bounds.T
    levels, confident = finding.levels, f"Their {numbers.confidence(scenario.alpha)} limits"
    ax.axhline(0, color="0.4", linewidth=0.8)
    if len(levels) == 1:
        ax.vlines(levels, lower, upper, _INK, alpha=0.4, linewidth=12, label="Bounds")
        ax.vlines(levels, low, high, _INK, label=confident)
        ax.set_xticks([])
    else:
        ax.fill_between(levels, lower, upper, color=_INK, alpha=0.3, lw=0, label="Bounds")
        ax.fill_between(levels, low, high, color=_INK, alpha=0.12, lw=0, label=confident)
    marker = "o" if len(levels) == 1 else None
    ax.plot(levels, finding.estimate.effect, color=_INK, marker=marker, label="Estimate")
    assumed = scenario.assumed
    strength = (
        f"as strong as {', '.join(map(str, assumed.names))}"
        if assumed.names
        else f"of {assumed.of_mean:.1%} (outcome) and {assumed.of_treatment:.1%} (treatment)"
    )
    x = "Quantile level" if len(levels) > 1 else ""
    finish(ax, x, f"Effect on {finding.outcome}", f"With a confounder {strength}", legend=False)
    legend_above(ax)
    return ax


def _contours(scenario: Scenario, kind: str, ax: Axes) -> Axes:
    found = contours_of(scenario, kind == "interval")
    grid, heights = (found.treatment_shares, found.outcome_shares), found.heights
    levels = MaxNLocator(8).tick_values(*found.span)
    if np.ptp(heights) > 10 * scenario.finding.mean.resolution:
        others = levels[np.abs(levels) > 1e-6 * np.ptp(levels)]
        lines = ax.contour(*grid, heights, others, colors="0.55", linewidths=0.8, linestyles="-")
        ax.clabel(lines, fmt="%g", fontsize="small")
    if heights.min() < 0 < heights.max():
        ax.contour(*grid, heights, [0], colors=_ALARM, linewidths=2)
        ax.plot([], [], color=_ALARM, linewidth=2, label="Zero")
    for (label, place), marker in zip(found.marks.items(), "os^vD", strict=False):
        ax.plot(*place, marker, color=_INK, label=plain_text(label), clip_on=False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    ax.set(xlim=(0, grid[0][-1]), ylim=(0, grid[1][-1]))
    x, y = (f"Confounder's share in the {part}" for part in ("treatment", "outcome"))
    finish(ax, x, y, found.title, legend=False)
    ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, fontsize="small", fancybox=False
    )
    return ax
