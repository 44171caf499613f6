"""The distributions of a study period, and how much of it each patient wore the sensor."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.arrays import Bools, Floats
from .._base.messages import spelled
from .._base.notes import warn
from .._readings.consensus import episode_rates
from .._readings.distributions import Distributions, checked, checked_grid
from .._readings.in_memory import summarise_series
from .._readings.times import DAY, HOUR
from ._clocks import Reading
from ._rules import left_out_note, reasons_for, rule_of
from ._windows import Selection, anchor_of, select, window_of, worn_for


def period(
    readings: pd.DataFrame,
    start: Any = None,
    days: float | None = None,
    *,
    end: Any = None,
    around: Any = None,
    within: float | tuple[float, float] | None = None,
    hours: tuple[float, float] | None = None,
    min_wear: float | None = None,
    min_days: float | None = None,
    min_hours: float | None = None,
    levels: ArrayLike | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
) -> Distributions:
    """Each patient's glucose distribution in a window after, before or around their own date.

    Patients who wore the sensor too little are left out, and named in a warning. Pass
    ``missing="keep"`` or ``"drop"`` to `fit`, whose `Results.attrition` counts them by reason.

    Parameters
    ----------
    readings : table of shape (readings, columns)
        With `id`, `time` and `glucose`, as from `read_cgm`, or with names such as `gl`. Times may
        be timestamps, text, Unix times, elapsed times, or times of day beside a column `date`.
    start : Series of shape (patients,), or one date
        The first moment of each patient's window on the local clock, indexed by id. For elapsed
        times it is a duration, such as "24:00".
    days : float
        The window's length. Its end is not part of it. With `within`, the days of wear to take.
    end : Series of shape (patients,), or one date
        Instead of `start`, the moment that the window leads up to, such as a visit. A date without
        a time is the midnight at which that day begins.
    around : Series of shape (patients,), or one date
        Instead of `start`, the moment in the middle of the window.
    within : float or (float, float), optional
        Look this many days from the date, and take the `days` of wear that are nearest to it. With
        `around`, a pair such as (-7, 21) looks from 7 days before to 21 days after.
    hours : (float, float), optional
        Keep these hours of the local clock: (0, 6) is the night, (6, 24) the day, and (22, 6) runs
        past midnight. Wear is then the share of those hours.
    min_wear : float, optional
        The least share of `days` that must be worn. Unless `min_days` or `min_hours` is given, it
        is the consensus's 0.7.
    min_days, min_hours : float, optional
        The least time that must be worn, in days of 24 hours or in hours.
    levels : array_like of shape (L,), optional
        By default 0.01, 0.02, ..., 0.99.
    dayfirst : bool, optional
        Whether the text 01/02/2024 is 1 February. Needed only if the dates do not show it.
    timezone : str, optional
        The patients' zone, such as "Europe/Berlin", for times that give only UTC, as Unix times do.

    Returns
    -------
    Distributions
        Of the readings as a series in time, as from `Distributions.from_readings` with `time`.
        They also know the episodes of low and high glucose, for `metrics` and `effects`.

    Examples
    --------
    >>> import addmalts as am
    >>> time = pd.date_range("2024-03-01", periods=288 * 10, freq="5min")
    >>> readings = pd.DataFrame({"id": "a", "time": time, "glucose": 100 + time.hour})
    >>> start = pd.Series({"a": pd.Timestamp("2024-03-03")})
    >>> am.cgm.period(readings, start, days=7, hours=(0, 6)).summaries()["mean"].round(1).item()
    102.5
    >>> visit = am.cgm.period(readings, around="2024-03-14", days=7, within=14, min_days=3)
    >>> visit.counts.item() / 288
    7.0
    """
    anchor = anchor_of(start, end, around)
    window = window_of(anchor, days, within, hours)
    rule = rule_of(min_wear, min_days, min_hours, window)
    chosen = select(readings, anchor, window, Reading(dayfirst, timezone))
    worn = _wear_table(chosen)
    kept = rule.keeps(worn)
    absent = reasons_for(chosen, worn, kept)
    if len(absent):
        problem = left_out_note(chosen, worn, absent, anchor, rule)
        if not kept.any():
            raise ValueError(
                f"{problem.message} Check {anchor.name} and days against {spelled('wear()')}."
            )
        warn(problem)
    curves = summarise_series(chosen.ids[kept], _series(chosen, kept), checked_grid(levels))
    curves = curves.with_episodes(np.array([episode_rates(*own) for own in _series(chosen, kept)]))
    return Distributions(checked(replace(curves, absent=absent if len(absent) else None)))


def _series(chosen: Selection, kept: Bools) -> Iterator[tuple[Floats, Floats]]:
    """Each kept patient's glucose and instants within the window's hours."""
    for patient, instants, clock, glucose in chosen.by_patient():
        if kept[patient]:
            inside = chosen.window.holds(clock)
            yield glucose[inside], instants[inside]


def wear(
    readings: pd.DataFrame,
    start: Any = None,
    days: float | None = None,
    *,
    end: Any = None,
    around: Any = None,
    within: float | tuple[float, float] | None = None,
    hours: tuple[float, float] | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
) -> pd.DataFrame:
    """How much of their window each patient wore the sensor.

    A reading counts for the time that it has in `period`'s distributions, up to an hour. So gaps
    count for nothing, and two devices at once count once.

    Parameters
    ----------
    readings, start, days, end, around, within, hours, dayfirst, timezone
        As in `period`.

    Returns
    -------
    DataFrame of shape (patients, 4)
        By id, for everyone with readings or a start: ``wear`` (from 0 to 1, NaN without a start),
        the same in ``days``, the usual ``interval`` in minutes, and the ``longest_gap`` in hours,
        which may lie at either end of the window and takes no account of `hours`. With
        `within`, ``wear`` is a share of `days`, and gaps lie between the readings that are taken.

    Examples
    --------
    >>> import addmalts as am
    >>> time = pd.date_range("2024-03-01", periods=288 * 10, freq="5min")
    >>> readings = pd.DataFrame({"id": "a", "time": time, "glucose": 100 + time.hour})
    >>> start = pd.Series({"a": pd.Timestamp("2024-03-03")})
    >>> am.cgm.wear(readings, start, days=16).loc["a"].round(1).tolist()
    [0.5, 8.0, 5.0, 192.1]
    """
    anchor = anchor_of(start, end, around)
    window = window_of(anchor, days, within, hours)
    return _wear_table(select(readings, anchor, window, Reading(dayfirst, timezone)))


def _wear_table(chosen: Selection) -> pd.DataFrame:
    window, starts = chosen.window, chosen.starts
    worn = 0 * chosen.dates
    interval, gap = np.full(len(worn), np.nan), worn + window.length
    for patient, instants, clock, glucose in chosen.by_patient():
        start, steps = starts[patient], np.diff(instants)
        worn[patient] = worn_for(instants, glucose) @ window.holds(clock)
        interval[patient] = np.median(steps[steps > 0]) if steps.any() else np.nan
        ends = [] if window.chooses else [clock[0] - start, start + window.length - clock[-1]]
        gap[patient] = max([*ends, steps.max(initial=0)])
    shares = np.minimum(worn / np.maximum(window.seconds_from(starts), 1), 1)
    columns = {
        "wear": shares,
        "days": worn / DAY,
        "interval": interval / 60,
        "longest_gap": gap / HOUR,
    }
    return pd.DataFrame(columns, chosen.ids)
