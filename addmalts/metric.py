"""Learning the stretch: one weight per covariate.

A covariate is a block of columns: one for a scalar, an indicator per category, or the coordinates
of a distribution from `addmalts.wasserstein.embed`. `blocks[c]` is the covariate of column c. The
paper's d_M is then the squared Euclidean distance between stretched rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import matching
from ._base.arrays import Bools, Floats, Ints, by_arm, principal_axes, thin
from ._base.categories import Categories, many_categories
from ._base.notes import Note, warn
from ._base.parallel import checkpoint

__all__ = ["learn", "paper_loss", "soft_loss", "standardise", "stretch"]

MOST_PER_ARM = 2048  # training units; more barely move a handful of weights
_OUTCOME_RANK = 8
_MOST_ITERATIONS = 200
NOT_CONVERGED = Note.of("metric_not_converged", iterations=_MOST_ITERATIONS)
# Weights are (a + _OFFSET)^2 - _OFFSET^2 with a >= 0. That is nearly as well conditioned as a^2,
# whose gradient vanishes at zero, so that a weight which touched zero could never return.
_OFFSET = 0.15
# Added to every weight, over the number of training units. Matching then falls back on equal
# weights where the outcome gives no evidence, and unimportant covariates still break ties.
_PRIOR_WEIGHT = 5.0
_VANISHING = 1e-100  # a sum of kernel weights, well above where they round to zero
_FAR = 1e6  # a squared distance; finite, in case a batch holds one cluster alone


def standardise(covariates: Sequence[ArrayLike]) -> tuple[Floats, Ints]:
    """Centre each covariate's block and scale it to unit total variance.

    Parameters
    ----------
    covariates : sequence of array_like, each of shape (n,) or (n, columns)

    Returns
    -------
    points : ndarray of shape (n, D)
        A constant covariate becomes zeros.
    blocks : ndarray of shape (D,)

    Examples
    --------
    >>> points, blocks = standardise([[10, 30], [[1, 0], [0, 1]]])
    >>> points[0].round(3), blocks
    (array([-1.   ,  0.707, -0.707]), array([0, 1, 1]))
    """
    arrays = [np.asarray(values, dtype=float) for values in covariates]
    arrays = [array.reshape(len(array), -1) for array in arrays]
    blocks = np.repeat(np.arange(len(arrays)), [array.shape[1] for array in arrays])
    moments = [centre_and_scale(array) for array in arrays]
    scaled = [(a - centre) / scale for a, (centre, scale) in zip(arrays, moments, strict=True)]
    return np.hstack(scaled), blocks


def centre_and_scale(block: Floats) -> tuple[Floats, float]:
    """What `standardise` subtracts and divides by. The scale is infinite for a constant block."""
    size = np.abs(block).max()
    if np.ptp(block, axis=0).max() <= 1e-14 * size:
        return block[0].copy(), np.inf
    return block.mean(axis=0), float(size * np.sqrt((block / size).var(axis=0).sum()))


def stretch(points: ArrayLike, blocks: ArrayLike, weights: ArrayLike) -> Floats:
    """Scale the columns, so that squared Euclidean distance is the paper's d_M.

    Parameters
    ----------
    points : array_like of shape (n, D)
    blocks : array_like of int, shape (D,)
    weights : array_like of shape (d,)

    Returns
    -------
    ndarray of shape (n, D)

    Examples
    --------
    >>> stretch([[1, 1, 1]], [0, 1, 1], [4, 9])
    array([[2., 3., 3.]])
    """
    w = np.asarray(weights, dtype=float)
    if not np.all(np.isfinite(w) & (w >= 0)):
        raise ValueError(f"weights must be finite and not negative, but are {w}.")
    return np.asarray(points, dtype=float) * np.sqrt(w)[np.asarray(blocks)]


def paper_loss(
    weights: ArrayLike,
    points: ArrayLike,
    blocks: ArrayLike,
    outcomes: ArrayLike,
    treated: ArrayLike,
    *,
    k: int = 10,
    penalty: float = 0.0,
    leave_one_out: bool = False,
) -> float:
    """The paper's objective: each arm's k-nearest-neighbour error, plus a Frobenius penalty.

    Parameters
    ----------
    weights : array_like of shape (d,)
    points : array_like of shape (n, D)
    blocks : array_like of int, shape (D,)
    outcomes : array_like of shape (n, L)
        From `addmalts.wasserstein.embed`, so that errors are squared Wasserstein distances.
    treated : array_like of bool, shape (n,)
    k : int
    penalty : float
        The paper's c.
    leave_one_out : bool
        Predict each unit from k others. By the paper's definition it is one of its own k.

    Returns
    -------
    float

    Examples
    --------
    >>> paper_loss([1], [[0], [1], [0], [1]], [0], [[0], [2], [5], [9]], [0, 0, 1, 1], k=2)
    5.0
    """
    y, t = _matrix(outcomes), np.asarray(treated, dtype=bool)
    near = matching.match(stretch(points, blocks, weights), t, k + leave_one_out, arm="same")
    errors = y - near.average(y)
    if leave_one_out:
        errors /= 1 - near.own_weights[:, None]
    squared = (errors**2).sum(axis=1)
    fit = sum(squared[t == arm].mean() for arm in np.unique(t))
    return float(fit + penalty * np.linalg.norm(np.asarray(weights, dtype=float)))


@dataclass(frozen=True)
class _Batch:
    """Units of one arm that predict one another, and the weight of each one's error.

    Pairs are positions in the flattened square matrix of those units.
    """

    x: Floats
    y: Floats
    share: float
    alike: tuple[tuple[Categories, Ints], ...] = ()  # covariates not in x, and pairs that agree
    barred: Ints | None = None  # pairs that may not predict one another

    @cached_property
    def x_one(self) -> Floats:
        """Shape (columns + 1, units), with a row of ones. Products are fastest this way round."""
        return np.vstack([np.ascontiguousarray(self.x.T), np.ones(len(self.x))])

    @cached_property
    def y_one(self) -> Floats:
        return np.vstack([np.ascontiguousarray(self.y.T), np.ones(len(self.y))])

    @cached_property
    def squares(self) -> Floats:
        return self.x_one[:-1] ** 2

    def closeness(self, weights: Floats, blocks: Ints) -> Floats:
        """Shape (units, units): -d_M, and far less where one may not predict the other."""
        x, ones, norms = self.x_one[:-1], self.x_one[-1], weights[blocks] @ self.squares
        left = np.vstack([2 * weights[blocks, None] * x, -norms, -ones])
        closeness = left.T @ np.vstack([self.x_one, norms])
        for categories, pairs in self.alike:
            gap = weights[categories.block] * categories.gap
            closeness -= gap
            closeness.ravel()[pairs] += gap
        if self.barred is not None:
            closeness.ravel()[self.barred] -= _FAR
        np.fill_diagonal(closeness, -np.inf)
        return closeness

    def kernel(self, weights: Floats, blocks: Ints) -> tuple[Floats, Floats]:
        """exp(-d_M), up to a factor in each row, and the sums of `y_one` under those rows."""
        kernel = self.closeness(weights, blocks)
        sums = self.y_one @ np.exp(kernel, out=kernel).T
        if sums[-1].min() < _VANISHING:  # some unit is far from all others
            kernel = self.closeness(weights, blocks)
            kernel -= kernel.max(axis=1, keepdims=True)
            sums = self.y_one @ np.exp(kernel, out=kernel).T
        return kernel, sums


def soft_loss(
    weights: ArrayLike,
    points: ArrayLike,
    blocks: ArrayLike,
    outcomes: ArrayLike,
    treated: ArrayLike,
) -> tuple[float, Floats]:
    """A smooth version of `paper_loss`, and its gradient.

    Each unit is predicted by the other units of its arm, weighted in proportion to exp(-d_M).
    Memory is quadratic in an arm's size; `learn` works on small batches.

    Parameters
    ----------
    weights, points, blocks, outcomes, treated
        As in `paper_loss`.

    Returns
    -------
    loss : float
    gradient : ndarray of shape (d,)

    Examples
    --------
    >>> soft_loss([1], [[0], [1], [0], [1]], [0], [[0], [2], [5], [9]], [0, 0, 1, 1])[0]
    20.0
    """
    x, y, t = _matrix(points), _matrix(outcomes), np.asarray(treated, dtype=bool)
    arms = [t == arm for arm in np.unique(t)]
    batches = [_Batch(x[rows], y[rows], 1 / rows.sum()) for rows in arms]
    return _loss_and_gradient(np.asarray(weights, dtype=float), np.asarray(blocks), batches)


def _loss_and_gradient(
    weights: Floats, blocks: Ints, batches: Sequence[_Batch]
) -> tuple[float, Floats]:
    checkpoint()
    loss, by_column, gradient = 0.0, np.zeros(len(blocks)), np.zeros(len(weights))
    for batch in batches:
        kernel, sums = batch.kernel(weights, blocks)
        predicted = sums[:-1] / sums[-1]
        errors = predicted - batch.y_one[:-1]
        loss += batch.share * float(np.vdot(errors, errors))
        # d loss / d d_ij = -2 p_ij error_i . (y_j - predicted_i), which sums to zero over j.
        pull = np.vstack([errors, -(errors * predicted).sum(axis=0)]) / sums[-1]
        kernel *= pull.T @ batch.y_one
        inward = batch.x_one @ kernel
        across = np.einsum("cj,cj->c", inward[:-1], batch.x_one[:-1])
        by_column -= 2 * batch.share * (batch.squares @ inward[-1] - 2 * across)
        for categories, pairs in batch.alike:
            gradient[categories.block] += (
                2 * batch.share * categories.gap * kernel.take(pairs).sum()
            )
    return float(loss), gradient + np.bincount(blocks, by_column, minlength=len(weights))


def learn(
    points: ArrayLike,
    blocks: ArrayLike,
    outcomes: ArrayLike,
    treated: ArrayLike | None = None,
    *,
    penalty: float = 1.0,
    seed: int = 0,
) -> Floats:
    """Learn the weights under which neighbours predict one another's outcomes best.

    Minimises ``log(loss) + penalty * norm(weights) / n`` by L-BFGS-B. The loss is `soft_loss`,
    but with one mean over all units in place of the sum of the arms' means. The outcomes are
    reduced to principal components, and at most 2,048 units per arm take part, in random batches.

    Parameters
    ----------
    points : array_like of shape (n, D)
        From `standardise`.
    blocks : array_like of int, shape (D,)
    outcomes : array_like of shape (n, L)
        From `addmalts.wasserstein.embed`.
    treated : array_like of bool, shape (n,), optional
        Units are predicted within their arm. By default all are in one.
    penalty : float
        Larger values pull the result toward equal weights.
    seed : int
        Draws the batches.

    Returns
    -------
    ndarray of shape (d,)
        Weights that sum to 1; zero only for covariates whose columns are all zero.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(200, 3))
    >>> int(learn(x, [0, 1, 2], np.sin(2 * x[:, 1])).argmax())
    1
    """
    x, block, y = _matrix(points), np.asarray(blocks), _matrix(outcomes)
    t = np.zeros(len(x), dtype=bool) if treated is None else np.asarray(treated, dtype=bool)
    if not (len(x) == len(y) == len(t) and block.shape == x.shape[1:]):
        raise ValueError("Pass one row per unit in each array, and one block number per column.")
    everyone, alike = np.arange(len(x)), np.ones(y.shape[1])
    weights, converged = learn_on_rows(
        everyone, x, block, y, t, level_weights=alike, penalty=penalty, seed=seed
    )
    warn(None if converged else NOT_CONVERGED)
    return weights


def learn_on_rows(
    rows: Ints,
    x: Floats,
    blocks: Ints,
    y: Floats,
    treated: Bools,
    *,
    level_weights: Floats,
    penalty: float,
    seed: int,
    clusters: Ints | None = None,
    batch: int | None = None,
) -> tuple[Floats, bool]:
    """`learn` on some rows of large arrays, without copying the others, and whether it converged.

    With `clusters`, units are predicted from other clusters, as their matches will be. `batch` is
    the most units that predict one another; the cost is in proportion to it.
    """
    rng = np.random.default_rng(seed)
    arms = by_arm(rows, treated, rows[0])
    arms = [rng.permutation(thin(arm, MOST_PER_ARM, rng)) for arm in arms if len(arm) > 2]
    active = np.bincount(blocks, np.any(x, axis=0)) > 0
    if not active.any():
        raise ValueError("Every covariate is constant. Pass at least one that varies.")
    largest = batch or (320 if sum(map(len, arms)) < 4000 else 512)
    batches, kept = _batches(arms, x, blocks, y, np.sqrt(level_weights), clusters, largest)
    weights: Floats = np.zeros(len(active))
    converged = True
    if batches and active.sum() > 1:
        weights, converged = _minimise(batches, kept, active, penalty)
    weights = (weights + _PRIOR_WEIGHT / len(rows)) * active
    return weights / weights.sum(), converged


def _batches(
    arms: list[Ints],
    x: Floats,
    blocks: Ints,
    y: Floats,
    root: Floats,
    clusters: Ints | None,
    largest: int,
) -> tuple[list[_Batch], Ints]:
    """Random batches within arms, and their columns' blocks. None if the outcome is constant."""
    shifted = [(y[arm] - y[arm[0]]) * root for arm in arms]
    if not all(np.isfinite(a).all() for a in [*shifted, *(x[arm] for arm in arms)]):
        raise ValueError("points and outcomes must be finite. Remove missing values first.")
    size = max((np.abs(values).max() for values in shifted), default=0.0)
    if size == 0:
        return [], blocks
    rows, centred = np.concatenate(arms), np.vstack([(v - v.mean(axis=0)) / size for v in shifted])
    points, outcomes = x[rows], centred @ principal_axes(centred, 0.999, _OUTCOME_RANK)
    coded = many_categories(points, blocks)
    kept = ~np.isin(blocks, [categories.block for categories in coded])
    batches = []
    for arm in np.split(np.arange(len(rows)), np.cumsum([len(arm) for arm in arms])[:-1]):
        for part in np.array_split(arm, -(-len(arm) // largest)):
            alike = tuple((c, _agreeing(c.codes[part])) for c in coded)
            barred = None if clusters is None else _agreeing(clusters[rows[part]])
            columns = points[np.ix_(part, kept)]
            batches.append(_Batch(columns, outcomes[part], 1 / len(rows), alike, barred))
    return batches, blocks[kept]


def _agreeing(codes: Ints) -> Ints:
    return np.flatnonzero(codes[:, None] == codes)


def _minimise(
    batches: list[_Batch], blocks: Ints, active: np.ndarray, penalty: float
) -> tuple[Floats, bool]:
    from scipy.optimize import minimize

    units = sum(len(batch.x) for batch in batches)
    # A perfect prediction would send the logarithm, and the weights, to infinity.
    floor = 1e-4 * sum(batch.share * np.vdot(batch.y, batch.y) for batch in batches)

    def objective(roots: Floats) -> tuple[float, Floats]:
        weights = roots * (roots + 2 * _OFFSET)
        loss, gradient = _loss_and_gradient(weights, blocks, batches)
        norm = np.sqrt(weights @ weights + 1e-4)
        slope = gradient / (loss + floor) + penalty / units * weights / norm
        value = np.log((loss + floor) / floor) + penalty / units * norm
        return value, 2 * (roots + _OFFSET) * slope

    result = minimize(
        objective,
        active * min(1.0, np.sqrt(2 / active.sum())),
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, 30 * on) for on in active],
        # Stop where a step gains a fraction of one unit of log-likelihood.
        options={"maxiter": _MOST_ITERATIONS, "ftol": 0.2 / units, "gtol": 1 / units},
    )
    return result.x * (result.x + 2 * _OFFSET), result.nit < _MOST_ITERATIONS


def _matrix(values: ArrayLike) -> Floats:
    array = np.asarray(values, dtype=float)
    return array.reshape(len(array), -1)
