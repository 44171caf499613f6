"""Effects of different fits that share some units, as several arms share their controls."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..inference import Estimate
from . import effects
from .question import Question


def stacked(asked: Sequence[tuple[Question, Hashable]], own: Sequence[Estimate]) -> Estimate:
    """The `own` estimates side by side, with the correlations of their clusters' scores."""
    totals = pd.concat([_totals(*one) for one in asked], axis=1).fillna(0).to_numpy()
    norms = np.linalg.norm(totals, axis=0).clip(np.finfo(float).tiny ** 0.5)
    correlations = (totals / norms).T @ (totals / norms)
    np.fill_diagonal(correlations, 1)
    errors = np.concatenate([e.se for e in own])
    covariance = correlations * np.outer(errors, errors)
    effect, treated, control, degrees = (
        np.concatenate([getattr(e, name) for e in own])
        for name in ("effect", "treated", "control", "degrees")
    )
    return Estimate(
        effect, covariance, float(np.median(degrees)), treated, control, by_level=degrees
    )


def _totals(question: Question, block: Hashable) -> pd.DataFrame:
    """Each cluster's influence, by its label. Without clusters, each unit's by its id."""
    design, scores = question.design, effects.unit_scores(replace(question, focus=block))
    table, names = design.table[question.analysis.found.pool], design.sampling.names
    influence = pd.DataFrame((scores - scores.mean(axis=0)) / len(scores), table.index)
    if names.cluster is None:
        return influence
    keys = [table[name] for name in (names.survey_strata, names.cluster) if name is not None]
    return influence.groupby(keys, sort=False, observed=True).sum()
