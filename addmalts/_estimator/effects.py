"""Average effects: whom they average over, their estimate, and what to say of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import inference, wasserstein
from .._base.arrays import Bools, Floats
from .._base.messages import check_choice, counted
from .._base.parallel import one_blas_thread
from .._design import subsets
from .._design.design import Outcome
from .._design.options import ESTIMANDS
from .._design.subsets import Subset
from ..inference import Estimate
from . import short_samples
from .analysis import Analysis
from .cautions import interval_notes


@dataclass(frozen=True, eq=False)
class Finding:
    """An average effect as plain values."""

    estimate: Estimate
    levels: Floats
    nobs: int
    estimand: str  # in words, such as "ATT in age >= 55"
    outcome: str
    contrast: str
    notes: tuple[str, ...]

    @property
    def mean(self) -> Estimate:
        """The effect averaged over the levels."""
        e, w = self.estimate, wasserstein.integration_weights(self.levels)[None]
        return Estimate(w @ e.effect, w @ e.covariance @ w.T, e.df, w @ e.treated, w @ e.control)


@dataclass(frozen=True, eq=False)
class Fitted:
    """An analysis, and the units that are matched and not pruned."""

    analysis: Analysis
    kept: Bools

    @property
    def nobs(self) -> int:
        return int(self.kept.sum())

    def target(self, subset: Subset = None, estimand: str | None = None) -> tuple[Bools, str]:
        """The units to average over, and the estimand in words."""
        analysis = self.analysis
        estimand = analysis.options.estimand if estimand is None else estimand
        check_choice("estimand", estimand, ESTIMANDS)
        members, group = subsets.select(analysis.design, subset)
        wanted = members & analysis.population(estimand)
        matched = analysis.found.matches.matched
        words = estimand.upper() + (f" in {group}" if group else "")
        if (wanted & matched & ~self.kept).any():
            words += " (pruned)"
        if (wanted & ~matched).any():
            words += " (matched units)"
        return wanted & self.kept, words

    @cached_property
    def main(self) -> Finding:
        """The fitted estimand."""
        return find_effect(self.analysis, *self.target())

    def effect(
        self, subset: Subset = None, estimand: str | None = None, outcome: Outcome | None = None
    ) -> Finding:
        if subset is None and estimand is None and outcome is None:
            return self.main
        return find_effect(self.analysis, *self.target(subset, estimand), outcome)

    def pruned(self, rule: str) -> "Fitted":
        pruned = replace(self, kept=self.kept & ~self.analysis.flags(rule).flagged)
        if pruned.target()[0].sum() < 2:
            raise ValueError(
                "Pruning leaves fewer than two units: the arms do not overlap. See overlap() and "
                "balance() for the covariate that separates them."
            )
        return pruned


def find_effect(
    analysis: Analysis, target: Bools, words: str, other: Outcome | None = None
) -> Finding:
    """The average effect on the fitted outcome, or on another with the same matches."""
    design, size = analysis.design, int(target.sum())
    if size < 2:
        raise ValueError(
            f"The {words} has {counted(size, 'unit')}, and an average effect needs at least "
            "2. Widen the subset; for single units see cate()."
        )
    outcome = other or design.outcome
    with one_blas_thread():
        form = analysis.form(target, other.values if other else None)
        estimate = inference.estimate_from(form, analysis.found.peers)
        bias = _reading_bias(outcome, form.matching_weights)
    return Finding(
        estimate=replace(estimate, covariance=estimate.covariance + np.outer(bias, bias)),
        levels=outcome.levels,
        nobs=size,
        estimand=words,
        outcome=str(outcome.name),
        contrast=f"{design.treatment}: {design.labels[1]} vs {design.labels[0]}",
        notes=interval_notes(estimate, bias, outcome, design.treated, size),
    )


def _reading_bias(outcome: Outcome, weights: Floats) -> Floats:
    """Shape (L,): what short samples of readings add to the effect."""
    if outcome.bias is not None:
        return weights @ outcome.bias[:, None]
    if outcome.counts is not None:
        return short_samples.of_contrast(outcome.values, outcome.levels, outcome.counts, weights)
    return np.zeros(len(outcome.levels))
