"""The distributions of a study period, and how much of it each patient wore the sensor."""

from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.arrays import Bools, Floats
from .._base.messages import show, some, spelled
from .._base.notes import Note, warn
from .._readings.distributions import Distributions, checked, checked_grid
from .._readings.in_memory import summarise_series
from .._readings.series import durations
from .._readings.times import DAY, HOUR
from ._clocks import Reading
from ._windows import Anchor, Selection, Window, anchor_of, select, window_of

_LONGEST = HOUR  # that one reading counts for, since a few values a day are not full wear


def period(
    readings: pd.DataFrame,
    start: Any = None,
    days: float | None = None,
    *,
    end: Any = None,
    hours: tuple[float, float] | None = None,
    min_wear: float = 0.7,
    levels: ArrayLike | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
) -> Distributions:
    """Each patient's glucose distribution in a window that starts or ends at their own date.

    Patients who wore the sensor too little are left out, and named in a warning. Pass
    ``missing="drop"`` to `fit`, which then counts them by arm.

    Parameters
    ----------
    readings : table of shape (readings, columns)
        With `id`, `time` and `glucose`, as from `read_cgm`, or with names such as `gl`. Times may
        be timestamps, text, Unix times, elapsed times, or times of day beside a column `date`.
    start : Series of shape (patients,), or one date
        The first moment of each patient's window on the local clock, indexed by id. For elapsed
        times it is a duration, such as "24:00".
    days : float
        The window's length. Its end is not part of it.
    end : Series of shape (patients,), or one date
        Instead of `start`, the moment that the window leads up to, such as a visit. A date without
        a time is the midnight at which that day begins.
    hours : (float, float), optional
        Keep these hours of the local clock: (0, 6) is the night, (6, 24) the day, and (22, 6) runs
        past midnight. Wear is then the share of those hours.
    min_wear : float
        The least share of the window that must be worn. The consensus is 0.7 of 14 days.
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

    Examples
    --------
    >>> import addmalts as am
    >>> time = pd.date_range("2024-03-01", periods=288 * 10, freq="5min")
    >>> readings = pd.DataFrame({"id": "a", "time": time, "glucose": 100 + time.hour})
    >>> start = pd.Series({"a": pd.Timestamp("2024-03-03")})
    >>> am.cgm.period(readings, start, days=7, hours=(0, 6)).summaries()["mean"].round(1).item()
    102.5
    """
    if isinstance(min_wear, bool) or not isinstance(min_wear, Real) or not 0 <= min_wear <= 1:
        raise ValueError(
            f"min_wear must be a share from 0 to 1, such as 0.7, not {show(min_wear)}."
        )
    window = window_of(days, hours)
    anchor = anchor_of(start, end)
    chosen = select(readings, anchor, window, Reading(dayfirst, timezone))
    shares = _wear_table(chosen, window)["wear"].to_numpy()
    kept = (shares > 0) & (shares >= min_wear - 1e-9)
    if not kept.all():
        problem = _left_out(chosen, anchor, shares, kept, min_wear)
        if not kept.any():
            raise ValueError(
                f"{problem.message} That is everyone. "
                f"Check {anchor.name} and days against {spelled('wear()')}."
            )
        warn(problem)
    series = _series(chosen, kept, window)
    return Distributions(checked(summarise_series(chosen.ids[kept], series, checked_grid(levels))))


def _series(chosen: Selection, kept: Bools, window: Window) -> Iterator[tuple[Floats, Floats]]:
    """Each kept patient's glucose and instants within the window's hours."""
    for patient, instants, clock, glucose in chosen.by_patient():
        if kept[patient]:
            inside = window.holds(clock)
            yield glucose[inside], instants[inside]


def _left_out(chosen: Selection, anchor: Anchor, shares: Floats, kept: Bools, least: float) -> Note:
    dated = ~np.isnan(chosen.starts)
    reasons = {
        "without a start" if anchor.name == "start" else "without an end": ~dated,
        "without any readings": dated & ~chosen.has_readings,
        "without readings in the window": dated & chosen.has_readings & (shares == 0),
        f"with under {least:.0%} wear": ~kept & (shares > 0),
    }
    listed = "; ".join(
        f"{int(rows.sum()):,} {why} (ids {some(chosen.ids[rows], 20)})"
        for why, rows in reasons.items()
        if rows.any()
    )
    return Note.of("short_wear", ids=chosen.ids[~kept], total=len(kept), reasons=listed)


def wear(
    readings: pd.DataFrame,
    start: Any = None,
    days: float | None = None,
    *,
    end: Any = None,
    hours: tuple[float, float] | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
) -> pd.DataFrame:
    """How much of their window each patient wore the sensor.

    A reading counts for the time that it has in `period`'s distributions, up to an hour. So gaps
    count for nothing, and two devices at once count once.

    Parameters
    ----------
    readings, start, days, end, hours, dayfirst, timezone
        As in `period`.

    Returns
    -------
    DataFrame of shape (patients, 4)
        By id, for everyone with readings or a start: ``wear`` (from 0 to 1, NaN without a start),
        the same in ``days``, the usual ``interval`` in minutes, and the ``longest_gap`` in hours,
        which may lie at either end of the window and takes no account of `hours`.

    Examples
    --------
    >>> import addmalts as am
    >>> time = pd.date_range("2024-03-01", periods=288 * 10, freq="5min")
    >>> readings = pd.DataFrame({"id": "a", "time": time, "glucose": 100 + time.hour})
    >>> start = pd.Series({"a": pd.Timestamp("2024-03-03")})
    >>> am.cgm.wear(readings, start, days=16).loc["a"].round(1).tolist()
    [0.5, 8.0, 5.0, 192.1]
    """
    window = window_of(days, hours)
    chosen = select(readings, anchor_of(start, end), window, Reading(dayfirst, timezone))
    return _wear_table(chosen, window)


def _wear_table(chosen: Selection, window: Window) -> pd.DataFrame:
    worn, length = 0 * chosen.starts, window.days * DAY
    interval, gap = np.full(len(worn), np.nan), worn + length
    for patient, instants, clock, glucose in chosen.by_patient():
        start, steps = chosen.starts[patient], np.diff(instants)
        lasting = durations(instants[None], glucose[None]).each[0]
        worn[patient] = np.minimum(lasting, _LONGEST) @ window.holds(clock)
        interval[patient] = np.median(steps[steps > 0]) if steps.any() else np.nan
        gap[patient] = max(clock[0] - start, start + length - clock[-1], steps.max(initial=0))
    shares = np.minimum(worn / np.maximum(window.seconds_from(chosen.starts), 1), 1)
    columns = {
        "wear": shares,
        "days": worn / DAY,
        "interval": interval / 60,
        "longest_gap": gap / HOUR,
    }
    return pd.DataFrame(columns, chosen.ids)
