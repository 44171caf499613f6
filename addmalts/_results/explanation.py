"""Why one unit has its estimate."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._base.axis import MEAN
from .._base.messages import counted
from . import matched, numbers, unit_figures, unit_intervals
from .drawing import draw
from .fitted import Fitted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED = 3  # matches in the text
_MODIFIER = 0.1  # the least weight at which a covariate is named as one


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """One unit's estimate, taken apart. Immutable; made by `Results.explain`. Print it for words.

    Examples
    --------
    >>> import addmalts as am
    >>> print(am.simulate.study("hetero", n=300).fit().explain(7))
    Unit 7 ...
    """

    _id: Hashable
    _outcome: str
    _parts: pd.DataFrame
    _matches: pd.DataFrame
    _paragraphs: tuple[str, ...]
    _alpha: float

    @property
    def parts(self) -> pd.DataFrame:
        """Shape (L + 1, 6): a row for each level, and the row ``"mean"`` for their average.

        ``matches`` is the unit's outcome against its matches', as treated minus control.
        ``correction`` allows for how their covariates differ, and ``smoothing`` replaces the noise
        of so few outcomes by what similar units show. They add up to ``estimate``, which is that of
        `Results.cate`, and has the interval ``conf_low`` to ``conf_high``.
        """
        return self._parts.copy()

    @property
    def matches(self) -> pd.DataFrame:
        """The unit and its matches, as in `Results.matched_group`."""
        return self._matches.copy()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw what the matches say, the same after the correction, and the estimate.

        Parameters
        ----------
        ax : Axes, optional

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("hetero", n=300).fit().explain(7).plot().get_title()
        'Unit 7'
        """
        return draw(unit_figures.parts(self._id, self._outcome, self._parts, self._alpha), ax)

    def __repr__(self) -> str:
        wrapped = (textwrap.fill(text, 78, break_on_hyphens=False) for text in self._paragraphs)
        return "\n\n".join(wrapped)


def explanation_of(fitted: Fitted, unit: int, alpha: float) -> Explanation:
    analysis, y = fitted.analysis, fitted.analysis.completed
    rows, _, weights = matched.group_of(analysis, unit)
    sign, model = 1 if analysis.design.treated[unit] else -1, analysis.models[y.main.name]
    only = np.arange(len(fitted.kept)) == unit
    by_level, of_mean = (unit_intervals.of_fitted(fitted, only, by, alpha) for by in (True, False))
    alone = sign * (y.curves[unit] - weights @ y.curves[rows])
    predicted = weights @ (y.curves[rows] - model.residuals[rows])
    correction = sign * (predicted - model.counterfactual[unit])
    steps = np.column_stack(
        [alone, correction, by_level["estimate"].to_numpy() - alone - correction]
    )
    labels = pd.Index([*y.main.levels.tolist(), MEAN], dtype=object, name="level")
    parts = pd.DataFrame(
        [*steps, y.main.weights @ steps], labels, ["matches", "correction", "smoothing"]
    )
    for name in ("estimate", "conf_low", "conf_high"):
        parts[name] = np.r_[by_level[name], of_mean[name]]
    style = "," + numbers.style_for(of_mean["se"].item(), fitted.main.mean.resolution, 2)
    words = (
        _who(fitted, unit),
        _steps(fitted, unit, parts.loc[MEAN], style),
        _verdict(fitted, unit, parts.loc[MEAN], style, alpha),
    )
    table = matched.matched_group(analysis, unit)
    return Explanation(analysis.design.ids[unit], fitted.main.outcome, parts, table, words, alpha)


def _who(fitted: Fitted, unit: int) -> str:
    analysis, design = fitted.analysis, fitted.analysis.design
    rows, distances, weights = matched.group_of(analysis, unit)
    order = np.argsort(-analysis.metric, kind="stable")[:_NAMED]
    arms, own = fitted.main.arms, int(design.treated[unit])
    nearest = ", ".join(str(id) for id in design.ids[rows[1 : 1 + _NAMED]])
    words = (
        f"Unit {design.ids[unit]} is in arm {arms[own]}. It is matched to "
        f"{counted(len(rows) - 1, 'unit')} in arm {arms[1 - own]}, nearest to {nearest}."
    )
    if not design.covariates:
        return words
    likeness = "; ".join(_compared(fitted, j, rows, weights) for j in order)
    return (
        f"{words} Their mean distance is {weights @ distances:.2f}, where two random units lie "
        f"about 1.4 apart. In the covariates of most weight, {likeness}."
    )


def _compared(fitted: Fitted, covariate: int, rows: np.ndarray, weights: np.ndarray) -> str:
    """The unit's value beside those of its matches."""
    design = fitted.analysis.design
    c, known = design.covariates[covariate], design.known(covariate)[rows]
    if not known[0]:
        return f"{c.name} is missing, as for {weights @ ~known:.0%} of the matches"
    if c.kind == "distribution" or (c.kind == "scalar" and design.table[c.name].nunique() > 2):
        values, name = (
            design.numbers_of(covariate)[rows],
            f"{'mean ' * (c.levels is not None)}{c.name}",
        )
        return f"{name} is {values[0]:.4g} against the matches' {weights @ values:.4g}"
    labels = design.table[c.name].iloc[rows]
    if c.kind == "time":
        return f"{c.name} is {labels.iloc[0]} against {labels.iloc[1]} for the nearest"
    same = (labels == labels.iloc[0]).fillna(False).to_numpy(dtype=bool)
    return f"{c.name} is {labels.iloc[0]}, as for {weights @ same:.0%} of the matches"


def _steps(fitted: Fitted, unit: int, parts: pd.Series, style: str) -> str:
    y, modifiers = fitted.response.outcome, fitted.modifiers.sort_values(ascending=False)
    levels = y.main.levels
    what = (
        y.name
        if y.main.scalar
        else f"the mean of {y.name} over levels {levels[0]:g} to {levels[-1]:g}"
    )
    named = [str(name) for name in modifiers.index[modifiers >= min(_MODIFIER, modifiers.max())]]
    whom = "the other units, whose effects do not clearly vary,"
    if modifiers.any():
        whom = f"units that are like it, mainly in {' and '.join(named)},"
    lacks = (
        ""
        if y.seen_among(len(fitted.kept))[unit]
        else " Its own outcome is missing, so its prediction stands in."
    )
    return (
        f"Compared with its matches alone, the effect on {what} is {parts.matches:{style}}.{lacks} "
        f"Correcting for how they differ from it adds {parts.correction:{style}}. So few outcomes "
        f"are mostly noise, and drawing instead on {whom} adds {parts.smoothing:{style}}."
    )


def _verdict(fitted: Fitted, unit: int, parts: pd.Series, style: str, alpha: float) -> str:
    reason = matched.overlap(fitted.analysis, np.arange(len(fitted.kept)) == unit, "support").iloc[
        0
    ]
    doubt = f" It is flagged for overlap ({reason.reason}), so rely on this less." * bool(
        reason.flagged
    )
    return (
        f"The estimate is {parts.estimate:{style}}, with a {numbers.confidence(alpha)} interval of "
        f"{parts.conf_low:{style}} to {parts.conf_high:{style}}. That is the average effect in "
        f"units with these covariates; this unit's own may differ by more.{doubt}"
    )
