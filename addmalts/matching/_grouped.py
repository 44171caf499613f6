"""Searching within groups: exact strata, and the categories of a covariate that has many."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints, blocks_of
from ._search import Links, distances_to, join, nearest, share_out, spread_of

_FEW_CELLS = 1000  # points times columns; a smaller group costs less than setting up its search
_SAFELY_NEARER = 1 - 1e-6  # than the gap between categories, so that no tie is missed


def nearest_within(
    queries: Floats, points: Floats, counts: Ints, k: int, asked: Ints, offered: Ints
) -> Links:
    """`nearest`, among the points whose group (`offered`) is that of the query (`asked`)."""
    sizes = np.bincount(offered, minlength=asked.max(initial=0) + 1)
    few = (sizes > 0) & (sizes * points.shape[1] <= _FEW_CELLS)
    listed, searched = np.flatnonzero(few[asked]), np.flatnonzero(~few[asked])
    parts = [_among_few(queries[listed], points, counts, k, asked[listed], offered)]
    parts[0] = parts[0].among(listed, np.arange(len(points)))
    for askers, givers in paired_groups(searched, asked[searched], np.arange(len(points)), offered):
        found = nearest(queries[askers], points[givers], counts[givers], k)
        parts.append(found.among(askers, givers))
    return join(parts)


def _among_few(
    queries: Floats, points: Floats, counts: Ints, k: int, asked: Ints, offered: Ints
) -> Links:
    """Every point of a query's group is measured, so that all groups of one size go together."""
    sizes, units = np.bincount(offered), np.bincount(offered, counts).astype(int)
    by_group, starts = np.argsort(offered, kind="stable"), np.cumsum(sizes) - sizes
    spread, parts = spread_of(points), []
    for size in np.unique(sizes[asked]):
        for rows in blocks_of(sizes[asked] == size, size * points.shape[1]):
            candidates = by_group[starts[asked[rows], None] + np.arange(size)]
            distance = distances_to(queries[rows], points[candidates])
            wanted = np.minimum(units[asked[rows], None], k)
            weight = share_out(distance, counts[candidates], wanted, spread)[0]
            i, j = np.nonzero(weight)
            parts.append(Links(rows[i], candidates[i, j], weight[i, j], distance[i, j]))
    return join(parts)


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
    own = nearest_within(queries, points, counts, k, asked, offered)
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
