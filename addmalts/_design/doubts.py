"""Ordinary mistakes that show in the values: copies, codes, outliers and mixed units."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.special import gammaln

from .._base.arrays import Bools, Floats, Ints, thin
from .._base.messages import counted, show, some
from .._readings.curves import Curves, Exact, sds_of
from .._readings.scales import mixed_scales_note
from .codes import blank_note, code_note, reading_code_note
from .covariates import Covariate
from .design import Design, Outcome

_SAMPLE = 5000  # units, which settle a correlation of nearly 1
_COPY = 0.999  # a correlation that a baseline of the same measure does not reach
_EXACT_SUM = 1e-4  # of the outcome's variance, which rounding of the parts may leave
_REMOVE = "Remove any covariate that was measured after treatment or computed from the outcome."
_NEAR_COPY = 0.9  # a correlation with the treatment; a normal covariate stays below 0.8
_CLUSTERS_PER_CATEGORY = 4  # then each arm has about two
_FEWEST_UNITS = 20  # below this, chance alone gives perfect ranks and large gaps
# An outlier lies this many times as far from the median as any other unit, and holds this share of
# the variance. A lognormal outcome with sigma = 1 does so in under 1% of studies.
_OUTLIER_RATIO, _OUTLIER_SHARE = 5, 0.2


def doubts_about(design: Design, curves: Mapping[int, Curves]) -> Iterator[str]:
    """For each variable a warning of its likeliest fault, if any, and one of blanks."""
    if note := outcome_note(design.outcome, design):
        yield note
    rows = thin(np.arange(len(design.ids)), _SAMPLE, np.random.default_rng(0))
    outcome = _standardised(_views(design.outcome.means[rows], design.outcome.values[rows]))
    copies = [_copy_note(design, j, rows, outcome) for j in range(len(design.covariates))]
    if not any(copies) and (note := _sum_note(design, rows)):
        yield note
    for j, covariate in enumerate(design.covariates):
        if covariate.constant:
            yield f"Covariate {show(covariate.name)} is constant, so it gets weight zero."
        elif note := (
            _treatment_note(design, j)
            or copies[j]
            or _pairing_note(design, j)
            or _value_note(design, j, curves.get(j))
            or _scale_note(covariate, design.block(j), design.ids)
        ):
            yield note
    labelled = [c.name for c in design.covariates if c.categories]
    for name in dict.fromkeys([*labelled, *design.exact]):
        if note := blank_note(name, design.table[name]):
            yield note


def outcome_note(y: Outcome, design: Design) -> str | None:
    """Of the fitted outcome, or of another on the same units."""
    what, means, ids = f"The outcome {show(y.name)}", y.means, design.ids
    if y.scalar:
        coded, spreads = code_note(what, means, pd.Series(means, ids)), None
    else:
        coded, spreads = _about_readings(what, y.values, y.levels, y.exact, ids)
    mixed = mixed_scales_note(what, means, ids, spreads)
    if mixed and "mmol" not in mixed and separates_by_cut(means, design.treated):
        mixed = None  # a large effect
    return coded or mixed or _outlier_note(what, means, ids)


def _value_note(design: Design, covariate: int, curves: Curves | None) -> str | None:
    c, ids = design.covariates[covariate], design.ids
    what = f"Covariate {show(c.name)}"
    if curves is not None:
        coded, spreads = _about_readings(what, curves.quantiles, curves.levels, curves.exact, ids)
        return coded or mixed_scales_note(what, curves.means, ids, spreads)
    if c.kind == "time":
        return code_note(what, design.numbers_of(covariate), design.table[c.name])
    if c.kind != "scalar":
        return None
    values = design.table[c.name].to_numpy(dtype=float)
    if design.sampling.describes_clusters(values):  # its repeats are no sign of a code
        values, ids = values[design.sampling.first_units], ids[design.sampling.first_units]
    return code_note(what, values, pd.Series(values, ids)) or mixed_scales_note(
        what, values, ids, None
    )


def _about_readings(
    what: str, quantiles: Floats, levels: Floats, exact: Exact | None, ids: pd.Index
) -> tuple[str | None, Floats]:
    """A warning of codes, and each unit's SD."""
    if exact is None:
        lowest, highest = quantiles[:, 0], quantiles[:, -1]
    else:
        steps, values = exact.steps, exact.steps.columns["values"]
        lowest, highest = values[steps.starts], values[steps.starts + steps.sizes - 1]
    return reading_code_note(what, lowest, highest, quantiles, ids), sds_of(
        quantiles, levels, exact
    )


