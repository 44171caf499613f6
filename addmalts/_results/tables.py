"""Effects and the audit of the matches, as tables."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from .. import inference, wasserstein
from .._base.arrays import Bools, Floats
from .._base.messages import show, suggestion
from .._base.parallel import one_blas_thread
from .._design.design import Design
from .._design.options import flag
from .._estimator.analysis import Analysis
from .._estimator.effects import Finding
from .._estimator.support import REASONS
from .._readings.curves import level_index
from ..inference import Estimate

_MOST_PAIRS = 50_000_000


def pvalues(estimate: Estimate) -> Floats:
    return 2 * stdtr(estimate.df, -np.abs(inference.t_values(estimate)))


def limits(estimate: Estimate, alpha: float, simultaneous: bool = False) -> Floats:
    """Shape (L, 2): intervals, or the band."""
    with one_blas_thread():
        margin = inference.critical_value(estimate, alpha, simultaneous) * estimate.se
    return np.column_stack([estimate.effect - margin, estimate.effect + margin])


def by_level(estimate: Estimate, alpha: float) -> pd.DataFrame:
    """The usual columns of a table of estimates."""
    low, high = limits(estimate, alpha).T
    columns = {"estimate": estimate.effect, "se": estimate.se, "t": inference.t_values(estimate)}
    return pd.DataFrame(columns | {"pvalue": pvalues(estimate), "conf_low": low, "conf_high": high})


def tidy(finding: Finding, alpha: float) -> pd.DataFrame:
    e = finding.estimate
    low, high = limits(e, alpha, simultaneous=True).T
    table = by_level(e, alpha).assign(
        band_low=low, band_high=high, treated=e.treated, control=e.control
    )
    return table.set_axis(level_index(finding.levels)).reset_index()


def stacked(findings: Mapping[Any, Finding], key: str, alpha: float, levels: bool) -> pd.DataFrame:
    """Several effects in one table: their means, or with `levels` their curves."""
    parts, labels = [], []
    for label, finding in findings.items():
        if flag("by_level", levels):
            parts.append(tidy(finding, alpha))
        else:
            mean = finding.mean
            parts.append(by_level(mean, alpha).assign(treated=mean.treated, control=mean.control))
        parts[-1].insert(0, "nobs", finding.nobs)
        labels += [label] * len(parts[-1])
    table = pd.concat(parts, ignore_index=True)
    table.insert(0, key, pd.Series(labels))
    return table


def pairs(analysis: Analysis, target: Bools) -> pd.DataFrame:
    """Each unit of the target with each of its matches."""
    matches, ids = analysis.found.matches, analysis.design.ids
    count = int(matches.counts[target].sum())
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
            columns[c.name] = design.numbers_of(j)[rows]
            columns[f"{c.name} (W2)"] = wasserstein.distance(curves, curves[0], c.levels)
    columns |= {name: table[name].array for name in design.exact}
    columns[outcome.name] = outcome.means[rows]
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


def weights(analysis: Analysis, target: Bools) -> pd.Series:
    """On the scale of the user's sample weights, if there are any."""
    given = analysis.design.sampling.given_weights
    mass = target * (1.0 if given is None else given)
    use = mass + analysis.found.matches.usage(mass)
    return pd.Series(use, analysis.design.ids.copy(), name="weight")


def propensities(analysis: Analysis) -> pd.Series:
    return pd.Series(
        analysis.propensities, analysis.design.ids.copy(), name="propensity", copy=True
    )


def metric(analysis: Analysis) -> pd.Series:
    return pd.Series(analysis.metric, analysis.design.names, name="weight")


def modifiers(analysis: Analysis) -> pd.Series:
    names = analysis.features.names
    return pd.Series(analysis.unit_effects.modifiers(len(names)), names, name="weight")


def arm_names(design: Design) -> list[str]:
    """The arms' labels, or words where the labels are only 0 and 1."""
    return ["Control", "Treated"] if design.labels == (0, 1) else [str(v) for v in design.labels]


@dataclass(frozen=True)
class MatchedCurves:
    """One variable's quantile functions: a unit's in the first row, then its matches'."""

    id: Hashable
    treated: bool
    variable: Hashable
    levels: Floats
    curves: Floats
    barycenter: Floats


def matched_curves(analysis: Analysis, unit: int, variable: Hashable) -> MatchedCurves:
    design = analysis.design
    rows, _, weight = group_of(analysis, unit)
    drawable = {c.name: j for j, c in enumerate(design.covariates) if c.levels is not None}
    if variable is None or variable == design.outcome.name:
        variable, levels = design.outcome.name, design.outcome.levels
        curves = design.outcome.values[rows]
    elif variable in drawable:
        levels = np.asarray(design.covariates[drawable[variable]].levels)
        curves = design.quantiles_of(drawable[variable], rows)
    else:
        raise ValueError(
            f"variable={show(variable)} is neither the outcome nor a distributional covariate. "
            f"{suggestion(variable, [design.outcome.name, *drawable])}"
        )
    id, treated = design.ids[unit], bool(design.treated[unit])
    return MatchedCurves(id, treated, variable, levels, curves, weight @ curves)
