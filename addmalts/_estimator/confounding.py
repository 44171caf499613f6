"""What a hidden confounder of a given strength could do to an effect."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import inference, sensitivity
from .._base.arrays import Floats, group_sums, row_blocks
from .._base.axis import MEAN
from .._base.factored import sums_of_squares
from ..inference import Adjustment, Estimate
from .question import Question

_NEARLY_ONE = 1 - 1e-12


@dataclass(frozen=True, eq=False)
class Fragility:
    """An estimate with the two factors of its bias bound, by level."""

    estimate: Estimate
    residual_variance: Floats
    squared_weight: float
    relative_se: Floats  # of sigma * nu
    correlation: Floats  # of its error with the estimate's

    def bounds(self, outcome_share: Floats | float, treatment_share: float, alpha: float) -> Floats:
        """Shape (L, 4): the lower and upper bound, and a confidence limit beyond each."""
        e = self.estimate
        bias = sensitivity.bias_bound(
            self.residual_variance, self.squared_weight, outcome_share, treatment_share
        )
        se_of_bias, critical = bias * self.relative_se, inference.critical_values(e, alpha)
        shared = 2 * self.correlation * e.se * se_of_bias
        below, above = (np.sqrt(np.abs(e.se**2 + se_of_bias**2 + s * shared)) for s in (-1, 1))
        lower, upper = e.effect - bias, e.effect + bias
        return np.column_stack([lower, upper, lower - critical * below, upper + critical * above])

    @cached_property
    def robustness_values(self) -> Floats:
        e = self.estimate
        effect = np.where(np.abs(e.effect) > 10 * e.resolution, e.effect, 0)
        return sensitivity.robustness_value(effect, self.residual_variance, self.squared_weight)

    def interval_value(self, alpha: float) -> float:
        """Of one level: the equal shares at which the confidence limit reaches zero."""
        if self.robustness_values[0] == 0:
            return 0.0
        return _crossing(lambda share: self._nearest(share, share, alpha)[1], _NEARLY_ONE)

    def multiple(self, outcome_share: float, treatment_share: float) -> float:
        """Of one level: how many times these shares would bring the bound to zero."""
        if outcome_share * treatment_share == 0:
            return np.inf

        def left(times: float) -> float:
            return self._nearest(min(times * outcome_share, 1), times * treatment_share, 0.05)[0]

        return _crossing(left, _NEARLY_ONE / treatment_share)

    def _nearest(self, outcome_share: float, treatment_share: float, alpha: float) -> Floats:
        """How far the bound and its confidence limit stay from zero, on the effect's side."""
        limits = self.bounds(outcome_share, treatment_share, alpha)[0]
        return limits[[0, 2]] if self.estimate.effect[0] > 0 else -limits[[1, 3]]


def _crossing(falling: Callable[[float], float], end: float) -> float:
    from scipy.optimize import brentq  # slow to load

    if falling(0) <= 0 or falling(end) > 0:
        return 0.0 if falling(0) <= 0 else end
    return float(brentq(falling, 0, end))


def fragilities(question: Question, curve: Estimate, mean: Estimate) -> tuple[Fragility, Fragility]:
    """Of the curve and of the mean."""
    _check_arms(question)
    of_mean = _fragility(mean, question, model_of(question, MEAN))
    if len(curve.effect) == 1:
        return of_mean, of_mean
    return _fragility(curve, question, model_of(question, question.focus)), of_mean


def _check_arms(question: Question) -> None:
    shape = _shape(question) * question.kept
    for part in (shape > 0, shape < 0):
        if part.any() and np.ptp(1 * question.design.treated[part]) == 0:
            raise ValueError(
                "A group of this effect lies in one arm, so the strength of a confounder in it is "
                "undefined. Define groups that hold both arms, and use estimand='att' or 'atc'."
            )


def _shape(question: Question) -> Floats:
    return 1.0 * question.group.members if question.shape is None else question.shape


def model_of(question: Question, block: Hashable) -> Adjustment:
    """Without a block of its own, the mean is the grid's."""
    models, main = question.response.models, question.outcome.main
    if block in models:
        return models[block]
    return replace(models[main.name], residuals=models[main.name].residuals @ main.weights[:, None])


def _shares(question: Question) -> Floats:
    """Shape (n,): each unit's share of the population, both arms, in which strength is measured."""
    weights = question.design.weights * (question.group.members & question.kept)
    return weights / weights.sum()


