"""A summary's values as an outcome: checked, summed over visits, and with a baseline of its own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.messages import spelled, who
from .._design.design import Design
from .._readings.summaries import OF_READINGS
from .._readings.variable import Variable, of_numbers, weighted_sum
from . import thinning


def summary_outcome(
    design: Design, name: str, parts: Sequence[Variable], baseline: Floats | None
) -> Variable:
    """From the summary of each term of the outcome, and that of the units with a baseline."""
    y = design.outcome
    terms = [(weight, part) for (weight, _), part in zip(y.terms, parts, strict=True)]
    summary = weighted_sum(name, terms) if y.parts else parts[0]
    return replace(summary.of_units(y.seen), name=name, baseline=_for_all(design, baseline))


def _for_all(design: Design, columns: Floats | None) -> Floats | None:
    """Centred, with zero for a unit without a baseline. None if they cannot serve."""
    if design.baseline is None or columns is None or not np.isfinite(columns).all():
        return None
    varying = columns[:, np.ptp(columns, axis=0) > 1e-12 * np.abs(columns).max()]
    return design.baseline.on_all(varying - varying.mean(axis=0), 0) if varying.size else None


def summary_name(summary: str, outcome: Variable) -> str:
    trimmed = outcome.trimmed if summary in OF_READINGS else None
    return f"{summary} of {outcome.name}" + (f" over levels {trimmed}" if trimmed else "")


def with_bias(
    design: Design,
    name: str,
    y: Variable,
    values: Floats,
    fair: Floats | None,
    thinned: Floats | None,
) -> Variable:
    """`fair` are the values of y's summary less the bias of few readings that each unit shows.

    `thinned` are the same for y's thinned samples, if it has any.
    """
    summary = of_measured(design, name, values)
    if fair is None:
        return summary
    bias = values - fair
    bias = np.where(np.isfinite(bias), bias, 0)
    if thinned is not None and (samples := thinning.of(y)):
        bias += samples.short * samples.change(fair, thinned)
    return replace(summary, counts=y.counts, bias=bias)


def of_measured(design: Design, name: str, values: Floats) -> Variable:
    """Of the units that have the outcome."""
    return finite_summary(design.measured.ids, name, values)


def finite_summary(ids: pd.Index, name: str, values: Floats) -> Variable:
    if len(bad := ids[~np.isfinite(values)]):
        remedy = f" {spelled('A Series')} may have gaps if the fit has missing='keep'."
        remedy *= bool(np.isnan(values).any())
        raise ValueError(
            f"The summary ({name}) is missing or infinite for {who(bad)}. "
            f"Define it for every unit, or fit without those.{remedy}"
        )
    return of_numbers(name, values)
