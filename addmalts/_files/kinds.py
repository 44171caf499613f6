"""The rows of a plain table that a column marks as something other than a sensor's readings."""

import re

import numpy as np
import pandas as pd

from .._base.arrays import Bools
from .._base.notes import Note
from .cells import MISSING, as_text, is_filled, matches, quoted
from .columns import names_person, person_column
from .glucose import names_glucose

# Patterns are sought in labels that `_words` has taken apart.
_KIND = r"\b(type?|tipo|kind|class|category|event|measure|metric|variable|parameter|test)\b|^name$"
_ORIGIN = r"\b(source|origin|method|mode|entry|quelle)\b"
_CGM = r"\b(cgms?|egv|sgv?)\b"
# From the surest down. The first that a column has marks its readings, since one table's `cbg` or
# blood glucose is a sensor's and another's is a meter's.
_READINGS = (
    rf"{_CGM}|\b(sensor|historic|history|time ?series|continuous|interstitial|auto|automatic)\b",
    r"^cbg$",
    r"^(?!.*blood).*glu[ck]",
    r"glu[ck]",
)
_NO_READING = (
    r"\b(cal|[ck]alibr(?!ated)\w*|finger\w*|smbg|mbg|bgm?|(gluco)?meter|strip|capillary|scan(s|ned)?"
    r"|direct ?read|manu[ae]l\w*|user ?entered|notes?|remarks?|comments?)\b"
)
_SENSOR_OR_METER = "^cbg$|^blood glu"
_FLAG = rf"((.*(is|was) )({_NO_READING})|manual|user entered)( entry)?"
_MOST_LABELS = 500
# A column that is not named like a kind may give the periods of a crossover trial, which are even.
_RARE = 1 / 3


def names_readings(cells: pd.DataFrame) -> bool:
    """Whether a column of kinds says that some rows hold glucose."""
    return _measure(cells) is not None


def sensor_rows_of(cells: pd.DataFrame, glucose: str | None, notes: list[Note]) -> pd.DataFrame:
    """Drop scans, fingersticks, calibrations and remarks.

    If the column of glucose has a name such as `value`, drop its other measures too. If there is
    none, the table may be any sensor's, or may be meant to hold several measures.
    """
    if glucose is not None and not names_glucose(glucose) and (measure := _measure(cells)):
        cells = _without(cells, ~_marks_reading(cells[measure]), measure, notes)
    for name in [name for name in cells if name != glucose and not names_person(name)]:
        if cells[name].dtype.kind == "O" or re.fullmatch(_FLAG, _words(name)):
            cells = _without(cells, _marks_other(cells, name, glucose is not None), name, notes)
    if (measure := _measure(cells)) and cells[measure].nunique() > 1:
        unknown = ~_marks_reading(cells[measure]) & is_filled(as_text(cells[measure]))
        if glucose is not None:
            unknown &= ~matches(as_text(cells[glucose]), MISSING)
        if unknown.any():
            marks = quoted(as_text(cells[measure])[unknown])
            facts = {"count": unknown.sum(), "cells": marks, "unnamed": glucose is None}
            notes.append(Note.of("mixed_rows", column=measure, **facts))
    return cells


def _without(cells: pd.DataFrame, other: Bools, name: str, notes: list[Note]) -> pd.DataFrame:
    if not other.any():
        return cells
    marks = quoted(as_text(cells[name])[other])
    notes.append(Note.of("other_rows", count=other.sum(), column=name, cells=marks))
    return cells[~other]


def _measure(cells: pd.DataFrame) -> str | None:
    """The column that says what each row measures."""
    kinds = [name for name in cells if re.search(_KIND, _words(name))]
    kinds = [name for name in kinds if not re.search(f"{_ORIGIN}|device|sensor", _words(name))]
    return next((name for name in kinds if _marks_reading(cells[name]).any()), None)


def _marks_reading(kinds: pd.Series) -> Bools:
    possible = ~_says(kinds, _NO_READING)
    found = (_says(kinds, pattern) & possible for pattern in _READINGS)
    return next((rows for rows in found if rows.any()), np.zeros(len(kinds), dtype=bool))


def _marks_other(cells: pd.DataFrame, name: str, of_glucose: bool) -> Bools:
    kinds, heading, none = cells[name], _words(name), np.zeros(len(cells), dtype=bool)
    if re.fullmatch(_FLAG, heading):
        other, sensor = _says(kinds, "^(true|yes|1)$"), none
    elif not _says(kinds, f"{_NO_READING}|{_SENSOR_OR_METER}").any():
        return none
    else:
        sensor = _marks_reading(kinds) if of_glucose else _says(kinds, f"{_CGM}|^cbg$")
        other = _says(kinds, _NO_READING) | (_says(kinds, _SENSOR_OR_METER) & ~sensor)
    named, rare = re.search(f"{_KIND}|{_ORIGIN}|^{_FLAG}$", heading), other.mean() < _RARE
    evident = (named or rare) if (sensor & ~other).any() else (named and rare and of_glucose)
    return other if evident and other.any() and _interleaved(cells, other) else none


def _interleaved(cells: pd.DataFrame, other: Bools) -> bool:
    """Whether the same people have both kinds of row. Otherwise the kinds are a trial's arms."""
    id = person_column(cells)
    return id is None or bool(cells[id][other].isin(cells[id][~other].unique()).any())


def _says(kinds: pd.Series, pattern: str) -> Bools:
    try:
        many = kinds.head(2 * _MOST_LABELS).nunique() > _MOST_LABELS
    except (TypeError, NotImplementedError):  # Parquet may hold lists.
        many = True
    if many:
        return np.zeros(len(kinds), dtype=bool)
    codes, labels = pd.factorize(kinds)
    found = [bool(re.search(pattern, _words(str(label)))) for label in [*labels, ""]]
    return np.array(found)[codes]


def _words(label: str) -> str:
    """'directRead' and 'DIRECT_READ' are 'direct read'."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", label).lower().strip()
