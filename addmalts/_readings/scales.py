"""Finding units whose values are in another unit of measure than the rest."""

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.notes import Note

# The factor between the nearest members of two groups on different scales. One or two stray units
# must lie farther off, and the tails of two large groups come closer.
_LEAST_GAP, _STRAY_GAP, _CROWDED_GAP = 2.5, 3.5, 2.0
# Glucose in mg/dL is 18 times that in mmol/L. Patients' means differ, so the ratio does too.
_GLUCOSE_RATIO, _MMOL_MEANS = (9, 36), (2, 34)
_LEAST_MAJORITY = 10  # units, before any other ratio is judged


def mixed_scales_note(
    what: str, means: Floats, ids: pd.Index, spreads: Floats | None
) -> Note | None:
    """A note if positive values fall into two groups that a factor sets far apart.

    `spreads` belong to distributions. A change of unit scales them too, which low levels do not.
    """
    if len(means) < 2 or not (means > 0).all() or not np.isfinite(means).all():
        return None
    ordered = np.sort(np.log(means))
    place = int(np.diff(ordered).argmax())
    crowded = min(place + 1, len(means) - place - 1) >= 2 * _LEAST_MAJORITY
    if ordered[place + 1] - ordered[place] < np.log(_CROWDED_GAP if crowded else _LEAST_GAP):
        return None
    low = np.log(means) <= ordered[place]
    odd = low if low.mean() <= 0.5 else ~low
    small, large, usual = np.median(means[low]), np.median(means[~low]), np.median(means[~odd])
    # Values that reach toward zero leave such gaps by chance, so the others must lie close.
    reach = np.abs(np.log(np.quantile(means[~odd], [0.02, 0.98]) / usual)).max()
    stray = odd.sum() < 3 and ordered[place + 1] - ordered[place] < np.log(_STRAY_GAP)
    if stray or reach > np.log(2 if odd.sum() == 1 else 3):
        return None
    if spreads is not None and not np.median(spreads[~low]) > _LEAST_GAP * np.median(spreads[low]):
        return None
    glucose = _within(large / small, _GLUCOSE_RATIO) and _within(small, _MMOL_MEANS)
    discrete = spreads is None and len(np.unique(means[~odd])) < _LEAST_MAJORITY
    # Measurements in another unit would differ among themselves; the 1 of a count does not.
    discrete |= spreads is None and odd.sum() >= 3 and np.ptp(means[odd]) == 0
    if discrete or not (glucose or (~odd).sum() >= _LEAST_MAJORITY):
        return None
    sizes = {"odd": np.median(means[odd]), "usual": usual, "factor": large / small}
    return Note.of("mixed_units", what=what, glucose=glucose, ids=ids[odd], **sizes)


def switched_note(quantiles: Floats, ids: pd.Index) -> Note | None:
    """A note if some units' own readings look like glucose in both mmol/L and mg/dL."""
    if quantiles.shape[1] < 20:
        return None
    edge, (least, most) = quantiles.shape[1] // 20, _MMOL_MEANS
    switched = []
    for unit in np.flatnonzero(
        (quantiles[:, 0] >= least / 2)
        & (quantiles[:, edge] <= most)
        & (quantiles[:, -1 - edge] > most)
    ):
        curve = quantiles[unit]
        low, high = curve[curve <= most], curve[curve > most]
        apart = len(high) > edge and high[0] > _LEAST_GAP * low[-1] and len(np.unique(low)) > 3
        if (
            apart
            and high[-1] <= 18 * most
            and _within(np.median(high) / np.median(low), _GLUCOSE_RATIO)
        ):
            switched.append(unit)
    return Note.of("switched_units", ids=ids[switched]) if switched else None


def _within(value: float, limits: tuple[float, float]) -> bool:
    return bool(limits[0] <= value <= limits[1])
