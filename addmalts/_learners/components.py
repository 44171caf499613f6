"""The few numbers for each unit that a regression of many columns really models."""

from dataclasses import dataclass

import numpy as np

from .._base.arrays import Floats, Ints, principal_axes

_COMPONENTS, _VARIANCE_KEPT = 6, 0.9995
_BEYOND_MEANS = 3  # components, where several outcomes already have one each
_LEAST_SPREAD = 0.02  # of the widest level's, so that a nearly constant level is not blown up
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Guides:
    """For several outcomes side by side."""

    means: Floats  # (L, outcomes): gives the mean of each
    columns: Ints  # a few of each, perhaps repeated


def components(centred: Floats, most: int = _COMPONENTS) -> tuple[Floats, Floats]:
    """Maps from levels to unit-variance components, (L, r), and back, (r, L).

    Levels are standardised first, so that one noisy tail does not take all the components.
    """
    size = max(centred.max(), -centred.min())
    if size == 0:
        return np.zeros((centred.shape[1], 0)), np.zeros((0, centred.shape[1]))
    scaled = centred / size  # so that no square overflows
    spread = size * np.sqrt(np.einsum("il,il->l", scaled, scaled) / len(scaled))
    varies = spread > 0
    spread = np.maximum(spread, _LEAST_SPREAD * spread.max())
    scaled *= size / spread
    axes = principal_axes(scaled, _VARIANCE_KEPT, most) * varies[:, None]
    lengths = np.sqrt(((scaled @ axes) ** 2).mean(axis=0))
    return axes / spread[:, None] / lengths, (axes * spread[:, None] * lengths).T


def guided_components(centred: Floats, guides: Guides) -> tuple[Floats, Floats]:
    """The same maps. Each outcome's mean is a component, less what the earlier means predict.

    Principal components alone would blend unrelated outcomes, and hide what only one depends on.
    """

    def loadings_of(scores: Floats) -> Floats:
        return (centred @ scores).T @ centred / len(centred)

    means = centred @ guides.means
    new = np.abs(np.diag(np.linalg.qr(means, mode="r")))
    kept = np.flatnonzero(new > _ROUNDING * new.max())
    triangle = np.linalg.qr(means[:, kept], mode="r") / np.sqrt(len(centred))
    of_means = guides.means[:, kept] @ np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None])
    to_rest = -of_means @ loadings_of(of_means)[:, guides.columns]
    to_rest[guides.columns, np.arange(len(guides.columns))] += 1
    rest = centred @ to_rest
    rest *= np.abs(rest).max(axis=0) > _ROUNDING * np.abs(centred).max()
    scores = np.hstack([of_means, to_rest @ components(rest, _BEYOND_MEANS)[0]])
    return scores, loadings_of(scores)
