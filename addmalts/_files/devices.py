"""One patient's readings from several devices or files, counted once where they overlap."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .cells import as_text
from .columns import device_columns
from .repeats import row_codes

_REACH = 0.6  # of a device's interval: within it, one of its readings stands for that moment
_USUAL_INTERVAL, _LONGEST_INTERVAL = 300.0, 900.0  # seconds
_JITTER, _TURNS = 5.0, 10  # seconds, and steps in a row
_ROUNDING = 2.0  # mg/dL: a tenth of a mmol/L
_FAR, _FAR_SHARE = 20.0, 0.2  # mg/dL, and of the reading; two sensors on one person agree better


@dataclass(frozen=True)
class Overlap:
    copies: Bools  # readings at moments that another source has covered
    far: Bools  # those of them that are far from that source's reading
    same: Bools  # and those that repeat it


def sources_of(table: pd.DataFrame, known: str | None = None) -> Ints:
    """A number for each row's device, from every column that names one."""
    labels = {}
    for name in {known, *device_columns(table.columns)} & set(table.columns):
        codes, distinct = pd.factorize(table[name], use_na_sentinel=False)
        if len(distinct) == 1:
            continue
        # A phone describes a device with its address in memory, which changes from row to row.
        words = as_text(pd.Series(distinct)).str.lower()
        bare = words.str.replace(r"0x[0-9a-f]{6,}|[\s.\xa0]", "", regex=True)
        if bare.nunique() <= max(len(table) / 2, 2):
            labels[name] = pd.factorize(bare)[0][codes]
    return row_codes(pd.DataFrame(labels, table.index))


def overlap_of(times: pd.Series, glucose: Floats, sources: Ints) -> Overlap:
    """Sources are taken from the one with most readings down. Each adds what is not yet covered."""
    copies, far, same = np.zeros((3, len(sources)), dtype=bool)
    if np.ptp(sources) == 0:
        return Overlap(copies, far, same)
    seconds = (times - times.min()).dt.total_seconds().to_numpy()
    by_time = pd.Series(np.argsort(seconds, kind="stable"))
    groups = [rows.to_numpy() for _, rows in by_time.groupby(sources[by_time])]
    groups.sort(key=lambda rows: (-len(rows), seconds[rows[0]], glucose[rows].sum()))
    taken: list[tuple[Ints, float]] = []
    for rows in groups:
        for kept, reach in taken:
            if (
                seconds[kept[0]] - reach <= seconds[rows[-1]]
                and seconds[rows[0]] <= seconds[kept[-1]] + reach
            ):
                nearest = kept[_nearest(seconds[kept], seconds[rows])]
                covered = (np.abs(seconds[nearest] - seconds[rows]) <= reach) & ~copies[rows]
                gaps = np.abs(glucose[nearest] - glucose[rows])
                far[rows] |= covered & (gaps > np.maximum(_FAR, _FAR_SHARE * glucose[nearest]))
                same[rows] |= covered & (gaps <= _ROUNDING)
                copies[rows] |= covered
        if not copies[rows].all():
            taken.append((rows[~copies[rows]], _REACH * _interval(seconds[rows])))
    return Overlap(copies, far, same)


def take_turns(times: pd.Series) -> bool:
    """Whether sorted times alternate between a short and a long step, as two devices' do.

    A sensor that loses every third reading alternates too, between one step and its double.
    """
    steps = times.diff().dt.total_seconds().to_numpy()[1:]
    first, second, third = steps[:-2], steps[1:-1], steps[2:]
    short, long = np.minimum(first, second), np.maximum(first, second)
    recurs = (np.abs(first - third) <= _JITTER) & (short + long <= _LONGEST_INTERVAL + _JITTER)
    uneven = (short > 0) & (long - short > 4 * _JITTER) & (np.abs(long - 2 * short) > _JITTER)
    return bool(pd.Series(recurs & uneven).rolling(_TURNS).min().max() == 1)


def _nearest(ordered: Floats, wanted: Floats) -> Ints:
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, wanted)


def _interval(ordered: Floats) -> float:
    steps = np.diff(np.unique(ordered))
    return min(float(np.median(steps)), _LONGEST_INTERVAL) if len(steps) else _USUAL_INTERVAL
