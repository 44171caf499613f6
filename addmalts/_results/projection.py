"""The coefficients of an effect's regression on some terms."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._base.messages import show, some
from .several import EffectT, Several

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Several[EffectT], Mapping[Hashable, EffectT]):
    """A mapping from "Intercept" and each term to an `Effect`. Immutable; made by `projection`.

    A category's coefficient is named like ``"sex = M"``. Where a column has only one, its own name
    finds it too.

    Examples
    --------
    >>> import addmalts as am
    >>> list(am.simulate.study("hetero", n=300).fit().projection(["x2"]))
    ['Intercept', 'x2']
    """

    _variables: list[Hashable]  # that each coefficient belongs to
    _LABEL = "term"

    def __getitem__(self, term: Hashable) -> EffectT:
        pairs = zip(self._effects, self._variables, strict=True)
        names = [term] if term in self._effects else [name for name, of in pairs if of == term]
        if len(names) != 1:
            raise KeyError(f"{show(term)} is not one coefficient. Choose from {some(self, 12)}.")
        return self._effects[names[0]]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._effects)

    def __len__(self) -> int:
        return len(self._effects)

    def _report(self, alpha: float, for_paper: bool) -> Summary:
        from . import summary

        return summary.of_slopes(self._found, alpha, for_paper)

    def __repr__(self) -> str:
        words, outcome = self._found.question.words, self._found.first.outcome
        return f"<Projection: {words} on {outcome}; {some(self, 12)}>"
