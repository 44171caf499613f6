"""The R package's objects once rpy2's pandas converter has taken them apart, as ``%%R -o`` does.

They arrive as named lists of arrays and tables, without their class.
"""

from typing import Any

import numpy as np
import pandas as pd

from addmalts import Distributions, MultiResults

from . import _convert, _embedded, _fits
from ._private import Fits, fitted_of
from ._wire import Record

_OF_A_FIT = {"key", "saved", "coefficients"}
_OF_DISTRIBUTIONS = {"ids", "levels", "quantiles"}


def exported(value: Any) -> dict[str, Any] | None:
    """What R's export_object() would have sent; None if this is no fit and no distributions."""
    entries = _entries(value)
    if entries.keys() >= _OF_A_FIT:
        return _fit(entries)
    if entries.keys() >= _OF_DISTRIBUTIONS:
        return {"value": _distributions(entries)}
    return _outcomes({name: _entries(entry) for name, entry in entries.items()})


def _fit(entries: dict[str, Any]) -> dict[str, Any]:
    return {"key": str(entries["key"][0]), "saved": _embedded.bytes_of(entries["saved"])}


def _outcomes(each: dict[Any, dict[str, Any]]) -> dict[str, Any] | None:
    """The fit of several outcomes is an attribute, and so is lost. Each outcome names it."""
    wholes = {str(own["whole"][0]) if "whole" in own else None for own in each.values()}
    if len(wholes) != 1 or None in wholes:
        return None
    fitted = {name: fitted_of(_fits.restore(**_fit(own))) for name, own in each.items()}
    return {"value": MultiResults(Fits(fitted))}


def _entries(value: Any) -> dict[str, Any]:
    """rpy2 3.5 gives a mapping, and 3.6 a list with names."""
    from rpy2.rinterface import NULL

    if isinstance(value, dict):
        pairs = list(value.items())
    elif type(value).__name__ == "NamedList":
        pairs = list(zip(value.names(), value.values(), strict=True))
    else:
        pairs = []
    return {str(name): entry for name, entry in pairs if entry is not NULL}


def _distributions(entries: dict[str, Any]) -> Distributions:
    readings: dict[str, Any] = {
        name: _embedded.bytes_of(entry) if name == "moments" else np.array(entry)
        for name, entry in _entries(entries.get("readings")).items()
    }
    if "dated" in readings:
        readings["dated"] = readings["dated"].astype(bool)
    fields = {
        "ids": pd.Series(np.asarray(entries["ids"]).tolist()),
        "levels": np.array(entries["levels"], dtype=float),
        "quantiles": np.array(entries["quantiles"], dtype=float),
        "counts": np.array(entries["counts"]) if "counts" in entries else None,
        "readings": readings or None,
    }
    return _convert.build(Record("distributions", fields))
