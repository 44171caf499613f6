"""What only the whole of a time column shows: its unit, and whether it folds days into one."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.messages import show
from .._files.dates import unix_ticks
from .times import DAY, tells_no_day


@dataclass(frozen=True, eq=False)
class Timing:
    """Of one piece of the column, or of the pieces so far."""

    dated: bool = False  # whether any were timestamps or durations
    ticks: frozenset[int] = frozenset()  # as `unix_ticks` counts them; 1 for timestamps
    # Of times such as 13:05, which may be elapsed or of the day:
    ends: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))  # by unit, in order
    returns: bool = False  # whether a unit's clock ever stands still or goes back
    past_a_day: bool = False

    @classmethod
    def of(cls, cells: pd.Series, times: pd.Series, numbers: Floats, owners: Any) -> "Timing":
        """`cells` are as the user gave them, and `numbers` the `time_numbers` of their `times`."""
        known = np.isfinite(numbers)
        if not known.any():
            return cls()
        if times.dtype.kind in "iuf":
            extremes = unix_ticks(np.array([numbers[known].min(), numbers[known].max()]))
            ticks = unix_ticks(numbers[known]) if extremes.all() and np.ptp(extremes) else extremes
            return cls(False, frozenset(np.unique(ticks).tolist()))
        if times.dtype.kind == "M" or not tells_no_day(cells):
            return cls(True, frozenset([int(times.dtype.kind == "M")]))
        clock = pd.Series(numbers[known], np.asarray(owners)[known])
        past_a_day = clock.min() < 0 or clock.max() > DAY
        return cls(True, frozenset([0]), *_ends_of(clock), past_a_day)

    def then(self, later: "Timing") -> "Timing":
        clocks = [timing.ends for timing in (self, later) if len(timing.ends)]
        ends, returns = _ends_of(pd.concat(clocks)) if clocks else (self.ends, False)
        return Timing(
            self.dated or later.dated,
            self.ticks | later.ticks,
            ends,
            returns or self.returns or later.returns,
            self.past_a_day or later.past_a_day,
        )

    def check(self, name: Hashable, remedy: str) -> None:
        """`remedy` says how to give times of day their dates."""
        if self.returns and not self.past_a_day:
            raise ValueError(
                f"The time column {show(name)} stays within 24 hours and comes back to earlier "
                "times, as times of day do, which would fold all days into one. "
                f"{remedy} If they are the time since the start, sort each unit's rows by it and "
                "keep one row for each time."
            )
        if len(self.ticks) > 1 and 0 not in self.ticks:
            raise ValueError(
                f"The time column {show(name)} mixes Unix times in several units, such as seconds "
                "(10 digits) and milliseconds (13 digits). Divide the longer ones by 1000."
            )

    @property
    def per_second(self) -> int | None:
        """What a second is among the `time_numbers`, unless they are in the user's own unit."""
        if self.ticks and 0 not in self.ticks:
            return max(self.ticks)
        return 1 if self.dated else None


def _ends_of(clock: pd.Series) -> tuple[pd.Series, bool]:
    """Each unit's first and last time, and whether any time fails to follow the one before."""
    ends = ~(clock.index.duplicated(keep="first") & clock.index.duplicated(keep="last"))
    steps = clock.groupby(level=0, sort=False).diff()
    return clock[ends], bool((steps <= 0).any())
