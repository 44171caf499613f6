"""Projection pursuit (Friedman and Stuetzle 1981): the direction along which a response bends."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.arrays import Floats, oriented

_STEPS = 6  # of Gauss and Newton; a start that needs more rarely leads anywhere
_SETTLED = 1.0  # noise variances; a step that gains less is the last
_EVIDENT = 8.0  # noise variances that a start must explain beyond what chance gives it
_DOUBT = 3.0  # a weight is shrunk by 1 - (_DOUBT / t^2)^2, so that most useless variables drop out
_MOST_SUMMANDS, _BEAM, _BINS = 4, 3, 8  # of the search among plain sums
_BIN_WIDTH = 0.5  # standard deviations
_SUM_CELLS = 400_000  # sums times units, which bounds its cost
_CACHED_CELLS = 40_000  # of those, that fit in a processor's cache


@dataclass(frozen=True)
class Bend:
    """A broken line along one direction."""

    direction: Floats  # (p,)
    beyond: Floats  # (knots, n): how far each unit lies past each knot
    hinges: Floats  # (arms times knots, n), whitened
    jumps: Floats  # (arms, knots): of the line's slope
    residuals: Floats  # (n,)

    @cached_property
    def error(self) -> float:
        return float(self.residuals @ self.residuals)


@dataclass(frozen=True)
class Pursuit:
    """Arrays have a column for each unit. `whiten` makes errors independent and alike."""

    variables: Floats  # (p, n), standardised
    others: Floats  # (q, n): regressors that are fitted beside the bend
    arms: Floats  # (1, n) of ones, or (2, n) with the arm's sign, so that each arm has its own line
    y: Floats
    whiten: Callable[[Floats], Floats]

    @cached_property
    def _basis(self) -> Floats:
        """Orthonormal rows that span the other regressors."""
        others = self.whiten(self.others)
        values, vectors = np.linalg.eigh(others @ others.T)
        kept = values > 1e-9 * values[-1]
        return (vectors[:, kept] / np.sqrt(values[kept])).T @ others

    def _beside(self, white: Floats) -> Floats:
        """Shape (n,): what the other regressors leave."""
        return white - (self._basis @ white) @ self._basis

    def _gram(self, white: Floats) -> Floats:
        """The products of what they leave of these rows, which costs less than finding that."""
        explained = white @ self._basis.T
        return white @ white.T - explained @ explained.T

    @cached_property
    def _left(self) -> Floats:
        return self._beside(self.whiten(self.y[None])[0])

    def _noise(self, bend: Bend) -> float:
        free = len(self.y) - len(self._basis) - len(bend.hinges)
        return max(bend.error / max(free, 1), 1e-12)

    def along(self, direction: Floats) -> Bend:
        index = direction @ self.variables
        spread = max(float(index.std()), 1e-12)
        pieces = round(len(index) ** (1 / 3) * 0.7)
        knots = np.sort(index)[np.arange(1, pieces) * len(index) // pieces] / spread
        beyond = np.maximum(index / spread - knots[:, None], 0)
        hinges = self.whiten((self.arms[:, None] * beyond).reshape(-1, len(index)))
        jumps = np.linalg.solve(self._gram(hinges) + 0.1 * np.eye(len(hinges)), hinges @ self._left)
        left = self._left - self._beside(jumps @ hinges)
        return Bend(direction / spread, beyond, hinges, jumps.reshape(len(self.arms), -1), left)

    def gain(self, bend: Bend) -> float:
        """The noise variances that the bend explains, beyond one for each of its functions."""
        return float((self._left @ self._left - bend.error) / self._noise(bend) - len(bend.hinges))

    def _starts(self) -> Iterator[tuple[Floats, float]]:
        """Directions, with the gain that choosing each would give by chance.

        Slopes point along a bend that rises or falls, and principal Hessian directions (Li 1992)
        along one that does both. Plain sums of a few variables find what both miss, such as waves.
        """
        z = self.whiten(self.variables)
        values, vectors = np.linalg.eigh(z @ z.T + np.eye(len(z)))
        root = vectors / np.sqrt(values)
        sphered, y = root.T @ z, self.whiten(self.y[None])[0]
        for sign in self.arms:
            centred = sign - sign.mean() if np.ptp(sign) else sign
            yield root @ (sphered @ (centred * y)), 0.0
            curvatures, axes = np.linalg.eigh((sphered * (centred * self._left)) @ sphered.T)
            yield oriented(root @ axes)[:, np.abs(curvatures).argmax()], 2.0 * len(z)
        yield _best_sum(z, self._left), 6 * np.log(len(z))

    def _step(self, bend: Bend) -> tuple[Floats, Floats]:
        """The direction after one step, and the variances of its weights."""
        slopes = (self.arms * (bend.jumps @ (bend.beyond > 1e-9))).sum(axis=0)
        both = np.vstack([self.whiten(slopes * self.variables), bend.hinges])
        gram = self._gram(both)
        # Stretching the direction changes nothing, so a penalty holds its length.
        length = np.r_[bend.direction, np.zeros(len(bend.hinges))]
        gram += np.trace(gram) * np.outer(length, length) / max(length @ length, 1e-12)
        inverse = np.linalg.inv(gram + 0.1 * np.eye(len(gram)))[: len(self.variables)]
        move = inverse @ (both @ bend.residuals)
        return bend.direction + move, np.diag(inverse) * self._noise(bend)

    def start(self) -> Bend | None:
        """The most evident bend along a first guess, if there is one."""
        starts = [(self.along(direction), chance) for direction, chance in self._starts()]
        bend, chance = max(starts, key=lambda start: round(self.gain(start[0]) - start[1], 6))
        return bend if self.gain(bend) - chance > _EVIDENT else None

    def refined(self, bend: Bend) -> Floats | None:
        """The weights of the best direction near the bend's, if two variables or more have one."""
        for _ in range(_STEPS):
            direction, variances = self._step(bend)
            moved = self.along(direction)
            if moved.error > bend.error:
                moved = self.along((direction + 2 * bend.direction) / 3)
            gained = (bend.error - moved.error) / self._noise(bend)
            bend = moved if gained > 0 else bend
            if gained < _SETTLED:
                break
        kept = 1 - (_DOUBT * variances / np.maximum(bend.direction**2, 1e-12)) ** 2
        return bend.direction * kept.clip(0) if np.count_nonzero(kept > 0) > 1 else None


