"""The covariates as the learners see them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._design.covariates import Covariate, distinct_values, fit_encoding
from .._design.design import Design
from .._design.sources import find_complete
from .._learners.basis import Part, Reduction, parts_of, reduction

_MOST_EXTRA_CATEGORIES = 50  # an exact column with more values is a pairing, not a modifier
_THIN = 20  # units in a category; with more, a light ridge leaves little of its level


@dataclass(frozen=True, eq=False)
class Features:
    """Computed when first needed, so that a loaded fit pays only for what it is asked."""

    design: Design

    def of_outcome(self, design: Design) -> "Features":
        """For another outcome of the same units, with what has been computed so far."""
        shared = Features(design)
        vars(shared).update(vars(self) | {"design": design})
        return shared

    @cached_property
    def reduction(self) -> Reduction:
        design = self.design
        wide = [c.kind == "distribution" and not c.constant for c in design.covariates]
        return reduction(design.points, design.blocks, wide)

    @cached_property
    def reduced(self) -> Floats:
        """The points with each distribution as a few principal components."""
        return self.reduction(self.design.points)

    @cached_property
    def thin_categories(self) -> Bools:
        """The reduced columns of covariates with mostly small categories, such as villages."""
        thin = np.zeros(len(self.design.covariates), dtype=bool)
        for j, covariate in enumerate(self.design.covariates):
            if covariate.kind == "categorical" and covariate.width > 2:
                sizes = np.count_nonzero(self.design.block(j) > 0, axis=0)
                thin[j] = sizes[sizes < _THIN].sum() > sizes.sum() / 2
        columns = thin[self.reduction.blocks]
        return columns & (columns.sum() <= len(self.design.ids) / 2)  # or too few units remain

    @cached_property
    def extras(self) -> tuple[Covariate, ...]:
        """The exact columns that are no covariates. Effects may vary with them all the same."""
        design, found = self.design, []
        for name in design.exact:
            column = design.table[name]
            usable = column.nunique() <= _MOST_EXTRA_CATEGORIES and not column.hasnans
            if usable and name not in design.names:
                source = find_complete(name, "exact variable", design.table, {}, design.ids)
                values = tuple(distinct_values(source.series(), name))
                block = np.empty((len(design.ids), len(values)))
                found.append(fit_encoding(Covariate(name, "categorical", values), source, block))
        return tuple(found)

    def with_extras(self, reduced: Floats, table: pd.DataFrame, ids: pd.Index) -> Floats:
        """The predictors of any units."""
        blocks = [
            c.standardised(find_complete(c.name, "exact variable", table, {}, ids))
            for c in self.extras
        ]
        return np.hstack([reduced, *blocks]) if blocks else reduced

    @cached_property
    def predictors(self) -> Floats:
        """What the regressions and the second metric see."""
        return self.with_extras(self.reduced, self.design.table, self.design.ids)

    @property
    def names(self) -> pd.Index:
        names = [c.name for c in (*self.design.covariates, *self.extras)]
        return pd.Index(names, name="covariate", tupleize_cols=False)

    @cached_property
    def blocks(self) -> Ints:
        """For each column of the predictors, its position in `names`."""
        first = len(self.design.covariates)
        extra = [j for j, c in enumerate(self.extras, first) for _ in c.categories]
        return np.r_[self.reduction.blocks, extra].astype(int)

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        categorical = [c.kind == "categorical" for c in (*self.design.covariates, *self.extras)]
        return parts_of(self.predictors, self.blocks, categorical)