def _outlier_note(what: str, values: Floats, ids: pd.Index) -> str | None:
    distances = np.abs(values - np.median(values))
    if len(values) < _FEWEST_UNITS or distances.max() == 0:
        return None
    distances /= distances.max()
    farthest = np.sort(distances)[::-1][: min(len(values) // _FEWEST_UNITS, 10) + 1]
    breaks = np.flatnonzero((farthest[:-1] > _OUTLIER_RATIO * farthest[1:]) & (farthest[1:] > 0))
    if not len(breaks):
        return None
    odd = distances >= farthest[breaks[-1]]
    share = distances[odd] @ distances[odd] / (distances @ distances)
    if share < _OUTLIER_SHARE:
        return None
    return (
        f"{what} gets {share:.0%} of its variance from {counted(int(odd.sum()), 'unit')} (ids "
        f"{some(ids[odd])}), at up to {values[distances.argmax()]:.6g} where the rest lie from "
        f"{values[~odd].min():.3g} to {values[~odd].max():.3g}. The effect and its interval rest "
        "on that. Correct the value, or report the fit without it too."
    )


def _pairing_note(design: Design, covariate: int) -> str | None:
    c, clusters = design.covariates[covariate], design.assigned_clusters
    if c.kind != "categorical" or clusters is None or c.name in design.exact:
        return None
    if clusters.max() + 1 >= _CLUSTERS_PER_CATEGORY * c.width or c.width <= 2:
        return None
    if not design.sampling.describes_clusters(design.block(covariate).argmax(axis=1)):
        return None
    return (
        f"Covariate {show(c.name)} has {c.width:,} categories for {clusters.max() + 1:,} clusters, "
        "so the model fits much of each cluster's noise and the intervals may be too narrow. If "
        "it marks the pairs or blocks of a trial, pass it as exact= instead."
    )


def _treatment_note(design: Design, covariate: int) -> str | None:
    c, t = design.covariates[covariate], design.treated
    if c.kind == "categorical":
        held = design.block(covariate) > 0
        separates, free = not (held[t].any(axis=0) & held[~t].any(axis=0)).any(), c.width
    else:
        separates, free = separates_by_cut(design.numbers_of(covariate), t), 2
    if len(t) >= _FEWEST_UNITS:  # the points have unit variance, so this is a correlation
        separates |= bool(
            np.linalg.norm((t - t.mean()) @ design.block(covariate)) > _NEAR_COPY * len(t) * t.std()
        )
    if not separates or len(t) < 5 * free:
        return None
    return (
        f"Covariate {show(c.name)} alone tells which arm a unit is in, so few or no units have a "
        "true match and the effect is an extrapolation. If it copies or follows from the "
        "treatment, remove it from the covariates."
    )


def separates_by_cut(values: Floats, group: Bools) -> bool:
    """Whether a threshold gives the group, which chance would do less than once in 1,000 times."""
    n, size = len(group), int(group.sum())
    if gammaln(n + 1) - gammaln(size + 1) - gammaln(n - size + 1) < np.log(2000):
        return False
    inside, outside = values[group], values[~group]
    return bool(inside.min() > outside.max() or inside.max() < outside.min())


def _copy_note(design: Design, covariate: int, rows: Ints, outcome: Floats) -> str | None:
    c = design.covariates[covariate]
    if len(rows) < _FEWEST_UNITS or c.constant:
        return None
    if c.kind == "categorical":
        own, correlation = 1.0 * design.block(covariate)[rows].argmax(axis=1), 0.0
    else:
        own = design.numbers_of(covariate)[rows]
        correlation = np.abs(_standardised(_views(own)).T @ outcome).max()
    if correlation >= _COPY:
        how = f"correlation {correlation:.4f}"
    elif _are_bands(own, design.outcome.means[rows]):
        how = "each of its values is one band of the outcome"
    else:
        return None
    return (
        f"Covariate {show(c.name)} all but copies the outcome {show(design.outcome.name)} ({how}). "
        f"Matching on it removes the effect. {_REMOVE}"
    )


def _are_bands(values: Floats, outcome: Floats) -> bool:
    """Whether the values are the outcome, rounded or cut into groups."""
    if len(np.unique(values)) == len(values):
        return False
    ranges = pd.Series(outcome).groupby(values).agg(["min", "max", "size"]).sort_values("min")
    apart = (ranges["min"].to_numpy()[1:] > ranges["max"].to_numpy()[:-1]).all()
    return bool(apart and np.sort(ranges["size"] - 1)[:-1].sum() >= _FEWEST_UNITS / 4)


def _sum_note(design: Design, rows: Ints) -> str | None:
    """As with a baseline and the change from it."""
    scalars = [j for j, c in enumerate(design.covariates) if c.kind in ("scalar", "distribution")]
    y = _standardised(design.outcome.means[rows, None])[:, 0]
    if len(scalars) < 2 or len(rows) < _FEWEST_UNITS + len(scalars) or not y.any():
        return None
    x = _standardised(np.column_stack([design.numbers_of(j)[rows] for j in scalars]))
    slopes = np.linalg.lstsq(x, y, rcond=1e-9)[0]
    if np.sum((y - x @ slopes) ** 2) > _EXACT_SUM:
        return None
    names = design.names[scalars][np.abs(slopes) > 0.01]
    return (
        f"The outcome {show(design.outcome.name)} can be computed from the covariates "
        f"{some(names)}, which leaves no room for an effect. {_REMOVE}"
    )


def _views(values: Floats, *more: Floats) -> Floats:
    """The values and their ranks, so that a copy is found on any scale."""
    return np.column_stack([values, pd.Series(values).rank(), *more])


def _standardised(columns: Floats) -> Floats:
    centred = columns - columns.mean(axis=0)
    centred /= np.maximum(np.abs(centred).max(axis=0), 1e-300)
    return centred * (np.ptp(columns, axis=0) > 0) / np.maximum(np.linalg.norm(centred, axis=0), 1)


def _scale_note(covariate: Covariate, block: Floats, ids: pd.Index) -> str | None:
    """A warning if a few units set the covariate's scale, so that it hardly separates the rest."""
    if covariate.kind == "categorical" or len(block) < 20:
        return None
    sizes = np.einsum("ij,ij->i", block, block)
    extreme = (sizes > 10) & (sizes >= np.quantile(sizes, 0.99))
    if not extreme.any() or not 1e-20 < (left := block[~extreme].var(axis=0).sum()) < 0.1:
        return None
    return (
        f"Covariate {show(covariate.name)} gets {1 - left:.0%} of its variance from "
        f"{counted(int(extreme.sum()), 'unit')} (ids {some(ids[extreme])}), so matching may fail "
        "to adjust for it in the rest, and balance() would not show that. Correct those values or "
        "transform the covariate, and fit again; prune() does not help."
    )
