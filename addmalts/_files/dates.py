"""Timestamps in their usual spellings, with the order of day and month settled per column."""

import re
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._base.arrays import Floats, Ints
from .._base.messages import show, spelled
from .._base.notes import Note
from .cells import MISSING, TEXT, matches, quoted
from .zones import ZONE, offsets_of

_MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév",
    "mar|mär|mrz|mrt",
    "apr|avr|abr",
    "may|mai|mei|mag|maj",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|ago",
    "sep|set",
    "oct|okt|ott",
    "nov",
    "dec|dez|déc|dic",
)
_NAME = rf"(?:{'|'.join(_MONTHS)})[a-zéû]*\.?"
_DAY = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    rf"|\d\d?\.?[- /]?{_NAME}[- /]?(?:\d{{4}}|\d\d)|{_NAME} +\d\d?,? \d{{4}}"
)
_GAP = "[ \u00a0\u202f]"
CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.? ?m\.?)?"
_WEEKDAY = "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_PARTS = (
    rf"{_WEEKDAY}(?P<day>{_DAY})(?:[T ,:_]+(?:at )?(?P<hour>\d\d?)[:.](?P<minute>[0-5]\d)"
    rf"(?:[:.](?P<second>[0-5]\d(?:[.,]\d+)?))?{_GAP}*(?:(?P<half>[ap])\.?{_GAP}?m\b\.?)?"
    rf"(?: ?(?P<zone>{ZONE})(?: ?[(\[].*[)\]])?)?)?"
)
# As Java and C print a time: Mon Mar 18 19:00:00 AEDT 2024.
_YEAR_LAST = rf"{_WEEKDAY}({_NAME} +\d\d?) (\d\d:\d\d:\d\d(?: (?:{ZONE}))?) (\d{{4}})"
DATE = re.sub(r"\?P<\w+>", "?:", _PARTS) + f"|{_YEAR_LAST}"
# Seconds since 1970, or thousandths, millionths or billionths of them, from 2001 to 2033.
UNIX = r"1\d{9}(?:\d{3}){0,3}(?:[.,]\d*)?"
_UNIX_YEARS = 6.3e8, 2.2e9  # seconds: from 1990 to 2039
_UNIT = "datetime64[us]"
# Hours between one day's last reading and the next one's first, which show the days to be adjacent.
_OVERNIGHT, _WITHIN_DAYS = 1, 72
_RESPELL = "Write them as 2024-01-31 13:05:00."


def check_dayfirst(dayfirst: object) -> None:
    if not isinstance(dayfirst, bool | np.bool_ | None):
        raise ValueError(
            f"dayfirst must be {spelled('True, False or None')}, not {show(dayfirst)}."
        )


def parse_dates(
    cells: pd.Series,
    name: str,
    dayfirst: bool | None,
    notes: list[Note],
    among_others: bool = False,
) -> pd.Series:
    """Timestamps, with NaT for gaps. Times with an offset or a zone become UTC.

    Others stay as written, and so do all if one has a zone such as CST, which is several.

    For a file `among_others`, which may come from another country, `dayfirst` yields
    to what the file shows.
    """
    times = _from_iso(cells)
    if times is not None:
        return times
    given = cells[~matches(cells, MISSING)]
    times = _from_iso(given)
    if times is None:
        times = _from_parts(given, f"Column {show(name)}", dayfirst, notes, among_others)
    return times.reindex(cells.index)


def local_clock(cells: pd.Series, times: pd.Series) -> pd.Series:
    """The clock as the cells spell it, given their times in UTC."""
    return times.dt.tz_localize(None) + offsets_of(zones_of(cells), times)


def zones_of(cells: pd.Series) -> pd.Series:
    """Each time's zone as it is spelt, or an empty string."""
    return _parts(cells)["zone"]


def _parts(cells: pd.Series) -> dict[str, pd.Series]:
    if matches(cells, r".*:.* \d{4}").any():
        cells = cells.str.replace(f"(?i)^{_YEAR_LAST}$", r"\1 \3 \2", regex=True)
    found = pc.extract_regex(pa.array(cells), f"(?i)^{_PARTS}$")
    parts = {field.name: pc.struct_field(found, field.name).fill_null("") for field in found.type}
    return {name: pd.Series(pd.array(part, TEXT), cells.index) for name, part in parts.items()}


def _from_iso(cells: pd.Series) -> pd.Series | None:
    for unit in ("ns", "us"):  # databases write nine digits, and only "us" reaches the year 9999
        with suppress(pa.ArrowInvalid):
            pa.array(cells.head(100)).cast(pa.timestamp(unit))  # a failure is slow on many cells
            times = pa.array(cells).cast(pa.timestamp(unit)).cast(pa.timestamp("us"), safe=False)
            return pd.Series(times.to_numpy(zero_copy_only=False), cells.index)
    return None


