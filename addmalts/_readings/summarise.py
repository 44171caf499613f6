"""From rows of readings to all that is kept of each unit. Every route ends here."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from .._base.arrays import Bools, Floats, Ints
from .._base.notes import Note, warn
from .._base.order_statistics import equal_sizes, inverse_cdf, ranks, running_total
from .curves import Curves, Exact
from .runs import GrowingRuns
from .series import Series, durations, series_of
from .spill import Folder, Rows, by_unit
from .steps import steps_of


@dataclass(frozen=True)
class Part:
    """Some units' summaries. `exact.sds` still divide by the whole mass."""

    units: Ints
    quantiles: Floats
    exact: Exact
    series: Series | None = None
    counts: Ints | None = None  # where repeats or copies make them fewer than the rows
    coarse: Bools | None = None


def parts_of(rows: Rows, levels: Floats) -> Iterator[Part]:
    """Summarise the columns `code` and `value`, with `weight` (all positive) or `time`."""
    units, sizes, columns = by_unit(rows)
    for samples, starts, size in equal_sizes(sizes, len(levels)):
        block = {name: sliding_window_view(a, size)[starts] for name, a in columns.items()}
        codes = units[samples]
        if "time" in block:
            yield from timed_parts(codes, block["value"], block["time"], levels)
        elif "weight" in block:
            yield _weighted(codes, block["value"], block["weight"], levels, running_total)
        else:
            yield _equally(codes, block["value"], levels)


def _equally(units: Ints, values: Floats, levels: Floats) -> Part:
    ordered = np.sort(values, axis=1)
    quantiles = ordered.take(ranks(values.shape[1], levels) - 1, axis=1)
    return Part(units, quantiles, Exact(*_moments(ordered, None), steps_of(ordered)))


def _weighted(
    units: Ints,
    values: Floats,
    mass: Floats,
    levels: Floats,
    accumulate: Callable[[Floats], Floats],
) -> Part:
    order = _row_order(values)
    ordered, mass = values.take(order), mass.take(order)
    below = accumulate(mass)
    exact = Exact(*_moments(ordered, mass / below[:, -1:]), steps_of(ordered, below))
    return Part(units, inverse_cdf(ordered, below / below[:, -1:], levels), exact)


def _row_order(values: Floats) -> Ints:
    """Places in the flattened array that sort each row."""
    order = values.argsort(axis=1)
    order += values.shape[1] * np.arange(len(values))[:, None]
    return order


def _moments(values: Floats, shares: Floats | None) -> tuple[Floats, Floats]:
    with np.errstate(over="ignore", invalid="ignore"):
        means = values.mean(axis=1) if shares is None else np.einsum("ij,ij->i", values, shares)
        means = np.clip(means, values[:, 0], values[:, -1])  # so a constant keeps an SD of zero
        deviations = values - means[:, None]
        weighted = deviations if shares is None else deviations * shares
        squares = np.einsum("ij,ij->i", weighted, deviations)
    return means, np.sqrt(squares / (values.shape[1] if shares is None else 1))


def timed_parts(units: Ints, values: Floats, times: Floats, levels: Floats) -> Iterator[Part]:
    if (times[:, 1:] <= times[:, :-1]).any():
        values, times = in_order_of_time(values, times)
    lasting = durations(times, values)
    even = lasting.even
    for rows in (even, ~even):
        if not rows.any():
            continue
        chosen = slice(None) if rows.all() else rows
        each = None if rows is even else lasting.each[chosen]
        if each is None:
            part = _equally(units[chosen], values[chosen], levels)
        else:  # durations are not exact, so their sums need not be
            part = _weighted(
                units[chosen], values[chosen], each, levels, partial(np.cumsum, axis=1)
            )
        wear = lasting.each[chosen].sum(axis=1)
        series = series_of(values[chosen], each, wear, part.exact.means, part.exact.sds)
        yield replace(
            part, series=series, counts=lasting.counts[chosen], coarse=lasting.coarse[chosen]
        )


def in_order_of_time(values: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Readings at one time go by value, so that the order of the rows changes nothing."""
    order = _row_order(times)
    values, times = values.take(order), times.take(order)
    for row in np.flatnonzero((times[:, 1:] == times[:, :-1]).any(axis=1)):
        values[row] = values[row, np.lexsort((values[row], times[row]))]
    return values, times


def assemble(
    parts: Iterable[Part],
    ids: pd.Index,
    places: Ints,
    counts: Ints | None,
    levels: Floats,
    *,
    dated: bool = False,
    on_disk: bool = False,
    temp_dir: Folder = None,
) -> Curves:
    """Collect the parts. Unit number u becomes row `places[u]`."""
    n = len(ids)
    quantiles, (means, sds, wear) = np.empty((n, len(levels))), np.empty((3, n))
    steps, moments = GrowingRuns(n, on_disk, temp_dir), GrowingRuns(n, on_disk, temp_dir)
    coarse = np.zeros(n, dtype=bool)
    for part in parts:
        rows = places[part.units]
        quantiles[rows], means[rows], sds[rows] = part.quantiles, part.exact.means, part.exact.sds
        steps.add(rows, part.exact.steps)
        if counts is not None and part.counts is not None:
            counts[rows] = part.counts
        if part.series is not None:
            moments.add(rows, part.series.moments)
            wear[rows], coarse[rows] = part.series.wear, part.coarse
    series = Series(wear, moments.finish()) if moments.total else None
    if counts is not None:
        sds *= np.sqrt(counts / np.maximum(counts - 1, 1))
    if coarse.any():
        warn(Note.of("coarse_times", ids=ids[coarse]))
    return Curves(ids, levels, quantiles, counts, Exact(means, sds, steps.finish()), series, dated)
