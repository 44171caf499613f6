"""Regression variables built from the covariates alone, so that all folds can share them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._base.arrays import Floats, Ints, principal_axes

_SAMPLE = 20_000  # rows that place the knots and find the axes; more would not move them
_KNOTS = 33  # twice the functions, so that the roughest is still smooth between knots
_UNITS_PER_KNOT = 4  # in a small study, so that no function rests on one unit
# Where a spline's straight, curved and wiggly functions end. Three curved ones give a quartic's
# shapes, and keep the product of two curves at nine columns.
_STRAIGHT, _CURVED, _FUNCTIONS = 1, 4, 16
_DISTRIBUTION_RANK, _VARIANCE_KEPT = 8, 0.999  # later components are the noise of sample quantiles


@dataclass(frozen=True)
class Reduction:
    """Keeps scalars and indicators, and reduces each distribution to its principal components."""

    maps: tuple[tuple[slice, Floats | None], ...]
    blocks: Ints

    def __call__(self, points: Floats) -> Floats:
        if all(axes is None for _, axes in self.maps):
            return points
        return np.hstack([points[:, c] if a is None else points[:, c] @ a for c, a in self.maps])


def reduction(points: Floats, blocks: Ints, reducible: list[bool]) -> Reduction:
    """The reduction of standardised points; `reducible[j]` says that block j is a distribution."""
    sample = points[:: len(points) // _SAMPLE + 1]
    edges = np.searchsorted(blocks, np.arange(len(reducible) + 1))
    spans = [slice(a, b) for a, b in pairwise(edges)]
    maps = tuple(
        (
            span,
            principal_axes(sample[:, span], _VARIANCE_KEPT, _DISTRIBUTION_RANK) if wide else None,
        )
        for span, wide in zip(spans, reducible, strict=True)
    )
    widths = [span.stop - span.start if axes is None else axes.shape[1] for span, axes in maps]
    return Reduction(maps, np.repeat(np.arange(len(maps)), widths))


@dataclass(frozen=True)
class Spline:
    """Uncorrelated piecewise-linear functions of one column, from straight to wiggly."""

    column: int
    knots: Floats
    table: Floats  # (knots, functions)

    def __call__(self, x: Floats, functions: slice) -> Floats:
        """Curves stay flat beyond the outer knots; only the straight line extrapolates."""
        values, table = x[:, self.column], self.table[:, functions]
        if functions.stop == _STRAIGHT:
            slope = (table[-1] - table[0]) / (self.knots[-1] - self.knots[0])
            return table[0] + (values - self.knots[0])[:, None] * slope
        left, fraction = _place(values, self.knots)
        curves = (table[1:] - table[:-1]).T.take(left, 1)
        curves *= fraction.clip(0, 1)
        curves += table.T.take(left, 1)
        return curves.T


@dataclass(frozen=True)
class Indicators:
    """The standardised indicators of a categorical covariate, scaled to about unit variance."""

    columns: Ints

    def __call__(self, x: Floats, functions: slice) -> Floats:
        return x[:, self.columns] * np.sqrt(len(self.columns) - 1)


@dataclass(frozen=True)
class Step:
    """The standardised indicator of one column lying below a cut, as `share` of units do."""

    column: int
    cut: float
    share: float

    def __call__(self, x: Floats, functions: slice) -> Floats:
        below = x[:, self.column, None] < self.cut
        return (below - self.share) / np.sqrt(self.share * (1 - self.share))


@dataclass(frozen=True)
class Part:
    """A few functions of one variable, which enter a regression together."""

    variable: int
    basis: Spline | Indicators | Step
    functions: slice
    width: int
    roughness: int  # 0: straight, step or categorical, 1: curved, 2: wiggly

    def __call__(self, x: Floats) -> Floats:
        return self.basis(x, self.functions)


def parts_of(x: Floats, blocks: Ints, categorical: list[bool]) -> tuple[Part, ...]:
    """Split each variable of the reduced points into its straight, curved and wiggly part."""
    sample = x[:: len(x) // _SAMPLE + 1]
    parts: list[Part] = []
    for block, is_categorical in enumerate(categorical):
        columns = np.flatnonzero(blocks == block)
        if is_categorical and len(columns) > 2:
            parts.append(Part(int(columns[0]), Indicators(columns), slice(None), len(columns), 0))
            continue
        for column in map(int, columns[:1] if is_categorical else columns):
            values = sample[:, column] if np.ptp(sample[:, column]) > 0 else x[:, column]
            if np.ptp(values) > 0:
                parts += spline_parts(column, values)
    return tuple(parts)


def spline_parts(column: int, values: Floats) -> list[Part]:
    """The straight, curved and wiggly part of a column, as far as its `values` allow."""
    spline, parts = _spline(column, values), []
    for roughness, (start, end) in enumerate(pairwise([0, _STRAIGHT, _CURVED, _FUNCTIONS])):
        stop = min(end, spline.table.shape[1])
        if start < stop:
            parts.append(Part(column, spline, slice(start, stop), stop - start, roughness))
    return parts


def _place(values: Floats, knots: Floats) -> tuple[Ints, Floats]:
    # With so few knots, counting those below each value is far faster than a binary search.
    values = np.ascontiguousarray(values)
    left = (values > knots[1:-1, None]).sum(axis=0, dtype=np.uint8).astype(np.intp)
    return left, (values - knots[left]) / (knots[1:] - knots[:-1])[left]


def _spline(column: int, values: Floats) -> Spline:
    """The Demmler-Reinsch basis: orthonormal in the data, and ordered by roughness."""
    from scipy.linalg import eigh

    n, ordered = len(values), np.sort(values)
    # Ranks that are symmetric about the middle give the same knots for x and for -x.
    half = np.linspace(0, (n - 1) / 2, min(_KNOTS, n // _UNITS_PER_KNOT + 2) // 2 + 1)[:-1].astype(
        int
    )
    knots = ordered[np.r_[half, n - 1 - half[::-1]]]
    knots = knots[np.r_[True, np.diff(knots) > 1e-9 * np.ptp(knots)]]
    size, gaps = len(knots), np.diff(knots)
    line = (knots - values.mean()) / values.std()
    if size == 2:
        return Spline(column, knots, line[:, None])
    left, right = _place(values, knots)
    cross = np.bincount(left, right * (1 - right), size - 1)
    own = np.bincount(left, (1 - right) ** 2, size) + np.bincount(left + 1, right**2, size)
    mass = (np.diag(own) + np.diag(cross, 1) + np.diag(cross, -1)) / n
    slopes = np.diff(np.eye(size), axis=0) / gaps[:, None]
    bends = np.diff(slopes, axis=0) * (2 / (1 / gaps[1:] + 1 / gaps[:-1]))[:, None]
    curves = eigh(bends.T @ bends, mass)[1][:, 2 : _FUNCTIONS + 1]
    # Within a part the prior standard deviation starts at 1, and falls as 1 / frequency.
    order = np.arange(curves.shape[1]) + _STRAIGHT
    prior = np.where(order < _CURVED, 2 / (1 + order), _CURVED / order)
    return Spline(column, knots, np.column_stack([line, curves * prior]))
