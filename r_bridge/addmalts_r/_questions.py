"""The few operations on a fit or an answer that are no single member of it in Python."""

from typing import Any

import numpy as np
import pandas as pd

import addmalts as am

from ._private import corrected, fitted_of


def one_of(several: Any, place: int) -> am.Effect:
    """A group's effect or a term's coefficient, by its place from 1."""
    effects = several.effects if isinstance(several, am.Subgroups) else several
    return list(effects.values())[place - 1]


def mean_effect(subject: am.Results | am.Effect, alpha: float) -> pd.DataFrame:
    mean = (subject.ate() if isinstance(subject, am.Results) else subject).mean_effect()
    names = ["estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high"]
    row = [mean.estimate, mean.se, mean.tvalue, mean.pvalue, *mean.conf_int(alpha)]
    return pd.DataFrame([row], columns=names).assign(treated=mean.treated, control=mean.control)


def outcomes(results: am.Results) -> dict[str, np.ndarray | None]:
    """The quantiles and, where readings were counted, the same without the bias of few."""
    y = fitted_of(results).response.outcome
    fair = None if y.counts is None else corrected(y.curves, y.main.levels, y.counts)
    return {"values": y.curves, "corrected": fair}
