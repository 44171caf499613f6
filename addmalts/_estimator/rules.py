"""A rule for whom to treat: a tree on the doubly robust scores (Athey and Wager 2021).

Its gain is valued by cross-validation: each unit is assigned by a tree that other units chose.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import inference
from .._base.arrays import Floats, Ints
from .._base.axis import MEAN, Block
from .._base.parallel import one_blas_thread
from .._learners.policy import Node, best_tree
from ..inference import Adjustment, Estimate, Modelled, Scores
from .folds import assign_folds, splits_of
from .jointly import blocks_of
from .question import Question
from .work import run_each

DEEPEST = 3
_FOLDS, _REPEATS = 5, 2
_CUTS = {1: 100, 2: 100, 3: 16}  # for each variable, by depth; a third level multiplies the work
_FEWEST, _LEAST_SHARE = 10, 0.02  # of the units, in a leaf
_WORTHWHILE = 1.0  # standard errors by which a tree must beat both plain rules, as in CART


@dataclass(frozen=True, eq=False)
class Policy:
    """The rule that is given. Gains are over treating nobody, and then over treating everybody."""

    tree: Node
    gains: tuple[Estimate, Estimate]
    of_tree: tuple[Estimate, Estimate]  # those of the tree that was sought, if it was passed over
    shares: Floats  # (leaves,): of the population
    effects: Floats  # (leaves,): on the units that chose the leaves


@one_blas_thread()
def policy_for(question: Question, x: Floats, sign: int, cost: float, depth: int) -> Policy:
    """`x`, (n, columns), holds the variables, and `sign` says which way the outcome is better."""
    scores = replace(question, strict=True).scores()
    (y,) = blocks_of(scores, [(replace(question, strict=True), MEAN)])
    w = scores.first
    effects = w.mass * y.effects(w.signs)[:, 0]
    effects += w.signs * (w.mass + w.use + w.tilt) * y.residuals[:, 0]
    gains, rows = sign * effects - cost * w.mass, np.flatnonzero(question.analysis.found.pool)
    cuts = [_cuts(column[rows], _CUTS[depth]) for column in x.T]
    bins = np.column_stack(
        [np.searchsorted(c, column) for c, column in zip(cuts, x.T, strict=True)]
    )
    fewest = max(_FEWEST, round(_LEAST_SHARE * len(rows)))

    def search(among: Ints) -> Node:
        return best_tree(bins[among], gains[among], depth, fewest)

    value = partial(_gains, scores, y, sign, cost)
    held_out, unsteadiness = _cross_validated(question, rows, search, bins)
    tree, of_tree = _with_cuts(search(rows), cuts), value(held_out, unsteadiness)
    found = of_tree
    if tree.column < 0 or any(e.effect[0] <= _WORTHWHILE * e.se[0] for e in of_tree):
        tree = Node(bool(gains.sum() > 0))
        found = value(1.0 * tree(x), np.zeros(len(x)))
    members = np.array([_in_leaf(way, x) for way, _ in tree.leaves()])
    masses = members @ w.mass
    return Policy(tree, found, of_tree, masses / w.size, members @ effects / masses.clip(1e-300))


def _cuts(values: Floats, most: int) -> Floats:
    """At equal shares of the units, each a round number between two neighbouring values."""
    distinct = np.unique(values)
    if len(distinct) > most:
        lower = np.unique(np.quantile(values, np.arange(1, most) / most, method="lower"))
    else:
        lower = distinct
    lower = lower[lower < distinct[-1]]
    upper = distinct[np.searchsorted(distinct, lower, side="right")]
    return np.array([_round_between(low, high) for low, high in zip(lower, upper, strict=True)])


def _round_between(low: float, high: float) -> float:
    """The number with the fewest digits from low up to, but not including, high."""
    middle = (low + high) / 2
    for digits in range(1, 16):
        for candidate in (float(f"{value:.{digits}g}") for value in (middle, low)):
            if low <= candidate < high:
                return candidate
    return float(low)


def _with_cuts(tree: Node, cuts: list[Floats]) -> Node:
    """From the numbers of the bins to the variables' own values."""
    if tree.below is None or tree.above is None:
        return tree
    below, above = _with_cuts(tree.below, cuts), _with_cuts(tree.above, cuts)
    return replace(tree, cut=float(cuts[tree.column][int(tree.cut)]), below=below, above=above)


def _in_leaf(way: tuple[tuple[Node, bool], ...], x: Floats) -> np.ndarray:
    sides = [(x[:, split.column] > split.cut) == above for split, above in way]
    return np.all([np.ones(len(x), dtype=bool), *sides], axis=0)


def _cross_validated(
    question: Question, rows: Ints, search: Callable[[Ints], Node], bins: Ints
) -> tuple[Floats, Floats]:
    """Shape (n,) each: how often other units' trees treat a unit, and the SD of that choice."""
    design, options = question.design, question.analysis.options
    clusters = None if design.sampling.clusters is None else design.sampling.clusters[rows]
    folds = assign_folds(design.treated[rows], _FOLDS, _REPEATS, options.seed, clusters)
    splits = splits_of(folds, options.seed)
    tasks = [partial(search, rows[split.train]) for split in splits]
    treats = np.array(
        [tree(bins) for tree in run_each(tasks, len(rows), options, "Seeking a rule")]
    )
    held_out = np.zeros(len(bins))
    for split, own in zip(splits, treats, strict=True):
        held_out[rows[split.test]] += own[rows[split.test]] / _REPEATS
    # The trees share most of their units, so the jackknife's factor gives the variance of a choice.
    return held_out, np.sqrt(np.minimum((_FOLDS - 1) * treats.var(axis=0), 0.25))


def _gains(
    scores: Scores, y: Modelled, sign: int, cost: float, treats: Floats, unsteadiness: Floats
) -> tuple[Estimate, Estimate]:
    """Over nobody and over everybody, each with the mean outcome under the rule and under that.

    A gain is the effect on the outcome times each unit's change of treatment. Units in different
    folds also shape one another's treatment. That covariance is at most the variance of the effect
    on the outcome times the `unsteadiness`, which is therefore added.
    """
    assert y.model
    t, factors = scores.first.treated[:, None], np.column_stack([treats, treats - 1, unsteadiness])
    model = Adjustment(
        sign * y.residuals * factors, (sign * y.counterfactual - cost * ~t) * factors, y.model.step
    )
    values = (sign * y.values - cost * t) * factors
    changed = Modelled(Block("gains", np.arange(3.0)), values, model, True)
    found = inference.estimates(replace(scores, outcomes=(changed,)))["gains"]
    plain = scores.under(y, ~t[:, 0]), scores.under(y, t[:, 0])
    costs = cost * scores.mass @ factors

    def gain(column: int) -> Estimate:
        effect, variance = found.effect[[column]], found.se[column] ** 2 + found.se[2] ** 2
        with_rule = plain[column] + sign * (effect + costs[column])
        degrees = float(found.degrees[column])
        return Estimate(effect, np.array([[variance]]), degrees, with_rule, plain[column])

    return gain(0), gain(1)
