"""A covariate with many categories as one column of codes, on which distances cost far less."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints

_MANY = 16  # indicators; fewer cost less than their special treatment


@dataclass(frozen=True, eq=False)
class Categories:
    """Units of two different categories lie `gap` apart, in squared distance."""

    block: int
    codes: Ints
    gap: float


def many_categories(points: Floats, blocks: Ints) -> list[Categories]:
    """The wide blocks that hold equally scaled indicators of one category each, widest first."""
    widths, found = np.bincount(blocks), []
    for block in np.argsort(-widths, kind="stable")[: np.count_nonzero(widths > _MANY)]:
        columns = np.flatnonzero(blocks == block)
        if np.count_nonzero(points[0, columns] != points[-1, columns]) > 2:  # a distribution
            continue
        raised = points[:, columns]
        raised -= raised.min(axis=0)
        heights = raised.max(axis=1)
        alike = heights.min() > (1 - 1e-12) * heights.max()
        if alike and np.count_nonzero(raised) == len(points):
            found.append(Categories(int(block), raised.argmax(axis=1), 2 * float(heights[0]) ** 2))
    return found
