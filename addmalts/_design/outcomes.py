"""The outcomes of a fit: as they were measured, or as changes from an earlier measurement."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._base.arrays import Bools
from .._base.messages import show
from .._base.notes import Notes
from .._readings.columns import numbers
from .._readings.curves import Curves
from .._readings.variable import Variable, of_numbers, weighted_sum
from .covariates import distinct_values
from .gaps import reasons_for
from .sources import Source
from .wear import with_equal_wear


@dataclass(frozen=True)
class Outcome:
    """`absent` gives the reason, by id, for each unit that lacks it."""

    variable: Variable
    notes: Notes
    absent: pd.Series


def read_outcome(source: Source, before: Source | None, treated: Bools) -> Outcome:
    """A change is known for the units that have both measurements."""
    gaps = [(one, one.gaps()) for one in (before, source) if one is not None]
    seen = ~np.any([rows for _, rows in gaps], axis=0)
    rows = np.flatnonzero(seen)
    if before is not None and not len(rows):
        raise ValueError(
            f"No unit has both {show(before.name)} and {show(source.name)}, so no change is "
            "known. Check that both use the same ids."
        )
    variable, notes = _measured(source.take(rows), treated[rows])
    if before is not None:
        start, more = _measured(before.take(rows), treated[rows])
        parts = (1.0, variable), (-1.0, start)
        variable, notes = weighted_sum(f"{source.name} - {before.name}", parts), (*notes, *more)
    return Outcome(variable.of_units(seen), notes, reasons_for(gaps, source.ids))


def baseline_of(outcome: Variable, candidates: Sequence[Variable], n: int) -> Variable | None:
    """The distributional covariate whose means lie nearest to the outcome's, unit by unit."""
    measured = outcome.terms[0][1]
    if measured.main.scalar:
        return None
    means, distances = measured.on_all(measured.means), {}
    for candidate in candidates:
        both = measured.seen_among(n) & candidate.seen_among(n)
        if both.any() and not candidate.main.scalar:
            distances[candidate] = np.abs(candidate.on_all(candidate.means) - means)[both].mean()
    return min(distances, key=distances.__getitem__, default=None)


def _measured(source: Source, treated: Bools) -> tuple[Variable, Notes]:
    if isinstance(source.values, Curves):
        curves, notes = with_equal_wear(source.name, source.curves(), treated)
        return _representable(curves), notes
    values = source.series()
    if values.dtype == object:
        distinct_values(values, source.name)
    y = of_numbers(
        source.name, numbers(values, f"The outcome {show(source.name)}", source.ids).copy()
    )
    if not (finite := np.isfinite(y.means)).all():
        raise ValueError(f"{source.describe_gaps(~finite)}. Remove those units.")
    return _representable(y), ()


def _representable(outcome: Variable) -> Variable:
    """Refuse an outcome whose variance would overflow, or drown in rounding."""
    low, high = outcome.curves.min(), outcome.curves.max()
    size = max(abs(low), abs(high))
    if size and (not 1e-100 < size < 1e100 or 1e-14 * size < high - low < 1e-7 * size):
        raise ValueError(
            f"The outcome {show(outcome.name)} runs from {low:.15g} to {high:.15g}, which floating "
            "point cannot analyse accurately. Subtract a constant, or change its units."
        )
    return outcome
