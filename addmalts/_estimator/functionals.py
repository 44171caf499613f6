"""Per-unit summaries of the outcome distribution."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.arrays import Floats, read_only, row_blocks
from .._base.axis import Block
from .._base.messages import check_choice, show, spelled, who
from .._base.notes import Note, distinct
from .._design.alignment import align
from .._design.design import Design
from .._readings import consensus
from .._readings.columns import numbers
from .._readings.curves import Exact
from .._readings.variable import Variable, grid_sds, of_numbers
from . import short_samples


@dataclass(frozen=True)
class Summarised:
    """What a function gave for each unit's quantiles, and for those corrected for few readings."""

    name: str
    values: Floats
    fair: Floats | None


Functional: TypeAlias = str | Callable[[np.ndarray], float] | pd.Series | Summarised


def _quantile(y: Floats, block: Block, level: float) -> Floats:
    levels = block.levels
    if not levels[0] <= level <= levels[-1]:
        raise ValueError(f"The outcome's levels do not reach {level}. Use a wider grid.")
    place = np.interp(level, levels, np.arange(len(levels)))
    return y @ np.maximum(1 - np.abs(np.arange(len(levels)) - place), 0)


_NAMED: dict[str, Callable[[Floats, Block], Floats]] = {
    "mean": lambda y, q: y @ q.weights,
    "sd": grid_sds,
    "cv": lambda y, q: grid_sds(y, q) / (y @ q.weights),
    "median": lambda y, q: _quantile(y, q, 0.5),
    "iqr": lambda y, q: _quantile(y, q, 0.75) - _quantile(y, q, 0.25),
}
_NAMES = (*_NAMED, *consensus.NAMES)


def summarise(design: Design, functional: Functional) -> tuple[Variable, bool]:
    """The summary as an outcome, and whether it holds what the fit's own checks have not seen."""
    y = design.outcome
    if isinstance(functional, pd.Series):
        notes: list[Note] = []
        values = numbers(align(design, functional, "functional", notes), "functional", design.ids)
        name = _series_name(design, functional.name, values)
        return replace(_checked(design, name, values), notes=tuple(notes)), True
    if isinstance(functional, Summarised):  # by R
        return _with_bias(design, functional), False
    if not callable(functional):
        check_choice("functional (if not a function or a Series)", functional, _NAMES)
        check_distribution(y, f"effect_on({functional!r})")
        if functional in consensus.NAMES:
            return _consensus_metric(design, functional), False
        if y.exact and functional in ("sd", "cv"):
            return _with_bias(design, _from_readings(y, y.exact, functional)), True

    def summary(curves: Floats) -> Floats:
        if callable(functional):
            return np.array([_one_number(functional(row)) for row in read_only(curves.view())])
        with np.errstate(divide="ignore", invalid="ignore"):
            return _NAMED[str(functional)](curves, y.main)

    blocks, fair = list(row_blocks(*y.curves.shape)), None
    values = np.concatenate([summary(y.curves[rows]) for rows in blocks])
    if y.counts is not None:
        each = (short_samples.corrected(y.curves[b], y.main.levels, y.counts[b]) for b in blocks)
        fair = np.concatenate([summary(curves) for curves in each])
    own = getattr(functional, "__name__", "<lambda>").replace("<lambda>", "a summary")
    name = summary_name(functional if isinstance(functional, str) else own, y)
    return _with_bias(design, Summarised(name, values, fair)), False


def _consensus_metric(design: Design, name: str) -> Variable:
    y = design.outcome
    values, doubts = consensus.metrics_of(y, consensus.unit_of(f"The outcome {show(y.name)}", y))
    return replace(_checked(design, summary_name(name, y), values[name]), notes=doubts)


def _series_name(design: Design, name: Any, values: Floats) -> str:
    """pandas keeps a name through arithmetic, so 100 - table.below_70 is still called below_70."""
    if name is None:
        return "a summary"
    if name not in _NAMES and (name != design.outcome.name or design.outcome.main.scalar):
        return str(name)
    meant = []
    with suppress(ValueError):  # no summary that this outcome has
        summary = summarise(design, name)[0].means
        meant += [summary, 100 * summary] if name == "cv" else [summary]
    with suppress(KeyError, ValueError, TypeError):  # no column of numbers
        meant.append(design.table[[name]].iloc[:, 0].to_numpy(dtype=float))
    same = any(np.allclose(known, values) for known in meant)
    return str(name) if same else f"values given as {name}"


def summary_name(summary: str, outcome: Variable) -> str:
    trimmed = outcome.trimmed if summary in ("mean", "sd", "cv") else None
    return f"{summary} of {outcome.name}" + (f" over levels {trimmed}" if trimmed else "")


def _from_readings(y: Variable, exact: Exact, summary: str) -> Summarised:
    with np.errstate(divide="ignore", invalid="ignore"):
        values = exact.sds / exact.means if summary == "cv" else exact.sds
    # The SD of m independent normal readings is too small by about 1 / (4 (m - 1)) of itself.
    fair = None if y.counts is None else values * (1 + 1 / (4 * np.maximum(y.counts - 1, 1)))
    return Summarised(summary_name(summary, y), values, fair)


def _with_bias(design: Design, summary: Summarised) -> Variable:
    outcome = _checked(design, summary.name, summary.values)
    if summary.fair is None:
        return outcome
    bias = summary.values - summary.fair
    return replace(outcome, counts=design.outcome.counts, bias=np.where(np.isfinite(bias), bias, 0))


def time_in_range(design: Design, low: float, high: float) -> Variable:
    """Each unit's share of readings from `low` to `high`."""
    y = design.outcome
    check_distribution(y, "time_in_range")
    shares, doubt = y.shares_between(low, high)
    notes = [doubt]
    if np.ptp(shares) == 0:
        ends = {"low": low, "high": high, "least": y.curves.min(), "most": y.curves.max()}
        notes.append(Note.of("constant_share", share=shares[0], **ends))
    outcome = _checked(design, f"share of {y.name} in [{low:g}, {high:g}]", shares)
    return replace(outcome, notes=distinct(notes))


def check_distribution(outcome: Variable, what: str) -> None:
    if outcome.main.scalar:
        raise ValueError(
            f"{what} needs a distribution as the outcome, but {outcome.name!r} is a scalar. "
            f"Use ate(), or pass effect_on() {spelled('a function or a Series')}."
        )


def _one_number(value: Any) -> float:
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "biuf":
        raise ValueError(
            f"functional must return one number for a unit's quantiles, but gave {array.dtype} "
            f"values of shape {array.shape}. Reduce them, as in lambda q: (q > 180).mean()."
        )
    return float(array.item())


def _checked(design: Design, name: str, values: Floats) -> Variable:
    outcome = of_numbers(name, values)
    bad = design.ids[~outcome.present[:, 0]]
    if len(bad):
        raise ValueError(
            f"The summary ({name}) is missing or infinite for {who(bad)}. "
            f"Define it for every unit, or fit without those."
        )
    return outcome
