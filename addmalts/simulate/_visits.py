"""A simulated trial with several visits, from which patients drop out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, ndtri

from .. import wasserstein
from .._design.options import flag, whole
from .._fit import fit
from .._readings.curves import Curves, level_index
from .._readings.distributions import Distributions
from .._results.multi import MultiResults

_VISITS = ("visit1", "visit2", "visit3")
_GAINS = (2.0, 4.0, 6.0)  # in the location, by visit
_NARROWER = 0.15  # of the spread, at every visit
_SPREAD, _SPREAD_VARIES = 10.0, 0.15  # the typical SD of a patient's readings, and that of its log


@dataclass(frozen=True, eq=False, repr=False)
class Visits:
    """A simulated trial and the truth behind it. Made by `visits`.

    Attributes
    ----------
    data : DataFrame of shape (n, 2)
        ``age`` and the treatment ``t``, indexed by id.
    distributions : dict
        The ``baseline`` of everyone, and ``visit1`` to ``visit3`` of those who had not yet left.
    effects : DataFrame of shape (L, 3)
        The true effect in the population, by level and visit.

    Examples
    --------
    >>> visits(n=100)
    <Visits: simulated, 100 patients>
    """

    data: pd.DataFrame
    distributions: dict[str, Distributions]
    effects: pd.DataFrame

    def fit(self, **options: Any) -> MultiResults:
        """Fit all visits, adjusted for age and the baseline, keeping the patients who left.

        Parameters
        ----------
        **options
            The keyword arguments of `addmalts.fit`.

        Returns
        -------
        MultiResults

        Examples
        --------
        >>> visits(n=100).fit().nobs
        100
        """
        options = {"distributions": self.distributions, "missing": "keep"} | options
        return fit(self.data, list(_VISITS), "t", ["age", "baseline"], **options)

    def __repr__(self) -> str:
        return f"<Visits: simulated, {len(self.data):,} patients>"


def visits(
    n: int = 300, *, seed: int = 0, levels: ArrayLike | None = None, null: bool = False
) -> Visits:
    """Simulate a randomised trial with a baseline, three visits and dropouts.

    Treatment raises the readings more at each visit, and narrows their spread. Treated patients who
    did badly at one visit tend to leave before the next, so those who stay overstate the effect.

    Parameters
    ----------
    n : int
    seed : int
    levels : array_like of shape (L,), optional
    null : bool
        Give treatment no effect. The dropouts remain.

    Returns
    -------
    Visits

    Examples
    --------
    >>> visits(n=100).effects.loc[0.5].tolist()
    [2.0, 4.0, 6.0]
    """
    n, grid, works = whole("n", n, 1), wasserstein.grid(levels), not flag("null", null)
    rng, ids = np.random.default_rng(whole("seed", seed, 0)), pd.RangeIndex(n, name="id")
    age, treated = rng.uniform(20, 70, n), rng.permutation(n) % 2 == 0
    usual, course = 50 + (age - 45) / 5 + rng.normal(0, 5, n), rng.normal(0, 4, n)
    spread = _SPREAD * rng.lognormal(-(_SPREAD_VARIES**2) / 2, _SPREAD_VARIES, n)
    shape = ndtri(grid.clip(0.001, 0.999))

    def measure(locations: np.ndarray, spreads: np.ndarray, present: np.ndarray) -> Distributions:
        quantiles = locations[:, None] + np.outer(spreads * rng.uniform(0.9, 1.1, n), shape)
        return Distributions(Curves(ids[present], grid, quantiles[present]))

    start, present = usual + rng.normal(0, 2, n), np.ones(n, dtype=bool)
    distributions, effects, progress = (
        {"baseline": measure(start, spread, present)},
        {},
        np.zeros(n),
    )
    for name, gain in zip(_VISITS, _GAINS, strict=True):
        present = present & (rng.random(n) > expit(-2.5 - 0.25 * treated * progress))
        locations = usual + course + rng.normal(0, 2, n) + works * treated * gain
        distributions[name] = measure(
            locations, spread * (1 - works * treated * _NARROWER), present
        )
        effects[name] = works * (gain - _NARROWER * _SPREAD * shape)
        progress = locations - start - works * treated * gain
    data = pd.DataFrame({"age": age, "t": treated.astype(int)}, ids)
    return Visits(data, distributions, pd.DataFrame(effects, level_index(grid)))
