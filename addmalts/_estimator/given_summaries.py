"""A summary whose values the user gives. Where it is one that has a name, it is treated alike."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.notes import Note
from .._design.alignment import align
from .._design.design import Design
from .._readings import consensus
from .._readings.columns import numbers
from .._readings.summaries import is_known
from .._readings.variable import Variable
from .summary_outcomes import finite_summary

Named: TypeAlias = Callable[[Sequence[str]], list[Variable]]  # the outcome's summaries, by name
_SAME = 1 - 1e-9  # the squared correlation of one summary in two units


def of_series(design: Design, series: pd.Series, gaps: bool, named: Named) -> Variable:
    """With `gaps`, it may lack the values of some units."""
    notes: list[Note] = []
    values = numbers(align(design, series, "functional", notes, gaps), "functional", design.ids)
    seen = ~np.isnan(values) if gaps else np.ones(len(values), dtype=bool)
    if not seen.any():
        raise ValueError("functional has no value for any unit. Index it by the ids of the fit.")
    name = _series_name(design, series.name, values, named)
    summary = finite_summary(design.ids[seen], name, values[seen]).of_units(seen)
    baseline = _baseline_of(design, series.name, values, named)
    return replace(summary, notes=tuple(notes), baseline=baseline)


def _baseline_of(design: Design, label: Any, values: Floats, named: Named) -> Floats | None:
    """That of the named summary which the values are, in whatever units. So both get one answer."""
    if design.baseline is None:
        return None
    known: list[Variable] = []
    episodes = consensus.EPISODES
    shares = [name for name in consensus.NAMES if name not in episodes]
    for names in (["sd"], ["cv"], shares, episodes, ["gini"], [label] * is_known(label)):
        with suppress(ValueError):  # no summary that this outcome has
            known += named(names)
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


def _series_name(design: Design, name: Any, values: Floats, named: Named) -> str:
    """pandas keeps a name through arithmetic, so 100 - table.below_70 is still called below_70."""
    if name is None:
        return "a summary"
    if not is_known(name) and (name != design.outcome.name or design.outcome.main.scalar):
        return str(name)
    meant = []
    with suppress(ValueError):  # no summary that this outcome has
        (summary,) = named([name])
        means = summary.on_all(summary.means)
        meant += [means, 100 * means] if name == "cv" else [means]
    with suppress(KeyError, ValueError, TypeError):  # no column of numbers
        meant.append(design.table[[name]].iloc[:, 0].to_numpy(dtype=float))
    same = any(np.allclose(known, values, equal_nan=True) for known in meant)
    return str(name) if same else f"values given as {name}"
