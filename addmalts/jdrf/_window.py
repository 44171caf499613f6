"""Which readings count as the outcome."""

import math
from dataclasses import dataclass, replace
from typing import Any

from .._base.messages import check_choice, show
from ._layout import VISITS


@dataclass(frozen=True)
class Window:
    """From `start` weeks after randomisation, up to but not including `stop` weeks.

    With the planned week of a `visit`, each patient gives only the week of wear nearest to that.
    """

    start: float
    stop: float
    blinded_controls: bool
    visit: int | None = None

    def __str__(self) -> str:
        if self.visit:
            weeks = f"one week of wear at the {self.visit}-week visit"
        else:
            end = "on" if math.isinf(self.stop) else f"to {self.stop:g}"
            weeks = f"from week {self.start:g} {end}"
        return f"{weeks}, with {'blinded' if self.blinded_controls else 'all'} control readings"


# The real 26-week visits fell from 23 to 32 weeks after randomisation, and the others are given as
# much room. After that visit the controls too could see their sensors.
AT_VISITS = {f"week{week}": Window(week - 3, week + 7, week <= 26, week) for week in VISITS}
_NAMED = {
    "week26": AT_VISITS["week26"],
    "from_week27": Window(27, math.inf, blinded_controls=False),
}


def choose_window(window: Any, control_readings: Any) -> Window:
    """Check the user's two arguments."""
    if isinstance(window, str):
        check_choice("window", window, _NAMED)
        chosen = _NAMED[window]
    else:
        try:
            start, stop = (float(week) for week in window)
        except (TypeError, ValueError):
            start = stop = math.nan
        if not 0 <= start < stop:
            raise ValueError(
                "window must be 'week26', 'from_week27' or a rising pair of weeks since "
                f"randomisation such as (12, 16), not {show(window)}."
            )
        chosen = Window(start, stop, blinded_controls=True)
    if control_readings is None:
        return chosen
    check_choice("control_readings", control_readings, ("blinded", "all"))
    return replace(chosen, blinded_controls=control_readings == "blinded")
