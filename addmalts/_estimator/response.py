"""One outcome on the matches of a fit, with the models that are fitted to it when needed."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from .._base.arrays import Floats
from .._base.parallel import one_blas_thread
from .._readings.variable import Variable
from ..inference import Adjustment, Dependence, Modelled, Scores, Weights
from .analysis import Analysis
from .carried import carried_over
from .outcome_model import carried_or_own, of_same_kind
from .unit_effects import NoisyEffects, UnitEffects, learn, noisy_effects
from .weigher import Weigher


@dataclass(frozen=True, eq=False)
class Response:
    """`strict` asks for the bias correction whatever the options, and for own members always."""

    analysis: Analysis
    other: Variable | None = None  # than the fitted outcome
    apart: bool = False  # whether that may be no summary of the fitted outcome

    @property
    def outcome(self) -> Variable:
        return self.other or self.analysis.design.outcome

    @cached_property
    @one_blas_thread()
    def models(self) -> Mapping[Hashable, Adjustment]:
        """By block, also where the estimate does not use them."""
        fit, fitted = self.analysis, self.analysis.design.outcome
        if self.other is None:
            return fit.models
        main = fit.models[fitted.main.name]
        return {name: self._model(values, main) for name, values in self.other.values.items()}

    def _model(self, values: Floats, main: Adjustment) -> Adjustment:
        """Of other values than the fitted outcome, whose model is `main`."""
        fit, y = self.analysis, self.analysis.design.outcome.curves
        features, folds = fit.features, fit.found.folds
        if not fit.shares_model:
            return of_same_kind(features, folds, fit.options, values, y, main)
        if self.apart:
            return carried_or_own(features, folds, fit.options, values, y, main)
        return carried_over(features, folds, y, main, values)

    def weigher(self, strict: bool = False) -> Weigher:
        """The same for every outcome of the fit."""
        fit = self.analysis
        step = fit.models[fit.design.outcome.main.name].step if strict or fit.adjustments else None
        return Weigher(
            fit.design, fit.found, step, fit.propensity, fit.own_members or strict, strict
        )

    def scores(self, weights: Weights, strict: bool = False) -> Scores:
        """Without bias correction, independent units need no model."""
        fit, y, clusters = self.analysis, self.outcome, self.analysis.design.clusters
        corrected = strict or bool(fit.adjustments)
        models = self.models if corrected or clusters.strata or not clusters.are_units else {}
        blocks = (
            Modelled(b, y.values[b.name], models.get(b.name), corrected) for b in y.axis.blocks
        )
        dependence = Dependence(fit.found.peers, clusters, fit.design.strata)
        return Scores(((1, weights),), tuple(blocks), dependence)

    @cached_property
    @one_blas_thread()
    def unit_effects(self) -> UnitEffects:
        return learn(self.analysis.features, self.noisy_effects(), self.analysis.options)

    def noisy_effects(self) -> NoisyEffects:
        """Of the main block, and always bias-corrected."""
        fit, weigher = self.analysis, self.weigher(strict=True)
        # The tilt would make each score noisier, so all take the same share of it.
        tilted = weigher.by_matches(fit.found.matches.matched)
        plain = replace(weigher, propensity=None).by_matches(fit.found.matches.matched)
        y = self.scores(plain, strict=True).outcomes[0]
        shift = plain.signs * (tilted.total - plain.total) @ y.residuals / plain.size
        return noisy_effects(plain, y, shift, fit.found.peers, fit.design.weights)
