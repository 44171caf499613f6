"""A finished fit, and the computations that its results ask of it. Arrays in, arrays out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import inference, matching, metric, overlap
from .._base.arrays import Bools, Floats, Ints
from .._base.messages import check_choice
from .._base.parallel import one_blas_thread
from .._design.design import Design, Outcome
from .._design.options import Options
from ..inference import Estimate
from ..inference._adjustment import Adjustment
from . import crossfit as _crossfit
from . import short_samples as _short_samples
from . import unit_effects as _unit_effects
from .cautions import cautions
from .crossfit import Matching

RULES = ("support", "paper")
REASONS = ("", "outside the other arm's range", "one-sided neighbourhood", "distant matches")


@dataclass(frozen=True, eq=False)
class Analysis:
    """`adjustment` is None without bias correction."""

    design: Design
    options: Options
    found: Matching
    adjustment: Adjustment | None

    @property
    def metric(self) -> Floats:
        return self.found.metrics.mean(axis=0)

    def population(self, estimand: str) -> Bools:
        """The units of the estimation set that an estimand averages over, matched or not."""
        t = self.design.treated
        return self.found.pool & {"ate": t | ~t, "att": t, "atc": ~t}[estimand]

    def signed_weights(self, target: Bools) -> Floats:
        """Weights whose product with the outcomes is the effect without bias correction."""
        signs = 2.0 * self.design.treated - 1
        return signs * (target + self.found.matches.usage(target)) / target.sum()

    def estimate(
        self, target: Bools, outcome: Outcome | None = None
    ) -> tuple[Estimate, tuple[str, ...]]:
        """The average effect, by default on the fitted outcome, and cautions about it."""
        design, found, adjustment = self.design, self.found, self.adjustment
        with one_blas_thread():
            if outcome is None:
                outcome = design.outcome
            elif adjustment is not None:
                adjustment = _crossfit.model_outcome(design, outcome, found.folds, self.options)
            estimate = inference.average_effect(
                outcome.values, design.treated, found.matches, found.peers, target, adjustment
            )
            bias: Floats = np.zeros(len(outcome.levels))
            if outcome.bias is not None:
                bias = self.signed_weights(target) @ outcome.bias[:, None]
            elif outcome.counts is not None:
                weights = self.signed_weights(target)
                bias = _short_samples.of_contrast(
                    outcome.values, outcome.levels, outcome.counts, weights
                )
        notes = cautions(estimate, bias, outcome, design.treated, int(target.sum()))
        return replace(estimate, covariance=estimate.covariance + np.outer(bias, bias)), notes

    @cached_property
    def unit_effects(self) -> _unit_effects.UnitEffects:
        design, found, options = self.design, self.found, self.options
        with one_blas_thread():
            adjustment = self.adjustment or _crossfit.model_outcome(
                design, design.outcome, found.folds, options
            )
            return _unit_effects.learn(design, found, adjustment, options)

    def smoothed_effects(self, predictors: Floats | None = None) -> Floats:
        """The default effects of the fitted units, or of new ones."""
        with one_blas_thread():
            if predictors is None:
                return self.unit_effects.fitted(self.design.predictors)
            return self.unit_effects.predict(predictors)

    def barycenter_effects(self) -> Floats:
        """The paper's effects of the fitted units."""
        design, found, o = self.design, self.found, self.options
        own = _crossfit.neighbours(
            design, o, found.folds, found.metrics, found.matches.cells, "same", o.k, o.caliper
        )
        effects = matching.cate(design.outcome.values, own, found.matches)
        effects[~design.treated] *= -1
        return effects

    def new_barycenter_effects(self, points: Floats, strata: Ints) -> Floats:
        """The paper's effects of new points. `strata` covers the fitted units, then the new."""
        design, n, fresh = self.design, len(self.design.treated), np.zeros(len(points), dtype=bool)
        x = metric.stretch(np.vstack([design.points, points]), design.blocks, self.metric)
        t, donors = np.r_[design.treated, fresh], np.r_[self.found.pool, fresh]
        y = np.vstack([design.outcome.values, np.zeros((len(points), len(design.outcome.levels)))])

        def among(arm: matching._Arm) -> matching.Matches:
            return matching.match(
                x, t, self.options.k, arm=arm, queries=np.arange(len(x)) >= n, donors=donors,
                strata=strata, caliper=self.options.caliper,
            )  # fmt: skip

        with one_blas_thread():
            return matching.cate(y, among("treated"), among("control"))[n:]

    def flags(self, rule: str) -> tuple[Floats, Ints]:
        """Diameters, and for each unit the position in REASONS of why it is flagged."""
        check_choice("rule", rule, RULES)
        diameters = overlap.diameters(self.found.matches, squared=rule == "paper")
        if rule == "paper":
            return diameters, overlap.outlying(diameters) * 3
        distant, t = np.zeros(len(diameters), dtype=bool), self.design.treated
        for arm in (t, ~t):  # the smaller arm always lies farther from its matches
            distant[arm] = overlap.outlying(diameters[arm], fence=3, least=0.5)
        return diameters, np.select([*self._unsupported, distant], [1, 2, 3])

    @cached_property
    def _unsupported(self) -> tuple[Bools, Bools]:
        """Units outside the other arm's range, and units in one-sided neighbourhoods."""
        design, pool, seed = self.design, self.found.pool, self.options.seed
        t, x, blocks = design.treated[pool], design.reduced[pool], design.reduction.blocks
        outside, lonely = np.zeros((2, len(pool)), dtype=bool)
        with one_blas_thread():
            outside[pool] = overlap.outside_range(design.points[pool], design.blocks, t)
            if x.any():
                weights = metric.learn(x, blocks, t, seed=seed)
                lonely[pool] = overlap.one_sided(metric.stretch(x, blocks, weights), t, seed)
        return outside, lonely


def analyse(design: Design, options: Options) -> Analysis:
    """Run the fit."""
    with one_blas_thread():
        found = _crossfit.match_units(design, options)
        adjustment = None
        if options.bias_correction:
            adjustment = _crossfit.model_outcome(design, design.outcome, found.folds, options)
    return Analysis(design, options, found, adjustment)
