"""Ordinary mistakes that show in the values: copies, codes, outliers and mixed units."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.special import gammaln

from .._base.arrays import Bools, Floats, thin
from .._base.messages import counted, show, some
from .._readings.curves import Curves, Exact, grid_sds
from .._readings.scales import mixed_scales_note
from .covariates import Covariate
from .design import Design

_SAMPLE = 5000  # units, which settle a correlation of nearly 1
_COPY = 0.999  # a correlation that a baseline of the same measure does not reach
_FEWEST_UNITS = 20  # below this, chance alone gives perfect ranks and large gaps
_CODE = re.compile(r"-?(9+[6-9]|9|7{2,}|8{2,}|9+\.9+)|-[1-9]")  # such as 99, 998, 777 and -1
_MOST_CODES = 3  # at one end of a variable, such as 997, 998 and 999
# An outlier lies this many times as far from the median as any other unit, and holds this share of
# the variance. A lognormal outcome with sigma = 1 does so in under 1% of studies.
_OUTLIER_RATIO, _OUTLIER_SHARE = 5, 0.2


def doubts_about(design: Design, curves: Mapping[int, Curves]) -> Iterator[str]:
    """At most one warning for each variable, of its likeliest fault."""
    if note := _outcome_note(design):
        yield note
    rows = thin(np.arange(len(design.ids)), _SAMPLE, np.random.default_rng(0))
    outcome = _standardised(_views(design.outcome.means[rows], design.outcome.values[rows]))
    for j, covariate in enumerate(design.covariates):
        if covariate.constant:
            yield f"Covariate {show(covariate.name)} is constant, so it gets weight zero."
        elif note := (
            _treatment_note(design, j)
            or _copy_note(design, j, rows, outcome)
            or _value_note(design, j, curves.get(j))
            or _scale_note(covariate, design.block(j), design.ids)
        ):
            yield note


def _outcome_note(design: Design) -> str | None:
    y, ids = design.outcome, design.ids
    what, means = f"The outcome {show(y.name)}", y.means
    if y.scalar:
        note = _code_note(what, means, ids) or mixed_scales_note(what, means, ids, None)
    else:
        note = _distribution_note(what, y.values, y.levels, y.exact, means, ids)
    return note or _outlier_note(what, means, ids)


def _value_note(design: Design, covariate: int, curves: Curves | None) -> str | None:
    c, ids = design.covariates[covariate], design.ids
    what = f"Covariate {show(c.name)}"
    if curves is not None:
        return _distribution_note(
            what, curves.quantiles, curves.levels, curves.exact, curves.means, ids
        )
    if c.kind != "scalar":
        return None
    values = design.table[c.name].to_numpy(dtype=float)
    return _code_note(what, values, ids) or mixed_scales_note(what, values, ids, None)


def _distribution_note(
    what: str, quantiles: Floats, levels: Floats, exact: Exact | None, means: Floats, ids: pd.Index
) -> str | None:
    """Codes show among the units' lowest and highest readings."""
    lowest, highest = quantiles[:, 0], quantiles[:, -1]
    if exact:
        steps, values = exact.steps, exact.steps.columns["values"]
        lowest, highest = values[steps.starts], values[steps.starts + steps.sizes - 1]
    usual = quantiles[:: len(quantiles) // 200 + 1].ravel()
    ends = np.r_[lowest, highest]
    codes = [code for code in _codes(np.r_[ends, usual]) if _is_usual_code(code) and abs(code) > 9]
    if codes:
        holders = np.isin(lowest, codes) | np.isin(highest, codes)
        return _about_codes(f"{what} has readings of", codes, holders, ids)
    return mixed_scales_note(what, means, ids, exact.sds if exact else grid_sds(quantiles, levels))


def _code_note(what: str, values: Floats, ids: pd.Index) -> str | None:
    codes = _codes(values)
    return _about_codes(f"{what} is", codes, np.isin(values, codes), ids) if codes else None


def _about_codes(start: str, codes: list[float], holders: Bools, ids: pd.Index) -> str:
    return (
        f"{start} {' or '.join(f'{code:g}' for code in codes)} for "
        f"{counted(int(holders.sum()), 'unit')} (ids {some(ids[holders])}), far from its other "
        "values. If that is a code for a missing value, set it to NaN and fit again; it was taken "
        "as a measurement."
    )


def _codes(values: Floats) -> list[float]:
    """Values at either end that repeat, or are usual codes, and stand apart from all the others."""
    distinct, counts = np.unique(values, return_counts=True)
    found = []
    for ordered, sizes in ((distinct, counts), (distinct[::-1], counts[::-1])):
        for many in range(min(_MOST_CODES, len(distinct) - 2), 0, -1):
            if _stand_apart(ordered[:many], sizes[:many], ordered[many:], sizes[many:]):
                found += ordered[:many].tolist()
                break
    return sorted(found)


def _stand_apart(codes: Floats, repeats: np.ndarray, rest: Floats, sizes: np.ndarray) -> bool:
    """`rest` starts with the value nearest to the codes."""
    if repeats.sum() > sizes.sum():
        return False
    gap, spacing = abs(rest[0] - codes[-1]), np.abs(np.diff(rest[:6])).max()
    if not all(map(_is_usual_code, codes)):
        span = abs(rest[0] - rest[np.searchsorted(np.cumsum(sizes), 0.5 * sizes.sum())])
        return bool(repeats.min() >= 3 and len(rest) >= 10 and gap > max(span, 5 * spacing))
    if (codes < 0).all() and rest.min() >= 0 and len(rest) >= 10 and repeats.sum() >= 2:
        return True
    sd = np.sqrt(np.cov(rest, fweights=sizes, ddof=0))
    return bool(gap > 2 * spacing and gap > sd * (1 if repeats.sum() >= 3 else 10))


def _is_usual_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.12g}"))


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


def _treatment_note(design: Design, covariate: int) -> str | None:
    c, t = design.covariates[covariate], design.treated
    if c.kind == "categorical":
        held = design.block(covariate) > 0
        separates, free = not (held[t].any(axis=0) & held[~t].any(axis=0)).any(), c.width
    else:
        separates, free = separates_by_cut(design.numbers_of(covariate), t), 2
    if not separates or len(t) < 5 * free:
        return None
    return (
        f"Covariate {show(c.name)} alone tells which arm every unit is in, so no unit has a true "
        "match and the effect is an extrapolation. If it copies or follows from the treatment, "
        "remove it from the covariates."
    )


def separates_by_cut(values: Floats, group: Bools) -> bool:
    """Whether a threshold gives the group, which chance would do less than once in 1,000 times."""
    n, size = len(group), int(group.sum())
    if gammaln(n + 1) - gammaln(size + 1) - gammaln(n - size + 1) < np.log(2000):
        return False
    inside, outside = values[group], values[~group]
    return bool(inside.min() > outside.max() or inside.max() < outside.min())


def _copy_note(design: Design, covariate: int, rows: np.ndarray, outcome: Floats) -> str | None:
    c = design.covariates[covariate]
    if len(rows) < _FEWEST_UNITS or (c.kind == "categorical" and c.width > 2):
        return None
    own = (
        design.block(covariate)[rows, 0] if c.levels is None else design.numbers_of(covariate)[rows]
    )
    correlation = np.abs(_standardised(_views(own)).T @ outcome).max()
    if correlation < _COPY:
        return None
    return (
        f"Covariate {show(c.name)} all but copies the outcome {show(design.outcome.name)} "
        f"(correlation {correlation:.4f}). Matching on it removes the effect. If it was measured "
        "after treatment or computed from the outcome, remove it from the covariates."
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
