"""Array types and the few array helpers that every layer uses."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .parallel import checkpoint

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_BLOCK_CELLS = 2**20
_FEW = 0.15  # of the rows; copying more of them costs more than reading all
_NARROW = 128  # columns, whose products take about a millisecond to decompose


def row_blocks(rows: int, width: int) -> Iterator[slice]:
    """Slices of rows, each small enough that a (rows, width) temporary stays near 8 MB."""
    step = max(1, _BLOCK_CELLS // max(width, 1))
    for start in range(0, rows, step):
        checkpoint()
        yield slice(start, min(start + step, rows))


def blocks_of(chosen: Bools, width: int) -> Iterator[Ints]:
    """The positions of the chosen rows, in blocks as from `row_blocks`."""
    rows = np.flatnonzero(chosen)
    return (rows[block] for block in row_blocks(len(rows), width))


def thin(rows: Ints, most: int, rng: np.random.Generator) -> Ints:
    """All of `rows`, or a sorted random sample where there are more than `most`."""
    return rows if len(rows) <= most else np.sort(rng.choice(rows, most, replace=False))


def by_arm(rows: Ints, treated: Bools, leader: int) -> list[Ints]:
    """`rows` of the leader's arm, then the others, so that swapping the labels changes nothing."""
    return [rows[treated[rows] == arm] for arm in (treated[leader], ~treated[leader])]


def group_sums(groups: Ints, count: int | None = None) -> sparse.csr_array:
    """Shape (groups, n): the matrix that sums rows by group. Groups are numbered from 0."""
    n, count = len(groups), int(groups.max()) + 1 if count is None else count
    return sparse.csr_array((np.ones(n), (groups, np.arange(n))), shape=(count, n))


def group_averaging(groups: Ints, weights: Floats | None) -> tuple[Ints, sparse.csr_array]:
    """The groups numbered from 0, and the matrix, (groups, n), that averages their rows."""
    group = np.unique(groups, return_inverse=True)[1]
    mass = np.ones(len(group)) if weights is None else weights
    shares = mass / np.bincount(group, mass)[group]
    return group, sparse.csr_array((shares, (group, np.arange(len(group)))))


def group_means(values: Floats, groups: Ints, weights: Floats | None = None) -> Floats:
    """Shape (n, columns): for each row, the mean of its group's rows."""
    group, averaging = group_averaging(groups, weights)
    return (averaging @ values)[group]


def sparse_product(weights: Floats, values: Floats) -> Floats:
    """``weights @ values``, without reading the rows that have no weight where most have none."""
    rows = np.flatnonzero(np.atleast_2d(weights).any(axis=0))
    return weights[..., rows] @ values[rows] if len(rows) < _FEW * len(values) else weights @ values


def principal_axes(centred: Floats, share: float, most: int | None = None) -> Floats:
    """Leading orthonormal axes, (columns, rank), that hold `share` of the sum of squares."""
    wide = centred.shape[1] > max(len(centred), _NARROW)  # the rows' products then cost far less
    variances, axes = np.linalg.eigh(centred @ centred.T if wide else centred.T @ centred)
    variances, axes = np.maximum(variances[::-1], 0), axes[:, ::-1]
    rank = int(np.searchsorted(np.cumsum(variances), share * variances.sum())) + 1
    axes = axes[:, : rank if most is None else min(rank, most)]
    return oriented(np.linalg.qr(centred.T @ axes)[0] if wide else axes)


def oriented(axes: Floats) -> Floats:
    """Eigenvectors have no set sign. Give each column one that rounding cannot flip."""
    return axes * signs_of(axes)


def signs_of(columns: Floats) -> Ints:
    """1 or -1 for each column, such that a column and its negative get opposite signs."""
    return np.where(np.exp(np.linspace(0, 1, len(columns))) @ columns < 0, -1, 1)


def squared_distances(a: Floats, b: Floats) -> Floats:
    """Squared Euclidean distances, (len(a), len(b)), by one matrix product.

    Fast, but good only to about 1e-15 times the squared norms.
    """
    left = np.column_stack([a, np.einsum("ij,ij->i", a, a), np.ones(len(a))])
    right = np.column_stack([-2 * b, np.ones(len(b)), np.einsum("ij,ij->i", b, b)])
    return left @ right.T


def smallest(values: Floats, k: int) -> Ints:
    """Shape (rows, k): the columns of each row's k smallest values, with the largest of them last.

    Columns are dealt into groups. The k smallest values lie in the k groups with the smallest
    minima, and finding minima costs far less than partitioning a whole row.
    """
    rows, width = values.shape
    size = int(np.sqrt(width / k))  # of a group, so that the two partitions cost the same
    if size < 3:
        return np.argpartition(values, k - 1, axis=1)[:, :k]
    groups = width // size
    minima = values[:, : size * groups].reshape(rows, size, groups).min(axis=1)
    best = np.argpartition(minima, k - 1, axis=1)[:, :k]
    members = (best[:, None] + groups * np.arange(size)[:, None]).reshape(rows, k * size)
    left_over = np.arange(size * groups, width)
    candidates = np.hstack([members, np.broadcast_to(left_over, (rows, len(left_over)))])
    flat = values.ravel().take(candidates + width * np.arange(rows)[:, None])
    return np.take_along_axis(candidates, np.argpartition(flat, k - 1, axis=1)[:, :k], axis=1)


def kth_smallest(values: Floats, k: int) -> Floats:
    """Shape (rows, 1), where k = 1 gives the minimum."""
    return np.partition(values, k - 1, axis=1)[:, k - 1 : k]


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Lock an array that the package owns."""
    array.flags.writeable = False
    return array


def local_order(points: Floats, leaf: int = 64, balanced: bool = False) -> Ints:
    """An order that keeps near points together. It lets a search stay in the processor's cache."""
    from scipy.spatial import KDTree

    return KDTree(points, leafsize=leaf, balanced_tree=balanced, compact_nodes=balanced).indices
