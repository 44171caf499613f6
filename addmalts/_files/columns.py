"""Giving each column of a long table its role and its type."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from .._base.labels import bare
from .._base.messages import show, some, suggestion
from .._base.notes import Note
from .cells import MISSING, TEXT, as_text, is_filled, matches, quoted, sample_of
from .dates import CLOCK, DATE, from_serials, parse_dates
from .glucose import HIGH, LOW, UNIT, names_glucose, unit_in
from .numbers import NUMBER, Notation, parse_numbers
from .options import Options
from .zones import ZONE

_PERSON = "patient|subject|subj|usubj|participant|person|pt|pat|p|user|record|study|unit"
_ID = rf"(?:{_PERSON})?id|(?:patient|subject|participant|person)(?:no|nr|number|code)?|seqn|mrn"
_TIME = (
    r".*(?:timestamp|datetime|dttm|zeitstempel).*|(?:display|device|system|local)?time|date|zeit"
)

_DAY = r"(?:.*[\W_])?(?:study|visit|start|local)?(?:day|date|tag|datum|d[ií]a|fecha|jour)"
_DEVICE = (
    r"(?:source)?(?:device|sensor|transmitter)(?:id|name|serial)?|source(?:name)?"
    r"|(?:device)?serial(?:number|no)?|(?:quell)?gerät(?:id)?|seriennummer|serienummer"
    r"|n[uú]m[eé]rod[ei]s[eé]rie|iddeldispositivodeorigen"
)
_MIDNIGHT = r"[ T]00:00(?::00(?:\.0+)?)?"  # which a spreadsheet gives a date
_DAY_ZERO = r"(?:1899-12-3[01]|1900-01-01)[ T]"  # and a time of day
_COUNTER = r"unnamed\d+|index|row(?:id|number)?|recid"
_INTEGER = r"0|-?[1-9]\d*"


def is_text(values: pd.Series) -> bool:
    """Whether the column is still as the file spelt it."""
    return values.dtype == TEXT


def names_time(name: str) -> bool:
    """True of 'time' and 'DeviceDtTm'."""
    return _named(name, _TIME)


def names_person(name: str) -> bool:
    """True of 'id' and 'PtID', but not of 'UploadID'."""
    return _named(name, _ID)


def person_column(table: pd.DataFrame) -> str | None:
    """The first that is named like an id, and is no key of the rows."""
    return next((n for n in table if names_person(n) and not table[n].is_unique), None)


def check_one_patient(table: pd.DataFrame) -> None:
    """A column such as `id` that is new in every row numbers the rows."""
    for name in filter(names_person, table.columns):
        ids = table[name][table[name].notna() & (table[name] != "")]
        if ids.nunique() > 1 and (len(ids) == 2 or ids.nunique() <= len(ids) / 2):
            raise ValueError(
                f"Column {show(name)} holds several patients ({some(ids.unique())}). Use "
                "read_readings for such a table."
            )


def device_column(columns: Iterable[str]) -> str | None:
    return next(iter(device_columns(columns)), None)


def device_columns(columns: Iterable[str]) -> list[str]:
    return [name for name in columns if _named(name, _DEVICE)]


def names_day(name: str) -> bool:
    """True of 'date' and 'study_day'."""
    return bool(re.fullmatch(_DAY, re.sub(r"\s*\(.*\)", "", name), re.I))


def date_and_clock(cells: pd.DataFrame) -> tuple[str | None, str | None]:
    """The likeliest column of dates alone, and that of times of day."""
    dates, clocks = [], []
    for name, values in cells.items():
        sample = sample_of(values) if is_text(values) else as_text(values.dropna().head(50))
        if len(sample) and matches(sample, f"{CLOCK}(?: ?(?:{ZONE}))?").all():
            clocks.append(name)
        elif (
            len(sample) and (matches(sample, DATE) & matches(sample, f"[^:]*|.*{_MIDNIGHT}")).all()
        ):
            dates.append(name)
    clocks = [name for name in clocks if not re.search("duration|length|dauer", name, re.I)]
    return (
        max(dates, key=lambda name: (names_day(name), cells[name].nunique()), default=None),
        max(clocks, key=lambda name: (names_time(name), cells[name].nunique()), default=None),
    )


def joined_times(dates: pd.Series, clocks: pd.Series) -> pd.Series:
    """A date and a time of day as one cell, which is a gap if either is."""
    days = as_text(dates).str.replace(f"{_MIDNIGHT}$", "", regex=True)
    days = days.str.replace(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0)?$", r"\1-\2-\3", regex=True)
    hours = as_text(clocks).str.replace(f"^{_DAY_ZERO}", "", regex=True)
    gaps = matches(days, MISSING) | matches(hours, MISSING)
    return (days + " " + hours).mask(gaps, "").rename(f"{dates.name}_{clocks.name}")


def local_name(name: str) -> str:
    """Of the column that keeps the local clock of times with offsets."""
    return f"{name}_local"


def is_counter(values: pd.Series) -> bool:
    """Whether the column only numbers the rows."""
    return _named(str(values.name), _COUNTER) and values.is_unique


def resolve(name: str, columns: pd.Index, argument: str) -> str:
    """The column that an argument names."""
    if name not in columns:
        raise ValueError(f"{argument}={show(name)} is not a column. {suggestion(name, columns)}")
    return name


def id_columns(columns: pd.Index) -> list[str]:
    """The columns that are named like ids, the likeliest first."""
    likely = [name for name in columns if _named(name, _ID)]
    likely.sort(key=lambda name: _named(name, "studyid"))  # beside another it names the study
    suffixed = [n for n in columns if re.search(r"[\W_](?i:id)$|[a-z]I[Dd]$", n)]
    return [n for n in dict.fromkeys(likely + suffixed) if not _named(n, _COUNTER)]


def first_label(cells: pd.DataFrame) -> str | None:
    """The column to take for the id where none is named like one.

    Numbers after the time or the glucose, or under a unit, are measurements.
    """
    passed = False
    for name, values in cells.items():
        dates = matches(values.head(5), f"{DATE}|{CLOCK}").any() if is_text(values) else False
        if dates or values.dtype.kind == "M" or names_time(name) or names_glucose(name):
            passed = True
        elif not is_counter(values) and not unit_in(name):
            words = as_text(values.head(200).dropna().astype(str))
            if not passed or not matches(words, f"{NUMBER}|{MISSING}|{LOW}|{HIGH}").all():
                return name
    return None


def is_label(cells: pd.Series) -> bool:
    """Whether a likely id column has no fractions, or would merge 1.1 and 1.10 as numbers."""
    distinct = cells.drop_duplicates()
    if not (matches(distinct, NUMBER) & ~matches(distinct, r"\d+")).any():
        return True
    return bool(pd.to_numeric(distinct, errors="coerce").dropna().duplicated().any())


def as_ids(cells: pd.Series, notes: list[Note]) -> pd.Series:
    """Integers if nothing of the spelling is lost that way, and otherwise text."""
    given = cells[is_filled(cells)].drop_duplicates()
    check_ids(given, quoted, notes)
    if len(given) and matches(given, rf"(?:{_INTEGER})\.0").all():
        return _integers(cells.str.removesuffix(".0"))
    return _integers(cells) if matches(given, _INTEGER).all() else plain_text(cells)


def check_ids(distinct: pd.Series, listed: Callable[[pd.Series], str], notes: list[Note]) -> None:
    """Refuse ids that may have merged, and note those that may be no unit or one unit."""
    check_not_rounded(distinct, listed)
    if (gaps := matches(distinct, MISSING)).any():
        notes.append(Note.of("missing_id", column=distinct.name, cells=listed(distinct[gaps])))
    plain = distinct[~matches(distinct, r"\+?\d+(?:\.0*)?")].map(bare)  # 007 and 7 stay apart
    alike = plain[plain.duplicated(keep=False)].sort_values(kind="stable").index
    if len(alike):
        notes.append(Note.of("similar_ids", column=distinct.name, cells=listed(distinct[alike])))


def check_not_rounded(distinct: pd.Series, listed: Callable[[pd.Series], str]) -> None:
    rounded = matches(distinct, r"\d(?:[.,]\d+)?e\+\d\d")
    if (rounded & ~matches(distinct, r"\de\+0\d")).any():
        raise ValueError(
            f"Column {show(distinct.name)} has ids that a spreadsheet rounded "
            f"({listed(distinct[rounded])}), so different units may have merged. "
            "Export the ids as text."
        )


def is_measured(values: pd.Series) -> bool:
    """False of a column such as `cgm` that says yes or no."""
    if values.dtype.kind not in "iuf" and not is_text(values):
        return False
    distinct = as_text(values.drop_duplicates())
    reading = matches(distinct, f"(?:{NUMBER})(?: ?(?:{UNIT}))?")
    flags = matches(distinct, rf"[012](?:\.0)?|{LOW}|{HIGH}")
    return bool((reading & ~flags).any())


def holds_tails(cells: pd.Series) -> bool:
    """Whether the column has numbers, and besides them only Low, High and gaps."""
    distinct = cells.drop_duplicates()
    number, tail = matches(distinct, NUMBER), matches(distinct, f"{LOW}|{HIGH}")
    return bool(number.any() and tail.any() and (number | tail | matches(distinct, MISSING)).all())


def inferred(
    cells: pd.Series, notation: Notation, options: Options, notes: list[Note]
) -> pd.Series:
    """The column as dates, numbers, booleans or text."""
    name = str(cells.name)
    given = cells[~matches(cells, MISSING)]
    if given.empty:
        return plain_text(cells) if is_filled(cells).any() else pd.Series(np.nan, cells.index)
    dates = matches(given, DATE)
    versions = matches(given, r"\d\d?\.\d\.\d\d").any()
    if (dates.all() and not versions) or (dates.any() and names_time(name)):
        return parse_dates(cells, name, options.dayfirst, notes, options.among_others)
    if len(given) == len(cells) and matches(given, "true|false").all():
        return pd.Series(matches(cells, "true"), cells.index)
    if not matches(given, NUMBER).all() or matches(given, r"0\d+|\d{16,}").any():
        whole = len(given) == len(cells) and matches(given, _INTEGER).all()
        return _integers(cells) if whole else plain_text(cells)
    values = parse_numbers(cells, name, notation)
    whole = matches(given, r"[-+]?\d+").all()
    days = not whole or name.lower() == "date"
    times = from_serials(values, cells.index) if names_time(name) and days else None
    if times is not None:
        notes.append(Note.of("day_numbers", column=name, first=str(times.min())))
        return times
    numbers = pd.Series(values, cells.index)
    return numbers.astype(np.int64) if whole and len(given) == len(cells) else numbers


def plain_text(cells: pd.Series) -> pd.Series:
    """Text in the dtype that this pandas uses by default, with NaN for empty cells."""
    codes, distinct = pd.factorize(cells)
    words = pd.Series([text or np.nan for text in distinct])
    return words.take(codes).set_axis(cells.index)


def _integers(cells: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    values = [int(text) if text else None for text in distinct]
    if any(abs(value) >= 2**63 for value in values if value):
        return plain_text(cells)
    numbers = pd.array(values, dtype="Int64").take(codes)
    return pd.Series(numbers, cells.index).astype("Int64" if None in values else np.int64)


def _named(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, re.sub(r"\(.*\)|[\W_]", "", name).lower()))
