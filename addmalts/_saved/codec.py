"""Labels and table columns as JSON and Arrow, without pickle."""

import contextlib
import datetime
import decimal
import io
import math
import uuid
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd


class Unsupported(TypeError):
    """A Python object with no stored form."""


def _timestamp(parts: list[Any]) -> pd.Timestamp:
    return (
        pd.Timestamp(parts[0]) if parts[1] is None else pd.Timestamp(parts[0]).tz_convert(parts[1])
    )


def _zone(value: datetime.datetime) -> str | None:
    return getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", None)


# Tag: type, encoder, decoder. Subclasses stand before their parents.
_KINDS: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "float": (float, repr, float),
    "na": (type(pd.NA), lambda v: None, lambda v: pd.NA),
    "nat": (type(pd.NaT), lambda v: None, lambda v: pd.NaT),
    "timestamp": (datetime.datetime, lambda v: [v.isoformat(), _zone(v)], _timestamp),
    "date": (datetime.date, datetime.date.isoformat, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.isoformat, datetime.time.fromisoformat),
    "timedelta": (datetime.timedelta, lambda v: pd.Timedelta(v).value, pd.Timedelta),
    "period": (pd.Period, lambda v: [str(v), v.freqstr], lambda v: pd.Period(*v)),
    "decimal": (decimal.Decimal, str, decimal.Decimal),
    "uuid": (uuid.UUID, str, uuid.UUID),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "interval": (
        pd.Interval,
        lambda v: encode((v.left, v.right, v.closed)),
        lambda v: pd.Interval(*decode(v)),
    ),
    "tuple": (tuple, lambda v: [encode(x) for x in v], lambda v: tuple(map(decode, v))),
    "list": (list, lambda v: [encode(x) for x in v], lambda v: list(map(decode, v))),
    "array": (np.ndarray, lambda v: encode(v.tolist()), lambda v: np.array(decode(v))),
    "dict": (dict, lambda v: encode(list(v.items())), lambda v: dict(decode(v))),
}


def encode(value: Any) -> Any:
    """A label as JSON: plain where JSON has the type, else {tag: content}."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    for tag, (kind, write, _) in _KINDS.items():
        if isinstance(value, kind):
            with contextlib.suppress(OverflowError, pd.errors.OutOfBoundsTimedelta):
                return {tag: write(value)}
    raise Unsupported(
        f"A label of type {type(value).__name__} cannot be saved. Use text or numbers for ids, "
        "names and categories, and fit again."
    )


def decode(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    return _KINDS[tag][2](content)


def encode_column(values: pd.Series, put: Callable[[bytes], str]) -> dict[str, Any]:
    """A column's description. `put` stores bytes and returns their name."""
    import pyarrow as pa

    if isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    if isinstance(values.dtype, pd.CategoricalDtype):
        return {
            "codes": encode_column(values.cat.codes, put),
            "categories": encode_column(pd.Series(values.cat.categories), put),
            "ordered": bool(values.cat.ordered),
        }
    if values.dtype == np.longdouble:
        values = values.astype(float)
    if values.dtype == object or values.dtype.kind == "c":
        return {"objects": [encode(value) for value in values]}
    try:
        table = pa.Table.from_pandas(values.to_frame("values"), preserve_index=False)
    except pa.ArrowException:
        raise Unsupported(f"A column of type {values.dtype} cannot be saved.") from None
    sink = io.BytesIO()
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table)
    # Arrow's metadata does not say how pandas held a column of text.
    storage = values.dtype.storage if values.dtype.name == "string" else None
    return {"arrow": put(sink.getvalue()), "text_storage": storage}


def decode_column(entry: dict[str, Any], get: Callable[[str], bytes]) -> pd.Series:
    import pyarrow as pa

    if "codes" in entry:
        codes, categories = (decode_column(entry[key], get) for key in ("codes", "categories"))
        return pd.Series(pd.Categorical.from_codes(codes, categories, entry["ordered"]))
    if "objects" in entry:
        return pd.Series([decode(value) for value in entry["objects"]], dtype=object)
    table = pa.ipc.open_file(get(entry["arrow"])).read_all()
    # pandas cannot read back its own names for Arrow's dictionaries and lists.
    if table.schema.pandas_metadata["columns"][0]["numpy_type"].endswith("[pyarrow]"):
        return pd.Series(pd.arrays.ArrowExtensionArray(table["values"]))
    values = table.to_pandas()["values"].rename(None)
    storage = entry.get("text_storage")
    return values.astype(pd.StringDtype(storage)) if storage else values


def encode_index(index: pd.Index, put: Callable[[bytes], str]) -> dict[str, Any]:
    flat = index.to_flat_index()
    return {"name": encode(flat.name), **encode_column(pd.Series(flat, dtype=flat.dtype), put)}


def decode_index(entry: dict[str, Any], get: Callable[[str], bytes]) -> pd.Index:
    values = decode_column(entry, get)
    index = pd.Index(values, dtype=values.dtype, tupleize_cols=False)
    index.name = decode(entry["name"])
    return index
