"""Missing outcomes: a stand-in for every unit, whose mean is that of the complete data.

A unit that lacks the outcome gets its prediction m from the covariates and earlier outcomes. A
unit that has it gets m + v (y - m), where v is one over its chance of having it. Under missing at
random that is unbiased if either the prediction or the chance is right (Robins, Rotnitzky and Zhao
1994). With several visits the step is repeated backwards (Bang and Robins 2005).

Each step is linear in the outcome, so one completion serves every level and every summary. The
rest of the estimator then needs to know nothing of gaps.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import expit

from .._base.arrays import Bools, Floats, Ints, principal_axes, thin
from .._base.messages import counted, show
from .._learners import evidence
from .._readings.variable import Variable
from .features import Features

_COVARIATES, _EARLIER, _CURVED = range(3)  # groups of columns, each with a ridge of its own
_COMPONENTS, _VARIANCE_KEPT = 3, 0.999  # a distribution's level, spread and skew
_MOST_CURVED = 6  # variables that may bend and interact
_SAMPLE = 50_000  # units that the ridges and the chances are learned from
# A weight may be the root of the donors times their mean (Ionides 2008), by this factor.
_CAP, _LEAST_CAP = 0.45, 1.5


@dataclass(frozen=True, eq=False)
class Bridge:
    """From the units of one arm who stayed for a visit to all `rows` that were there before it."""

    rows: Ints
    stayed: Bools  # (rows,)
    columns: Floats  # (rows, p)
    influence: Floats  # (rows, p): how a unit's value moves the coefficients
    extra: Floats  # (rows,): v - 1, raised by what the unit's leverage hides of its residual

    def apply(self, values: Floats) -> None:
        """Overwrite those rows of `values`, (n, L)."""
        origin = values[self.rows[self.stayed][0]]  # which leaves a constant level exact
        own = values[self.rows] - origin
        predicted = self.columns @ (self.influence.T @ own)
        weighted = own + self.extra[:, None] * (own - predicted)
        values[self.rows] = origin + np.where(self.stayed[:, None], weighted, predicted)


@dataclass(frozen=True, eq=False)
class Completion:
    """For any values of the units that were `seen`. The last visit's bridges come first."""

    seen: Bools
    bridges: tuple[Bridge, ...]

    def __call__(self, measured: Floats) -> Floats:
        """Shape (n, L), from (seen units, L)."""
        values = np.zeros((len(self.seen), measured.shape[1]))
        values[self.seen] = measured
        for bridge in self.bridges:
            bridge.apply(values)
        return values

    @property
    def reliance(self) -> Floats:
        """Shape (n,): the factor on each unit's own noise."""
        factors = 1.0 * self.seen
        for bridge in self.bridges:
            factors[bridge.rows] *= 1 + bridge.extra
        return factors


def completed(outcome: Variable, completion: Completion | None) -> Variable:
    """With a row for every unit. The rows are then no distributions: they need not rise."""
    if completion is None:
        return outcome
    values = {name: completion(block) for name, block in outcome.values.items()}
    return Variable(outcome.name, outcome.axis, values)


def completion_of(
    features: Features, outcome: Variable, earlier: Sequence[Variable]
) -> Completion | None:
    """None if no unit lacks the outcome. `earlier` are in order of time."""
    if outcome.seen is None:
        return None
    design, n = features.design, len(outcome.seen)
    _check_arms(features, outcome.name, outcome.seen)
    seen = [visit.seen_among(n) for visit in (*earlier, outcome)]
    # A unit that misses a visit and comes back has not left the study.
    present = [np.ones(n, dtype=bool), *np.logical_or.accumulate(seen[::-1])[::-1]]
    history, guide, bridges = (
        _history(features, earlier),
        outcome.on_all(_components(outcome), 0),
        [],
    )
    for visit in reversed(range(len(seen))):
        for arm in (design.treated, ~design.treated):
            rows = np.flatnonzero(present[visit] & arm)
            stayed = present[visit + 1][rows]
            if not stayed.all():
                known = [block[rows] for block in history[: visit + 1]]
                bridges.append(_bridge(rows, stayed, known, guide[rows], design.weights[rows]))
                bridges[-1].apply(guide)
    return Completion(outcome.seen, tuple(bridges))


def _check_arms(features: Features, name: object, seen: Bools) -> None:
    design = features.design
    for label, arm in zip(design.labels, (~design.treated, design.treated), strict=True):
        if (size := int((seen & arm).sum())) < 2:
            raise ValueError(
                f"In arm {show(label)}, {show(name)} was measured for {counted(size, 'unit')}. "
                "An effect needs at least 2 in each arm. Choose another outcome or visit."
            )


def _components(variable: Variable) -> Floats:
    """Shape (seen units, at most 3): the main ways in which the units differ."""
    centred = variable.curves - variable.curves.mean(axis=0)
    if variable.main.scalar:
        return centred
    centred *= np.sqrt(variable.main.weights)
    return centred @ principal_axes(centred, _VARIANCE_KEPT, _COMPONENTS)


