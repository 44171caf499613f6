"""Per-unit summaries of the outcome distribution."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.arrays import Floats, read_only, row_blocks
from .._base.axis import Block
from .._base.messages import check_choice, show, spelled, who
from .._base.notes import Note, Notes, distinct
from .._design.alignment import align
from .._design.design import Design
from .._readings import consensus
from .._readings.columns import numbers
from .._readings.variable import Variable, grid_sds, of_numbers, weighted_sum
from . import short_samples

_SAME = 1 - 1e-9  # the squared correlation of one summary in two units
_PAIRS = 20  # of units, on which a function is tried to see whether it is linear
# These shares add up to 100, and so do their effects if they are adjusted for the same columns.
_TAILS, _THIRDS = ("below_70", "above_180"), ("below_70", "in_70_180", "above_180")


@dataclass(frozen=True)
class Summarised:
    """What a function gave for the rows of `inputs`, by their key."""

    name: str
    values: Mapping[str, Floats]


Functional: TypeAlias = str | Callable[[np.ndarray], float] | pd.Series | Summarised


def _quantile(y: Floats, block: Block, level: float) -> Floats:
    levels = block.levels
    if not levels[0] <= level <= levels[-1]:
        raise ValueError(f"The outcome's levels do not reach {level}. Use a wider grid.")
    place = np.interp(level, levels, np.arange(len(levels)))
    return y @ np.maximum(1 - np.abs(np.arange(len(levels)) - place), 0)


_NAMED: dict[str, Callable[..., Floats]] = {
    "mean": lambda y, q: y @ q.weights,
    "sd": lambda y, q: grid_sds(y, q),
    "cv": lambda y, q: grid_sds(y, q) / (y @ q.weights),
    "median": lambda y, q: _quantile(y, q, 0.5),
    "iqr": lambda y, q: _quantile(y, q, 0.75) - _quantile(y, q, 0.25),
}
_NAMES = (*_NAMED, *consensus.NAMES)


def summarise(design: Design, functional: Functional, gaps: bool = False) -> tuple[Variable, bool]:
    """The summary as an outcome, and whether it holds what the fit's own checks have not seen.

    With `gaps`, a Series may lack the values of some units.
    """
    design = _as_summarised(design)
    y = design.outcome
    if isinstance(functional, pd.Series):
        return _given(design, functional, gaps), True
    if isinstance(functional, Summarised):  # by R
        return _of_function(design, functional), False
    if callable(functional):
        name = getattr(functional, "__name__", "<lambda>").replace("<lambda>", "a summary")
        return _of_grid(design, name, partial(_each_row, functional)), False
    check_choice("functional (if not a function or a Series)", functional, _NAMES)
    check_distribution(y, f"effect_on({functional!r})")
    if functional in consensus.NAMES:
        return consensus_metrics(design, [functional])[functional], False
    if functional in ("sd", "cv") and all(part.exact for _, part in y.terms):
        return _spread(design, functional), True
    return _of_grid(design, functional, partial(_NAMED[functional], q=y.main)), False


def _as_summarised(design: Design) -> Design:
    """A change between two numbers is one number, to which a function applies as it stands."""
    y = design.outcome
    return replace(design, outcome=replace(y, parts=())) if y.main.scalar and y.parts else design


def _summary(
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


def inputs(design: Design) -> Iterator[tuple[str, Floats]]:
    """Quantile functions, a few rows at a time, that a function is needed for."""
    y, baseline = _as_summarised(design).outcome, design.baseline
    for place, (_, part) in enumerate(y.terms):
        for rows in row_blocks(*part.curves.shape):
            yield f"outcome {place}", part.curves[rows]
            if part.counts is not None:
                fair = short_samples.corrected(part.curves[rows], y.main.levels, part.counts[rows])
                yield f"corrected {place}", fair
    if baseline is not None and np.array_equal(baseline.main.levels, y.main.levels):
        for rows in row_blocks(*baseline.curves.shape):
            yield "baseline", baseline.curves[rows]
        first = baseline.curves[: _PAIRS + 1]
        yield "halfway", (first[1:] + first[:-1]) / 2


def _of_grid(design: Design, name: str, function: Callable[[Floats], Floats]) -> Variable:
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
    return _of_function(design, Summarised(summary_name(name, design.outcome), values))


def _each_row(function: Callable[[np.ndarray], float], curves: Floats) -> Floats:
    return np.array([_one_number(function(row)) for row in read_only(curves.view())])


def _of_function(design: Design, summary: Summarised) -> Variable:
    name, values = summary.name, summary.values
    parts = [
        _with_bias(design, name, part, values[f"outcome {place}"], values.get(f"corrected {place}"))
        for place, (_, part) in enumerate(design.outcome.terms)
    ]
    return _summary(design, name, parts, _unless_linear(values))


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
        parts = [_checked(design, words, own[name]) for own, _ in each]
        columns = [before[c] for c in (_TAILS if name in _THIRDS else [name]) if c in before]
        baseline = np.column_stack(columns) if columns and name != "gmi" else None
        summaries[name] = replace(_summary(design, words, parts, baseline), notes=doubts)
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
    return (
        f"The outcome {show(design.outcome.name)} has no {name}. Episodes are counted from glucose "
        "readings at most 45 minutes apart, when the distributions are built. Build them with "
        f"{spelled('cgm.period')}."
    )


def _metrics(y: Variable) -> tuple[dict[str, Floats], Notes]:
    return consensus.metrics_of(y, consensus.unit_of(f"The outcome {show(y.name)}", y))


def _given(design: Design, series: pd.Series, gaps: bool) -> Variable:
    notes: list[Note] = []
    values = numbers(align(design, series, "functional", notes, gaps), "functional", design.ids)
    seen = ~np.isnan(values) if gaps else np.ones(len(values), dtype=bool)
    if not seen.any():
        raise ValueError("functional has no value for any unit. Index it by the ids of the fit.")
    name = _series_name(design, series.name, values)
    summary = _finite(design.ids[seen], name, values[seen]).of_units(seen)
    return replace(summary, notes=tuple(notes), baseline=_baseline_of(design, values))


def _baseline_of(design: Design, values: Floats) -> Floats | None:
    """That of the named summary which the values are, in whatever units. So both get one answer."""
    if design.baseline is None:
        return None
    known = [summarise(design, "sd")[0]]
    with suppress(ValueError):  # no summary that this outcome has
        known.append(summarise(design, "cv")[0])
        known += consensus_metrics(design).values()
    for summary in known:
        both = np.array([summary.on_all(summary.means), values])
        both = both[:, np.isfinite(both).all(axis=0)]
        if (
            both.shape[1] > 2
            and np.ptp(both, axis=1).all()
            and np.corrcoef(both)[0, 1] ** 2 > _SAME
        ):
            return summary.baseline
    return None


def _series_name(design: Design, name: Any, values: Floats) -> str:
    """pandas keeps a name through arithmetic, so 100 - table.below_70 is still called below_70."""
    if name is None:
        return "a summary"
    if name not in _NAMES and (name != design.outcome.name or design.outcome.main.scalar):
        return str(name)
    meant = []
    with suppress(ValueError):  # no summary that this outcome has
        summary = summarise(design, name)[0]
        means = summary.on_all(summary.means)
        meant += [means, 100 * means] if name == "cv" else [means]
    with suppress(KeyError, ValueError, TypeError):  # no column of numbers
        meant.append(design.table[[name]].iloc[:, 0].to_numpy(dtype=float))
    same = any(np.allclose(known, values, equal_nan=True) for known in meant)
    return str(name) if same else f"values given as {name}"


def summary_name(summary: str, outcome: Variable) -> str:
    trimmed = outcome.trimmed if summary in ("mean", "sd", "cv") else None
    return f"{summary} of {outcome.name}" + (f" over levels {trimmed}" if trimmed else "")


def _spread(design: Design, summary: str) -> Variable:
    """The SD or the CV of the readings."""

    def of(y: Variable) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return y.sds / y.means if summary == "cv" else y.sds

    name, parts = summary_name(summary, design.outcome), []
    for _, y in design.outcome.terms:
        # The SD of m independent normal readings is too small by about 1 / (4 (m - 1)) of itself.
        fair = None if y.counts is None else of(y) * (1 + 1 / (4 * np.maximum(y.counts - 1, 1)))
        parts.append(_with_bias(design, name, y, of(y), fair))
    before = None if design.baseline is None else of(design.baseline)[:, None]
    return _summary(design, name, parts, before)


def _with_bias(
    design: Design, name: str, y: Variable, values: Floats, fair: Floats | None
) -> Variable:
    """`fair` are the values of y's summary without the bias of few readings."""
    summary = _checked(design, name, values)
    if fair is None:
        return summary
    bias = values - fair
    return replace(summary, counts=y.counts, bias=np.where(np.isfinite(bias), bias, 0))


