"""A column of times, or a date and a time of day, in any of the ways that people hold them."""

from collections.abc import Hashable, Iterable
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from .._base.arrays import Floats
from .._base.messages import show, some, spelled
from .._base.notes import Note
from .._files.cells import MISSING, as_text, matches
from .._files.columns import joined_times, names_day
from .._files.dates import CLOCK, local_clock, parse_dates, unix_ticks

DAY, HOUR = 86_400.0, 3_600.0
_ELAPSED = r"-?\d+:[0-5]\d(?::[0-5]\d(?:[.,]\d+)?)?"
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "empty")
_PROBE = 100  # cells that show how a column is written


def as_times(
    values: pd.Series, dayfirst: bool | None, notes: list[Note], among_others: bool = False
) -> pd.Series:
    """A column as timestamps, durations or numbers. Times with offsets become UTC."""
    values = _unboxed(values)
    if values.dtype.kind in "iufmM":
        return values
    kind = pd.api.types.infer_dtype(values)
    if kind in ("datetime", "date"):
        return pd.to_datetime(values, utc=bool(has_zone(values).any()))
    if kind == "timedelta":
        return pd.to_timedelta(values)
    if kind in _NUMBERS:
        return pd.to_numeric(values).astype(float)
    cells = _cells(values)
    if kind != "time" and _all_are(cells, _ELAPSED):
        return _elapsed(cells)
    if _all_are(cells, r"-?\d+(?:\.\d+)?"):
        return pd.to_numeric(cells.mask(matches(cells, MISSING))).astype(float)
    if tells_no_day(values):
        raise ValueError(
            f"The time column {show(values.name)} holds times of day ({some(cells.head(3))}), "
            f"which can be read only one way with their dates. {name_the_day(values.name)}"
        )
    return parse_dates(cells, str(values.name), dayfirst, notes, among_others)


def with_day(days: pd.Series, times: pd.Series) -> pd.Series:
    """Dates or the numbers of days, and times of day, as one column for `as_times`."""
    days, times = _unboxed(days), _unboxed(times)
    if days.dtype.kind != "m" and tells_no_day(days) and not tells_no_day(times):
        days, times = times, days
    if times.dtype.kind in "iuf":
        raise ValueError(
            f"Column {show(times.name)} holds numbers ({some(times.head(3))}), whose unit is not "
            "known. Beside a date, write times as 13:05, or as durations since midnight."
        )
    if times.dtype.kind == "M":  # a spreadsheet puts a time of day on a date of its own
        times = times - times.dt.normalize()
    if days.dtype.kind == "m" or _all_are(_cells(days.head(_PROBE)), r"-?\d{1,4}(?:\.0)?"):
        start = days if days.dtype.kind == "m" else pd.to_timedelta(as_times(days, None, []), "D")
        since = times if times.dtype.kind == "m" else _since_midnight(_cells(times))
        return pd.Series(start.to_numpy() + since.to_numpy(), name=times.name)
    if times.dtype.kind == "m":
        times = (pd.Timestamp(0) + times).dt.strftime("%H:%M:%S.%f")
    if pd.api.types.infer_dtype(days) in ("datetime64", "datetime", "date"):
        days = local_times(days, as_times(days, None, [])).dt.strftime("%Y-%m-%d")
    return joined_times(_cells(days), _cells(times)).rename(f"{days.name} and {times.name}")


def _since_midnight(clocks: pd.Series) -> pd.Series:
    if _all_are(clocks, _ELAPSED) or not tells_no_day(clocks):
        return as_times(clocks, None, [])
    text = joined_times(pd.Series("1970-01-01", clocks.index), clocks)
    return local_times(text, parse_dates(text, str(clocks.name), None, [])) - pd.Timestamp(0)


def tells_no_day(values: pd.Series) -> bool:
    """Whether the column is written as a clock is, such as 13:05, 1:05 pm or 37:05."""
    first = _unboxed(values.dropna().head(_PROBE))
    pattern = f"{_ELAPSED}|{CLOCK}.*"
    return first.dtype.kind not in "iufmM" and _all_are(_cells(first), pattern)


def day_columns(names: Iterable[Hashable]) -> list[Hashable]:
    """Those that are named like 'Date' or 'study_day'."""
    return [name for name in names if names_day(str(name))]


def name_the_day(time: Hashable, names: Iterable[Hashable] = ()) -> str:
    """The remedy for times of day, given the names of the table's columns."""
    day = next((name for name in day_columns(names) if name != time), "Date")
    pair = spelled("[{}, {}]").format(show(day), show(time))
    return f"Name the column of dates or of the days' numbers too, as in time={pair}."


def has_zone(values: pd.Series) -> np.ndarray:
    """Which of a column's date objects have a zone."""
    return np.array([getattr(value, "tzinfo", None) is not None for value in values], dtype=bool)


def local_times(values: pd.Series, times: pd.Series) -> pd.Series:
    """The clock as a column shows it, without a zone. `times` are the column's, from `as_times`."""
    values = _unboxed(values)
    if times.dt.tz is None or values.dtype.kind == "M":
        return times.dt.tz_localize(None)
    if pd.api.types.infer_dtype(values) in ("datetime", "date"):
        clocks = values.map(lambda time: pd.Timestamp(time).tz_localize(None), na_action="ignore")
        return pd.to_datetime(clocks)
    return local_clock(_cells(values), times)


def time_numbers(times: pd.Series) -> Floats:
    """Seconds, or the user's own numbers, with NaN for gaps."""
    if times.dtype.kind in "iuf":
        return times.to_numpy(dtype=float, na_value=np.nan)
    ticks = times.to_numpy(dtype=f"{times.dtype.kind}8[{times.dt.unit}]")
    seconds = ticks.view(np.int64) / (np.timedelta64(1, "s") / np.timedelta64(1, times.dt.unit))
    seconds[np.isnat(ticks)] = np.nan
    return seconds


def seconds_of(times: pd.Series) -> Floats:
    """With NaN for gaps, and for numbers that are no Unix times."""
    numbers = time_numbers(times)
    if times.dtype.kind in "mM":
        return numbers
    ticks = unix_ticks(numbers)
    return numbers / np.where(ticks > 0, ticks, np.nan)


def _unboxed(values: pd.Series) -> pd.Series:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.astype(object)
    if isinstance(values.dtype, pd.ArrowDtype) and values.dtype.kind in "mM":
        return pa.array(values).to_pandas(date_as_object=False).rename(values.name)
    return values


def _cells(values: pd.Series) -> pd.Series:
    """As text. A file's row numbers stay, for the messages."""
    numbered = values.index.dtype.kind in "iu" and values.index.is_unique
    return as_text(values if numbered else values.reset_index(drop=True))


def _all_are(cells: pd.Series, pattern: str) -> bool:
    """Besides gaps. The first cells rule out most columns quickly."""
    parts = (cells.head(_PROBE), cells)
    fits = all(matches(part, f"{pattern}|{MISSING}").all() for part in parts)
    return fits and bool(matches(cells, pattern).any())


def _elapsed(cells: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    seconds = np.full(len(distinct), np.nan)
    for place, text in enumerate(distinct):
        with suppress(ValueError):  # a gap
            parts = map(float, text.lstrip("-").replace(",", ".").split(":"))
            total = sum(part * 60 ** (2 - j) for j, part in enumerate(parts))
            seconds[place] = -total if text.startswith("-") else total
    return pd.Series(pd.to_timedelta(seconds, "s")[codes], cells.index, name=cells.name)
