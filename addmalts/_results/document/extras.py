"""The further effects and tables that the user adds."""

import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from ..._base.arrays import Floats
from ..._base.messages import counted, show
from ..._design.design import Design
from ..._estimator.analysis import Analysis
from .. import numbers, summary
from ..effect import Effect, finding_of
from ..finding import Finding
from ..report import Table
from . import effects, notes
from .content import Part, Section

# The columns of the package's own tables of estimates, as Python and R name them.
_LIKE_THE_ESTIMATE = {
    "treated": "Treated",
    "control": "Control",
    "estimate": "Estimate",
    "se": "SE",
    "std_error": "SE",
    "conf_low": "CI from",
    "conf_high": "CI to",
    "band_low": "Band from",
    "band_high": "Band to",
}
_P_VALUES = {"pvalue": "p", "p_value": "p", "p_adjusted": "Adjusted p"}
_NEARLY_ALL = 0.9  # of the units; small numbers are also the labels of any table's rows


def further(extra: Any, analysis: Analysis, alpha: float) -> list[Section]:
    if extra is None:
        return []
    if not isinstance(extra, Mapping):
        raise TypeError(
            f"extra must map each heading to an effect or a table, not be a "
            f"{type(extra).__name__}. Write extra={{'Time in range': effect}}."
        )
    return [
        Section(str(heading), _parts(f"extra[{show(heading)}]", given, analysis, alpha))
        for heading, given in extra.items()
    ]


def _parts(what: str, given: Any, analysis: Analysis, alpha: float) -> list[Part]:
    if isinstance(given, pd.DataFrame):
        if given.empty:
            raise ValueError(f"{what} is an empty table. Leave it out.")
        if _lists_units(given, analysis.design):
            raise ValueError(
                f"{what} has rows of single units, which a report does not hold. Pass a table of "
                "effects or another summary."
            )
        return [_table(given)]
    if not isinstance(given, Effect):
        raise TypeError(
            f"{what} is a {type(given).__name__}, but a report takes effects and tables. Pass an "
            f"effect such as that of ate(), or a table such as that of tidy()."
        )
    finding = _without_ids(finding_of(given))
    if not _same_fit(finding.question.analysis, analysis):
        raise ValueError(
            f"{what} is an effect of another fit, which this report's methods do not describe. "
            f"Write that fit's own report, or pass the effect's tidy() as a table."
        )
    said = notes.items((*finding.notes, *finding.remarks))
    return [_about(finding), *effects.of_finding(finding, alpha), *said]


def _without_ids(finding: Finding) -> Finding:
    """A subgroup is named by its condition, which may list ids."""
    design = finding.question.design
    names = {str(name) for name in (design.id_name, design.ids.name, "index") if name is not None}
    if not any(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", finding.estimand) for name in names):
        return finding
    where = " compared between subgroups" if finding.compares else " in a subgroup"
    scoped = tuple(n.within("In one subgroup") if n.scope else n for n in finding.notes)
    return replace(finding, estimand=finding.question.worded(f"{where} chosen by id"), notes=scoped)


def _same_fit(a: Analysis, b: Analysis) -> bool:
    """By value, so that a fit that was saved and loaded is still the same."""
    return a.found is b.found or (
        a.design.ids.equals(b.design.ids)
        and a.options.seed == b.options.seed
        and bool(a.adjustments) == bool(b.adjustments)
        and a.design.sampling.names == b.design.sampling.names
        and np.array_equal(a.design.treated, b.design.treated)
        and np.array_equal(a.found.metrics, b.found.metrics)
        and np.array_equal(_usage(a), _usage(b))
    )


def _usage(fit: Analysis) -> Floats:
    return fit.found.matches.usage(fit.design.weights)


def _about(finding: Finding) -> str:
    question = finding.question
    words = f"{finding.estimand} on {finding.outcome}, over {counted(finding.nobs, 'unit')}."
    if question.outcome.baseline is not None and question.design.baseline is not None:
        words += f" It is also adjusted for the same summary of {question.design.baseline.name}."
    return f"{words} {summary.COMPARISON}" if finding.compares else words


def _lists_units(table: pd.DataFrame, design: Design) -> bool:
    """Whether the index or a column holds ids: by its name, as text, or nearly all of them."""
    ids = design.ids.append(design.dropped.index)
    levels = (table.index.get_level_values(j) for j in range(table.index.nlevels))
    for values in (*levels, *(column for _, column in table.items())):
        labels = pd.Index([value for value in values if pd.api.types.is_scalar(value)]).unique()
        found = labels.isin(ids).sum()
        if found <= len(labels) / 2:
            continue
        named = values.name is not None and values.name in (design.id_name, ids.name, "id")
        by_level = "level" in table.columns or table.index.name == "level"
        is_text = pd.api.types.infer_dtype(labels.astype(object)) == "string"
        if named or is_text or (found >= _NEARLY_ALL * len(design.ids) and not by_level):
            return True
    return False


def _table(table: pd.DataFrame) -> Table:
    """In a table of estimates, each row has the digits that its standard error warrants."""
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in table.columns]
    keys = [name.replace(".", "_") for name in names]
    error = next((keys.index(key) for key in ("se", "std_error") if key in keys), None)
    rows = []
    for values in table.itertuples(index=False, name=None):
        se = np.nan if error is None else values[error]
        style = "," + numbers.style_for(float(se), 0, 2) if _is_positive(se) else None
        rows.append([_cell(value, key, style) for value, key in zip(values, keys, strict=True)])
    if error is not None:
        titles = _LIKE_THE_ESTIMATE | _P_VALUES
        names = [titles.get(key, name) for key, name in zip(keys, names, strict=True)]
    index = table.index
    if isinstance(index, pd.RangeIndex) and index.name is None:
        return Table(rows, names)
    labels = index.to_frame().itertuples(index=False, name=None)
    rows = [[*map(_cell, label), *row] for label, row in zip(labels, rows, strict=True)]
    return Table(rows, [*("" if name is None else str(name) for name in index.names), *names])


def _is_positive(value: Any) -> bool:
    return isinstance(value, Real) and 0 < float(value) < np.inf


def _cell(value: Any, key: str = "", style: str | None = None) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if not isinstance(value, Real) or isinstance(value, Integral):
        return str(value)
    number = float(value)
    if key in _P_VALUES:
        return numbers.p_value(number)
    if style and key in _LIKE_THE_ESTIMATE:
        return numbers.fixed(number, style)
    return f"{number:.0f}" if 1000 <= abs(number) < 1e15 else f"{number:.4g}"
