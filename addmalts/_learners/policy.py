"""The shallow tree whose treated leaves hold the greatest sum of gains, by exhaustive search."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.parallel import checkpoint

_CLEAR = 1.645  # standard errors, as in a one-sided test at 5%, which a further split must gain


@dataclass(frozen=True)
class Node:
    """A leaf that `treats` or not, or a split of a `column` into values up to `cut` and above."""

    treats: bool = False
    column: int = -1
    cut: float = 0.0
    below: "Node | None" = None
    above: "Node | None" = None

    def __call__(self, x: Floats | Ints) -> Bools:
        """Shape (rows,): whom it treats."""
        if self.below is None or self.above is None:
            return np.full(len(x), self.treats)
        return np.where(x[:, self.column] > self.cut, self.above(x), self.below(x))

    def leaves(self) -> list[tuple[tuple[tuple["Node", bool], ...], bool]]:
        """For each leaf: the splits that lead to it, each with whether above, and if it treats."""
        if self.below is None or self.above is None:
            return [((), self.treats)]
        sides = (False, self.below), (True, self.above)
        return [(((self, up), *way), treats) for up, side in sides for way, treats in side.leaves()]

    @property
    def columns(self) -> set[int]:
        return {split.column for way, _ in self.leaves() for split, _ in way}


def best_tree(bins: Ints, gains: Floats, depth: int, fewest: int) -> Node:
    """`bins`, (n, columns), number each column's values from 0, and so do the cuts."""
    tree = Node(bool(gains.sum() > 0))
    for levels in range(1, depth + 1):
        deeper = _pruned(_search(bins, gains, levels, fewest)[1], bins, gains)
        tree = deeper if _clearly_better(deeper, tree, bins, gains) else tree
    return tree


def _search(bins: Ints, gains: Floats, depth: int, fewest: int) -> tuple[float, Node]:
    best = max(float(gains.sum()), 0.0), Node(bool(gains.sum() > 0))
    if depth == 0 or len(gains) < 2 * fewest:
        return best
    for column, own in enumerate(bins.T):
        checkpoint()
        sizes = np.cumsum(np.bincount(own))[:-1]
        cuts = np.flatnonzero(
            (np.minimum(sizes, len(own) - sizes) >= fewest) & np.isin(np.arange(len(sizes)), own)
        )
        if not len(cuts):
            continue
        worth = _worth_of_cuts(bins, own, cuts, gains, depth - 1, fewest)
        if worth.max() > best[0] + 1e-12 * np.abs(gains).sum():
            best = float(worth.max()), Node(column=column, cut=int(cuts[worth.argmax()]))
    worth_of_best, root = best
    if root.column < 0:
        return best
    above = bins[:, root.column] > root.cut
    low, high = (_search(bins[side], gains[side], depth - 1, fewest)[1] for side in (~above, above))
    return worth_of_best, replace(root, below=low, above=high)


def _worth_of_cuts(
    bins: Ints, own: Ints, cuts: Ints, gains: Floats, depth: int, fewest: int
) -> Floats:
    """For each cut of one column, the worth of the best subtrees of this depth on its two sides."""
    if depth > 1:
        sides = ((own <= cut, own > cut) for cut in cuts)
        return np.array(
            [sum(_search(bins[s], gains[s], depth, fewest)[0] for s in two) for two in sides]
        )
    if depth == 0:
        upto = np.cumsum(np.bincount(own, gains), dtype=float)[cuts]
        return upto.clip(0) + (gains.sum() - upto).clip(0)
    # Running sums over this column's bins and every other's give all splits of both sides at once.
    columns, width = bins.shape[1], int(bins.max()) + 1
    cells = (own[:, None] * columns + np.arange(columns)) * width + bins
    shape = int(own.max()) + 1, columns, width
    sums, counts = (
        np.bincount(cells.ravel(), weights, np.prod(shape)).reshape(shape).cumsum(0).cumsum(2)
        for weights in (np.repeat(gains, columns), None)
    )
    below = _worth_of_stumps(sums[cuts], counts[cuts], fewest)
    return below + _worth_of_stumps(sums[-1] - sums[cuts], counts[-1] - counts[cuts], fewest)


def _worth_of_stumps(sums: Floats, counts: Ints, fewest: int) -> Floats:
    """Shape (sides,), from running sums of shape (sides, columns, bins). A leaf is a stump too."""
    rest, large = sums[:, :, -1:] - sums, np.minimum(counts, counts[:, :, -1:] - counts) >= fewest
    split = (large * (sums.clip(0) + rest.clip(0))).max(axis=(1, 2))
    return np.maximum(split, sums[:, 0, -1])


def _pruned(tree: Node, bins: Ints, gains: Floats) -> Node:
    """Without splits that change the treatment of their units by no more than chance would."""
    if tree.below is None or tree.above is None:
        return tree
    above = bins[:, tree.column] > tree.cut
    low, high = (
        _pruned(tree.below, bins[~above], gains[~above]),
        _pruned(tree.above, bins[above], gains[above]),
    )
    tree, leaf = replace(tree, below=low, above=high), Node(bool(gains.sum() > 0))
    return tree if _clearly_better(tree, leaf, bins, gains) else leaf


def _clearly_better(tree: Node, than: Node, bins: Ints, gains: Floats) -> bool:
    changes = gains * (1.0 * tree(bins) - than(bins))
    return bool(changes.sum() > _CLEAR * np.linalg.norm(changes))
