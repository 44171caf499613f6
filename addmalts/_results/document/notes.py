"""Notes without their ids, rows and single values.

A fact is shown only if it is listed here, so that a new kind of note gives nothing away.
"""

import re

from ..._base.notes import Note, Notes
from ..fits import Fits
from .content import Items, Part, Section, Subheading

WITHHELD = "[withheld]"

_NAMES = """
    arm cluster column columns control earlier empty estimand id index label name names other
    outcome separating strata treated treatment unusual vendor what
"""  # of variables and arms; `treated` and `control` are also the arms' counts and averages
_SIZES = """
    biased by_arm categories clusters count degrees fields inside iterations kept levels people
    readings size total units values
"""
_AVERAGES = """
    bias control_share correlation error gap level share shift skewness smd treated_share window
"""
_OF_ONE_CODE = """
    clusters_span_strata.labels constant_share.high constant_share.low few_readings.least
    range_beyond_grid.first range_beyond_grid.high range_beyond_grid.last range_beyond_grid.low
"""
_SHOWN = frozenset(f"{_NAMES} {_SIZES} {_AVERAGES} {_OF_ONE_CODE}".split())
_MARK = "\ue000"  # where a fact stood; no text uses this character
_FIELD = re.compile(r"{(\w+):?([^{}]*)}")


def notes(fits: Fits) -> Section:
    parts: list[Part] = []
    for heading, found in (("Warnings", fits.notes), ("Remarks", fits.remarks)):
        parts += [Subheading(heading), *items(found)] if found else []
    if not parts:
        return Section("Warnings and remarks", ["The fit has no warnings or remarks."])
    words = "Ids and single values are left out here. The fit's summary() has them."
    return Section("Warnings and remarks", [words, *parts])


def items(found: Notes) -> list[Part]:
    return [Items([f"{discreet(note)} [{note.code}]" for note in found])] if found else []


def discreet(note: Note) -> str:
    """The note's message, in which units are counted and not named."""
    if "text" in note.facts:  # nothing tells its ids from its other words
        return "A warning came as finished text, which may name units. See the fit's diagnostics()."

    def settled(field: re.Match[str]) -> str:
        name, (style, _, noun) = field[1], field[2].partition(" ")
        if style == "who":
            return f"{{{name}:count {noun or 'unit'}}}"
        if style in ("count", "if") or {name, f"{note.code}.{name}"} & _SHOWN:
            return field[0]
        return f"{{{name}:if}}{_MARK}"

    return _closed_up(note.worded(_FIELD.sub(settled, note.template)))


def _closed_up(text: str) -> str:
    """Without the asides and sentences that only gave a withheld fact. Other places say so."""

    def rest(aside: re.Match[str]) -> str:
        clauses = [clause for clause in aside[1].split("; ") if _MARK not in clause]
        return f" ({'; '.join(clauses)})" if clauses else ""

    text = re.sub(rf" \(([^()]*{_MARK}[^()]*)\)", rest, text)
    return text.replace(f". {_MARK} ", ". ").replace(_MARK, WITHHELD)