def _best_sum(variables: Floats, residuals: Floats) -> Floats:
    """Weights of 0, 1 and -1, from a beam search for the sum whose bins differ most."""
    p = len(variables)
    rows = slice(None, None, p * p * len(residuals) // _SUM_CELLS + 1)
    z, left = variables[:, rows] / variables.std(axis=1, keepdims=True).clip(1e-6), residuals[rows]
    signed, (first, second) = np.vstack([np.eye(p), -np.eye(p)]), np.triu_indices(p, 1)
    sums = np.vstack([signed[first] + signed[second], signed[first] - signed[second]])
    best, record = sums[0], -np.inf
    for summands in range(2, min(_MOST_SUMMANDS, p) + 1):
        scaled = sums / (_BIN_WIDTH * np.sqrt(summands))
        pieces = np.array_split(scaled, len(sums) * len(left) // _CACHED_CELLS + 1)
        explained = np.concatenate([_between_bins(piece @ z, left) for piece in pieces])
        leaders = np.argsort(-explained.round(6), kind="stable")[:_BEAM]
        if explained[leaders[0]] <= record:
            break
        best, record = sums[leaders[0]], explained[leaders[0]]
        longer = (sums[leaders, None] + signed).reshape(-1, p)
        sums = longer[np.count_nonzero(longer, axis=1) > summands]
    return best


def _between_bins(sums: Floats, residuals: Floats) -> Floats:
    """For each row of `sums`, which is overwritten, the squares explained by bins of width 1."""
    sums += _BINS / 2 + 1e-9
    bins = sums.clip(0, _BINS - 1, out=sums).astype(np.intp)
    bins += _BINS * np.arange(len(sums))[:, None]
    sizes = np.bincount(bins.ravel(), minlength=_BINS * len(sums))
    totals = np.bincount(bins.ravel(), np.tile(residuals, len(sums)), len(sizes))
    return (totals**2 / sizes.clip(1)).reshape(-1, _BINS).sum(axis=1)
