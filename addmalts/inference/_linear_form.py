"""The estimator as a sum over units. Averages, variances and unit effects all start here.

With s = 1 for a treated unit and -1 for a control, the effect in a target of N members is

    sum over units of  s * (member * (outcome - counterfactual) + use * residual) / N

Without bias correction the counterfactual is zero and the residual is the outcome.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from ..matching import Matches
from ._adjustment import Adjustment


@dataclass(frozen=True, eq=False)
class LinearForm:
    """Each unit's score and weight. Rows come a block at a time, so that memory stays small."""

    outcomes: Floats  # (n, L)
    treated: Bools
    members: Bools
    matches: Matches
    residuals: Floats  # (n, L)
    counterfactual: Floats  # (n, L)
    use: Floats  # (n,): the paper's M / K, a unit's total weight in the members' imputations
    step_use: Floats  # (n,): what the linear step adds to that, through its slopes
    leverage: Floats  # (n,): in the linear step

    @property
    def size(self) -> int:
        return int(self.members.sum())

    @cached_property
    def signs(self) -> Floats:
        return 2.0 * self.treated - 1

    @property
    def weights(self) -> Floats:
        """Shape (n,): N times the change in its arm's barycenter when a unit's outcome moves."""
        return self.members + self.use + self.step_use

    @property
    def matching_weights(self) -> Floats:
        """Shape (n,): signed weights whose product with any variable is its matched difference."""
        return self.signs * (self.members + self.use) / self.size

    @cached_property
    def cell_residuals(self) -> Floats:
        return self.matches.cell_means(self.residuals)

    def barycenters(self) -> tuple[Floats, Floats]:
        """The members' mean outcome, (L,), under treatment and under control."""

        def under(arm: Bools) -> Floats:
            observed = (self.members & arm) @ self.outcomes
            modelled = (self.members & ~arm) @ self.counterfactual
            return (observed + modelled + (self.use * arm) @ self.residuals) / self.size

        return under(self.treated), under(~self.treated)

    def scores(self, rows: Ints | slice) -> Floats:
        """The terms of the sum. Each holds one unit's noise alone, with all of its weight."""
        member, use = self.members[rows, None], (self.use[rows] + self.step_use[rows])[:, None]
        observed = member * self.outcomes[rows] + use * self.residuals[rows]
        return self.signs[rows, None] * (observed - member * self.counterfactual[rows])

    def differences(self, rows: Ints) -> Floats:
        """The same sum by matched groups: treated minus control outcome, one of them imputed."""
        imputed = self.counterfactual[rows] + self.matches.weights[rows] @ self.cell_residuals
        return self.signs[rows, None] * (self.outcomes[rows] - imputed)


def linear_form(
    outcomes: Floats,
    treated: Bools,
    matches: Matches,
    members: Bools,
    adjustment: Adjustment | None,
) -> LinearForm:
    """The estimator of the average effect among `members`."""
    use, zeros = matches.usage(members), np.zeros(len(treated))
    step = adjustment and adjustment.step
    return LinearForm(
        outcomes=outcomes,
        treated=treated,
        members=members,
        matches=matches,
        residuals=adjustment.residuals if adjustment else outcomes,
        counterfactual=adjustment.counterfactual if adjustment else np.zeros(outcomes.shape),
        use=use,
        step_use=step.added_use(treated, members, use) if step else zeros,
        leverage=step.leverage if step else zeros,
    )
