"""A simulated study with its truth."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from .. import wasserstein
from .._base.arrays import Floats
from .._base.messages import check_choice
from .._design.options import flag, whole
from .._fit import fit
from .._readings.curves import Curves, level_index
from .._readings.distributions import Distributions
from .._results.results import Results
from ._designs import WORLDS

DESIGNS = tuple(WORLDS)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Simulated data and the truth behind it. Made by `study`.

    Attributes
    ----------
    design : str
    data : DataFrame of shape (n, columns)
        The scalar covariates and the treatment ``t``, indexed by id.
    distributions : dict
        The outcome ``y`` and any distributional covariates.
    covariates : list of str
    effects : DataFrame of shape (n, L)
        Each unit's true effect, from its exact quantile functions.
    propensity : Series of shape (n,)
    readings : DataFrame of shape (n * readings, 2), or None
        The outcome's raw readings, ``id`` and ``y``, where they were asked for.

    Examples
    --------
    >>> study("variance", n=100)
    <Study: simulated, design 'variance', 100 units>
    """

    design: str
    data: pd.DataFrame
    distributions: dict[str, Distributions]
    covariates: list[str]
    effects: pd.DataFrame
    propensity: pd.Series
    readings: pd.DataFrame | None

    @property
    def ate(self) -> pd.Series:
        """Shape (L,): the mean true effect of these units; for large n, of the population."""
        return self.effects.mean().rename("effect")

    @property
    def no_overlap(self) -> pd.Series:
        """Shape (n,): which units could never have been treated."""
        return (self.propensity == 0).rename("no_overlap")

    def fit(self, **options: Any) -> Results:
        """Fit the study with all its covariates.

        Parameters
        ----------
        **options
            The keyword arguments of `addmalts.fit`.

        Returns
        -------
        Results

        Examples
        --------
        >>> study("linear", n=100).fit(k=5).nobs
        100
        """
        return fit(
            self.data, "y", "t", self.covariates, distributions=self.distributions, **options
        )

    def __repr__(self) -> str:
        return f"<Study: simulated, design {self.design!r}, {len(self.data):,} units>"


def study(
    design: str,
    n: int = 1500,
    *,
    seed: int = 0,
    levels: ArrayLike | None = None,
    readings: int | None = None,
    treated_share: float | None = None,
    null: bool = False,
) -> Study:
    """Simulate a study with a known effect.

    Parameters
    ----------
    design : str
        One of `DESIGNS`. The paper's are "linear", "variance", "complex", "dist_cov",
        "beta_mixture" and "positivity". The effect varies strongly in "hetero", "threshold",
        "spread" and "index"; "weak_confounders" hides its confounding in noise.
    n : int
    seed : int
    levels : array_like of shape (L,), optional
    readings : int, optional
        Draw this many raw readings of each distribution. By default quantiles are exact.
    treated_share : float, optional
        Shift the log odds of treatment so that this share is expected to be treated.
    null : bool
        Give treatment no effect.

    Returns
    -------
    Study

    Examples
    --------
    >>> simulated = study("linear", n=200, readings=50)
    >>> simulated.readings.shape, round(simulated.ate[0.5])
    ((10000, 2), 10)
    """
    check_choice("design", design, DESIGNS)
    n, q = whole("n", n, 1), wasserstein.grid(levels)
    count = None if readings is None else whole("readings", readings, 1)
    rng, ids = np.random.default_rng(whole("seed", seed, 0)), pd.RangeIndex(n, name="id")
    world = WORLDS[design](rng, n)
    allowed = np.ones(n) if world.barred is None else 1.0 * ~world.barred
    propensity = _propensity(world.logit, allowed, treated_share)
    t = rng.random(n) < propensity
    treated = world.control if flag("null", null) else world.treated

    observed, effects = world.control.quantiles(q), treated.quantiles(q)
    effects -= observed
    table = None
    if count is None:
        np.add(observed, effects, out=observed, where=t[:, None])
        outcome = Distributions(
            Curves(ids, q, np.maximum.accumulate(observed, axis=1, out=observed))
        )
    else:
        table = _long(
            np.where(t[:, None], treated.draw(rng, count), world.control.draw(rng, count))
        )
        outcome = Distributions.from_readings(table, "id", "y", levels=q)
    curves = {
        name: Distributions(Curves(ids, q, curve.quantiles(q)))
        if count is None
        else Distributions.from_readings(_long(curve.draw(rng, count)), "id", "y", levels=q)
        for name, curve in world.curves.items()
    }
    return Study(
        design=design,
        data=pd.DataFrame(world.columns | {"t": t.astype(int)}, index=ids),
        distributions={"y": outcome, **curves},
        covariates=[*curves, *world.columns],
        effects=pd.DataFrame(effects, index=ids, columns=level_index(q), copy=False),
        propensity=pd.Series(propensity, index=ids, name="propensity"),
        readings=table,
    )


def _long(draws: Floats) -> pd.DataFrame:
    return pd.DataFrame(
        {"id": np.repeat(np.arange(len(draws)), draws.shape[1]), "y": draws.ravel()}
    )


def _propensity(logit: Floats, allowed: Floats, share: float | None) -> Floats:
    if share is None:
        return allowed * expit(logit)
    from scipy.optimize import brentq

    if not 0 < share < allowed.mean():
        raise ValueError(f"treated_share must lie between 0 and {allowed.mean():.3g}, not {share}.")
    shift = brentq(lambda s: (allowed * expit(logit + s)).mean() - share, -60, 60)
    return allowed * expit(logit + shift)


def relative_error(estimate: pd.DataFrame, truth: pd.DataFrame) -> pd.Series:
    """The paper's integrated relative error (IRE) of each unit's effect, in percent.

    It is unbounded where a true effect crosses zero, so choose levels that avoid the crossing.

    Parameters
    ----------
    estimate : DataFrame of shape (m, L)
        Such as `Results.cate`.
    truth : DataFrame of shape (n, L)
        Such as `Study.effects`; it is joined by id.

    Returns
    -------
    Series of shape (m,)
        The mean over the levels of ``100 * abs(estimate / truth - 1)``.

    Examples
    --------
    >>> relative_error(pd.DataFrame([[9.0, 13.0]]), pd.DataFrame([[10.0, 10.0]])).round(6).tolist()
    [20.0]
    """
    if not estimate.columns.equals(truth.columns) or not estimate.index.isin(truth.index).all():
        raise ValueError("truth must have the levels of estimate and all its ids. Check the study.")
    true = truth.loc[estimate.index]
    return (100 * ((estimate - true) / true).abs().mean(axis=1, skipna=False)).rename("ire")
