"""The named summaries of a distribution, for a table of units and for an effect alike."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.axis import MEAN, Block
from .._base.messages import show, some
from .._base.notes import Note, warn
from . import consensus
from .curves import Curves
from .steps import mean_of_lesser
from .variable import Variable, grid_sds, of_curves

COUNT = "count"
# These depend on the whole distribution, so they come from the readings where those were given.
OF_READINGS = (MEAN, "sd", "cv", "gini")
_PERCENTILES = re.compile(r"p(\d+(?:\.\d+)?)(?:/p(\d+(?:\.\d+)?))?")


def _quantile(y: Floats, block: Block, level: float) -> Floats:
    levels = block.levels
    if not levels[0] - 1e-12 <= level <= levels[-1] + 1e-12:
        raise ValueError(f"The distributions' levels do not reach {level:g}. Use a wider grid.")
    place = np.interp(level, levels, np.arange(len(levels)))
    return y @ np.maximum(1 - np.abs(np.arange(len(levels)) - place), 0)


def _over_positive(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.full(len(above), np.nan), where=below > 0)


def _ratio(y: Floats, block: Block, above: float, below: float) -> Floats:
    return _over_positive(_quantile(y, block, above), _quantile(y, block, below))


def _grid_gini(y: Floats, block: Block) -> Floats:
    """Of the distribution that gives each column the weight that it has in the grid's mean."""
    weights = block.weights
    return _over_positive(y @ (weights * (2 * np.cumsum(weights) - weights - 1)), y @ weights)


_OF_GRID: dict[str, Callable[[Floats, Block], Floats]] = {
    MEAN: lambda y, q: y @ q.weights,
    "sd": grid_sds,
    "cv": lambda y, q: grid_sds(y, q) / (y @ q.weights),
    "gini": _grid_gini,
    "median": lambda y, q: _quantile(y, q, 0.5),
    "iqr": lambda y, q: _quantile(y, q, 0.75) - _quantile(y, q, 0.25),
}
_NAMES = (*_OF_GRID, *consensus.NAMES)


def is_known(name: Any) -> bool:
    return isinstance(name, str) and (name in _NAMES or bool(_PERCENTILES.fullmatch(name)))


def needs_positive(name: str) -> bool:
    """Whether it is undefined where the mean or the quantile that it divides by is not positive."""
    return name == "gini" or "/" in name


def check_name(what: str, name: Any) -> None:
    if not is_known(name):
        raise ValueError(
            f"{what} must be one of {some(_NAMES, len(_NAMES))}, a percentile such as 'p90', or a "
            f"ratio such as 'p90/p10', not {show(name)}."
        )


def from_grid(name: str, quantiles: Floats, block: Block) -> Floats:
    """Shape (rows,), from quantile functions alone. The CGM metrics have no such form."""
    if percentiles := _PERCENTILES.fullmatch(name):
        levels = [float(number) / 100 for number in percentiles.groups() if number]
        if len(levels) == 1:
            return _quantile(quantiles, block, levels[0])
        return _ratio(quantiles, block, *levels)
    return _OF_GRID[name](quantiles, block)


def from_variable(name: str, y: Variable) -> Floats:
    """Shape (n,), from the best that is known of each unit. It is not finite where undefined."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if y.exact is None or name not in OF_READINGS:
            return from_grid(name, y.curves, y.main)
        means, sds = y.exact.means, y.exact.sds
        if name == "gini":  # E|X - X'| / (2 E X), where |X - X'| = X + X' - 2 min(X, X')
            return np.maximum(1 - _over_positive(mean_of_lesser(y.exact), means), 0)
        return {MEAN: means, "sd": sds, "cv": sds / means}[name]


def summary_table(curves: Curves, names: str | Sequence[str] | None) -> pd.DataFrame:
    """A column for each name, by id."""
    wanted = _wanted(names)
    y = of_curves(None, curves)
    unknown = pd.array([pd.NA] * len(curves.ids), "Int64")
    columns: dict[str, Any] = {COUNT: unknown if curves.counts is None else curves.counts}
    if set(wanted) & set(consensus.NAMES):
        metrics, doubts = consensus.metrics_of(y, consensus.unit_of("The readings", y))
        columns |= metrics
        if uncounted := [
            name for name in wanted if name in consensus.EPISODES and name not in metrics
        ]:
            raise ValueError(consensus.why_uncounted("The distributions have", uncounted[0]))
        warn(*doubts)
    for name in (name for name in wanted if name not in columns):
        values = from_variable(name, y)
        if (undefined := ~np.isfinite(values)).any() and name not in (MEAN, "sd"):
            warn(Note.of("undefined_summary", name=name, ids=curves.ids[undefined]))
            values = np.where(undefined, np.nan, values)
        columns[name] = values
    table = pd.DataFrame({name: columns[name] for name in wanted}, curves.ids.copy(), copy=True)
    if not curves.exact:
        table.attrs["levels"] = tuple(curves.levels[[0, -1]].tolist())
    return table


def _wanted(names: str | Sequence[str] | None) -> list[str]:
    if names is None:
        return [COUNT, MEAN, "sd"]
    wanted = list(names) if np.iterable(names) and not isinstance(names, str) else [names]
    if not wanted:
        raise ValueError("names is empty. Name a summary, such as 'gini', or leave names out.")
    for name in wanted:
        if name != COUNT:
            check_name("A summary (if not 'count')", name)
    return list(dict.fromkeys(map(str, wanted)))
