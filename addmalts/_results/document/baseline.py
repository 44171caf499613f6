"""Table 1. It has means and counts, and no median or range, which are single units' values."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._base.arrays import Bools, Floats
from ..._base.messages import counted
from ..._design.design import Design
from ..._readings.variable import Variable
from .. import numbers
from ..fitted import Fitted
from ..report import Table
from .content import FEWEST, INDENT, Section

_LEVELS = (0.1, 0.9)  # of a distribution, beside its mean
_MOST_STRATA = 12  # of an exact variable; more are pairs or blocks, whose labels tell nothing
_DAY = 86_400  # seconds
_TOO_FEW = "too few"

Rows = Iterator[list[str]]


@dataclass(frozen=True, eq=False)
class Columns:
    """The units of each column, and the sample weights. Values and masks are all of shape (n,)."""

    groups: Sequence[Bools]
    weights: Floats

    def heading(self, label: str) -> list[str]:
        return [label, *[""] * len(self.groups)]

    def counts(self, label: str, chosen: Bools, among: Bools) -> list[str]:
        cells = []
        for group in self.groups:
            units, mass = chosen & among & group, self.weights[among & group].sum()
            share = f" ({self.weights[units].sum() / mass:.1%})" if mass else ""
            cells.append(f"{units.sum():,}{share}")
        return [label, *cells]

    def means(
        self, label: str, values: Floats, known: Bools, words: Callable[..., str] | None = None
    ) -> list[str]:
        """Where one arm has too few values, the other columns together would give them away."""
        if min((known & group).sum() for group in self.groups) < FEWEST:
            return [label, *[_TOO_FEW] * len(self.groups)]
        moments = [_moments(values[known & g], self.weights[known & g]) for g in self.groups]
        if words:
            return [label, *(words(mean, sd) for mean, sd in moments)]
        mean, sd = moments[-1]
        style = "," + numbers.style_for(sd, 1e-12 * abs(mean))
        return [label, *(f"{mean:{style}} ({sd:{style}})" for mean, sd in moments)]

    def gaps(self, known: Bools) -> Rows:
        if (~known & self.groups[-1]).any():
            yield self.counts(f"{INDENT}Missing, n (%)", ~known, np.ones_like(known))


def baseline(fitted: Fitted) -> Section:
    design, kept = fitted.analysis.design, fitted.kept
    columns = Columns([kept & design.treated, kept & ~design.treated, kept], design.weights)
    rows = [row for j in measured_covariates(design) for row in _covariate(columns, design, j)]
    rows += [*_exact_variables(columns, design), *_start_of_change(columns, design)]
    names = zip([*fitted.main.arms[::-1], "All"], columns.groups, strict=True)
    headers = ["", *(f"{name} (n = {group.sum():,})" for name, group in names)]

    legend = "These are the analysed units, before matching. A gap enters no mean or category."
    if any(c.kind == "distribution" for c in design.covariates):
        legend += " A distribution is summarised for each unit first, and then over the units."
    if design.sampling.weights is not None:
        legend += " Means, SDs and percentages use the sample weights; counts do not."
    if any(_TOO_FEW in row[1:] for row in rows):
        legend += f" A mean is withheld where an arm has fewer than {FEWEST} values."
    return Section("Baseline characteristics", [Table(rows, headers), legend])


def measured_covariates(design: Design) -> list[int]:
    """The positions of all but those that only mark another's gaps."""
    marks = {c.indicator for c in design.covariates}
    return [j for j, c in enumerate(design.covariates) if c.name not in marks]


def _moments(values: Floats, weights: Floats) -> tuple[float, float]:
    """The mean and the SD. Equal weights give the usual n - 1."""
    shares = weights / weights.sum()
    mean = shares @ values
    return mean, np.sqrt(shares @ (values - mean) ** 2 / max(1 - shares @ shares, 1e-12))


