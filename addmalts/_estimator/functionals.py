"""Per-unit summaries of the outcome distribution."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .. import wasserstein
from .._base.arrays import Floats, Ints, read_only, row_blocks
from .._base.messages import check_choice, counted, some, warn
from .._design import subsets
from .._design.design import Design, Outcome
from .._readings.columns import numbers
from . import short_samples

Functional: TypeAlias = str | Callable[[np.ndarray], float] | pd.Series


def _mean(y: Floats, levels: Floats) -> Floats:
    return y @ wasserstein.integration_weights(levels)


def _sd(y: Floats, levels: Floats) -> Floats:
    return np.sqrt(_mean((y - _mean(y, levels)[:, None]) ** 2, levels))


def _quantile(y: Floats, levels: Floats, level: float) -> Floats:
    if not levels[0] <= level <= levels[-1]:
        raise ValueError(f"The outcome's levels do not reach {level}. Use a wider grid.")
    place = np.interp(level, levels, np.arange(len(levels)))
    return y @ np.maximum(1 - np.abs(np.arange(len(levels)) - place), 0)


_NAMED: dict[str, Callable[[Floats, Floats], Floats]] = {
    "mean": _mean,
    "sd": _sd,
    "cv": lambda y, q: _sd(y, q) / _mean(y, q),
    "median": lambda y, q: _quantile(y, q, 0.5),
    "iqr": lambda y, q: _quantile(y, q, 0.75) - _quantile(y, q, 0.25),
}


def summarise(design: Design, functional: Functional) -> Outcome:
    """The summary as a scalar outcome."""
    y = design.outcome
    if isinstance(functional, pd.Series):
        aligned = subsets.align(design, functional, "functional")
        name = "a summary" if functional.name is None else str(functional.name)
        return _checked(design, name, numbers(aligned, "functional", design.ids))
    if not callable(functional):
        check_choice("functional (if not a function or a Series)", functional, _NAMED)
        _check_distribution(y, f"effect_on({functional!r})")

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
    outcome = _checked(design, f"{name.replace('<lambda>', 'a summary')} of {y.name}", values)
    if y.counts is None:
        return outcome
    fair = [summary(short_samples.corrected(y.values[b], y.levels, y.counts[b])) for b in blocks]
    return with_bias(outcome, y.counts, np.concatenate(fair))


def with_bias(outcome: Outcome, counts: Ints | None, fair: Floats) -> Outcome:
    """Record how a summary differs from `fair`, the same summary of corrected quantiles."""
    bias = outcome.values[:, 0] - fair
    return replace(outcome, counts=counts, bias=np.where(np.isfinite(bias), bias, 0))


def time_in_range(design: Design, low: float, high: float) -> Outcome:
    """Each unit's share of readings from `low` to `high`."""
    y = design.outcome
    _check_distribution(y, "time_in_range")
    shares = wasserstein.share_between(y.values, low, high, y.levels)
    coarsest = np.diff(np.r_[0, y.levels, 1]).max()
    if coarsest > 0.03:
        warn(
            f"The outcome's grid leaves gaps of up to {coarsest:.0%} of the readings, and time in "
            "range is no more precise than that. Use a finer grid from 0.01 to 0.99, or pass "
            "exact shares to effect_on() as a Series."
        )
    if np.ptp(shares) == 0:
        warn(
            f"Every unit has a share of {shares[0]:g} between {low:g} and {high:g}; quantiles run "
            f"from {y.values.min():g} to {y.values.max():g}. Check the range and its units."
        )
    return _checked(design, f"share of {y.name} in [{low:g}, {high:g}]", shares)


def _check_distribution(outcome: Outcome, what: str) -> None:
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
