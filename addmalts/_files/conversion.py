"""From mmol/L to mg/dL, so that each reading stays on its side of a clinical limit."""

import numpy as np

from .._base.arrays import Floats
from .glucose import MG_PER_MMOL, Limits, Sensed

# The limits of the international consensus in either unit. Three are not 18 times their twins.
_CONSENSUS = {3.0: 54, 3.9: 70, 7.8: 140, 10.0: 180, 13.9: 250}
# By which programs divide a sensor's whole mg/dL.
_FACTORS = (18.0, 18.01559, 18.016, 18.018, 18.0182, 18.02)
_DECIMALS = 4  # that can be trusted of a number with six digits
_NOISE = 2e-6
# So many times as many readings must fit a factor as would by chance, and at least so many.
_BEYOND_CHANCE, _EVIDENCE = 5, 6


def in_mg(sensed: Sensed, limits: Limits = (np.nan, np.nan)) -> Floats:
    """The readings with the tails at the limits, and in mg/dL if their unit is stated."""
    values, mmol = sensed.values.copy(), sensed.mmol
    if mmol is not None:
        values[mmol], mg = _converted(values[mmol]), values[~mmol]
        # A program that stores mmol/L gives 180 mg/dL back as 180.00003.
        values[~mmol] = _made_whole(mg, mg, 1, _rounding(_DECIMALS) * max(_FACTORS))
    return np.select([sensed.low, sensed.high], limits, values)


def _converted(mmol: Floats) -> Floats:
    readings = np.round(mmol * MG_PER_MMOL, 9)
    for stated, limit in _CONSENSUS.items():
        readings[(readings > limit - _NOISE) & (mmol <= stated + _NOISE)] = limit
    rounding = _rounding(_decimals(mmol))
    for factor in _FACTORS:
        readings = _made_whole(readings, mmol, factor, rounding * factor)
    return readings


def _made_whole(readings: Floats, written: Floats, factor: float, tolerance: float) -> Floats:
    """Restore whole mg/dL, if too many of the written values fit them for that to be chance.

    Values with one decimal fit whatever their origin, so they never show it.
    """
    whole = np.round(written * factor)
    fits = np.abs(written * factor - whole) <= tolerance
    count = np.count_nonzero(~np.isnan(written))
    needed = max(_BEYOND_CHANCE * 2 * tolerance * count, min(_EVIDENCE, count))
    return np.where(fits, whole, readings) if fits.sum() >= needed else readings


def _decimals(values: Floats) -> int:
    """How many the values were written with."""
    for decimals in range(_DECIMALS):
        if not (np.abs(values - values.round(decimals)) > _NOISE).any():
            return decimals
    return _DECIMALS


def _rounding(decimals: int) -> float:
    return 0.5 * 10.0**-decimals + _NOISE