def _covariate(columns: Columns, design: Design, j: int) -> Rows:
    c, known = design.covariates[j], design.known(j)
    name = design.caption(c.name)
    if c.levels is not None:
        curves = design.quantiles_of(j, np.arange(len(known)))
        whole = j in design.means or (c.levels[0], c.levels[-1]) == (0, 1)
        yield from _distribution(
            columns, name, design.numbers_of(j), whole, curves, c.levels, known
        )
    elif c.categories:
        order = c.categories if c.kind == "ordered" else None
        yield from _categories(columns, name, design.table[c.name], known, order)
    elif c.kind == "time":
        values = design.table[c.name][known]
        lasts = values.dtype.kind == "m" or pd.api.types.infer_dtype(values) == "timedelta"
        words = _duration if lasts else _date
        yield columns.means(f"{name}, mean (SD)", design.numbers_of(j), known, words)
    else:
        yield _number(columns, name, design.table[c.name].mask(~known), known)
    yield from columns.gaps(known)


def _number(columns: Columns, name: Hashable, column: pd.Series, known: Bools) -> list[str]:
    values = np.zeros(len(known))
    values[known] = column[known].to_numpy(dtype=float)
    if np.isin(values, (0, 1)).all():
        is_boolean = pd.api.types.infer_dtype(column[known]) == "boolean"
        return columns.counts(f"{name}{'' if is_boolean else ' = 1'}, n (%)", values == 1, known)
    return columns.means(f"{name}, mean (SD)", values, known)


def _date(mean: float, sd: float) -> str:
    return f"{np.datetime64(round(mean), 's').astype('M8[D]')} ({sd / _DAY:,.1f} days)"


def _duration(mean: float, sd: float) -> str:
    unit, length = ("days", _DAY) if abs(mean) + sd >= _DAY else ("minutes", 60)
    return f"{mean / length:,.1f} ({sd / length:,.1f}) {unit}"


def _distribution(
    columns: Columns,
    name: Hashable,
    means: Floats,
    whole: bool,
    curves: Floats,
    levels: Floats,
    known: Bools,
) -> Rows:
    """`whole` says that the means are not trimmed to the grid."""
    if len(levels) == 1:
        yield columns.means(f"{name}, mean (SD)", curves[:, 0], known)
        return
    yield columns.heading(f"{name}, mean (SD)")
    over = "" if whole else f" over levels {levels[0]:.3g} to {levels[-1]:.3g}"
    yield columns.means(f"{INDENT}Mean{over}", means, known)
    for j in sorted({int(np.abs(levels - level).argmin()) for level in _LEVELS}):
        yield columns.means(f"{INDENT}Quantile {levels[j]:.3g}", curves[:, j], known)


def _categories(
    columns: Columns, name: Hashable, values: pd.Series, known: Bools, order: Sequence | None = None
) -> Rows:
    """A label that hardly anyone has may identify them, so those are counted together."""
    codes, labels = pd.factorize(values.mask(~known))
    if order is None and isinstance(values.dtype, pd.CategoricalDtype):
        order = values.dtype.categories.tolist()
    places = {label: code for code, label in enumerate(labels)}
    rare, how_many = np.zeros_like(known), 0
    yield columns.heading(f"{name}, n (%)")
    for label in _sorted(list(places)) if order is None else [x for x in order if x in places]:
        holders = (codes == places[label]) & columns.groups[-1]
        if holders.sum() >= FEWEST:
            yield columns.counts(f"{INDENT}{str(label).strip() or '(blank)'}", holders, known)
        elif holders.any():
            rare, how_many = rare | holders, how_many + 1
    if how_many:
        yield columns.counts(f"{INDENT}{counted(how_many, 'rare label')}", rare, known)


def _sorted(labels: list) -> list:
    try:
        return sorted(labels)
    except TypeError:  # numbers among words
        return sorted(labels, key=str)


def _exact_variables(columns: Columns, design: Design) -> Rows:
    for name in design.exact:
        values = design.table[name]
        if name not in design.names and values.nunique() <= _MOST_STRATA:
            known = values.notna().to_numpy()
            yield from _categories(columns, name, values, known)
            yield from columns.gaps(known)


def _start_of_change(columns: Columns, design: Design) -> Rows:
    """The measurement that `change_from` subtracts, unless it is a covariate too."""
    if not design.outcome.parts:
        return
    start: Variable = design.earlier[0] if design.earlier else design.outcome.parts[-1][1]
    if start.name not in design.names:
        means, curves = start.on_all(start.means), start.on_all(start.curves)
        known, whole = start.seen_among(len(design.ids)), not start.trimmed
        yield from _distribution(
            columns, start.name, means, whole, curves, start.main.levels, known
        )
        yield from columns.gaps(known)
