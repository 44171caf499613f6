"""What distributions keep of their readings, as the plain vectors that R holds and may save."""

import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from ._private import Curves, Note, Series, end_to_end, exact_from, warn


def describe(curves: Curves) -> dict[str, Any] | None:
    if curves.exact is None:
        return None
    held: dict[str, Any] = {"checksum": _checksum(curves), **curves.exact.arrays()}
    if series := curves.series:
        moments = series.moments.arrays()
        held |= {"wear": series.wear, "dated": curves.dated, "lengths": moments["sizes"]}
        held["moments"] = moments["moments"].astype("<f4").tobytes()
    return held


def restore(curves: Curves, held: dict[str, Any] | None) -> Curves:
    """R's distributions are a list that users can edit, after which the rest is out of date."""
    if held is None:
        return curves
    if held["checksum"].item() != _checksum(curves):
        warn(Note.of("edited_quantiles"))
        return curves
    curves = replace(curves, exact=exact_from(held))
    if "wear" not in held:
        return curves
    moments = end_to_end(held["lengths"], moments=np.frombuffer(held["moments"], "<f4"))
    return replace(curves, series=Series(held["wear"], moments), dated=held["dated"].item())


def _checksum(curves: Curves) -> str:
    return str(zlib.crc32((curves.quantiles + 0.0).astype("<f8").tobytes()))
