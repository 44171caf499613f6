"""Missing outcomes: a stand-in for every unit, whose mean is that of the complete data.

A unit that lacks the outcome gets its prediction m from the covariates and earlier outcomes. A
unit that has it gets m + v (y - m), where v is one over its chance of having it. Under missing at
random that is unbiased if either the prediction or the chance is right (Robins, Rotnitzky and Zhao
1994). With several visits the predictions are regressed backwards, on less and less of the
history, and each step adds its own weighted residual (Bang and Robins 2005).

Each step is linear in the outcome, so one completion serves every level and every summary. The
rest of the estimator then needs to know nothing of gaps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from .._base.arrays import Bools, Floats, Ints, principal_axes, thin
from .._base.messages import counted, show
from .._learners import evidence
from .._learners.curved import MOST_CURVED, curved
from .._readings.variable import Variable
from .features import Features

_COVARIATES, _EARLIER, _CURVED = range(3)  # groups of columns, each with a ridge of its own
_COMPONENTS, _VARIANCE_KEPT = 3, 0.999  # a distribution's level, spread and skew
_FEWEST_TO_BEND = 50  # donors; fewer cannot tell a bend from noise, and the variance misses that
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
    gains: Floats  # (rows,): the factor on its residual, which is zero if it left

    def predicted(self, values: Floats) -> Floats:
        """Shape (rows, L), from the values, (n, L), of those who stayed."""
        origin = values[self.rows[self.stayed][0]]  # which leaves a constant level exact
        return origin + self.columns @ (self.influence.T @ (values[self.rows] - origin))


@dataclass(frozen=True, eq=False)
class Completion:
    """For any values of the units that were `seen`. The last visit's bridges come first."""

    seen: Bools
    bridges: tuple[Bridge, ...]

    def __call__(self, measured: Floats) -> Floats:
        """Shape (n, L), from (seen units, L)."""
        values, corrections = np.zeros((2, len(self.seen), measured.shape[1]))
        values[self.seen] = measured
        for bridge in self.bridges:
            predicted = bridge.predicted(values)
            corrections[bridge.rows] += bridge.gains[:, None] * (values[bridge.rows] - predicted)
            values[bridge.rows] = predicted
        return values + corrections

    @property
    def reliance(self) -> Floats:
        """Shape (n,): the factor on each unit's own noise."""
        factors = np.ones(len(self.seen))
        for bridge in reversed(self.bridges):
            factors[bridge.rows] = bridge.gains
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
    history, guide = _history(features, earlier), outcome.on_all(_components(outcome), 0)
    bridges = []
    for arm in (design.treated, ~design.treated):
        bridges += _bridges([units & arm for units in present], history, guide, design.weights)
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


def _bridges(
    present: list[Bools], history: list[Floats], guide: Floats, weights: Floats
) -> list[Bridge]:
    """Of one arm. `guide` stands for the outcome where ridges and curved terms are chosen."""
    regressions, guide = [], guide.copy()
    for visit in reversed(range(len(history))):
        rows = np.flatnonzero(present[visit])
        if not (stayed := present[visit + 1][rows]).all():
            known = [block[rows] for block in history[: visit + 1]]
            bridge, groups = _regressed(rows, stayed, known, guide[rows], weights[rows])
            guide[rows] = bridge.predicted(guide)
            regressions.append((bridge, groups))
    # Each unit that is still there stands for more units at every visit.
    stands_for, bridges = np.ones(len(weights)), []
    for bridge, groups in reversed(regressions):
        own = _standing_for(bridge, groups, stands_for[bridge.rows], weights[bridge.rows])
        stands_for[bridge.rows] = own
        # Fitting has shrunk the residual that also stands for those of other units.
        kept = np.maximum(1 - np.einsum("ij,ij->i", bridge.influence, bridge.columns), 1 / len(own))
        bridges.append(replace(bridge, gains=bridge.stayed * (1 + (own - 1) / np.sqrt(kept))))
    return bridges[::-1]


def _regressed(
    rows: Ints, stayed: Bools, known: list[Floats], guide: Floats, weights: Floats
) -> tuple[Bridge, Ints]:
    """A bridge that has no gains yet, and the group of each column after the constant."""
    x, weights = np.hstack(known), weights / weights[stayed].mean()
    x -= x.mean(axis=0)
    groups = np.where(np.arange(x.shape[1]) < known[0].shape[1], _COVARIATES, _EARLIER)
    chosen = np.arange(x.shape[1] if stayed.sum() >= _FEWEST_TO_BEND else 0)
    if len(chosen) > MOST_CURVED:
        _, influence = _regression(x, groups, stayed, guide, weights)
        strengths = np.linalg.norm(influence.T @ guide, axis=1)[1:] * x.std(axis=0)
        chosen = np.argsort(-strengths, kind="stable")[:MOST_CURVED]
    bends = curved(x, chosen)
    x, groups = np.hstack([x, bends]), np.r_[groups, np.full(bends.shape[1], _CURVED)]
    columns, influence = _regression(x, groups, stayed, guide, weights)
    return Bridge(rows, stayed, columns, influence, np.zeros(len(rows))), groups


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


def _standing_for(bridge: Bridge, groups: Ints, before: Floats, weights: Floats) -> Floats:
    """How many units each stands for after a visit: `before`, over its chance of staying."""
    x, stayed, weights = bridge.columns[:, 1:], bridge.stayed, weights / weights.mean()
    rows = thin(np.arange(len(x)), _SAMPLE, np.random.default_rng(0))
    rows = np.union1d(rows, [stayed.argmin(), stayed.argmax()])  # a sample can miss a rare kind
    coefficients = evidence.log_odds(x[rows], stayed[rows], weights[rows], groups)
    chances = expit(bridge.columns @ coefficients).clip(1e-12)
    typical = weights @ before / weights[stayed].sum()
    cap = typical * max(_LEAST_CAP, _CAP * np.sqrt(stayed.sum()))
    after = stayed * np.minimum(before / chances, cap)
    # The regression closes the imbalance that the chances leave. With that part taken in, these
    # are the weights that the values really have, and so give the right variance.
    return after + bridge.influence @ ((weights * (before - after)) @ bridge.columns) / weights
