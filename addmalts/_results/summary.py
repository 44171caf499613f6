"""What the summary says. Imported on first use, because statsmodels is slow to load."""

import textwrap
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import inference
from .._base.axis import MEAN
from .._base.messages import counted
from .._design.design import Design
from .._design.options import flag
from .._estimator.balance import captioned
from .._estimator.groups import Groups
from . import arms, effect_tables, matched, numbers, paper
from .comparisons import Findings
from .effect_tables import Facts, Row, facts_of, facts_table
from .finding import Finding
from .fits import Fits
from .fitted import Fitted
from .report import Report, Table

_MOST_COVARIATES = 8
_LONGEST_FACT = 64  # letters
_PREDICTED = (
    "Q1 has the lowest predictions and Q4 the highest. Each unit's prediction was fitted only to "
    "the units, or clusters, before it in a random order. These effects are always bias-corrected."
)
OF_PAIRS = (
    "A channel's effect is that on its mean, and a pair's that on its correlation. Their tests "
    "cover every level, and dependence beyond the correlation."
)
COMPARISON = "The arms' columns hold the same comparison of each arm's adjusted outcome."


def of_effect(effect: Finding, alpha: float, for_paper: bool, levels: Any = None) -> Report:
    table = _estimates(effect, effect_tables.rows_of(effect, levels), alpha, for_paper)
    remarks = [*tests_in(effect), *[COMPARISON] * effect.compares, *notes_on(effect, for_paper)]
    return Report([facts_table(facts_of(effect)), table], remarks)


def of_groups(found: Findings, groups: Groups, alpha: float, for_paper: bool) -> Report:
    overall = found.overall
    named = [*found.each.items(), ("Overall", overall)]
    rows = [
        effect_tables.mean_row(f"{label} (n = {finding.nobs:,})", finding)
        for label, finding in named
    ]
    facts = [
        *facts_of(overall),
        ("Groups", f"by {groups.question.design.caption(groups.grouping.name)}"),
    ]
    facts += [("Left out", f"{found.left_out:,} in no group")] * bool(found.left_out)
    facts[0] = ("Outcome", numbers.mean_words(overall))
    tests = f"Same effect in every group: {numbers.p_phrase(groups.test(MEAN).pvalue)}"
    if not overall.block.scalar:
        of_curves = numbers.p_phrase(groups.test(overall.block.name).pvalue)
        tests += f" for the mean, and {of_curves} for the whole curve"
    remarks = [f"{tests}.", *[_PREDICTED] * groups.by_prediction, *notes_on(found, for_paper)]
    table = _estimates(overall, rows, alpha, for_paper)
    return Report([facts_table(facts), table], remarks)


def of_slopes(slopes: Findings, alpha: float, for_paper: bool) -> Report:
    first, cells = slopes.first, []
    for name, finding in slopes.each.items():
        row = Row(str(name), finding.mean)
        slope, se, _, p, low, high, *_ = row.values(alpha)
        style = "," + effect_tables.style_of([row], 2 if for_paper else 3)
        slope, se, low, high = (numbers.fixed(x, style) for x in (slope, se, low, high))
        cells.append([row.label, slope, se, f"{low} to {high}", numbers.p_value(p)])
        if not finding.block.scalar:
            cells[-1].append(numbers.p_value(inference.no_effect_test(finding.estimate).pvalue))
    headers = ["", "Coefficient", "SE", f"{numbers.confidence(alpha)} CI", "p", "p, any level"]
    facts = facts_of(first)
    facts[0] = ("Outcome", numbers.mean_words(first))
    facts[2] = ("Estimand", f"best linear projection of the {slopes.question.words}")
    facts += [("Left out", f"{slopes.left_out:,} that lack a term")] * bool(slopes.left_out)
    table = Table(cells, headers[: len(cells[0])])
    return Report([facts_table(facts), table], notes_on(slopes, for_paper))


def of_fit(fitted: Fitted, alpha: float, for_paper: bool, levels: Any = None) -> Report:
    effect = fitted.main
    estimates = _estimates(effect, effect_tables.rows_of(effect, levels), alpha, for_paper)
    content, remarks = _with_matches(fitted, _about(fitted), estimates, for_paper)
    if not for_paper:
        remarks += (
            [_modifier_line(captioned(fitted.modifiers, fitted.analysis.design))]
            if len(fitted.balance)
            else []
        )
        if pruned := int(fitted.analysis.found.matches.matched.sum()) - fitted.nobs:
            units = counted(pruned, "flagged unit")
            remarks.append(f"Pruned {units}; the effect describes only those who remain.")
    return Report(content, [*tests_in(effect), *remarks, *notes_on(fitted, for_paper)])


