"""When an effect should not be taken at its word."""

import numpy as np

from .._base.arrays import Bools, Floats
from .._base.messages import counted, show, some
from .._design.design import Outcome
from ..inference import Estimate
from .analysis import Analysis

_FEW_UNITS = 20
_FEW_DEGREES = 8
_POOR_OVERLAP = 0.05


def interval_notes(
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
    biased = np.abs(bias) > np.maximum(estimate.se, estimate.resolution)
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


def unmatched_note(analysis: Analysis) -> str | None:
    """Who the fitted estimand loses to exact and caliper, and how the rest differ."""
    design, estimand = analysis.design, analysis.options.estimand
    wanted = analysis.population(estimand)
    lost = wanted & ~analysis.found.matches.matched
    if not lost.any():
        return None
    treated, kept = int((lost & design.treated).sum()), wanted & ~lost
    shifts = design.shifts(kept, wanted)
    return (
        f"{counted(int(lost.sum()), 'unit')} of {wanted.sum():,} stayed unmatched under exact or "
        f"caliper ({treated:,} treated, {lost.sum() - treated:,} control; ids "
        f"{some(design.ids[lost])}; see .unmatched). The estimand is therefore the "
        f"{estimand.upper()} among the {kept.sum():,} matched units, who differ from the whole "
        f"most in {show(design.names[shifts.argmax()])}, by {shifts.max():.2f} SD."
    )


def overlap_note(analysis: Analysis, target: Bools) -> str | None:
    design, flagged = analysis.design, analysis.flags("support").flagged & target
    if flagged.sum() < _POOR_OVERLAP * target.sum():
        return None
    shift = design.shifts(flagged, target)
    j = int(shift.argmax())
    covariate, where = design.covariates[j], ""
    if covariate.kind == "scalar":
        values = design.points[flagged, design.blocks == j] * covariate.scale + covariate.centre
        low, high = np.quantile(values, [0.1, 0.9])
        where = f" (mostly {low:.3g} to {high:.3g})"
    unusual = f" They stand out in {show(covariate.name)}{where}." if shift.any() else ""
    return (
        f"Poor overlap: {flagged.sum() / target.sum():.0%} of the units that the effect averages "
        f"over lack comparable units in the other arm.{unusual} See overlap(), and compare prune()."
    )
