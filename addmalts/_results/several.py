"""What subgroups and a projection share: several effects in one table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pandas as pd

from .._base.notes import Notes
from . import tables
from .comparisons import Findings
from .reported import Diagnosed

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

EffectT = TypeVar("EffectT")


@dataclass(frozen=True, eq=False, repr=False)
class Several(Diagnosed, Generic[EffectT]):
    _found: Findings
    _effects: dict[Any, EffectT]
    _LABEL = ""  # of the table's first column

    @property
    def _notes(self) -> Notes:
        return self._found.notes

    def _report(self, alpha: float, for_paper: bool) -> Summary:
        raise NotImplementedError

    def tidy(self, alpha: float = 0.05, *, by_level: bool = False) -> pd.DataFrame:
        """A row for each group or term, with its effect on the mean or its coefficient in that.

        Parameters
        ----------
        alpha : float
        by_level : bool
            Stack their `Effect.tidy` instead.

        Returns
        -------
        DataFrame of shape (effects, 10), or (effects * L, 13)
            ``group`` or ``term``, ``nobs``, and the columns of `Effect.tidy`. A term's ``treated``
            and ``control`` are its coefficients in each arm's outcome.

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("hetero", n=300).fit()
        >>> result.ate_by("predicted").tidy().nobs.tolist()
        [75, 75, 75, 75]
        >>> result.projection(["x2"]).tidy().term.tolist()
        ['Intercept', 'x2']
        """
        return tables.stacked(self._found.each, self._LABEL, alpha, by_level)

    def summary(self, alpha: float = 0.05, *, for_paper: bool = False) -> Summary:
        """The same rows with their tests: that groups have equal effects, or of each term's curve.

        Parameters
        ----------
        alpha : float
        for_paper : bool
            Leave out warnings, and with them all ids. Groups then show each arm's level, the
            effect and its interval.

        Returns
        -------
        statsmodels.iolib.summary.Summary

        Examples
        --------
        >>> import addmalts as am
        >>> result = am.simulate.study("hetero", n=300).fit()
        >>> "Overall" in str(result.ate_by("predicted").summary())
        True
        """
        return self._report(alpha, for_paper)
