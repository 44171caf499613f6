"""The paper's average effect, on plain arrays."""

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Floats
from .._base.axis import QUANTILES, Block, rising_block
from ..matching import Matches
from ._adjustment import Adjustment
from ._estimate import Estimate, by_paper
from ._sampling import Clusters, Dependence
from ._scores import Modelled, Scores
from ._weights import weights_for


def impute(outcomes: ArrayLike, matches: Matches, adjustment: Adjustment | None = None) -> Floats:
    """Each unit's outcome under the other treatment.

    Parameters
    ----------
    outcomes : array_like of shape (n, L)
    matches : Matches
        In the other arm.
    adjustment : Adjustment, optional
        Adds the modelled difference between a unit and its matches.

    Returns
    -------
    ndarray of shape (n, L)
        NaN for units without a match.

    Examples
    --------
    >>> from addmalts.matching import match
    >>> impute([[1], [2], [4]], match([[0], [1], [3]], [1, 0, 0], k=2)).ravel()
    array([3., 1., 1.])
    """
    imputed = matches.average(outcomes if adjustment is None else adjustment.residuals)
    if adjustment is not None:
        imputed += adjustment.counterfactual
    imputed[~matches.matched] = np.nan
    return imputed


def average_effect(
    outcomes: ArrayLike,
    treated: ArrayLike,
    matches: Matches,
    peers: Matches,
    target: ArrayLike | None = None,
    adjustment: Adjustment | None = None,
) -> Estimate:
    """The average effect in a target group, with its covariance across levels.

    Parameters
    ----------
    outcomes : array_like of shape (n, L)
        If every row rises, as quantiles do, both barycenters are made to rise too. Any other
        columns, such as changes or separate measures, are averaged as they are.
    treated : array_like of bool, shape (n,)
    matches : Matches
        In the other arm.
    peers : Matches
        In the same arm, for the conditional variances; ``k = J + 1`` gives the paper's J.
    target : array_like of bool, shape (n,), optional
        Everyone for the ATE (the default), `treated` for the ATT, its negation for the ATC, or
        any subgroup. At least two units, all of them matched.
    adjustment : Adjustment, optional
        The bias correction, from `adjust`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> from addmalts.matching import match
    >>> x, t, y = [[0], [0.1], [5], [5.1]], [1, 0, 1, 0], [[3], [1], [9], [2]]
    >>> average_effect(y, t, match(x, t, 1), match(x, t, 2, arm="same")).effect
    array([4.5])
    """
    y, t = np.asarray(outcomes, dtype=float), np.asarray(treated, dtype=bool)
    members = np.ones(len(y), dtype=bool) if target is None else np.asarray(target, dtype=bool)
    if y.ndim != 2 or not t.shape == members.shape == (len(y),):
        raise ValueError("outcomes must have shape (n, L), and treated and target shape (n,).")
    if members.sum() < 2 or not matches.matched[members].all():
        raise ValueError("The target must hold at least two units, and only matched ones.")
    weights = weights_for(members, t, matches, adjustment.step if adjustment else None)
    modelled = Modelled(_block_of(y), y, adjustment, corrected=adjustment is not None)
    independent = Dependence(peers, Clusters(np.arange(len(y))), np.zeros(len(y), dtype=int))
    return by_paper(Scores(((1, weights),), (modelled,), independent), modelled, peers)


def _block_of(y: Floats) -> Block:
    """Rows are quantile functions if none of them falls by more than rounding."""
    places = np.arange(float(y.shape[1]))
    falls = (np.diff(y) < -1e-12 * np.abs(y).max(axis=1, keepdims=True)).any()
    return Block(QUANTILES, places) if falls else rising_block(QUANTILES, y, places)
