"""A document as data. All its text is plain, and each renderer escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..figure import Figure
from ..report import Table

FEWEST = 3  # units behind a number or a label; the mean and SD of two would give both away
INDENT = "\N{EM SPACE}"  # before the label of a row that belongs to the one above


@dataclass(frozen=True)
class Subheading:
    text: str


@dataclass(frozen=True)
class Items:
    """A list with bullets."""

    texts: Sequence[str]


Part = str | Subheading | Items | Table | Figure  # a str is a paragraph


@dataclass(frozen=True)
class Section:
    heading: str
    parts: Sequence[Part]


@dataclass(frozen=True)
class Document:
    title: str
    opening: Sequence[Part]
    sections: Sequence[Section]


def listed(names: Sequence[object]) -> str:
    """'a, b and c'."""
    *first, last = map(str, names)
    return f"{', '.join(first)} and {last}" if first else last
