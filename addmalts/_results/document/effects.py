"""The effects with their plots, and how far the missing outcomes could overturn them."""

from contextlib import suppress
from dataclasses import replace

from ..._estimator.tipping import tipping_of
from .. import (
    attrition_summary,
    effect_tables,
    figures,
    joint_figures,
    losses,
    numbers,
    overview,
    summary,
)
from ..finding import Finding
from ..fits import Fits
from ..report import Table
from .content import Part, Section, Subheading

_LEVELS = (0.1, 0.9)  # beside the mean, in the plot over the visits
_MOST_PAIRS = 3


def effects(fits: Fits, alpha: float) -> Section:
    treated, control = fits.last.main.arms[::-1]
    parts: list[Part] = [
        f"Each effect is {treated} minus {control}. The arms' columns hold the adjusted outcome: "
        "what the same units would have on average in that arm. A crude difference is unadjusted."
    ]
    if len(fits.each) == 1:
        parts += of_finding(fits.last.main, alpha)
        if fits.last.main.block.scalar:
            parts.append(figures.effect(fits.last.main, alpha, None))
        return Section("Effects", parts)
    parts += _over_outcomes(fits, alpha)
    for finding in fits.findings.values():
        if not finding.block.scalar:  # a number has been told in full
            parts += [Subheading(finding.outcome), *of_finding(finding, alpha)]
    return Section("Effects", parts)


def of_finding(finding: Finding, alpha: float) -> list[Part]:
    """Its table, and for a curve its tests and plots."""
    rows = effect_tables.rows_of(finding)
    if finding.block.scalar:
        rows = [effect_tables.mean_row(finding.outcome, finding)]
    parts: list[Part] = [effect_tables.estimates_for_paper(rows, alpha, finding.arms)]
    if not finding.block.scalar:
        parts.append(" ".join(["Two hypotheses were tested.", *summary.tests_in(finding)]))
        parts.append(figures.effect(finding, alpha, None))
        if not finding.compares:
            parts.append(figures.barycenters(finding, "quantile"))
    return parts


def _over_outcomes(fits: Fits, alpha: float) -> list[Part]:
    """Each row has its own digits, because the outcomes may have different units."""
    rows = [effect_tables.mean_row(numbers.mean_words(f), f) for f in fits.findings.values()]
    each = [effect_tables.estimates_for_paper([row], alpha, fits.last.main.arms) for row in rows]
    test = (
        f"Test of no effect on any outcome, at any level: {numbers.p_phrase(fits.test().pvalue)}."
    )
    if any(fitted.measured < fitted.nobs for fitted in fits.each.values()):
        test += " Each effect includes the units in which that outcome was not measured."
    means = Table([table.rows[0] for table in each], each[0].headers)
    if fits.parts:
        return [means, f"{test} {summary.OF_PAIRS}", summary.tests_table(fits), *_contours(fits)]
    return [means, test, overview.figure_of(fits, "visits", alpha, _LEVELS)]


def _contours(fits: Fits) -> list[Part]:
    """Of the few pairs with the clearest change."""
    keys = fits.tests().sort_values("statistic", ascending=False, kind="stable").index
    pairs = [part for key in keys if (part := fits.parts.get(key)) and part.term is not None]
    drawn: list[Part] = []
    for part in pairs[:_MOST_PAIRS]:
        with suppress(ValueError):  # a change, or a grid of two levels, has no contours
            figure = joint_figures.contours(
                fits, part.channels[0], part.channels[1], part.joint, "arms", None
            )
            drawn.append(replace(figure, title=f"{part.joint}: {figure.title}"))
    return drawn


def attrition(fits: Fits, alpha: float) -> Section:
    """Each outcome in words, and the last one that some units lack as a plot too."""
    design = fits.last.analysis.design
    if design.lost is None and design.incomplete:
        words = "This fit was saved without the arms of its dropped units. Fit it again for these."
        return Section("Attrition", [words])
    parts: list[Part] = []
    for_plot = None
    for finding in fits.findings.values():
        if not (reasons := attrition_summary.reasons_table(finding)):
            continue
        question = finding.question
        tipping = tipping_of(question, finding.mean, losses.dropped_shares(question))
        parts += [Subheading(finding.outcome)] * (len(fits.each) > 1)
        parts += reasons
        if tipping.slopes.any():
            parts.append(" ".join(attrition_summary.in_words(finding, tipping, alpha)))
            for_plot = finding, tipping
    if for_plot:
        parts.append(losses.figure(*for_plot, alpha))
    return Section("Attrition", parts or ["No unit lacks an outcome or was dropped for a gap."])
