"""Drawing. Imported on first use, because matplotlib is slow to load."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._base.arrays import Bools, Floats
from .._base.messages import check_choice, show, suggestion
from .._design.design import Design
from .._estimator.analysis import Analysis
from . import tables as _tables
from .effect import Effect

_ARM_COLOURS = ("#0072B2", "#D55E00")  # control, treated; distinct to colour-blind readers
_MOST_CURVES = 50


def _axes(ax: Axes | None, rows: int = 0) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(6.4, max(4.2, 0.22 * rows)), layout="constrained")[1]


def _text(value: Any) -> str:
    """Users' text, safe from mathtext and from the legend's rule about leading underscores."""
    text = str(value).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def _finish(ax: Axes, x: Any, y: Any, title: Any, legend: bool = True) -> Axes:
    ax.set(xlabel=_text(x), ylabel=_text(y), title=_text(title))
    if legend:
        ax.legend(frameon=False)
    return ax


def _name_rows(ax: Axes, names: Sequence[Any]) -> None:
    ax.set_yticks(range(len(names)), [_text(name) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)


def effect(effect: Effect, ax: Axes | None, alpha: float, label: str | None) -> Axes:
    ax, table, percent = _axes(ax), effect.tidy(alpha), f"{100 * (1 - alpha):g}%"
    name = _text(effect._estimand if label is None else label)
    y_label = f"Effect on {effect._outcome}"
    ax.axhline(0, color="0.4", linewidth=0.8)
    if len(table) == 1:
        place = len(ax.containers)
        margin = table.conf_high - table.estimate
        ax.errorbar([place], table.estimate, margin, fmt="o", capsize=4, label=name)
        ax.set(xticks=[], xlim=(-1, place + 1))
        return _finish(ax, f"Estimate and {percent} interval", y_label, effect._contrast)
    first = not ax.collections
    colour = ax.plot(table.level, table.estimate, label=name)[0].get_color()
    for kind, opacity, words in (("conf", 0.25, "intervals"), ("band", 0.12, "simultaneous band")):
        low, high = table[f"{kind}_low"], table[f"{kind}_high"]
        entry = f"{percent} {words}" if first and label is None else None
        ax.fill_between(table.level, low, high, color=colour, alpha=opacity, lw=0, label=entry)
    return _finish(ax, "Quantile level", y_label, effect._contrast)


def arm_names(design: Design) -> list[str]:
    """The arms' labels, or words where the labels are only 0 and 1."""
    return ["Control", "Treated"] if design.labels == (0, 1) else [str(v) for v in design.labels]


def barycenters(effect: Effect, design: Design, kind: str, ax: Axes | None) -> Axes:
    check_choice("kind", kind, ("quantile", "density"))
    levels, estimate = effect._levels, effect._estimate
    if kind == "density" and len(levels) < 3:
        raise ValueError("A density needs at least three levels. Use kind='quantile'.")
    ax, title = _axes(ax), f"Barycenters for the {effect._estimand}"
    curves = estimate.control, estimate.treated
    for curve, label, colour in zip(curves, arm_names(design), _ARM_COLOURS, strict=True):
        x, y = (levels, curve) if kind == "quantile" else _density(curve, levels)
        ax.plot(x, y, color=colour, label=_text(label), marker="o" if len(x) == 1 else None)
    if kind == "quantile":
        return _finish(ax, "Quantile level", effect._outcome, title)
    ax.set_ylim(bottom=0)
    return _finish(ax, effect._outcome, "Density", title)


