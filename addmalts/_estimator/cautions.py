"""When an effect should not be taken at its word."""

import numpy as np
from scipy.special import bdtrc

from .._base.arrays import Bools, Floats
from .._base.messages import counted, show, some
from .._design.design import Design, Outcome
from .._design.subsets import Subgroup
from ..inference import Estimate
from .analysis import Analysis
from .support import arms_pvalue

_FEW_UNITS = 20
_FEW_DEGREES = 8
_FROM_OUTSIDE = 0.2  # of an arm's weight in a subgroup's estimate
_HEAVY = 0.1  # one unit's share of the sample weight
_SKEWED = 0.3  # of the estimate; it would cost a plain t interval about two points of coverage
# Shares of the target. Randomisation all but never leaves a neighbourhood one-sided, whereas the
# other flags mark a few percent of a trial, and more of a small one.
_ONE_SIDED, _POOR_OVERLAP, _FLAGGED_BY_CHANCE = 0.03, 0.05, 0.03
_SEVERAL_NEIGHBOURHOODS = 100  # units; mild confounding leaves one or two one-sided by chance
_CHANCE = 0.01


def size_note(estimate: Estimate, design: Design, members: Bools) -> str | None:
    units, sampling = int(members.sum()), design.sampling
    skewed = estimate.skewness >= _SKEWED and sampling.clusters is None  # which has its own note
    if units >= _FEW_UNITS and (estimate.df >= _FEW_DEGREES or skewed):
        return None
    where = ""
    remedy = "Use a larger group, or check overlap() if a few units serve as matches for many."
    if sampling.clusters is not None:
        clusters = len(np.unique(sampling.clusters[members]))
        where = f" in {counted(clusters, 'cluster')}"
        remedy = "Few or very unequal clusters are the usual cause, and only more of them help."
        if clusters == 1:
            return (
                f"The effect averages over {units:,} units{where}, so its interval cannot allow "
                "for how clusters differ. Use a group that spans several."
            )
    if sampling.weights is not None:
        share = sampling.weights[members].max() / sampling.weights[members].sum()
        remedy += f" One unit has {share:.0%} of the sample weight." if share > _HEAVY else ""
    degrees = counted(round(estimate.df), "degree")
    return (
        f"The effect averages over {units:,} units{where} and has {degrees} of freedom, so its "
        f"intervals lean on normality and may not cover. {remedy}"
    )


def outsiders_note(design: Design, group: Subgroup, weights: Floats) -> str | None:
    """`weights` are those of the subgroup's estimate. The models know only the covariates."""
    if group.adjusted_for:
        return None
    arms = ~design.treated, design.treated
    shares = [weights @ (arm & ~group.members) / (weights @ arm) for arm in arms]
    if max(shares) < _FROM_OUTSIDE:
        return None
    return (
        f"The subgroup's outcome under {show(design.labels[int(np.argmax(shares))])} comes "
        f"{min(max(shares), 1):.0%} from units outside it. If it differs from them in more than "
        "the covariates, its effect is biased, in either direction. Fit again with what defines it "
        "among the covariates, or in exact=."
    )


def skew_note(curve: Estimate, mean: Estimate) -> str | None:
    skewness = max(curve.skewness, mean.skewness)
    if skewness < _SKEWED:
        return None
    return (
        "The outcome is skewed or rare, and a few units of one arm carry much of the weight, so "
        f"the estimate is itself skewed ({skewness:.2f}). Its intervals are widened for that but "
        "may still not cover, least of all if that arm has few events or large values. Consider "
        "a transformed outcome, such as its logarithm, or a larger group."
    )


def readings_note(estimate: Estimate, bias: Floats, outcome: Outcome, t: Bools) -> str | None:
    """`bias` is what short samples of readings add to the effect at each level."""
    biased = np.abs(bias) > np.maximum(estimate.se, estimate.resolution)
    if outcome.counts is None or not biased.any():
        return None
    worst, sizes = np.abs(bias).argmax(), [np.median(outcome.counts[a]) for a in (t, ~t)]
    where = f" at {biased.sum()} of {len(bias)} levels, most at {outcome.levels[worst]:.3g}"
    return (
        f"With a median of {sizes[0]:,.0f} readings per treated unit and {sizes[1]:,.0f} per "
        "control, sample quantiles bias the effect by more than its standard error"
        f"{'' if outcome.scalar else where} (by about {bias[worst]:.3g}). Intervals are "
        "widened for this but are approximate. Means and shares of readings have no such bias."
    )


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


def _beyond_chance(analysis: Analysis, target: Bools) -> bool:
    flags, size = analysis.flags("support"), int(target.sum())
    least = _ONE_SIDED if flags.one_sided.sum() >= _SEVERAL_NEIGHBOURHOODS else _POOR_OVERLAP
    if (flags.one_sided & target).sum() >= least * size:
        return True
    flagged = int((flags.lopsided & target).sum())
    if flagged < _POOR_OVERLAP * size or bdtrc(flagged - 1, size, _FLAGGED_BY_CHANCE) > _CHANCE:
        return False
    return arms_pvalue(analysis.design) < _CHANCE


def overlap_note(analysis: Analysis, target: Bools) -> str | None:
    design, flagged = analysis.design, analysis.flags("support").flagged & target
    if not _beyond_chance(analysis, target):
        return None
    worst = analysis.flags("support").lopsided & target
    shift = design.shifts(worst, target) / np.maximum(design.spreads(target), 1e-9)
    j = int(shift.argmax())
    covariate, where = design.covariates[j], ""
    if covariate.kind == "scalar":
        values = design.numbers_of(j)[worst]
        low, high = np.quantile(values, [0.1, 0.9])
        where = f" (mostly {low:.3g}{f' to {high:.3g}' if high > low else ''})"
    unusual = f" They stand out in {show(covariate.name)}{where}." if shift.max() > 1e-3 else ""
    if worst.sum() > target.sum() / 2:  # most units cannot stand out
        by_arm = design.shifts(design.treated, ~design.treated)
        unusual = f" The arms differ most in {show(design.names[by_arm.argmax()])}."
    return (
        f"Poor overlap: {flagged.sum() / target.sum():.0%} of the units that the effect averages "
        f"over lack comparable units in the other arm.{unusual} See overlap(), and compare prune()."
    )
