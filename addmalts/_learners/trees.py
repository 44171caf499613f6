"""Pruned trees on halves of the units, which follow the sharp edges that smoothers blur."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints, principal_axes, row_blocks, thin
from .._base.parallel import checkpoint

PAIRS = 16  # at most. Every unit is then held out of 16 trees, whose mean has little noise left
_HALF = 10_000  # the most units in one tree, which bounds the cost of a large study
_LEAF = 8  # units; a smaller leaf would follow one large score
_GAIN = 8.0  # of a split, in noise variances: about a chi-squared statistic
_RANK, _VARIANCE_KEPT = 6, 0.99  # of the scores' principal components; the rest is mostly noise


@dataclass(frozen=True)
class Response:
    """Deviations of the scores as principal components, and the map back to levels."""

    components: Floats  # (n, r), of unit total variance
    loadings: Floats  # (r, L)


def response(values: Floats, mean: Floats, rows: Ints, level_weights: Floats) -> Response:
    root = np.sqrt(level_weights)
    sample = (values[thin(rows, 2 * _HALF, np.random.default_rng(0))] - mean) * root
    axes = principal_axes(sample, _VARIANCE_KEPT, _RANK)
    size = float(np.linalg.norm(sample @ axes) / np.sqrt(len(sample))) or 1.0
    forward = root[:, None] * axes / size
    components = np.vstack([(values[b] - mean) @ forward for b in row_blocks(*values.shape)])
    return Response(_rounded(components), axes.T * size / root)


def _rounded(values: Floats) -> Floats:
    """Coarse enough that a change of units cannot tip the choice between equal splits."""
    return np.round(values * 2.0**16) / 2.0**16


@dataclass(frozen=True)
class Tree:
    model: Any
    rows: Ints  # the units that it learned from, with the rest of their clusters


def grow_pair(
    seed: int, *, rows: Ints, x: Floats, y: Floats, precision: Floats, clusters: Ints | None
) -> list[Tree]:
    """Two trees on disjoint random halves of `rows`, or of their clusters."""
    from sklearn import config_context  # slow to load
    from sklearn.tree import DecisionTreeRegressor

    trees, rng = [], np.random.default_rng(seed)
    for side in _halves(rows, clusters, rng):
        checkpoint()
        half = thin(side, _HALF, rng)
        weight = _rounded(precision[half]).clip(2.0**-16)
        noise = np.average(y[half] ** 2, axis=0, weights=weight).mean()
        model = DecisionTreeRegressor(
            min_samples_leaf=_LEAF, min_impurity_decrease=_GAIN * noise / len(half), random_state=0
        )
        with config_context(skip_parameter_validation=True, assume_finite=True):
            model.fit(np.asfortranarray(x[half], np.float32), y[half], weight, check_input=False)
        trees.append(Tree(model.tree_, side))
    return trees


def _halves(rows: Ints, clusters: Ints | None, rng: np.random.Generator) -> list[Ints]:
    if clusters is None:
        drawn = rng.permutation(rows)[: 2 * _HALF].copy()  # a view would keep all rows alive
        return np.array_split(drawn, 2)
    group = np.unique(clusters[rows], return_inverse=True)[1]
    side = (rng.permutation(group.max() + 1) % 2)[group]
    return [rows[side == half] for half in (0, 1)]


def _predictions(trees: Sequence[Tree], x: Floats) -> Iterator[Floats]:
    points = np.ascontiguousarray(x, dtype=np.float32)
    for tree in trees:
        checkpoint()
        yield tree.model.predict(points).reshape(len(x), -1)


@dataclass(frozen=True)
class Forest:
    trees: Sequence[Tree]
    loadings: Floats
    held_out: Floats  # (n, r): for each fitted unit, the mean of the trees that did not see it

    def components(self, x: Floats) -> Floats:
        """Shape (m, r): the mean prediction for new units."""
        return np.asarray(sum(_predictions(self.trees, x))) / len(self.trees)

    def variance(self, x: Floats, to_columns: Floats) -> Floats:
        """Shape (m, columns): between the trees, of their ``levels @ to_columns``."""
        loadings = self.loadings @ to_columns
        return np.var([values @ loadings for values in _predictions(self.trees, x)], axis=0)


def forest_of(trees: Sequence[Tree], x: Floats, grown_on: Response) -> Forest:
    sums, votes = np.zeros(grown_on.components.shape), np.full(len(x), len(trees))
    for tree, values in zip(trees, _predictions(trees, x), strict=True):
        values[tree.rows] = 0
        sums += values
        votes[tree.rows] -= 1
    return Forest(trees, grown_on.loadings, sums / votes[:, None])
