"""Unequal wear. A short series' quantiles lie nearer its middle, which passes for an effect."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats
from .._base.messages import show, some
from .._readings.curves import Curves
from .design import Outcome

_BEYOND_CHANCE = 2.6  # standard errors between the arms' wear; chance gives that in 1 to 2%
# The bias grows with the log of the ratio of the arms' wear, and the standard error falls with the
# root of the units. On real glucose, a product of the two of 1.5 is a quarter of a standard error.
_MATERIAL, _WORTH_A_WARNING, _NEGLIGIBLE = 1.5, 3.0, 0.3
_ALIKE = 1.0  # standard errors, at which cutting stops
_SHORTEST = 0.05  # the window is no shorter than this quantile of either arm's wear
_SHORTEST_SERIES = 50  # readings; with fewer, the allowance for short samples is what matters
_DAY = 86_400
# A series under this share of the shorter arm's median, and under 20 hours, is a fragment. Cutting
# everyone to its length would leave no distribution worth comparing.
_FRAGMENT, _MOST_OF_A_DAY = 0.05, 20 * 3600


def with_equal_wear(outcome: Outcome, curves: Curves, treated: Bools) -> tuple[Outcome, str | None]:
    """Where wear differs by arm, each long series becomes the average of its short windows."""
    series, exact, counts = curves.series, curves.exact, curves.counts
    if counts is None or min(treated.sum(), (~treated).sum()) < 2:
        return outcome, None
    if series is None or exact is None:
        return outcome, _counts_note(outcome, counts, treated)
    shorter_median = min(float(np.median(series.wear[arm])) for arm in (treated, ~treated))
    least = _FRAGMENT * shorter_median
    usable = series.wear >= (min(least, _MOST_OF_A_DAY) if curves.dated else least)
    fragments = _fragments_note(outcome, curves.ids, usable, treated)
    if not _differs(series.wear[usable], treated[usable], _BEYOND_CHANCE, _MATERIAL):
        return outcome, fragments
    window = _common_window(series.wear[usable], treated[usable])
    values, sds = outcome.values.copy(), exact.sds.copy()
    for unit in np.flatnonzero((series.wear > window) & (series.moments.sizes > 2)).tolist():
        quantiles, sd = series.change_in(window, unit, curves.levels)
        values[unit] = np.maximum.accumulate(values[unit] + exact.sds[unit] * quantiles)
        sds[unit] *= 1 + sd
    in_window = np.minimum(counts, series.moments.sizes) * np.minimum(window / series.wear, 1)

    def words(wear: float) -> str:
        return _duration(wear) if curves.dated else f"{wear:.3g} units of time"

    change = values - outcome.values
    moved = change[treated].mean(axis=0) - change[~treated].mean(axis=0)
    most = np.abs(moved).argmax()
    note = (
        f"Wear of {show(outcome.name)} differs between the arms (on average "
        f"{words(series.wear[treated].mean())} treated, {words(series.wear[~treated].mean())} "
        "control), and a short series has narrower tails. Quantiles and SDs are therefore those of "
        f"each unit's average window of {words(window)}, which moves the effect by about "
        f"{moved[most]:.3g} at level {outcome.levels[most]:.3g}. Means and shares use all readings."
    )
    if window < shorter_median / 2:
        note += " For longer windows, leave out the units with the least wear."
    cut = replace(
        outcome,
        values=values,
        counts=np.maximum(np.rint(in_window), 1).astype(np.int64),
        exact=outcome.exact and replace(outcome.exact, sds=sds),
        window=words(window),
    )
    return cut, " ".join(filter(None, [note, fragments]))


def _fragments_note(outcome: Outcome, ids: pd.Index, usable: Bools, treated: Bools) -> str | None:
    """Series too short to set the window, where one arm has more of them than chance gives."""
    gap = abs(usable[treated].mean() - usable[~treated].mean())
    if gap <= 2 * usable.std() * np.sqrt(1 / treated.sum() + 1 / (~treated).sum()):
        return None
    return (
        f"{show(outcome.name)} has hardly any wear for {(~usable & treated).sum():,} treated and "
        f"{(~usable & ~treated).sum():,} control units (ids {some(ids[~usable])}). Their tails are "
        "too narrow, which biases effects on quantiles and SDs. Leave them out."
    )


def _counts_note(outcome: Outcome, counts: np.ndarray, treated: Bools) -> str | None:
    if counts.max() < _SHORTEST_SERIES or not _differs(
        counts, treated, _BEYOND_CHANCE, _WORTH_A_WARNING
    ):
        return None
    return (
        f"{show(outcome.name)} has on average {counts[treated].mean():,.0f} readings per treated "
        f"unit and {counts[~treated].mean():,.0f} per control. If they are a time series, the "
        "shorter one has narrower tails, which passes for an effect on quantiles and SDs. Build "
        "the distributions with time=, or cut both arms to one length. Means and shares are "
        "not affected."
    )


def _differs(wear: np.ndarray, treated: Bools, errors: float, material: float) -> bool:
    """On the log scale, or on that of one over the wear, to which the bias is proportional."""
    units = 4 * treated.sum() * (~treated).sum() / len(treated)  # of equal arms, as precise
    for values in (np.log(wear), np.median(wear) / wear):
        gap = abs(values[treated].mean() - values[~treated].mean())
        if gap * np.sqrt(units) > max(2 * errors * values.std(), material):
            return True
    return False


def _common_window(wear: Floats, treated: Bools) -> float:
    """The longest window, cut to which the arms' wear is alike."""
    shortest = min(np.quantile(wear[arm], _SHORTEST) for arm in (treated, ~treated))
    # Lengths that occur, so that a window holds just as many readings as a short series does.
    lengths = np.unique(np.quantile(wear, np.linspace(0, 1, 201), method="lower"))
    for window in lengths[lengths >= lengths[lengths <= shortest].max()][::-1]:
        if not _differs(np.minimum(wear, window), treated, _ALIKE, _NEGLIGIBLE):
            break
    return float(window)


def _duration(seconds: float) -> str:
    for name, length in (("days", _DAY), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:.3g} {name}"
    return f"{seconds:.3g} seconds"
