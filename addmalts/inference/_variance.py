"""The Abadie-Imbens covariance of an effect or a comparison, and its degrees of freedom."""

import numpy as np

from .._base.arrays import Floats, Ints, blocks_of
from ..matching import Matches
from ._linear_form import Combination, LinearForm


def covariance_and_df(total: Combination, peers: Matches) -> tuple[Floats, float]:
    """Shape (L, L): the spread of the matched differences, plus the noise that they share."""
    masses, squares, levels = total.mass**2, total.weights**2, total.first.outcomes.shape[1]
    covariance: Floats = np.zeros((levels, levels))
    for rows in blocks_of(total.members, levels):
        differences = total.first.differences(rows)
        deviations = sum(sign * _deviations(form, rows, differences) for sign, form in total.parts)
        covariance += np.transpose(deviations) @ deviations
    # The differences hold a unit's noise with its own weight and each weight as a match apart.
    uncounted = squares - masses - total.first.matches.usage(masses, squared=True)
    noise_of, from_noise = _UnitNoise(total, peers), np.zeros(levels)
    for rows in blocks_of((squares > 0) | (uncounted != 0), levels):
        noise = noise_of(rows)
        covariance += noise.T @ (uncounted[rows, None] * noise)
        from_noise += squares[rows] @ noise**2
    df = _degrees_of_freedom(squares, masses, from_noise, np.diag(covariance))
    return _positive(covariance), df


def _deviations(form: LinearForm, rows: Ints, differences: Floats) -> Floats:
    """The centred differences, times their share of the mass."""
    basis, mass = form.line.basis[rows], form.line.mass
    # What centring leaves of each difference's variance: (N - 1) / N for a plain mean.
    kept = 1 + np.einsum("ip,ip->i", basis, basis @ (mass.T @ mass) - 2 * mass[rows])
    scale = form.mass[rows] / form.size / np.sqrt(np.maximum(kept, 1e-15))
    return scale[:, None] * (differences - form.expected_differences(rows))


class _UnitNoise:
    """Rows whose outer product estimates each unit's conditional covariance, the paper's sigma."""

    def __init__(self, total: Combination, peers: Matches) -> None:
        self.forms, self.peers = [form for _, form in total.parts], peers
        self.form = form = total.first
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
        if alone.any():
            noise[alone] = self.form.differences(rows[alone]) - self._expected(rows[alone])
        return noise / self.scale[rows, None]

    def _expected(self, rows: Ints) -> Floats:
        """Each unit's expected difference, by the form in which it weighs most."""
        own = np.argmax([np.abs(form.weights[rows]) for form in self.forms], axis=0)
        expected = np.array([form.expected_differences(rows) for form in self.forms])
        return expected[own, np.arange(len(rows))]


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
