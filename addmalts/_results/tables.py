"""Effects and notes as tables."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import inference
from .._base.arrays import Floats
from .._base.notes import Notes
from .._design.options import flag
from .._readings.curves import level_index
from ..inference import Estimate
from .finding import Finding


def limits(estimate: Estimate, alpha: float, simultaneous: bool = False) -> Floats:
    """Shape (L, 2): intervals, or the band."""
    margin = inference.critical_values(estimate, alpha, simultaneous) * estimate.se
    return np.column_stack([estimate.effect - margin, estimate.effect + margin])


def by_level(estimate: Estimate, alpha: float) -> pd.DataFrame:
    """The usual columns of a table of estimates."""
    low, high = limits(estimate, alpha).T
    columns = {"estimate": estimate.effect, "se": estimate.se, "t": inference.t_values(estimate)}
    return pd.DataFrame(
        columns | {"pvalue": inference.pvalues_of(estimate), "conf_low": low, "conf_high": high}
    )


def tidy(finding: Finding, alpha: float) -> pd.DataFrame:
    e = finding.estimate
    low, high = limits(e, alpha, simultaneous=True).T
    table = by_level(e, alpha).assign(
        band_low=low, band_high=high, treated=e.treated, control=e.control, df=e.degrees
    )
    return table.set_axis(level_index(finding.block.levels)).reset_index()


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


def diagnostics(notes: Notes) -> pd.DataFrame:
    rows = [(note.code, note.message, note.scope, copy.deepcopy(note.facts)) for note in notes]
    table = pd.DataFrame(rows, columns=["code", "message", "scope", "facts"])
    return table.astype(dict.fromkeys(["code", "message", "scope"], "string"))
