"""The figures of effects."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from .._base.arrays import Floats
from .._base.axis import MEAN
from .._base.messages import check_choice, show
from .._estimator.groups import Groups
from . import numbers, tables
from .comparisons import Findings
from .figure import BLUE, DARK, GREY, LEVEL, RED, SERIES, Figure, Layer
from .finding import Finding

ZERO = Layer("across", y=0.0, colour=GREY, width=0.8)
_FAINT = 0.12  # the opacity of a simultaneous band
_DODGE = 0.06  # between the intervals of one visit
_PANEL = 0.85  # of the distance between panels


def effect(finding: Finding, alpha: float, label: str | None) -> Figure:
    """A curve with its intervals and its band. The legend names those unless there is a label."""
    table, percent = tables.tidy(finding, alpha), numbers.confidence(alpha)
    name, y_label = (
        finding.estimand if label is None else str(label),
        f"Effect on {finding.outcome}",
    )
    if finding.block.scalar:
        point = Layer("interval", None, table.estimate, table.conf_low, table.conf_high, label=name)
        x_label = f"Estimate and {percent} interval"
        return Figure(finding.contrast, x_label, y_label, [ZERO, point], table, x_ticks=False)
    layers = [ZERO, Layer("line", table.level, table.estimate, label=name)]
    for kind, opacity, words in (
        ("conf", 0.25, "intervals"),
        ("band", _FAINT, "simultaneous band"),
    ):
        low, high = table[f"{kind}_low"], table[f"{kind}_high"]
        entry = f"{percent} {words}" if label is None else None
        layers.append(Layer("band", table.level, None, low, high, label=entry, opacity=opacity))
    return Figure(finding.contrast, LEVEL, y_label, layers, table)


def effects(findings: Mapping[Any, Finding], alpha: float, by: Hashable) -> Figure:
    each = [effect(finding, alpha, str(label)) for label, finding in findings.items()]
    layers = [ZERO, *(layer for figure in each for layer in figure.layers[1:])]
    return replace(each[0], layers=layers, legend_title=str(by))


def panels(findings: Mapping[Any, Finding], alpha: float, by: str) -> Figure:
    """Each group's curve in a panel of its own. They stand side by side on one scale."""
    layers, parts = [ZERO], []
    for place, (label, finding) in enumerate(findings.items()):
        own = effect(finding, alpha, None)
        x = place + _PANEL * (own.table.level - 0.5)
        for layer in own.layers[1:]:
            entry = layer.label if place == 0 and layer.kind == "band" else None
            layers.append(replace(layer, x=x, colour=BLUE, label=entry))
        layers += [Layer("upright", place - 0.5, colour=GREY, width=0.4)] * (place > 0)
        parts.append(
            own.table[["estimate", "level", "conf_low", "conf_high"]].assign(group=str(label))
        )
        parts[-1].insert(0, "x", x)
    x_label, table = f"{by}, each from low to high quantiles", pd.concat(parts, ignore_index=True)
    return replace(own, x_label=x_label, layers=layers, table=table, x_names=[*map(str, findings)])


def outcomes(findings: Mapping[Any, Finding], alpha: float) -> Figure:
    """Each outcome's curve."""
    if len({finding.block.scalar for finding in findings.values()}) > 1:
        raise ValueError("Some outcomes are numbers, which have no curve. Use kind='visits'.")
    table = tables.stacked(findings, "outcome", alpha, levels=True)
    table = table[["level", "estimate", "outcome", "conf_low", "conf_high"]]
    figure = effects(findings, alpha, "Outcome")
    # The simultaneous bands of several curves would hide one another.
    layers = [layer for layer in figure.layers if layer.kind != "band" or layer.opacity > _FAINT]
    y_label = f"Effect ({numbers.confidence(alpha)} CI)"
    return replace(figure, layers=layers, y_label=y_label, table=table)


def visits(findings: Mapping[Any, Finding], alpha: float, levels: Sequence[float]) -> Figure:
    """The effect on the mean and at some levels, along the outcomes."""
    each, wanted = list(findings.values()), np.atleast_1d(np.asarray(levels))
    if wanted.dtype.kind not in "iuf" or not ((wanted >= 0) & (wanted <= 1)).all():
        raise ValueError(f"levels must be numbers from 0 to 1, such as 0.5, not {show(levels)}.")
    grid, name = each[0].block.levels, "Effect" if each[0].block.scalar else "Mean"
    lines = {name: pd.concat([tables.by_level(finding.mean, alpha) for finding in each])}
    if len(grid) > 1 and all(np.array_equal(finding.block.levels, grid) for finding in each):
        curves = [tables.by_level(finding.estimate, alpha) for finding in each]
        for j in sorted({int(np.abs(grid - level).argmin()) for level in wanted}):
            lines[f"Quantile {grid[j]:.3g}"] = pd.concat([curve.iloc[[j]] for curve in curves])
    layers, parts, names = [ZERO], [], [str(name) for name in findings]
    for place, (label, rows) in enumerate(lines.items()):
        x = np.arange(len(each)) + _DODGE * (place - (len(lines) - 1) / 2)
        y, low, high = rows[["estimate", "conf_low", "conf_high"]].to_numpy().T
        colour = SERIES[place % len(SERIES)]
        layers.append(Layer("line", x, y, colour=colour, label=label if len(lines) > 1 else None))
        layers.append(Layer("columns", x, None, low, high, colour, width=0.004 * len(each)))
        layers.append(Layer("points", x, y, colour=colour))
        columns = {"x": x, "estimate": y, "outcome": names, "summary": label}
        parts.append(pd.DataFrame(columns | {"conf_low": low, "conf_high": high}))
    y_label, table = f"Effect ({numbers.confidence(alpha)} CI)", pd.concat(parts, ignore_index=True)
    return Figure(each[0].contrast, "", y_label, layers, table, x_names=names)


