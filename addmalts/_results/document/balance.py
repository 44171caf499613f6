"""How alike the arms are, and how many units lack comparable ones."""

import numpy as np
import pandas as pd

from ..._base.arrays import Bools
from ..._base.messages import counted
from ..._estimator.balance import captioned
from .. import audit_figures, matched, paper
from ..fitted import Fitted
from .content import FEWEST, Part, Section

_MOST_DRAWN = 30  # rows


def balance(fitted: Fitted) -> Section:
    design, whole = fitted.analysis.design, fitted.balance
    table = whole[_behind_enough_units(fitted, whole)]
    parts: list[Part] = []
    if len(table):
        legend = [
            "The arms' columns hold means or shares. SMD is the standardised mean difference, and "
            "VR the variance ratio.",
            *(line for line in paper.legend(whole, design)[1:] if line != design.left_out),
        ]
        table = captioned(table, design)
        parts += [paper.balance_table(table, fitted.main.arms), " ".join(legend)]
        parts += _plot(table)
    if hidden := len(whole) - len(table):
        parts.append(f"Withheld: {counted(hidden, 'row')} resting on fewer than {FEWEST} units.")
    return Section("Balance and overlap", [*parts, _overlap(fitted)])


def _behind_enough_units(fitted: Fitted, table: pd.DataFrame) -> Bools:
    """For each row, whether its means and its label are those of more than a few units."""
    design, pool, shown = fitted.analysis.design, fitted.analysis.found.pool, []
    for j, c in enumerate(design.covariates):
        known = design.known(j) & pool
        enough = np.bincount(design.treated[known], minlength=2).min() >= FEWEST
        if c.kind == "categorical":
            sizes = design.table[c.name][known].astype(object).map(str).value_counts()
            labels = table["category"][[name == c.name for name in table.index]]
            shown += [enough and sizes.get(label, 0) >= FEWEST for label in labels]
        else:
            shown.append(enough)
    return np.array(shown, dtype=bool)


def _plot(table: pd.DataFrame) -> list[Part]:
    if len(table) <= _MOST_DRAWN:
        return [audit_figures.balance(table)]
    worst = np.argsort(-table["smd_after"].abs().to_numpy(), kind="stable")[:_MOST_DRAWN]
    words = f"The plot has the {_MOST_DRAWN} rows that differ most after matching."
    return [words, audit_figures.balance(table.iloc[np.sort(worst)])]


def _overlap(fitted: Fitted) -> str:
    flags = matched.overlap(fitted.analysis, fitted.kept, "support")
    counts = flags["reason"][flags["flagged"]].value_counts()
    why = "; ".join(f"{reason}: {count:,}" for reason, count in counts.items() if count)
    if not why:
        return "No analysed unit was flagged as lacking comparable units in the other arm."
    return (
        f"Flagged as lacking comparable units in the other arm, and still analysed: "
        f"{counts.sum():,} of {len(flags):,} units ({why})."
    )
