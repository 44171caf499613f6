"""Plain data as bytes: all that crosses between R and Python. R's half is in rpkg/R/wire.R.

A node is two little-endian 32-bit integers, a tag and a length, and then its content. A length
of -1 marks a scalar. Nothing here is stored on disk, so the format may change with `PROTOCOL`.
"""

import io
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

PROTOCOL = 6
NULL, LOGICAL, INTEGER, DOUBLE, TEXT, RAW, LIST, MAP, RECORD = range(9)
_DTYPES = {LOGICAL: "<i4", INTEGER: "<i4", DOUBLE: "<f8"}
_HEADER = struct.Struct("<ii")
_SCALAR = -1
_INTEGER_LIMIT = 2**31 - 1


@dataclass(frozen=True)
class Record:
    """Named plain fields from which the other side builds an object of this kind."""

    kind: str
    fields: dict[str, Any]


def dumps(value: Any, describe: Callable[[Any], Any] | None = None) -> bytes:
    """Encode a value. `describe` turns any object that is not plain data into plain data."""
    stream = io.BytesIO()
    _write(value, stream, describe)
    return stream.getvalue()


def loads(content: bytes, build: Callable[[Record], Any]) -> Any:
    """Decode a value. `build` turns each record into an object."""
    return _read(io.BytesIO(content), build)


def texts(values: Any) -> np.ndarray:
    """A character vector, however short."""
    return np.array([str(value) for value in values], dtype=object)


def _write(value: Any, stream: io.BytesIO, describe: Callable[[Any], Any] | None) -> None:
    children: Any = ()
    if value is None:
        stream.write(_HEADER.pack(NULL, 0))
    elif isinstance(value, bytes):
        stream.writelines([_HEADER.pack(RAW, len(value)), value])
    elif isinstance(value, str):
        _write_vector(texts([value]), _SCALAR, stream)
    elif isinstance(value, int | float | np.number | np.bool_):
        _write_vector(np.array([value]), _SCALAR, stream)
    elif isinstance(value, np.ndarray) and value.ndim == 1:
        _write_vector(value, len(value), stream)
    elif isinstance(value, list | tuple):
        stream.write(_HEADER.pack(LIST, len(value)))
        children = value
    elif isinstance(value, Mapping):
        stream.write(_HEADER.pack(MAP, len(value)))
        children = texts(value), *value.values()
    elif isinstance(value, Record):
        stream.write(_HEADER.pack(RECORD, 0))
        children = value.kind, value.fields
    elif describe is not None:
        children = [describe(value)]
    else:
        raise TypeError(f"A {type(value).__name__} is not plain data.")
    for child in children:
        _write(child, stream, describe)


def _write_vector(values: np.ndarray, length: int, stream: io.BytesIO) -> None:
    kind = values.dtype.kind
    if kind in "OU":
        # R's strings cannot hold a NUL, which ends each one here.
        joined = "".join(text.replace("\0", r"\0") + "\0" for text in values)
        stream.write(_HEADER.pack(TEXT, length))
        _write(joined.encode("utf-8", "backslashreplace"), stream, None)
        return
    small = kind in "iu" and (np.abs(values.astype(float)) <= _INTEGER_LIMIT).all()
    tag = LOGICAL if kind == "b" else INTEGER if small else DOUBLE
    stream.writelines([_HEADER.pack(tag, length), values.astype(_DTYPES[tag]).tobytes()])


def _read(stream: io.BytesIO, build: Callable[[Record], Any]) -> Any:
    tag, length = _HEADER.unpack(stream.read(_HEADER.size))
    if tag == NULL:
        return None
    if tag == RAW:
        return stream.read(length)
    if tag == LIST:
        return [_read(stream, build) for _ in range(length)]
    if tag == MAP:
        return {name: _read(stream, build) for name in _read(stream, build)}
    if tag == RECORD:
        return build(Record(_read(stream, build), _read(stream, build)))
    if tag == TEXT:
        values = texts(_read(stream, build).decode().split("\0")[:-1])
    else:
        dtype = np.dtype(_DTYPES[tag])
        values = np.frombuffer(stream.read(abs(length) * dtype.itemsize), dtype)
        values = values.astype({LOGICAL: bool, INTEGER: np.int64, DOUBLE: float}[tag])
    return values.item() if length == _SCALAR else values
