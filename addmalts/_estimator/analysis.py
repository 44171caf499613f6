"""A finished fit: its matches and its outcome model, and what is derived from them once."""

from dataclasses import dataclass, replace
from functools import cached_property

from .. import inference
from .._base.arrays import Bools, Floats
from .._base.messages import check_choice
from .._base.parallel import one_blas_thread
from .._design.design import Design
from .._design.options import Options
from ..inference import Adjustment, Estimate, LinearForm
from . import support, unit_effects
from .crossfit import Matching, match_units
from .features import Features
from .outcome_model import model_outcome
from .propensity import propensities


@dataclass(frozen=True, eq=False)
class Analysis:
    """`mean_adjustment` is for the means of the readings.

    The last three are None without bias correction, and `propensity` also in a fit whose saved
    file has none.
    """

    features: Features
    options: Options
    found: Matching
    adjustment: Adjustment | None
    mean_adjustment: Adjustment | None
    propensity: Floats | None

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

    def form(self, target: Bools, values: Floats | None = None) -> LinearForm:
        """The estimator of the effect on the fitted outcome, or on other values, (n, L)."""
        if values is None:
            return self._form(target, self.design.outcome.values, self.adjustment, self.propensity)
        return self._form(target, values, self.adjustment and self._model(values), self.propensity)

    def mean_form(self, target: Bools) -> LinearForm:
        """The estimator of the effect on the mean of the readings."""
        means = self.design.outcome.means[:, None]
        return self._form(target, means, self.mean_adjustment, self.propensity)

    def _form(
        self, target: Bools, y: Floats, adjustment: Adjustment | None, propensity: Floats | None
    ) -> LinearForm:
        t, weights, found, tilt = self.design.treated, self.design.weights, self.found, None
        if propensity is not None:
            tilt = inference.propensity_tilt(
                propensity, t, target, weights, matches=found.matches, peers=found.peers
            )
        return inference.linear_form(y, t, found.matches, target * weights, adjustment, tilt)

    def estimate(self, form: LinearForm) -> Estimate:
        """With the variance that the sampling design asks for."""
        clusters = self.design.sampling.for_variance
        if clusters is None:
            return inference.estimate_from(form, self.found.peers)
        modelled = form
        if form.step is None:  # a unit's peers share its cluster's noise, so a model must serve
            fitted = form.outcomes is self.design.outcome.values
            model = self._fitted_model if fitted else self._model(form.outcomes)
            modelled = replace(form, **vars(model))
        return inference.clustered_estimate(
            form, modelled, self.found.peers, clusters, self.design.strata
        )

    @cached_property
    def _fitted_model(self) -> Adjustment:
        return self.adjustment or self._model(self.design.outcome.values)

    def _model(self, values: Floats) -> Adjustment:
        return model_outcome(self.features, values, self.found.folds, self.options)

    @cached_property
    def unit_effects(self) -> unit_effects.UnitEffects:
        """Always bias-corrected."""
        y, matched = self.design.outcome.values, self.found.matches.matched
        with one_blas_thread():
            # The tilt would make each score noisier, so all take the same share of it.
            form, tilted = (
                self._form(matched, y, self._fitted_model, propensity)
                for propensity in (None, self.propensity)
            )
            shift = form.signs * (tilted.weights - form.weights) @ form.residuals / form.size
            return unit_effects.learn(self.features, form, shift, self.found.peers, self.options)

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
    analysis = Analysis(features, options, found, adjustment, of_means, propensity)
    if (found.matches.matched & analysis.population(options.estimand)).sum() < 2:
        raise ValueError(
            "exact or caliper leaves fewer than two units matched. Widen the caliper, or match "
            "exactly on fewer or coarser columns."
        )
    return analysis
