"""What a paper reports of a fit beyond its effects: every covariate, and who was left out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._design.design import Design
from .._estimator.balance import row_labels
from .effect_tables import Facts
from .fitted import Fitted
from .numbers import fixed
from .report import Table

_WHEN = ("before", "after")


def left_out(fitted: Fitted) -> Facts:
    analysis, matched = fitted.analysis, fitted.analysis.found.matches.matched
    counts = {
        "with missing values": analysis.design.incomplete,
        "with a weight of zero": sum(
            len(note.facts["ids"])
            for note in analysis.design.remarks
            if note.code == "zero_weights"
        ),
        "unmatched": (analysis.found.pool & ~matched).sum(),
        "pruned": (matched & ~fitted.kept).sum(),
    }
    words = ", ".join(f"{count:,} {why}" for why, count in counts.items() if count)
    return [("Left out", words)] if words else []


def balance_table(balance: pd.DataFrame, arms: Sequence[str]) -> Table:
    """`arms` are the names of the control and the treated arm."""
    rows, sizes = [], ["Effective sample size"]
    for label, (_, row) in zip(row_labels(balance), balance.iterrows(), strict=True):
        means = row[[f"mean_{arm}_{when}" for when in _WHEN for arm in ("treated", "control")]]
        style, cells = _mean_style(means.to_numpy(dtype=float)), [label]
        for when in _WHEN:
            cells += [fixed(row[f"mean_{arm}_{when}"], style) for arm in ("treated", "control")]
            smd, ratio = row[f"smd_{when}"], row[f"variance_ratio_{when}"]
            cells += [fixed(smd, ".2f"), fixed(ratio, ".2f" if ratio < 100 else ".0f")]
        rows.append(cells)
    for when in _WHEN:
        sizes += [f"{balance[f'ess_{arm}_{when}'].iloc[0]:,.0f}" for arm in ("treated", "control")]
        sizes += ["", ""]
    headers = ["", *[arms[1], arms[0], "SMD", "VR"] * 2]
    return Table([*rows, sizes], headers, spans=("Before matching", "After matching"))


def _mean_style(means: np.ndarray) -> str:
    """Three figures of the largest, and for a year or the like enough to tell them apart."""
    if not np.abs(means).max() > 0:
        return ".2f"
    sizes = [np.abs(means).max(), 100 * np.ptp(means)]
    digits = 2 - int(np.floor(np.log10(max(min(sizes), sizes[0] / 1000))))
    return f",.{max(digits, 0)}f" if digits < 7 else ".2e"


def legend(balance: pd.DataFrame, design: Design) -> list[str]:
    lines = [
        "The arms' columns hold adjusted outcomes in the table of effects, and means or shares in "
        "that of balance. SMD is the standardised mean difference, and VR the variance ratio."
    ]
    lines += filter(None, [design.left_out])
    for c in design.covariates:
        name = design.caption(c.name)
        if c.kind == "ordered":
            lines.append(
                f"{name} appears as its rank, from 0: {', '.join(map(str, c.categories))}."
            )
        elif c.kind == "time":
            lines.append(f"{name} holds times, whose means are not shown.")
        elif c.kind == "distribution":
            before, after = balance.filter(like="wasserstein")[balance.index == c.name].iloc[0]
            lines.append(
                f"{name} appears as its mean. The Wasserstein distance between the arms' "
                f"barycenters is {before:.3g} before matching and {after:.3g} after."
            )
    return lines
