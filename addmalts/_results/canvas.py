"""What the plots share: new Axes of a fitting size, labels and legends."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

ARM_COLOURS = ("#0072B2", "#D55E00")  # control, treated; distinct to colour-blind readers
_LINE, _LETTER = 0.2, 0.085  # inches, of a row's label
_WRAP = 50  # letters


def axes(ax: Axes | None, rows: Sequence[Any] = (), margin: float = 0) -> Axes:
    """New ones have room for a label on each row, and `margin` inches more in width."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    lines = [_wrapped(row).splitlines() or [""] for row in rows] or [[""]]
    width = 5.0 + margin + _LETTER * max(len(line) for label in lines for line in label)
    height = 1.3 + _LINE * len(lines) * max(map(len, lines))
    return pyplot.subplots(figsize=(max(6.4, width), max(4.2, height)), layout="constrained")[1]


def _wrapped(label: Any) -> str:
    return textwrap.fill(str(label), _WRAP)


def plain_text(value: Any) -> str:
    """Users' text, safe from mathtext and from the legend's rule about leading underscores."""
    text = str(value).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def finish(ax: Axes, x: Any, y: Any, title: Any, legend: bool = True) -> Axes:
    ax.set(xlabel=plain_text(x), ylabel=plain_text(y), title=plain_text(title))
    if legend:
        ax.legend(frameon=False)
    return ax


def legend_above(ax: Axes) -> None:
    """Boxed and outside the Axes, where its markers cannot be taken for data."""
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize="small", fancybox=False
    )
    ax.set_title(ax.get_title(), pad=28)


def name_rows(ax: Axes, names: Sequence[Any]) -> None:
    """Label every row, in smaller type where the Axes are too short for the usual one."""
    labels = [plain_text(_wrapped(name)) for name in names]
    ax.set_yticks(range(len(names)), labels)
    ax.set_ylim(len(names) - 0.4, -0.6)
    lines = len(labels) * max(label.count("\n") + 1 for label in labels)
    room = 0.8 * 72 * ax.bbox.height / ax.figure.dpi / lines  # points
    usual = FontProperties(size=rcParams["ytick.labelsize"]).get_size_in_points()
    ax.tick_params(axis="y", labelsize=min(usual, room))
    figure = ax.figure.figure
    if figure.get_layout_engine() is None and figure.axes == [ax]:
        figure.set_layout_engine("tight")  # a lone plot's default margin would cut long labels
