"""The part of `Results` that audits the matching: the metric, the matches, balance and overlap."""

from typing import Any, Literal

import pandas as pd

from .._base.notes import warn
from .._design import subsets
from .._design.subsets import Subset
from . import matched
from .finding import within
from .fitted import Fitted

Rule = Literal["support", "paper"]


class Audits:
    _fitted: Fitted

    @property
    def metric(self) -> pd.Series:
        """Shape (d,): each standardised covariate's weight, averaged over splits. Sums to 1."""
        return self._fitted.metric

    @property
    def weights(self) -> pd.Series:
        """Shape (n,): a unit's weight in the estimand (1 or its sample weight), plus its use."""
        analysis = self._fitted.analysis
        given = analysis.design.sampling.given_weights
        mass = self._fitted.question.members * (1.0 if given is None else given)
        use = mass + analysis.found.matches.usage(mass)
        return pd.Series(use, analysis.design.ids.copy(), name="weight")

    @property
    def propensities(self) -> pd.Series:
        """Shape (n,): each unit's probability of treatment, from models of the other units."""
        analysis = self._fitted.analysis
        return pd.Series(
            analysis.propensities, analysis.design.ids.copy(), name="propensity", copy=True
        )

    @property
    def dropped(self) -> pd.Series:
        """Why each unit was left out by ``missing="drop"`` or `control`, by id."""
        return self._fitted.analysis.design.dropped.copy()

    @property
    def unmatched(self) -> pd.DataFrame:
        """The ``arm`` and ``reason`` of each unit that `exact` or `caliper` left unmatched."""
        return matched.unmatched(self._fitted.analysis)

    def matched_group(self, id: Any) -> pd.DataFrame:
        """One unit, in the first row, and its matches, nearest first.

        Parameters
        ----------
        id : hashable

        Returns
        -------
        DataFrame of shape (1 + matches, columns)
            Treatment, covariates, outcome, ``distance`` and ``weight``. A distribution appears as
            its mean, and a distributional covariate also by its W2 distance from the unit's. Ties
            and repeats can give more than k matches.

        Examples
        --------
        >>> import addmalts as am
        >>> len(am.simulate.study("linear", n=300).fit(k=5, repeats=1).matched_group(7))
        6
        """
        analysis = self._fitted.analysis
        return matched.matched_group(analysis, subsets.position(analysis.design, id))

    def matches(self, subset: Subset = None) -> pd.DataFrame:
        """The matches of every unit that the estimand averages over.

        Parameters
        ----------
        subset : optional

        Returns
        -------
        DataFrame of shape (pairs, 4)
            ``id``, ``match``, ``distance`` and ``weight``. An id's weights sum to 1.

        Examples
        --------
        >>> import addmalts as am
        >>> am.simulate.study("linear", n=300).fit(k=5, repeats=1).matches().shape
        (1500, 4)
        """
        question = within(self._fitted.question, subset)
        warn(*question.group.notes)
        return matched.pairs(question.analysis, question.members)

    def balance(self, subset: Subset = None) -> pd.DataFrame:
        """Treated minus control on each covariate, before and after matching.

        Parameters
        ----------
        subset : optional
            As for `ate`. Its own units are compared before, and with their matches after. The
            standard deviations stay those of the whole study. ``.attrs["outside"]`` is the share
            of the matches' weight that lies outside it.

        Returns
        -------
        DataFrame of shape (rows, 15)
            A row for each covariate, or for each ``category`` where there are over two.
            ``smd_before`` and ``smd_after`` are mean differences over the pooled standard
            deviation before matching. For a distribution they compare the units' means, and
            ``wasserstein_before`` and ``wasserstein_after`` are the W2 distance between the
            arms' barycenters. ``mean_treated_before`` to ``mean_control_after`` are in the
            covariate's units (shares of categories, ranks from 0 of ordered ones, NaN for times).
            ``variance_ratio_before`` and ``variance_ratio_after`` are treated over control.
            ``ess_treated_before`` to ``ess_control_after`` are the effective sample sizes, the
            same in every row. All are weighted by `sample_weight`.

        Examples
        --------
        >>> import addmalts as am
        >>> row = am.simulate.study("linear", n=300).fit().balance().loc["x1"]
        >>> bool(abs(row.smd_after) < abs(row.smd_before))
        True
        """
        return self._fitted.balance_in(subset)

    def overlap(self, rule: Rule = "support") -> pd.DataFrame:
        """Which units lack comparable units in the other arm.

        Parameters
        ----------
        rule : {"support", "paper"}
            "support" flags units outside the other arm's range, in a neighbourhood that the
            other arm all but lacks, or with very distant matches. "paper" flags mean squared
            distances above Q3 + 1.5 IQR.

        Returns
        -------
        DataFrame of shape (units, 3)
            ``diameter``, ``flagged`` and ``reason``. The diameter is the mean distance to the
            matches, or under the paper's rule the mean squared distance.

        Examples
        --------
        >>> import addmalts as am
        >>> study = am.simulate.study("positivity", n=1500)
        >>> bool(study.fit().overlap().flagged[study.no_overlap].mean() > 0.75)
        True
        """
        return matched.overlap(self._fitted.analysis, self._fitted.kept, rule)
