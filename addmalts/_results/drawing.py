"""Drawing a figure with matplotlib, which is slow to load and so is imported on first use."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .figure import Figure, Layer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

AS_DATA: Any = object()  # passed for the Axes, it makes a plot return its figure; R draws that

_LINE, _LETTER = 0.2, 0.085  # inches, of a row's label
_UNDER_AXIS = 0.45  # inches, which its ticks and its label take
_HEADROOM = 0.1  # of the range, for each line of a legend
_WRAP = 50  # letters
_NARROW = 3.2  # inches of Axes, as in a journal's column, where titles and legends are smaller
_MARKERS = {"circle": "o", "ring": "o", "dot": ".", "square": "s", "triangle": "^"}
# Outside the Axes a legend is boxed, so that its markers cannot be taken for data.
_BOXED = {"fontsize": "small", "fancybox": False}
_LEGENDS: dict[str, dict[str, Any]] = {
    "inside": {"frameon": False},
    "above": {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 3, **_BOXED},
    "below": {"loc": "upper center", "bbox_to_anchor": (0.5, -0.15), "ncols": 2, **_BOXED},
}


def draw(figure: Figure, ax: Axes | None) -> Any:
    """On Axes that already hold an effect, another gets its own colour and place."""
    from matplotlib.ticker import PercentFormatter

    if ax is AS_DATA:
        return figure
    ax = _new_axes(figure) if ax is None else ax
    colour: Any = None
    explained = bool(ax.collections)  # what the bands mean
    for layer in figure.layers:
        if layer.kind == "band" and layer.colour is None:
            layer = replace(layer, colour=colour, label=None if explained else layer.label)
        _draw_layer(layer, ax)
        colour = ax.lines[-1].get_color() if layer.kind == "line" else colour

    title, y_label = _plain(figure.title), _plain(figure.y_label)
    if explained:  # what is said of one effect would be untrue of the other
        title = title if ax.get_title() in ("", title) else "Treated minus control"
        y_label = y_label if ax.get_ylabel() in ("", y_label) else "Effect"
    narrow = _width(ax) < _NARROW
    small: dict[str, Any] = {"fontsize": "small"} if narrow else {}
    ax.set_xlabel(_plain(figure.x_label), wrap=True, **small)
    ax.set_ylabel(y_label, wrap=True, **small)
    ax.set_title(title, pad=28 if figure.legend == "above" else None, wrap=True, **small)
    if not figure.x_ticks:
        ax.set(xticks=[], xlim=(-1, len(ax.containers)) if ax.containers else (0, 1))
    if figure.x_names:
        ax.set_xticks(np.arange(len(figure.x_names)), [_plain(name) for name in figure.x_names])
        if _LETTER * max(map(len, figure.x_names)) * len(figure.x_names) > _width(ax):
            ax.tick_params(axis="x", labelrotation=90, labelsize="small")
    if figure.x_from_zero:
        ax.set_xlim(left=0)
    if figure.y_from_zero:
        ax.set_ylim(0, max(ax.get_ylim()[1], 1.05 * ax.dataLim.ymax))
    if figure.percent:
        ax.set(xlim=(0, figure.table.iloc[:, 0].max()), ylim=(0, figure.table.iloc[:, 1].max()))
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(PercentFormatter(1))
    if ax.get_legend_handles_labels()[0]:
        _add_legend(ax, figure, narrow)
    if figure.rows:
        _name_rows(ax, figure.rows, figure.beside)
    return ax


def _width(ax: Axes) -> float:
    """In inches."""
    return float(ax.bbox.width / ax.figure.dpi)


def _add_legend(ax: Axes, figure: Figure, narrow: bool) -> None:
    """Narrow Axes have no free corner, so room is made above the data."""
    from matplotlib.transforms import ScaledTranslation

    place = dict(_LEGENDS[figure.legend])
    if narrow:
        place |= {"fontsize": "x-small", "title_fontsize": "x-small"}
        if figure.legend == "below":
            lower = ScaledTranslation(0, -_UNDER_AXIS, ax.figure.dpi_scale_trans)
            place |= {"bbox_to_anchor": (0.5, 0), "bbox_transform": ax.transAxes + lower}
        elif figure.legend == "inside" and not figure.rows:
            lines = len(ax.get_legend_handles_labels()[0]) + bool(figure.legend_title)
            low, high = ax.get_ylim()[0], ax.dataLim.ymax
            ax.set_ylim(low, high + _HEADROOM * lines * (high - low) or None, auto=None)
            place["loc"] = "upper left"
    ax.legend(title=figure.legend_title and _plain(figure.legend_title), **place)


def _draw_layer(layer: Layer, ax: Axes) -> None:
    x, y, low, high = layer.x, layer.y, layer.low, layer.high
    label = None if layer.label is None else _plain(layer.label)
    paint: dict[str, Any] = {"color": layer.colour, "alpha": layer.opacity}
    stroke: dict[str, Any] = paint | {
        "linewidth": layer.width,
        "linestyle": ":" if layer.dotted else "-",
    }
    match layer.kind:
        case "line":
            ax.plot(x, y, marker="o" if len(x) == 1 else None, **stroke)[0].set_label(label)
        case "points" if layer.sizes is not None:
            ax.scatter(x, y, 15 + 75 * layer.sizes, marker=_MARKERS[layer.marker], **paint)
        case "points":
            fill = "none" if layer.marker == "ring" else "full"
            ax.plot(
                x, y, _MARKERS[layer.marker], fillstyle=fill, label=label, clip_on=False, **paint
            )
        case "band":
            ax.fill_between(x, low, high, linewidth=0, label=label, **paint)
        case "interval":
            ax.errorbar([len(ax.containers)], y, high - y, fmt="o", capsize=4, label=label)
        case "ranges":
            ax.hlines(y, low, high, **paint)
        case "bars":
            ax.barh(y, x, **paint)
        case "columns":
            for bar in ax.bar(x, high - low, layer.width, low, label=label, **paint):
                bar.sticky_edges.y.clear()  # or the axis would end where the lowest does
        case "area":
            ax.fill(x, y, **paint)
        case "across":
            ax.axhline(y, **stroke)
        case "upright":
            ax.axvline(x, **stroke)
        case "strip":
            ax.axvspan(low, high, **paint)
        case "contours":
            style: dict[str, Any] = {
                "colors": layer.colour,
                "linewidths": layer.width,
                "linestyles": "-",
            }
            lines = ax.contour(x, y, layer.heights, layer.breaks, **style)
            if label is None:
                ax.clabel(lines, fmt="%g", fontsize="small", manual=_on_diagonal(layer) or False)
            else:
                ax.plot([], [], label=label, **stroke)


def _on_diagonal(layer: Layer) -> list[tuple[float, float]]:
    """Where each contour crosses it. Elsewhere its value would often lie on the frame."""
    heights = np.diag(layer.heights)
    crossed = [level for level in layer.breaks if heights.min() < level < heights.max()]
    places = [np.abs(heights - level).argmin() for level in crossed]
    return [(layer.x[place], layer.y[place]) for place in places]


def _new_axes(figure: Figure) -> Axes:
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size_of(figure), layout="constrained")[1]


def size_of(figure: Figure) -> tuple[float, float]:
    """In inches, with room for a label on each row."""
    lines = [textwrap.wrap(row, _WRAP) or [""] for row in figure.rows] or [[""]]
    longest = max(len(line) for label in lines for line in label)
    width = 5.0 + 1.5 * bool(figure.beside) + _LETTER * longest
    height = 1.3 + _LINE * len(lines) * max(map(len, lines))
    return max(6.4, width), max(4.2, height)


def _plain(text: str) -> str:
    """Users' text, safe from mathtext and from the legend's rule about leading underscores."""
    text = text.replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def _name_rows(ax: Axes, names: Sequence[str], beside: Sequence[str]) -> None:
    """Label every row, in smaller type where the Axes are too short for the usual one."""
    from matplotlib import font_manager, rcParams

    narrow = _width(ax) < _NARROW
    labels = [_plain(textwrap.fill(name, _WRAP // 3 if narrow else _WRAP)) for name in names]
    ax.set_yticks(np.arange(len(names)), labels)
    ax.set_ylim(len(names) - 0.4, -0.6)
    lines = len(labels) * max(label.count("\n") + 1 for label in labels)
    room = 0.8 * 72 * ax.bbox.height / ax.figure.dpi / lines  # points
    size = min(
        room, font_manager.FontProperties(size=rcParams["ytick.labelsize"]).get_size_in_points()
    )
    size *= 0.7 if narrow else 1
    ax.tick_params(axis="y", labelsize=size)
    if beside:
        right = ax.secondary_yaxis("right")
        right.set_yticks(np.arange(len(names)), beside)
        right.tick_params(length=0, labelsize=size)
    figure = ax.figure.figure
    if figure.get_layout_engine() is None and figure.axes == [ax]:
        figure.set_layout_engine("tight")  # a lone plot's default margin would cut long labels
