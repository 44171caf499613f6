"""The patients and the glucose of the simulated trial.

A patient's glucose is (centre + spread * z)^2, cut at the sensor's limits, where the trace z has
a standard normal distribution in the long run. Quantile functions are therefore known in closed
form, and skewed as those of real glucose are.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from ..jdrf._layout import NOT_BLINDED

STEPS_PER_DAY = 288
_MEAL_HOURS = np.array([7.5, 12.5, 18.5])


@dataclass(frozen=True)
class Sensor:
    """One kind of sensor. Glucose beyond its limits is recorded as the limit."""

    share: float  # of the patients
    minutes: int  # between readings
    limits: tuple[int, int]  # mg/dL
    resolution: int  # mg/dL
    gain: float  # multiplies the spread of its wearer's readings

    def glucose_at(self, z: Floats, centre: Floats | float, spread: Floats | float) -> Floats:
        """Glucose in mg/dL at a value of the trace, before rounding."""
        return np.clip(centre + spread * z, *np.sqrt(self.limits)) ** 2

    def readings(self, z: Floats, centre: float, spread: float) -> Floats:
        """What the sensor records along a trace."""
        return (self.glucose_at(z, centre, spread) / self.resolution).round() * self.resolution

    def share_between(self, low: float, high: float, centre: Floats, spread: Floats) -> Floats:
        """The long-run share of readings from `low` to `high`, bounds included."""
        from scipy.special import ndtr

        step = self.resolution
        edges = step * np.array([np.ceil(low / step) - 0.5, np.floor(high / step) + 0.5])
        beyond = [edges < self.limits[0], edges > self.limits[1]]
        roots = np.select(beyond, [-np.inf, np.inf], np.sqrt(np.abs(edges)))
        return ndtr((roots[1] - centre) / spread) - ndtr((roots[0] - centre) / spread)


# The three kinds in the real baseline readings of 427 patients. The gains are chosen so that about
# as many readings fall below 40 and above 400 mg/dL as there.
SENSORS = (
    Sensor(share=109 / 427, minutes=5, limits=(39, 401), resolution=1, gain=1.15),
    Sensor(share=213 / 427, minutes=5, limits=(12, 654), resolution=2, gain=0.9),
    Sensor(share=105 / 427, minutes=10, limits=(19, 501), resolution=1, gain=0.94),
)
# How far the centre moves with a point of HbA1c.
CENTRE_PER_HBA1C = 2.0


def draw_patients(n: int, rng: np.random.Generator) -> pd.DataFrame:
    """By id: characteristics, arm, sensor, and the centre and spread without and with CGM."""
    group = rng.choice(4, n, p=[0.31, 0.31, 0.26, 0.12])
    age = rng.integers(np.array([8, 15, 25, 55])[group], np.array([15, 25, 55, 73])[group])
    # Adults with severe hypoglycaemia, long diabetes and very unstable glucose: all are controls.
    alone = rng.permutation(n) < round(0.015 * n)
    age = np.where(alone, rng.integers(38, 52, n), age)
    duration = np.where(alone, age - rng.uniform(2, 8, n), 1 + (age - 3) * rng.beta(2.5, 2.5, n))
    level = np.where(alone, -0.8, 0.25 * (age < 25) + rng.normal(0, 0.85, n))
    centre = 12.4 + CENTRE_PER_HBA1C * 0.7 * level
    sensor = _draw_sensors(alone, rng)
    gain = np.array([kind.gain for kind in SENSORS])[sensor]
    spread = (gain * (2.5 + 0.35 * level) + 3 * alone) * rng.lognormal(0, 0.12, n)
    hba1c = np.round(7.4 + 0.7 * level + rng.normal(0, 0.5, n), 1)
    patients = pd.DataFrame(
        {
            "age": age,
            "duration": duration.round(1),
            "hba1c": hba1c,
            "severe_hypo": alone | ((age < 25) & (rng.random(n) < 0.1)),
            "no_overlap": alone,
            "sensor": sensor,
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


def _draw_sensors(alone: Bools, rng: np.random.Generator) -> Ints:
    """Positions in `SENSORS`, in their shares. The very unstable wear the one that swings most."""
    n = len(alone)
    rank = np.lexsort([rng.random(n), ~alone]).argsort()
    return np.digitize((rank + 0.5) / n, np.cumsum([kind.share for kind in SENSORS]))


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
