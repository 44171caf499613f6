"""The state of `Results`, and its attributes."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import pandas as pd

from .._base.arrays import Bools
from .._base.messages import check_choice, counted, warn
from .._design import subsets as _subsets
from .._design.design import Outcome
from .._design.options import ESTIMANDS
from .._design.subsets import Subset
from .._estimator.analysis import Analysis
from . import tables as _tables
from .effect import Effect

_Self = TypeVar("_Self", bound="ResultsBase")


@dataclass(frozen=True, eq=False, repr=False)
class ResultsBase:
    """`_kept` marks the units that are matched and not pruned."""

    _analysis: Analysis
    _kept: Bools

    def _target(self, subset: Subset = None, estimand: str | None = None) -> tuple[Bools, str]:
        """The units to average over, and the estimand in words."""
        analysis = self._analysis
        estimand = analysis.options.estimand if estimand is None else estimand
        check_choice("estimand", estimand, ESTIMANDS)
        members, group = _subsets.select(analysis.design, subset)
        wanted = members & analysis.population(estimand)
        matched = analysis.found.matches.matched
        words = estimand.upper() + (f" in {group}" if group else "")
        if (wanted & matched & ~self._kept).any():
            words += " (pruned)"
        if (wanted & ~matched).any():
            words += " (matched units)"
        return wanted & self._kept, words

    def _effect_in(
        self, subset: Subset, estimand: str | None = None, outcome: Outcome | None = None
    ) -> Effect:
        if subset is None and estimand is None and outcome is None:
            return self._effect
        return self._estimate(*self._target(subset, estimand), outcome)

    def _estimate(self, target: Bools, words: str, outcome: Outcome | None) -> Effect:
        design, size = self._analysis.design, int(target.sum())
        if size < 2:
            raise ValueError(
                f"The {words} has {counted(size, 'unit')}, and an average effect needs at least "
                "2. Widen the subset; for single units see cate()."
            )
        estimate, notes = self._analysis.estimate(target, outcome)
        outcome = outcome or design.outcome
        contrast = f"{design.treatment}: {design.labels[1]} vs {design.labels[0]}"
        return Effect(estimate, outcome.levels, size, words, str(outcome.name), contrast, notes)

    @cached_property
    def _effect(self) -> Effect:
        return self._estimate(*self._target(), None)

    def _warned(self, effect: Effect) -> Effect:
        """Raise an effect's cautions, except the main effect's, which the fit has raised."""
        if effect is not self.__dict__.get("_effect"):
            for note in effect._notes:
                warn(note)
        return effect

    def _checked(self: _Self) -> _Self:
        for note in self._effect._notes:
            warn(note)
        return self

    @property
    def params(self) -> pd.Series:
        """Shape (L,): the effect by level."""
        return self._effect.params

    @property
    def bse(self) -> pd.Series:
        """Shape (L,): standard errors."""
        return self._effect.bse

    @property
    def tvalues(self) -> pd.Series:
        """Shape (L,): t statistics."""
        return self._effect.tvalues

    @property
    def pvalues(self) -> pd.Series:
        """Shape (L,): two-sided pointwise p-values."""
        return self._effect.pvalues

    @property
    def df_resid(self) -> float:
        """The degrees of freedom of the t distribution behind intervals and p-values."""
        return self._effect.df_resid

    @property
    def nobs(self) -> int:
        """Units of both arms, less those that are dropped, unmatched, pruned or only train."""
        return int(self._kept.sum())

    @property
    def metric(self) -> pd.Series:
        """Shape (d,): each standardised covariate's weight, averaged over splits. Sums to 1."""
        return pd.Series(self._analysis.metric, self._analysis.design.names, name="weight")

    @property
    def weights(self) -> pd.Series:
        """Shape (n,): 1 if the estimand averages over the unit, plus its total use as a match."""
        target = self._target()[0]
        use = target + self._analysis.found.matches.usage(target)
        return pd.Series(use, self._analysis.design.ids.copy(), name="weight")

    @property
    def dropped(self) -> pd.Series:
        """Why each unit was left out by ``missing="drop"``, by id."""
        return self._analysis.design.dropped.copy()

    @property
    def unmatched(self) -> pd.DataFrame:
        """The ``arm`` and ``reason`` of each unit that `exact` or `caliper` left unmatched."""
        return _tables.unmatched(self._analysis)

    def conf_int(self, alpha: float = 0.05, simultaneous: bool = False) -> pd.DataFrame:
        """Confidence intervals, or a band for the whole curve.

        Parameters
        ----------
        alpha : float
        simultaneous : bool

        Returns
        -------
        DataFrame of shape (L, 2)

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("linear", n=300).fit().conf_int().loc[0.5].round().tolist()
        [10.0, 10.0]
        """
        return self._effect.conf_int(alpha, simultaneous)

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the effect across levels.

        Returns
        -------
        DataFrame of shape (L, L)

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("linear", n=300).fit().cov_params().shape
        (99, 99)
        """
        return self._effect.cov_params()

    def __repr__(self) -> str:
        effect, mean = self._effect, self._effect.mean_effect()
        return (
            f"<Results: {effect._estimand} on {effect._outcome}, {self.nobs:,} units, "
            f"mean {mean.estimate:.4g} (SE {mean.se:.3g})>"
        )
