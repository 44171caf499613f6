"""Searching within groups: exact strata, and the categories of a covariate that has many."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints
from ._search import Links, join, nearest, share_out

_SAFELY_NEARER = 1 - 1e-6  # than the gap between categories, so that no tie is missed


def paired_groups(
    left: Ints, left_keys: Ints, right: Ints, right_keys: Ints
) -> Iterator[tuple[Ints, Ints]]:
    """The members of `left` and of `right` under each key that both have."""

    def grouped(members: Ints, keys: Ints) -> dict[Any, Ints]:
        order = np.argsort(keys, kind="stable")
        distinct, starts = np.unique(keys[order], return_index=True)
        pieces = np.split(members[order].astype(np.int32), starts[1:])
        return dict(zip(distinct.tolist(), pieces, strict=False))

    offered = grouped(right, right_keys)
    for key, members in grouped(left, left_keys).items():
        if key in offered:
            yield members, offered[key]


def nearest_by_category(
    queries: Floats, points: Floats, counts: Ints, k: int, codes: tuple[Ints, Ints], gap: float
) -> Links:
    """`nearest`, where `gap` is added to the squared distance of two different categories.

    A query's neighbours are among the k nearest of its own category and the k nearest regardless
    of category, because the gap moves all the others alike. `codes` are the queries' and points'.
    """
    k, (asked, offered) = min(k, int(counts.sum())), codes
    groups = paired_groups(np.arange(len(queries)), asked, np.arange(len(points)), offered)
    own = join([nearest(queries[a], points[b], counts[b], k).among(a, b) for a, b in groups])
    unsettled = np.bincount(offered, counts, asked.max() + 1)[asked] < k
    unsettled[own.query[own.distance**2 >= _SAFELY_NEARER * gap]] = True
    if not unsettled.any():
        return own
    rows = np.flatnonzero(unsettled)
    anyone = nearest(queries[rows], points, counts, k).among(rows, np.arange(len(points)))
    other = anyone.take(asked[anyone.query] != offered[anyone.point])
    moved = Links(other.query, other.point, other.weight, np.sqrt(other.distance**2 + gap))
    candidates = join([own.take(unsettled[own.query]), moved])
    return join([own.take(~unsettled[own.query]), _nearest_of(candidates, counts, k, np.sqrt(gap))])


def _nearest_of(links: Links, counts: Ints, k: int, spread: float) -> Links:
    """Each query's k nearest among its links, with new weights."""
    links = links.take(np.argsort(links.query, kind="stable"))
    _, first, row = np.unique(links.query, return_index=True, return_inverse=True)
    place = row, np.arange(len(row)) - first[row]
    distances = np.full((len(first), place[1].max() + 1), np.inf)
    units = np.zeros(distances.shape, dtype=int)
    distances[place], units[place] = links.distance, counts[links.point]
    weights = share_out(distances, units, k, spread)[0][place]
    return Links(links.query, links.point, weights, links.distance).take(weights > 0)
