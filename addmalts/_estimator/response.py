"""One outcome with its model, on the matches of a fit: the maker of linear forms and variances."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from .. import inference
from .._base.arrays import Bools, Floats
from .._base.parallel import one_blas_thread
from .._design.options import Options
from ..inference import Adjustment, Clusters, Combination, Estimate, LinearForm
from . import unit_effects
from .crossfit import Matching
from .features import Features
from .outcome_model import model_outcome

_LEAST_KEPT = 0.9  # of a subgroup's difference from the others, for its matches to be relied on


@dataclass(frozen=True, eq=False)
class Response:
    """`adjustment` is None without bias correction. So is `propensity`; see `Analysis`."""

    features: Features
    options: Options
    found: Matching
    values: Floats  # (n, L)
    levels: Floats
    adjustment: Adjustment | None
    propensity: Floats | None
    own_members: bool
    never_by_matches: bool = False  # for groups that the outcomes of a unit's matches have shaped

    @cached_property
    def model(self) -> Adjustment:
        """The outcome model, also where the estimate does not use it."""
        if self.adjustment:
            return self.adjustment
        with one_blas_thread():
            return model_outcome(self.features, self.values, self.found.folds, self.options)

    @cached_property
    def corrected(self) -> "Response":
        """Bias-corrected whatever the options, and with every subgroup from its own members."""
        return replace(self, adjustment=self.model, own_members=True, never_by_matches=True)

    def by_matches(self, target: Bools | Floats) -> LinearForm:
        """The estimator for a target, each of whose units is compared with its matches."""
        t, weights, tilt = self.features.design.treated, self.features.design.weights, None
        matches, peers = self.found.matches, self.found.peers
        if self.propensity is not None:
            tilt = inference.propensity_tilt(
                self.propensity, t, target, weights, matches=matches, peers=peers
            )
        return inference.linear_form(
            self.values, t, matches, target * weights, self.adjustment, tilt
        )

    def subgroup(self, population: Bools, group: Bools) -> LinearForm:
        """The estimator for the population's units in a group, which may hold others too."""
        form, basis = self.by_matches(population & group), 1.0 * group[:, None]
        one_arm = np.ptp(1 * form.treated[group]) == 0
        if group.all() or one_arm or not self._needs_own_members(population, basis, [form]):
            return form
        return self._from_own_members(population, basis, np.ones((1, 1)))[0]

    def regression(self, population: Bools, basis: Floats, to_terms: Floats) -> list[LinearForm]:
        """The effect's coefficients on some terms: ``to_terms.T`` times those on `basis`.

        `basis` is orthonormal under the population's sample weights.
        """
        combinations, size = np.hstack([np.eye(len(to_terms)), to_terms]), len(to_terms)
        forms = [self.by_matches(population * shape) for shape in (basis @ combinations).T]
        if self._needs_own_members(population, basis, forms[:size]):
            forms = self._from_own_members(population, basis, combinations)
        return inference.as_coefficients(forms[size:], basis, forms[:size])

    def _needs_own_members(self, population: Bools, basis: Floats, forms: list[LinearForm]) -> bool:
        """Whether the matches fail to follow some column. No outcome enters this choice."""
        if not self.own_members:
            return False
        mass = population * self.features.design.weights
        kept = [
            inference.share_kept(form, column, mass)
            for form, column in zip(forms, basis.T, strict=True)
        ]
        return self.never_by_matches or min(kept) < _LEAST_KEPT

    def _from_own_members(
        self, population: Bools, basis: Floats, combinations: Floats
    ) -> list[LinearForm]:
        """A form for each column of ``basis @ combinations``, by which its units count."""
        design = self.features.design
        form = partial(
            inference.from_own_members,
            self.by_matches(population),
            lambda shares: self.by_matches(population * shares),
            strata=design.strata,
            pool=design.weights * self.found.pool,
        )
        return [form(basis, column) for column in combinations.T]

    def estimate(self, form: LinearForm) -> Estimate:
        """With the variance that the sampling design asks for."""
        peers, strata = self.found.peers, self.features.design.strata
        if (clusters := self._clusters([form])) is None:
            return inference.estimate_from(form, peers)
        return inference.clustered_estimate(form, self._modelled(form), peers, clusters, strata)

    def comparison(self, total: Combination) -> Estimate:
        """The same for a difference or a slope."""
        peers, strata = self.found.peers, self.features.design.strata
        if (clusters := self._clusters([form for _, form in total.parts])) is None:
            return inference.comparison_from(total, peers)
        modelled = Combination(tuple((sign, self._modelled(form)) for sign, form in total.parts))
        return inference.clustered_comparison(total, modelled, peers, clusters, strata)

    def _clusters(self, forms: list[LinearForm]) -> Clusters | None:
        """Whose totals give the variance; None where the units' peers do.

        A peer outside a subgroup would pass the subgroup's own level off as noise. So there, and
        for a subgroup within one cluster, each unit is its own cluster.
        """
        given = self.features.design.sampling.for_variance
        if not any(form.of_own_members for form in forms):
            return given
        if given is None or all(np.ptp(given.of_unit[form.members]) == 0 for form in forms):
            return Clusters(np.arange(len(self.values)))
        return given

    def _modelled(self, form: LinearForm) -> LinearForm:
        """A unit's peers share its cluster's noise, so a model must give the residuals."""
        return form if form.step else replace(form, **vars(self.model))

    @cached_property
    def unit_effects(self) -> unit_effects.UnitEffects:
        """Always bias-corrected."""
        matched = self.found.matches.matched
        with one_blas_thread():
            # The tilt would make each score noisier, so all take the same share of it.
            tilted = self.corrected.by_matches(matched)
            form = replace(self.corrected, propensity=None).by_matches(matched)
            shift = form.signs * (tilted.weights - form.weights) @ form.residuals / form.size
            return unit_effects.learn(
                self.features, form, shift, self.levels, self.found.peers, self.options
            )
