"""The outcome model of a small study: analysis of covariance, with a ridge.

It is linear in the outcome, so each unit's weight and leverage are known exactly. A model that
selects its terms has neither, and with a few dozen units its intervals are too narrow.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from .._base.arrays import Bools, Floats, Ints, group_means
from .._base.factored import summands_of, table_of
from ..inference import Adjustment, LinearStep, shared_ridges
from .features import Features
from .folds import TRAINING

# The ridges that the data choose from, in units of the covariates' total variance. A ridge of r is
# a prior that the covariates explain 1 / r times as much as the noise does. The common slopes never
# get more than 1, because a confounder that is too weak to show still biases the effect.
_COMMON_RIDGES = 10.0 ** np.arange(0, -6.5, -0.5)
_RIDGES_APART = 10.0 ** np.arange(1, -6.5, -1)  # of each arm's departure from those slopes
_MOST_SPENT = 0.5  # of the degrees of freedom; the rest must remain to estimate the noise


@dataclass(frozen=True, eq=False)
class Ancova:
    """A level for each exact stratum, an effect, and slopes, fitted to the units of the `pool`."""

    features: Floats  # (n, p)
    treated: Bools
    pool: Bools
    strata: Ints
    weights: Floats
    thin: Bools  # (p,): the indicators of categories with few units

    def levels(self, values: Floats) -> Floats:
        """For each unit, the mean of its exact stratum."""
        return group_means(values, np.where(self.pool, self.strata, -1), self.weights)

    @cached_property
    def _mass(self) -> Floats:
        return self.weights * self.pool / self.weights[self.pool].mean()

    @cached_property
    def _arm(self) -> Floats:
        """Shape (n, 1): the treatment, less its share in the stratum."""
        return self.treated[:, None] - self.levels(1.0 * self.treated[:, None])

    def _effect(self, values: Floats) -> Floats:
        """Shape (1, columns): treated minus control, within strata."""
        weighted = self._mass[:, None] * self._arm
        return weighted.T @ values / (weighted.T @ self._arm)

    def _left(self, values: Floats) -> Floats:
        """What the levels and the effect leave, times the root of each unit's weight."""
        left = values - self.levels(values) - self._arm @ self._effect(values)
        return left * np.sqrt(self._mass)[:, None]

    @cached_property
    def _columns(self) -> tuple[Floats, Floats]:
        """Of the common slopes, and of the arms' departures from them."""
        signs = 2.0 * self.treated[:, None] - 1
        return self._left(self.features), self._left(signs * self.features)

    def step(self, y: Floats) -> LinearStep:
        """With the ridges under which y, (n,), is likeliest."""
        (common, apart), signs = self._columns, 2.0 * self.treated[:, None] - 1
        ridge, ridge_apart, inverse = self._likeliest(self._left((y - y[0])[:, None])[:, 0])
        # The ridge regression in its dual form, whose size is that of the study.
        pull = np.sqrt(self._mass)[:, None] * inverse
        both = pull @ common / shared_ridges(ridge, self.thin)
        departure = signs * (pull @ apart) / ridge_apart
        leverage = 1 - np.diag(inverse)
        return LinearStep(self.features, both + departure, leverage, both - departure)

    def _likeliest(self, y: Floats) -> tuple[float, float, Floats]:
        """Both ridges by restricted likelihood, and the matrix that turns y into its residuals."""
        free = self.pool.sum() - len(np.unique(self.strata[self.pool])) - 1
        total = max(self.features.var(axis=0).sum(), 1.0)
        common, apart = self._columns[0], self._columns[1] @ self._columns[1].T
        best, least = None, np.inf
        for ridge, ridge_apart in product(total * _COMMON_RIDGES, total * _RIDGES_APART):
            if ridge_apart < ridge:
                continue
            shared = common / shared_ridges(ridge, self.thin) @ common.T
            covariance = np.eye(len(y)) + shared + apart / ridge_apart
            inverse = np.linalg.inv(covariance)
            deviance = free * np.log(max(float(y @ inverse @ y), 1e-300))
            deviance += np.linalg.slogdet(covariance)[1]
            affordable = len(y) - np.trace(inverse) <= _MOST_SPENT * free
            if best is None or (affordable and deviance < least - 1e-6):
                best, least = (ridge, ridge_apart, inverse), deviance
        assert best is not None
        return best

    def adjustment(self, y: Floats, step: LinearStep) -> Adjustment:
        """Of any outcome, (n, L), under the slopes' weights of `step`."""
        t, pool = self.treated[:, None], self.pool[:, None]
        moved = y - y[0]  # which leaves exact zeros at a constant level
        arms = ~self.treated, self.treated
        control, treated = (self.features @ (step.moving(arm).T @ moved) for arm in arms)
        rest = moved - np.where(t, treated, control)
        effect = self._effect(rest)
        levels = self.levels(rest - t * effect)
        other = y[0] + levels + np.where(t, control, treated + effect)
        return Adjustment((rest - t * effect - levels) * pool, other * pool, step)

    def held_out(self, fitted: Adjustment) -> Floats:
        """The residuals, had each unit been left out of the slopes and of its arm's mean."""
        sizes = np.bincount(self.treated, self.pool, 2)[1 * self.treated]
        kept = np.maximum(1 - fitted.step.leverage - 1 / sizes, 1 / self.pool.sum())
        return table_of(*summands_of(fitted.residuals, 1 / kept))


def ancova_of(features: Features, folds: Ints) -> Ancova:
    design, pool = features.design, folds[0] != TRAINING
    return Ancova(
        features.reduced, design.treated, pool, design.strata, design.weights,
        features.thin_categories,
    )  # fmt: skip
