"""Weights applied to an outcome: the one value behind averages, differences and slopes."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._base.arrays import Bools, Floats, Ints, sparse_product
from .._base.axis import Axis, Block
from ..matching import Matches
from ._adjustment import Adjustment
from ._sampling import Dependence
from ._weights import Weights


@dataclass(frozen=True, eq=False)
class Modelled:
    """One block of an outcome, (n, L), and its outcome model.

    An estimate that is not `corrected` ignores the model, which its variance may still use.
    """

    block: Block
    values: Floats
    model: Adjustment | None
    corrected: bool
    # The spread and the skewness of its noise, which every question of one fit needs.
    shapes: dict[Matches, tuple[Floats, Floats]] = field(default_factory=dict, init=False)

    @property
    def residuals(self) -> Floats:
        return self.model.residuals if self.model and self.corrected else self.values

    @cached_property
    def counterfactual(self) -> Floats:
        used = self.corrected and self.model
        return used.counterfactual if used else np.zeros(self.values.shape)

    @cached_property
    def magnitude(self) -> float:
        return float(max(self.values.max(), -self.values.min()))

    def noise(self, peers: Matches, rows: Ints) -> Floats:
        """Those units' outcomes less their predictions, by the model or else by their peers."""
        if self.model:
            return self.model.residuals[rows]
        return self.values[rows] - peers.weights[rows] @ peers.cell_means(self.values)

    def effects(self, signs: Floats) -> Floats:
        """The model's prediction under treatment, less that under control."""
        return signs[:, None] * (self.values - self.residuals - self.counterfactual)

    def under(self, weights: Weights, arm: Bools) -> Floats:
        """Shape (L,): the members' mean outcome, had they all been in this arm."""
        observed = sparse_product(weights.mass * arm, self.values)
        modelled = sparse_product(weights.mass * ~arm, self.counterfactual)
        matched = ((weights.use + weights.tilt) * arm) @ self.residuals
        return (observed + modelled + matched) / weights.size


@dataclass(frozen=True, eq=False)
class Scores:
    """A signed sum of weights, on every block of an outcome.

    Each unit's influence follows from these a few rows at a time, so that memory stays small.
    `estimates` gives the effect, its covariance and its degrees of freedom.
    """

    terms: tuple[tuple[int, Weights], ...]
    outcomes: tuple[Modelled, ...]
    dependence: Dependence

    @property
    def axis(self) -> Axis:
        return Axis(tuple(y.block for y in self.outcomes))

    def __getitem__(self, block: Hashable) -> Modelled:
        return self.outcomes[self.axis.names.index(block)]

    def __sub__(self, other: "Scores") -> "Scores":
        """The difference between two questions about one outcome."""
        if [id(y.values) for y in self.outcomes] != [id(y.values) for y in other.outcomes]:
            raise ValueError("These scores are of different outcomes. Stack them, and map that.")
        return replace(self, terms=(*self.terms, *((-sign, w) for sign, w in other.terms)))

    def stacked(self, other: "Scores") -> "Scores":
        """The blocks of two outcomes side by side, under one question."""
        if not np.array_equal(self.total, other.total):
            raise ValueError("These scores answer different questions. Subtract them instead.")
        return replace(self, outcomes=(*self.outcomes, *other.outcomes))

    def mapped(self, matrix: Floats, block: Block) -> "Scores":
        """The scores of ``all columns @ matrix``, which form the new block."""
        pieces = np.split(matrix, np.cumsum([len(y.block) for y in self.outcomes])[:-1])

        def mapping(arrays: list[Floats]) -> Floats:
            return np.sum([a @ piece for a, piece in zip(arrays, pieces, strict=True)], axis=0)

        models, model = [y.model for y in self.outcomes if y.model], None
        if models:
            residuals = mapping([m.residuals for m in models])
            model = Adjustment(
                residuals, mapping([m.counterfactual for m in models]), models[0].step
            )
        values = mapping([y.values for y in self.outcomes])
        return replace(self, outcomes=(Modelled(block, values, model, self.outcomes[0].corrected),))

    @property
    def first(self) -> Weights:
        """For what the terms have in common: the arms and the matches."""
        return self.terms[0][1]

    @property
    def is_average(self) -> bool:
        """False of a difference or a slope, whose arms are no average outcomes."""
        return len(self.terms) == 1 and self.first.coefficient_of is None

    @cached_property
    def members(self) -> Bools:
        return np.logical_or.reduce([w.members for _, w in self.terms])

    @cached_property
    def mass(self) -> Floats:
        """Shape (n,), with each term's N divided out, as in `total` and `matching`."""
        return np.sum([sign * w.mass / w.size for sign, w in self.terms], axis=0)

    @cached_property
    def total(self) -> Floats:
        return np.sum([sign * w.total / w.size for sign, w in self.terms], axis=0)

    @property
    def matching(self) -> Floats:
        return np.sum([sign * w.matching for sign, w in self.terms], axis=0)

    def under(self, y: Modelled, arm: Bools) -> Floats:
        """Shape (L,): one arm's side of the estimate."""
        return np.sum([sign * y.under(w, arm) for sign, w in self.terms], axis=0)
