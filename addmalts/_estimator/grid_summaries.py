"""Summaries that are a function of each unit's quantiles, whether ours, the user's or R's."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.arrays import Floats, read_only, row_blocks
from .._design.design import Design
from .._readings.variable import Variable
from . import short_samples, thinning
from .summary_outcomes import summary_name, summary_outcome, with_bias

_PAIRS = 20  # of units, on which a function is tried to see whether it is linear


@dataclass(frozen=True)
class Summarised:
    """What a function gave for the rows of `inputs`, by their key."""

    name: str
    values: Mapping[str, Floats]


def as_summarised(design: Design) -> Design:
    """A change between two numbers is one number, to which a function applies as it stands."""
    y = design.outcome
    return replace(design, outcome=replace(y, parts=())) if y.main.scalar and y.parts else design


def inputs(design: Design) -> Iterator[tuple[str, Floats]]:
    """Quantile functions, a few rows at a time, that a function is needed for."""
    y, baseline = as_summarised(design).outcome, design.baseline
    for place, (_, part) in enumerate(y.terms):
        for rows in row_blocks(*part.curves.shape):
            yield f"outcome {place}", part.curves[rows]
            if part.counts is not None:
                counts = short_samples.as_ranked(part, part.counts[rows])
                fair = short_samples.corrected(part.curves[rows], y.main.levels, counts)
                yield f"corrected {place}", fair
        if samples := thinning.of(part):
            counts = short_samples.as_ranked(part, samples.sizes)
            fair = short_samples.corrected(samples.variable.curves, y.main.levels, counts)
            yield f"thinned {place}", fair
    if baseline is not None and np.array_equal(baseline.main.levels, y.main.levels):
        for rows in row_blocks(*baseline.curves.shape):
            yield "baseline", baseline.curves[rows]
        first = baseline.curves[: _PAIRS + 1]
        yield "halfway", (first[1:] + first[:-1]) / 2


def of_grid(design: Design, name: str, function: Callable[[Floats], Floats]) -> Variable:
    given: dict[str, list[Floats]] = {}
    for key, curves in inputs(design):
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                given.setdefault(key, []).append(function(curves))
        except (ValueError, ArithmeticError, LookupError):
            if key not in ("baseline", "halfway"):
                raise
            given[key].append(np.full(len(curves), np.nan))  # it was written for the outcome
    values = {key: np.concatenate(blocks) for key, blocks in given.items()}
    return of_function(design, Summarised(summary_name(name, design.outcome), values))


def each_row(function: Callable[[np.ndarray], float], curves: Floats) -> Floats:
    return np.array([_one_number(function(row)) for row in read_only(curves.view())])


def of_function(design: Design, summary: Summarised) -> Variable:
    name, values = summary.name, summary.values
    parts = []
    for place, (_, part) in enumerate(design.outcome.terms):
        fair, thinned = values.get(f"corrected {place}"), values.get(f"thinned {place}")
        parts.append(with_bias(design, name, part, values[f"outcome {place}"], fair, thinned))
    return summary_outcome(design, name, parts, _unless_linear(values))


def _unless_linear(values: Mapping[str, Floats]) -> Floats | None:
    """The baseline's summary. That of a median or another linear one is left to the curve's model.

    The effect on such a summary is then the summary of the effect.
    """
    if "baseline" not in values:
        return None
    ends = values["baseline"][: _PAIRS + 1]
    with np.errstate(invalid="ignore"):
        bend = np.abs(values["halfway"] - (ends[1:] + ends[:-1]) / 2).max(initial=0)
    # A summary that is the same for all these units, such as a rare share, may bend elsewhere.
    linear = np.ptp(ends) > 0 and bend <= 1e-9 * np.abs(ends).max()
    return None if linear else values["baseline"][:, None]


def _one_number(value: Any) -> float:
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "biuf":
        raise ValueError(
            f"functional must return one number for a unit's quantiles, but gave {array.dtype} "
            f"values of shape {array.shape}. Reduce them, as in lambda q: (q > 180).mean()."
        )
    return float(array.item())