def time_in_range(design: Design, low: float, high: float) -> Variable:
    """Each unit's share of readings from `low` to `high`."""
    y, parts, notes = design.outcome, [], []
    check_distribution(y, "time_in_range")
    name = f"share of {y.name} in [{low:g}, {high:g}]"
    for _, part in y.terms:
        shares, doubt = part.shares_between(low, high)
        parts.append(_checked(design, name, shares))
        notes.append(doubt)
        if np.ptp(shares) == 0:
            ends = {"low": low, "high": high, "least": part.curves.min(), "most": part.curves.max()}
            notes.append(Note.of("constant_share", share=shares[0], **ends))
    tails = None
    if design.baseline is not None:
        ranges = (low, np.inf), (-np.inf, high)
        tails = np.column_stack([design.baseline.shares_between(*ends)[0] for ends in ranges])
    return replace(_summary(design, name, parts, tails), notes=distinct(notes))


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
    """Of the units that have the outcome."""
    return _finite(design.measured.ids, name, values)


def _finite(ids: pd.Index, name: str, values: Floats) -> Variable:
    if len(bad := ids[~np.isfinite(values)]):
        remedy = f" {spelled('A Series')} may have gaps if the fit has missing='keep'."
        remedy *= bool(np.isnan(values).any())
        raise ValueError(
            f"The summary ({name}) is missing or infinite for {who(bad)}. "
            f"Define it for every unit, or fit without those.{remedy}"
        )
    return of_numbers(name, values)
