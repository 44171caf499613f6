"""How many units of each arm were in the data, were left out, were analysed and were measured."""

import numpy as np
import pandas as pd

from ..._base.arrays import Bools, Ints
from ..._design.design import Design
from ..fits import Fits
from ..report import Table
from .content import INDENT, Part, Section

_NO_ARM = -1

Losses = list[tuple[str, Ints]]  # a reason, and its treated and control units


def flow(fits: Fits) -> Section:
    fitted = fits.last
    design, found = fitted.analysis.design, fitted.analysis.found
    armless, losses = _dropped(design)
    entered = _by_arm(design, np.ones_like(fitted.kept)) + sum(units for _, units in losses)
    later = {
        "used only for training": ~found.pool,
        "without a match": found.pool & ~found.matches.matched,
        "pruned for poor overlap": found.matches.matched & ~fitted.kept,
    }
    losses += [(why, _by_arm(design, units)) for why, units in later.items() if units.any()]

    rows = []
    if armless:
        rows.append(["In the data", "", "", f"{entered.sum() + sum(armless.values()):,}"])
        rows += [[f"{INDENT}Left out: {why}", "", "", f"{n:,}"] for why, n in armless.items()]
    if losses or not armless:
        rows.append(_row("Remaining" if armless else "In the data", entered))
    rows += [_row(f"{INDENT}Left out: {why}", units) for why, units in losses]
    rows.append(_row("Analysed", analysed := _by_arm(design, fitted.kept)))
    for each in fits.leading.values():
        outcome = each.response.outcome
        measured = _by_arm(design, fitted.kept & outcome.seen_among(len(fitted.kept)))
        rows.append(_row(f"{INDENT}Measured: {design.captioned(outcome.name)}", measured, analysed))
    parts: list[Part] = [Table(rows, ["", *fitted.main.arms[::-1], "All"])]
    parts.append(
        "The flow starts from the table that was fitted. It cannot show earlier exclusions."
    )
    return Section("Flow of units", parts)


def _dropped(design: Design) -> tuple[dict[str, int], Losses]:
    """By reason: the units for which the fit records neither arm, and the others."""
    arms = np.full(len(design.dropped), _NO_ARM)
    if design.lost is not None:
        columns = {design.labels[1]: 0, design.labels[0]: 1}
        labels = design.lost["arm"].reindex(design.dropped.index)
        arms[:] = [columns.get(label, _NO_ARM) for label in labels]
    codes, reasons = pd.factorize(design.dropped)
    counts = np.zeros((len(reasons), 3), dtype=int)  # treated, control and neither
    np.add.at(counts, (codes, arms), 1)
    rows = sorted(zip(reasons, counts, strict=True), key=lambda row: (-row[1].sum(), row[0]))
    armless = {why: int(units[_NO_ARM]) for why, units in rows if units[_NO_ARM]}
    return armless, [(why, units[:2]) for why, units in rows if units[:2].any()]


def _by_arm(design: Design, units: Bools) -> Ints:
    return np.bincount(design.treated[units], minlength=2)[::-1]


def _row(label: str, units: Ints, among: Ints | None = None) -> list[str]:
    counts = [*units, units.sum()]
    if among is None:
        return [label, *(f"{count:,}" for count in counts)]
    sizes = [*among, among.sum()]
    return [label, *(f"{n:,} ({n / max(of, 1):.1%})" for n, of in zip(counts, sizes, strict=True))]
