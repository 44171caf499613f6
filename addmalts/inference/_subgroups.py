"""The effect in a subgroup, and its regression on some columns, from the members' own residuals.

Matches need not share a unit's subgroup, least of all where no covariate defines it, and their
residuals would pull its effect toward that of the others. Then in each arm the subgroup's own units
can stand for its members of the other arm, with the weights that they have in the whole estimate.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.arrays import Floats, Ints, group_sums
from ._adjustment import LinearStep
from ._weights import Line, Weights

# How far those weights may be scaled up. The members' matches supply what is then still lacking,
# which is everything where the subgroup has nobody in that arm.
_MOST_SCALE = 4.0
_NEGLIGIBLE = 1e-10  # of the largest eigenvalue

# From each unit's share, (n,), in a target, to the weights that rely on the members' matches.
ByMatches = Callable[[Floats], Weights]


def share_kept(weights: Weights, values: Floats, population: Floats) -> float:
    """What the weights would show of an effect that varied as `values` do about their mean.

    It is 1 where the matches share their units' values, and 1/2 where they ignore them.
    `population` holds the masses of the whole estimand.
    """
    centred = values - np.average(values, weights=population)
    if np.abs(centred[weights.members]).max() <= _NEGLIGIBLE * np.abs(values).max():
        return 1.0
    return float(weights.total @ centred / (2 * weights.mass @ centred))


def from_own_members(
    whole: Weights,
    by_matches: ByMatches,
    step: LinearStep,
    basis: Floats,
    coefficients: Floats,
    strata: Ints,
    pool: Floats,
) -> Weights:
    """The weights by which each member of `whole` counts ``basis @ coefficients`` times.

    For a subgroup the basis is its indicator, (n, 1). `pool` holds the sample weights of the
    estimation set, and `strata` those of exact matching.
    """
    carried = whole.use + whole.tilt
    added = np.zeros(len(carried))
    for arm in (whole.treated, ~whole.treated):
        own, rest = _shared_out(basis, coefficients, carried * arm, whole.mass * ~arm)
        added += arm * carried * own
        if np.abs(rest * ~arm).max() > 0:
            matched = by_matches(rest * ~arm)
            added += arm * (matched.use + matched.tilt)
    mass = whole.mass * (basis @ coefficients)
    use = whole.matches.usage(mass)
    if strata.any():
        by_arm = [
            column * arm for column in (*basis.T, 1) for arm in (whole.treated, ~whole.treated)
        ]
        signed = _within_strata(whole.signs * (added - use), np.column_stack(by_arm), strata, pool)
        added = use + whole.signs * signed
    step_use = step.added_use(whole.treated, mass, added)
    return replace(whole, mass=mass, use=use, tilt=added - use, step_use=step_use)


def _within_strata(weights: Floats, columns: Floats, strata: Ints, pool: Floats) -> Floats:
    """Weights that sum to zero in each stratum, and give the columns the same sums as before.

    Residuals are centred within strata, so only centred weights act. Centring alone would hand a
    member's weight to the rest of its stratum: in a pair, half of it.
    """
    sums = group_sums(strata)
    sizes = (sums @ pool).clip(np.finfo(float).tiny)
    centred = weights - pool * (sums @ weights / sizes)[strata]
    within = columns - (sums @ (pool[:, None] * columns) / sizes[:, None])[strata]
    values, vectors = np.linalg.eigh(within.T @ (pool[:, None] * within))
    live = values > _NEGLIGIBLE * values.max()
    lost = (weights - centred) @ columns @ vectors[:, live]
    return centred + pool * (within @ (vectors[:, live] @ (lost / values[live])))


def _shared_out(
    basis: Floats, coefficients: Floats, carried: Floats, needed: Floats
) -> tuple[Floats, Floats]:
    """Factors on the `carried` weights, and on the `needed` masses that are left to matches.

    Together they reproduce the needed sums of the basis. With one column this is a ratio of two
    sums; with more it is such a ratio along each axis that both sets of weights leave uncorrelated.
    """
    moments = basis.T @ (needed[:, None] * basis)
    sizes, vectors = np.linalg.eigh(moments)
    live = sizes > _NEGLIGIBLE * sizes.max()
    unit = vectors[:, live] / np.sqrt(sizes[live])
    ratios, turn = np.linalg.eigh(unit.T @ (basis.T @ (carried[:, None] * basis)) @ unit)
    axes = unit @ turn
    along = axes.T @ moments @ coefficients
    scales = (ratios > _NEGLIGIBLE) / np.maximum(ratios, 1 / _MOST_SCALE)
    left = np.where(ratios >= 1 / _MOST_SCALE, 0, 1 - scales * ratios)
    return basis @ (axes @ (scales * along)), basis @ (axes @ (left * along))


def as_coefficients(wanted: list[Weights], basis: Floats, fitting: list[Weights]) -> list[Weights]:
    """Mark `wanted` as coefficients of a regression, which `fitting` gives in terms of `basis`."""
    arrays = ([getattr(w, name) for w in fitting] for name in ("mass", "use", "total"))
    line = Line(basis, *map(np.column_stack, arrays))
    return [replace(w, coefficient_of=line) for w in wanted]
