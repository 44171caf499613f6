"""The paper's covariance of an average effect, which is that of Abadie and Imbens (2006)."""

import numpy as np

from .._base.arrays import Floats, Ints, blocks_of
from ..matching import Matches
from ._degrees import satterthwaite
from ._scores import Modelled
from ._weights import Weights


def covariance_and_df(w: Weights, y: Modelled, peers: Matches) -> tuple[Floats, Floats]:
    """The spread of the matched differences, plus the noise that they share; (L, L) and (L,)."""
    mass, units, width = w.mass / w.size, _Units(w, y, peers), len(y.block)
    masses, squares = mass**2, (w.total / w.size) ** 2
    # What centring leaves of each difference's variance: (N - 1) / N for a plain mean.
    kept = np.maximum(1 + masses.sum() - 2 * mass, 1e-15)
    covariance: Floats = np.zeros((width, width))
    for rows in blocks_of(w.members, width):
        deviations = (mass[rows] / np.sqrt(kept[rows]))[:, None] * units.deviations(rows)
        covariance += deviations.T @ deviations

    # The differences hold a unit's noise with its own weight and each weight as a match apart.
    uncounted = squares - masses - w.matches.usage(masses, squared=True)
    from_noise = np.zeros(width)
    for rows in blocks_of((squares > 0) | (uncounted != 0), width):
        noise = units.noise(rows)
        covariance += noise.T @ (uncounted[rows, None] * noise)
        from_noise += squares[rows] @ noise**2

    # Noise follows the units' squared weights, and the varying effects their squared masses.
    variances = np.diag(covariance)
    part = np.divide(from_noise, variances, out=np.ones(width), where=variances > from_noise)
    df = satterthwaite(np.array([squares, masses]), np.array([part, 1 - part]), np.ones(len(mass)))
    return _positive(covariance), np.maximum(df - 1, 1)


class _Units:
    """Each unit's difference from its matches and from its peers, a few rows at a time."""

    def __init__(self, w: Weights, y: Modelled, peers: Matches) -> None:
        self.w, self.y, self.peers = w, y, peers
        self.match_means = w.matches.cell_means(y.residuals)
        same_cells = np.array_equal(w.matches.cells, peers.cells)
        self.peer_means = self.match_means if same_cells else peers.cell_means(y.residuals)
        mass, use = w.signs * w.mass / w.size, w.signs * w.use / w.size
        self.mean_difference = mass @ y.values - mass @ y.counterfactual + use @ y.residuals

        # The variance, over sigma^2, of a residual minus the mean of its peers' residuals.
        spread = (1 - 2 * peers.own_weights + peers.squared_weights) * peers.matched
        # A unit alone in its stratum's arm has no peer; its difference bounds its noise from above.
        self.alone = (spread < 1e-9) & w.matches.matched
        spread = np.where(self.alone, 1 + w.matches.squared_weights, spread)
        spread *= 1 - y.model.step.leverage if y.model and y.corrected else 1
        self.scale = np.sqrt(np.where(spread < 1e-9, np.inf, spread))

    def deviations(self, rows: Ints) -> Floats:
        """Treated minus control outcome, one of them imputed, less the members' mean of that."""
        imputed = self.y.counterfactual[rows] + self.w.matches.weights[rows] @ self.match_means
        return self.w.signs[rows, None] * (self.y.values[rows] - imputed) - self.mean_difference

    def noise(self, rows: Ints) -> Floats:
        """Rows whose outer product estimates a unit's conditional covariance, the paper's sigma."""
        noise = self.y.residuals[rows] - self.peers.weights[rows] @ self.peer_means
        if len(alone := rows[self.alone[rows]]):
            noise[self.alone[rows]] = self.deviations(alone)
        return noise / self.scale[rows, None]


def _positive(covariance: Floats) -> Floats:
    """The regression step can make a few factors negative, and so, rarely, an eigenvalue."""
    covariance = (covariance + covariance.T) / 2
    scale = np.sqrt(np.abs(np.diag(covariance)))
    scales = np.outer(scale, scale)
    values, vectors = np.linalg.eigh(covariance / np.where(scales > 0, scales, 1))
    return covariance if values[0] > -1e-9 else (vectors * np.abs(values)) @ vectors.T * scales
