"""Which column of a long table holds the ids, the readings, and their weights or times."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._base.messages import show
from .columns import check_one_name, column, id_values


@dataclass(frozen=True)
class Columns:
    """The names that the user gave."""

    id: Any
    value: Any
    weight: Any = None
    time: Any = None

    def __post_init__(self) -> None:
        for role, name in vars(self).items():
            check_one_name(name, role)
        if self.weight is not None and self.time is not None:
            raise ValueError(
                "weight and time both say how much each reading counts. Pass time for a series of "
                "readings, or weight for a histogram."
            )

    @property
    def roles(self) -> dict[Any, str]:
        """The role of each distinct name."""
        given = {self.weight: "weight", self.time: "time"}
        optional = {name: role for name, role in given.items() if name is not None}
        return {self.id: "id", self.value: "value"} | optional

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
            cells["time"] = pd.Series(id_values(table, self.time, "time"), copy=False)
        return owners, cells
