"""Degrees of freedom for each column: how noisy its variance is, and how skewed its estimate."""

import numpy as np

from .._base.arrays import Bools, Floats, thin
from .._base.factored import sums_of_squares
from ..matching import Matches
from ._sampling import Clusters
from ._scores import Modelled, Scores

_SAMPLE = 20_000  # units; with more, the skewness of the estimate is negligible anyway
# In the Edgeworth expansion of a two-sided 95% interval (Hall 1992), a skewness g
# costs as much coverage as 1 / (0.89 g^2) degrees of freedom do.
_EDGEWORTH = 0.89
_FEWEST_DEGREES = 4  # below this the expansion no longer holds


def satterthwaite(sources: Floats, shares: Floats, kept: Floats) -> Floats:
    """Shape (L,), for a variance that is a sum over independent totals.

    Each row of `sources`, (m, totals), says how one source of variance is spread over the totals,
    and `shares`, (m, L), how much of each column's variance it is. `kept` is one less the leverage.
    """
    spread = sources / sources.sum(axis=1, keepdims=True)
    concentration = np.einsum("al,ab,bl->l", shares, (spread / kept) @ spread.T, shares)
    return np.maximum(1 / concentration, 1)


def correlation_within(scores: Scores, y: Modelled, clusters: Clusters) -> Floats:
    """Shape (L,): of two residuals in one cluster and arm."""
    assert y.model
    used, residuals = 1.0 * (scores.total != 0), y.model.residuals
    products, pairs = np.zeros(len(y.block)), 0.0
    if clusters.count == len(used):
        return products
    mean = used @ residuals / used.sum()
    squares = sums_of_squares(residuals, used) - used.sum() * mean**2
    for arm in (used * scores.first.treated, used * ~scores.first.treated):
        sizes = clusters.sum(arm)
        totals = clusters.weighted_sum(arm, residuals) - np.outer(sizes, mean)
        products += np.einsum("gl,gl->l", totals, totals)
        pairs += float(sizes @ (sizes - 1))
    live = (squares > 1e-12 * squares.max()) & (pairs > 0)
    ratio = np.divide(products - squares, squares * pairs, out=np.zeros(len(mean)), where=live)
    return np.clip(ratio * used.sum(), 0, 1)


def skewness_of(scores: Scores, y: Modelled, variances: Floats) -> Floats:
    """Shape (L,): of the estimate, in absolute value.

    A small arm that has missed the tail looks tame, so both arms' residuals give the shape.
    """
    shapes, signed = _noise_in(scores, y)[1].copy(), scores.first.signs * scores.total
    noise = pooled_errors(scores, y) ** 2
    live = noise > 0
    # Varying effects dilute it.
    shapes[live] *= (noise[live] / np.maximum(variances, noise)[live]) ** 1.5
    return shapes * abs(signed**2 @ signed) / np.linalg.norm(signed) ** 3


def pooled_errors(scores: Scores, y: Modelled) -> Floats:
    """Shape (L,): the standard errors, if all units had the same independent noise."""
    return _noise_in(scores, y)[0] * np.linalg.norm(scores.total)


def _noise_in(scores: Scores, y: Modelled) -> tuple[Floats, Floats]:
    matches = scores.first.matches
    if matches not in y.shapes:
        y.shapes[matches] = _shape_of_noise(y, matches.matched, scores.dependence.peers)
    return y.shapes[matches]


def _shape_of_noise(y: Modelled, matched: Bools, peers: Matches) -> tuple[Floats, Floats]:
    """Each column's SD and absolute skewness, which are zero where it hardly varies."""
    rows = thin(np.flatnonzero(matched), _SAMPLE, np.random.default_rng(0))
    centred = y.noise(peers, rows)
    centred -= centred.mean(axis=0)
    spread = np.sqrt(np.einsum("il,il->l", centred, centred) / len(rows))
    live = spread > 1e-9 * y.magnitude
    centred /= np.where(live, spread, np.inf)
    return spread * live, np.abs(np.einsum("il,il->l", centred * centred, centred) / len(rows))


def discounted(df: Floats, skewness: Floats) -> Floats:
    """The degrees of freedom that widen an interval by what the skewness costs."""
    return np.maximum(1 / (1 / df + _EDGEWORTH * skewness**2), np.minimum(df, _FEWEST_DEGREES))
