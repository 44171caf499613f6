"""The estimator as a sum over units. Averages, variances and unit effects all start here.

With s = 1 for a treated unit and -1 for a control, the effect in a target of total mass N is

    sum over units of  s * (mass * (outcome - counterfactual) + (use + tilt) * residual) / N

A member's mass is its sample weight, and that of other units is zero. Without bias correction the
counterfactual and the tilt are zero, and the residual is the outcome.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from ..matching import Matches
from ._adjustment import Adjustment, LinearStep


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
    tilt: Floats  # (n,): what the propensity adds to that
    step_use: Floats  # (n,): what the linear step adds to both, through its slopes
    step: LinearStep | None

    @cached_property
    def members(self) -> Bools:
        return self.mass > 0

    @property
    def size(self) -> float:
        return float(self.mass.sum())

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

    @cached_property
    def mean_difference(self) -> Floats:
        """Shape (L,): the members' mean of `differences`, which is the effect without the tilt."""
        treated, control = self.barycenters()
        return treated - control - (self.signs * self.tilt) @ self.residuals / self.size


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
