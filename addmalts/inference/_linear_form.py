"""The estimator as a sum over units. Averages, variances and unit effects all start here.

With s = 1 for a treated unit and -1 for a control, the effect in a target of total mass N is

    sum over units of  s * (mass * (outcome - counterfactual) + (use + tilt) * residual) / N

A member's mass is its sample weight, and that of other units is zero. Without bias correction the
counterfactual and the tilt are zero, and the residual is the outcome. A coefficient of the effect's
regression on some columns has the same form, with masses of either sign and N = 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from ..matching import Matches
from ._adjustment import Adjustment, LinearStep


@dataclass(frozen=True, eq=False)
class Line:
    """A regression of the effect. Each array is (n, p), and holds its coefficients' forms."""

    basis: Floats
    mass: Floats
    use: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class LinearForm:
    """Each unit's score and weight. Rows come a block at a time, so that memory stays small."""

    outcomes: Floats  # (n, L)
    treated: Bools
    mass: Floats  # (n,)
    matches: Matches
    residuals: Floats  # (n, L)
    counterfactual: Floats  # (n, L)
    use: Floats  # (n,): the paper's M / K, a unit's total weight in the members' imputations
    tilt: Floats  # (n,): what the propensity, and a subgroup's own members, add to that
    step_use: Floats  # (n,): what the linear step adds to both, through its slopes
    step: LinearStep | None
    coefficient_of: Line | None = None
    of_own_members: bool = False

    @cached_property
    def members(self) -> Bools:
        return self.mass != 0

    @property
    def size(self) -> float:
        return 1.0 if self.coefficient_of else float(self.mass.sum())

    @cached_property
    def line(self) -> Line:
        """What the variance is centred on. An average is the regression on a constant."""
        shares = (values[:, None] / self.size for values in (self.mass, self.use, self.weights))
        return self.coefficient_of or Line(np.ones((len(self.mass), 1)), *shares)

    @cached_property
    def signs(self) -> Floats:
        return 2.0 * self.treated - 1

    @cached_property
    def weights(self) -> Floats:
        """Shape (n,): N times the change in its arm's barycenter when a unit's outcome moves."""
        return self.mass + self.use + self.tilt + self.step_use

    @property
    def matching_weights(self) -> Floats:
        """Shape (n,): signed weights whose product with any variable is its matched difference."""
        return self.signs * (self.mass + self.use) / self.size

    @cached_property
    def cell_residuals(self) -> Floats:
        return self.matches.cell_means(self.residuals)

    def noise(self, peers: Matches) -> Floats:
        """Shape (n, L): each outcome less its prediction, by the model or else by its peers."""
        return self.residuals if self.step else self.residuals - peers.average(self.residuals)

    def barycenters(self) -> tuple[Floats, Floats]:
        """The members' mean outcome, (L,), under treatment and under control."""

        def under(arm: Bools) -> Floats:
            observed = (self.mass * arm) @ self.outcomes
            modelled = (self.mass * ~arm) @ self.counterfactual
            return (
                observed + modelled + ((self.use + self.tilt) * arm) @ self.residuals
            ) / self.size

        return under(self.treated), under(~self.treated)

    def scores(self, rows: Ints | slice) -> Floats:
        """The terms of the sum. Each holds one unit's noise alone, with all of its weight."""
        noise = (self.signs[rows] * self.weights[rows])[:, None] * self.residuals[rows]
        return self.mass[rows, None] * self.modelled_effects(rows) + noise

    def modelled_effects(self, rows: Ints | slice) -> Floats:
        """The model's prediction under treatment, less that under control."""
        own = self.outcomes[rows] - self.residuals[rows]
        return self.signs[rows, None] * (own - self.counterfactual[rows])

    def differences(self, rows: Ints) -> Floats:
        """By matched groups: treated minus control outcome, one of them imputed."""
        imputed = self.counterfactual[rows] + self.matches.weights[rows] @ self.cell_residuals
        return self.signs[rows, None] * (self.outcomes[rows] - imputed)

    def expected_differences(self, rows: Ints) -> Floats:
        """The members' mean of `differences`, or their fitted values on the line."""
        return self.line.basis[rows] @ self._coefficients_of_differences

    @cached_property
    def _coefficients_of_differences(self) -> Floats:
        mass, use = self.signs * self.line.mass.T, self.signs * self.line.use.T
        return mass @ self.outcomes - mass @ self.counterfactual + use @ self.residuals


@dataclass(frozen=True, eq=False)
class Combination:
    """A signed sum of forms of one outcome, such as one subgroup's effect minus another's."""

    parts: tuple[tuple[int, LinearForm], ...]

    @property
    def first(self) -> LinearForm:
        """For what the forms have in common: the units, the matches and the residuals."""
        return self.parts[0][1]

    @cached_property
    def members(self) -> Bools:
        return np.logical_or.reduce([form.members for _, form in self.parts])

    @cached_property
    def mass(self) -> Floats:
        """Shape (n,), with each form's N divided out, as in `weights`."""
        return np.sum([sign * form.mass / form.size for sign, form in self.parts], axis=0)

    @cached_property
    def weights(self) -> Floats:
        return np.sum([sign * form.weights / form.size for sign, form in self.parts], axis=0)

    @property
    def matching_weights(self) -> Floats:
        return np.sum([sign * form.matching_weights for sign, form in self.parts], axis=0)


def alone(form: LinearForm) -> Combination:
    return Combination(((1, form),))


def linear_form(
    outcomes: Floats,
    treated: Bools,
    matches: Matches,
    target: Floats | Bools,
    adjustment: Adjustment | None,
    tilt: Floats | None = None,
) -> LinearForm:
    """The estimator of the average effect in a target, which gives each unit's mass."""
    mass, zeros = np.asarray(target, dtype=float), np.zeros(len(treated))
    use, tilt = matches.usage(mass), zeros if tilt is None else tilt
    step = adjustment.step if adjustment else None
    return LinearForm(
        outcomes=outcomes,
        treated=treated,
        mass=mass,
        matches=matches,
        residuals=adjustment.residuals if adjustment else outcomes,
        counterfactual=adjustment.counterfactual if adjustment else np.zeros(outcomes.shape),
        use=use,
        tilt=tilt,
        step_use=step.added_use(treated, mass, use + tilt) if step else zeros,
        step=step,
    )
