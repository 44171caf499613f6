"""Which per-unit summary of the outcome a question asks for, and those that have a name."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.messages import show, spelled, who
from .._base.notes import Note, Notes, distinct
from .._design.design import Design
from .._readings import consensus
from .._readings.summaries import OF_READINGS, check_name, from_grid, from_variable, needs_positive
from .._readings.variable import Variable
from . import short_samples, thinning
from .given_summaries import of_series
from .grid_summaries import Summarised, as_summarised, each_row, of_function, of_grid
from .summary_outcomes import of_measured, summary_name, summary_outcome, with_bias

# These shares add up to 100, and so do their effects if they are adjusted for the same columns.
_TAILS, _THIRDS = ("below_70", "above_180"), ("below_70", "in_70_180", "above_180")

Functional: TypeAlias = str | Callable[[np.ndarray], float] | pd.Series | Summarised


def summarise(design: Design, functional: Functional, gaps: bool = False) -> tuple[Variable, bool]:
    """The summary as an outcome, and whether it holds what the fit's own checks have not seen.

    With `gaps`, a Series may lack the values of some units.
    """
    design = as_summarised(design)
    if isinstance(functional, pd.Series):
        return of_series(design, functional, gaps, partial(_named, design)), True
    if isinstance(functional, Summarised):  # by R
        return of_function(design, functional), False
    if callable(functional):
        name = getattr(functional, "__name__", "<lambda>").replace("<lambda>", "a summary")
        return of_grid(design, name, partial(each_row, functional)), False
    return _named(design, [functional])[0], _needs_readings(functional, design.outcome)


def _named(design: Design, names: Sequence[str]) -> list[Variable]:
    y = design.outcome
    for name in names:
        check_name("functional (if not a function or a Series)", name)
        check_distribution(y, f"effect_on({name!r})")
    if names and set(names) <= set(consensus.NAMES):
        return list(consensus_metrics(design, names).values())
    return [_one_named(design, name) for name in names]


def _one_named(design: Design, name: str) -> Variable:
    y = design.outcome
    if needs_positive(name):
        undefined = np.isnan([from_variable(name, part) for _, part in y.terms]).any(axis=0)
        if undefined.any():
            raise ValueError(
                f"{name!r} is undefined for {who(design.measured.ids[undefined])}, since it would "
                "divide by a mean or a quantile that is not above zero. Choose a summary that is "
                "no ratio, such as 'iqr', or fit without those units."
            )
    if _needs_readings(name, y):
        return _of_readings(design, name)
    return of_grid(design, name, partial(from_grid, name, block=y.main))


def _needs_readings(name: str, y: Variable) -> bool:
    return name in OF_READINGS and all(part.exact for _, part in y.terms)


def _of_readings(design: Design, summary: str) -> Variable:
    """A summary that the grid cannot give, such as the SD or the Gini coefficient."""

    def with_fair(y: Variable) -> tuple[Floats, Floats | None]:
        values = from_variable(summary, y)
        if y.counts is None:
            return values, None
        return values, values * short_samples.shortfall(summary, y.counts)

    name, parts = summary_name(summary, design.outcome), []
    for _, y in design.outcome.terms:
        samples = thinning.of(y)
        thinned = with_fair(samples.variable)[1] if samples else None
        parts.append(with_bias(design, name, y, *with_fair(y), thinned))
    baseline = design.baseline
    before = None if baseline is None else from_variable(summary, baseline)[:, None]
    return summary_outcome(design, name, parts, before)


def consensus_metrics(design: Design, names: Sequence[str] | None = None) -> dict[str, Variable]:
    """By default all those that the outcome has for every unit."""
    y, summaries = design.outcome, {}
    each = [_metrics(part) for _, part in y.terms]
    doubts, before = distinct(note for _, notes in each for note in notes), {}
    if design.baseline is not None:
        with suppress(ValueError):  # it is no glucose
            before = _metrics(design.baseline)[0]
    known = [
        n for n in each[0][0] if all(n in own and not np.isnan(own[n]).any() for own, _ in each)
    ]
    for name in names or known:
        if name not in known:
            raise ValueError(_why_no_episodes(design, name))
        words = summary_name(name, y)
        parts = [of_measured(design, words, own[name]) for own, _ in each]
        columns = [before[c] for c in (_TAILS if name in _THIRDS else [name]) if c in before]
        baseline = np.column_stack(columns) if columns and name != "gmi" else None
        summaries[name] = replace(summary_outcome(design, words, parts, baseline), notes=doubts)
    return summaries


def without_episodes(design: Design) -> pd.Index:
    """The units whose readings were too far apart to count episodes, where others' were not."""
    counted = [consensus.episodes_of(part) for _, part in design.outcome.terms]
    unknown = [np.isnan(rates) for kinds in counted for rates in kinds.values()]
    ids = design.measured.ids
    return ids[np.any(unknown, axis=0)] if all(counted) else ids[:0]


def _why_no_episodes(design: Design, name: str) -> str:
    if len(ids := without_episodes(design)):
        return (
            f"{name} is unknown for {who(ids)}, whose readings are mostly over 45 minutes apart. "
            "Leave them out by a stricter rule of wear."
        )
    return consensus.why_uncounted(f"The outcome {show(design.outcome.name)} has", name)


def _metrics(y: Variable) -> tuple[dict[str, Floats], Notes]:
    return consensus.metrics_of(y, consensus.unit_of(f"The outcome {show(y.name)}", y))


def time_in_range(design: Design, low: float, high: float) -> Variable:
    """Each unit's share of readings from `low` to `high`."""
    y, parts, notes = design.outcome, [], []
    check_distribution(y, "time_in_range")
    name = f"share of {y.name} in [{low:g}, {high:g}]"
    for _, part in y.terms:
        shares, doubt = part.shares_between(low, high)
        parts.append(of_measured(design, name, shares))
        notes.append(doubt)
        if np.ptp(shares) == 0:
            ends = {"low": low, "high": high, "least": part.curves.min(), "most": part.curves.max()}
            notes.append(Note.of("constant_share", share=shares[0], **ends))
    tails = None
    if design.baseline is not None:
        ranges = (low, np.inf), (-np.inf, high)
        tails = np.column_stack([design.baseline.shares_between(*ends)[0] for ends in ranges])
    return replace(summary_outcome(design, name, parts, tails), notes=distinct(notes))


def check_distribution(outcome: Variable, what: str) -> None:
    if outcome.main.scalar:
        raise ValueError(
            f"{what} needs a distribution as the outcome, but {outcome.name!r} is a scalar. "
            f"Use ate(), or pass effect_on() {spelled('a function or a Series')}."
        )