def of_arms(fits: Fits, alpha: float, for_paper: bool) -> Report:
    main, sizes = fits.last.main, dict[Hashable, int]()
    for fitted in fits.each.values():
        counts = np.bincount(fitted.analysis.design.treated[fitted.kept])
        sizes |= dict(zip(fitted.analysis.design.labels, counts, strict=True))
    by_arm = ", ".join(f"{n:,} in arm {arm}" for arm, n in sizes.items())
    facts = [
        ("Outcome", numbers.mean_words(main)),
        ("Treatment", arms.contrast(main)),
        ("Estimand", f"{main.estimand} in the units of all arms"),
        ("Units", f"{fits.nobs:,} ({by_arm})"),
    ]
    rows = [effect_tables.mean_row(str(arm), finding) for arm, finding in fits.findings.items()]
    estimates = _estimates(replace(main, asked=None), rows, alpha, for_paper)
    remarks = [
        f"No effect of any arm, at any level: {numbers.p_phrase(fits.test().pvalue)}.",
        "Each arm has its own matches among the controls. Its own summary gives their balance.",
        *notes_on(fits, for_paper),
    ]
    return Report([facts_table(facts), estimates, tests_table(fits)], remarks)


def of_fits(fits: Fits, alpha: float, for_paper: bool) -> Report:
    if fits.of_arms:
        return of_arms(fits, alpha, for_paper)
    last, rows = fits.last, []
    for name, fitted in fits.leading.items():
        size = f" (n = {fitted.measured:,})" * (fitted.measured < fitted.nobs)
        rows.append(effect_tables.mean_row(f"{fits.caption(name)}{size}", fitted.main))
    facts = [fact for fact in _about(last) if fact[0] != "Measured"]
    words = (numbers.mean_words(finding) for finding in fits.findings.values())
    if fits.parts:
        words = (str(name) for name in fits.named)
    facts[0] = ("Outcomes", textwrap.shorten(", ".join(words), _LONGEST_FACT, placeholder=" ..."))
    estimates = _estimates(last.main, rows, alpha, for_paper)
    content, remarks = _with_matches(last, facts, estimates, for_paper)
    test = f"No effect on any outcome, at any level: {numbers.p_phrase(fits.test().pvalue)}."
    if any(fitted.measured < fitted.nobs for fitted in fits.each.values()):
        test += " Each effect is that in all units, and n counts those that have the outcome."
    if fits.parts:
        content.insert(2, tests_table(fits))
        test += f" {OF_PAIRS}"
    return Report(content, [test, *remarks, *notes_on(fits, for_paper)])


def tests_table(fits: Fits) -> Table:
    cells = [
        [fits.caption(name), f"{statistic:.2f}", numbers.p_value(alone), numbers.p_value(adjusted)]
        for name, statistic, alone, adjusted in fits.tests().itertuples()
    ]
    return Table(
        cells,
        ["Any effect of" if fits.of_arms else "Any change in", "largest |t|", "p", "adjusted p"],
    )


def _with_matches(
    fitted: Fitted, facts: Facts, estimates: Table, for_paper: bool
) -> tuple[list[Table], list[str]]:
    """Those two tables, with the table and the remarks that do not depend on the outcome."""
    analysis, balance = fitted.analysis, fitted.balance
    if balance.empty:
        return [facts_table([*facts, *paper.left_out(fitted)]), estimates], []
    if for_paper:
        covariates = paper.balance_table(captioned(balance, analysis.design), fitted.main.arms)
        content = [facts_table([*facts, *paper.left_out(fitted)]), estimates, covariates]
        return content, paper.legend(balance, analysis.design)
    flags = matched.overlap(analysis, fitted.kept, "support")
    counts = flags.reason[flags.flagged].value_counts()
    why = "; ".join(f"{count:,} {reason}" for reason, count in counts.items())
    overlap = (
        f"Overlap: {counts.sum():,} of {len(flags):,} units flagged ({flags.flagged.mean():.1%})"
        f"{f': {why}' if why else ''}."
    )
    if analysis.propensity is not None:
        low, high = np.quantile(analysis.propensity[fitted.kept], [0, 1])
        overlap += f" Propensities run from {low:.3f} to {high:.3f}."
    sizes = balance.iloc[0]
    worth = (
        f"Effective sample sizes after matching: {sizes.ess_treated_after:,.0f} treated, "
        f"{sizes.ess_control_after:,.0f} control."
    )
    return [facts_table(facts), estimates, _covariates(fitted.metric, balance, analysis.design)], [
        worth,
        overlap,
    ]


def notes_on(answer: Finding | Findings | Fitted | Fits, for_paper: bool) -> list[str]:
    """The remarks and then the warnings, with which every summary ends."""
    if flag("for_paper", for_paper):
        return []
    remarks = [note.message for note in answer.remarks]
    return [*remarks, *(f"Warning: {note.message}" for note in answer.notes)]


