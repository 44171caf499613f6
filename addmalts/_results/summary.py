"""What the summary says. Imported on first use, because statsmodels is slow to load."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._base.messages import counted, show
from . import tables as _tables
from .effect import Effect
from .report import Report, Table

if TYPE_CHECKING:
    from .results import Results

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_COVARIATES = 8
_IMBALANCE = 0.25
_POOR_OVERLAP = 0.05


def of_effect(effect: Effect, alpha: float) -> Report:
    facts = [
        ("Outcome", effect._outcome),
        ("Treatment", effect._contrast),
        ("Estimand", effect._estimand),
        ("Units", f"{effect.nobs:,}"),
    ]
    return Report([_facts(facts), _effects(effect, alpha)], _remarks(effect, effect._notes))


def of_results(results: Results, alpha: float) -> Report:
    effect, balance, flags = results._effect, results.balance(), results.overlap()
    tables = [_facts(_about(results)), _effects(effect, alpha), _covariates(results, balance)]
    counts = flags.reason[flags.flagged].value_counts()
    why = "; ".join(f"{count:,} {reason}" for reason, count in counts.items())
    overlap = (
        f"Overlap: {counts.sum():,} of {len(flags):,} units flagged ({flags.flagged.mean():.1%})"
        f"{f': {why}' if why else ''}."
    )
    warnings = [
        *results._analysis.design.notes,
        _tables.unmatched_note(results._analysis),
        _pruning_note(results),
        _overlap_warning(results),
        _balance_warning(results, balance),
        *effect._notes,
    ]
    return Report(tables, _remarks(effect, warnings, overlap, _modifier_line(results)))


def _facts(facts: list[tuple[str, str]]) -> Table:
    return Table([[f"{name}:", value] for name, value in facts], title="ADD MALTS", numeric=False)


def _about(results: Results) -> list[tuple[str, str]]:
    design, o, effect = results._analysis.design, results._analysis.options, results._effect
    q, treated = design.outcome.levels, int(design.treated[results._kept].sum())
    grid = "scalar" if len(q) == 1 else f"{len(q)} levels, {q[0]:g} to {q[-1]:g}"
    how = [f"k = {o.k}", "learned metric" if o.weights is None else "fixed metric"]
    how.append("bias-corrected" if o.bias_correction else "no bias correction")
    how += [f"exact on {', '.join(map(str, design.exact))}"] if design.exact else []
    how += [] if o.caliper is None else [f"caliper {o.caliper:g}"]
    facts = [
        ("Outcome", f"{effect._outcome} ({grid})"),
        ("Treatment", effect._contrast),
        ("Estimand", effect._estimand),
        ("Units", f"{results.nobs:,} ({treated:,} treated, {results.nobs - treated:,} control)"),
        ("Matching", ", ".join(how)),
    ]
    if o.train_size is not None:
        training = int((~results._analysis.found.pool).sum())
        facts.append(("Splitting", f"single, {training:,} other units train, seed {o.seed}"))
    elif o.weights is None or o.bias_correction:
        facts.append(
            ("Splitting", f"{o.folds} folds, {counted(o.repeats, 'repeat')}, seed {o.seed}")
        )
    return facts


def _effects(effect: Effect, alpha: float) -> Table:
    mean, levels, limits = effect.mean_effect(), effect._levels, effect.conf_int(alpha)
    table = np.column_stack([effect.params, effect.bse, effect.tvalues, effect.pvalues, limits])
    nearest = sorted({int(np.abs(levels - level).argmin()) for level in _LEVELS})
    rows = {f"Quantile {levels[j]:.3g}": table[j] for j in nearest} if len(levels) > 1 else {}
    overall = mean.estimate, mean.se, mean.tvalue, mean.pvalue, *mean.conf_int(alpha)
    rows["Mean" if rows else "Effect"] = np.array(overall)
    typical = np.median([row[1] for row in rows.values()])
    digits = 2 - int(np.floor(np.log10(typical))) if typical > effect._estimate._resolution else 3
    style = f".{max(digits, 0)}f" if -6 < digits < 8 else ".3e"
    cells = [
        [name, f"{b:{style}}", f"{se:{style}}", f"{t:.2f}", _p(p), f"{lo:{style}}", f"{hi:{style}}"]
        for name, (b, se, t, p, lo, hi) in rows.items()
    ]
    headers = ["", "effect", "std err", "t", "P>|t|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    return Table(cells, headers)


def _p(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def _covariates(results: Results, balance: pd.DataFrame) -> Table:
    weights, cells = results.metric.sort_values(ascending=False, kind="stable"), []
    has_distribution = balance.wasserstein_before.notna().any()
    shown = len(weights) if len(weights) <= _MOST_COVARIATES + 1 else _MOST_COVARIATES
    groups = [(str(name), weights.index[j : j + 1]) for j, name in enumerate(weights.index[:shown])]
    if shown < len(weights):
        groups.append((f"{len(weights) - shown} others", weights.index[shown:]))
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


def _remarks(
    effect: Effect, warnings: tuple[str, ...] | list[str | None], *lines: str
) -> list[str]:
    tests = []
    if len(effect._levels) > 1:
        none, shift = effect.test_no_effect().pvalue, effect.test_constant_shift().pvalue
        said = [f"p {'< 0.001' if p < 0.001 else f'= {p:.3f}'}" for p in (none, shift)]
        tests = [f"No effect at any level: {said[0]}. Same effect at every level: {said[1]}."]
    return [*tests, *lines, *(f"Warning: {text}" for text in warnings if text)]


def _modifier_line(results: Results) -> str:
    weights = results.effect_modifiers().sort_values(ascending=False, kind="stable")
    # Where the effect varies little, irrelevant covariates collect small weights by chance.
    leading = weights[(weights > 0) & (weights >= min(0.15, weights.max()))].iloc[:3]
    named = ", ".join(f"{name} ({weight:.2f})" for name, weight in leading.items())
    return f"Effect modifiers: {named or 'none found'}. Unit effects have no standard errors."


def _pruning_note(results: Results) -> str | None:
    pruned = int(results._analysis.found.matches.matched.sum()) - results.nobs
    if not pruned:
        return None
    return f"Pruned {counted(pruned, 'flagged unit')}; the effect describes only those who remain."


def _overlap_warning(results: Results) -> str | None:
    design, target = results._analysis.design, results._target()[0]
    flagged = (results._analysis.flags("support")[1] > 0) & target
    if flagged.sum() < _POOR_OVERLAP * target.sum():
        return None
    shift = _tables.covariate_shifts(design, flagged, target)
    j = int(shift.argmax())
    covariate, where = design.covariates[j], ""
    if covariate.kind == "scalar":
        values = design.points[flagged, design.blocks == j] * covariate.scale + covariate.centre
        low, high = np.quantile(values, [0.1, 0.9])
        where = f" (mostly {low:.3g} to {high:.3g})"
    unusual = f" They stand out in {show(covariate.name)}{where}." if shift.any() else ""
    return (
        f"Poor overlap: {flagged.sum() / target.sum():.0%} of the units that the effect averages "
        f"over lack comparable units in the other arm.{unusual} See overlap(), and compare prune()."
    )


def _balance_warning(results: Results, balance: pd.DataFrame) -> str | None:
    left = balance.smd_after.abs().to_numpy()
    if left.max() <= _IMBALANCE:
        return None
    worst = _tables.balance_labels(balance)[int(left.argmax())]
    corrected = results._analysis.options.bias_correction
    advice = "The bias correction adjusts for it." if corrected else "Use bias_correction=True."
    return f"After matching, {worst} still differs by {left.max():.2f} SD. {advice} See balance()."
