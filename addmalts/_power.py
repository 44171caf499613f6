"""The power of a randomised trial, and its size, from a pilot's distributions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtri, nctdtr, ndtr, stdtrit

from ._base.arrays import Floats
from ._base.messages import counted, show, spelled
from ._base.notes import Note, warn
from ._base.parallel import one_blas_thread
from ._design.options import whole
from ._readings.curves import Curves
from ._readings.distributions import Distributions, curves_of
from ._readings.variable import of_curves
from ._results.drawing import draw
from ._results.figure import SERIES, Figure, Layer
from .inference import gaussian_draws

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DAY = 86_400
_FEWEST, _FEW = 5, 30  # units of a pilot; with 30 its SD is known to within a quarter
_MOST_UNITS = 10**7
_TESTS = {"mean": "Mean", "curve": "Whole curve"}


def power(
    pilot: Distributions,
    *,
    effect: float | ArrayLike,
    n: int | Sequence[int],
    days: float | Sequence[float] | None = None,
    alpha: float = 0.05,
    treated_share: float = 0.5,
    explained: float = 0.0,
) -> pd.DataFrame:
    """The power of a randomised trial of two arms, whose units vary as the pilot's do.

    Parameters
    ----------
    pilot : Distributions
        Of untreated units like those of the trial, each measured as they will be.
    effect : float, or array_like of shape (L,)
        A shift of the whole distribution, or the effect at each of the pilot's levels.
    n : int or list of int
        The units of both arms together.
    days : float or list of float, optional
        Days of wear for each unit, if the pilot has times. By default its whole series.
    alpha : float
    treated_share : float
    explained : float
        The share of the variance that covariates, such as a baseline, will explain.

    Returns
    -------
    DataFrame of shape (sizes, 2)
        By ``n``, or by ``days`` and ``n``: the power of the two-sided test of the ``mean``, and of
        the test of no effect anywhere on the ``curve``.

    Examples
    --------
    >>> import addmalts as am
    >>> pilot = am.simulate.visits(n=200).distributions["baseline"]
    >>> am.power(pilot, effect=3, n=[50, 200]).round(1)["mean"].tolist()
    [0.4, 0.9]
    """
    sizes = [whole("n", size, 4) for size in np.atleast_1d(np.asarray(n, dtype=object)).tolist()]
    trials = _trials(pilot, effect, days, alpha, treated_share, explained)
    rows = {(wear, size): trial.power(size) for wear, trial in trials for size in sizes}
    return _table(rows, "n", days)


def sample_size(
    pilot: Distributions,
    *,
    effect: float | ArrayLike,
    power: float | Sequence[float] = 0.8,
    days: float | Sequence[float] | None = None,
    alpha: float = 0.05,
    treated_share: float = 0.5,
    explained: float = 0.0,
) -> pd.DataFrame:
    """The fewest units, in both arms together, that give a wanted power.

    Parameters
    ----------
    pilot, effect, days, alpha, treated_share, explained
        As for `power`.
    power : float or list of float

    Returns
    -------
    DataFrame of shape (powers, 2)
        By ``power``, or by ``days`` and ``power``: the units for the test of the ``mean`` and for
        that of the ``curve``. NaN means that ten million are too few.

    Examples
    --------
    >>> import addmalts as am
    >>> pilot = am.simulate.visits(n=200).distributions["baseline"]
    >>> 100 < am.sample_size(pilot, effect=3)["mean"].item() < 200
    True
    """
    wanted = [_share("power", p) for p in np.atleast_1d(np.asarray(power, dtype=object)).tolist()]
    trials = _trials(pilot, effect, days, alpha, treated_share, explained)
    rows = {
        (wear, p): [trial.size(test, p) for test in (0, 1)]
        for wear, trial in trials
        for p in wanted
    }
    return _table(rows, "power", days)


def plot_power(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the power against the size of the trial.

    Parameters
    ----------
    table : DataFrame
        From `power`. With several `days`, each gets its colour, and the curve's test is dotted.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import addmalts as am
    >>> pilot = am.simulate.visits(n=200).distributions["baseline"]
    >>> am.plot_power(am.power(pilot, effect=3, n=range(20, 300, 20))).get_ylabel()
    'Power'
    """
    flat = table.reset_index() if isinstance(table, pd.DataFrame) else pd.DataFrame()
    if not {"n", *_TESTS} <= set(flat):
        raise ValueError("plot_power takes the table that power() returns.")
    flat, layers = flat.sort_values("n", kind="stable"), []
    groups = flat.groupby("days") if "days" in flat else [(None, flat)]
    for place, (days, rows) in enumerate(groups):
        for dotted, (test, words) in enumerate(_TESTS.items()):
            label = (
                words if days is None else None if dotted else f"{days:g} day{'s' * (days != 1)}"
            )
            colour = SERIES[place % len(SERIES)]
            layers.append(
                Layer("line", rows.n, rows[test], colour=colour, label=label, dotted=bool(dotted))
            )
    title = "For the mean, and dotted for the curve" if "days" in flat else "Power of a trial"
    drawn = flat[["n", *_TESTS, *["days"] * ("days" in flat)]]
    return draw(Figure(title, "Units in both arms", "Power", layers, drawn, y_from_zero=True), ax)


