"""The paper's covariance, that of Abadie and Imbens (2006), which needs no outcome model."""

import numpy as np

from .._base.arrays import Floats, Ints, blocks_of
from ._degrees import satterthwaite
from ._scores import Modelled, Scores
from ._weights import Weights


def covariance_and_df(scores: Scores, y: Modelled) -> tuple[Floats, Floats]:
    """The spread of the matched differences, plus the noise that they share; (L, L) and (L,)."""
    masses, squares, width = scores.mass**2, scores.total**2, len(y.block)
    units = _Units(scores, y)
    covariance: Floats = np.zeros((width, width))
    for rows in blocks_of(scores.members, width):
        differences = units.differences(rows)
        deviations = sum(
            sign * _scale(w, rows)[:, None] * (differences - expected)
            for (sign, w), expected in zip(scores.terms, units.expected(rows), strict=True)
        )
        covariance += np.transpose(deviations) @ deviations

    # The differences hold a unit's noise with its own weight and each weight as a match apart.
    uncounted = squares - masses - scores.first.matches.usage(masses, squared=True)
    from_noise = np.zeros(width)
    for rows in blocks_of((squares > 0) | (uncounted != 0), width):
        noise = units.noise(rows)
        covariance += noise.T @ (uncounted[rows, None] * noise)
        from_noise += squares[rows] @ noise**2

    # Noise follows the units' squared weights, and the varying effects their squared masses.
    variances, sources = np.diag(covariance), np.array([squares, masses])
    part = np.divide(from_noise, variances, out=np.ones(width), where=variances > from_noise)
    df = satterthwaite(sources, np.array([part, 1 - part]), kept=np.ones(len(masses)))
    return _positive(covariance), np.maximum(df - 1, 1)


def _scale(w: Weights, rows: Ints) -> Floats:
    """Each unit's share of the mass, raised for what centring takes from its difference."""
    basis, mass = w.line.basis[rows], w.line.mass
    # What centring leaves of each difference's variance: (N - 1) / N for a plain mean.
    kept = 1 + np.einsum("ip,ip->i", basis, basis @ (mass.T @ mass) - 2 * mass[rows])
    return w.mass[rows] / w.size / np.sqrt(np.maximum(kept, 1e-15))


class _Units:
    """Each unit's difference from its matches and from its peers, a few rows at a time."""

    def __init__(self, scores: Scores, y: Modelled) -> None:
        self.weights, self.y = [w for _, w in scores.terms], y
        self.signs, self.matches = scores.first.signs, scores.first.matches
        self.peers = peers = scores.dependence.peers
        self.match_means = self.matches.cell_means(y.residuals)
        same_cells = np.array_equal(self.matches.cells, peers.cells)
        self.peer_means = self.match_means if same_cells else peers.cell_means(y.residuals)
        self.lines = [self._line(w) for w in self.weights]

        # The variance, over sigma^2, of a residual minus the mean of its peers' residuals.
        spread = (1 - 2 * peers.own_weights + peers.squared_weights) * peers.matched
        # A unit alone in its stratum's arm has no peer; its difference bounds its noise from above.
        self.alone = (spread < 1e-9) & self.matches.matched
        spread = np.where(self.alone, 1 + self.matches.squared_weights, spread)
        spread *= 1 - y.model.step.leverage if y.model and y.corrected else 1
        self.scale = np.sqrt(np.where(spread < 1e-9, np.inf, spread))

    def _line(self, w: Weights) -> Floats:
        mass, use = self.signs * w.line.mass.T, self.signs * w.line.use.T
        return mass @ self.y.values - mass @ self.y.counterfactual + use @ self.y.residuals

    def differences(self, rows: Ints) -> Floats:
        """By matched groups: treated minus control outcome, one of them imputed."""
        imputed = self.y.counterfactual[rows] + self.matches.weights[rows] @ self.match_means
        return self.signs[rows, None] * (self.y.values[rows] - imputed)

    def expected(self, rows: Ints) -> list[Floats]:
        """For each term, its members' mean of `differences`, or their fitted values on its line."""
        return [w.line.basis[rows] @ line for w, line in zip(self.weights, self.lines, strict=True)]

    def noise(self, rows: Ints) -> Floats:
        """Rows whose outer product estimates a unit's conditional covariance, the paper's sigma."""
        noise = self.y.residuals[rows] - self.peers.weights[rows] @ self.peer_means
        if len(alone := rows[self.alone[rows]]):
            heaviest = np.argmax([np.abs(w.total[alone]) for w in self.weights], axis=0)
            expected = np.array(self.expected(alone))[heaviest, np.arange(len(alone))]
            noise[self.alone[rows]] = self.differences(alone) - expected
        return noise / self.scale[rows, None]


def _positive(covariance: Floats) -> Floats:
    """The regression step can make a few factors negative, and so, rarely, an eigenvalue."""
    covariance = (covariance + covariance.T) / 2
    scale = np.sqrt(np.abs(np.diag(covariance)))
    scales = np.outer(scale, scale)
    values, vectors = np.linalg.eigh(covariance / np.where(scales > 0, scales, 1))
    return covariance if values[0] > -1e-9 else (vectors * np.abs(values)) @ vectors.T * scales
