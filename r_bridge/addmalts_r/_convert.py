"""Columns, tables and distributions as plain data, and back. R's half is in rpkg/R/convert.R.

Gaps travel as a mask beside the values, so that no side has to know the other's NA.
"""

import io
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from addmalts import Distributions, Joint, fit

from . import _readings
from ._private import SAVED_JOINT, channels_of, curves_of
from ._wire import Record, texts

_EXACT = 2**53  # up to here a double holds every whole number
_DAY = 86_400
_LATEST = 9e12  # seconds that fit 64 bits as microseconds; later times count as missing
_NUMBERS = ("floating", "mixed-integer-float", "decimal")


def build(record: Record) -> Any:
    """The Python object that a record from R describes."""
    f = record.fields
    if record.kind == "matrix":
        return np.ascontiguousarray(f["values"].reshape(f["shape"], order="F"))
    if record.kind == "table":
        table = pd.DataFrame(dict(enumerate(f["columns"])), index=pd.RangeIndex(f["rows"]))
        table.columns = pd.Index(f["names"].tolist())
        return table if f["index"] is None else table.set_axis(index_of(f["index"]))
    if record.kind == "distributions":
        frame = pd.DataFrame(f["quantiles"], index=index_of(f["ids"]))
        curves = curves_of(Distributions.from_quantiles(frame, levels=f["levels"]))
        counts = None if f["counts"] is None else f["counts"].astype(np.int64)
        curves = replace(curves, counts=counts, absent=_reasons(f.get("absent")))
        return Distributions(_readings.restore(curves, f["readings"]))
    if record.kind == "joint":
        return _joint(f["saved"], f["names"], f["kept"])
    return pd.Series(_column(record.kind, f))


def _joint(saved: bytes, names: np.ndarray, kept: np.ndarray | None) -> Joint:
    """With the channels as R names them now, and the units at the places that are `kept`."""
    channels = SAVED_JOINT.read(io.BytesIO(saved), "This joint distribution")
    margins = dict(zip(names.tolist(), channels.margins.values(), strict=True))
    channels = replace(channels, margins=margins)
    return Joint(channels if kept is None else channels.take(kept - 1))


def _reasons(absent: dict[str, pd.Series] | None) -> pd.Series | None:
    if absent is None:
        return None
    return pd.Series(absent["reason"].tolist(), index_of(absent["id"]), object, "reason")


def _column(kind: str, f: dict[str, Any]) -> Any:
    values, missing = f["values"], f["missing"]
    if kind in ("logical", "integer"):
        masked = pd.arrays.BooleanArray if kind == "logical" else pd.arrays.IntegerArray
        return masked(values, missing) if missing.any() else values
    if kind == "text":
        return np.append(f["labels"], np.array([None]))[np.where(missing, -1, values - 1)]
    if kind == "factor":
        codes = np.where(missing, -1, values - 1)
        return pd.Categorical.from_codes(codes, f["labels"].tolist(), f["ordered"])
    numbers = np.where(missing, np.nan, values)
    if kind == "double":
        return numbers
    seconds = numbers * _DAY if kind == "date" else numbers
    known = np.abs(seconds) < _LATEST
    ticks = np.round(np.where(known, seconds, 0) * 1e6).astype(np.int64).view("m8[us]")
    spans = np.where(known, ticks, np.timedelta64("NaT", "us"))
    if kind == "duration":
        return spans
    moments = pd.Series(np.datetime64(0, "us") + spans)
    return moments if kind == "date" else moments.dt.tz_localize("UTC").dt.tz_convert(f["zone"])


def whole(values: Any) -> Any:
    """A Series or Index of whole doubles as integers: R shows 7 and 7L alike."""
    if values.dtype.kind != "f":
        return values
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    known = numbers[~np.isnan(numbers)]
    if not ((np.abs(known) <= _EXACT) & (known == np.round(known))).all():
        return values
    return values.astype(np.int64 if len(known) == len(numbers) else "Int64")


def index_of(ids: pd.Series) -> pd.Index:
    """R's ids as an index."""
    return pd.Index(whole(ids))


def with_whole(table: pd.DataFrame, *names: Any) -> pd.DataFrame:
    """The table with `whole` applied to the named columns, which hold ids or labels."""
    table = table.copy(deep=False)
    for place, (name, values) in enumerate(table.items()):
        if name in names:
            table.isetitem(place, whole(values))
    return table