def forest(found: Findings, groups: Groups, alpha: float) -> Figure:
    """A row for each group's mean effect, and a last one for all of them together."""
    overall, last = found.overall, len(found.each)
    rows = [*found.each.items(), ("Overall", overall)]
    names = [f"{label} (n = {finding.nobs:,})" for label, finding in rows]
    sizes = np.array([finding.nobs for finding in found.each.values()])
    estimates = np.array([finding.mean.effect[0] for _, finding in rows])
    low, high = np.vstack([tables.limits(finding.mean, alpha) for _, finding in rows]).T
    diamond = np.array([low[last], estimates[last], high[last], estimates[last]])
    layers = [
        Layer("upright", 0.0, colour=GREY, width=0.8),
        Layer("upright", estimates[last], colour=GREY, width=0.8, dotted=True),
        Layer("ranges", None, np.arange(last), low[:last], high[:last], BLUE),
        Layer(
            "points",
            estimates[:last],
            np.arange(last),
            colour=BLUE,
            marker="square",
            sizes=sizes / sizes.max(),
        ),
        Layer("area", diamond, last + np.array([0, -0.15, 0, 0.15]), colour=DARK),
    ]
    style, test = numbers.prose_style(overall.mean), numbers.p_phrase(groups.test(MEAN).pvalue)
    cells = ([numbers.fixed(x, style) for x in row] for row in np.c_[estimates, low, high])
    texts = ["{} ({} to {})".format(*row) for row in cells]
    by = groups.question.design.caption(groups.grouping.name)
    title = f"{overall.contrast}, by {by}\nSame effect in every group: {test}"
    x_label = f"Effect on {numbers.mean_words(overall)} ({numbers.confidence(alpha)} CI)"
    table = pd.DataFrame(
        {"estimate": estimates, "group": names, "conf_low": low, "conf_high": high}
    )
    return Figure(title, x_label, "", layers, table, rows=names, beside=texts)


def barycenters(finding: Finding, kind: str) -> Figure:
    check_choice("kind", kind, ("quantile", "density"))
    levels, density = finding.block.levels, kind == "density"
    if density and len(levels) < 3:
        raise ValueError("A density needs at least three levels. Use kind='quantile'.")
    layers, curves = [], (finding.estimate.control, finding.estimate.treated)
    for curve, label, colour in zip(curves, finding.arms, (BLUE, RED), strict=True):
        x, y = _density(curve, levels) if density else (levels, curve)
        layers.append(Layer("line", x, y, colour=colour, label=label))
    x_label, y_label = (finding.outcome, "Density") if density else (LEVEL, finding.outcome)
    title = f"Barycenters for the {finding.estimand}"
    return Figure(title, x_label, y_label, layers, table_of_lines(layers), y_from_zero=density)


def table_of_lines(layers: list[Layer]) -> pd.DataFrame:
    """A row for each point, with its curve's number and its role in the legend."""
    x = np.concatenate([np.resize(layer.x, layer.y.size) for layer in layers])
    y = np.concatenate([layer.y.ravel("F") for layer in layers])
    roles = pd.Series([layer.label for layer in layers]).repeat([one.y.size for one in layers])
    curves = np.arange(len(x)) // len(layers[0].x) + 1
    return pd.DataFrame({"x": x, "y": y, "curve": curves, "role": roles.array})


def _density(curve: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The mass of narrow bins, spread over their neighbours, which keeps point masses finite."""
    margin = 0.5 * (np.ptp(curve) == 0)
    edges, width = np.linspace(curve[0] - margin, curve[-1] + margin, 201, retstep=True)
    below = np.r_[levels[0], np.interp(edges[1:], curve, levels)]
    blur = np.clip(1.5 * len(edges) / len(levels), 3, 20)  # bins; a coarse grid knows no more
    return edges[1:] - width / 2, gaussian_filter1d(np.diff(below) / width, blur)
