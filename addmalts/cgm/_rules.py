"""The wear that a patient needs, why some lack it, and what rule would keep them."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats
from .._base.messages import show, some
from .._base.notes import Note
from .._readings.times import DAY, HOUR
from ._windows import Anchor, Selection, Window, positive

_CONSENSUS = 0.7
_ROUNDING = 1e-9
_NEARBY = 28  # days from a patient's date, within which readings may still belong to that visit
_LOST_ANYWAY = 0.1  # the share of patients with the least wear, whom no proposed rule need keep
_NO_DATE, _NO_READINGS = "no date", "no readings"
_NONE_INSIDE, _TOO_LITTLE = "no readings in the window", "too little wear"


@dataclass(frozen=True)
class Rule:
    """The least `share` of the window and the least number of `hours` that must be worn."""

    share: float
    hours: float

    def keeps(self, wear: pd.DataFrame) -> Bools:
        shares, hours = wear["wear"].to_numpy(), _hours(wear)
        return (shares > 0) & (shares >= self.share - _ROUNDING) & (hours >= self.hours)

    def __str__(self) -> str:
        share, hours = f"{self.share:.0%} wear", f"{self.hours:g} hours of wear"
        return " or ".join([share] * (self.share > 0) + [hours] * (self.hours > 0))


def _hours(wear: pd.DataFrame) -> Floats:
    return 24 * wear["days"].to_numpy() + _ROUNDING


def rule_of(min_wear: Any, min_days: Any, min_hours: Any, window: Window) -> Rule:
    hours = _least_hours(min_days, min_hours, window)
    if min_wear is None:
        return Rule(0 if hours else _CONSENSUS, hours)
    is_number = isinstance(min_wear, Real) and not isinstance(min_wear, bool)
    if not (is_number and 0 <= min_wear <= 1):
        raise ValueError(
            f"min_wear must be a share from 0 to 1, such as 0.7, not {show(min_wear)}."
        )
    return Rule(float(min_wear), hours)


def _least_hours(min_days: Any, min_hours: Any, window: Window) -> float:
    if min_days is None and min_hours is None:
        return 0
    if min_days is None:
        name, hours = "min_hours", positive("min_hours", min_hours, 72)
    elif min_hours is not None:
        raise ValueError("Pass min_days or min_hours, not both. A day of wear is 24 hours.")
    elif window.hours is not None:
        raise ValueError("min_days counts days of 24 hours. With hours, pass min_hours instead.")
    else:
        name, hours = "min_days", 24 * positive("min_days", min_days, 3)
    if hours > (most := np.ceil(window.days) * window.daily / HOUR):
        raise ValueError(
            f"{name} asks for {hours:g} hours of wear, but the window holds at most {most:g}. "
            "Lower it, or raise days."
        )
    return hours


def reasons_for(chosen: Selection, wear: pd.DataFrame, kept: Bools) -> pd.Series:
    """By id, why each patient who is not kept has no distribution."""
    faults = [np.isnan(chosen.starts), ~chosen.has_readings, wear["wear"].to_numpy() == 0]
    reasons = np.select(faults, [_NO_DATE, _NO_READINGS, _NONE_INSIDE], _TOO_LITTLE)
    return pd.Series(reasons, chosen.ids, object, "reason")[~kept]


def left_out_note(
    chosen: Selection, wear: pd.DataFrame, absent: pd.Series, anchor: Anchor, rule: Rule
) -> Note:
    words = {
        _NO_DATE: f"without {anchor.noun}",
        _NO_READINGS: "without any readings",
        _NONE_INSIDE: "without readings in the window",
        _TOO_LITTLE: f"with under {rule}",
    }
    listed = "; ".join(
        f"{len(ids):,} {why} (ids {some(ids, 20)})"
        for reason, why in words.items()
        if len(ids := absent.index[absent == reason])
    )
    kept = len(wear) - len(absent)
    advice = _laxer_rule(wear, kept) | _wider_window(chosen, wear, kept)
    counts = {"ids": absent.index, "total": len(wear), "everyone": kept == 0}
    return Note.of("short_wear", **counts, reasons=listed, **advice)


def _laxer_rule(wear: pd.DataFrame, kept: int) -> dict[str, Any]:
    """If the rule loses most of those with readings in the window: one that keeps nine in ten."""
    hours = _hours(wear)[wear["wear"].to_numpy() > 0]
    if 2 * kept >= len(hours):
        return {}
    tenth = np.quantile(hours, _LOST_ANYWAY, method="lower")
    least = int(tenth // 24 * 24 or tenth) or None  # whole days, or else whole hours
    would = int((hours >= (least or 0)).sum())
    return {"worn": len(hours), "median": np.median(hours), "least": least, "would": would}


def _wider_window(chosen: Selection, wear: pd.DataFrame, kept: int) -> dict[str, Any]:
    """If more patients wore the sensor just outside the window than are kept: how many."""
    empty = wear["wear"].to_numpy() == 0
    if empty.sum() <= kept:
        return {}
    missed = empty & np.array([len(rows) == 0 for rows in chosen.rows])
    nearby = int((missed & chosen.has_readings_within(_NEARBY * DAY)).sum())
    return {"nearby": nearby, "within": _NEARBY} if nearby > kept else {}
