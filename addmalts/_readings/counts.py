"""What follows from each unit's number of readings and of gaps."""

from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._base.messages import counted, some, who
from .._base.notes import Note, warn
from .curves import Curves

_FEW_READINGS = 10  # with fewer, the deciles are the extremes
_ROUNDED_SHARES = 0.02  # how far from 1 the sum of a published table's shares may lie


def units_left(ids: pd.Index, gaps: Ints, finite: Ints, what: str, missing: str) -> Bools:
    """Apply `missing` to each unit's number of gaps and of finite readings."""
    left = (finite > 0) | (gaps == 0)
    if not gaps.any():
        return left
    problem = (
        f"{what} has {counted(int(gaps.sum()), 'missing or infinite reading')} "
        f"(ids {some(ids[gaps > 0])})"
    )
    if not finite.any():
        raise ValueError(f"{problem} and no others. Check that it is the right column.")
    if missing == "raise":
        raise ValueError(f"{problem}. Remove them, or pass missing='drop'.")
    lost = ids[~left].tolist() or None
    warn(Note.of("dropped_readings", what=what, count=gaps.sum(), ids=ids[gaps > 0], lost=lost))
    return left


def reading_counts(ids: pd.Index, totals: Floats | Ints, whole: bool) -> Ints | None:
    """Each unit's total weight as a count. Weights that are not `whole` leave counts unknown."""
    empty = ids[totals == 0]
    if len(empty):
        raise ValueError(
            f"There are no readings, or only zero weights, for {who(empty)}. Remove those units."
        )
    if not np.isfinite(totals).all():
        raise ValueError(
            f"The weights of ids {some(ids[~np.isfinite(totals)])} are too large to add up. "
            "Divide them by a constant."
        )
    return totals.astype(np.int64) if whole and totals.max() < 2**53 else None


def effective_counts(totals: Floats, norms: Floats) -> Ints:
    """Kish's effective sample size, (sum of w)^2 / (sum of w^2), to the nearest reading."""
    return np.rint((totals / norms) ** 2).astype(np.int64)


def weights_note(
    name: Any, curves: Curves, totals: Floats, rows: Ints, least: float
) -> Note | None:
    """Of a `weight` that is not clearly counts. `least` is the smallest positive one.

    Shares that add up to 1 claim no count, nor does a histogram in percent or per 100,000. A
    histogram lists each value once, and one that joins several is fine enough to have a count of 1.
    """
    assert curves.exact
    recurs = bool((curves.exact.steps.sizes < rows).any())
    if curves.counts is None:
        base = 1 if recurs else 10 ** np.rint(np.log10(totals[0]))
        doubtful = not np.allclose(totals, base, rtol=_ROUNDED_SHARES)
    else:
        doubtful = least > 1 and recurs
    whole = curves.counts is not None
    return Note.of("weights_as_counts", column=name, whole=whole) if doubtful else None


def few_readings_note(curves: Curves) -> Note | None:
    """Of units with under 10 readings, or under both 100 and 5% of the median."""
    if curves.counts is None:
        return None
    least = int(np.clip(0.05 * np.median(curves.counts), _FEW_READINGS, 100))
    few = curves.ids[curves.counts < least]
    return Note.of("few_readings", least=least, ids=few) if len(few) else None