def from_serials(days: Floats, index: pd.Index) -> pd.Series | None:
    """Spreadsheet day numbers as timestamps, or None unless all lie between 1982 and 2064."""
    known = days[~np.isnan(days)]
    if not len(known) or known.min() < 30_000 or known.max() > 60_000:
        return None
    seconds = pd.to_timedelta(pd.Series(np.round(days * 86_400), index), unit="s")
    return (pd.Timestamp("1899-12-30") + seconds).astype(_UNIT)


def as_clock(seconds: float) -> str:
    """A time of day or an elapsed time, with however many hours it has."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{rest:02}"


def unix_ticks(numbers: Floats) -> Ints:
    """For a Unix time, the ticks in its second: 1, or 1,000 for milliseconds, and so on. Else 0."""
    ticks = 1000 ** np.arange(4)
    place = np.searchsorted(np.outer(ticks, _UNIX_YEARS).ravel(), numbers)
    return np.where(place % 2, ticks.take(place // 2, mode="clip"), 0)


def from_unix(cells: pd.Series) -> pd.Series | None:
    """Unix times as timestamps in UTC, or None unless every cell is one or a gap."""
    given = cells[~matches(cells, MISSING)]
    if given.empty or not matches(given, UNIX).all():
        return None
    numbers = _amount(given)
    times = np.round(1000 * numbers / unix_ticks(numbers)).astype("datetime64[ms]").astype(_UNIT)
    return pd.Series(times, given.index).dt.tz_localize("UTC").reindex(cells.index)


def _from_parts(
    cells: pd.Series, what: str, dayfirst: bool | None, notes: list[Note], among_others: bool
) -> pd.Series:
    _refuse(cells[~matches(cells, DATE)], what)
    parts = _parts(cells)
    hour, minute, second = (_amount(parts[key]) for key in ("hour", "minute", "second"))
    twelve = matches(parts["half"], "a|p")
    wrong = hour > np.where(twelve, 12, 23)
    hour = np.where(twelve, hour % 12 + 12 * matches(parts["half"], "p"), hour)
    codes, days = pd.factorize(parts["day"])[0], parts["day"].drop_duplicates()
    order = _settled(days, codes, hour + minute / 60, what, dayfirst, among_others, notes)
    midnight = np.array(_calendar(days, what, order, notes), _UNIT)[codes]
    _refuse(cells[np.isnat(midnight) | wrong], what)
    micro = np.round((hour * 3600 + minute * 60 + second) * 1e6).astype("timedelta64[us]")
    return _zoned(pd.Series(midnight + micro, cells.index), parts["zone"], what)


def _settled(
    days: pd.Series,
    codes: Ints,
    hours: Floats,
    what: str,
    dayfirst: bool | None,
    among_others: bool,
    notes: list[Note],
) -> bool | None:
    """`dayfirst`, or the order that the dates and their spacing show."""
    if not matches(days, r"\d\d?[-/.]\d\d?[-/.]\d+").all() or _may_be_years(days):
        return dayfirst
    orders = {order: [_date(text, order) for text in days] for order in (True, False)}
    possible = [order for order, dates in orders.items() if None not in dates]
    if len(possible) == 2:
        edges = pd.Series(hours).groupby(codes).agg(["min", "max"]).to_numpy()
        gaps = {order: _shortest_gap(dates, edges) for order, dates in orders.items()}
        most = _WITHIN_DAYS if among_others and dayfirst is None else _OVERNIGHT
        possible = [order for order, gap in gaps.items() if gap <= most]
        if (
            len(possible) == 1
            and dayfirst is None
            and not (among_others and min(gaps.values()) <= _OVERNIGHT)
        ):
            notes.append(Note.of("guessed_date_order", what=what, first=_first(possible[0])))
    elif not among_others:
        return dayfirst
    if len(possible) != 1 or dayfirst is None or possible[0] == dayfirst:
        return possible[0] if len(possible) == 1 else dayfirst
    code = "guessed_date_order" if among_others else "doubtful_date_order"
    notes.append(Note.of(code, what=what, first=_first(possible[0]), given=spelled(str(dayfirst))))
    return possible[0] if among_others else dayfirst


def _first(dayfirst: bool) -> str:
    return "day" if dayfirst else "month"


def _pass_dayfirst() -> str:
    return f"dayfirst={spelled('True')} or dayfirst={spelled('False')}"


def _shortest_gap(dates: list[date | None], edges: Floats) -> float:
    """Hours between two days' readings, given the first and last hour of each."""
    starts = 24 * np.array(dates, dtype="datetime64[D]").astype(float)
    first, last = (starts[:, None] + edges)[np.argsort(starts)].T
    return float((first[1:] - last[:-1])[np.diff(np.sort(starts)) > 0].min(initial=np.inf))


