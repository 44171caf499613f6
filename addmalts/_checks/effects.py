"""When an effect or a comparison should not be taken at its word."""

import numpy as np

from .._base.arrays import Floats
from .._base.notes import Note
from .._estimator.effects import Answer
from .._estimator.question import Question
from ..inference import Estimate, Modelled, Scores, critical_values, pooled_errors
from .leftover import SHARE_OF_LEVELS

# With fewer units or degrees of freedom, a t interval depends on the outcome being normal.
_FEW_UNITS, _FEW_DEGREES = 20, 8
_HEAVY = 0.1  # one unit's share of the sample weight, which alone holds the degrees under 100
_SKEWED = 0.3  # of the estimate; it would cost a plain t interval about two points of coverage
_NORMAL = 1.96  # the half-width of a normal 95% interval, in standard errors
# Where a fifth of an arm's weight comes from other units, a fifth of a true difference is lost.
_FROM_OUTSIDE = 0.2


def interval_notes(answer: Answer) -> list[Note | None]:
    """Those that any effect can have."""
    question, main = answer.question, answer.question.outcome.main.name
    of_blocks = (_skewness_note(answer, y) for y in answer.scores.outcomes)
    return [
        next(filter(None, of_blocks), None),
        Note.of("one_cluster", units=question.members.sum()) if question.clusters == 1 else None,
        _readings_note(answer) if question.focus == main else None,
    ]


def _skewness_note(answer: Answer, y: Modelled) -> Note | None:
    """A small arm that has missed a skewed outcome's tail has a wrong mean and too little spread.

    The interval is widened for skewness, which is enough unless it stays narrower than the normal
    interval from both arms' spread.
    """
    estimate = answer.estimates[y.block.name]
    if estimate.skewness < _SKEWED:
        return None
    pooled = pooled_errors(answer.scores, y)
    narrow = critical_values(estimate, 0.05) * estimate.se < _NORMAL * pooled
    if narrow.sum() < max(SHARE_OF_LEVELS * np.count_nonzero(pooled), 1):
        return None
    return Note.of("skewed_estimate", skewness=round(estimate.skewness, 2))


def degrees_remark(question: Question, estimate: Estimate) -> Note | None:
    """No warning, because such intervals are wide and miss no more often than others."""
    members = question.members
    if members.sum() >= _FEW_UNITS and estimate.df >= _FEW_DEGREES:
        return None
    weights = question.design.weights[members]
    share = weights.max() / weights.sum()
    heaviest = share if question.design.sampling.weights is not None and share > _HEAVY else None
    sizes = {"units": members.sum(), "clusters": question.clusters, "degrees": round(estimate.df)}
    return Note.of("few_degrees", heaviest=heaviest, **sizes)


def _readings_note(answer: Answer) -> Note | None:
    y, t, bias = answer.question.outcome, answer.question.design.treated, answer.bias
    estimate = answer.plain[y.main.name]
    biased = np.abs(bias) > np.maximum(estimate.se, estimate.resolution)
    if y.counts is None or not biased.any():
        return None
    worst, t = np.abs(bias).argmax(), t[y.seen_among(len(t))]
    readings = {"treated": np.median(y.counts[t]), "control": np.median(y.counts[~t])}
    where = {"biased": biased.sum(), "levels": len(bias), "level": y.main.levels[worst]}
    return Note.of(
        "short_samples", bias=bias[worst], **readings, **({} if y.main.scalar else where)
    )


def outsiders_note(answer: Answer) -> Note | None:
    """Of a subgroup's average. The models know only the covariates."""
    design, group, weights = answer.question.design, answer.question.group, answer.scores.total
    arms = ~design.treated, design.treated
    shares = [weights @ (arm & ~group.members) / (weights @ arm) for arm in arms]
    if group.adjusted_for or max(shares) < _FROM_OUTSIDE:
        return None
    arm = design.labels[int(np.argmax(shares))]
    return Note.of("matches_outside_subgroup", arm=arm, share=min(max(shares), 1))


def rests_on_matches(question: Question) -> bool:
    """Whether a covariate's groups rest on matches alone. Other groups have notes of their own."""
    return question.group.adjusted_for and not question.weigher.own_members


def dilution_note(scores: Scores, shape: Floats) -> Note | None:
    """`kept` is what each arm's estimate would show of an outcome that varied as `shape` does."""
    arms = scores.first.treated, ~scores.first.treated
    kept = np.array([(scores.total * arm) @ shape / (scores.mass @ shape) for arm in arms])
    return (
        Note.of("diluted_comparison", kept=kept.mean()) if kept.min() < 1 - _FROM_OUTSIDE else None
    )
