"""Exact nearest-neighbour search with ties, in bounded memory.

Candidates are found in a low-rank projection, by a tree or by blocked matrix products. A
projection never lengthens a distance, so once the last candidate is farther in the projection than
the k-th is in full, no nearer point can exist. Queries that fail this test are asked again with
more candidates. The answer therefore depends on neither the rank nor the method.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Bools, Floats, Ints, local_order, row_blocks, smallest, squared_distances

# Distances this close are tied, so that a change of units does not break ties by rounding.
_RELATIVE_TIE = 1e-9
_ABSOLUTE_TIE = 1e-12

_PILOT_QUERIES = 16
_PILOT_POINTS = 4096

# Gives the nearest candidates of each projected query, and a lower bound on all other distances.
_Finder = Callable[[Floats, int], tuple[Ints, Floats]]


@dataclass(frozen=True)
class Links:
    """Query `query[i]` gives `weight[i]` to point `point[i]`, which lies `distance[i]` away."""

    query: Ints
    point: Ints
    weight: Floats
    distance: Floats

    def take(self, which: Ints | Bools) -> "Links":
        return Links(self.query[which], self.point[which], self.weight[which], self.distance[which])

    def among(self, queries: Ints, points: Ints) -> "Links":
        """The same links, numbered as in the larger sets that these positions belong to."""
        query, point = queries.astype(np.int32)[self.query], points.astype(np.int32)[self.point]
        return Links(query, point, self.weight, self.distance)


def join(parts: list[Links]) -> Links:
    """All the links of several parts."""
    none = Links(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0), np.empty(0))
    fields = zip(*((p.query, p.point, p.weight, p.distance) for p in [none, *parts]), strict=True)
    return Links(*(np.concatenate(field) for field in fields))


def nearest(queries: Floats, points: Floats, counts: Ints, k: int) -> Links:
    """The k nearest units of each query, where point j stands for `counts[j]` identical units."""
    k = min(k, int(counts.sum()))
    centre, spread = points.mean(axis=0), spread_of(points)
    axes, use_tree = _plan(queries, points, counts, centre, k)

    def project(array: Floats) -> Floats:
        return array - centre if axes is None else array @ axes - centre @ axes

    find = (_tree_finder if use_tree else _product_finder)(project(points))
    projected = project(queries)
    pending = local_order(projected) if use_tree else np.arange(len(queries))
    # Beside a scan of many points further candidates are cheap, and ties then need no second scan.
    spare = 0 if use_tree else min(len(points) // (20 * points.shape[1]), 100)
    parts, width = [], k + 3 + spare
    while len(pending):
        width = min(width, len(points))
        unsettled = []
        for block in row_blocks(len(pending), width * points.shape[1]):
            rows = pending[block]
            candidates, bound = find(projected[rows], width)
            distance = distances_to(queries[rows], points[candidates])
            weight, reach = share_out(distance, counts[candidates], k, spread)
            settled = (bound > reach) | (width == len(points))
            i, j = np.nonzero((weight > 0) & settled[:, None])
            found = rows[i].astype(np.int32), candidates[i, j].astype(np.int32)
            parts.append(Links(*found, weight[i, j], distance[i, j]))
            unsettled.append(rows[~settled])
        pending, width = np.concatenate(unsettled), 3 * width
    return join(parts)


def spread_of(points: Floats) -> float:
    return float(np.sqrt(points[:: len(points) // _PILOT_POINTS + 1].var(axis=0).sum()))


def distances_to(queries: Floats, candidates: Floats) -> Floats:
    """Shape (m, width), to each query's own candidates, (m, width, D), which are overwritten."""
    candidates -= queries[:, None]
    return np.sqrt(np.einsum("ijk,ijk->ij", candidates, candidates))


def share_out(
    distance: Floats, counts: Ints, k: int | Ints, spread: float
) -> tuple[Floats, Floats]:
    """Weights of the candidates, and the largest distance that still ties with the k-th.

    `k` is one number, or a column with one for each query.
    """
    kth = _kth_distance(distance, counts, k)[:, None]
    slack = _RELATIVE_TIE * kth + _ABSOLUTE_TIE * spread
    inside = counts * (distance < kth - slack)
    tied = counts * (np.abs(distance - kth) <= slack)
    left = k - inside.sum(axis=1, keepdims=True)
    return (inside + tied * left / tied.sum(axis=1, keepdims=True)) / k, (kth + 2 * slack)[:, 0]


def _kth_distance(distance: Floats, counts: Ints, k: int | Ints) -> Floats:
    order = np.argsort(distance, axis=1)
    place = (np.take_along_axis(counts, order, axis=1).cumsum(axis=1) < k).sum(axis=1)
    rows = np.arange(len(distance))
    return distance[rows, order[rows, place]]


def _plan(
    queries: Floats, points: Floats, counts: Ints, centre: Floats, k: int
) -> tuple[Floats | None, bool]:
    """The axes to search along (None for all columns), and whether a tree will pay."""
    if len(queries) * len(points) * max(1, points.shape[1] // 32) < 10**6:
        return None, False
    sample = points[:: len(points) // _PILOT_POINTS + 1] - centre
    variances, axes = np.linalg.eigh(sample.T @ sample / len(sample))
    variances, axes = variances[::-1], axes[:, ::-1]
    pilot = queries[:: len(queries) // _PILOT_QUERIES + 1] - centre
    squared = np.hstack(list(_pilot_distances(pilot, points, centre)))
    place = min(max(1, round(k / counts.mean())), len(points) - 1)
    radius = np.median(np.partition(squared, place, axis=1)[:, place])
    # Axes that add little to a typical k-th squared distance rarely change who is near.
    dropped = 2 * np.cumsum(variances[::-1])[::-1]
    rank = max(1, int((dropped > 0.02 * radius).sum()))
    # A tree visits about 2^d leaves, where d counts the axes that are long beside that distance.
    effective = np.minimum(4 * np.maximum(variances, 0) / max(radius, 1e-300), 1).sum()
    use_tree = effective < np.log2(len(points) / 40)
    return np.ascontiguousarray(axes[:, :rank]), bool(use_tree)


def _pilot_distances(pilot: Floats, points: Floats, centre: Floats) -> Iterator[Floats]:
    for rows in row_blocks(*points.shape):
        yield squared_distances(pilot, points[rows] - centre)


def _tree_finder(points: Floats) -> _Finder:
    from scipy.spatial import KDTree

    order = local_order(points)
    tree = KDTree(points[order], leafsize=32, balanced_tree=False)

    def find(queries: Floats, width: int) -> tuple[Ints, Floats]:
        distance, index = tree.query(queries, width)
        return order[index.reshape(-1, width)], distance.reshape(-1, width)[:, -1]

    return find


def _product_finder(points: Floats) -> _Finder:
    norms = np.einsum("ij,ij->i", points, points)
    right = np.vstack([-2 * points.T, norms])

    def find(queries: Floats, width: int) -> tuple[Ints, Floats]:
        index, last = np.empty((len(queries), width), dtype=np.intp), np.empty(len(queries))
        left = np.column_stack([queries, np.ones(len(queries))])
        for rows in row_blocks(len(queries), len(points)):
            partial = left[rows] @ right
            index[rows] = smallest(partial, width)
            last[rows] = np.take_along_axis(partial, index[rows, -1:], axis=1)[:, 0]
        own = np.einsum("ij,ij->i", queries, queries)
        rounding = 1e-13 * (own + np.abs(last))
        return index, np.sqrt(np.maximum(last + own - rounding, 0))

    return find