def fit_with_whole(
    data: pd.DataFrame, outcome: Any, treatment: Any, covariates: Any, **options: Any
) -> Any:
    """`addmalts.fit`, with whole doubles as integers wherever they are ids or labels."""
    held = options.get("distributions")
    if isinstance(held, dict):
        options["distributions"] = {
            name: Distributions(replace(curves_of(d), ids=whole(d.ids)))
            if isinstance(d, Distributions)
            else d
            for name, d in held.items()
        }
    data = with_whole(data, treatment, *map(options.get, ("id", "cluster", "survey_strata")))
    return fit(data, outcome, treatment, covariates, **options)


def option(value: Any) -> Any:
    """An argument as a Python user would have typed it."""
    if isinstance(value, np.ndarray) and value.ndim == 1:
        value = value.tolist()
    if isinstance(value, list):
        return [option(item) for item in value]
    if isinstance(value, dict):
        return {name: option(item) for name, item in value.items()}
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) <= _EXACT
    return int(value) if is_whole else value


def describe(value: Any) -> Record:
    """The record from which R builds its counterpart of a Python object."""
    if isinstance(value, np.ndarray):
        return Record("matrix", {"values": value.ravel("F"), "shape": np.array(value.shape)})
    if isinstance(value, pd.DataFrame):
        columns = [values for _, values in value.items()]
        return Record(
            "table", {"names": texts(value.columns), "columns": columns, "rows": len(value)}
        )
    if isinstance(value, Distributions):
        curves = curves_of(value)
        fields = {name: getattr(curves, name) for name in ("ids", "levels", "quantiles", "counts")}
        if curves.absent is not None:
            fields["absent"] = curves.absent.rename_axis("id").reset_index(name="reason")
        return Record("distributions", fields | {"readings": _readings.describe(curves)})
    if isinstance(value, Joint):
        SAVED_JOINT.write(channels_of(value), saved := io.BytesIO())
        margins = {"names": texts(value.channels), "margins": [value[c] for c in value.channels]}
        return Record("joint", margins | {"ids": value.ids, "saved": saved.getvalue()})
    if isinstance(value, pd.Index):
        value = value.to_flat_index().to_series()
    if isinstance(value, pd.Series):
        kind, fields = _describe_column(value)
        return Record(kind, fields | {"missing": value.isna().to_numpy(dtype=bool)})
    raise TypeError(f"A {type(value).__name__} has no counterpart in R.")


def _describe_column(values: pd.Series) -> tuple[str, dict[str, Any]]:
    if isinstance(values.dtype, pd.CategoricalDtype):
        labels, codes = texts(values.cat.categories), values.cat.codes.to_numpy(dtype=np.int64)
        return "factor", {"values": codes + 1, "labels": labels, "ordered": values.cat.ordered}
    kind, known = pd.api.types.infer_dtype(values), values.notna().to_numpy(dtype=bool)
    if kind in ("boolean", "integer", *_NUMBERS):
        numbers = np.zeros(len(values))
        numbers[known] = values[known].to_numpy(dtype=float)
        if kind in _NUMBERS:
            return "double", {"values": numbers}
        if kind == "boolean":
            return "logical", {"values": numbers != 0}
        if (np.abs(numbers) < _EXACT).all():  # longer ones keep their digits as text
            return "integer", {"values": numbers.astype(np.int64)}
    if values.dtype.kind == "m" or kind == "timedelta":
        return "duration", {"values": _seconds(pd.to_timedelta(values))}
    if values.dtype.kind == "M" or kind in ("date", "datetime"):
        return _describe_times(values)
    codes, labels = pd.factorize(texts(values.astype(object)))
    return "text", {"values": codes + 1, "labels": labels}


def _describe_times(values: pd.Series) -> tuple[str, dict[str, Any]]:
    """Times without a zone keep their clock time, in UTC; if all are midnight they are dates."""
    zone = getattr(values.dtype, "tz", None)
    moments = pd.to_datetime(values, utc=True).dt.as_unit("us").dt.tz_localize(None)
    seconds = _seconds(moments - np.datetime64(0, "us"))
    if zone is None and not np.nansum(seconds % _DAY):
        return "date", {"values": seconds / _DAY}
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or "UTC"
    return "time", {"values": seconds, "zone": name}


def _seconds(spans: pd.Series) -> np.ndarray:
    return spans.dt.total_seconds().to_numpy(dtype=float, na_value=np.nan)
