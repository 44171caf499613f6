"""Each unit's weight in an estimate. Weights know matches and a target, and no outcome.

With s = 1 for a treated unit and -1 for a control, the effect in a target of total mass N is

    sum over units of  s * (mass * (outcome - counterfactual) + (use + tilt) * residual) / N

A member's mass is its sample weight, and that of other units is zero. Without bias correction the
counterfactual and the tilt are zero, and the residual is the outcome. A coefficient of the effect's
regression on some columns has the same form, with masses of either sign and N = 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.arrays import Bools, Floats
from ..matching import Matches
from ._adjustment import LinearStep


@dataclass(frozen=True, eq=False)
class Line:
    """A regression of the effect. Each array is (n, p), and holds its coefficients' weights."""

    basis: Floats
    mass: Floats
    use: Floats
    total: Floats


@dataclass(frozen=True, eq=False)
class Weights:
    """Of one average effect or one coefficient. Every array has shape (n,)."""

    treated: Bools
    matches: Matches
    mass: Floats
    use: Floats  # the paper's M / K, a unit's total weight in the members' imputations
    tilt: Floats  # what the propensity, and a subgroup's own members, add to that
    step_use: Floats  # what the linear step adds to both, through its slopes
    coefficient_of: Line | None = None
    instead_of: "Weights | None" = None  # those by matches, where own members took their place

    @cached_property
    def members(self) -> Bools:
        return self.mass != 0

    @property
    def size(self) -> float:
        return 1.0 if self.coefficient_of else float(self.mass.sum())

    @cached_property
    def line(self) -> Line:
        """What the variance is centred on. An average is the regression on a constant."""
        shares = (values[:, None] / self.size for values in (self.mass, self.use, self.total))
        return self.coefficient_of or Line(np.ones((len(self.mass), 1)), *shares)

    @cached_property
    def signs(self) -> Floats:
        return 2.0 * self.treated - 1

    @cached_property
    def total(self) -> Floats:
        """N times the change in its arm's barycenter when a unit's outcome moves."""
        return self.mass + self.use + self.tilt + self.step_use

    @property
    def matching(self) -> Floats:
        """Signed weights whose product with any variable is its matched difference."""
        return self.signs * (self.mass + self.use) / self.size


def weights_for(
    target: Floats | Bools,
    treated: Bools,
    matches: Matches,
    step: LinearStep | None,
    tilt: Floats | None = None,
) -> Weights:
    """Of the average effect in a target, which gives each unit's mass."""
    mass, zeros = np.asarray(target, dtype=float), np.zeros(len(treated))
    use, tilt = matches.usage(mass), zeros if tilt is None else tilt
    step_use = step.added_use(treated, mass, use + tilt) if step else zeros
    return Weights(treated, matches, mass, use, tilt, step_use)
