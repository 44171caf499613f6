"""The state behind `Results`."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._base.arrays import Bools
from .._base.messages import check_choice
from .._base.notes import Note, Notes, distinct, warn
from .._checks.labels import label_notes
from .._checks.overlap import imbalance_note, unmatched_note
from .._design.options import ESTIMANDS
from .._design.subsets import Subgroup, Subset
from .._estimator.analysis import Analysis
from .._estimator.balance import balance
from .._estimator.comparisons import check_size
from .._estimator.crossfit import check_estimand
from .._estimator.question import Question
from .._estimator.response import Response
from .._estimator.seed_noise import seed_note
from ..metric import NOT_CONVERGED
from .finding import Finding, find, within

_ELSEWHERE = 0.2  # of the weight of a subgroup's matches


@dataclass(frozen=True, eq=False)
class Fitted:
    """The fitted outcome on its matches, and the units that are matched and not pruned."""

    response: Response
    kept: Bools
    from_r: Notes = ()  # what R found while it read the formula and the subset

    @property
    def nobs(self) -> int:
        return int(self.kept.sum())

    @property
    def measured(self) -> int:
        """How many of those have the outcome."""
        return int((self.kept & self.response.outcome.seen_among(len(self.kept))).sum())

    @property
    def analysis(self) -> Analysis:
        return self.response.analysis

    @cached_property
    def question(self) -> Question:
        """Of everyone, the fitted estimand and the fitted outcome."""
        everyone = Subgroup(np.ones_like(self.kept), notes=self.from_r)
        estimand, block = self.analysis.options.estimand, self.response.outcome.main.name
        return Question(self.response, self.kept, estimand, everyone, block)

    @cached_property
    def main(self) -> Finding:
        return find(self.question)

    @property
    def metric(self) -> pd.Series:
        return pd.Series(self.analysis.metric, self.analysis.design.names, name="weight")

    @property
    def modifiers(self) -> pd.Series:
        names = self.analysis.features.names
        return pd.Series(self.response.unit_effects.modifiers(len(names)), names, name="weight")

    @cached_property
    def balance(self) -> pd.DataFrame:
        return balance(self.analysis, self.question.members)

    def balance_in(self, subset: Subset) -> pd.DataFrame:
        if subset is None:
            return self.balance.copy()
        question = within(self.question, subset)
        check_size(question, 1, "so there is no balance to show. Widen the subset.")
        mass, group = question.members * self.analysis.design.weights, question.group.members
        use = self.analysis.found.matches.usage(mass)
        table = balance(self.analysis, question.members, group)
        table.attrs["outside"] = outside = float(use @ ~group / use.sum())
        warn(
            *question.group.notes,
            Note.of("matches_elsewhere", share=outside) if outside >= _ELSEWHERE else None,
        )
        return table

    @property
    def imbalance(self) -> Note | None:
        return imbalance_note(self.question, self.balance)

    @property
    def remarks(self) -> Notes:
        """What the summary says without alarm. Imbalance that was corrected harms no interval."""
        corrected = self.imbalance if self.analysis.adjustments else None
        return distinct([*self.analysis.design.remarks, corrected, *self.main.remarks])

    @cached_property
    def notes_on_matches(self) -> Notes:
        """What only the finished fit can show."""
        return distinct(
            [
                None if self.analysis.found.converged else NOT_CONVERGED,
                seed_note(self.analysis.options),
                *label_notes(self.question, self.main.mean.se[0]),
                unmatched_note(self.analysis),
                None if self.analysis.adjustments else self.imbalance,
                *self.main.notes,
            ]
        )

    @property
    def notes(self) -> Notes:
        """The one list behind a fit's warnings, its summary and its diagnostics."""
        return (*self.analysis.design.notes, *self.notes_on_matches)

    def asked(self, subset: Subset, estimand: str | None = None) -> Finding:
        """An average effect with its notes raised. The fit has raised those of the main effect."""
        if subset is None and estimand is None:
            return self.main
        estimand = self.question.estimand if estimand is None else estimand
        check_choice("estimand", estimand, ESTIMANDS)
        fit = self.analysis
        if fit.design.population and estimand != "ate":
            raise ValueError(
                "Several arms are compared in the units of all arms. For another estimand, fit "
                "these two arms alone."
            )
        check_estimand(fit.design, fit.found.pool, fit.options, estimand)
        finding = find(within(replace(self.question, estimand=estimand), subset))
        warn(*finding.notes)
        return finding

    def pruned(self, rule: str) -> "Fitted":
        pruned = replace(self, kept=self.kept & ~self.analysis.flags(rule).flagged)
        if pruned.question.members.sum() < 2:
            raise ValueError(
                "Pruning leaves fewer than two units: the arms do not overlap. See overlap() and "
                "balance() for the covariate that separates them."
            )
        return pruned
