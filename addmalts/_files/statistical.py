"""The tables of SAS and Stata."""

import io
import re
import struct
from collections.abc import Callable
from typing import Any

import pandas as pd

from .cells import as_text, matches
from .dates import as_clock
from .glucose import HIGH, LOW

_SAS_EPOCH = pd.Timestamp("1960-01-01")
# SAS keeps times as numbers, which only their formats tell from others.
_DATETIME = "DATETIME|DATEAMPM|(?:[EB]|IS)8601DT"
_DATE = "DATE|(?:YYMMDD|MMDDYY|DDMMYY)[A-Z]?|(?:[EB]|IS)8601DA"
_TIME = "TIME|TOD|HHMM|(?:[EB]|IS)8601TM"
_CARD = 80  # bytes, of which a transport file holds a whole number


def _stata(data: bytes, encoding: str | None) -> pd.DataFrame:
    """pandas loses the labels of missing values such as .a, which may say Low or High."""
    with pd.read_stata(io.BytesIO(data), preserve_dtypes=False, iterator=True) as reader:
        table = reader.read()
        labels = [label for own in reader.value_labels().values() for label in own.values()]
    if _says_tail(pd.Series(labels)):
        labelled, _ = _read("dta", data, user_missing=True, apply_value_formats=True)
        for name, values in table.items():
            if _says_tail(labelled[name][values.isna()]):
                tails = matches(as_text(labelled[name]), f"{LOW}|{HIGH}")
                table[name] = values.astype(object).mask(tails, labelled[name]).astype("category")
    return table


def _says_tail(labels: pd.Series) -> bool:
    return bool(matches(as_text(labels), f"{LOW}|{HIGH}").any())


def _sas(data: bytes, encoding: str | None) -> pd.DataFrame:
    return _with_times("sas7bdat", data, encoding)


def _transport(data: bytes, encoding: str | None) -> pd.DataFrame:
    """The format has no count of rows, and does not name its encoding."""
    if len(data) % _CARD:
        raise ValueError("it is cut off")
    if data.count(b"HEADER RECORD*******MEMB") > 1:
        raise ValueError("it holds several tables, and should hold one")
    try:
        return _with_times("xport", data, encoding)
    except UnicodeDecodeError:
        return _with_times("xport", data, "cp1252")


def _read(kind: str, data: bytes, **options: Any) -> tuple[pd.DataFrame, Any]:
    """The table, and what the file says of its columns."""
    import pyreadstat

    try:
        return getattr(pyreadstat, f"read_{kind}")(io.BytesIO(data), **options)
    except pyreadstat.ReadstatError as error:
        raise ValueError(str(error)) from None


def _with_times(kind: str, data: bytes, encoding: str | None) -> pd.DataFrame:
    table, about = _read(kind, data, encoding=encoding, disable_datetime_conversion=True)
    for name, shown in about.original_variable_types.items():
        format_ = (shown or "").upper().rstrip("0123456789.")
        if re.fullmatch(_DATETIME, format_):
            table[name] = _SAS_EPOCH + pd.to_timedelta(table[name].round(3), unit="s")
        elif re.fullmatch(_DATE, format_):
            table[name] = _SAS_EPOCH + pd.to_timedelta(table[name], unit="D")
        elif re.fullmatch(_TIME, format_):
            table[name] = table[name].map(as_clock, na_action="ignore")
    return table


# By the bytes with which each file starts.
READERS: dict[bytes, tuple[str, Callable[[bytes, str | None], pd.DataFrame]]] = {
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": ("Stata", _stata),
    rb"\x00{12}\xc2\xea\x81\x60": ("SAS", _sas),
    rb"HEADER RECORD\*{7}LIB": ("SAS transport", _transport),
}


def read_table(magic: bytes, data: bytes, encoding: str | None) -> pd.DataFrame:
    """Both keep whole numbers as floats, which would make the id 7 a 7.0."""
    program, read = READERS[magic]
    try:
        table = read(data, encoding)
    except (ValueError, LookupError, TypeError, struct.error, StopIteration) as error:
        raise ValueError(
            f"The {program} file cannot be read ({error}). Export it again, or save it as .csv."
        ) from None
    whole = [
        n
        for n, v in table.items()
        if v.dtype.kind == "f" and ((v % 1 == 0) & (v.abs() < 2**53)).all()
    ]
    return table.astype(dict.fromkeys(whole, "int64"))
