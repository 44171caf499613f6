"""Turning a named variable into a standardised block of columns, for fitted and new units."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .. import metric, wasserstein
from .._base.arrays import Bools, Floats, Ints
from .._base.messages import counted, show, some, suggestion
from .._readings.columns import column, numbers
from .._readings.distributions import Distributions
from .._readings.ids import positions
from . import limits as _limits

_NOISY = 0.15


@dataclass(frozen=True)
class Source:
    """A variable's values for some units: a column, or rows of a Distributions (-1 if absent)."""

    name: Hashable
    ids: pd.Index
    values: pd.Series | Distributions
    rows: Ints

    def take(self, rows: Ints) -> "Source":
        return replace(self, ids=self.ids[rows], rows=self.rows[rows])

    def series(self) -> pd.Series:
        assert isinstance(self.values, pd.Series)
        return self.values.iloc[self.rows]

    def quantiles(self) -> Floats:
        assert isinstance(self.values, Distributions)
        held = self.values._values
        return held if np.array_equal(self.rows, np.arange(len(held))) else held[self.rows]

    def gaps(self) -> Bools:
        """Which units have no usable value."""
        if isinstance(self.values, Distributions):
            return self.rows < 0
        values = self.series()
        if values.dtype.kind == "f":
            return ~np.isfinite(values.to_numpy(dtype=float, na_value=np.nan))
        gaps = values.isna().to_numpy(dtype=bool)
        if values.dtype == object:
            return gaps | [isinstance(v, float | Decimal) and math.isinf(v) for v in values]
        return gaps

    def describe_gaps(self, gaps: Bools) -> str:
        who = f"{counted(int(gaps.sum()), 'unit')} (ids {some(self.ids[gaps])})"
        if isinstance(self.values, Distributions):
            return f"{show(self.name)} has no distribution for {who}"
        return f"Column {show(self.name)} is missing or infinite for {who}"


def check_distributions(distributions: Any) -> Mapping[Hashable, Distributions]:
    """The argument `distributions` as a mapping."""
    given = {} if distributions is None else distributions
    if not isinstance(given, Mapping):
        raise TypeError(
            f"distributions must map names to Distributions, not be a {type(given).__name__}. "
            "Write distributions={'glucose': glucose}."
        )
    for name, value in given.items():
        if not isinstance(value, Distributions):
            raise TypeError(
                f"distributions[{show(name)}] is a {type(value).__name__}. Convert it with "
                "Distributions.from_readings, from_samples or from_quantiles."
            )
    return given


def find(
    name: Hashable,
    role: str,
    data: pd.DataFrame,
    distributions: Mapping[Hashable, Distributions],
    ids: pd.Index,
) -> Source:
    """Look a name up among the distributions or the columns."""
    if name in distributions:
        if name in data.columns:
            raise ValueError(
                f"The {role} {show(name)} is both a column of data and a key of distributions. "
                "Rename or remove one of them."
            )
        held = distributions[name]
        _limits.check_levels(name, len(held._levels))
        return Source(name, ids, held, positions(ids, held._ids, f"distribution {show(name)}"))
    if name not in data.columns:
        raise ValueError(
            f"The {role} {show(name)} is neither a column of data nor a key of distributions. "
            f"{suggestion(name, [*data.columns, *distributions])}"
        )
    return Source(name, ids, column(data, name, role), np.arange(len(ids)))


@dataclass(frozen=True, eq=False)
class Covariate:
    """How a covariate is encoded: ``(raw_block - centre) / scale``."""

    name: Hashable
    kind: str  # "scalar", "time", "ordered", "categorical" or "distribution"
    categories: tuple[Any, ...] = ()
    levels: Floats | None = None
    centre: Floats = field(default_factory=lambda: np.zeros(1))
    scale: float = 1.0

    @property
    def width(self) -> int:
        if self.levels is not None:
            return len(self.levels)
        return len(self.categories) if self.kind == "categorical" else 1

    @property
    def constant(self) -> bool:
        return bool(np.isinf(self.scale))

    def raw_block(self, source: Source) -> Floats:
        """Shape (units, width)."""
        if (self.kind == "distribution") != isinstance(source.values, Distributions):
            place = "a key of distributions" if self.levels is not None else "a column"
            raise ValueError(f"{show(self.name)} was {place} in the fit. Pass it the same way.")
        if isinstance(source.values, Distributions):
            levels = source.values._levels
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
    if isinstance(source.values, Distributions):
        if as_category:
            raise ValueError(f"{show(name)} is a distribution and has no categories. Remove C().")
        return Covariate(name, "distribution", levels=source.values._levels)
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
        _check_not_numbers(categories, name)
    _limits.check_categories(name, len(categories), len(values))
    return Covariate(name, "categorical", tuple(categories))


