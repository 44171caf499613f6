"""The covariates as numbers that a rule can cut, and each cut in words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .design import Design

_LEVELS = (0.1, 0.5, 0.9)  # of a distribution; the nearest of its grid serve


@dataclass(frozen=True)
class SplitVariable:
    """One column of a covariate: a number, the indicator of a category, or a quantile."""

    covariate: int
    column: int


def split_variables(design: Design, covariates: list[int]) -> Iterator[SplitVariable]:
    for j in covariates:
        c = design.covariates[j]
        columns = range(1 if c.width == 2 else c.width)  # two categories are one question
        wanted = [] if c.levels is None else np.abs(c.levels[:, None] - _LEVELS).argmin(axis=0)
        if not c.constant:
            yield from (SplitVariable(j, int(k)) for k in dict.fromkeys(wanted) or columns)


def values_of(
    design: Design, variables: tuple[SplitVariable, ...], blocks: Mapping[int, Floats], n: int
) -> Floats:
    """Shape (n, variables), from standardised blocks. A covariate without one gives zeros."""
    values = np.zeros((n, len(variables)))
    for place, v in enumerate(variables):
        if v.covariate in blocks:
            c = design.covariates[v.covariate]
            own = blocks[v.covariate][:, v.column] * c.scale + c.centre[v.column]
            own /= 1 if c.levels is None else c.root[v.column]
            # Standardising has rounded the last digits, which could carry a value across a cut.
            digits = 11 - int(np.floor(np.log10(c.scale + np.abs(c.centre).max())))
            values[:, place] = own.round(digits)
    return values


def in_words(design: Design, variable: SplitVariable, cut: float, above: bool) -> str:
    """One side of a cut. A gap in the covariate goes where its filler lies."""
    c, words = design.covariates[variable.covariate], _of_known(design, variable, cut, above)
    if c.filler is None:
        return words
    blocks = {variable.covariate: ((c.filler - c.centre) / c.scale)[None]}
    filler = values_of(design, (variable,), blocks, 1).item()
    return f"({words} or missing)" if (filler > cut) == above else words


def _of_known(design: Design, variable: SplitVariable, cut: float, above: bool) -> str:
    c, relation = design.covariates[variable.covariate], ">" if above else "<="
    name = design.caption(c.name)
    if c.levels is not None:
        level = c.levels[variable.column]
        summary = "median" if level == 0.5 else f"{level:g} quantile"
        return f"{summary} of {name} {relation} {cut:.12g}"
    if c.kind == "categorical":
        if not above and c.width == 2:
            return f"{name} is {c.categories[1]}"
        return f"{name} is {'' if above else 'not '}{c.categories[variable.column]}"
    if c.kind == "ordered":
        return f"{name} {relation} {c.categories[int(cut)]}"
    known = design.table[c.name].dropna()
    if c.kind == "time":
        lasts = pd.api.types.infer_dtype(known).startswith("timedelta")
        zone = " UTC" * (getattr(known.dtype, "tz", None) is not None)
        moment = pd.Timedelta(cut, "s") if lasts else f"{pd.Timestamp(cut, unit='s')}{zone}"
        return f"{name} {relation} {moment}"
    if known.nunique() == 2:
        return f"{name} is {known.max() if above else known.min()}"
    return f"{name} {relation} {cut:.12g}"
