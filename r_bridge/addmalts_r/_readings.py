"""What distributions keep of their readings, as the plain vectors that R holds and may save."""

import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from addmalts._base.messages import warn
from addmalts._readings.curves import Curves, exact_from
from addmalts._readings.runs import end_to_end
from addmalts._readings.series import Series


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
        warn(
            "The quantiles of these distributions were edited after they were built, so their "
            "means and shares are read off the grid, and any times are ignored. Edit the readings "
            "instead, and build them again."
        )
        return curves
    curves = replace(curves, exact=exact_from(held))
    if "wear" not in held:
        return curves
    moments = end_to_end(held["lengths"], moments=np.frombuffer(held["moments"], "<f4"))
    return replace(curves, series=Series(held["wear"], moments), dated=held["dated"].item())


def _checksum(curves: Curves) -> str:
    return str(zlib.crc32((curves.quantiles + 0.0).astype("<f8").tobytes()))
