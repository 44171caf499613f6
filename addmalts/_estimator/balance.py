"""How alike the arms are, before and after matching."""

from typing import TypeVar

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats
from .._design.design import Design
from .analysis import Analysis

_WHEN, _ARMS = ("before", "after"), ("treated", "control")
Table = TypeVar("Table", pd.DataFrame, pd.Series)


def balance(analysis: Analysis, target: Bools, group: Bools | None = None) -> pd.DataFrame:
    """The arms in the estimation set, or in a `group` of it, and once matched for `target`."""
    design, shares = analysis.design, _shares(analysis, target, group)
    parts = [_covariate(design, j, shares) for j in range(len(design.covariates))]
    columns = _columns([], np.zeros((len(target), 0)), np.zeros(0), 0.0, shares)  # of no rows
    table = {name: np.concatenate([part[name] for part in (columns, *parts)]) for name in columns}
    table |= _by_arm("ess", 1 / (shares[:2] ** 2).sum(axis=2))  # Kish's effective sample size
    index = design.names.repeat(np.array([len(part["category"]) for part in parts], dtype=int))
    return pd.DataFrame(table, index).astype({"category": "string"})


def _shares(analysis: Analysis, target: Bools, group: Bools | None) -> Floats:
    """Shape (3, arm, n): each unit's share of its arm before, after, and in the whole study."""
    design, mass = analysis.design, target * analysis.design.weights
    whole, after = design.weights * analysis.found.pool, mass + analysis.found.matches.usage(mass)
    totals = np.array([whole if group is None else whole * group, after, whole])
    by_arm = totals[:, None] * np.array([design.treated, ~design.treated])
    sums = by_arm.sum(axis=2, keepdims=True)
    return by_arm / np.where(sums > 0, sums, np.nan)


def _covariate(design: Design, j: int, shares: Floats) -> dict[str, np.ndarray]:
    """The columns of one covariate's rows."""
    labels, block, centre, spread = _rows(design, j)
    if not (known := design.known(j)).all():  # the row of its indicator tells of the others
        shares = shares * known
        shares /= np.where(shares.any(axis=2), shares.sum(axis=2), np.nan)[:, :, None]
    columns = _columns(labels, block, centre, spread, shares)
    if design.covariates[j].levels is None:
        return columns
    between = (shares[:, 0] - shares[:, 1]) @ design.block(j)
    return columns | _by_time(
        "wasserstein", np.linalg.norm(between, axis=1, keepdims=True) * spread
    )


def _columns(
    labels: list[str | None], block: Floats, centre: Floats, spread: float, shares: Floats
) -> dict[str, np.ndarray]:
    means = shares @ block
    variances = np.array([[_variances(block, of_arm) for of_arm in when] for when in shares])
    pooled = np.sqrt(variances[-1].mean(axis=0))
    # A covariate that is constant within both arms is measured by its overall spread.
    smd = (means[:, 0] - means[:, 1]) / np.where(pooled > 1e-9, pooled, 1)
    ratios = variances[:, 0] / np.where(variances[:, 1] > 1e-18, variances[:, 1], np.nan)
    return (
        {"category": np.array(labels, dtype=object)}
        | _by_time("smd", smd)
        | _by_time("wasserstein", np.full(smd.shape, np.nan))
        | _by_arm("mean", centre + spread * means)
        | _by_time("variance_ratio", ratios)
    )


def _rows(design: Design, j: int) -> tuple[list[str | None], Floats, Floats, float]:
    """Each row's category and standardised values, (n, rows), and the way back to its own units."""
    c, block = design.covariates[j], design.block(j)
    if c.levels is not None:
        means = design.numbers_of(j)
        return (
            [None],
            (means - means.mean())[:, None] / c.scale,
            means.mean(keepdims=True),
            c.spread,
        )
    if c.kind == "categorical":
        order = sorted(range(c.width), key=lambda i: str(c.categories[i]))
        if c.width > 2 and isinstance(kind := design.table[c.name].dtype, pd.CategoricalDtype):
            order.sort(key=lambda i: kind.categories.get_loc(c.categories[i]))
        order = order[1:] if c.width == 2 else order  # two categories mirror each other
        return [str(c.categories[i]) for i in order], block[:, order], c.centre[order], c.spread
    # A mean number of seconds since 1970 would tell nobody anything.
    return [None], block, np.full(1, np.nan) if c.kind == "time" else c.centre, c.spread


def _variances(block: Floats, shares: Floats) -> Floats:
    """Of each column, under weights that sum to 1. Equal weights give the usual n - 1."""
    return shares @ (block - shares @ block) ** 2 / np.maximum(1 - shares @ shares, 1e-12)


def _by_time(name: str, values: Floats) -> dict[str, np.ndarray]:
    return {f"{name}_{when}": values[i] for i, when in enumerate(_WHEN)}


def _by_arm(name: str, values: Floats) -> dict[str, np.ndarray]:
    return {
        f"{name}_{arm}_{when}": values[i, j]
        for i, when in enumerate(_WHEN)
        for j, arm in enumerate(_ARMS)
    }


def row_labels(table: pd.DataFrame) -> list[str]:
    """'age', or 'sex = M', for each row of `balance`."""
    rows = zip(table.index, table["category"], strict=True)
    return [str(name) if pd.isna(category) else f"{name} = {category}" for name, category in rows]


def captioned(table: Table, design: Design) -> Table:
    """With the user's labels for the covariates in its index."""
    return table.set_axis([design.caption(name) for name in table.index])
