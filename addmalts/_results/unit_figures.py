"""The figures of single units' effects, and that of a rule."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._base.axis import MEAN
from . import numbers
from .figure import BLUE, DARK, GREY, LEVEL, RED, Figure, Layer
from .figures import ZERO
from .finding import Finding

_MOST_DRAWN = 400  # units, at equal steps of their rank
_STAGES = "Its matches alone", "After the correction", "The estimate"
_UPRIGHT = Layer("upright", 0.0, colour=GREY, width=0.8)


def sorted_effects(finding: Finding, effects: pd.DataFrame, alpha: float) -> Figure:
    """A bar for each unit's interval."""
    ordered = effects.sort_values("estimate", kind="stable")
    ordered.insert(0, "percentile", 100 * (np.arange(len(ordered)) + 0.5) / len(ordered))
    places = np.linspace(0, len(ordered) - 1, min(len(ordered), _MOST_DRAWN)).round().astype(int)
    table = ordered.iloc[places].reset_index(drop=True)
    x, percent, width = table.percentile, numbers.confidence(alpha), 100 / len(table)
    kinds = (~table.flagged, BLUE, f"{percent} intervals"), (table.flagged, RED, "Poor overlap")
    bars = [
        Layer(
            "columns",
            x[own],
            None,
            table.conf_low[own],
            table.conf_high[own],
            colour,
            label,
            0.35,
            width,
        )
        for own, colour, label in kinds
        if own.any()
    ]
    line = Layer("line", x, table.estimate, colour=DARK)
    what = finding.outcome if finding.block.scalar else f"{finding.outcome}, over the levels"
    x_label = "Units in order of their effect (percentile)"
    return Figure(finding.contrast, x_label, f"Effect on {what}", [ZERO, *bars, line], table)


def parts(id: Hashable, outcome: str, table: pd.DataFrame, alpha: float) -> Figure:
    """The running sum of the parts: as curves, or for a number as rows."""
    levels, title, percent = table.drop(MEAN), f"Unit {id}", numbers.confidence(alpha)
    sums = levels[["matches", "correction", "smoothing"]].cumsum(axis=1).to_numpy()
    low, high, x = levels.conf_low, levels.conf_high, levels.index.to_numpy(dtype=float)
    if len(levels) == 1:
        layers = [
            _UPRIGHT,
            Layer("ranges", None, np.array([2]), low, high, DARK),
            Layer("points", sums[0], np.arange(3), colour=DARK),
        ]
        drawn = pd.DataFrame({"estimate": sums[0], "stage": _STAGES})
        return Figure(title, f"Effect on {outcome} ({percent} CI)", "", layers, drawn, rows=_STAGES)
    lines = [
        Layer("line", x, y, colour=colour, label=label, dotted=colour == GREY)
        for y, colour, label in zip(sums.T, (GREY, RED, BLUE), _STAGES, strict=True)
    ]
    band = Layer("band", x, None, low, high, BLUE, f"{percent} intervals", 0.25)
    drawn = pd.DataFrame(
        {"level": x, "estimate": sums[:, 2], "alone": sums[:, 0], "corrected": sums[:, 1]}
    )
    return Figure(title, LEVEL, f"Effect on {outcome}", [ZERO, *lines, band], drawn)


def leaves(finding: Finding, table: pd.DataFrame) -> Figure:
    rows, effects, treat = np.arange(len(table)), table.effect.to_numpy(), table.treat.to_numpy()
    bars = [
        Layer("bars", effects[own], rows[own], colour=colour)
        for own, colour in ((treat, RED), (~treat, BLUE))
        if own.any()
    ]
    names = [condition.replace(" and ", "\nand ") for condition in table.condition]
    beside = [
        f"{'Treat' if t else 'Do not treat'} ({s:.0%})"
        for t, s in zip(treat, table.share, strict=True)
    ]
    x_label = f"Effect on {numbers.mean_words(finding)}"
    drawn = table[["effect", "condition", "treat", "share"]]
    return Figure("Whom to treat", x_label, "", [_UPRIGHT, *bars], drawn, rows=names, beside=beside)
