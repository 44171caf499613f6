"""The wording of errors and warnings."""

import contextlib
import difflib
import inspect
import os
import warnings
from collections.abc import Collection, Iterable
from itertools import islice
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

# Frames between the user's line and a warning: the package's own, and its context managers'.
_INSIDE = (str(Path(__file__).parents[1]) + os.sep, contextlib.__file__)


class AddMaltsWarning(UserWarning):
    """Something about the data or the fit that the analyst should know.

    Examples
    --------
    >>> import warnings
    >>> import addmalts as am
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", am.AddMaltsWarning)
    """


def outside_frame(frame: FrameType | None) -> tuple[FrameType | None, int]:
    """The first frame from `frame` upward that lies outside this package, and its stack level."""
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    return frame, level


def warn(message: str) -> None:
    """Warn at the user's line that led here."""
    warnings.warn(message, AddMaltsWarning, stacklevel=outside_frame(inspect.currentframe())[1])


def warn_all(messages: Iterable[str | None]) -> None:
    """Warn of each check that found something."""
    for message in filter(None, messages):
        warn(message)


def show(value: Any) -> str:
    """The repr of a value as the user would type it, without NumPy's wrapper."""
    return repr(value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value)


def some(values: Collection[Any], most: int = 5) -> str:
    """The first few values, and how many more there are."""
    text = ", ".join(show(value) for value in islice(values, most))
    return text if len(values) <= most else f"{text} and {len(values) - most:,} more"


def counted(number: int, noun: str) -> str:
    """'1 unit' or '1,200 units'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggestion(name: Any, known: Iterable[Any]) -> str:
    """A sentence that proposes the nearest known name, or lists a few."""
    names = list(known)
    folded = {str(option).casefold(): option for option in names}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    return f"Did you mean {show(folded[close[0]])}?" if close else f"Choose from {some(names, 12)}."


def check_choice(name: str, value: Any, allowed: Collection[str]) -> None:
    """Refuse an option that is not one of the allowed words."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {some(allowed, 12)}, not {show(value)}.")
