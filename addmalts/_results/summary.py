"""What the summary says. Imported on first use, because statsmodels is slow to load."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .. import inference
from .._base.arrays import Bools
from .._base.messages import counted
from .._base.parallel import one_blas_thread
from .._estimator.analysis import Analysis
from .._estimator.effects import Finding, Fitted
from . import tables
from .report import Report, Table

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_COVARIATES = 8
_IMBALANCE = 0.25  # standard deviations
_CHANCE = 0.02  # that any covariate of a randomised trial passes the bar


def of_effect(effect: Finding, alpha: float) -> Report:
    facts = [
        ("Outcome", effect.outcome),
        ("Treatment", effect.contrast),
        ("Estimand", effect.estimand),
        ("Units", f"{effect.nobs:,}"),
        *effect.sampling,
    ]
    return Report([_facts(facts), _effects(effect, alpha)], _remarks(effect, effect.notes))


def of_fit(fitted: Fitted, alpha: float) -> Report:
    analysis, effect, target = fitted.analysis, fitted.main, fitted.target().members
    balance = tables.balance(analysis, target)
    flags = tables.overlap(analysis, fitted.kept, "support")
    covariates = _covariates(tables.metric(analysis), balance)
    content = [_facts(_about(fitted)), _effects(effect, alpha), covariates]
    counts = flags.reason[flags.flagged].value_counts()
    why = "; ".join(f"{count:,} {reason}" for reason, count in counts.items())
    overlap = (
        f"Overlap: {counts.sum():,} of {len(flags):,} units flagged ({flags.flagged.mean():.1%})"
        f"{f': {why}' if why else ''}."
    )
    if analysis.propensity is not None:
        low, high = np.quantile(analysis.propensity[fitted.kept], [0, 1])
        overlap += f" Propensities run from {low:.3f} to {high:.3f}."
    warnings = [
        *analysis.design.notes,
        *fitted.notes,
        _pruning_note(fitted),
        _balance_warning(balance, analysis, target),
        *effect.notes,
    ]
    modifiers = _modifier_line(tables.modifiers(analysis))
    return Report(content, _remarks(effect, warnings, overlap, modifiers, *analysis.design.remarks))


def _facts(facts: list[tuple[str, str]]) -> Table:
    return Table([[f"{name}:", value] for name, value in facts], title="ADD MALTS", numeric=False)


def _about(fitted: Fitted) -> list[tuple[str, str]]:
    design, o, effect = fitted.analysis.design, fitted.analysis.options, fitted.main
    q, treated = design.outcome.levels, int(design.treated[fitted.kept].sum())
    grid = "scalar" if len(q) == 1 else f"{len(q)} levels, {q[0]:g} to {q[-1]:g}"
    grid += f"; windows of {design.outcome.window}" if design.outcome.window else ""
    how = [f"k = {o.k}", "learned metric" if o.weights is None else "fixed metric"]
    how.append("bias-corrected" if o.bias_correction else "no bias correction")
    how += [] if fitted.analysis.propensity is None else ["doubly robust"]
    how += [f"exact on {', '.join(map(str, design.exact))}"] if design.exact else []
    how += [] if o.caliper is None else [f"caliper {o.caliper:g}"]
    facts = [
        ("Outcome", f"{effect.outcome} ({grid})"),
        ("Treatment", effect.contrast),
        ("Estimand", effect.estimand),
        ("Units", f"{fitted.nobs:,} ({treated:,} treated, {fitted.nobs - treated:,} control)"),
        *effect.sampling,
        ("Matching", ", ".join(how)),
    ]
    if o.train_size is not None:
        training = int((~fitted.analysis.found.pool).sum())
        facts.append(("Splitting", f"single, {training:,} other units train, seed {o.seed}"))
    elif o.weights is None or o.bias_correction:
        facts.append(
            ("Splitting", f"{o.folds} folds, {counted(o.repeats, 'repeat')}, seed {o.seed}")
        )
    return facts


def _effects(effect: Finding, alpha: float) -> Table:
    levels, table = effect.levels, tables.by_level(effect.estimate, alpha).to_numpy()
    nearest = sorted({int(np.abs(levels - level).argmin()) for level in _LEVELS})
    rows = {f"Quantile {levels[j]:.3g}": table[j] for j in nearest} if len(levels) > 1 else {}
    mean = f"Mean {effect.trimmed.replace(' to ', '-')}" if effect.trimmed else "Mean"
    rows[mean if rows else "Effect"] = tables.by_level(effect.mean, alpha).to_numpy()[0]
    typical = np.median([row[1] for row in rows.values()])
    digits = 2 - int(np.floor(np.log10(typical))) if typical > effect.estimate.resolution else 3
    style = f".{max(digits, 0)}f" if -6 < digits < 8 else ".3e"
    cells = [
        [name, f"{b:{style}}", f"{se:{style}}", f"{t:.2f}", _p(p), f"{lo:{style}}", f"{hi:{style}}"]
        for name, (b, se, t, p, lo, hi) in rows.items()
    ]
    headers = ["", "effect", "std err", "t", "P>|t|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    return Table(cells, headers)


def _p(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def _covariates(metric: pd.Series, balance: pd.DataFrame) -> Table:
    weights, cells = metric.sort_values(ascending=False, kind="stable"), []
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


def _remarks(effect: Finding, warnings: Sequence[str | None], *lines: str) -> list[str]:
    tests = []
    if len(effect.levels) > 1:
        with one_blas_thread():
            none = inference.no_effect_test(effect.estimate).pvalue
            shift = inference.constant_shift_test(effect.estimate, effect.levels).pvalue
        said = [f"p {'< 0.001' if p < 0.001 else f'= {p:.3f}'}" for p in (none, shift)]
        tests = [f"No effect at any level: {said[0]}. Same effect at every level: {said[1]}."]
    return [*tests, *lines, *(f"Warning: {text}" for text in warnings if text)]


def _modifier_line(modifiers: pd.Series) -> str:
    weights = modifiers.sort_values(ascending=False, kind="stable")
    # Where the effect varies little, irrelevant covariates collect small weights by chance.
    leading = weights[(weights > 0) & (weights >= min(0.15, weights.max()))].iloc[:3]
    named = ", ".join(f"{name} ({weight:.2f})" for name, weight in leading.items())
    return f"Effect modifiers: {named or 'none found'}. Unit effects have no standard errors."


def _pruning_note(fitted: Fitted) -> str | None:
    pruned = int(fitted.analysis.found.matches.matched.sum()) - fitted.nobs
    if not pruned:
        return None
    return f"Pruned {counted(pruned, 'flagged unit')}; the effect describes only those who remain."


def _balance_warning(balance: pd.DataFrame, analysis: Analysis, target: Bools) -> str | None:
    left, weights = balance.smd_after.abs().to_numpy(), analysis.form(target).matching_weights
    clusters, corrected = analysis.design.assigned_clusters, analysis.options.bias_correction
    totals = weights if clusters is None else np.bincount(clusters, weights)
    # Under randomisation a matched difference has a standard error of at most the weights' norm.
    by_chance = -ndtri(_CHANCE / (2 * len(left))) * np.linalg.norm(totals)
    if left.max() <= max(_IMBALANCE, by_chance):
        return None
    worst = tables.balance_labels(balance)[int(left.argmax())]
    advice = "The bias correction adjusts for it." if corrected else "Use bias_correction=True."
    return f"After matching, {worst} still differs by {left.max():.2f} SD. {advice} See balance()."
