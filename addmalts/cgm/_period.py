"""The distributions of a study period, and how much of it each patient wore the sensor."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.arrays import Bools, Floats
from .._base.messages import show, some, spelled
from .._base.notes import Note, warn
from .._readings.distributions import Distributions
from ._windows import DAY, HOUR, Selection, Window, select, window_of

# Seconds that one reading stands for. Shorter steps come from a faster sensor or a second device,
# and a few values a day are not full wear.
_SHORTEST, _LONGEST = 300.0, HOUR
# The sensor's interval is a low quantile of the nearby steps, since lost readings lengthen them.
_NEARBY, _LOW = 32, 0.1
_GAP = 1.5  # times that interval: more than a clock's jitter, less than one lost reading


def period(
    readings: pd.DataFrame,
    start: Any,
    days: float,
    *,
    hours: tuple[float, float] | None = None,
    min_wear: float = 0.7,
    levels: ArrayLike | None = None,
) -> Distributions:
    """Each patient's glucose distribution in a window that starts at their own date.

    Patients who wore the sensor too little are left out, and named in a warning. Pass
    ``missing="drop"`` to `fit`, which then counts them by arm.

    Parameters
    ----------
    readings : table of shape (readings, columns)
        With `id`, `time` and `glucose` in mg/dL, as from `read_cgm`, or with names such as `gl`.
    start : Series of shape (patients,), or one date
        The first moment of each patient's window on the local clock, indexed by id.
    days : float
        The window's length. Its end is not part of it.
    hours : (float, float), optional
        Keep these hours of the local clock: (0, 6) is the night, (6, 24) the day, and (22, 6) runs
        past midnight. Wear is then the share of those hours.
    min_wear : float
        The least share of the window that must be worn. The consensus is 0.7 of 14 days.
    levels : array_like of shape (L,), optional
        By default 0.01, 0.02, ..., 0.99.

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
    chosen = select(readings, start, window)
    shares = _wear_table(chosen, window)["wear"].to_numpy()
    kept = (shares > 0) & (shares >= min_wear - 1e-9)
    if not kept.all():
        problem = _left_out(chosen, shares, kept, min_wear)
        if not kept.any():
            raise ValueError(
                f"{problem.message} That is everyone. "
                f"Check start and days against {spelled('wear()')}."
            )
        warn(problem)
    rows = kept[chosen.codes] & window.holds(chosen.clock)
    owners = pd.Categorical.from_codes(chosen.codes[rows], chosen.ids)
    time = pd.to_timedelta(chosen.instants[rows], unit="s")
    id = chosen.ids.name
    table = pd.DataFrame({id: owners, "time": time, "glucose": chosen.glucose[rows]})
    return Distributions.from_readings(table, id, "glucose", time="time", levels=levels)


def _left_out(chosen: Selection, shares: Floats, kept: Bools, least: float) -> Note:
    dated = ~np.isnan(chosen.starts)
    reasons = {
        "without a start": ~dated,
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
    readings: pd.DataFrame, start: Any, days: float, *, hours: tuple[float, float] | None = None
) -> pd.DataFrame:
    """How much of their window each patient wore the sensor.

    A reading stands for the sensor's interval at that time, and for at most an hour. So gaps count
    for nothing, and two devices at once count once.

    Parameters
    ----------
    readings : table of shape (readings, columns)
        With `id`, `time` and `glucose` in mg/dL, as from `read_cgm`, or with names such as `gl`.
    start : Series of shape (patients,), or one date
        The first moment of each patient's window on the local clock, indexed by id.
    days : float
        The window's length. Its end is not part of it.
    hours : (float, float), optional
        Keep these hours of the local clock: (0, 6) is the night, (6, 24) the day, and (22, 6) runs
        past midnight. Wear is then the share of those hours.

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
    return _wear_table(select(readings, start, window), window)


def _spans(steps: Floats) -> Floats:
    """The time that each reading stands for: until the next, or at a gap the sensor's interval."""
    whole = pd.Series(np.where(steps >= 0.9 * _SHORTEST, steps, np.nan))
    least = min(_NEARBY // 4, max(len(steps) // 4, 1))
    # The longer of what the steps before and after say, so that a change of sensor costs nothing.
    before, after = (
        ordered.rolling(_NEARBY, least)
        .quantile(_LOW, interpolation="lower")
        .sort_index()
        .to_numpy()
        for ordered in (whole, whole[::-1])
    )
    usual = np.minimum(np.nan_to_num(np.fmax(before, after), nan=_SHORTEST), _LONGEST)
    return np.r_[
        np.where(steps <= _GAP * usual, steps, usual), usual[-1] if len(usual) else _SHORTEST
    ]


def _wear_table(chosen: Selection, window: Window) -> pd.DataFrame:
    worn, length = 0 * chosen.starts, window.days * DAY
    interval, gap = np.full(len(worn), np.nan), worn + length
    for patient, rows in chosen.by_patient():
        instants, clock, start = chosen.instants[rows], chosen.clock[rows], chosen.starts[patient]
        steps = np.diff(instants)
        worn[patient] = _spans(steps) @ window.holds(clock)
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
