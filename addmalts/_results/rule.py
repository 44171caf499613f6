"""A rule for whom to treat."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from .._base.messages import check_choice, show
from .._base.notes import Notes, warn
from .._checks.overlap import extrapolation_notes
from .._design.new_units import new_blocks
from .._design.options import positions_of, whole
from .._design.split_variables import SplitVariable, in_words, split_variables, values_of
from .._estimator.comparisons import check_size
from .._estimator.rules import DEEPEST, Policy, policy_for
from .._readings.columns import as_table
from . import unit_figures
from .drawing import draw
from .finding import Finding
from .mean_effect import MeanEffect
from .reported import Diagnosed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary

PLAIN = ("nobody", "everybody")
_FEWEST_UNITS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Rule(Diagnosed):
    """A shallow tree that says whom to treat, and what that gains. Immutable; made by `rule`.

    Examples
    --------
    >>> import addmalts as am
    >>> am.simulate.study("linear", n=300).fit().rule(better="higher")
    <Rule: treat everybody>
    """

    _finding: Finding
    _policy: Policy
    _variables: tuple[SplitVariable, ...]
    _better: str
    _cost: float

    @property
    def _notes(self) -> Notes:
        return self._finding.notes

    @property
    def _positions(self) -> list[int]:
        return sorted({self._variables[column].covariate for column in self._policy.tree.columns})

    @property
    def covariates(self) -> list[Hashable]:
        """Those that the tree asks about. A plain rule has none."""
        return list(self._finding.question.design.names[self._positions])

    @property
    def leaves(self) -> pd.DataFrame:
        """Shape (leaves, 4): each one's ``condition``, whether to ``treat``, ``share``, ``effect``.

        The effects are those in the units that chose the leaves, and so are exaggerated.
        """
        design, ways = self._finding.question.design, self._policy.tree.leaves()
        conditions = []
        for way, _ in ways:
            # Of two cuts of one variable in the same direction, the later implies the earlier.
            cuts = {(self._variables[split.column], above): split.cut for split, above in way}
            words = (in_words(design, variable, cut, up) for (variable, up), cut in cuts.items())
            conditions.append(" and ".join(words))
        columns = {
            "condition": [words or "everybody" for words in conditions],
            "treat": [treats for _, treats in ways],
        }
        return pd.DataFrame(
            columns | {"share": self._policy.shares, "effect": self._policy.effects}
        )

    def assign(
        self,
        new_data: pd.DataFrame | None = None,
        distributions: Mapping[Any, Any] | None = None,
        *,
        id: Hashable = None,
    ) -> pd.Series:
        """Whom the rule treats.

        Parameters
        ----------
        new_data : DataFrame of shape (m, columns), optional
            It needs only the covariates that the rule uses. By default the fitted units.
        distributions, id : optional
            As for `Results.predict`.

        Returns
        -------
        Series of shape (m,)
            True for a unit that should be treated, by id and in the order of `new_data`.

        Examples
        --------
        >>> import addmalts as am
        >>> rule = am.simulate.study("linear", n=300).fit().rule(better="lower")
        >>> rule.assign(pd.DataFrame({"x0": [0.1, 0.2]})).tolist()
        [False, False]
        """
        design, tree = self._finding.question.design, self._policy.tree
        used = self._positions
        if new_data is None:
            if distributions is not None:
                raise ValueError("distributions describes new units. Pass their table as new_data.")
            ids, blocks = design.ids, {j: design.block(j) for j in used}
        else:
            ids, blocks = new_blocks(
                design, as_table(new_data, "new_data"), distributions, id, used
            )
            warn(*extrapolation_notes(design, ids, blocks))
        return pd.Series(
            tree(values_of(design, self._variables, blocks, len(ids))), ids, name="treat"
        )

    def gain_over(self, other: Literal["nobody", "everybody"]) -> MeanEffect:
        """How much better the mean outcome is under the rule than under a plain one.

        Each unit is valued under a tree that other units chose, so the search does not flatter it.

        Parameters
        ----------
        other : {"nobody", "everybody"}
            Whom the plain rule treats.

        Returns
        -------
        MeanEffect
            Positive where the rule is better, and net of any cost. It is an average over all
            units. Its ``treated`` is the mean outcome under the rule, and its ``control`` that
            under the plain rule.

        Examples
        --------
        >>> import addmalts as am
        >>> rule = am.simulate.study("linear", n=300).fit().rule(better="higher")
        >>> round(rule.gain_over("nobody").estimate)
        10
        """
        check_choice("other", other, PLAIN)
        return MeanEffect(self._policy.gains[PLAIN.index(other)], self._finding.trimmed)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The leaves, the gains over both plain rules, and what may be claimed.

        Parameters
        ----------
        alpha : float

        Returns
        -------
        statsmodels.iolib.summary.Summary

        Examples
        --------
        >>> import addmalts as am
        >>> rule = am.simulate.study("linear", n=300).fit().rule(better="higher")
        >>> "No tree did clearly better" in str(rule.summary())
        True
        """
        from . import rule_summary

        asked = self._better, self._cost
        return rule_summary.of_rule(self._finding, self._policy, self.leaves, *asked, alpha)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw a bar for the effect in each leaf, coloured by whether it is treated.

        The effects are those of `leaves`, and so have no intervals.

        Parameters
        ----------
        ax : Axes, optional

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("linear", n=300).fit().rule(better="higher").plot().get_title()
        'Whom to treat'
        """
        return draw(unit_figures.leaves(self._finding, self.leaves), ax)

    def __repr__(self) -> str:
        leaves = self.leaves
        if len(leaves) == 1:
            return f"<Rule: treat {PLAIN[int(leaves.treat.item())]}>"
        return f"<Rule: treat if {', or if '.join(leaves.condition[leaves.treat])}>"


def rule_of(finding: Finding, better: str, depth: int, covariates: Any, cost: float) -> Rule:
    check_choice("better", better, ("higher", "lower"))
    if whole("depth", depth, 1) > DEEPEST:
        raise ValueError(f"depth is at most {DEEPEST}, not {depth}. A deeper tree is not searched.")
    if isinstance(cost, bool) or not isinstance(cost, Real) or not math.isfinite(cost):
        raise ValueError(f"cost must be a number in the outcome's units, not {show(cost)}.")
    if finding.compares:
        raise ValueError(
            "rule() needs an average effect, but this is a difference or a slope. Ask it of the "
            "fit, or of a subgroup's ate()."
        )
    question, design = finding.question, finding.question.design
    check_size(question, _FEWEST_UNITS, f"a rule needs at least {_FEWEST_UNITS}. Report ate().")
    variables = tuple(split_variables(design, positions_of(design.covariates, covariates)))
    if not variables:
        raise ValueError("A rule needs a covariate that varies. Fit with some, or report ate().")
    x = values_of(design, variables, design.apart(design.points), len(design.ids))
    sign = 1 if better == "higher" else -1
    return Rule(
        finding, policy_for(question, x, sign, cost, int(depth)), variables, better, float(cost)
    )
