"""The tables of SAS and Stata, read by pandas."""

import io
import struct
from collections.abc import Callable

import pandas as pd

_SAS_EPOCH = pd.Timestamp("1960-01-01")
_IBM_ZERO = 1e-78  # pandas reads a transport file's 0 as 5.4e-79


def _stata(data: bytes, encoding: str | None) -> pd.DataFrame:
    return pd.read_stata(io.BytesIO(data), preserve_dtypes=False)


def _sas(data: bytes, encoding: str | None) -> pd.DataFrame:
    return pd.read_sas(io.BytesIO(data), format="sas7bdat", encoding=encoding or "infer")


def _transport(data: bytes, encoding: str | None) -> pd.DataFrame:
    """pandas leaves its dates and times as numbers."""
    with pd.read_sas(
        io.BytesIO(data), format="xport", encoding=encoding or "cp1252", iterator=True
    ) as reader:
        table = reader.read()
        formats = [field["nform"].decode().upper() for field in reader.fields]
    for (name, values), shown in zip(table.items(), formats, strict=True):
        if values.dtype.kind != "f":
            continue
        table[name] = values = values.mask(values.abs() < _IBM_ZERO, 0)
        if shown in ("DATETIME", "E8601DT", "IS8601DT"):
            table[name] = _SAS_EPOCH + pd.to_timedelta(values.round(3), unit="s")
        elif shown in ("DATE", "YYMMDD", "MMDDYY", "DDMMYY", "E8601DA", "IS8601DA"):
            table[name] = _SAS_EPOCH + pd.to_timedelta(values, unit="D")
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