def residual_variance(question: Question, model: Adjustment) -> Floats:
    """sigma^2 by level."""
    weights = _shares(question) / _kept_by_fitting(question, model)
    return sums_of_squares(model.residuals, weights)


def _kept_by_fitting(question: Question, model: Adjustment) -> Floats:
    """The share of a residual's variance that the linear step and the exact strata have left."""
    strata = question.design.strata
    sizes = np.bincount(strata, question.analysis.found.pool)[strata]
    kept = (1 - model.step.leverage) * (1 - strata.any() / np.maximum(sizes, 2))
    return np.maximum(kept, 1e-3)


def squared_weight(question: Question) -> tuple[float, Floats]:
    """nu^2, and each unit's relative influence on it, (n,).

    It comes from the propensities, because the noise of the matching weights would inflate it.
    """
    e, shares = question.analysis.propensities, _shares(question)
    density, slope = sensitivity.target_density(e, question.estimand)
    squares = (_shape(question) * density) ** 2 / (e * (1 - e))
    mean_square, mean_density, surprise = (
        shares @ squares,
        shares @ density,
        question.design.treated - e,
    )
    # Each sum moves with the units that are sampled, and with the error of their propensities.
    of_squares = squares * (1 + surprise * (2 * slope / density - 1 / e + 1 / (1 - e)))
    influence = of_squares / mean_square - 2 * (density + slope * surprise) / mean_density
    return float(mean_square / mean_density**2), influence - shares @ influence


def _fragility(estimate: Estimate, question: Question, model: Adjustment) -> Fragility:
    shares, kept = _shares(question), _kept_by_fitting(question, model)
    variances, (weight, of_weight) = residual_variance(question, model), squared_weight(question)
    balancing = shares * _balancing_weights(question)
    relative_se, covariance = np.zeros((2, len(variances)))
    for levels in row_blocks(len(variances), len(shares)):
        residuals, variance = model.residuals[:, levels], variances[levels]
        of_variance = residuals**2 / kept[:, None] / np.where(variance > 0, variance, np.inf) - 1
        of_scale = _totals(question, shares[:, None] * (of_variance + of_weight[:, None]) / 2)
        of_effect = _totals(question, balancing[:, None] * residuals)
        relative_se[levels] = np.linalg.norm(of_scale, axis=0)
        covariance[levels] = (of_scale * of_effect).sum(axis=0)
    product = estimate.se * relative_se
    correlation = np.clip(covariance / np.where(product > 0, product, np.inf), -1, 1)
    return Fragility(estimate, variances, weight, relative_se, correlation)


def _balancing_weights(question: Question) -> Floats:
    e = question.analysis.propensities
    density = sensitivity.target_density(e, question.estimand)[0]
    inverse = np.where(question.design.treated, 1 / e, -1 / (1 - e))
    return _shape(question) * density * inverse / (_shares(question) @ density)


def _totals(question: Question, terms: Floats) -> Floats:
    """Rows that are independent, scaled for having been centred."""
    clusters = question.design.sampling.clusters
    if clusters is None or (count := len(np.unique(clusters[question.members]))) == 1:
        return terms
    return group_sums(clusters) @ terms * np.sqrt(count / (count - 1))


@dataclass(frozen=True, eq=False)
class Strength:
    """A confounder's shares. `names` are the covariates that it is as strong as, if any."""

    of_levels: Floats | float
    of_mean: float
    of_treatment: float
    names: tuple[Hashable, ...] = ()


@dataclass(frozen=True, eq=False)
class Scenario:
    """An effect under a confounder of the `assumed` strength."""

    curve: Fragility
    mean: Fragility
    assumed: Strength
    benchmark: Strength | None
    alpha: float
    one_sided: bool = False

    @property
    def both_tails(self) -> float:
        """The alpha of the two-sided interval that has the same limits."""
        return 2 * self.alpha if self.one_sided else self.alpha

    @property
    def bounds(self) -> Floats:
        return self.curve.bounds(self.assumed.of_levels, self.assumed.of_treatment, self.both_tails)

    @property
    def mean_bounds(self) -> Floats:
        return self.mean.bounds(self.assumed.of_mean, self.assumed.of_treatment, self.both_tails)[0]

    @property
    def multiple(self) -> float:
        """How many times as strong as the benchmark a confounder must be to undo the effect."""
        assert self.benchmark
        return self.mean.multiple(self.benchmark.of_mean, self.benchmark.of_treatment)
