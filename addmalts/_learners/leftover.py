"""How much of a function may hide in noisy residuals: the posterior of a Gaussian process.

Its size is not estimated but averaged over, from nothing to that of the noise. So where the data
are too few to show a pattern, the posterior still allows for one.
"""

from dataclasses import dataclass

import numpy as np

from .._base.arrays import Floats, row_blocks, squared_distances, thin

_CENTRES = 150  # units whose kernels span the process (Nystrom); the rest keeps its prior
_SIZES = np.linspace(0.005, 1, 200)  # its SD over that of the noise, each as likely


def _kernel(a: Floats, b: Floats) -> Floats:
    """Equal parts of a plane, of broad waves and of narrow ones. Points have unit variance."""
    broad = np.exp(-squared_distances(a, b).clip(0) / 2)
    return (a @ b.T + broad + np.square(np.square(broad))) / 3


@dataclass(frozen=True, eq=False)
class Leftover:
    """One process for each of L columns of residuals. It averages to zero over the data."""

    centres: Floats
    basis: Floats  # (centres, m): from kernels to features with independent posteriors
    origin: Floats  # (m,): the features' mean
    means: Floats  # (m, L): of their coefficients
    variances: Floats  # (m, L)
    prior: Floats  # (L,): the variance of the process

    def squared(self, points: Floats) -> Floats:
        """Shape (points, L): the posterior mean of its square."""
        features = _kernel(points, self.centres) @ self.basis
        whole = (np.einsum("ij,ij->i", points, points) + 2) / 3
        unspanned = np.maximum(whole - np.einsum("ij,ij->i", features, features), 0)
        features -= self.origin
        spread = features**2 @ self.variances + np.outer(unspanned, self.prior)
        return (features @ self.means) ** 2 + spread


def leftover_in(points: Floats, residuals: Floats, precision: Floats) -> Leftover:
    """`residuals`, (n, L), have independent noise, whose variance is inverse to `precision`."""
    n, weights = len(points), precision / precision.mean()
    centres = points[thin(np.arange(n), _CENTRES, np.random.default_rng(0))]
    values, vectors = np.linalg.eigh(_kernel(centres, centres))
    kept = values > 1e-6 * values[-1]
    basis = vectors[:, kept] / np.sqrt(values[kept])
    blocks = row_blocks(n, len(centres))
    features = np.vstack([_kernel(points[rows], centres) @ basis for rows in blocks])
    origin = weights @ features / n
    features, residuals = features - origin, residuals - weights @ residuals / n
    weighted = weights[:, None] * features
    information, rotation = np.linalg.eigh(weighted.T @ features)
    information, seen = information.clip(0), rotation.T @ (weighted.T @ residuals)

    # For each size: the coefficients' variances over the noise's, and the noise in each column.
    shrunk = _SIZES[:, None] ** 2 / (1 + np.outer(_SIZES**2, information))
    noise = np.maximum(weights @ residuals**2 - shrunk @ seen**2, 1e-300) / (n - 1)
    complexity = np.log1p(np.outer(_SIZES**2, information)).sum(axis=1)
    likelihood = -(complexity[:, None] + (n - 1) * np.log(noise)) / 2
    chances = np.exp(likelihood - likelihood.max(axis=0))
    chances /= chances.sum(axis=0)
    means, variances = seen * (shrunk.T @ chances), shrunk.T @ (chances * noise)
    prior = _SIZES**2 @ (chances * noise)
    return Leftover(centres, basis @ rotation, origin @ rotation, means, variances, prior)
