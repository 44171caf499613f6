"""The maker of weights: for a target, a subgroup or a regression. No outcome enters here."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .. import inference
from .._base.arrays import Bools, Floats
from .._design.design import Design
from ..inference import LinearStep, Weights
from .crossfit import Matching

_LEAST_KEPT = 0.9  # of a subgroup's difference from the others, for its matches to be relied on


@dataclass(frozen=True, eq=False)
class Weigher:
    """`step` and `propensity` are None without bias correction; see `Analysis`."""

    design: Design
    found: Matching
    step: LinearStep | None
    propensity: Floats | None
    own_members: bool
    never_by_matches: bool  # for groups that the outcomes of a unit's matches have shaped
    # Those of the population that was last asked about, which each of its subgroups needs.
    _whole: dict[bytes, Weights] = field(default_factory=dict, init=False)

    def by_matches(self, target: Bools | Floats) -> Weights:
        """For a target, each of whose units is compared with its matches."""
        t, mass, tilt = self.design.treated, self.design.weights, None
        matches, peers = self.found.matches, self.found.peers
        if self.propensity is not None:
            tilt = inference.propensity_tilt(
                self.propensity, t, target, mass, matches=matches, peers=peers
            )
        return inference.weights_for(target * mass, t, matches, self.step, tilt)

    def subgroup(self, population: Bools, group: Bools) -> Weights:
        """For the population's units in a group, which may hold others too."""
        weights, basis = self.by_matches(population & group), 1.0 * group[:, None]
        one_arm = np.ptp(1 * weights.treated[group]) == 0
        if group.all() or one_arm or not self._needs_own_members(population, basis, [weights]):
            return weights
        own = self._from_own_members(population, basis, np.ones((1, 1)))[0]
        return replace(own, instead_of=weights)

    def regression(self, population: Bools, basis: Floats, to_terms: Floats) -> list[Weights]:
        """For the effect's coefficients on some terms: ``to_terms.T`` times those on `basis`.

        `basis` is orthonormal under the population's sample weights.
        """
        combinations, size = np.hstack([np.eye(len(to_terms)), to_terms]), len(to_terms)
        each = [self.by_matches(population * shape) for shape in (basis @ combinations).T]
        if self._needs_own_members(population, basis, each[:size]):
            each = self._from_own_members(population, basis, combinations)
        return inference.as_coefficients(each[size:], basis, each[:size])

    def _needs_own_members(self, population: Bools, basis: Floats, each: list[Weights]) -> bool:
        """Whether the matches fail to follow some column."""
        if self.never_by_matches or not self.own_members:
            return self.never_by_matches
        mass, pairs = population * self.design.weights, zip(each, basis.T, strict=True)
        return min(inference.share_kept(w, column, mass) for w, column in pairs) < _LEAST_KEPT

    def _of_whole(self, population: Bools) -> Weights:
        key = population.tobytes()
        if (weights := self._whole.get(key)) is None:
            self._whole.clear()
            self._whole[key] = weights = self.by_matches(population)
        return weights

    def _from_own_members(
        self, population: Bools, basis: Floats, combinations: Floats
    ) -> list[Weights]:
        """Weights for each column of ``basis @ combinations``, by which its units count."""
        assert self.step
        weigh = partial(
            inference.from_own_members,
            self._of_whole(population),
            lambda shares: self.by_matches(population * shares),
            self.step,
            strata=self.design.strata,
            pool=self.design.weights * self.found.pool,
        )
        return [weigh(basis, column) for column in combinations.T]
