"""From a table of another population to the effect there."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.messages import show, some
from .._checks.overlap import extrapolation_notes, overlap_note
from .._design.new_units import new_blocks
from .._design.options import positions_of
from .._estimator.crossfit import check_estimand
from .._estimator.population import population_of
from .._estimator.transport import transported
from .._readings.columns import as_table, column, numbers
from .finding import Finding, finding_from


def in_target(
    finding: Finding, target: Any, distributions: Any, id: Hashable, weight: Hashable, names: Any
) -> Finding:
    question, design = finding.question, finding.question.design
    if finding.compares or not question.group.members.all():
        raise ValueError(
            "transport() starts from the average effect in the whole study. Ask it of the fit, "
            "and give a target that holds only the subgroup."
        )
    question, fit = replace(question, estimand="ate", strict=True), question.analysis
    check_estimand(design, fit.found.pool, fit.options, "ate")
    if not (used := positions_of(design.covariates, names)):
        raise ValueError("transport() needs covariates that describe the target. Fit with some.")
    table = as_table(target, "target")
    ids, blocks = new_blocks(design, table, distributions, id, used)
    members, covariates = question.members, {j: design.covariates[j] for j in used}
    study = {j: design.block(j)[members] for j in used}
    weights = _weights(table, weight, ids)
    population = population_of(covariates, study, design.weights[members], blocks, weights)
    notes = [
        *extrapolation_notes(design, ids, blocks),
        population.note,
        overlap_note(fit, members),
    ]
    found = finding_from(transported(question, population), "ATE in the target", notes)
    return found.final("in another population", nobs=len(ids))


def _weights(table: pd.DataFrame, name: Hashable, ids: pd.Index) -> Floats:
    if name is None:
        return np.ones(len(table))
    weights = numbers(column(table, name, "sample weight"), f"Column {show(name)}", ids)
    if (wrong := ~(np.isfinite(weights) & (weights >= 0))).any() or not weights.any():
        raise ValueError(
            f"The target's weights {show(name)} must be finite, not negative and not all zero "
            f"(ids {some(ids[wrong] if wrong.any() else ids)}). Correct them."
        )
    return weights
