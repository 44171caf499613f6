"""The coefficients of an effect's regression on some terms."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import pandas as pd

from .._base.messages import show, some
from .._estimator.comparisons import Slopes
from . import tables

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

EffectT = TypeVar("EffectT")


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Mapping[Hashable, EffectT]):
    """A mapping from "Intercept" and each term to an `Effect`. Immutable; made by `projection`.

    A category's coefficient is named like ``"sex = M"``. Where a column has only one, its own name
    finds it too.

    Examples
    --------
    >>> import addmalts as am
    >>> list(am.simulate.study("hetero", n=300).fit().projection(["x2"]))
    ['Intercept', 'x2']
    """

    _slopes: Slopes
    _effects: dict[Hashable, EffectT]

    def __getitem__(self, term: Hashable) -> EffectT:
        pairs = zip(self._effects, self._slopes.variables, strict=True)
        names = [term] if term in self._effects else [name for name, of in pairs if of == term]
        if len(names) != 1:
            raise KeyError(f"{show(term)} is not one coefficient. Choose from {some(self, 12)}.")
        return self._effects[names[0]]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._effects)

    def __len__(self) -> int:
        return len(self._effects)

    def tidy(self, alpha: float = 0.05, *, by_level: bool = False) -> pd.DataFrame:
        """A row for each term, with its coefficient in the effect on the mean.

        Parameters
        ----------
        alpha : float
        by_level : bool
            Stack the terms' `Effect.tidy` instead.

        Returns
        -------
        DataFrame of shape (terms, 10), or (terms * L, 13)
            ``term``, ``nobs``, and the columns of `Effect.tidy`. ``treated`` and ``control`` are
            the term's coefficients in each arm's outcome.

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("hetero", n=300).fit().projection(["x2"]).tidy().term.tolist()
        ['Intercept', 'x2']
        """
        return tables.stacked(self._slopes.findings, "term", alpha, by_level)

    def summary(self, alpha: float = 0.05, *, for_paper: bool = False) -> Summary:
        """The coefficients for the mean, and for each term the test of its whole curve.

        Parameters
        ----------
        alpha : float
        for_paper : bool
            Leave out warnings, and with them all ids.

        Returns
        -------
        statsmodels.iolib.summary.Summary

        Examples
        --------
        >>> import addmalts as am
        >>> "x2" in str(am.simulate.study("hetero", n=300).fit().projection(["x2"]).summary())
        True
        """
        from . import summary

        return summary.of_slopes(self._slopes, alpha, for_paper)

    def __repr__(self) -> str:
        outcome = next(iter(self._slopes.findings.values())).outcome
        return f"<Projection: {self._slopes.question.words} on {outcome}; {some(self, 12)}>"
