"""Which column of a long table holds the ids, the readings, and their weights or times."""

from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._base.messages import show
from .._files.dates import check_dayfirst
from .columns import check_one_name, column, id_values
from .times import with_day


@dataclass(frozen=True)
class Columns:
    """The names that the user gave. With a `day`, `time` is the time of that day."""

    id: Any
    value: Any
    weight: Any = None
    counts: bool = True  # whether the weights are numbers of readings
    time: Any = None
    day: Any = None
    dayfirst: bool | None = None
    others: tuple[Any, ...] = ()  # further channels, beside `value`

    @property
    def roles(self) -> dict[Any, str]:
        """The role of each distinct name."""
        given = {self.weight: "weight", self.time: "time", self.day: "date"}
        optional = {name: role for name, role in given.items() if name is not None}
        return {self.id: "id"} | dict.fromkeys((self.value, *self.others), "value") | optional

    @property
    def readings(self) -> str:
        """How a message names what a gap is a gap in."""
        timed = "" if self.time is None else f" or its time {show(self.time)}"
        return f"Column {show(self.value)}{timed}"

    def of(self, table: pd.DataFrame) -> tuple[pd.Series | pd.Index, dict[str, pd.Series]]:
        """The ids, and by role the other columns, as the table holds them."""
        owners, cells = id_values(table, self.id), {"value": column(table, self.value, "value")}
        if self.weight is not None:
            cells["weight"] = column(table, self.weight, "weight")
        if self.time is not None:
            cells["time"] = self.times_of(table)
        return owners, cells

    def times_of(self, table: pd.DataFrame) -> pd.Series:
        times = pd.Series(id_values(table, self.time, "time"), table.index, copy=False)
        if self.day is None or len(times) == 0:
            return times
        return with_day(pd.Series(id_values(table, self.day, "date"), table.index), times)


def columns_named(
    id: Any, value: Any, dayfirst: bool | None, known: Container[Any], **weighing: Any
) -> Columns:
    """`weighing` holds time, weight and sample_weight. A tuple that is `known` is one name."""
    given = [role for role, name in weighing.items() if name is not None]
    if len(given) > 1:
        raise ValueError(
            f"{given[0]} and {given[1]} both say how much each reading counts. Pass time for a "
            "series of readings, weight for a histogram, or sample_weight for a survey."
        )
    day, time = None, weighing["time"]
    several = isinstance(time, list) or (isinstance(time, tuple) and time not in known)
    if several and len(time) == 2:
        day, time = time
    for role, name in (weighing | {"id": id, "value": value, "time": time, "date": day}).items():
        check_one_name(name, role)
    check_dayfirst(dayfirst)
    counts = weighing["sample_weight"] is None
    weight = weighing["weight" if counts else "sample_weight"]
    return Columns(id, value, weight, counts, time, day, dayfirst)
