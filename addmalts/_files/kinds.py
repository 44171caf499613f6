"""The rows of a plain table that a column marks as something other than a sensor's readings."""

import re

import numpy as np
import pandas as pd

from .._base.arrays import Bools
from .._base.notes import Note
from .cells import MISSING, as_text, matches, quoted
from .columns import names_person, person_column
from .glucose import names_glucose
from .options import Options

# Patterns are sought in labels that `_words` has taken apart.
_KIND = (
    r"\b(type?|tipo|kind|class|category|event|measure|metric|variable|parameter|test)\b"
    r"|^(name|art)$"
)
_ORIGIN = r"\b(source|origin|method|mode|entry|quelle)\b"
_ROW_KIND = r"((record|reading|measurement|entry|data|row) )?(type?|tipo|kind|art)"
_AUTOMATIC = r"auto|autom[aá]t\w*"
_CGM = r"\b(cgms?|egv|sgv?)\b"
_SENSOR_OR_METER = "^cbg$|^blood glu"
# From the surest down. The first that a column has marks its readings, since one table's `cbg` or
# blood glucose is a sensor's and another's is a meter's.
_READINGS = (
    rf"{_CGM}|\b(sensor|capteur|hist[oó]r(?:y|i\w+)|time ?series|continuous|interstitial"
    rf"|{_AUTOMATIC}|dexcom|libre|g[4-7])\b",
    r"^cbg$",
    r"^(?!.*blood).*glu[ck]",
    r"glu[ck]",
)
_NO_READING = (
    r"\b(cal|[ck]alibr(?!ated)\w*|finger\w*|smbg|mbg|bgm?|(gluco)?meter|strip|capill?a\w+|scans?"
    r"|escaneo|^scanned|direct ?read|manu[ae]l\w*|user ?entered|notes?|remarks?|comments?)\b"
)
_FLAG = rf"((.*\b(is|was) )({_NO_READING})|manual|user entered)( entry)?"
_MOST_LABELS = 500
# A column that is not named like a kind may give the periods of a crossover trial, which are even.
_RARE = 1 / 3


def names_readings(cells: pd.DataFrame) -> bool:
    """Whether a column of kinds says that some rows hold glucose."""
    return (measure := _measure(cells)) is not None and _says_glucose(cells[measure])


def sensor_rows_of(
    cells: pd.DataFrame, glucose: str | None, options: Options, notes: list[Note]
) -> pd.DataFrame:
    """Drop scans, fingersticks, calibrations and remarks, and note the rows that stay in doubt.

    If the column of glucose has a name such as `value`, drop its other measures too. If there is
    none, the table may be any sensor's, or may be meant to hold several measures.
    """
    if glucose is not None and not names_glucose(glucose) and (measure := _measure(cells)):
        cells = _without(cells, ~_marks_reading(cells[measure]), measure, notes)
    for name in [name for name in cells if name != glucose and not names_person(name)]:
        other = _marks_other(cells[name], glucose is not None)
        if not other.any() or not _interleaved(cells, options, other):
            continue
        if not _may_be_pump(cells[name]) and _has_sensor(cells, name, glucose, ~other, options):
            cells = _without(cells, other, name, notes)
        elif glucose is not None and (_has_value(cells, glucose) & ~other).any():
            _note_mixed(cells[name][other], glucose, notes)
    if (measure := _measure(cells)) and (glucose or _says_glucose(cells[measure])):
        unknown = ~_marks_reading(cells[measure]) & _has_value(cells, measure)
        _note_mixed(cells[measure][unknown & _has_value(cells, glucose or measure)], glucose, notes)
    elif glucose is not None:
        _note_rare_kinds(cells, glucose, options, notes)
    return cells


