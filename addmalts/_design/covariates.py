"""Turning a named variable into a standardised block of columns, for fitted and new units."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import metric, wasserstein
from .._base.arrays import Bools, Floats, Ints
from .._base.axis import trapezoid_weights
from .._base.messages import counted, show, some, spelled
from .._readings.columns import numbers
from .._readings.curves import Curves
from . import limits
from .sources import Source
from .spellings import check_not_numbers


@dataclass(frozen=True, eq=False)
class Covariate:
    """How a covariate is encoded: ``(raw_block - centre) / scale``.

    If it has gaps they hold the `filler`, and `indicator` names the covariate that marks them.
    """

    name: Hashable
    kind: str  # "scalar", "time", "ordered", "categorical" or "distribution"
    categories: tuple[Any, ...] = ()
    levels: Floats | None = None
    centre: Floats = field(default_factory=lambda: np.zeros(1))
    scale: float = 1.0
    filler: Floats | None = None
    indicator: Hashable = None

    @property
    def width(self) -> int:
        if self.levels is not None:
            return len(self.levels)
        return len(self.categories) if self.kind == "categorical" else 1

    @property
    def constant(self) -> bool:
        return bool(np.isinf(self.scale))

    @property
    def spread(self) -> float:
        """What turns standardised differences back into the covariate's own units."""
        return 0.0 if self.constant else self.scale

    @property
    def root(self) -> Floats:
        """What `raw_block` multiplies each level by, so that distances are Wasserstein's."""
        return np.ones(1) if self.levels is None else np.sqrt(trapezoid_weights(self.levels))

    def raw_block(self, source: Source) -> Floats:
        """Shape (units, width)."""
        if self.filler is None:
            return self._measured(source)
        known, block = ~source.gaps(), np.tile(self.filler, (len(source.ids), 1))
        if known.any():
            block[known] = self._measured(source.known())
        return block

    def _measured(self, source: Source) -> Floats:
        if (self.kind == "distribution") != isinstance(source.values, Curves):
            place = "a key of distributions" if self.levels is not None else "a column"
            raise ValueError(f"{show(self.name)} was {place} in the fit. Pass it the same way.")
        if isinstance(source.values, Curves):
            levels = source.values.levels
            assert self.levels is not None
            if levels.shape != self.levels.shape or np.abs(levels - self.levels).max() > 1e-9:
                raise ValueError(
                    f"{show(self.name)} has other levels than in the fit. Build it with the "
                    f"levels of the fitted distributions ({some(self.levels, 3)})."
                )
            return wasserstein.embed(source.quantiles(), self.levels)
        values = source.series()
        if self.kind == "time":
            return _seconds(values, self.name)[:, None]
        if self.kind == "scalar":
            return numbers(values, f"Column {show(self.name)}", source.ids)[:, None]
        codes = self._codes(values, source.ids)[:, None]
        return (codes if self.kind == "ordered" else codes == np.arange(self.width)).astype(float)

    def _codes(self, values: pd.Series, ids: pd.Index) -> Ints:
        known = {category: code for code, category in enumerate(self.categories)}
        codes, seen = pd.factorize(values)
        new = [value for value in seen if value not in known]
        codes = np.array([known.get(value, -1) for value in seen])[codes]
        if new:
            raise ValueError(
                f"Column {show(self.name)} has categories that the fit never saw ({some(new)}) "
                f"for {counted(int((codes < 0).sum()), 'unit')} (ids {some(ids[codes < 0])}). "
                f"Recode them to one of {some(self.categories, 12)}."
            )
        return codes

    def standardised(self, source: Source) -> Floats:
        return (self.raw_block(source) - self.centre) / self.scale


def describe(source: Source, as_category: bool) -> Covariate:
    """Decide how to encode a covariate, from its dtype. It is not yet standardised."""
    name = source.name
    if isinstance(source.values, Curves):
        if as_category:
            raise ValueError(f"{show(name)} is a distribution and has no categories. Remove C().")
        return Covariate(name, "distribution", levels=source.values.levels)
    values = source.series()
    if not as_category:
        if isinstance(values.dtype, pd.CategoricalDtype) and values.dtype.ordered:
            return Covariate(name, "ordered", tuple(values.dtype.categories.tolist()))
        kind = pd.api.types.infer_dtype(values)
        if kind in ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "complex"):
            return Covariate(name, "scalar")
        if values.dtype.kind in "mM" or kind in ("date", "datetime", "timedelta"):
            return Covariate(name, "time")
    # In order of appearance among the sorted ids, so that renaming categories changes nothing.
    categories = distinct_values(values, name)
    if not as_category and not isinstance(values.dtype, pd.CategoricalDtype):
        check_not_numbers(categories, name)
    limits.check_categories(name, len(categories), len(values))
    return Covariate(name, "categorical", tuple(categories))


def describe_with_gaps(source: Source, as_category: bool, indicator: Hashable) -> Covariate:
    """A gap is filled with the mean or the commonest category. Its indicator does the rest."""
    known = source.known()
    covariate = describe(known, as_category)
    filler = covariate.raw_block(known).mean(axis=0)
    if covariate.kind == "categorical":
        filler = 1.0 * (np.arange(len(filler)) == filler.argmax())
    return replace(covariate, filler=filler, indicator=indicator)


def distinct_values(values: pd.Series, name: Hashable) -> list[Any]:
    """A column's values in order of appearance."""
    try:
        return pd.factorize(values)[1].tolist()
    except TypeError:
        raise ValueError(
            f"Column {show(name)} holds lists or arrays. If they are readings, convert them with "
            "Distributions.from_samples and pass that in distributions=."
        ) from None


def blank_labels(values: pd.Series) -> Bools:
    """Which values are empty text, or only white space."""
    codes, labels = pd.factorize(values)
    blank = [isinstance(label, str) and not label.strip() for label in labels]
    return np.array([*blank, False])[codes]


def fit_encoding(covariate: Covariate, source: Source, out: Floats) -> Covariate:
    """Standardise the covariate into `out`, and record how."""
    block = covariate.raw_block(source)
    centre, scale = metric.centre_and_scale(block)
    np.divide(block - centre, scale, out=out)
    return replace(covariate, centre=centre, scale=scale)


def _seconds(values: pd.Series, name: Hashable) -> Floats:
    kind = pd.api.types.infer_dtype(values)
    if values.dtype.kind == "m" or kind == "timedelta":
        return pd.to_timedelta(values).dt.total_seconds().to_numpy(dtype=float)
    if values.dtype.kind != "M" and kind not in ("date", "datetime"):
        raise ValueError(
            f"Column {show(name)} held times in the fit. Use {spelled('pd.to_datetime')} on it."
        )
    moments = pd.DatetimeIndex(pd.to_datetime(values, utc=True))
    return (moments - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy(dtype=float)
