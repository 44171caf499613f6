"""The Abadie-Imbens covariance of an average effect, and its degrees of freedom."""

import numpy as np

from .._base.arrays import Floats, Ints, blocks_of
from ..matching import Matches
from ._linear_form import LinearForm


def covariance_and_df(form: LinearForm, peers: Matches) -> tuple[Floats, float]:
    """Shape (L, L): the spread of the matched differences, plus the noise that they share."""
    mass, squares, levels = form.mass, form.weights**2, form.outcomes.shape[1]
    covariance: Floats = np.zeros((levels, levels))
    # What centring leaves of each difference's variance: (N - 1) / N without weights.
    kept = np.maximum(1 - 2 * mass / form.size + mass @ mass / form.size**2, 1e-15)
    for rows in blocks_of(form.members, levels):
        deviations = form.differences(rows) - form.mean_difference
        deviations *= (mass[rows] / np.sqrt(kept[rows]))[:, None]
        covariance += deviations.T @ deviations
    # The differences hold a unit's noise with its own weight and each weight as a match apart.
    uncounted = squares - mass**2 - form.matches.usage(mass**2, squared=True)
    noise_of, from_noise = _UnitNoise(form, peers), np.zeros(levels)
    for rows in blocks_of(squares > 0, levels):
        noise = noise_of(rows)
        covariance += noise.T @ (uncounted[rows, None] * noise)
        from_noise += squares[rows] @ noise**2
    df = _degrees_of_freedom(squares, mass**2, from_noise, np.diag(covariance))
    return _positive(covariance / form.size**2), df


class _UnitNoise:
    """Rows whose outer product estimates each unit's conditional covariance, the paper's sigma."""

    def __init__(self, form: LinearForm, peers: Matches) -> None:
        self.form, self.peers = form, peers
        same_cells = np.array_equal(form.matches.cells, peers.cells)
        self.peer_means = form.cell_residuals if same_cells else peers.cell_means(form.residuals)
        # The variance, over sigma^2, of a residual minus the mean of its peers' residuals.
        spread = (1 - 2 * peers.own_weights + peers.squared_weights) * peers.matched
        # A unit alone in its stratum's arm has no peer; its difference bounds its noise from above.
        self.alone = (spread < 1e-9) & form.matches.matched
        spread = np.where(self.alone, 1 + form.matches.squared_weights, spread)
        spread *= 1 - form.step.leverage if form.step else 1
        self.scale = np.sqrt(np.where(spread < 1e-9, np.inf, spread))

    def __call__(self, rows: Ints) -> Floats:
        noise = self.form.residuals[rows] - self.peers.weights[rows] @ self.peer_means
        alone = self.alone[rows]
        noise[alone] = self.form.differences(rows[alone]) - self.form.mean_difference
        return noise / self.scale[rows, None]


def _degrees_of_freedom(squares: Floats, masses: Floats, noise: Floats, total: Floats) -> float:
    """Satterthwaite's, at the level where they are fewest.

    Of the variance `total`, the part `noise` is spread over units in proportion to their squared
    weights. The rest comes from varying effects, and follows the squared `masses`.
    """
    live = total > 1e-12 * total.max()
    part = np.minimum(noise[live] / total[live], 1) if live.any() else np.ones(1)
    a, b = squares / squares.sum(), masses / masses.sum()
    concentration = part**2 * (a @ a) + 2 * part * (1 - part) * (a @ b) + (1 - part) ** 2 * (b @ b)
    return max(float(1 / concentration.max()) - 1, 1.0)


def _positive(covariance: Floats) -> Floats:
    """The regression step can make a few factors negative, and so, rarely, an eigenvalue."""
    covariance = (covariance + covariance.T) / 2
    scale = np.sqrt(np.abs(np.diag(covariance)))
    scales = np.outer(scale, scale)
    values, vectors = np.linalg.eigh(covariance / np.where(scales > 0, scales, 1))
    return covariance if values[0] > -1e-9 else (vectors * np.abs(values)) @ vectors.T * scales
