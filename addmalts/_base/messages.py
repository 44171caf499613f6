"""The phrases that errors and notes are made of."""

import difflib
from collections.abc import Collection, Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

# How the user's language spells the Python idioms in remedies. The bridge fills it while R asks.
SPELLINGS: dict[str, str] = {}


def spelled(idiom: str) -> str:
    """A piece of Python that a remedy proposes, as this user would type it."""
    return SPELLINGS.get(idiom, idiom)


def show(value: Any) -> str:
    """The repr of a value as the user would type it, without NumPy's wrapper."""
    return repr(value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value)


def some(values: Collection[Any], most: int = 5) -> str:
    """The first few values, and how many more there are."""
    text = ", ".join(show(value) for value in islice(values, most))
    return text if len(values) <= most else f"{text} and {len(values) - most:,} more"


def alike(groups: Sequence[Iterable[Any]]) -> str:
    """The first few groups of spellings: "'F' and 'f'; 3 and '3'"."""
    return "; ".join(" and ".join(map(show, islice(group, 4))) for group in groups[:3])


def counted(number: int, noun: str) -> str:
    """'1 unit' or '1,200 units'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def who(ids: Collection[Any], noun: str = "unit") -> str:
    """'2 units (ids 7, 9)'."""
    return f"{counted(len(ids), noun)} (ids {some(ids)})"


def rows_named(rows: Collection[Any]) -> str:
    """'row 7' or 'rows 7, 9 and 12 more'."""
    return f"row{'' if len(rows) == 1 else 's'} {some(rows, 3)}"


def suggestion(name: Any, known: Iterable[Any]) -> str:
    """A sentence that proposes the nearest known name, or lists a few."""
    if not (names := list(known)):
        return "There is none to choose from."
    folded = {str(option).casefold(): option for option in names}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    return f"Did you mean {show(folded[close[0]])}?" if close else f"Choose from {some(names, 12)}."


def check_choice(name: str, value: Any, allowed: Collection[str]) -> None:
    """Refuse an option that is not one of the allowed words."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {some(allowed, 12)}, not {show(value)}.")
