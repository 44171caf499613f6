"""Telling a row that was written twice from two readings that happen to agree."""

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Ints

# Clocks go back between midnight and 04:00.
_LAST_NIGHT_HOUR = 3


def row_codes(table: pd.DataFrame) -> Ints:
    """One number per row, equal for equal rows."""
    codes = np.zeros(len(table), dtype=np.int64)
    for _, values in table.items():
        try:
            own, distinct = pd.factorize(values, use_na_sentinel=False)
        except (TypeError, NotImplementedError):  # Parquet may hold lists.
            own, distinct = pd.factorize(values.map(repr))
        codes = pd.factorize(codes * len(distinct) + own)[0]
    return codes


def contested(rows: Ints, moments: Ints) -> Bools:
    """Which rows share their moment with a different row."""
    _, first = np.unique(rows, return_index=True)
    return np.bincount(moments[first])[moments] > 1


def at_night(times: pd.Series) -> Bools:
    """Which local times lie in the hours that the end of daylight saving can repeat."""
    if times.dtype.kind != "M" or times.dt.tz is not None:
        return np.zeros(len(times), dtype=bool)
    return (times.dt.hour <= _LAST_NIGHT_HOUR).to_numpy()


def repeated(rows: Ints, moments: Ints, units: Ints, times: pd.Series) -> Bools:
    """Which rows are copies of an earlier one.

    `rows` numbers equal rows alike, and `moments` those with the same unit and time. In an hour
    that the clock ran twice, a row may rightly stand twice.
    """
    earlier = pd.Series(rows).groupby(rows).cumcount().to_numpy()
    night = at_night(times)
    if not (night & (earlier > 0)).any():
        return earlier > 0
    clock = times.fillna(times.min()).reset_index(drop=True).dt
    day, hour = [units, clock.normalize()], [units, clock.floor("h")]
    copies = pd.Series(np.bincount(rows)[rows])
    # A file that holds the whole day twice holds a real pair four times.
    paired = copies >= 2 * copies.groupby(day).transform("min")
    disagrees = pd.Series(contested(rows, moments)).groupby(hour).transform("any")
    per_hour = copies.groupby(hour).transform("size")
    once = ~pd.DataFrame({"unit": units, "hour": clock.floor("h")}).duplicated()
    crowded = per_hour >= 1.5 * per_hour.where(once).groupby(day).transform("median")
    twice = night & paired & (disagrees | (crowded & _clocks_go_back(times)))
    return earlier > twice.to_numpy().astype(int)


def _clocks_go_back(times: pd.Series) -> Bools:
    """The Sundays of the change in Europe, North America and Australasia."""
    month, day = times.dt.month, times.dt.day
    week = ((month == 10) & (day >= 25)) | (month.isin([4, 11]) & (day <= 7))
    return (week & (times.dt.day_of_week == 6)).to_numpy()
