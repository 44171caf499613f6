"""Codes for missing values that stand among the real ones: -999, or a blank label."""

import re
from collections.abc import Hashable
from numbers import Real

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._base.messages import counted, show, some

_CODE = re.compile(r"-?(9+[6-9]|9|7{2,}|8{2,}|9+\.9+)|-[1-9]")  # such as 99, 998, 777 and -1
_MOST_CODES = 3  # at one end of a variable, such as 997, 998 and 999
_MANY_VALUES = 10  # a variable with fewer is a scale or a set of doses, whose gaps mean nothing
_REAL_ZEROS = 0.15  # of the units. More zeros than this mean "none", as for hours of work


def code_note(what: str, values: Floats, shown: pd.Series) -> str | None:
    """`shown` holds the values by id, as the user knows them."""
    holders = np.isin(values, _codes(values))
    if not holders.any():
        return None
    codes = sorted(shown[holders].unique())
    words = [f"{code:g}" if isinstance(code, Real) else str(code) for code in codes]
    return _about_codes(f"{what} is", words, holders, shown.index)


def reading_code_note(
    what: str, lowest: Floats, highest: Floats, quantiles: Floats, ids: pd.Index
) -> str | None:
    """Codes show among the units' extreme readings: usual ones, or one below a sensor's floor."""
    pooled = np.r_[lowest, highest, quantiles[:: len(quantiles) // 200 + 1].ravel()]
    codes = [code for code in _codes(pooled) if _is_usual_code(code) and abs(code) > 9]
    first, *rest = np.unique(pooled)[:7]
    if not codes and len(rest) == 6 and first <= 0 < rest[0] and (lowest == first).sum() >= 3:
        floor = rest[0] > max(10 * np.median(np.diff(rest)), 0.1 * np.median(pooled))
        codes = [first] if floor and np.mean(pooled == first) < _REAL_ZEROS else []
    if not codes:
        return None
    holders = np.isin(lowest, codes) | np.isin(highest, codes)
    return _about_codes(f"{what} has readings of", [f"{c:g}" for c in codes], holders, ids)


def blank_labels(values: pd.Series) -> Bools:
    """Which values are empty text, or only white space."""
    codes, labels = pd.factorize(values)
    blank = [isinstance(label, str) and not label.strip() for label in labels]
    return np.array([*blank, False])[codes]


def blank_note(name: Hashable, values: pd.Series) -> str | None:
    """R's read.csv, SPSS and Stata leave a missing label blank. `values` are indexed by id."""
    if values.dtype.kind != "O" or not (blank := blank_labels(values)).any():
        return None
    return (
        f"Column {show(name)} is blank for {counted(int(blank.sum()), 'unit')} (ids "
        f"{some(values.index[blank])}), who count as a category of their own. If a blank is a "
        "missing value, set it to NaN; if it is an answer, give it a label."
    )


def _about_codes(start: str, codes: list[str], holders: Bools, ids: pd.Index) -> str:
    return (
        f"{start} {' or '.join(codes)} for "
        f"{counted(int(holders.sum()), 'unit')} (ids {some(ids[holders])}), far from its other "
        "values. If that is a code for a missing value, set it to NaN and fit again; it was taken "
        "as a measurement."
    )


def _codes(values: Floats) -> list[float]:
    """Values at either end that repeat, or are usual codes, and stand apart from all the others."""
    distinct, counts = np.unique(values, return_counts=True)
    found = []
    for ordered, sizes in ((distinct, counts), (distinct[::-1], counts[::-1])):
        for many in range(min(_MOST_CODES, len(distinct) - 2), 0, -1):
            if _stand_apart(ordered[:many], sizes[:many], ordered[many:], sizes[many:]):
                found += ordered[:many].tolist()
                break
    return sorted(found)


def _stand_apart(codes: Floats, repeats: Ints, rest: Floats, sizes: Ints) -> bool:
    """`rest` starts with the value nearest to the codes."""
    share, many = repeats.sum() / (repeats.sum() + sizes.sum()), len(rest) >= _MANY_VALUES
    gap, spacing = abs(rest[0] - codes[-1]), np.median(np.abs(np.diff(rest[:_MANY_VALUES])))
    if not all(map(_is_usual_code, codes)):
        to_median = abs(rest[0] - rest[np.searchsorted(np.cumsum(sizes), sizes.sum() / 2)])
        rare = share < (_REAL_ZEROS if 0 in codes else 0.5)
        return bool(rare and many and repeats.min() >= 3 and gap > max(to_median / 2, 8 * spacing))
    if share > 0.5 and not many:
        return False
    if (
        codes.max() < 0 <= rest.min()
        and repeats.sum() >= 2
        and (many or (len(rest) > 3 and gap > spacing))
    ):
        return True
    sd = np.sqrt(np.cov(rest, fweights=sizes, ddof=0))
    return bool(gap > 2 * spacing and gap > sd * (1 if repeats.sum() >= 3 else 10))


def _is_usual_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.12g}"))