def _may_be_years(days: pd.Series) -> bool:
    """Whether dates such as 24-01-31 may start with the year."""
    if not matches(days, r"\d\d[-/.]\d\d[-/.]\d\d").all():
        return False
    first, second, last = np.array([re.findall(r"\d+", text) for text in days], dtype=int).T
    as_years = [_valid(*parts) for parts in zip(first, second, last, strict=True)]
    return None not in as_years and bool(np.ptp(first) < np.ptp(last))


def _refuse(cells: pd.Series, what: str) -> None:
    if len(cells):
        raise ValueError(f"{what} has cells that are not dates ({quoted(cells)}). {_RESPELL}")


def _amount(part: pd.Series) -> Floats:
    return np.asarray(pa.array("0" + part.str.replace(",", ".")).cast(pa.float64()))


def _zoned(times: pd.Series, zones: pd.Series, what: str) -> pd.Series:
    bare = matches(zones, "")
    if bare.all():
        return times
    if bare.any():
        raise ValueError(
            f"{what} has a time zone in row {zones.index[~bare][0]} but none in row "
            f"{zones.index[bare][0]}. Give every time a zone, or none."
        )
    offsets = offsets_of(zones, times)
    return times if offsets.isna().any() else (times - offsets).dt.tz_localize("UTC")


def _calendar(
    days: pd.Series, what: str, dayfirst: bool | None, notes: list[Note]
) -> list[date | None]:
    """The date of each distinct spelling, or None where there is no such day."""
    unsure = matches(days, r"\d\d?[-/.]\d\d?[-/.]\d+")
    order = _order(days[unsure], what, dayfirst) if unsure.any() else True
    dates = [_date(text, order) for text in days]
    if unsure.any() and not unsure.all() and None not in dates:
        return _unswapped(dates, days, what, notes)
    return dates


def _order(days: pd.Series, what: str, dayfirst: bool | None) -> bool:
    """Whether the day comes first."""
    first, second, _ = np.array([re.findall(r"\d+", text) for text in days], dtype=int).T
    by_day, by_month = days[(first > 12) & (second <= 12)], days[(second > 12) & (first <= 12)]
    if dayfirst is None and _may_be_years(days):
        raise ValueError(
            f"{what} may have its two-digit year first ({quoted(days.head(3))}). {_RESPELL} "
            f"If the year is last, pass {_pass_dayfirst()}."
        )
    if len(by_day) and len(by_month):
        raise ValueError(
            f"{what} mixes day first ({quoted(by_day.head(1))}) with month first "
            f"({quoted(by_month.head(1))}), which no dayfirst= can settle. {_RESPELL}"
        )
    against = by_month if dayfirst else by_day
    if dayfirst is not None and len(against):
        raise ValueError(
            f"{what} contradicts dayfirst={spelled(str(dayfirst))} "
            f"({quoted(against.head(1))}). Leave it out."
        )
    open_ = days[(first != second) & (first <= 12) & (second <= 12)]
    if dayfirst is None and len(open_) and not len(by_day) + len(by_month):
        raise ValueError(
            f"{what} does not show whether the day or the month comes first "
            f"({quoted(open_.head(1))}). Pass {_pass_dayfirst()}."
        )
    return bool(dayfirst or len(by_day))


def _date(text: str, dayfirst: bool) -> date | None:
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 2:
        word = re.sub(r"[\W\d]", "", text).lower()
        month = next(i for i, names in enumerate(_MONTHS, 1) if re.match(names, word))
        return _valid(int(numbers[1]), month, int(numbers[0]))
    a, b, c = map(int, numbers)
    if len(numbers[0]) == 4:
        return _valid(a, b, c)
    return _valid(c, b, a) if dayfirst else _valid(c, a, b)


def _valid(year: int, month: int, day: int) -> date | None:
    century = 0 if year > 99 else 2000 if year < 69 else 1900
    try:
        return date(year + century, month, day)
    except ValueError:
        return None


def _unswapped(
    found: list[date | None], days: pd.Series, what: str, notes: list[Note]
) -> list[date | None]:
    """Undo Excel's reading of 04-03-2021 in the wrong order, beside a 03-20-2021 left as text."""
    dates = [day for day in found if day]
    converted = matches(days, r"\d{4}-.*")
    if any((day.day <= 12) != flag for day, flag in zip(dates, converted, strict=True)):
        return found
    swapped = [date(d.year, d.day, d.month) if d.day <= 12 else d for d in dates]
    if max(swapped) - min(swapped) >= max(dates) - min(dates):
        return found
    example = quoted(days[converted].head(1))
    notes.append(Note.of("swapped_dates", what=what, count=converted.sum(), cells=example))
    return [*swapped]
