"""One outcome on the matches of a fit, with the models that are fitted to it when needed."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from .._base.arrays import Floats
from .._base.axis import MEAN
from .._base.parallel import one_blas_thread
from .._readings.variable import Variable, weighted_sum
from ..inference import Adjustment, Dependence, Modelled, Scores, Weights
from .analysis import Analysis
from .baseline import adjusted_for, without_effect
from .carried import carried_over
from .completion import Completion, completed, completion_of
from .outcome_model import carried_or_own, of_same_kind
from .unit_effects import NoisyEffects, UnitEffects, learn, noisy_effects
from .weigher import Weigher


@dataclass(frozen=True, eq=False)
class Response:
    """`strict` asks for the bias correction whatever the options, and for own members always."""

    analysis: Analysis
    other: Variable | None = None  # than the fitted outcome
    apart: bool = False  # whether that may be no summary of the fitted outcome
    parts: tuple[tuple[float, "Response"], ...] = ()  # on the same matches, if it is their sum

    @property
    def outcome(self) -> Variable:
        return self.other or self.analysis.design.outcome

    @cached_property
    @one_blas_thread()
    def completion(self) -> Completion | None:
        """The fit's, unless other units lack these values than lack its outcome."""
        fit, y = self.analysis, self.outcome
        if fit.completion and y.seen is not None and np.array_equal(y.seen, fit.completion.seen):
            return fit.completion
        return completion_of(fit.features, y, (*fit.design.earlier, fit.design.outcome))

    @cached_property
    def values(self) -> Mapping[Hashable, Floats]:
        """By block, with a row for every unit."""
        if self.other is None:
            return self.analysis.completed.values
        if self.other.baseline is None:
            return completed(self.other, self.completion).values
        return {MEAN: self._with_baseline[0]}

    @cached_property
    @one_blas_thread()
    def models(self) -> Mapping[Hashable, Adjustment]:
        """By block, also where the estimate does not use them."""
        if self.other is None:
            return self.analysis.models
        if self.parts:
            return {name: self._sum_of_models(name) for name in self.values}
        if self.other.baseline is None:
            return {name: self._model(values) for name, values in self.values.items()}
        return {MEAN: self._with_baseline[1]}

    @cached_property
    @one_blas_thread()
    def _with_baseline(self) -> tuple[Floats, Adjustment]:
        fit, y = self.analysis, self.outcome
        assert y.baseline is not None
        values, own = completed(y, self.completion).curves, fit.completed
        untreated = without_effect(
            own.curves, fit.models[own.main.name], fit.design.treated, fit.found.pool
        )
        carried = partial(carried_over, fit.features, fit.found.folds, *untreated)
        model = self._model(values)
        return adjusted_for(y.baseline, values, model, carried, self.completion, fit.design)

    def _sum_of_models(self, block: Hashable) -> Adjustment:
        each = [(weight, part.models[block]) for weight, part in self.parts]
        residuals = np.sum([weight * model.residuals for weight, model in each], axis=0)
        others = np.sum([weight * model.counterfactual for weight, model in each], axis=0)
        return Adjustment(residuals, others, each[0][1].step)

    def _model(self, values: Floats) -> Adjustment:
        """Of other values than the fitted outcome."""
        fit, y = self.analysis, self.analysis.completed.curves
        features, folds, main = fit.features, fit.found.folds, fit.models[fit.completed.main.name]
        if not fit.shares_model:
            return of_same_kind(features, folds, fit.options, values, y, main)
        if self.apart:
            return carried_or_own(features, folds, fit.options, values, y, main)
        return carried_over(features, folds, y, main, values)

    def weigher(self, strict: bool = False) -> Weigher:
        """The same for every outcome of the fit."""
        if strict not in self._weighers:
            fit, main = self.analysis, self.analysis.design.outcome.main.name
            step = fit.models[main].step if strict or fit.adjustments else None
            self._weighers[strict] = Weigher(
                fit.design, fit.found, step, fit.propensity, fit.own_members or strict, strict
            )
        return self._weighers[strict]

    @cached_property
    def _weighers(self) -> dict[bool, Weigher]:
        return {}

    def modelled(self, strict: bool = False) -> tuple[Modelled, ...]:
        """Each block. All questions get the same objects, and so share what those work out."""
        return self._corrected if strict or self.analysis.adjustments else self._uncorrected

    @cached_property
    def _corrected(self) -> tuple[Modelled, ...]:
        return self._blocks(corrected=True)

    @cached_property
    def _uncorrected(self) -> tuple[Modelled, ...]:
        return self._blocks(corrected=False)

    def _blocks(self, corrected: bool) -> tuple[Modelled, ...]:
        """Without bias correction, independent units need no model."""
        clusters = self.analysis.design.clusters
        models = self.models if corrected or clusters.strata or not clusters.are_units else {}
        return tuple(
            Modelled(block, self.values[block.name], models.get(block.name), corrected)
            for block in self.outcome.axis.blocks
        )

    @cached_property
    def reliance(self) -> Floats | None:
        """Shape (n,): how many times each unit's noise counts, where others lack the outcome."""
        if not self.parts:
            return self.completion.reliance if self.completion else None
        everyone = np.ones(len(self.analysis.design.ids))
        each = [w * (everyone if p.reliance is None else p.reliance) for w, p in self.parts]
        return np.linalg.norm(each, axis=0)

    def scores(self, weights: Weights, strict: bool = False) -> Scores:
        found, design = self.analysis.found, self.analysis.design
        dependence = Dependence(found.peers, design.clusters, design.strata, self.reliance)
        return Scores(((1, weights),), self.modelled(strict), dependence)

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


def sum_of(name: str, parts: Sequence[tuple[float, Response]]) -> Response:
    """A weighted sum of outcomes on one set of matches, each with its own model and gaps."""
    whole = [(weight, Variable(r.outcome.name, r.outcome.axis, r.values)) for weight, r in parts]
    measured = tuple((weight, part.outcome) for weight, part in parts)
    outcome = replace(weighted_sum(name, whole), parts=measured)
    return Response(parts[0][1].analysis, outcome, parts=tuple(parts))
