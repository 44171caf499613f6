"""Who was matched to whom, as tables."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .. import wasserstein
from .._base.arrays import Bools, Floats
from .._base.messages import show, spelled
from .._estimator.analysis import Analysis
from .._estimator.support import REASONS

_MOST_PAIRS = 50_000_000  # rows, of about 2 GB


def pairs(analysis: Analysis, target: Bools) -> pd.DataFrame:
    """Each unit of the target with each of its matches."""
    matches, ids = analysis.found.matches, analysis.design.ids
    count = int(matches.counts[target].sum())
    if count > _MOST_PAIRS:
        raise ValueError(
            f"Ties make {count:,} pairs, over the limit of {_MOST_PAIRS:,} rows. Pass a smaller "
            f"subset, or use {spelled('.weights')} and matched_group(id)."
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
            f"{spelled('overlap().index')}, or leave out train_size to match every unit."
        )
    if not found.matches.matched[unit]:
        raise ValueError(
            f"Unit {id} has no match; see {spelled('.unmatched')}. Relax exact or caliper."
        )
    _, others, distance, weight = found.matches.to_long([unit])
    return np.r_[unit, others], np.r_[0.0, distance], np.r_[0.0, weight]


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
            curves = design.quantiles_of(j, rows)
            distances, known = (
                wasserstein.distance(curves, curves[0], c.levels),
                design.known(j)[rows],
            )
            columns[c.name] = np.where(known, design.numbers_of(j)[rows], np.nan)
            columns[f"{c.name} (W2)"] = np.where(known & known[0], distances, np.nan)
    columns |= {name: table[name].array for name in design.exact}
    columns[outcome.name] = outcome.on_all(outcome.means)[rows]
    taken = {name: f"{name} (data)" for name in ("distance", "weight")}
    frame = pd.DataFrame(columns, index=table.index).rename(columns=taken)
    return frame.assign(distance=distance, weight=weight)


def unmatched(analysis: Analysis) -> pd.DataFrame:
    """The units of the estimation set that have no match, and why."""
    design, found = analysis.design, analysis.found
    lost = found.pool & ~found.matches.matched
    offered = 2 * design.strata + design.treated
    has_donor = np.isin((2 * design.strata + ~design.treated)[lost], offered[found.pool])
    reasons = np.where(has_donor, "no match within the caliper", "no exact match")
    arm = design.table[design.treatment].array[lost]
    return pd.DataFrame({"arm": arm, "reason": reasons}, index=design.ids[lost])


def overlap(analysis: Analysis, kept: Bools, rule: str) -> pd.DataFrame:
    flags = analysis.flags(rule)
    reasons = np.array(REASONS, dtype=object)[flags.reasons]
    columns = {"diameter": flags.diameters, "flagged": flags.flagged, "reason": reasons}
    return pd.DataFrame(columns, index=analysis.design.ids)[kept]
