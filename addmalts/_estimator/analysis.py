"""A finished fit: its matches and its outcome model, and what is derived from them once."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from operator import itemgetter
from typing import Any

from .._base.arrays import Bools, Floats, Ints
from .._base.messages import check_choice
from .._base.parallel import one_blas_thread
from .._design.design import Design
from .._design.options import Options
from .._readings.variable import Variable
from .._saved.records import UNSAVED
from ..inference import Adjustment
from . import support
from .completion import Completion, completed, completion_of
from .crossfit import Matching, folds_for, learn_metrics, match_units
from .features import Features
from .folds import TRAINING
from .outcome_model import Models, flexible_fits, model_outcomes, models_from
from .pooled import Pooled, pooled
from .propensity import propensities
from .work import Work, already, together


@dataclass(frozen=True, eq=False)
class Analysis:
    """`adjustments` holds the outcome model of each block.

    Without bias correction it is empty, and `propensity` is None. `own_members` is the part of
    that correction which estimates a subgroup from its own units. Older saved fits may lack
    both.
    """

    features: Features
    options: Options
    found: Matching
    adjustments: Mapping[Hashable, Adjustment]
    propensity: Floats | None
    own_members: bool
    shares_model: bool = False  # with the outcome's summaries; before format 6 each had its own
    completion: Completion | None = None  # where some units lack the outcome
    # Some units' rows of each table of unit effects that the user has had, by its method.
    handed_out: dict[str, tuple[Ints, Floats]] = field(default_factory=dict, metadata=UNSAVED)

    @property
    def design(self) -> Design:
        return self.features.design

    @cached_property
    @one_blas_thread()
    def completed(self) -> Variable:
        """The outcome as the estimator sees it, with a stand-in for every unit."""
        return completed(self.design.outcome, self.completion)

    @property
    def metric(self) -> Floats:
        return self.found.metrics.mean(axis=0)

    def population(self, estimand: str) -> Bools:
        """The units of the estimation set that an estimand averages over, matched or not."""
        t = self.design.treated
        return self.found.pool & {"ate": t | ~t, "att": t, "atc": ~t}[estimand]

    @cached_property
    @one_blas_thread()
    def models(self) -> Mapping[Hashable, Adjustment]:
        """By block of the outcome, also where the estimate does not use them."""
        if self.adjustments:
            return self.adjustments
        outcome = pooled([self.completed])
        return model_outcomes(self.features, outcome, self.found.folds, self.options)[0]

    @cached_property
    def propensities(self) -> Floats:
        """Shape (n,): also where the estimate does not use them."""
        if self.propensity is not None:
            return self.propensity
        with one_blas_thread():
            work = propensities(self.features, self.options)
            return work.run(len(self.design.ids), self.options, "Modelling the treatment")

    def flags(self, rule: str) -> support.Flags:
        """Which units lack comparable units in the other arm."""
        check_choice("rule", rule, ("support", "paper"))
        if rule == "paper":
            return support.by_paper(self.found)
        known = self.found.flags
        if rule not in known:
            with one_blas_thread():
                gaps = support.gaps_in(self.features, self.found.pool, self.options.seed)
            known[rule] = support.by_support(self.design, self.found, gaps)
        return known[rule]


@one_blas_thread()
def analyse(designs: Sequence[Design], options: Options) -> list[Analysis]:
    """Run the fit. The designs differ in their outcomes alone, which get one set of matches."""
    features = Features(designs[0])
    completions = [completion_of(features, d.outcome, d.earlier) for d in designs]
    whole = [completed(d.outcome, c) for d, c in zip(designs, completions, strict=True)]
    outcomes = pooled(whole, [d.part.share if d.part else 1.0 for d in designs])
    folds = folds_for(features.design, options)
    fits, metrics, gaps, propensity = _learned(features, outcomes, folds, options)
    found = match_units(features.design, folds, metrics, options)
    found.flags["support"] = support.by_support(features.design, found, gaps)
    models: list[Models] = [{} for _ in designs]
    if options.bias_correction:
        models = models_from(fits, features, outcomes, folds, options)
    analyses = [
        Analysis(
            features.of_outcome(design),
            options,
            found,
            adjustments,
            propensity,
            options.bias_correction,
            shares_model=True,
            completion=completion,
        )
        for design, adjustments, completion in zip(designs, models, completions, strict=True)
    ]
    if (found.matches.matched & analyses[0].population(options.estimand)).sum() < 2:
        raise ValueError(
            "exact or caliper leaves fewer than two units matched. Widen the caliper, or match "
            "exactly on fewer or coarser columns."
        )
    return analyses


def _learned(features: Features, outcomes: Pooled, folds: Ints, options: Options) -> list[Any]:
    """The outcome's fits, the metrics, the gaps in overlap and the propensities, side by side."""
    corrected = options.bias_correction and bool(features.design.covariates)
    find_gaps = partial(support.gaps_in, features, folds[0] != TRAINING, options.seed)
    steps: list[Work[Any]] = [
        flexible_fits(features, outcomes, folds, options) if corrected else already(None),
        learn_metrics(features, outcomes, folds, options),
        Work([find_gaps], itemgetter(0)),
        propensities(features, options) if corrected else already(None),
    ]
    return together(steps, list).run(folds.shape[1], options, "Learning the metric and the models")
