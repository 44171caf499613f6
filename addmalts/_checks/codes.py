"""Codes for missing values that stand among the real ones, such as -999."""

import re
from numbers import Real

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints
from .._base.notes import Note
from .._readings.variable import Variable

_CODE = re.compile(r"-?(9+[6-9]|9|7{2,}|8{2,}|9+\.9+)|-[1-9]")  # such as 99, 998, 777 and -1
_MOST_CODES = 3  # at one end of a variable, such as 997, 998 and 999
_MANY_VALUES = 10  # a variable with fewer is a scale or a set of doses, whose gaps mean nothing
_REAL_ZEROS = 0.15  # of the units. More zeros than this mean "none", as for hours of work


def code_note(what: str, values: Floats, shown: pd.Series) -> Note | None:
    """`shown` holds the values by id, as the user knows them."""
    if not (found := _codes(values)):
        return None
    holders = np.isin(values, found)
    codes = sorted(shown[holders].unique())
    words = [f"{code:g}" if isinstance(code, Real) else str(code) for code in codes]
    return Note.of("missing_code", what=what, codes=" or ".join(words), ids=shown.index[holders])


def reading_code_note(what: str, variable: Variable, ids: pd.Index) -> Note | None:
    """Codes show among the units' extreme readings: usual ones, or one below a sensor's floor."""
    quantiles = variable.curves
    lowest, highest = quantiles[:, 0], quantiles[:, -1]
    if variable.exact:
        steps, values = variable.exact.steps, variable.exact.steps.columns["values"]
        lowest, highest = values[steps.starts], values[steps.starts + steps.sizes - 1]
    pooled = np.r_[lowest, highest, quantiles[:: len(quantiles) // 200 + 1].ravel()]
    codes = [code for code in _codes(pooled) if _is_usual_code(code) and abs(code) > 9]
    first, *rest = np.unique(pooled)[:7]
    if not codes and len(rest) == 6 and first <= 0 < rest[0] and (lowest == first).sum() >= 3:
        floor = rest[0] > max(10 * np.median(np.diff(rest)), 0.1 * np.median(pooled))
        codes = [first] if floor and np.mean(pooled == first) < _REAL_ZEROS else []
    if not codes:
        return None
    holders = np.isin(lowest, codes) | np.isin(highest, codes)
    words = " or ".join(f"{code:g}" for code in codes)
    return Note.of("missing_code", what=what, readings=True, codes=words, ids=ids[holders])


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
    usual = all(map(_is_usual_code, codes))
    if not usual and repeats.min() < 3:
        return False
    share, many = repeats.sum() / (repeats.sum() + sizes.sum()), len(rest) >= _MANY_VALUES
    gap, spacing = abs(rest[0] - codes[-1]), np.median(np.abs(np.diff(rest[:_MANY_VALUES])))
    if not usual:
        to_median = abs(rest[0] - rest[np.searchsorted(np.cumsum(sizes), sizes.sum() / 2)])
        rare = share < (_REAL_ZEROS if 0 in codes else 0.5)
        return bool(rare and many and gap > max(to_median / 2, 8 * spacing))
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
