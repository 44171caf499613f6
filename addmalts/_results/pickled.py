"""The error for a pickle that names the private classes of an earlier release."""

import pickle
from typing import Any


def earlier_pickle() -> pickle.UnpicklingError:
    return pickle.UnpicklingError(
        "This pickle was made by addmalts 0.2 or earlier. Convert it once, with: "
        "python -m addmalts.migrate OLD NEW"
    )


def __getattr__(name: str) -> None:
    """For the modules in which release 0.1 kept these classes."""
    moved = ("Results", "Effect", "MeanEffect", "Report", "AddMaltsWarning")
    raise earlier_pickle() if name in moved else AttributeError(name)


class NotFromEarlierPickles:
    """Only such a pickle makes an instance without arguments, and it does so before all else."""

    def __new__(cls, *arguments: Any, **named: Any) -> Any:
        if not (arguments or named):
            raise earlier_pickle()
        return super().__new__(cls)
