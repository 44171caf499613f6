"""From mmol/L to mg/dL, so that each reading stays on its side of a clinical limit."""

import numpy as np

from .._base.arrays import Bools, Floats

# The clinical factor, under which 3.0 and 10.0 mmol/L are the limits 54 and 180 mg/dL.
MG_PER_MMOL = 18.0
# The limits of the international consensus in either unit. Three are not 18 times their twins.
_CONSENSUS = {3.0: 54, 3.9: 70, 7.8: 140, 10.0: 180, 13.9: 250}
# By which programs divide a sensor's whole mg/dL.
_FACTORS = (18.0, 18.01559, 18.016, 18.018, 18.0182, 18.02)
_DECIMALS = 5  # that can be trusted, also of a number that was stored in single precision
_NOISE = 2e-6
_BEYOND_CHANCE = 5  # times as many readings must fit a factor as would by chance


def in_mg(values: Floats, mmol: Bools) -> Floats:
    """The readings in mg/dL, given which of them are in mmol/L."""
    readings = values.copy()
    readings[mmol] = _converted(values[mmol])
    # A program that stores mmol/L gives 180 mg/dL back as 180.00003.
    readings[~mmol] = _made_whole(values[~mmol], values[~mmol], 1, _rounding(_DECIMALS) * 18.02)
    return readings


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
    by_chance = 2 * tolerance * np.count_nonzero(~np.isnan(written))
    return np.where(fits, whole, readings) if fits.sum() > _BEYOND_CHANCE * by_chance else readings


def _decimals(values: Floats) -> int:
    """How many the values were written with."""
    for decimals in range(_DECIMALS):
        if not (np.abs(values - values.round(decimals)) > _NOISE).any():
            return decimals
    return _DECIMALS


def _rounding(decimals: int) -> float:
    return 0.5 * 10.0**-decimals + _NOISE