def _density(curve: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The slope of the distribution function over a window, which keeps point masses finite."""
    x = np.linspace(curve[0], curve[-1], 200)
    half = (np.ptp(curve) or 1.0) / 40
    low, high = np.maximum(x - half, curve[0] - 1e-9 * half), np.minimum(x + half, curve[-1])
    return x, (np.interp(high, curve, levels) - np.interp(low, curve, levels)) / (high - low)


def weights(analysis: Analysis, modifiers: bool, ax: Axes | None) -> Axes:
    names = analysis.design.predictor_names if modifiers else analysis.design.names
    values = analysis.unit_effects.modifiers(len(names)) if modifiers else analysis.metric
    ax, order = _axes(ax, len(names)), np.argsort(-values, kind="stable")
    ax.barh(range(len(names)), values[order], color=_ARM_COLOURS[0], alpha=0.7)
    _name_rows(ax, names[order])
    title = "Effect modifiers" + ("" if values.any() else ": none found")
    dots = not modifiers and bool(np.ptp(analysis.found.metrics, axis=0).any())
    if dots:
        by_split = analysis.found.metrics[:, order]
        rows = np.tile(np.arange(len(names)), len(by_split))
        ax.plot(by_split.ravel(), rows, ".", color="0.2", markersize=4, label="One split")
    ax.set_xlim(left=0)
    return _finish(ax, "Weight (standardised scale)", "", title if modifiers else "Metric", dots)


def overlap(analysis: Analysis, kept: Bools, rule: str, ax: Axes | None) -> Axes:
    diameters, reasons = (values[kept] for values in analysis.flags(rule))
    ax, t, flagged = _axes(ax), analysis.design.treated[kept], reasons > 0
    groups = [diameters[rows] for rows in (~t & ~flagged, t & ~flagged, flagged)]
    names = [*map(_text, arm_names(analysis.design)), "Flagged"]
    ax.hist(groups, bins=40, stacked=True, color=[*_ARM_COLOURS, "0.15"], label=names)
    title = f"Overlap: {flagged.sum():,} of {len(flagged):,} units flagged"
    squared = "squared " if rule == "paper" else ""
    return _finish(ax, f"Diameter (mean {squared}distance to matches)", "Units", title)


def balance(table: pd.DataFrame, ax: Axes | None) -> Axes:
    ax, rows = _axes(ax, len(table)), range(len(table))
    ax.axvspan(-0.1, 0.1, color="0.92")
    ax.axvline(0, color="0.4", linewidth=0.8)
    ax.plot(table.smd_before, rows, "o", color="0.3", fillstyle="none", label="Before matching")
    ax.plot(table.smd_after, rows, "o", color=_ARM_COLOURS[0], label="After matching")
    _name_rows(ax, _tables.balance_labels(table))
    return _finish(ax, "Standardised mean difference (treated - control)", "", "Balance")


def matches(analysis: Analysis, unit: int, variable: Hashable, ax: Axes | None) -> Axes:
    design = analysis.design
    rows, _, weight = _tables.group_of(analysis, unit)
    drawable = {c.name: j for j, c in enumerate(design.covariates) if c.levels is not None}
    if variable is None or variable == design.outcome.name:
        variable, levels = design.outcome.name, design.outcome.levels
        curves = design.outcome.values[rows]
    elif variable in drawable:
        levels = np.asarray(design.covariates[drawable[variable]].levels)
        curves = _tables.quantiles_of(design, drawable[variable], rows)
    else:
        raise ValueError(
            f"variable={show(variable)} is neither the outcome nor a distributional covariate. "
            f"{suggestion(variable, [design.outcome.name, *drawable])}"
        )
    ax, arm, marker = _axes(ax), int(design.treated[unit]), "o" if len(levels) == 1 else None
    own: dict[str, Any] = {"color": _ARM_COLOURS[arm], "marker": marker}
    other: dict[str, Any] = own | {"color": _ARM_COLOURS[1 - arm]}
    thin = ax.plot(levels, curves[1 : 1 + _MOST_CURVES].T, alpha=0.3, linewidth=0.8, **other)
    shown = f"Nearest {len(thin)} of" if len(thin) < len(rows) - 1 else "Its"
    thin[0].set_label(_text(f"{shown} {len(rows) - 1:,} matches ({arm_names(design)[1 - arm]})"))
    ax.plot(levels, weight @ curves, linewidth=2, label="Their barycenter", **other)
    name = f"Unit {design.ids[unit]} ({arm_names(design)[arm]})"
    ax.plot(levels, curves[0], linewidth=2, label=_text(name), **own)
    return _finish(ax, "Quantile level", variable, f"Matched group of unit {design.ids[unit]}")
