"""The questions that can be put to a fit, and to any of its effects."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Generic, Literal, TypeVar

import pandas as pd

from .._base.notes import warn
from .._design.subsets import Subset
from . import comparisons, ratio
from .attrition import Attrition, attrition_of
from .finding import Finding
from .projection import Projection
from .reported import Reported
from .rule import Rule, rule_of
from .sensitivity import Sensitivity, sensitivity_of
from .subgroups import Subgroups
from .transport import in_target

EffectT = TypeVar("EffectT")


class FollowUps(Reported, Generic[EffectT]):
    """Each question keeps the estimand, the subgroup and the outcome of what it is put to."""

    def _as_effect(self, finding: Finding) -> EffectT:
        raise NotImplementedError

    def contrast(self, a: Subset, b: Subset) -> EffectT:
        """The effect in one subgroup minus that in another. They may overlap or share matches.

        Parameters
        ----------
        a, b : str, boolean Series or list of ids
            As for `Results.ate`; None is everyone.

        Returns
        -------
        Effect
            With the outcome's L levels.

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("hetero", n=300).fit()
        >>> result.contrast("x2 > 0", "x2 <= 0").test_no_effect().pvalue < 0.001
        True
        """
        finding = comparisons.contrast(self._finding.question, a, b)
        warn(*finding.notes)
        return self._as_effect(finding)

    def ate_by(self, by: Hashable | pd.Series | list[Any]) -> Subgroups[EffectT]:
        """The effect in each of several groups, with the test that it is the same in all.

        Parameters
        ----------
        by : str, Series of shape (n,), or a list of those to cross
            A column, which need not be a covariate, or a Series indexed by id or like the data.
            "predicted" forms quartiles of the effect that other units' outcomes predict, and
            so tests whether the effect varies at all.

        Returns
        -------
        Subgroups

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("hetero", n=300).fit()
        >>> list(result.ate_by("predicted").effects)
        ['Q1', 'Q2', 'Q3', 'Q4']
        """
        found, groups = comparisons.effects_by(self._finding.question, by)
        warn(*found.notes)
        return Subgroups(found, {k: self._as_effect(f) for k, f in found.each.items()}, groups)

    def projection(self, terms: Iterable[Any] | str) -> Projection[EffectT]:
        """The best linear projection: how the effect changes with each term, given the others.

        Parameters
        ----------
        terms : list of str or named Series of shape (n,), or a DataFrame
            Numbers are neither centred nor scaled. Text, categories and ``"C(site)"`` give a
            coefficient for each value but the first. A distributional covariate counts as its mean.

        Returns
        -------
        Projection
            Maps "Intercept" and each term to an `Effect` with the outcome's L levels.

        Examples
        --------
        >>> import addmalts as am
        >>> slopes = am.simulate.study("hetero", n=300).fit().projection(["x1", "x2"])
        >>> slopes["x2"].mean_effect().pvalue < 0.001
        True
        """
        found, variables = comparisons.projection(self._finding.question, terms)
        warn(*found.notes)
        return Projection(found, {k: self._as_effect(f) for k, f in found.each.items()}, variables)

    def sensitivity(
        self,
        outcome_share: float | None = None,
        treatment_share: float | None = None,
        *,
        benchmark: Hashable | Iterable[Hashable] = None,
        alpha: float = 0.05,
        one_sided: bool = False,
    ) -> Sensitivity:
        """What a confounder that was not measured could do to the effect.

        Parameters
        ----------
        outcome_share : float, optional
            The share, from 0 to 1, of the outcome's residual variance that it explains.
        treatment_share : float, optional
            Its share, from 0 to below 1, of the mean squared balancing weight: the gain in the
            precision with which treatment is predicted. If one share is given, the other is the
            same. With neither they are the benchmark's, or else 0.03.
        benchmark : str or list of str, optional
            Covariates to compare it with, together. Both models are fitted again without them.
        alpha : float
            For the confidence limits.
        one_sided : bool
            Leave `alpha` beyond each limit, as DoubleML does, and not half of it.

        Returns
        -------
        Sensitivity

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("complex", n=300).fit()
        >>> result.sensitivity(0.1, 0.1).bounds.shape
        (99, 4)
        """
        return sensitivity_of(
            self._finding, outcome_share, treatment_share, benchmark, alpha, one_sided
        )

    def ratio(self, alpha: float = 0.05) -> pd.DataFrame:
        """The effect as treated over control, and in percent, with Fieller's intervals.

        Where the control is negative, or too near zero for its precision, the row is NaN and a
        warning says so.

        Parameters
        ----------
        alpha : float

        Returns
        -------
        DataFrame of shape (L + 1, 6)
            By level, and then ``"mean"``: the ratio's ``estimate``, ``conf_low`` and ``conf_high``,
            and the same as a change in ``percent``, ``percent_low`` and ``percent_high``.

        Examples
        --------
        >>> import addmalts as am
        >>> ratios = am.simulate.study("linear", n=300).fit().ate().ratio()
        >>> round(float(ratios.loc["mean", "estimate"]))
        2
        """
        return ratio.table_of(self._finding, alpha)

    def attrition(self, alpha: float = 0.05) -> Attrition:
        """Who lacks the outcome and why, and how far they could overturn the mean effect.

        It counts the units that ``missing="keep"`` kept and those that were dropped for a gap. A
        subgroup's leaves out the dropped units, whose membership is not known.

        Parameters
        ----------
        alpha : float
            The level at which significance is judged.

        Returns
        -------
        Attrition

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.visits(n=200).fit()["visit3"]
        >>> result.attrition().tipping_point < 0 < result.ate().mean_effect().estimate
        True
        """
        return attrition_of(self._finding, alpha)

    def rule(
        self,
        better: Literal["higher", "lower"],
        *,
        depth: int = 2,
        covariates: Sequence[Hashable] | None = None,
        cost: float = 0.0,
    ) -> Rule:
        """Seek the shallow tree that gains most by treating some units and not others.

        It concerns the mean outcome. For another summary, ask that effect, as in
        ``result.effect_on("in_70_180").rule("higher")``.

        Parameters
        ----------
        better : {"higher", "lower"}
            Which way the outcome should go.
        depth : {1, 2, 3}
            The most questions that are asked of one unit.
        covariates : list of str, optional
            Those that the tree may ask about. By default all.
        cost : float
            What treating a unit must gain, in the outcome's units, to be worth it.

        Returns
        -------
        Rule
            Unless a tree clearly gains more, it treats everybody or nobody.

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("hetero", n=300).fit()
        >>> rule = result.rule(better="higher", cost=result.ate().mean_effect().estimate, depth=1)
        >>> rule
        <Rule: treat if x2 > ...>
        >>> rule.gain_over("everybody").pvalue < 0.001
        True
        """
        return rule_of(self._finding, better, depth, covariates, cost)

    def transport(
        self,
        target: pd.DataFrame,
        distributions: Mapping[Any, Any] | None = None,
        *,
        covariates: Sequence[Hashable] | None = None,
        sample_weight: Hashable = None,
        id: Hashable = None,
    ) -> EffectT:
        """The average effect in another population, of which only the covariates are known.

        It assumes that the effect at given covariates is the same there as in the study.

        Parameters
        ----------
        target : DataFrame of shape (m, columns)
            An independent sample of that population.
        distributions, id : optional
            As for `Results.predict`.
        covariates : list of str, optional
            Those that the target has, if not all. They must hold whatever changes the effect and
            differs between the populations.
        sample_weight : str, optional
            The target's column of weights.

        Returns
        -------
        Effect
            With the outcome's L levels. It takes no further questions.

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("hetero", n=300).fit()
        >>> target = am.simulate.study("hetero", n=500, seed=1).data.query("x2 > -0.5")
        >>> there = result.transport(target, covariates=["x2"]).mean_effect()
        >>> there.estimate > result.ate().mean_effect().estimate
        True
        """
        finding = in_target(self._finding, target, distributions, id, sample_weight, covariates)
        warn(*finding.notes)
        return self._as_effect(finding)
