"""The state behind `Results`, which turns the user's arguments into questions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.arrays import Bools
from .._base.messages import check_choice
from .._design.design import Outcome
from .._design.options import ESTIMANDS
from .._design.subsets import Subgroup, Subset
from . import effects
from .analysis import Analysis
from .cautions import unmatched_note
from .effects import Finding
from .labels import label_notes
from .question import Question


@dataclass(frozen=True, eq=False)
class Fitted:
    """An analysis, and the units that are matched and not pruned."""

    analysis: Analysis
    kept: Bools

    @property
    def nobs(self) -> int:
        return int(self.kept.sum())

    def question(
        self, subset: Subset = None, estimand: str | None = None, outcome: Outcome | None = None
    ) -> Question:
        """By default of everyone, the fitted estimand and the fitted outcome."""
        analysis, fitted = self.analysis, self.analysis.design.outcome
        estimand = analysis.options.estimand if estimand is None else estimand
        check_choice("estimand", estimand, ESTIMANDS)
        asked = Question(
            analysis=analysis,
            kept=self.kept,
            estimand=estimand,
            group=Subgroup(np.ones(len(self.kept), dtype=bool)),
            outcome=outcome or fitted,
            response=analysis.response_of(outcome) if outcome else analysis.response,
            mean_response=analysis.mean_response if fitted.exact and not outcome else None,
        )
        return asked.narrowed(asked.select(subset))

    @cached_property
    def main(self) -> Finding:
        """The fitted estimand."""
        return effects.find_effect(self.question())

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What the matching has shown to be wrong with the study."""
        labels = label_notes(self.analysis, self.question().members, self.main.mean.se[0])
        return (*labels, *filter(None, [unmatched_note(self.analysis)]))

    def pruned(self, rule: str) -> "Fitted":
        pruned = replace(self, kept=self.kept & ~self.analysis.flags(rule).flagged)
        if pruned.question().members.sum() < 2:
            raise ValueError(
                "Pruning leaves fewer than two units: the arms do not overlap. See overlap() and "
                "balance() for the covariate that separates them."
            )
        return pruned
