"""The figures that audit a fit's matching."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._base.messages import check_choice, show, suggestion
from .._estimator.balance import row_labels
from . import matched
from .figure import BLUE, DARK, GREY, LEVEL, RED, Figure, Layer
from .figures import table_of_lines
from .fitted import Fitted

_MOST_CURVES, _BINS = 50, 40


def metric(fitted: Fitted, modifiers: bool) -> Figure:
    weights = fitted.modifiers if modifiers else fitted.metric
    order, rows = np.argsort(-weights.to_numpy(), kind="stable"), np.arange(len(weights))
    table = pd.DataFrame(
        {"weight": weights.array[order], "covariate": map(str, weights.index[order])}
    )
    layers = [Layer("bars", table.weight, rows, colour=BLUE, opacity=0.7)]
    by_split = fitted.analysis.found.metrics
    if not modifiers and np.ptp(by_split, axis=0).any():
        x, y = by_split[:, order].ravel(), np.tile(rows, len(by_split))
        layers.append(Layer("points", x, y, colour=DARK, marker="dot", label="One split"))
    title = ("Effect modifiers" if modifiers else "Metric") + (
        "" if weights.any() else ": none found"
    )
    x_label, names = (
        "Weight (standardised scale)",
        [*map(fitted.analysis.design.caption, weights.index[order])],
    )
    return Figure(title, x_label, "", layers, table, rows=names, x_from_zero=True)


def overlap(fitted: Fitted, rule: str, kind: str) -> Figure:
    check_choice("kind", kind, ("diameter", "propensity"))
    flags = matched.overlap(fitted.analysis, fitted.kept, rule)
    values, flagged = flags.diameter.to_numpy(), flags.flagged.to_numpy()
    x_label = f"Diameter (mean {'squared ' if rule == 'paper' else ''}distance to matches)"
    if kind == "propensity":
        values, x_label = fitted.analysis.propensities[fitted.kept], "Chance of being treated"
    edges = np.histogram_bin_edges(values, _BINS, (0, 1) if kind == "propensity" else None)
    t = fitted.analysis.design.treated[fitted.kept]
    groups = ~t & ~flagged, t & ~flagged, flagged
    counts = np.array([np.histogram(values[rows], edges)[0] for rows in groups])
    x, width, names = (
        (edges[1:] + edges[:-1]) / 2,
        edges[1] - edges[0],
        [*fitted.main.arms, "Flagged"],
    )
    stacks = zip(counts, counts.cumsum(axis=0), (BLUE, RED, DARK), names, strict=True)
    layers = [
        Layer("columns", x, None, top - own, top, colour, name, width=width)
        for own, top, colour, name in stacks
    ]
    columns = {kind: np.tile(x, 3), "units": counts.ravel(), "group": np.repeat(names, _BINS)}
    title = f"Overlap: {flagged.sum():,} of {len(flagged):,} units flagged"
    return Figure(title, x_label, "Units", layers, pd.DataFrame(columns), y_from_zero=True)


def balance(table: pd.DataFrame) -> Figure:
    names, rows = row_labels(table), np.arange(len(table))
    before = Layer(
        "points", table.smd_before, rows, colour=DARK, marker="ring", label="Before matching"
    )
    after = Layer("points", table.smd_after, rows, colour=BLUE, label="After matching")
    usual = Layer("strip", low=-0.1, high=0.1, colour=GREY, opacity=0.13)
    layers = [usual, Layer("upright", 0.0, colour=GREY, width=0.8), before, after]
    stages = np.repeat(np.array([before.label, after.label]), len(rows))
    drawn = pd.DataFrame({"smd": np.r_[before.x, after.x], "covariate": names * 2, "stage": stages})
    x_label = "Standardised mean difference (treated - control)"
    outside = table.attrs.get("outside")
    title = "Balance" if outside is None else f"Balance ({outside:.0%} matched outside)"
    return Figure(title, x_label, "", layers, drawn, rows=names, legend="above")


def matches(fitted: Fitted, unit: int, variable: Hashable) -> Figure:
    """One variable's quantile functions: the unit's, its matches' and their barycenter."""
    design, y = fitted.analysis.design, fitted.response.outcome
    rows, _, weights = matched.group_of(fitted.analysis, unit)
    drawable = {c.name: j for j, c in enumerate(design.covariates) if c.levels is not None}
    if variable is None or variable == y.name:
        variable, levels, curves = y.name, y.main.levels, y.on_all(y.curves)[rows]
        known = y.seen_among(len(design.ids))[rows]
    elif variable in drawable:
        levels = np.asarray(design.covariates[drawable[variable]].levels)
        curves = design.quantiles_of(drawable[variable], rows)
        known = design.known(drawable[variable])[rows]
    else:
        raise ValueError(
            f"variable={show(variable)} is neither the outcome nor a distributional covariate. "
            f"{suggestion(variable, [y.name, *drawable])}"
        )
    if not (known[0] and known[1:].any()):
        who = f"Unit {show(design.ids[unit])}" if not known[0] else "Each of this unit's matches"
        raise ValueError(
            f"{who} lacks {show(variable)}. Choose another unit, or another variable=."
        )
    rows, curves, weights = rows[known], curves[known], weights[known] / weights[known].sum()
    id, count, order = design.ids[unit], len(rows) - 1, -1 if design.treated[unit] else 1
    (own_arm, other_arm), (own, other) = fitted.main.arms[::order], (BLUE, RED)[::order]
    shown = f"Nearest {_MOST_CURVES} of" if count > _MOST_CURVES else "Its"
    label = f"{shown} {count:,} matches ({other_arm})"
    others = Layer("line", levels, curves[1:].T, colour=other, label=label, opacity=0.3, width=0.8)
    bold = [
        Layer("line", levels, weights @ curves, colour=other, label="Their barycenter", width=2),
        Layer("line", levels, curves[0], colour=own, label=f"Unit {id} ({own_arm})", width=2),
    ]
    layers = [replace(others, y=others.y[:, :_MOST_CURVES]), *bold]
    title = f"Matched group of unit {id}"
    return Figure(title, LEVEL, design.captioned(variable), layers, table_of_lines([others, *bold]))
