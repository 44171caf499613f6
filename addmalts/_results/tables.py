"""The tables with which a user audits the matches."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .. import wasserstein
from .._base.arrays import Bools, Floats
from .._base.messages import counted, show, some
from .._design.covariates import Covariate
from .._design.design import Design
from .._estimator.analysis import Analysis

_MOST_PAIRS = 50_000_000


def pairs(analysis: Analysis, target: Bools) -> pd.DataFrame:
    """Each unit of the target with each of its matches."""
    matches, ids = analysis.found.matches, analysis.design.ids
    count = int(matches._pair_counts()[target].sum())
    if count > _MOST_PAIRS:
        raise ValueError(
            f"Ties make {count:,} pairs, over the limit of {_MOST_PAIRS:,} rows. Pass a smaller "
            "subset, or use .weights and matched_group(id)."
        )
    unit, other, distance, weight = matches.to_long(np.flatnonzero(target))
    return pd.DataFrame(
        {"id": ids[unit], "match": ids[other], "distance": distance, "weight": weight}
    )


def group_of(analysis: Analysis, unit: int) -> tuple[np.ndarray, Floats, Floats]:
    """Rows, distances and weights of a unit followed by its matches."""
    found, id = analysis.found, show(analysis.design.ids[unit])
    if not found.pool[unit]:
        raise ValueError(
            f"Unit {id} is in the training set, so it has no matches. Choose an id from "
            "overlap().index, or leave out train_size to match every unit."
        )
    if not found.matches.matched[unit]:
        raise ValueError(f"Unit {id} has no match; see .unmatched. Relax exact or caliper.")
    _, others, distance, weight = found.matches.to_long([unit])
    return np.r_[unit, others], np.r_[0.0, distance], np.r_[0.0, weight]


def quantiles_of(design: Design, covariate: int, rows: np.ndarray) -> Floats:
    """The quantile functions of a distributional covariate, from its standardised block."""
    c = design.covariates[covariate]
    assert c.levels is not None
    block = design.points[rows][:, design.blocks == covariate] * _spread(c) + c.centre
    return block / np.sqrt(wasserstein.integration_weights(c.levels))


def _spread(covariate: Covariate) -> float:
    return 0.0 if covariate.constant else covariate.scale


def matched_group(analysis: Analysis, unit: int) -> pd.DataFrame:
    """The paper's Table 1."""
    design, outcome = analysis.design, analysis.design.outcome
    rows, distance, weight = group_of(analysis, unit)
    table = design.table.iloc[rows]
    columns: dict[Hashable, object] = {design.treatment: table[design.treatment].array}
    for j, c in enumerate(design.covariates):
        if c.levels is None:
            columns[c.name] = table[c.name].array
        else:
            curves = quantiles_of(design, j, rows)
            columns[c.name] = curves @ wasserstein.integration_weights(c.levels)
            columns[f"{c.name} (W2)"] = wasserstein.distance(curves, curves[0], c.levels)
    columns |= {name: table[name].array for name in design.exact}
    columns[outcome.name] = outcome.values[rows] @ wasserstein.integration_weights(outcome.levels)
    taken = {name: f"{name} (data)" for name in ("distance", "weight")}
    frame = pd.DataFrame(columns, index=table.index).rename(columns=taken)
    return frame.assign(distance=distance, weight=weight)


def balance(analysis: Analysis, target: Bools) -> pd.DataFrame:
    """Differences between the arms in the estimation set, and once matched for `target`."""
    design, t, before = analysis.design, analysis.design.treated, analysis.found.pool
    plain = before * np.where(t, 1 / (t & before).sum(), -1 / (~t & before).sum())
    contrasts = np.array([plain, analysis.signed_weights(target)])
    edges = np.searchsorted(design.blocks, np.arange(len(design.covariates) + 1))
    rows, names = [], []
    for j, c in enumerate(design.covariates):
        block = design.points[:, edges[j] : edges[j + 1]]
        gaps, labels = np.full(2, np.nan), [None]
        if c.levels is not None:
            gaps = np.linalg.norm(contrasts @ block, axis=1) * _spread(c)
            block = block @ np.sqrt(wasserstein.integration_weights(c.levels))[:, None]
        elif c.kind == "categorical":
            order = sorted(range(c.width), key=lambda i: str(c.categories[i]))
            order = order[1:] if c.width == 2 else order  # two categories mirror each other
            block, labels = block[:, order], [c.categories[i] for i in order]
        pooled = np.sqrt(sum(block[before & arm].var(axis=0, ddof=1) for arm in (t, ~t)) / 2)
        # A covariate that is constant within both arms is measured by its overall spread.
        smd = contrasts @ block / np.where(pooled > 1e-9, pooled, 1)
        rows += [(label, *smd[:, i], *gaps) for i, label in enumerate(labels)]
        names += [c.name] * len(labels)
    columns = ["category", "smd_before", "smd_after", "wasserstein_before", "wasserstein_after"]
    index = pd.Index(names, name="covariate", tupleize_cols=False)
    frame = pd.DataFrame(rows, index=index, columns=columns)
    return frame.assign(
        category=pd.array([r[0] if r[0] is None else str(r[0]) for r in rows], "string")
    )


def balance_labels(table: pd.DataFrame) -> list[str]:
    """'age', or 'sex = M', for each row of `balance`."""
    rows = zip(table.index, table["category"], strict=True)
    return [str(name) if pd.isna(category) else f"{name} = {category}" for name, category in rows]


def unmatched(analysis: Analysis) -> pd.DataFrame:
    """The units of the estimation set that have no match, and why."""
    design, found = analysis.design, analysis.found
    lost = found.pool & ~found.matches.matched
    offered = 2 * design.strata + design.treated
    has_donor = np.isin((2 * design.strata + ~design.treated)[lost], offered[found.pool])
    reasons = np.where(has_donor, "no match within the caliper", "no exact match")
    arm = design.table[design.treatment].array[lost]
    return pd.DataFrame({"arm": arm, "reason": reasons}, index=design.ids[lost])


def covariate_shifts(design: Design, part: Bools, whole: Bools) -> Floats:
    """Shape (d,): how far each covariate's mean in `part` lies from that in `whole`, in SDs."""
    moved = (part / part.sum() - whole / whole.sum()) @ design.points
    return np.sqrt(np.bincount(design.blocks, moved**2))


def unmatched_note(analysis: Analysis) -> str | None:
    """Who the fitted estimand loses to exact and caliper, and how the rest differ."""
    design, estimand = analysis.design, analysis.options.estimand
    wanted = analysis.population(estimand)
    lost = wanted & ~analysis.found.matches.matched
    if not lost.any():
        return None
    treated, kept = int((lost & design.treated).sum()), wanted & ~lost
    shifts = covariate_shifts(design, kept, wanted)
    return (
        f"{counted(int(lost.sum()), 'unit')} of {wanted.sum():,} stayed unmatched under exact or "
        f"caliper ({treated:,} treated, {lost.sum() - treated:,} control; ids "
        f"{some(design.ids[lost])}; see .unmatched). The estimand is therefore the "
        f"{estimand.upper()} among the {kept.sum():,} matched units, who differ from the whole "
        f"most in {show(design.names[shifts.argmax()])}, by {shifts.max():.2f} SD."
    )
