"""Per-unit summaries of the outcome distribution."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints, read_only, row_blocks
from .._base.messages import check_choice, counted, some, warn
from .._design import subsets
from .._design.design import Design, Outcome
from .._design.doubts import outcome_note
from .._readings.columns import numbers
from .._readings.curves import Exact, grid_means, grid_sds, shares_between
from . import short_samples

Functional: TypeAlias = str | Callable[[np.ndarray], float] | pd.Series


def _quantile(y: Floats, levels: Floats, level: float) -> Floats:
    if not levels[0] <= level <= levels[-1]:
        raise ValueError(f"The outcome's levels do not reach {level}. Use a wider grid.")
    place = np.interp(level, levels, np.arange(len(levels)))
    return y @ np.maximum(1 - np.abs(np.arange(len(levels)) - place), 0)


_NAMED: dict[str, Callable[[Floats, Floats], Floats]] = {
    "mean": grid_means,
    "sd": grid_sds,
    "cv": lambda y, q: grid_sds(y, q) / grid_means(y, q),
    "median": lambda y, q: _quantile(y, q, 0.5),
    "iqr": lambda y, q: _quantile(y, q, 0.75) - _quantile(y, q, 0.25),
}


def summarise(design: Design, functional: Functional) -> Outcome:
    """The summary as a scalar outcome."""
    y = design.outcome
    if isinstance(functional, pd.Series):
        aligned = subsets.align(design, functional, "functional")
        name = "a summary" if functional.name is None else str(functional.name)
        return _questioned(
            design, _checked(design, name, numbers(aligned, "functional", design.ids))
        )
    if not callable(functional):
        check_choice("functional (if not a function or a Series)", functional, _NAMED)
        check_distribution(y, f"effect_on({functional!r})")
        if y.exact and functional in ("sd", "cv"):
            return _questioned(design, _from_readings(design, y.exact, functional))

    def summary(curves: Floats) -> Floats:
        if callable(functional):
            return np.array([_one_number(functional(row)) for row in read_only(curves.view())])
        with np.errstate(divide="ignore", invalid="ignore"):
            return _NAMED[str(functional)](curves, y.levels)

    name = (
        functional if isinstance(functional, str) else getattr(functional, "__name__", "<lambda>")
    )
    blocks = list(row_blocks(*y.values.shape))
    values = np.concatenate([summary(y.values[rows]) for rows in blocks])
    outcome = _checked(design, summary_name(name.replace("<lambda>", "a summary"), y), values)
    if y.counts is None:
        return outcome
    fair = [summary(short_samples.corrected(y.values[b], y.levels, y.counts[b])) for b in blocks]
    return with_bias(outcome, y.counts, np.concatenate(fair))


def _questioned(design: Design, outcome: Outcome) -> Outcome:
    """For values that the fit's own checks have not seen."""
    return replace(outcome, doubt=outcome_note(outcome, design))


def summary_name(summary: str, outcome: Outcome) -> str:
    trimmed = outcome.trimmed if summary in ("mean", "sd", "cv") else None
    return f"{summary} of {outcome.name}" + (f" over levels {trimmed}" if trimmed else "")


def _from_readings(design: Design, exact: Exact, summary: str) -> Outcome:
    y = design.outcome
    with np.errstate(divide="ignore", invalid="ignore"):
        values = exact.sds / exact.means if summary == "cv" else exact.sds
    outcome = _checked(design, summary_name(summary, y), values)
    if y.counts is None:
        return outcome
    # The SD of m independent normal readings is too small by about 1 / (4 (m - 1)) of itself.
    return with_bias(outcome, y.counts, values * (1 + 1 / (4 * np.maximum(y.counts - 1, 1))))


def with_bias(outcome: Outcome, counts: Ints | None, fair: Floats) -> Outcome:
    """Record how a summary differs from `fair`, the same without the bias of few readings."""
    bias = outcome.values[:, 0] - fair
    return replace(outcome, counts=counts, bias=np.where(np.isfinite(bias), bias, 0))


def time_in_range(design: Design, low: float, high: float) -> Outcome:
    """Each unit's share of readings from `low` to `high`."""
    y = design.outcome
    check_distribution(y, "time_in_range")
    shares = shares_between(low, high, y.values, y.levels, y.exact)
    if np.ptp(shares) == 0:
        warn(
            f"Every unit has a share of {shares[0]:g} between {low:g} and {high:g}; quantiles run "
            f"from {y.values.min():g} to {y.values.max():g}. Check the range and its units."
        )
    return _checked(design, f"share of {y.name} in [{low:g}, {high:g}]", shares)


def check_distribution(outcome: Outcome, what: str) -> None:
    if outcome.scalar:
        raise ValueError(
            f"{what} needs a distribution as the outcome, but {outcome.name!r} is a scalar. "
            "Use ate(), or pass effect_on() a function or a Series."
        )


def _one_number(value: Any) -> float:
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "biuf":
        raise ValueError(
            f"functional must return one number for a unit's quantiles, but gave {array.dtype} "
            f"values of shape {array.shape}. Reduce them, as in lambda q: (q > 180).mean()."
        )
    return float(array.item())


def _checked(design: Design, name: str, values: Floats) -> Outcome:
    bad = design.ids[~np.isfinite(values)]
    if len(bad):
        raise ValueError(
            f"The summary ({name}) is missing or infinite for {counted(len(bad), 'unit')} "
            f"(ids {some(bad)}). Define it for every unit, or fit without those."
        )
    return Outcome(name, values[:, None])
