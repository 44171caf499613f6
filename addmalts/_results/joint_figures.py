"""The figures of a joint outcome."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.messages import check_choice, show
from .._design.subsets import Subset
from .._estimator import copula
from .._readings.dependence import TERMS
from . import numbers
from .figure import BLUE, GREY, RED, Figure, Layer
from .fits import Fits

_HELD = np.array([0.95, 0.8, 0.5])  # the shares of the readings within the contours
_OF_LARGEST = np.array([0.25, 0.5, 0.75])  # the contours of a difference


def contours(
    fits: Fits, a: Hashable, b: Hashable, outcome: Hashable, kind: str, subset: Subset
) -> Figure:
    """Each arm's adjusted distribution of channel a, on x, and channel b; or their difference."""
    check_choice("kind", kind, ("arms", "difference"))
    found = _densities(fits, a, b, outcome, subset)
    (control, treated), arms = found.shares, fits.last.main.arms
    if kind == "arms":
        drawn = [(control, _enclosing(control), arms[0]), (treated, _enclosing(treated), arms[1])]
        title = "A typical unit's readings in each arm\nContours hold 50%, 80% and 95%"
    else:
        excess = treated - control
        breaks = _OF_LARGEST * max(np.abs(excess).max(), np.finfo(float).tiny)
        drawn = [(-excess, breaks, f"More in {arms[0]}"), (excess, breaks, f"More in {arms[1]}")]
        title = f"The arms differ in {np.abs(excess).sum() / 2:.0%} of a typical unit's readings"
    layers = [
        Layer("contours", found.x, found.y, colour=colour, label=label, heights=z, breaks=breaks)
        for (z, breaks, label), colour in zip(drawn, (BLUE, RED), strict=True)
    ]
    x, y = (grid.ravel() for grid in np.meshgrid(found.x, found.y))
    table = pd.DataFrame({"x": x, "y": y, "treated": treated.ravel(), "control": control.ravel()})
    names = (fits.key_of((channel,), None, outcome) for channel in (a, b))
    x_label, y_label = map(fits.caption, names)
    return Figure(title, x_label, y_label, layers, table)


def _densities(
    fits: Fits, a: Hashable, b: Hashable, outcome: Hashable, subset: Subset
) -> copula.Densities:
    """Of the control arm, and then of the treated."""
    terms = [fits.key_of((a, b), term, outcome) for term in range(len(TERMS))]
    margins = [fits.key_of((channel,), None, outcome) for channel in (a, b)]
    first = fits.each[margins[0]].response.outcome
    if first.parts:
        raise ValueError("A change is no distribution. Fit without change_from to draw contours.")
    if len(first.main) < 3:
        raise ValueError(f"Contours need at least three levels, and {show(a)} has fewer.")
    findings = fits.within(subset, [*margins, *terms])
    arms = {key: (f.estimate.control, f.estimate.treated) for key, f in findings.items()}
    x, y = ([copula.cell_values(q, first.main.levels) for q in arms[key]] for key in margins)
    return copula.densities(x, y, list(np.hstack([arms[key] for key in terms])))


def _enclosing(shares: Floats) -> Floats:
    """The heights above which the `_HELD` shares lie."""
    falling = np.sort(shares, axis=None)[::-1]
    return np.unique(falling[np.searchsorted(np.cumsum(falling), _HELD)])


def tests(table: pd.DataFrame, contrast: str, alpha: float) -> Figure:
    """A bar for each row of `test_each`."""
    rows, found = np.arange(len(table)), (table.p_adjusted < alpha).to_numpy()
    layers = [
        Layer("bars", table.statistic.to_numpy()[own], rows[own], colour=colour)
        for own, colour in ((found, RED), (~found, GREY))
        if own.any()
    ]
    names, beside = list(map(str, table.index)), [numbers.p_phrase(p) for p in table.p_adjusted]
    drawn = table.assign(outcome=names)[["statistic", "outcome", "pvalue", "p_adjusted"]]
    x_label, drawn = (
        f"Largest |t|; orange has an adjusted p < {alpha:g}",
        drawn.reset_index(drop=True),
    )
    return Figure(contrast, x_label, "", layers, drawn, rows=names, beside=beside, x_from_zero=True)
