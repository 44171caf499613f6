"""Weights under which a study's units stand for another population with known covariates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Floats, principal_axes, thin
from .._base.notes import Note
from .._design.covariates import Covariate
from .._learners import evidence
from .._learners.curved import MOST_CURVED, curved

_COMPONENTS, _VARIANCE_KEPT = 3, 0.999  # a distribution's level, spread and skew
_SAMPLE = 50_000  # units that the odds are learned from
_CAP = 0.45  # times the root of the units: the largest weight over their mean, as for a propensity
_RIDGE = 0.1  # over the units; it keeps the weights finite where no weights can reach the target
_FEWEST_COUNT, _IMBALANCE = 0.2, 0.1  # a share of the units, and SDs, which call for a warning


@dataclass(frozen=True, eq=False)
class Population:
    """`ratios` multiply the study's own weights. The columns are centred on the target's means."""

    ratios: Floats  # (n,), with a weighted mean of 1
    study: Floats  # (n, p): straight columns, and then bends and products
    target: Floats  # (m, p)
    shares: Floats  # (m,): of the target's units, summing to 1
    note: Note | None


def population_of(
    covariates: Mapping[int, Covariate],
    study: Mapping[int, Floats],
    weights: Floats,
    target: Mapping[int, Floats],
    target_weights: Floats,
) -> Population:
    """From each covariate's standardised block in both.

    A logistic regression gives the odds of being in the target. They are then tilted until the
    covariates' means are the target's (Hainmueller 2012).
    """
    n, shares = len(weights), target_weights / target_weights.sum()
    straight = np.hstack([_columns(c, study[j], target[j]) for j, c in covariates.items()])
    straight -= shares @ straight[n:]
    apart = np.abs(np.average(straight[:n], axis=0, weights=weights))
    bends = curved(straight, np.argsort(-apart, kind="stable")[:MOST_CURVED])
    x = np.hstack([straight, bends - shares @ bends[n:]])
    groups = 1 * (np.arange(x.shape[1]) >= straight.shape[1])

    mass, in_target = np.r_[weights / weights.mean(), len(shares) * shares], np.arange(len(x)) >= n
    rng = np.random.default_rng(0)
    rows = np.concatenate(
        [thin(np.flatnonzero(own), _SAMPLE, rng) for own in (~in_target, in_target)]
    )
    logits = x[:n] @ evidence.log_odds(x[rows], in_target[rows], mass[rows], groups)[1:]
    odds = np.exp(logits - logits.max())
    odds = np.minimum(odds, np.average(odds, weights=weights) * max(_CAP * np.sqrt(n), 1.5))
    tilted = _tilted(straight[:n], odds * weights)

    left, count = (
        np.abs(tilted @ straight[:n]).max(),
        (weights @ weights) / weights.sum() ** 2 / (tilted @ tilted),
    )
    far = left > _IMBALANCE or count < _FEWEST_COUNT
    note = (
        Note.of("distant_target", share=count, gap=left if left > _IMBALANCE else None)
        if far
        else None
    )
    return Population(tilted / weights * weights.sum(), x[:n], x[n:], shares, note)


def _columns(covariate: Covariate, study: Floats, target: Floats) -> Floats:
    both = np.vstack([study, target])
    if covariate.levels is None or covariate.constant:
        return both
    return both @ principal_axes(study - study.mean(axis=0), _VARIANCE_KEPT, _COMPONENTS)


def _tilted(x: Floats, start: Floats) -> Floats:
    """The shares nearest to `start`, in entropy, under which the columns average to zero."""
    from scipy.optimize import minimize  # slow to load
    from scipy.special import logsumexp, softmax

    ridge, logs = _RIDGE / len(x), np.log(start.clip(1e-300))

    def dual(slopes: Floats) -> tuple[float, Floats]:
        logits = logs + x @ slopes
        return logsumexp(logits) + ridge * slopes @ slopes / 2, softmax(logits) @ x + ridge * slopes

    found = minimize(dual, np.zeros(x.shape[1]), jac=True, method="L-BFGS-B", tol=1e-12)
    return np.maximum(softmax(logs + x @ found.x), 1e-12 / len(x))
