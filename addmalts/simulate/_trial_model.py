"""The patients and the glucose of the simulated trial.

A patient's glucose is (centre + spread * z)^2, cut at the sensor's limits, where the trace z has
a standard normal distribution in the long run. Quantile functions are therefore known in closed
form, and skewed as those of real glucose are.
"""

from functools import cache

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from ..jdrf._layout import NOT_BLINDED

LIMITS = (40, 400)
STEPS_PER_DAY = 288
_MEAL_HOURS = np.array([7.5, 12.5, 18.5])


def draw_patients(n: int, rng: np.random.Generator) -> pd.DataFrame:
    """By id: characteristics, arm, and the centre and spread without and with the sensor."""
    group = rng.choice(4, n, p=[0.31, 0.31, 0.26, 0.12])
    age = rng.integers(np.array([8, 15, 25, 55])[group], np.array([15, 25, 55, 73])[group])
    # Adults with severe hypoglycaemia, long diabetes and very unstable glucose: all are controls.
    alone = rng.permutation(n) < round(0.015 * n)
    age = np.where(alone, rng.integers(38, 52, n), age)
    duration = np.where(alone, age - rng.uniform(2, 8, n), 1 + (age - 3) * rng.beta(2.5, 2.5, n))
    level = np.where(alone, -0.8, 0.25 * (age < 25) + rng.normal(0, 0.85, n))
    centre = 12.3 + level
    spread = (2.5 + 0.2 * level + 1.7 * alone) * rng.lognormal(0, 0.1, n)
    hba1c = np.round(7.4 + 0.7 * level + rng.normal(0, 0.5, n), 1)
    patients = pd.DataFrame(
        {
            "age": age,
            "duration": duration.round(1),
            "hba1c": hba1c,
            "severe_hypo": alone | ((age < 25) & (rng.random(n) < 0.1)),
            "no_overlap": alone,
            "baseline_centre": centre,
            "baseline_spread": spread,
            "centre_0": centre - 0.15 * level + rng.normal(0, 0.25, n),
            "spread_0": spread * rng.lognormal(0, 0.04, n),
        },
        index=pd.RangeIndex(1, n + 1, name="id"),
    )
    older = age >= 55
    kind = older.astype(int) + (older & (hba1c <= 8))
    response = rng.uniform(0.7, 1.3, n)
    strata = np.digitize(age, [15, 25]) + 3 * (hba1c > 8)
    turn = np.empty(n, dtype=int)
    turn[np.lexsort([rng.random(n), strata])] = np.arange(n)
    return patients.assign(
        centre_1=patients["centre_0"] - np.array([0.1, 0.2, 0.6])[kind] * response,
        spread_1=patients["spread_0"] * (1 - np.array([0.03, 0.06, 0.15])[kind] * response),
        treated=(turn % 2 == rng.integers(2)) & ~alone & ~patients.index.isin(NOT_BLINDED),
    )


def glucose_at(z: Floats, centre: Floats | float, spread: Floats | float) -> Floats:
    """Glucose in mg/dL at a value of the trace."""
    return np.clip(centre + spread * z, *np.sqrt(LIMITS)) ** 2


def trace(days: int, rng: np.random.Generator) -> Floats:
    """Standard normal values, five minutes apart from a midnight on, that move as glucose does."""
    return np.interp(_raw_trace(days, rng), *_normal_scores())


def _raw_trace(days: int, rng: np.random.Generator) -> Floats:
    """Three meals a day, a drift over hours, a drift over days and the sensor's noise."""
    from scipy.signal import lfilter

    steps = (days + 1) * STEPS_PER_DAY  # The first day lets the filters settle.
    hours = 24 * np.arange(days + 1)[:, None] + _MEAL_HOURS + rng.normal(0, 0.7, (days + 1, 3))
    meals = np.zeros(steps)
    meals[np.clip(hours * 12, 0, steps - 1).astype(int)] = rng.gamma(3, 0.55, hours.shape)
    # Two equal poles give the response t * exp(-t / peak), here of height 1 after 70 minutes.
    peak = 14
    pole = np.exp(-1 / peak)
    total = lfilter([np.e * pole / peak], [1, -2 * pole, pole**2], meals)
    for memory, size in ((30, 0.9), (STEPS_PER_DAY, 0.3)):
        keep = np.exp(-1 / memory)
        shocks = rng.normal(0, size, steps)
        shocks[1:] *= np.sqrt(1 - keep**2)
        total += lfilter([1], [1, -keep], shocks)
    smooth = lfilter([0.25], [1, -0.75], total)
    return (smooth + rng.normal(0, 0.03, steps))[STEPS_PER_DAY:]


@cache
def _normal_scores() -> tuple[Floats, Floats]:
    """The quantiles of twenty years of the raw trace, and the normal scores they stand for."""
    from scipy.special import ndtr

    scores = np.linspace(-4, 4, 161)
    return np.quantile(_raw_trace(7300, np.random.default_rng(0)), ndtr(scores)), scores
