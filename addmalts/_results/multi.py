"""Several outcomes on one set of matches, such as the visits of a trial."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from .._base.messages import show, some, suggestion
from .._base.notes import Notes
from .._design.subsets import Subset
from .._readings.dependence import CORRELATION
from ..inference import GlobalTest
from . import arms, combining, joint_figures, overview, tables
from .attrition import Attrition
from .drawing import draw
from .effect import Effect, warned
from .finding import find, within
from .fits import Fits
from .reported import Diagnosed
from .results import Results
from .storage import SAVED

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class MultiResults(Diagnosed, Mapping[Hashable, Results]):
    """A mapping from each outcome to its `Results`. Immutable; made by ``fit(outcome=[...])``.

    All outcomes share one metric, one set of matches and one propensity, so their effects can be
    compared and combined. A `Joint` outcome gives one entry for each channel, and one for each
    column of `Joint.dependence`. With ``fit(treated=[...])`` the entries are arms instead, each
    compared with the controls in the units of all arms.

    Examples
    --------
    >>> import addmalts as am
    >>> result = am.simulate.visits(n=200).fit()
    >>> result
    <MultiResults: ATE on 'visit1', 'visit2', 'visit3', 200 units>
    >>> result["visit3"].ate().mean_effect().pvalue < 0.001
    True
    """

    _fits: Fits

    @cached_property
    def _results(self) -> dict[Hashable, Results]:
        return {name: Results(fitted) for name, fitted in self._fits.each.items()}

    @property
    def _notes(self) -> Notes:
        return self._fits.notes

    def __getitem__(self, outcome: Hashable) -> Results:
        if outcome not in self._results:
            raise KeyError(
                f"{show(outcome)} is no {self._fits.noun} of the fit. {suggestion(outcome, self)}"
            )
        return self._results[outcome]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits.each)

    def __len__(self) -> int:
        return len(self._fits.each)

    @property
    def nobs(self) -> int:
        """Units of both arms, also those that lack some outcomes under ``missing="keep"``."""
        return self._fits.nobs

    def test_no_effect(self, subset: Subset = None) -> GlobalTest:
        """Test that the effect is zero at every level of every outcome.

        The largest t statistic is compared with its distribution under the correlations between
        levels and outcomes.

        Parameters
        ----------
        subset : optional
            As for `Results.ate`.

        Returns
        -------
        GlobalTest

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.visits(n=200).fit().test_no_effect().pvalue < 0.001
        True
        """
        return self._fits.test(subset)

    def test_each(self, subset: Subset = None) -> pd.DataFrame:
        """Say which outcomes changed, or which channels and pairs of a joint outcome.

        Parameters
        ----------
        subset : optional
            As for `Results.ate`.

        Returns
        -------
        DataFrame of shape (outcomes, 3)
            The largest t ``statistic`` over an outcome's levels, or over a pair's four terms of
            dependence, and its ``pvalue``. ``p_adjusted`` also allows for the other rows, so its
            least value is the p-value of `test_no_effect`.

        Examples
        --------
        >>> import addmalts as am
        >>> (am.simulate.visits(n=200).fit().test_each().p_adjusted < 0.05).tolist()
        [True, True, True]
        """
        return self._fits.tests(subset)

    def correlation(self, a: Hashable, b: Hashable, *, outcome: Hashable = None) -> Results:
        """The results for the correlation of two channels within a unit.

        It is the correlation of their normal scores, so no change in a channel's own distribution
        can move it.

        Parameters
        ----------
        a, b : str
            Channels of a `Joint` outcome, in either order.
        outcome : str, optional
            Which one, if the fit has several.

        Returns
        -------
        Results
            Of one number for each unit.

        Examples
        --------
        >>> import addmalts as am
        >>> data, table = am.simulate.channels()
        >>> held = {"vitals": am.Joint.from_readings(table, "id", ["pressure", "pulse"])}
        >>> result = am.fit(data, "vitals", "t", ["age"], distributions=held)
        >>> -0.33 < result.correlation("pressure", "pulse").ate().mean_effect().estimate < -0.19
        True
        """
        return self[self._fits.key_of((a, b), CORRELATION, outcome)]

    def combine(self, weights: Mapping[Any, float] | pd.Series, subset: Subset = None) -> Effect:
        """The effect on a weighted sum of the outcomes, such as their average or a change.

        To combine a summary such as time in range, subtract two effects with ``-``.

        Parameters
        ----------
        weights : mapping of outcome to number
            The outcomes must have the same levels. Those left out have a weight of zero.
        subset : optional
            As for `Results.ate`.

        Returns
        -------
        Effect
            With the outcomes' L levels.

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.visits(n=200).fit().combine({"visit3": 1, "visit1": -1})
        <Effect: ATE on visit3 - visit1, 200 units, ...>
        """
        terms = _checked_weights(weights, list(self))
        if self._fits.of_arms:
            findings = self._fits.within(subset, [name for _, name in terms])
            return Effect(arms.combination(findings, [weight for weight, _ in terms]))
        parts = [(weight, self._fits.each[name].question) for weight, name in terms]
        words = combining.formula_of([(weight, q.outcome.name) for weight, q in parts])
        return warned(find(within(combining.combination(parts, words), subset)))

    def tidy(self, alpha: float = 0.05, *, by_level: bool = False) -> pd.DataFrame:
        """A row for each outcome, with the effect on its mean.

        Parameters
        ----------
        alpha : float
        by_level : bool
            Stack their `Effect.tidy` instead.

        Returns
        -------
        DataFrame of shape (outcomes, 11), or (outcomes * L, 15)
            ``outcome``, ``nobs``, the units in which it was ``measured``, and the columns of
            `Effect.tidy`. No p-value is adjusted for the number of outcomes.

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.visits(n=200).fit().tidy().outcome.tolist()
        ['visit1', 'visit2', 'visit3']
        """
        table = tables.stacked(self._fits.within(None, self), self._fits.noun, alpha, by_level)
        table.insert(2, "measured", [self._fits.each[name].measured for name in table.iloc[:, 0]])
        return table

    def summary(self, alpha: float = 0.05, *, for_paper: bool = False) -> Summary:
        """Sizes, the effect on each outcome's mean, the test over all, balance and warnings.

        Parameters
        ----------
        alpha : float
        for_paper : bool
            Give each arm's level, and the balance of every covariate, without warnings or ids.

        Returns
        -------
        statsmodels.iolib.summary.Summary

        Examples
        --------
        >>> import addmalts as am
        >>> "No effect on any outcome" in str(am.simulate.visits(n=200).fit().summary())
        True
        """
        from . import summary

        return summary.of_fits(self._fits, alpha, for_paper)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        alpha: float = 0.05,
        kind: Literal["visits", "curves", "tests"] | None = None,
        levels: Sequence[float] = (0.1, 0.9),
    ) -> Axes:
        """Draw the effect over the visits, each visit's effect over the levels, or `test_each`.

        Parameters
        ----------
        ax : Axes, optional
        alpha : float
        kind : {"visits", "curves", "tests"}, optional
            By default "tests" for a joint outcome, whose parts share no scale, "curves" for
            several arms, and else "visits".
        levels : list of float
            For "visits", the levels that are drawn beside the mean. The grid's nearest are used.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> ax = am.simulate.visits(n=200).fit().plot()
        >>> [label.get_text() for label in ax.get_xticklabels()]
        ['visit1', 'visit2', 'visit3']
        """
        return draw(overview.figure_of(self._fits, kind, alpha, levels), ax)

    def plot_joint(
        self,
        a: Hashable,
        b: Hashable,
        ax: Axes | None = None,
        *,
        kind: Literal["arms", "difference"] = "arms",
        outcome: Hashable = None,
        subset: Subset = None,
    ) -> Axes:
        """Draw the contours of two channels' adjusted joint distribution in each arm.

        It is that of a typical unit, with the arm's barycenters and its average dependence. The
        picture has no intervals; `test_each` says whether the arms differ.

        Parameters
        ----------
        a, b : str
            The channels on the horizontal and the vertical axis.
        ax : Axes, optional
        kind : {"arms", "difference"}
            "difference" shows where readings are more frequent in each arm.
        outcome : str, optional
            Which joint outcome, if the fit has several.
        subset : optional
            As for `Results.ate`.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import addmalts as am
        >>> data, table = am.simulate.channels()
        >>> held = {"vitals": am.Joint.from_readings(table, "id", ["pressure", "pulse"])}
        >>> result = am.fit(data, "vitals", "t", ["age"], distributions=held)
        >>> result.plot_joint("pulse", "pressure").get_xlabel()
        'pulse'
        """
        return draw(joint_figures.contours(self._fits, a, b, outcome, kind, subset), ax)

    def attrition(self, alpha: float = 0.05) -> Attrition:
        """Who lacks the last outcome and why, and what depends on it; see `Results.attrition`.

        Parameters
        ----------
        alpha : float

        Returns
        -------
        Attrition

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.visits(n=200).fit().attrition().measured.shape
        (3, 2)
        """
        self._fits.check_one_fit("attrition()")
        return Results(self._fits.last).attrition(alpha)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to a file that `load` opens; see `Results.save`.

        Parameters
        ----------
        path : path-like

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import addmalts as am
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "fit.addmalts")
        ...     am.simulate.visits(n=200).fit().save(path)
        ...     list(am.load(path))
        ['visit1', 'visit2', 'visit3']
        """
        SAVED.save(self._fits, path)

    def report(
        self,
        path: str | PathLike[str],
        *,
        title: str | None = None,
        alpha: float = 0.05,
        extra: Mapping[str, Effect | pd.DataFrame] | None = None,
    ) -> None:
        """Write the whole analysis as an HTML page or a Word file; see `Results.report`.

        It also holds the plot over the visits and the test over all outcomes.

        Parameters
        ----------
        path : path-like
        title : str, optional
        alpha : float
        extra : mapping of heading to Effect or DataFrame, optional

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import addmalts as am
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "trial.html")
        ...     am.simulate.visits(n=200).fit().report(path, title="A simulated trial")
        ...     "no effect on any outcome" in path.read_text(encoding="utf-8")
        True
        """
        from .document.writing import write

        self._fits.check_one_fit("A report")
        write(self._fits, path, title, alpha, extra)

    def __repr__(self) -> str:
        estimand, outcomes = self._fits.last.main.estimand, some(self._fits.leading)
        how = "of" if self._fits.of_arms else "on"
        return f"<MultiResults: {estimand} {how} {outcomes}, {self.nobs:,} units>"


def _checked_weights(weights: Any, outcomes: list[Hashable]) -> list[tuple[float, Hashable]]:
    if not isinstance(weights, Mapping | pd.Series):
        raise TypeError(
            f"combine takes a weight for each outcome by its name, not a {type(weights).__name__}. "
            f"The outcomes are {some(outcomes)}."
        )
    for name, weight in weights.items():
        if name not in outcomes:
            raise ValueError(f"{show(name)} is no outcome of the fit. {suggestion(name, outcomes)}")
        if not isinstance(weight, Real) or not math.isfinite(weight):
            raise ValueError(f"The weight of {show(name)} must be a number, not {show(weight)}.")
    terms = [(float(weight), name) for name, weight in weights.items() if weight]
    if not terms:
        raise ValueError("combine has no weight other than zero. Give at least one.")
    return terms


def fits_of(results: MultiResults) -> Fits:
    """The state behind results, for the bridge to R."""
    return results._fits  # noqa: SLF001
