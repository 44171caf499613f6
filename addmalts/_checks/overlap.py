"""Whether the arms, and any new units, are alike enough to be compared."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.special import bdtrc, ndtri

from .._base.arrays import Bools, Floats, row_blocks, squared_distances, thin
from .._base.notes import Note
from .._design.design import Design
from .._estimator.analysis import Analysis
from .._estimator.balance import row_labels
from .._estimator.question import Question
from .chance import arms_differ

_SAMPLE = 5000  # fitted units, among which a new one seeks its nearest
# Shares of the target. Randomisation all but never leaves a neighbourhood one-sided, whereas the
# other flags mark a few percent of a trial, and more of a small one.
_ONE_SIDED, _POOR_OVERLAP, _FLAGGED_BY_CHANCE = 0.03, 0.05, 0.03
_SEVERAL_NEIGHBOURHOODS = 100  # units; mild confounding leaves one or two one-sided by chance
_CHANCE = 0.01  # that a trial has so many flagged units
_IMBALANCE = 0.25  # standard deviations, beyond which a regression adjustment is not trusted
_ANY_IMBALANCE = 0.02  # the chance that some covariate of a randomised trial passes the bar


def unmatched_note(analysis: Analysis) -> Note | None:
    """Who the fitted estimand loses to exact and caliper, and how the rest differ."""
    design, estimand = analysis.design, analysis.options.estimand
    wanted = analysis.population(estimand)
    lost = wanted & ~analysis.found.matches.matched
    if not lost.any():
        return None
    kept = wanted & ~lost
    shifts = design.shifts(kept, wanted)
    return Note.of(
        "unmatched_units",
        ids=design.ids[lost],
        total=wanted.sum(),
        treated=(lost & design.treated).sum(),
        control=(lost & ~design.treated).sum(),
        estimand=estimand.upper(),
        kept=kept.sum(),
        name=design.names[shifts.argmax()] if len(shifts) else None,
        shift=shifts.max(initial=0),
    )


def _beyond_chance(analysis: Analysis, target: Bools) -> bool:
    flags, size = analysis.flags("support"), int(target.sum())
    least = _ONE_SIDED if flags.one_sided.sum() >= _SEVERAL_NEIGHBOURHOODS else _POOR_OVERLAP
    if (flags.one_sided & target).sum() >= least * size:
        return True
    flagged = int((flags.lopsided & target).sum())
    if flagged < _POOR_OVERLAP * size or bdtrc(flagged - 1, size, _FLAGGED_BY_CHANCE) > _CHANCE:
        return False
    return arms_differ(analysis.design)


def overlap_note(analysis: Analysis, target: Bools) -> Note | None:
    design, flagged = analysis.design, analysis.flags("support").flagged & target
    if not _beyond_chance(analysis, target):
        return None
    share, worst = flagged.sum() / target.sum(), analysis.flags("support").lopsided & target
    if worst.sum() > target.sum() / 2:  # most units cannot stand out
        by_arm = design.shifts(design.treated, ~design.treated)
        return Note.of("poor_overlap", share=share, separating=design.names[by_arm.argmax()])
    shift = design.shifts(worst, target) / np.maximum(design.spreads(target), 1e-9)
    j, where = int(shift.argmax()), {}
    if design.covariates[j].kind == "scalar":
        low, high = np.quantile(design.numbers_of(j)[worst], [0.1, 0.9])
        where = {"low": low, "high": high if high > low else None}
    unusual = design.names[j] if shift.max() > 1e-3 else None
    return Note.of("poor_overlap", share=share, unusual=unusual, **where)


def imbalance_note(question: Question, balance: pd.DataFrame) -> Note | None:
    if balance.empty:
        return None
    left, clusters = balance.smd_after.abs().to_numpy(), question.design.assigned_clusters
    weights = question.weigher.by_matches(question.members).matching
    totals = weights if clusters is None else np.bincount(clusters, weights)
    # Under randomisation a matched difference has a standard error of at most the weights' norm.
    by_chance = -ndtri(_ANY_IMBALANCE / (2 * len(left))) * np.linalg.norm(totals)
    if left.max() <= max(_IMBALANCE, by_chance):
        return None
    worst, corrected = row_labels(balance)[left.argmax()], question.analysis.options.bias_correction
    return Note.of("imbalance", name=worst, smd=left.max(), corrected=corrected)


def new_without_overlap(analysis: Analysis, points: Floats) -> Bools:
    """The new units whose nearest fitted unit is flagged."""
    features, flagged = analysis.features, analysis.flags("support").flagged
    if not points.size:
        return np.zeros(len(points), dtype=bool)
    known = thin(np.flatnonzero(analysis.found.pool), _SAMPLE, np.random.default_rng(0))
    new, fitted = features.reduction(points), features.reduced[known]
    blocks = row_blocks(len(new), len(known))
    nearest = [squared_distances(new[rows], fitted).argmin(axis=1) for rows in blocks]
    return flagged[known[np.concatenate(nearest)]]


def extrapolation_notes(
    design: Design, ids: pd.Index, blocks: Mapping[int, Floats]
) -> Iterator[Note]:
    """Of new units. Their blocks are standardised, so 1 is a standard deviation."""
    for j, block in blocks.items():
        name, known = design.names[j], design.block(j)
        beyond = block - np.clip(block, known.min(axis=0), known.max(axis=0))
        if len(far := ids[(beyond**2).sum(axis=1) > 1]):
            yield Note.of("extrapolation", name=name, ids=far)
