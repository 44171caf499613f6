"""A finished fit: its matches and its outcome model, and what is derived from them once."""

from dataclasses import dataclass
from functools import cached_property

from .. import inference
from .._base.arrays import Bools, Floats
from .._base.messages import check_choice
from .._base.parallel import one_blas_thread
from .._design.design import Design
from .._design.options import Options
from ..inference import Adjustment, LinearForm
from . import support, unit_effects
from .crossfit import Matching, match_units
from .features import Features
from .outcome_model import model_outcome


@dataclass(frozen=True, eq=False)
class Analysis:
    """`mean_adjustment` is for the means of the readings. Both are None without bias correction."""

    features: Features
    options: Options
    found: Matching
    adjustment: Adjustment | None
    mean_adjustment: Adjustment | None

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

    def form(self, target: Bools, values: Floats | None = None) -> LinearForm:
        """The estimator of the effect on the fitted outcome, or on other values, (n, L)."""
        adjustment = self.adjustment
        if values is None:
            values = self.design.outcome.values
        elif adjustment is not None:
            adjustment = self._model(values)
        matches = self.found.matches
        return inference.linear_form(values, self.design.treated, matches, target, adjustment)

    def mean_form(self, target: Bools) -> LinearForm:
        """The estimator of the effect on the mean of the readings."""
        means, matches = self.design.outcome.means[:, None], self.found.matches
        return inference.linear_form(
            means, self.design.treated, matches, target, self.mean_adjustment
        )

    def _model(self, values: Floats) -> Adjustment:
        return model_outcome(self.features, values, self.found.folds, self.options)

    @cached_property
    def unit_effects(self) -> unit_effects.UnitEffects:
        """Always bias-corrected."""
        y, t, matches = self.design.outcome.values, self.design.treated, self.found.matches
        with one_blas_thread():
            adjustment = self.adjustment or self._model(y)
            form = inference.linear_form(y, t, matches, matches.matched, adjustment)
            return unit_effects.learn(self.features, form, self.found.peers, self.options)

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
    features, y, adjustment, of_means = Features(design), design.outcome, None, None
    with one_blas_thread():
        found = match_units(features, options)
        if options.bias_correction:
            adjustment = model_outcome(features, y.values, found.folds, options)
        if options.bias_correction and y.exact:
            of_means = model_outcome(features, y.means[:, None], found.folds, options)
    analysis = Analysis(features, options, found, adjustment, of_means)
    if (found.matches.matched & analysis.population(options.estimand)).sum() < 2:
        raise ValueError(
            "exact or caliper leaves fewer than two units matched. Widen the caliper, or match "
            "exactly on fewer or coarser columns."
        )
    return analysis
