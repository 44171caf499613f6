"""A note is a code and its facts. Its words are made only when it is shown.

They stand in the files of words/, by code, and docs/warnings.md explains each one. There {fact} and
{fact:.3g} are as in str.format. Further formats are `show` (quoted), `some` (the first few), `who`
("2 units (ids 7, 9)"), `count NOUN` and `rows`. A passage in <...> is left out where one of its
facts is None or False, and <a|b> then gives b; {fact:if} only tests a fact. Backticks mark Python
that R spells otherwise.
"""

import configparser
import contextlib
import inspect
import os
import re
import string
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import resources
from pathlib import Path
from types import FrameType
from typing import Any

from .messages import counted, rows_named, show, some, spelled, who

# Frames between the user's line and a warning: the package's own, and its context managers'.
_INSIDE = (str(Path(__file__).parents[1]) + os.sep, contextlib.__file__)
_LIKEWISE = "< Likewise {repeats:count more time}, in {files:some 3}.>"


class AddMaltsWarning(UserWarning):
    """Something about the data or the fit that the analyst should know.

    Attributes
    ----------
    code : str
        What kind of warning it is. Codes stay the same in later releases, whereas the wording
        may change. The manual's catalogue of warnings explains each.

    Examples
    --------
    >>> import warnings
    >>> import addmalts as am
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", am.AddMaltsWarning)
    ...     _ = am.Distributions.from_samples({"a": [1, 2, 3]})
    >>> caught[0].message.code
    'few_readings'
    """

    def __init__(self, *args: object, code: str = "other") -> None:
        super().__init__(*args)
        self.code = code


@dataclass(frozen=True)
class Note:
    """What a check has found. `scope` names the file, group or term that it is confined to.

    A note that arrives in words, from R or from an older saved fit, has the one fact `text`.
    """

    code: str
    facts: Mapping[str, Any] = field(default_factory=dict)
    scope: str | None = None

    @classmethod
    def of(cls, code: str, /, **facts: Any) -> "Note":
        """With arrays and NumPy's numbers as plain values, so that notes can be compared."""
        plain = {name: v.tolist() if hasattr(v, "tolist") else v for name, v in facts.items()}
        return cls(code, plain)

    def within(self, scope: str) -> "Note":
        return replace(self, scope=scope)

    @property
    def template(self) -> str:
        return "{text}" if self.facts.get("text") else catalogue()[self.code] + _LIKEWISE

    @property
    def message(self) -> str:
        return self.worded(self.template)

    def worded(self, template: str) -> str:
        text = _worded(template, self.facts)
        return f"{self.scope}: {text}" if self.scope else text


Notes = tuple[Note, ...]


def distinct(notes: Iterable[Note | None]) -> Notes:
    """What some checks have found, each note once."""
    found = [note for note in notes if note]
    return tuple(note for place, note in enumerate(found) if note not in found[:place])


@cache
def catalogue() -> dict[str, str]:
    """The template of each code."""
    parser = configparser.ConfigParser(interpolation=None)
    for subject in ("files", "data", "estimates"):
        words = resources.files(__package__) / "words" / f"{subject}.ini"
        parser.read_string(words.read_text("utf-8"))
    entries = (entry for topic in parser.values() for entry in topic.items())
    return {code: " ".join(template.split()) for code, template in entries}


class _Formatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        match format_spec.split(maxsplit=1):
            case ["if"]:
                return ""
            case ["show"]:
                return show(value)
            case ["some", *most]:
                return some(value, *map(int, most))
            case ["who", *noun]:
                return who(value, *noun)
            case ["count", noun]:
                return counted(value if isinstance(value, int) else len(value), noun)
            case ["rows"]:
                return rows_named(value)
        return format(value, format_spec)


def _worded(template: str, facts: Mapping[str, Any]) -> str:
    """The template is settled before any fact enters it, so that users' text stays as it is."""

    def chosen(passage: re.Match[str]) -> str:
        wanted, _, otherwise = passage[1].partition("|")
        needed = (facts.get(name) for name in re.findall(r"{(\w+)", wanted))
        return otherwise if any(fact is None or fact is False for fact in needed) else wanted

    while "<" in template:
        template = re.sub("<([^<>]*)>", chosen, template)
    template = re.sub("`([^`]*)`", lambda idiom: spelled(idiom[1]), template)
    return _Formatter().vformat(template, (), facts)


def outside_frame(frame: FrameType | None) -> tuple[FrameType | None, int]:
    """The first frame from `frame` upward that lies outside this package, and its stack level."""
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    return frame, level


def warn(*notes: Note | None) -> None:
    """Raise each note at the user's line that led here. One in words was raised at its source."""
    level = outside_frame(inspect.currentframe())[1]
    for note in filter(None, notes):
        if "text" not in note.facts:
            warnings.warn(AddMaltsWarning(note.message, code=note.code), stacklevel=level)