def _note_rare_kinds(
    cells: pd.DataFrame, glucose: str, options: Options, notes: list[Note]
) -> None:
    """Among codes or words that are not known, a sensor's rows are the most numerous."""
    for name in [name for name in cells if re.fullmatch(_ROW_KIND, _words(name))]:
        kinds, given = as_text(cells[name]), _has_value(cells, glucose)
        rare = given & ~kinds.isin(kinds[given].mode().head(1)).to_numpy()
        if rare.any() and _interleaved(cells, options, rare):
            _note_mixed(kinds[rare], glucose, notes)


def _without(cells: pd.DataFrame, other: Bools, name: str, notes: list[Note]) -> pd.DataFrame:
    if other.any():
        marks = quoted(as_text(cells[name][other]))
        notes.append(Note.of("other_rows", count=other.sum(), column=name, cells=marks))
    return cells[~other]


def _note_mixed(kinds: pd.Series, glucose: str | None, notes: list[Note]) -> None:
    if len(kinds):
        facts = {"count": len(kinds), "cells": quoted(as_text(kinds)), "unnamed": glucose is None}
        notes.append(Note.of("mixed_rows", column=kinds.name, **facts))


def _measure(cells: pd.DataFrame) -> str | None:
    """The column that says what each row measures."""
    kinds = [name for name in cells if re.search(_KIND, _words(name))]
    kinds = [name for name in kinds if not re.search(f"{_ORIGIN}|device|sensor", _words(name))]
    return next((name for name in kinds if _marks_reading(cells[name]).any()), None)


def _says_glucose(kinds: pd.Series) -> bool:
    return bool(_says(kinds, f"{_CGM}|^cbg$|glu[ck]").any())


def _marks_reading(kinds: pd.Series) -> Bools:
    possible = ~_says(kinds, _NO_READING)
    found = (_says(kinds, pattern) & possible for pattern in _READINGS)
    return next((rows for rows in found if rows.any()), np.zeros(len(kinds), dtype=bool))


def _marks_other(kinds: pd.Series, of_glucose: bool) -> Bools:
    heading, none = _words(str(kinds.name)), np.zeros(len(kinds), dtype=bool)
    if re.fullmatch(_FLAG, heading):
        return _says(kinds, "^(true|t|yes|y|1)$") & of_glucose
    if kinds.dtype.kind != "O" or not _says(kinds, f"{_NO_READING}|{_SENSOR_OR_METER}").any():
        return none
    sensor = _marks_reading(kinds)
    other = _says(kinds, _NO_READING) | (_says(kinds, _SENSOR_OR_METER) & ~sensor)
    named = re.search(f"{_KIND}|{_ORIGIN}", heading)
    return other if named or (sensor.mean() > 1 / 2 and other.mean() < _RARE) else none


def _may_be_pump(kinds: pd.Series) -> bool:
    """A pump's mode is automatic or manual too, and the sensor reads in both."""
    named = re.search(f"{_KIND}|{_ORIGIN}", _words(str(kinds.name)).replace("mode", ""))
    return not named and all(_says(kinds, rf"\b({w})\b").any() for w in (_AUTOMATIC, r"manu\w+"))


def _has_sensor(
    cells: pd.DataFrame, name: str, glucose: str | None, rest: Bools, options: Options
) -> bool:
    """Whether the rest of the rows are a sensor's. They may be a laboratory's, beside a meter's."""
    if glucose is None:
        return bool(_says(cells[name][rest], f"{_CGM}|^cbg$").any())
    kinds = cells[name][rest & _has_value(cells, glucose)]
    unmarked = _says(kinds, "^(false|f|no|n|0|)$")
    return bool((_marks_reading(kinds) | unmarked | options.among_others).any())


def _has_value(cells: pd.DataFrame, name: str) -> Bools:
    return ~matches(as_text(cells[name]), MISSING)


def _interleaved(cells: pd.DataFrame, options: Options, other: Bools) -> bool:
    """Whether the same people have both kinds of row. Otherwise the kinds are a trial's arms."""
    id = options.id or person_column(cells)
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
    breaks = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|[\W_]+"
    return re.sub(breaks, " ", label).lower().strip()
