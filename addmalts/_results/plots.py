"""Drawing plain values. Imported on first use, because matplotlib is slow to load."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._base.arrays import Bools, Floats
from .._base.messages import check_choice
from .._estimator.effects import Finding
from .balance import row_labels
from .canvas import ARM_COLOURS, axes, finish, legend_above, name_rows, plain_text
from .numbers import confidence
from .tables import MatchedCurves

_MOST_CURVES = 50


def effect(
    effect: Finding, table: pd.DataFrame, ax: Axes | None, alpha: float, label: str | None
) -> Axes:
    ax, percent = axes(ax), confidence(alpha)
    name = plain_text(effect.estimand if label is None else label)
    y_label = f"Effect on {effect.outcome}"
    ax.axhline(0, color="0.4", linewidth=0.8)
    if len(table) == 1:
        place = len(ax.containers)
        margin = table.conf_high - table.estimate
        ax.errorbar([place], table.estimate, margin, fmt="o", capsize=4, label=name)
        ax.set(xticks=[], xlim=(-1, place + 1))
        return finish(ax, f"Estimate and {percent} interval", y_label, effect.contrast)
    first = not ax.collections
    colour = ax.plot(table.level, table.estimate, label=name)[0].get_color()
    for kind, opacity, words in (("conf", 0.25, "intervals"), ("band", 0.12, "simultaneous band")):
        low, high = table[f"{kind}_low"], table[f"{kind}_high"]
        entry = f"{percent} {words}" if first and label is None else None
        ax.fill_between(table.level, low, high, color=colour, alpha=opacity, lw=0, label=entry)
    return finish(ax, "Quantile level", y_label, effect.contrast)


def barycenters(effect: Finding, arms: list[str], kind: str, ax: Axes | None) -> Axes:
    check_choice("kind", kind, ("quantile", "density"))
    levels, estimate = effect.levels, effect.estimate
    if kind == "density" and len(levels) < 3:
        raise ValueError("A density needs at least three levels. Use kind='quantile'.")
    ax, title = axes(ax), f"Barycenters for the {effect.estimand}"
    curves = estimate.control, estimate.treated
    for curve, label, colour in zip(curves, arms, ARM_COLOURS, strict=True):
        x, y = (levels, curve) if kind == "quantile" else _density(curve, levels)
        ax.plot(x, y, color=colour, label=plain_text(label), marker="o" if len(x) == 1 else None)
    if kind == "quantile":
        return finish(ax, "Quantile level", effect.outcome, title)
    ax.set_ylim(bottom=0)
    return finish(ax, effect.outcome, "Density", title)


def _density(curve: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The slope of the distribution function over a window, which keeps point masses finite."""
    x = np.linspace(curve[0], curve[-1], 200)
    half = (np.ptp(curve) or 1.0) / 40
    low, high = np.maximum(x - half, curve[0] - 1e-9 * half), np.minimum(x + half, curve[-1])
    return x, (np.interp(high, curve, levels) - np.interp(low, curve, levels)) / (high - low)


def weights(metric: pd.Series, by_split: Floats | None, title: str, ax: Axes | None) -> Axes:
    ax, order = axes(ax, metric.index), np.argsort(-metric.to_numpy(), kind="stable")
    ax.barh(range(len(metric)), metric.iloc[order], color=ARM_COLOURS[0], alpha=0.7)
    name_rows(ax, metric.index[order])
    if by_split is not None and np.ptp(by_split, axis=0).any():
        rows = np.tile(np.arange(len(metric)), len(by_split))
        ax.plot(by_split[:, order].ravel(), rows, ".", color="0.2", markersize=4, label="One split")
    ax.set_xlim(left=0)
    title += "" if metric.any() else ": none found"
    return finish(
        ax, "Weight (standardised scale)", "", title, legend=bool(ax.get_legend_handles_labels()[0])
    )


def overlap(table: pd.DataFrame, t: Bools, arms: list[str], rule: str, ax: Axes | None) -> Axes:
    ax, diameters, flagged = axes(ax), table.diameter.to_numpy(), table.flagged.to_numpy()
    groups = [diameters[rows] for rows in (~t & ~flagged, t & ~flagged, flagged)]
    names = [*map(plain_text, arms), "Flagged"]
    ax.hist(groups, bins=40, stacked=True, color=[*ARM_COLOURS, "0.15"], label=names)
    title = f"Overlap: {flagged.sum():,} of {len(flagged):,} units flagged"
    squared = "squared " if rule == "paper" else ""
    return finish(ax, f"Diameter (mean {squared}distance to matches)", "Units", title)


def balance(table: pd.DataFrame, ax: Axes | None) -> Axes:
    ax, rows = axes(ax, row_labels(table)), range(len(table))
    ax.axvspan(-0.1, 0.1, color="0.92")
    ax.axvline(0, color="0.4", linewidth=0.8)
    ax.plot(table.smd_before, rows, "o", color="0.3", fillstyle="none", label="Before matching")
    ax.plot(table.smd_after, rows, "o", color=ARM_COLOURS[0], label="After matching")
    finish(ax, "Standardised mean difference (treated - control)", "", "Balance", legend=False)
    legend_above(ax)
    name_rows(ax, row_labels(table))
    return ax


def matches(group: MatchedCurves, arms: list[str], ax: Axes | None) -> Axes:
    ax, arm, levels, others = axes(ax), int(group.treated), group.levels, group.curves[1:]
    own: dict[str, Any] = {"color": ARM_COLOURS[arm], "marker": "o" if len(levels) == 1 else None}
    other: dict[str, Any] = own | {"color": ARM_COLOURS[1 - arm]}
    thin = ax.plot(levels, others[:_MOST_CURVES].T, alpha=0.3, linewidth=0.8, **other)
    shown = f"Nearest {len(thin)} of" if len(thin) < len(others) else "Its"
    thin[0].set_label(plain_text(f"{shown} {len(others):,} matches ({arms[1 - arm]})"))
    ax.plot(levels, group.barycenter, linewidth=2, label="Their barycenter", **other)
    name = f"Unit {group.id} ({arms[arm]})"
    ax.plot(levels, group.curves[0], linewidth=2, label=plain_text(name), **own)
    return finish(ax, "Quantile level", group.variable, f"Matched group of unit {group.id}")
