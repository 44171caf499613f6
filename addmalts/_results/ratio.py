"""An effect as a ratio and in percent."""

import numpy as np
import pandas as pd

from .._base.axis import MEAN
from .._base.notes import Note, warn
from .._estimator.ratios import ratios
from .finding import Finding


def table_of(finding: Finding, alpha: float) -> pd.DataFrame:
    if finding.compares:
        raise ValueError(
            "ratio() divides one arm's average by the other's, but this is a difference or a "
            "slope. Ask it of each subgroup's ate()."
        )
    question = finding.question
    curve = ratios(question, question.focus, finding.estimate, alpha)
    mean = curve if finding.block.scalar else ratios(question, MEAN, finding.mean, alpha)
    columns = {
        "estimate": np.r_[curve.estimate, mean.estimate],
        "conf_low": np.r_[curve.low, mean.low],
        "conf_high": np.r_[curve.high, mean.high],
    }
    labels = pd.Index([*finding.block.levels.tolist(), MEAN], dtype=object, name="level")
    table = pd.DataFrame(columns, labels)
    table[["percent", "percent_low", "percent_high"]] = 100 * (table - 1)
    levels = [] if finding.block.scalar else finding.block.levels[~curve.positive].tolist()
    if levels or not mean.positive[0]:
        where = {"levels": levels or None, "mean": not mean.positive[0]}
        warn(Note.of("ratio_near_zero", outcome=finding.outcome, **where))
    return table
