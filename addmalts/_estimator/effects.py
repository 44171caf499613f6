"""Average effects: whom they average over, their estimate, and what to say of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import wasserstein
from .._base.arrays import Bools, Floats
from .._base.messages import check_choice, counted
from .._base.parallel import one_blas_thread
from .._design import subsets
from .._design.design import Outcome
from .._design.options import ESTIMANDS
from .._design.sampling import sampling_facts
from .._design.subsets import Subset
from ..inference import Estimate
from . import short_samples
from .analysis import Analysis
from .cautions import overlap_note, readings_note, size_note, skew_note, unmatched_note
from .functionals import summary_name
from .labels import label_notes
from .leftover import bias_note


@dataclass(frozen=True, eq=False)
class Finding:
    """An average effect as plain values."""

    estimate: Estimate
    mean: Estimate
    trimmed: str | None  # the levels that the mean runs over, unless it is the whole mean
    levels: Floats
    nobs: int
    estimand: str  # in words, such as "ATT in age >= 55"
    outcome: str
    contrast: str
    sampling: tuple[tuple[str, str], ...]  # weights, strata and clusters, each as a label and words
    cautions: tuple[str, ...]
    few_readings: str | None  # a caution about the quantiles alone

    def describe(self, kind: str, units: int) -> str:
        """The repr of a fit or an effect."""
        over = f" over levels {self.trimmed}" if self.trimmed else ""
        return (
            f"<{kind}: {self.estimand} on {self.outcome}, {units:,} units, "
            f"mean {self.mean.effect[0]:.4g} (SE {self.mean.se[0]:.3g}){over}>"
        )

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.cautions, *filter(None, [self.few_readings]))


@dataclass(frozen=True, eq=False)
class Target:
    """The units to average over, the estimand in words, and doubts about the subgroup."""

    members: Bools
    words: str
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Fitted:
    """An analysis, and the units that are matched and not pruned."""

    analysis: Analysis
    kept: Bools

    @property
    def nobs(self) -> int:
        return int(self.kept.sum())

    def target(
        self, subset: Subset = None, estimand: str | None = None, outcome: Outcome | None = None
    ) -> Target:
        analysis = self.analysis
        estimand = analysis.options.estimand if estimand is None else estimand
        check_choice("estimand", estimand, ESTIMANDS)
        group = subsets.select(analysis.design, subset, outcome)
        wanted = group.members & analysis.population(estimand)
        matched = analysis.found.matches.matched
        words = estimand.upper() + (f" in {group.name}" if group.name else "")
        if (wanted & matched & ~self.kept).any():
            words += " (pruned)"
        if (wanted & ~matched).any():
            words += " (matched units)"
        return Target(wanted & self.kept, words, group.notes)

    @cached_property
    def main(self) -> Finding:
        """The fitted estimand."""
        return find_effect(self.analysis, self.target())

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What the matching has shown to be wrong with the study."""
        labels = label_notes(self.analysis, self.target().members, self.main.mean.se[0])
        return (*labels, *filter(None, [unmatched_note(self.analysis)]))

    def effect(
        self, subset: Subset = None, estimand: str | None = None, outcome: Outcome | None = None
    ) -> Finding:
        if subset is None and estimand is None and outcome is None:
            return self.main
        return find_effect(self.analysis, self.target(subset, estimand, outcome), outcome)

    def effect_on_mean(self, subset: Subset) -> Finding:
        """The mean of `effect`, as an effect of its own."""
        whole, y = self.effect(subset), self.analysis.design.outcome
        name, levels = summary_name("mean", y), np.array([0.5])
        return replace(
            whole, estimate=whole.mean, trimmed=None, levels=levels, outcome=name, few_readings=None
        )

    def pruned(self, rule: str) -> "Fitted":
        pruned = replace(self, kept=self.kept & ~self.analysis.flags(rule).flagged)
        if pruned.target().members.sum() < 2:
            raise ValueError(
                "Pruning leaves fewer than two units: the arms do not overlap. See overlap() and "
                "balance() for the covariate that separates them."
            )
        return pruned


def find_effect(analysis: Analysis, target: Target, other: Outcome | None = None) -> Finding:
    """The average effect on the fitted outcome, or on another with the same matches."""
    design, members, size = analysis.design, target.members, int(target.members.sum())
    if size < 2:
        problem = (
            f"The {target.words} has {counted(size, 'unit')}, and an average effect needs at least "
            "2. Widen the subset; for single units see cate()."
        )
        raise ValueError(" ".join([problem, *target.notes]))
    outcome = other or design.outcome
    with one_blas_thread():
        form = analysis.form(members, other.values if other else None)
        plain = analysis.estimate(form)
        bias = _reading_bias(outcome, form.matching_weights)
        estimate = replace(plain, covariance=plain.covariance + np.outer(bias, bias))
        leftover = bias_note(analysis, form, estimate)
        if outcome.exact:
            mean = analysis.estimate(analysis.mean_form(members))
        else:
            mean = _over_levels(estimate, outcome.levels)
    notes = [*target.notes, outcome.doubt, overlap_note(analysis, members), leftover]
    notes += [skew_note(plain, mean), size_note(plain, design, members)]
    return Finding(
        estimate=estimate,
        mean=mean,
        trimmed=outcome.trimmed,
        levels=outcome.levels,
        nobs=size,
        estimand=target.words,
        outcome=str(outcome.name),
        contrast=f"{design.treatment}: {design.labels[1]} vs {design.labels[0]}",
        sampling=sampling_facts(design.sampling, members, estimate.df),
        cautions=tuple(filter(None, notes)),
        few_readings=readings_note(plain, bias, outcome, design.treated),
    )


def _over_levels(e: Estimate, levels: Floats) -> Estimate:
    w = wasserstein.integration_weights(levels)[None]
    return Estimate(
        w @ e.effect, w @ e.covariance @ w.T, e.df, w @ e.treated, w @ e.control, e.skewness
    )


def _reading_bias(outcome: Outcome, weights: Floats) -> Floats:
    """Shape (L,): what short samples of readings add to the effect."""
    if outcome.bias is not None:
        return weights @ outcome.bias[:, None]
    if outcome.counts is not None:
        return short_samples.of_contrast(outcome.values, outcome.levels, outcome.counts, weights)
    return np.zeros(len(outcome.levels))