def _estimates(effect: Finding, rows: list[Row], alpha: float, for_paper: bool) -> Table:
    if flag("for_paper", for_paper):
        return effect_tables.estimates_for_paper(rows, alpha, effect.arms)
    return effect_tables.estimates(rows, alpha)


def _about(fitted: Fitted) -> Facts:
    design, o, effect = fitted.analysis.design, fitted.analysis.options, fitted.main
    q, treated = effect.block.levels, int(design.treated[fitted.kept].sum())
    grid = "scalar" if len(q) == 1 else f"{len(q)} levels, {q[0]:g} to {q[-1]:g}"
    grid += f"; windows of {design.outcome.window}" if design.outcome.window else ""
    how = [f"k = {o.k}", "learned metric" if o.weights is None else "fixed metric"]
    how.append("bias-corrected" if o.bias_correction else "no bias correction")
    how += [] if fitted.analysis.propensity is None else ["doubly robust"]
    if not design.covariates:
        how = ["no covariates" if design.exact else "none; the comparison is unadjusted"]
    how += [f"exact on {', '.join(map(str, design.exact))}"] if design.exact else []
    how += [] if o.caliper is None else [f"caliper {o.caliper:g}"]
    facts = [
        ("Outcome", f"{effect.outcome} ({grid})"),
        ("Treatment", effect.contrast),
        ("Estimand", effect.estimand),
        ("Units", f"{fitted.nobs:,} ({treated:,} treated, {fitted.nobs - treated:,} control)"),
        *_measured(fitted),
        *effect_tables.design_facts(effect),
        ("Matching", ", ".join(how)),
    ]
    if o.train_size is not None:
        training = int((~fitted.analysis.found.pool).sum())
        facts.append(("Splitting", f"single, {training:,} other units train, seed {o.seed}"))
    elif design.covariates and (o.weights is None or o.bias_correction):
        splits = f"{o.folds} folds, {counted(o.repeats, 'repeat')}, seed {o.seed}"
        noise = "" if o.seed_noise is None else f" (SD over seeds {o.seed_noise:.2f} SE)"
        facts.append(("Splitting", splits + noise))
    return facts


def _measured(fitted: Fitted) -> Facts:
    design = fitted.analysis.design
    if design.outcome.seen is None:
        return []
    control, treated = np.bincount(design.treated[design.outcome.seen & fitted.kept], minlength=2)
    return [("Measured", f"{fitted.measured:,} ({treated:,} treated, {control:,} control)")]


def _covariates(metric: pd.Series, balance: pd.DataFrame, design: Design) -> Table:
    """Those of most weight and the worst balanced, and then the others as one."""
    weights, cells = metric.sort_values(ascending=False, kind="stable"), []
    has_distribution = balance.wasserstein_before.notna().any()
    shown = np.arange(len(weights)) < _MOST_COVARIATES
    shown |= weights.index.isin(balance.index[[balance.smd_after.abs().argmax()]])
    if (~shown).sum() == 1:
        shown[:] = True
    groups = [
        (design.caption(weights.index[j]), weights.index[j : j + 1]) for j in np.flatnonzero(shown)
    ]
    if not shown.all():
        groups.append((f"{(~shown).sum()} others", weights.index[~shown]))
    for name, members in groups:
        rows = balance[balance.index.isin(members)]
        row = [name, f"{weights[weights.index.isin(members)].sum():.3f}"]
        row += [f"{rows[f'smd_{when}'].abs().max():.3f}" for when in ("before", "after")]
        if has_distribution:
            gaps = rows[["wasserstein_before", "wasserstein_after"]].iloc[0]
            row += [f"{gap:.3g}" if len(members) == 1 and gap >= 0 else "" for gap in gaps]
        cells.append(row)
    headers = ["Covariate", "weight", "|SMD| before", "|SMD| after", "W2 before", "W2 after"]
    return Table(cells, headers[: len(cells[0])])


def tests_in(effect: Finding) -> list[str]:
    if effect.block.scalar:
        return []
    none = numbers.p_phrase(inference.no_effect_test(effect.estimate).pvalue)
    shift = inference.constant_shift_test(effect.estimate, effect.block.levels).pvalue
    return [
        f"No effect at any level: {none}. Same effect at every level: {numbers.p_phrase(shift)}."
    ]


def _modifier_line(modifiers: pd.Series) -> str:
    weights = modifiers.sort_values(ascending=False, kind="stable")
    # Where the effect varies little, irrelevant covariates collect small weights by chance.
    leading = weights[(weights > 0) & (weights >= min(0.15, weights.max()))].iloc[:3]
    named = ", ".join(f"{name} ({weight:.2f})" for name, weight in leading.items())
    return f"Effect modifiers: {named or 'none found'}."
