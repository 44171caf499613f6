"""What an average effect is asked about: which units, and which outcome."""

from dataclasses import dataclass, replace
from functools import cached_property

from .._base.arrays import Bools, Floats
from .._design import subsets
from .._design.design import Design, Outcome
from .._design.subsets import Subgroup, Subset
from .analysis import Analysis
from .response import Response


@dataclass(frozen=True, eq=False)
class Question:
    analysis: Analysis
    kept: Bools  # matched, and not pruned
    estimand: str
    group: Subgroup
    outcome: Outcome
    response: Response
    mean_response: Response | None  # where the readings give means of their own
    mean_only: bool = False
    # For a difference or a slope: each unit's part in it, over that in the group's average.
    shape: Floats | None = None

    @property
    def design(self) -> Design:
        return self.analysis.design

    @cached_property
    def population(self) -> Bools:
        return self.analysis.population(self.estimand) & self.kept

    @cached_property
    def members(self) -> Bools:
        """The units to average over."""
        return self.population & self.group.members

    @property
    def words(self) -> str:
        """Such as "ATT in age >= 55 (pruned)"."""
        return self.worded(f" in {self.group.name}" if self.group.name else "")

    def worded(self, where: str) -> str:
        wanted = self.group.members & self.analysis.population(self.estimand)
        matched = self.analysis.found.matches.matched
        words = self.estimand.upper() + where
        if (wanted & matched & ~self.kept).any():
            words += " (pruned)"
        if (wanted & ~matched).any():
            words += " (matched units)"
        return words

    def select(self, subset: Subset) -> Subgroup:
        other = None if self.outcome is self.design.outcome else self.outcome
        return subsets.select(self.design, subset, other)

    def narrowed(self, group: Subgroup) -> "Question":
        return replace(self, group=group.within(self.group))

    def corrected(self) -> "Question":
        """As `Response.corrected`."""
        of_means = self.mean_response and self.mean_response.corrected
        return replace(self, response=self.response.corrected, mean_response=of_means)