def distinct_values(values: pd.Series, name: Hashable) -> list[Any]:
    """A column's values in order of appearance."""
    try:
        return pd.factorize(values)[1].tolist()
    except TypeError:
        raise ValueError(
            f"Column {show(name)} holds lists or arrays. If they are readings, convert them with "
            "Distributions.from_samples and pass that in distributions=."
        ) from None


def fit_encoding(covariate: Covariate, source: Source, out: Floats) -> Covariate:
    """Standardise the covariate into `out`, and record how."""
    block = covariate.raw_block(source)
    centre, scale = metric._centre_and_scale(block)
    np.divide(block - centre, scale, out=out)
    return replace(covariate, centre=centre, scale=scale)


def outlier_note(covariate: Covariate, block: Floats, ids: pd.Index) -> str | None:
    """A warning if a few units set the covariate's scale, so that it hardly separates the rest."""
    if covariate.kind == "categorical" or len(block) < 20:
        return None
    sizes = np.einsum("ij,ij->i", block, block)
    extreme = (sizes > 10) & (sizes >= np.quantile(sizes, 0.99))
    if not extreme.any() or not 1e-20 < (left := block[~extreme].var(axis=0).sum()) < 0.1:
        return None
    return (
        f"Covariate {show(covariate.name)} gets {1 - left:.0%} of its variance from "
        f"{counted(int(extreme.sum()), 'unit')} (ids {some(ids[extreme])}), so matching may fail "
        "to adjust for it in the rest, and balance() would not show that. Correct those values or "
        "transform the covariate, and fit again; prune() does not help."
    )


def noise_note(covariate: Covariate, source: Source) -> str | None:
    """A warning if a distributional covariate rests on so few readings that it is noisy."""
    held, q = source.values, covariate.levels
    if not isinstance(held, Distributions) or held._counts is None or q is None or len(q) < 3:
        return None
    weights, counts = wasserstein.integration_weights(q), held._counts[source.rows]
    # A sample quantile has variance q (1 - q) Q'(q)^2 / m; the barycenter stands in for Q.
    # Slopes are taken over tenths, because short samples make Q a staircase.
    edges = np.linspace(q[0], q[-1], 11)
    curve = np.interp(edges, q, covariate.centre / np.sqrt(weights)) / covariate.scale
    slope, middle = np.diff(curve) / np.diff(edges), (edges[1:] + edges[:-1]) / 2
    share = min(float(np.mean(middle * (1 - middle) * slope**2) * np.mean(1 / counts)), 1.0)
    if share < _NOISY:
        return None
    return (
        f"Covariate {show(covariate.name)} has a median of {np.median(counts):,.0f} readings per "
        f"unit, so about {share:.0%} of its variance is sampling noise. If treatment depends on "
        "the underlying distribution, some confounding remains that the intervals do not cover. "
        "Use more readings if you can."
    )


def _check_not_numbers(categories: list[Any], name: Hashable) -> None:
    """One stray word turns a numeric column into text, which would pass as many categories."""
    labels = pd.Series(categories[:5000], dtype=object).astype(str)
    numeric = pd.to_numeric(labels.str.replace(",", "."), errors="coerce").notna()
    if numeric.sum() > 20 and numeric.mean() > 0.8:
        stray = f", besides {some(labels[~numeric])}" if not numeric.all() else ""
        raise ValueError(
            f"Covariate {show(name)} is text but holds numbers, in {len(categories):,} categories "
            f"({some(labels[numeric], 3)}{stray}). Convert it with pd.to_numeric; if the numbers "
            "are labels, use .astype('category'); if it is an id, remove it from the covariates."
        )


def _seconds(values: pd.Series, name: Hashable) -> Floats:
    kind = pd.api.types.infer_dtype(values)
    if values.dtype.kind == "m" or kind == "timedelta":
        return pd.to_timedelta(values).dt.total_seconds().to_numpy(dtype=float)
    if values.dtype.kind != "M" and kind not in ("date", "datetime"):
        raise ValueError(f"Column {show(name)} held times in the fit. Use pd.to_datetime on it.")
    moments = pd.DatetimeIndex(pd.to_datetime(values, utc=True))
    return (moments - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy(dtype=float)
