"""One outcome on the matches of a fit, with the models that are fitted to it when needed."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from .._base.parallel import one_blas_thread
from .._readings.variable import Variable
from ..inference import Adjustment, Dependence, LinearStep, Modelled, Scores, Weights
from . import unit_effects
from .analysis import Analysis
from .outcome_model import model_outcome
from .weigher import Weigher


@dataclass(frozen=True, eq=False)
class Response:
    """`strict` asks for the bias correction whatever the options, and for own members always."""

    analysis: Analysis
    other: Variable | None = None  # than the fitted outcome
    like: LinearStep | None = None  # see `model_outcome`; by default the fitted outcome's

    @property
    def outcome(self) -> Variable:
        return self.other or self.analysis.design.outcome

    @cached_property
    @one_blas_thread()
    def models(self) -> Mapping[Hashable, Adjustment]:
        """By block, also where the estimate does not use them."""
        fit = self.analysis
        if fit.adjustments and self.other is None:
            return fit.adjustments
        like = self.like or next((model.step for model in fit.adjustments.values()), None)
        return model_outcome(fit.features, self.outcome, fit.found.folds, fit.options, like)

    def weigher(self, strict: bool = False) -> Weigher:
        fit = self.analysis
        step = self.models[self.outcome.main.name].step if strict or fit.adjustments else None
        return Weigher(
            fit.design, fit.found, step, fit.propensity, fit.own_members or strict, strict
        )

    def scores(self, weights: Weights, strict: bool = False) -> Scores:
        fit, y = self.analysis, self.outcome
        corrected, clusters = strict or bool(fit.adjustments), fit.design.sampling.for_variance
        models = self.models if corrected or clusters else {}
        blocks = (
            Modelled(b, y.values[b.name], models.get(b.name), corrected) for b in y.axis.blocks
        )
        dependence = Dependence(fit.found.peers, clusters, fit.design.strata)
        return Scores(((1, weights),), tuple(blocks), dependence)

    @cached_property
    @one_blas_thread()
    def unit_effects(self) -> unit_effects.UnitEffects:
        """Of the main block, and always bias-corrected."""
        fit, weigher = self.analysis, self.weigher(strict=True)
        # The tilt would make each score noisier, so all take the same share of it.
        tilted = weigher.by_matches(fit.found.matches.matched)
        plain = replace(weigher, propensity=None).by_matches(fit.found.matches.matched)
        y = self.scores(plain, strict=True).outcomes[0]
        shift = plain.signs * (tilted.total - plain.total) @ y.residuals / plain.size
        return unit_effects.learn(fit.features, plain, y, shift, fit.found.peers, fit.options)
