"""The part of the bias correction that uses the propensity, and makes it doubly robust.

Take the model plus the neighbours' mean residual as the prediction of an outcome. Augmenting it by
inverse propensities (Robins, Rotnitzky and Zhao 1994) adds each unit's error under that prediction,
times the number of members in the other arm that the unit should stand for.
"""

import numpy as np

from .._base.arrays import Bools, Floats
from ..matching import Matches

# No inverse propensity exceeds its arm's mean by more than this times the root of the arm's size
# (compare Ionides 2008). That bounds one unit's share of the variance, and fades as n grows.
_CAP = 0.45
_LEAST_CAP = 1.5


def propensity_tilt(
    propensity: Floats,
    treated: Bools,
    members: Bools | Floats,
    weights: Floats,
    *,
    matches: Matches,
    peers: Matches,
) -> Floats:
    """Shape (n,): weights on the residuals, which sum to zero in each arm and exact stratum."""
    odds = _odds_of_other_arm(propensity, treated, weights)
    stands_for = weights * odds * matches.average(members)
    # A unit is among its own peers. Without it, its error is (residual - peers' mean) / others.
    others = (1 - peers.own_weights) * peers.matched
    pull = np.divide(stands_for, others, out=np.zeros(len(others)), where=others > 1e-9)
    return pull - peers.usage(pull)


def _odds_of_other_arm(propensity: Floats, treated: Bools, weights: Floats) -> Floats:
    inverse = 1 / np.where(treated, propensity, 1 - propensity)
    for arm in (treated, ~treated):
        mean = weights.sum() / weights[arm].sum()
        inverse[arm] = np.minimum(inverse[arm], mean * max(_CAP * np.sqrt(arm.sum()), _LEAST_CAP))
    return inverse - 1
