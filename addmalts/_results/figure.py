"""A plot as data. matplotlib, base R and ggplot2 each draw any such figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

BLUE, RED = "#0072B2", "#D55E00"  # control and treated; distinct to colour-blind readers
GREY, DARK = "#666666", "#333333"
SERIES = DARK, "#009E73", "#CC79A7", "#E69F00", "#56B4E9"  # for lines that are no arms
LEVEL = "Quantile level"

Kind = Literal[
    "line",  # through x and y. Each column of a matrix y is a line; one level gives a point
    "points",  # at x and y
    "band",  # from low to high, along x
    "interval",  # a point at y with a bar from low to high, placed beside earlier ones
    "ranges",  # from low to high, in the rows y
    "bars",  # from 0 to x, in the rows y
    "columns",  # from low to high, centred on x and `width` wide
    "area",  # the polygon through x and y
    "across",  # a rule at the height y
    "upright",  # a rule at x
    "strip",  # from low to high on the x axis, at every height
    "contours",  # of `heights`, (y, x), at the values `breaks`
]


@dataclass(frozen=True, eq=False)
class Layer:
    """Without a colour, a line or an interval takes the next one, and a band that line's."""

    kind: Kind
    x: Any = None
    y: Any = None
    low: Any = None
    high: Any = None
    colour: str | None = None
    label: str | None = None  # in the legend
    opacity: float = 1.0
    width: float = 1.5
    dotted: bool = False
    marker: str = "circle"  # or "ring", "dot", "square" or "triangle"
    sizes: Any = None  # of points, from 0 to 1
    heights: Any = None
    breaks: Any = None


@dataclass(frozen=True, eq=False)
class Figure:
    """`table` holds the numbers that are drawn, with those on x and y in its first two columns."""

    title: str
    x_label: str
    y_label: str
    layers: Sequence[Layer]
    table: pd.DataFrame
    rows: Sequence[str] = ()  # the names of y = 0, 1, ..., from the top
    beside: Sequence[str] = ()  # a text on the right of each row
    legend: Literal["inside", "above", "below"] = "inside"
    legend_title: str | None = None
    x_from_zero: bool = False
    y_from_zero: bool = False
    x_ticks: bool = True
    x_names: Sequence[str] = ()  # the names of x = 0, 1, ...
    percent: bool = False  # whether both axes hold shares
