"""How two channels move together within a unit, whatever each one's own distribution is.

Each reading becomes its normal score z, which depends on its rank alone. The four terms of a pair
are the correlations of z and z squared of one channel with those of the other. They are the first
coefficients of the pair's copula in Hermite polynomials.
"""

from collections.abc import Hashable

import numpy as np
from scipy.special import ndtri

from .._base.arrays import Floats

TERMS = "{} with {}", "{}^2 with {}", "{} with {}^2", "{}^2 with {}^2"
CORRELATION = 0  # its place among them
FEWEST_SHARED = 10  # readings; with fewer, the square is nearly a function of one or two of them
_ROUNDING = 1e-7


def term_name(pair: tuple[Hashable, ...], term: int) -> str:
    return TERMS[term].format(*pair)


def terms_of(values: Floats, mass: Floats | None) -> Floats:
    """Shape (series, channels, channels, 4), from values of shape (series, channels, readings).

    `mass`, (series, readings), is what each reading counts for. A constant channel gives NaN.
    """
    series, channels, size = values.shape
    shares = np.full((series, size), 1 / size) if mass is None else mass / mass.sum(axis=1)[:, None]
    scores = _normal_scores(values, None if mass is None else shares[:, None])
    lines, squares = polynomials(scores, shares[:, None])
    both = np.concatenate([lines, squares], axis=1)
    products = (both * shares[:, None]) @ both.transpose(0, 2, 1)
    by_degree = products.reshape(series, 2, channels, 2, channels).clip(-1, 1)
    terms = by_degree.transpose(0, 2, 4, 3, 1).reshape(series, channels, channels, 4)
    constant = np.count_nonzero(lines, axis=2) == 0
    terms[constant[:, :, None] | constant[:, None, :]] = np.nan
    return terms


def _normal_scores(values: Floats, shares: Floats | None) -> Floats:
    """Along the last axis. Tied values get the score of the middle of their joint share."""
    size = values.shape[-1]
    order = values.argsort(axis=-1)
    places = order + size * np.arange(order.size // size).reshape(*order.shape[:-1], 1)
    ordered, first = values.take(places), np.arange(size)
    last = first  # the ranks between which each value is tied
    if (tied := ordered[..., 1:] == ordered[..., :-1]).any():
        first, last = np.tile(first, (2, *values.shape[:-1], 1))
        first[..., 1:][tied], last[..., :-1][tied] = 0, size
        first = np.maximum.accumulate(first, axis=-1)
        last = np.minimum.accumulate(last[..., ::-1], axis=-1)[..., ::-1]
    scores = np.empty(values.size)
    if shares is None:
        scores[places] = ndtri(np.arange(1, 2 * size) / (2 * size))[first + last]
    else:
        own = np.take_along_axis(shares, order, -1)
        upto, starts = own.cumsum(axis=-1), places - order
        middles = ((upto - own).take(starts + first) + upto.take(starts + last)) / 2
        scores[places] = ndtri(middles.clip(1e-12, 1 - 1e-12))
    return scores.reshape(values.shape)


def polynomials(scores: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The scores and their squares along the last axis, uncorrelated and of unit variance.

    A channel with two values has no square apart from its line, and gets zeros for it.
    """

    def mean(values: Floats) -> Floats:
        return np.einsum("...i,...i", values, shares)[..., None]

    def standardised(values: Floats) -> Floats:
        centred = values - mean(values)
        spread = np.sqrt(mean(centred**2))
        return centred / np.where(spread > _ROUNDING, spread, np.inf)

    lines = standardised(scores)
    squares = lines**2
    return lines, standardised(squares - lines * mean(squares * lines))
