"""A finished fit: its matches and its outcome model, and what is derived from them once."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.arrays import Bools, Floats
from .._base.messages import check_choice
from .._base.parallel import one_blas_thread
from .._design.design import Design, Outcome
from .._design.options import Options
from ..inference import Adjustment, LinearForm
from . import support
from .crossfit import Matching, match_units
from .features import Features
from .outcome_model import model_outcome
from .propensity import propensities
from .response import Response
from .unit_effects import UnitEffects

_ONE_LEVEL = np.array([0.5])


@dataclass(frozen=True, eq=False)
class Analysis:
    """`mean_adjustment` is for the means of the readings.

    Both adjustments and `propensity` are None without bias correction. `own_members` is the part of
    that correction which estimates a subgroup from its own units. Older saved fits may lack these
    last two.
    """

    features: Features
    options: Options
    found: Matching
    adjustment: Adjustment | None
    mean_adjustment: Adjustment | None
    propensity: Floats | None
    own_members: bool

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
    def propensities(self) -> Floats:
        """Shape (n,): also where the estimate does not use them."""
        if self.propensity is not None:
            return self.propensity
        with one_blas_thread():
            return propensities(self.features, self.options)

    @cached_property
    def response(self) -> Response:
        """Of the fitted outcome."""
        y = self.design.outcome
        return self._response(y.values, y.levels, self.adjustment)

    @cached_property
    def mean_response(self) -> Response:
        """Of the mean of the readings."""
        return self._response(self.design.outcome.means[:, None], _ONE_LEVEL, self.mean_adjustment)

    def response_of(self, outcome: Outcome) -> Response:
        """Of another outcome on the same matches, which needs a model of its own."""
        plain = self._response(outcome.values, outcome.levels, None)
        return replace(plain, adjustment=plain.model) if self.adjustment else plain

    def _response(self, values: Floats, levels: Floats, adjustment: Adjustment | None) -> Response:
        return Response(
            self.features, self.options, self.found, values, levels, adjustment, self.propensity,
            self.own_members,
        )  # fmt: skip

    def form(self, target: Bools) -> LinearForm:
        """The estimator of the effect on the fitted outcome."""
        return self.response.by_matches(target)

    @property
    def unit_effects(self) -> UnitEffects:
        return self.response.unit_effects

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
    features, y = Features(design), design.outcome
    adjustment, of_means, propensity = None, None, None
    with one_blas_thread():
        found = match_units(features, options)
        if options.bias_correction:
            adjustment = model_outcome(features, y.values, found.folds, options)
            propensity = propensities(features, options)
        if options.bias_correction and y.exact:
            of_means = model_outcome(features, y.means[:, None], found.folds, options)
    analysis = Analysis(
        features, options, found, adjustment, of_means, propensity, options.bias_correction
    )
    if (found.matches.matched & analysis.population(options.estimand)).sum() < 2:
        raise ValueError(
            "exact or caliper leaves fewer than two units matched. Widen the caliper, or match "
            "exactly on fewer or coarser columns."
        )
    return analysis