@dataclass(frozen=True)
class _Trial:
    """Effects are in SDs of one unit, times the root of the arms' shares."""

    of_mean: float
    by_level: Floats  # (L,)
    draws: Floats  # (L, draws): normal, with the levels' correlations
    pointwise: float  # the level at which each is tested, for the curve's test to have alpha
    alpha: float

    def power(self, n: int) -> list[float]:
        return [self._of_mean(n), self._of_curve(n)]

    def _of_mean(self, n: int) -> float:
        critical, shift = stdtrit(n - 2, 1 - self.alpha / 2), abs(self.of_mean) * np.sqrt(n)
        tails = nctdtr(n - 2, [-shift, shift], -critical)
        return float(np.where(np.isnan(tails), [1, 0], tails).sum())  # it fails far out in a tail

    def _of_curve(self, n: int) -> float:
        count = self.draws.shape[1]
        spreads = np.sqrt(chdtri(n - 2, (np.arange(count) + 0.5) / count) / (n - 2))
        largest = np.abs(self.draws + self.by_level[:, None] * np.sqrt(n)).max(axis=0)
        return float(np.mean(largest > stdtrit(n - 2, 1 - self.pointwise / 2) * spreads))

    def size(self, test: int, wanted: float) -> float:
        reached, low, high = (self._of_mean, self._of_curve)[test], 3, _MOST_UNITS
        if reached(high) < wanted:
            return np.nan
        while high - low > 1:
            middle = max(int(np.sqrt(low * high)), low + 1)
            low, high = (low, middle) if reached(middle) >= wanted else (middle, high)
        return high


def _trials(
    pilot: Any, effect: Any, days: Any, alpha: float, treated_share: float, explained: float
) -> Iterator[tuple[float | None, _Trial]]:
    if not isinstance(pilot, Distributions):
        raise TypeError(
            f"pilot must be Distributions, not a {type(pilot).__name__}. Build them with "
            f"{spelled('Distributions.from_readings')}, or take one channel of a joint one."
        )
    curves, alpha, share = (
        curves_of(pilot),
        _share("alpha", alpha),
        _share("treated_share", treated_share),
    )
    left = 1 - (_share("explained", explained) if explained != 0 else 0)
    curve = _effect_curve(effect, curves.levels)
    shifts = np.r_[curve @ of_curves(None, curves).main.weights, curve] * np.sqrt(
        share * (1 - share)
    )
    for wear, values, weights in _outcomes(curves, days):
        with one_blas_thread():
            covariance = left * np.cov(values.T, aweights=weights)
            spreads = np.sqrt(np.diag(covariance))
            varies = spreads > 1e-9 * np.abs(values).max()
            if not varies[0] or (shifts[~varies] != 0).any():
                raise ValueError(
                    "The pilot's units do not vary in their mean, or at a level where the effect "
                    "is not zero. Use a larger pilot, or levels away from a floor or ceiling."
                )
            sizes, levels = shifts[varies] / spreads[varies], np.flatnonzero(varies)[1:]
            draws = gaussian_draws(
                covariance[np.ix_(levels, levels)] / np.outer(spreads[levels], spreads[levels])
            )
        pointwise = 2 * ndtr(-np.quantile(np.abs(draws).max(axis=0), 1 - alpha))
        yield wear, _Trial(sizes[0], sizes[1:], draws, pointwise, alpha)


def _outcomes(curves: Curves, days: Any) -> Iterator[tuple[float | None, Floats, Floats | None]]:
    """For each wear: rows of a mean and its quantiles, and their weights."""
    if days is None:
        _check_units(len(curves.ids), "")
        yield None, np.column_stack([of_curves(None, curves).means, curves.quantiles]), None
        return
    wanted = np.atleast_1d(np.asarray(days))
    if (
        wanted.dtype.kind not in "iuf"
        or not len(wanted)
        or not (np.isfinite(wanted) & (wanted > 0)).all()
    ):
        raise ValueError(f"days must be positive numbers, not {show(days)}.")
    if not (curves.series and curves.exact and curves.dated):
        raise ValueError(
            "days needs a pilot that was built with time=, in timestamps or durations."
        )
    # The same units serve for every wear, so that the rows differ in nothing else.
    units = np.flatnonzero(curves.series.wear >= 0.99 * wanted.max() * _DAY)
    _check_units(len(units), f" with {wanted.max():g} days of wear")
    for wear in wanted.tolist():
        each = [
            curves.series.in_windows(wear * _DAY, unit, curves.levels) for unit in units.tolist()
        ]
        counts = np.array([len(windows) for windows in each])
        means, sds = (
            x[units].repeat(counts)[:, None] for x in (curves.exact.means, curves.exact.sds)
        )
        yield wear, means + sds * np.vstack(each), 1 / counts.repeat(counts)


def _check_units(count: int, which: str) -> None:
    if count < _FEWEST:
        fewer = ", or ask for fewer days" * bool(which)
        raise ValueError(
            f"The pilot has {counted(count, 'unit')}{which}. Give it at least {_FEWEST}{fewer}."
        )
    if count < _FEW:
        warn(Note.of("small_pilot", count=count, share=2 * np.sqrt(2 / (count - 1))))


def _effect_curve(effect: Any, levels: Floats) -> Floats:
    curve = np.asarray(effect)
    labelled = isinstance(effect, pd.Series) and effect.index.dtype.kind == "f"
    fits = curve.ndim == 0 or curve.shape == levels.shape
    if (
        curve.dtype.kind not in "iuf"
        or not np.isfinite(curve).all()
        or not fits
        or (labelled and not np.allclose(effect.index, levels))
    ):
        raise ValueError(
            f"effect must be one number, or a number for each of the pilot's {len(levels)} levels."
        )
    return np.broadcast_to(curve, levels.shape).astype(float)


def _share(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, not {show(value)}.")
    return float(value)


def _table(rows: dict[tuple[Any, Any], list[float]], name: str, days: Any) -> pd.DataFrame:
    if not rows:
        raise ValueError(f"{name} is empty. Give at least one number.")
    index = pd.MultiIndex.from_tuples(list(rows), names=["days", name])
    return pd.DataFrame(
        list(rows.values()), index.droplevel() if days is None else index, list(_TESTS)
    )
