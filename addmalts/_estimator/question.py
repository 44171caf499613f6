"""What an effect is asked about: which units, which outcome, and which comparison."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.arrays import Bools, Floats
from .._design.design import Design
from .._design.subsets import Subgroup
from .._readings.variable import Variable
from ..inference import Scores
from .analysis import Analysis
from .response import Response
from .weigher import Weigher


@dataclass(frozen=True, eq=False)
class Question:
    """The average effect in `group`, or else the difference between two `sides` or a coefficient.

    For those two, `shape` is each unit's part in it, over that in the group's average.
    """

    response: Response
    kept: Bools  # matched, and not pruned
    estimand: str
    group: Subgroup
    focus: Hashable  # the block whose effect is shown
    strict: bool = False  # see `Response`
    shape: Floats | None = None
    sides: tuple[Bools, Bools] | None = None
    coefficient: tuple[Floats, Floats] | None = None  # as `Weigher.regression` takes one

    @property
    def analysis(self) -> Analysis:
        return self.response.analysis

    @property
    def design(self) -> Design:
        return self.analysis.design

    @property
    def outcome(self) -> Variable:
        return self.response.outcome

    @property
    def weigher(self) -> Weigher:
        return self.response.weigher(self.strict)

    @cached_property
    def population(self) -> Bools:
        return self.analysis.population(self.estimand) & self.kept

    @cached_property
    def members(self) -> Bools:
        """The units to average over."""
        return self.population & self.group.members

    @cached_property
    def clusters(self) -> int | None:
        """How many of the user's clusters hold members."""
        clusters = self.design.sampling.clusters
        return None if clusters is None else len(np.unique(clusters[self.members]))

    def average(self, group: Bools) -> Scores:
        return self.response.scores(self.weigher.subgroup(self.population, group), self.strict)

    def regression(self, basis: Floats, to_terms: Floats) -> list[Scores]:
        each = self.weigher.regression(self.population, basis, to_terms)
        return [self.response.scores(weights, self.strict) for weights in each]

    def scores(self) -> Scores:
        if self.sides:
            return self.average(self.sides[0]) - self.average(self.sides[1])
        if self.coefficient:
            return self.regression(*self.coefficient)[0]
        if self.shape is not None:
            raise ValueError(
                "Release 0.2 kept no scores of a comparison. Ask the fit for it again."
            )
        return self.average(self.group.members)

    def worded(self, where: str) -> str:
        """Such as "ATT in age >= 55 (pruned)"."""
        wanted = self.group.members & self.analysis.population(self.estimand)
        matched = self.analysis.found.matches.matched
        words = self.estimand.upper() + where
        if (wanted & matched & ~self.kept).any():
            words += " (pruned)"
        if (wanted & ~matched).any():
            words += " (matched units)"
        return words

    @property
    def words(self) -> str:
        return self.worded(f" in {self.group.name}" if self.group.name else "")

    def narrowed(self, group: Subgroup) -> "Question":
        return replace(self, group=group.within(self.group))

    def about(self, outcome: Variable, apart: bool = False) -> "Question":
        """The same units, and another outcome; see `Response`."""
        if not self.analysis.adjustments:
            outcome = replace(outcome, baseline=None)
        response = Response(self.analysis, outcome, apart)
        return replace(self, response=response, focus=outcome.main.name)
