"""A finished fit: its matches and its outcome model, and what is derived from them once."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from .._base.arrays import Bools, Floats, Ints
from .._base.messages import check_choice
from .._base.parallel import one_blas_thread
from .._design.design import Design
from .._design.options import Options
from .._saved.records import UNSAVED
from ..inference import Adjustment
from . import support
from .crossfit import Matching, match_units
from .features import Features
from .outcome_model import model_outcome
from .propensity import propensities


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
    # Some units' rows of each table of unit effects that the user has had, by its method.
    handed_out: dict[str, tuple[Ints, Floats]] = field(default_factory=dict, metadata=UNSAVED)

    @property
    def design(self) -> Design:
        return self.features.design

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
        outcome, folds = self.design.outcome, self.found.folds
        return self.adjustments or model_outcome(self.features, outcome, folds, self.options)

    @cached_property
    def propensities(self) -> Floats:
        """Shape (n,): also where the estimate does not use them."""
        if self.propensity is not None:
            return self.propensity
        with one_blas_thread():
            return propensities(self.features, self.options)

    @cached_property
    def _supported(self) -> support.Flags:
        with one_blas_thread():
            return support.by_support(self.features, self.found, self.options.seed)

    def flags(self, rule: str) -> support.Flags:
        """Which units lack comparable units in the other arm."""
        check_choice("rule", rule, ("support", "paper"))
        return self._supported if rule == "support" else support.by_paper(self.found)


def analyse(design: Design, options: Options) -> Analysis:
    """Run the fit."""
    features, adjustments, propensity = Features(design), {}, None
    with one_blas_thread():
        found = match_units(features, options)
        if options.bias_correction:
            adjustments = model_outcome(features, design.outcome, found.folds, options)
            propensity = propensities(features, options)
    analysis = Analysis(
        features,
        options,
        found,
        adjustments,
        propensity,
        options.bias_correction,
        shares_model=True,
    )
    if (found.matches.matched & analysis.population(options.estimand)).sum() < 2:
        raise ValueError(
            "exact or caliper leaves fewer than two units matched. Widen the caliper, or match "
            "exactly on fewer or coarser columns."
        )
    return analysis
