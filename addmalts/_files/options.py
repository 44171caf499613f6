"""The arguments that settle what a file leaves open."""

from dataclasses import dataclass

from .._base.messages import check_choice
from .dates import check_dayfirst
from .glucose import SPELLINGS, Limits, checked_limits


@dataclass(frozen=True)
class Options:
    """Validated arguments of the two readers. None means that the file decides."""

    dayfirst: bool | None = None
    limits: Limits | None = None
    decimal: str | None = None
    unit: str | None = None
    id: str | None = None
    glucose: str | None = None
    among_others: bool = False  # whether the file is one patient's export, among those of others

    def __post_init__(self) -> None:
        check_dayfirst(self.dayfirst)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.unit is not None:
            check_choice("unit", self.unit, SPELLINGS)
        object.__setattr__(self, "limits", checked_limits(self.limits))
