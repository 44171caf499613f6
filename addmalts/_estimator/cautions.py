"""When an interval should not be taken at its word."""

import numpy as np

from .._base.arrays import Bools, Floats
from .._design.design import Outcome
from ..inference import Estimate

_FEW_UNITS = 20
_FEW_DEGREES = 8


def cautions(
    estimate: Estimate, bias: Floats, outcome: Outcome, t: Bools, units: int
) -> tuple[str, ...]:
    """`bias` is what short samples of readings add to the effect at each level."""
    notes = []
    if units < _FEW_UNITS or estimate.df < _FEW_DEGREES:
        notes.append(
            f"The effect averages over {units:,} units and has {estimate.df:.0f} degrees of "
            "freedom, so its intervals lean on normality and may not cover. Use a larger group, "
            "or check overlap() if a few units serve as matches for many."
        )
    biased = np.abs(bias) > np.maximum(estimate.se, estimate._resolution)
    if biased.any() and outcome.counts is not None:
        worst, sizes = np.abs(bias).argmax(), [np.median(outcome.counts[a]) for a in (t, ~t)]
        where = f" at {biased.sum()} of {len(bias)} levels, most at {outcome.levels[worst]:.3g}"
        notes.append(
            f"With a median of {sizes[0]:,.0f} readings per treated unit and {sizes[1]:,.0f} per "
            "control, sample quantiles bias the effect by more than its standard error"
            f"{'' if outcome.scalar else where} (by about {bias[worst]:.3g}). Intervals are "
            "widened for this but are approximate; the effect on the mean suffers least."
        )
    return tuple(notes)
