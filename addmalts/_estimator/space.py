"""The covariates as the search for neighbours sees them."""

from dataclasses import dataclass, replace

import numpy as np

from .. import matching, metric
from .._base.arrays import Bools, Floats, Ints
from .._base.categories import Categories, many_categories
from .._design.design import Design


@dataclass(frozen=True, eq=False)
class Space:
    """The points, in which a column of zeros stands for the covariate held as `categories`."""

    points: Floats
    blocks: Ints
    categories: Categories | None = None

    def stretched(self, weights: Floats) -> "Space":
        points, coded = metric.stretch(self.points, self.blocks, weights), self.categories
        if coded is None or weights[coded.block] == 0:
            return Space(points, self.blocks)
        return Space(points, self.blocks, replace(coded, gap=coded.gap * weights[coded.block]))

    def identical(self, used: Bools, *labels: Ints | Bools) -> Ints:
        """Number the units that differ in a used covariate or in a label."""
        columns, coded = used[self.blocks], self.categories
        codes = [coded.codes] if coded and used[coded.block] else []
        points = self.points if columns.all() else self.points[:, columns]
        return matching.identical_rows(points, *labels, *codes)


def space_of(design: Design) -> Space:
    coded = many_categories(design.points, design.blocks)
    if not coded:
        return Space(design.points, design.blocks)
    kept = design.blocks != coded[0].block
    points = np.column_stack([design.points[:, kept], np.zeros(len(design.ids))])
    return Space(points, np.r_[design.blocks[kept], coded[0].block], coded[0])