def _history(features: Features, earlier: Sequence[Variable]) -> list[Floats]:
    """The covariates, and then each visit. A missed one is predicted, and marked as missed."""
    blocks = [features.predictors]
    for visit in earlier:
        values = _components(visit)
        values = values / np.sqrt(max(values.var(axis=0).sum(), np.finfo(float).tiny))
        if visit.seen is not None:
            values = visit.on_all(values, 0)
            x = np.column_stack([*blocks, features.design.treated])
            groups, alike = np.zeros(x.shape[1], dtype=int), np.ones(len(x))
            columns, influence = _regression(x, groups, visit.seen, values, alike)
            guessed = np.where(visit.seen[:, None], values, columns @ (influence.T @ values))
            values = np.column_stack([guessed, ~visit.seen])
        blocks.append(values)
    return blocks


def _bridge(
    rows: Ints, stayed: Bools, known: list[Floats], guide: Floats, weights: Floats
) -> Bridge:
    """`guide` stands for the outcome where the ridges and the curved terms are chosen."""
    x, weights = np.hstack(known), weights / weights[stayed].mean()
    x -= x.mean(axis=0)
    groups = np.where(np.arange(x.shape[1]) < known[0].shape[1], _COVARIATES, _EARLIER)
    _, influence = _regression(x, groups, stayed, guide, weights)
    strengths = np.linalg.norm(influence.T @ guide, axis=1)[1:] * x.std(axis=0)
    curved = _curved(x, np.argsort(-strengths, kind="stable")[:_MOST_CURVED])
    x, groups = np.hstack([x, curved]), np.r_[groups, np.full(curved.shape[1], _CURVED)]
    columns, influence = _regression(x, groups, stayed, guide, weights)

    factors = stayed * _inverse_chances(x, groups, stayed, weights)
    # The regression closes the imbalance that the chances leave, so the factors take in its part.
    factors += influence @ ((weights * (1 - factors)) @ columns) / weights
    leverage = np.einsum("ij,ij->i", influence, columns)
    extra = stayed * (factors - 1) / np.sqrt(np.maximum(1 - leverage, 1 / stayed.sum()))
    return Bridge(rows, stayed, columns, influence, extra)


def _regression(
    x: Floats, groups: Ints, donors: Bools, y: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """The columns with a constant, and each donor's influence on their coefficients."""
    mass = weights * donors
    x, y = (values - mass @ values / mass.sum() for values in (x, y))
    # A predictor of dropout that is too weak to show in the outcome still biases its mean, so the
    # straight slopes get no heavier ridge than a prior that they explain as much as the noise.
    most = np.where(groups == _CURVED, np.inf, np.bincount(groups, x.var(axis=0))[groups].clip(1))
    rows = thin(np.flatnonzero(donors), _SAMPLE, np.random.default_rng(0))
    ridges = evidence.ridges_for(x[rows], y[rows], weights[rows], groups, most)
    columns = np.column_stack([np.ones(len(x)), x])
    weighted = mass[:, None] * columns
    gram = weighted.T @ columns + np.diag(np.r_[0, ridges])
    return columns, np.linalg.solve(gram, weighted.T).T


def _curved(x: Floats, chosen: Ints) -> Floats:
    """Bends at the terciles of the chosen columns, and their products, less what is straight."""
    scaled = [x[:, j] / x[:, j].std() for j in chosen if np.ptp(x[:, j]) > 1e-9]
    bends = [np.abs(v - knot) for v in scaled for knot in np.quantile(v, [1 / 3, 2 / 3])]
    if not scaled:
        return np.zeros((len(x), 0))
    terms = np.column_stack([*bends, *(a * b for a, b in combinations(scaled, 2))])
    straight = np.column_stack([np.ones(len(x)), *scaled])
    terms -= straight @ np.linalg.lstsq(straight, terms, rcond=1e-9)[0]
    spreads = terms.std(axis=0)
    return terms[:, spreads > 1e-6] / spreads[spreads > 1e-6]


def _inverse_chances(x: Floats, groups: Ints, stayed: Bools, weights: Floats) -> Floats:
    """One over each unit's chance of staying, capped, and such that the donors stand for all."""
    rows = thin(np.arange(len(x)), _SAMPLE, np.random.default_rng(0))
    rows = np.union1d(rows, [stayed.argmin(), stayed.argmax()])  # a sample can miss a rare kind
    relative = weights[rows] / weights[rows].mean()
    coefficients = evidence.log_odds(x[rows], stayed[rows], relative, groups)
    inverse = 1 / expit(coefficients[0] + x @ coefficients[1:]).clip(1e-12)
    typical = weights.sum() / weights[stayed].sum()
    capped = np.minimum(inverse, typical * max(_LEAST_CAP, _CAP * np.sqrt(stayed.sum())))
    return capped * weights.sum() / (weights @ (stayed * capped))
