"""Glucose: its two units, and the words that sensors write beyond their range."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats
from .._base.messages import show
from .cells import MISSING, matches, quoted
from .numbers import Notation, parse_numbers

MG, MMOL = "mg/dL", "mmol/L"
# The clinical factor, under which 3.0 and 10.0 mmol/L are the thresholds 54 and 180 mg/dL.
MG_PER_MMOL = 18.0
_PER = "(?: ?/ ?|[ _.]|[ _]?per[ _]?)?"
SPELLINGS = {
    MG: f"(?:mg|milligrams?){_PER}(?:d[ _]?l|decilit(?:er|re)|100 ?ml|%)",
    # A phone's health export gives the molar mass too: mmol<180.1558800000541>/L.
    MMOL: rf"(?:mmol|millimoles?)(?:<[\d.,]+>)?(?:{_PER}l(?:it(?:er|re))?)?",
}
UNIT = "|".join(SPELLINGS.values())
LOW, HIGH = "low|lo|niedrig|(?:nivel )?bajo|lågt?", "high|hi|hoch|(?:nivel )?alto|högt?"

Limits = tuple[float, float]
DEXCOM: Limits = (40.0, 400.0)
LIBRE: Limits = (40.0, 500.0)

# Readings lie below this in mmol/L, and all but a few lie above it in mg/dL.
MMOL_BELOW = 34
# A person's median lies below this in g/L, and above it in mmol/L.
GRAMS_BELOW = 3

_GLUCOSE = (
    r"gl|glc|glu|gluc|glu[ck]os[aei]o?(?:wert|waarde)?|gl[iuy]ca?[eé]mi[ae]"
    r"|sgv|sg|cgms?|egv|bg|sugar"
)
_VALUE = "value|reading|measurement|result|quantity|qty|level|(?:mess)?wert|valor|valeur"
_QUALIFIER = (
    "sensor|blood|plasma|historic|interstitial|value|level|readings?|measurement|udt"
    "|in|nivel|valor|de"
)


@dataclass(frozen=True)
class Sensed:
    """A column's numbers, with NaN at the gaps and at the words for the two tails."""

    values: Floats
    low: Bools
    high: Bools
    mmol: Bools | None = None  # which are in mmol/L, if the unit of glucose is stated


def at_limits(glucose: Floats, limits: Limits) -> tuple[Bools, Bools]:
    """The readings that a sensor has clipped: its extremes, where those lie at a usual limit.

    The margins allow for the rounding of mmol/L, and for the codes 39 and 401.
    """
    lowest, highest = np.nanmin(glucose), np.nanmax(glucose)
    at_floor = -1 <= lowest - limits[0] <= 0.5
    at_ceiling = any(-0.5 <= highest - limit <= 1 for limit in (limits[1], DEXCOM[1], LIBRE[1]))
    return at_floor & (glucose == lowest), at_ceiling & (glucose == highest)


def unit_in(text: str) -> str | None:
    """The unit of concentration that a heading names. A rate of change names none."""
    for unit, spelling in SPELLINGS.items():
        if re.search(f"(?:{spelling})(?![a-z/])", text, re.I):
            return unit
    return None


def names_glucose(name: str) -> bool:
    """True of 'gl' and 'Sensor Glucose (mmol/L)', but not of 'log_glucose' or 'lactate'."""
    words = re.sub(r"[\W_]", "", re.sub(UNIT, "", name, flags=re.I)).lower()
    pattern = f"(?:{_QUALIFIER})*(?:{_GLUCOSE})(?:{_QUALIFIER}|{_GLUCOSE})*"
    return bool(re.fullmatch(pattern, words))


def names_value(name: str) -> bool:
    """True of a heading such as 'value', which leaves it to other columns to say of what."""
    return bool(re.fullmatch(_VALUE, name, re.I))


def parse_sensed(cells: pd.Series, name: str, notation: Notation) -> Sensed:
    """Numbers, gaps and tails. Any other text is refused."""
    values = parse_numbers(cells, name, notation)
    low, high = matches(cells, LOW), matches(cells, HIGH)
    text = ~(np.isfinite(values) | low | high | matches(cells, MISSING))
    if text.any():
        raise ValueError(
            f"Column {show(name)} has text among its readings ({quoted(cells[text])}). "
            "Correct those cells, or leave them empty."
        )
    return Sensed(values, low, high)


def checked_limits(limits: Limits | None) -> Limits | None:
    """Refuse limits that are not two increasing numbers."""
    if limits is None:
        return None
    try:
        low, high = map(float, limits)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise ValueError(f"limits must be (lowest, highest), such as (40, 400), not {limits!r}.")
    return low, high


def check_tails(readings: Floats, sensed: Sensed, limits: Limits, name: str) -> None:
    """Refuse limits that would put Low or High inside the distribution, or are in another unit.

    The margin of 1 allows for the rounding of mmol/L, and for the codes 39 and 401.
    """
    numbers = readings[~np.isnan(sensed.values)]
    if not len(numbers) or not (sensed.low | sensed.high).any():
        return
    above, below = numbers > limits[1] + 1, numbers < limits[0] - 1
    inside = (sensed.high.any() and above.any()) or (sensed.low.any() and below.any())
    if inside or (above | below).all():
        raise ValueError(
            f"Column {show(name)} has Low or High, but its numbers run from {numbers.min():g} to "
            f"{numbers.max():g}, beyond the limits {limits[0]:g} and {limits[1]:g}. Pass the "
            "sensor's range as limits=, in mg/dL for glucose, and check the column's unit."
        )
