"""The readings that two channels share, and their dependence in whole series and in pieces."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints, row_blocks
from .._base.order_statistics import equal_sizes
from .dependence import FEWEST_SHARED, TERMS, terms_of
from .runs import Runs
from .series import durations

TIME = "time"  # the other columns of the readings are named by each channel's place


def pairs_of(channels: int) -> list[tuple[int, int]]:
    return list(combinations(range(channels), 2))


@dataclass(frozen=True, eq=False)
class Shared:
    """The readings in which some channels are all present, unit after unit, in order of time."""

    pairs: list[int]  # places in `pairs_of`
    sides: Ints  # (2, pairs): the rows of `values` that each pair has
    sizes: Ints  # (n,)
    starts: Ints  # (n,)
    values: Floats  # (channels, readings)
    times: Floats | None

    def whole(self) -> tuple[Floats, Floats]:
        """The terms, (n, pairs, 4), and the wear, (n,). NaN where there are too few readings."""
        terms = np.full((len(self.sizes), len(self.pairs), len(TERMS)), np.nan)
        wear = np.full(len(self.sizes), np.nan)
        for units, starts, size in equal_sizes(self.sizes, 1):
            if size >= FEWEST_SHARED:
                places = starts[:, None] + np.arange(size)
                mass, wear[units] = self._mass(places)
                terms[units] = self._terms(self.values[:, places], mass)
        return terms, wear

    def in_pieces(self, units: Ints, lengths: Ints, sizes: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Some of the units at a time, with the terms of their pieces: (units, pieces, pairs, 4).

        Each series is cut into windows of its `length`, and those are thinned to its `size`.
        """
        shapes = pd.DataFrame({"count": self.sizes[units], "length": lengths, "size": sizes})
        for (count, length, size), alike in shapes.groupby(list(shapes)).indices.items():
            pieces = _pieces(count, length, size)
            for rows in row_blocks(len(alike), pieces.size * len(self.values)):
                chosen = units[alike[rows]]
                places = self._in_order(self.starts[chosen, None] + np.arange(count))
                mass, values = (
                    self._mass(places)[0],
                    self.values[:, places[:, pieces].reshape(-1, size)],
                )
                terms = self._terms(
                    values, None if mass is None else mass[:, pieces].reshape(-1, size)
                )
                yield chosen, terms.reshape(len(chosen), len(pieces), *terms.shape[1:])

    def _in_order(self, places: Ints) -> Ints:
        """That of time. Without times it is random, and the same for any order of the rows."""
        if self.times is not None:
            return places
        shuffle = np.random.default_rng(0).permutation(places.shape[1])
        return np.take_along_axis(places, np.lexsort(self.values[:, places])[:, shuffle], 1)

    def _mass(self, places: Ints) -> tuple[Floats | None, Floats | int]:
        """What each reading counts for, or None if all count alike; and each series' wear."""
        if self.times is None:
            return None, places.shape[1]
        lasting = durations(self.times[places], self.values[0, places])
        even, wear = lasting.even, lasting.each.sum(axis=1)
        return None if even.all() else np.where(even[:, None], 1, lasting.each), wear

    def _terms(self, values: Floats, mass: Floats | None) -> Floats:
        return terms_of(values.transpose(1, 0, 2), mass)[:, self.sides[0], self.sides[1]]


def _pieces(count: int, length: int, size: int) -> Ints:
    """Shape (pieces, size): evenly spaced places in each window. Together they cover the series."""
    windows = np.linspace(0, count - length, -(-count // length)).round().astype(int)
    samples = -(-length // size)
    steps = np.arange(size) * samples + np.arange(samples)[:, None]
    return (windows[:, None, None] + steps * length // (size * samples)).reshape(-1, size)


def shared_readings(readings: Runs, channels: int) -> Iterator[Shared]:
    """Each pair once. Channels that have the same gaps are ranked together."""
    columns = readings.columns
    present = [np.isfinite(columns[str(j)]) for j in range(channels)]
    kinds = [next(k for k, x in enumerate(present) if np.array_equal(x, own)) for own in present]
    pairs, groups = pairs_of(channels), dict[frozenset[int], list[int]]()
    for place, (a, b) in enumerate(pairs):
        groups.setdefault(frozenset((kinds[a], kinds[b])), []).append(place)
    for kind, places in groups.items():
        both = np.all([present[k] for k in kind], axis=0)
        used, sides = np.unique([pairs[place] for place in places], return_inverse=True)
        gaps = np.flatnonzero(~both)
        starts, stops = (
            at - np.searchsorted(gaps, at)
            for at in (readings.starts, readings.starts + readings.sizes)
        )
        kept = both if len(gaps) else slice(None)
        yield Shared(
            pairs=places,
            sides=sides.reshape(-1, 2).T,
            sizes=stops - starts,
            starts=starts,
            values=np.array([columns[str(j)][kept] for j in used]),
            times=columns[TIME][kept] if TIME in columns else None,
        )
