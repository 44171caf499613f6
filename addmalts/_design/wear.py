"""Unequal wear. A short series' quantiles lie nearer its middle, which passes for an effect."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats
from .._base.notes import Note, Notes, distinct
from .._readings.curves import Curves
from .._readings.filling import open_bin_note
from .._readings.variable import Variable, of_curves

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


def with_equal_wear(name: Hashable, curves: Curves, treated: Bools) -> tuple[Variable, Notes]:
    """Where wear differs by arm, each long series becomes the average of its short windows."""
    series, exact, counts = curves.series, curves.exact, curves.counts
    if counts is None or min(treated.sum(), (~treated).sum()) < 2:
        return _outcome(name, curves), distinct([open_bin_note(curves, name)])
    if series is None or exact is None:
        outcome = replace(_outcome(name, curves), ample=_ample_arm(counts, treated))
        binned = exact is not None and exact.binned  # and so never had times to pass
        note = open_bin_note(curves, name) if binned else _counts_note(name, counts, treated)
        return outcome, distinct([note])
    shorter_median = min(float(np.median(series.wear[arm])) for arm in (treated, ~treated))
    least = _FRAGMENT * shorter_median
    usable = series.wear >= (min(least, _MOST_OF_A_DAY) if curves.dated else least)
    fragments = _fragments_note(name, curves.ids, usable, treated)
    if not (window := equal_window(series.wear[usable], treated[usable])):
        return _outcome(name, curves), distinct([fragments])
    values, sds = curves.quantiles.copy(), exact.sds.copy()
    for unit in np.flatnonzero((series.wear > window) & (series.moments.sizes > 2)).tolist():
        quantiles, sd = series.change_in(window, unit, curves.levels)
        values[unit] = np.maximum.accumulate(values[unit] + exact.sds[unit] * quantiles)
        sds[unit] *= 1 + sd
    in_window = np.minimum(counts, series.moments.sizes) * np.minimum(window / series.wear, 1)
    words = partial(wear_words, dated=curves.dated)
    change = values - curves.quantiles
    moved = change[treated].mean(axis=0) - change[~treated].mean(axis=0)
    most = np.abs(moved).argmax()
    note = Note.of(
        "unequal_wear",
        name=name,
        treated=words(series.wear[treated].mean()),
        control=words(series.wear[~treated].mean()),
        window=words(window),
        shift=moved[most],
        level=curves.levels[most],
        short=window < shorter_median / 2,
    )
    counts = np.maximum(np.rint(in_window), 1).astype(np.int64)
    cut = replace(curves, quantiles=values, counts=counts, exact=replace(exact, sds=sds))
    return replace(_outcome(name, cut), window=words(window)), distinct([note, fragments])


def _outcome(name: Hashable, curves: Curves) -> Variable:
    """A grid of one level asks for that quantile, and not for the mean."""
    return of_curves(name, curves if len(curves.levels) > 1 else replace(curves, exact=None))


def _fragments_note(name: Hashable, ids: pd.Index, usable: Bools, treated: Bools) -> Note | None:
    """Series too short to set the window, where one arm has more of them than chance gives."""
    gap = abs(usable[treated].mean() - usable[~treated].mean())
    if gap <= 2 * usable.std() * np.sqrt(1 / treated.sum() + 1 / (~treated).sum()):
        return None
    by_arm = {"treated": (~usable & treated).sum(), "control": (~usable & ~treated).sum()}
    return Note.of("wear_fragments", name=name, ids=ids[~usable], **by_arm)


def _ample_arm(counts: np.ndarray, treated: Bools) -> Bools | None:
    """The units of the arm with more readings, where the arms differ in that."""
    if not _differs(counts, treated, _BEYOND_CHANCE, _MATERIAL):
        return None
    return treated if np.mean(1 / counts[treated]) < np.mean(1 / counts[~treated]) else ~treated


def _counts_note(name: Hashable, counts: np.ndarray, treated: Bools) -> Note | None:
    if counts.max() < _SHORTEST_SERIES or not _differs(
        counts, treated, _BEYOND_CHANCE, _WORTH_A_WARNING
    ):
        return None
    return Note.of(
        "unequal_counts", name=name, treated=counts[treated].mean(), control=counts[~treated].mean()
    )


def _differs(wear: np.ndarray, treated: Bools, errors: float, material: float) -> bool:
    """On the log scale, or on that of one over the wear, to which the bias is proportional."""
    units = 4 * treated.sum() * (~treated).sum() / len(treated)  # of equal arms, as precise
    for values in (np.log(wear), np.median(wear) / wear):
        gap = abs(values[treated].mean() - values[~treated].mean())
        if gap * np.sqrt(units) > max(2 * errors * values.std(), material):
            return True
    return False


def equal_window(wear: Floats, treated: Bools) -> float | None:
    """The longest window, cut to which the arms' wear is alike. None if it is alike already."""
    if not _differs(wear, treated, _BEYOND_CHANCE, _MATERIAL):
        return None
    shortest = min(np.quantile(wear[arm], _SHORTEST) for arm in (treated, ~treated))
    # Lengths that occur, so that a window holds just as many readings as a short series does.
    lengths = np.unique(np.quantile(wear, np.linspace(0, 1, 201), method="lower"))
    for window in lengths[lengths >= lengths[lengths <= shortest].max()][::-1]:
        if not _differs(np.minimum(wear, window), treated, _ALIKE, _NEGLIGIBLE):
            break
    return float(window)


def wear_words(wear: float, dated: bool) -> str:
    return _duration(wear) if dated else f"{wear:{'.3g' if wear < 100 else ',.0f'}} units of time"


def _duration(seconds: float) -> str:
    for name, length in (("days", _DAY), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:.3g} {name}"
    return f"{seconds:.3g} seconds"
