"""Quartiles of the predicted effect.

Units stand in a random order, and each is ranked by a regression that has seen only those before
it (Wager 2024, "Sequential validation of treatment heterogeneity"). A group's error is then a sum
of martingale differences, and has the usual variance. Under cross-fitting two units would each
help to place the other, and where the predictions are mere noise no variance allows for that.
"""

from functools import partial
from itertools import pairwise

import numpy as np

from .._base.arrays import Floats, Ints, thin
from .._base.axis import MEAN
from .._base.messages import counted, spelled
from .._base.parallel import one_blas_thread
from .._design.modifiers import Grouping
from .._learners.regression import regress
from .question import Question
from .unit_effects import NoisyEffects
from .work import run_each

LABELS = ["Q1", "Q2", "Q3", "Q4"]
_FEWEST_UNITS = 40
# The first units are ranked by chance. The regression is then fitted again whenever the units that
# it may see have grown by a third.
_FIRST, _GROWTH = 12, 4 / 3
_REFERENCE = 2000  # units, among whose predictions that of another finds its percentile
_MOSTLY_SPREAD = 2.0  # times the SD of the predicted mean effects


@one_blas_thread()
def quartiles(question: Question) -> Grouping:
    design, size = question.design, int(question.members.sum())
    if "predicted" in design.table.columns:
        raise ValueError(
            "by='predicted' asks for quartiles of the predicted effect, but the data also has a "
            f"column of that name. Pass the column as {spelled('a Series')}, or rename it and fit "
            "again."
        )
    if size < _FEWEST_UNITS or np.ptp(design.clusters.of_unit[question.members]) == 0:
        raise ValueError(
            f"by='predicted' needs at least {_FEWEST_UNITS} units in more than one cluster, "
            f"and the {question.words} has {counted(size, 'unit')}. Define groups by a column."
        )
    noisy, options = question.response.noisy_effects(), question.analysis.options
    rng = np.random.default_rng(options.seed)
    reference = thin(np.flatnonzero(question.members), _REFERENCE, rng)
    name, scores = _ranked_by(question, noisy, reference)

    order, cuts = _queue(noisy.members, design.clusters.of_unit, rng)
    turns = list(pairwise(cuts))
    predict = partial(_predicted, question, noisy, scores)
    tasks = [partial(predict, order[:a], np.r_[reference, order[a:b]]) for a, b in turns]
    percentiles = rng.random(len(scores))  # which also order tied predictions
    found = run_each(tasks, len(scores), options, "Predicting effects")
    for (start, stop), predictions in zip(turns, found, strict=True):
        rows, (usual, own) = order[start:stop], np.split(predictions[:, 0], [len(reference)])
        low, high = (np.searchsorted(np.sort(usual), own, side) for side in ("left", "right"))
        percentiles[rows] = (low + percentiles[rows] * (high - low + 1)) / (len(usual) + 1)
    return Grouping(name, LABELS, _quarters(percentiles, design.weights * question.members))


def _queue(units: Ints, clusters: Ints, rng: np.random.Generator) -> tuple[Ints, list[int]]:
    """The units in a random order of their clusters, and the edges of the turns."""
    place = rng.permutation(clusters.max() + 1)[clusters[units]]
    ends, cuts = np.cumsum(np.bincount(place)), list[int]()
    while not cuts or cuts[-1] < len(units):
        wanted = min(_GROWTH * cuts[-1] if cuts else _FIRST, len(units))
        cuts.append(int(ends[np.searchsorted(ends, wanted)]))
    return units[np.argsort(place, kind="stable")], cuts


def _predicted(
    question: Question, noisy: NoisyEffects, scores: Floats, seen: Ints, rows: Ints
) -> Floats:
    """Those rows' deviations from the usual score, by a regression on the `seen` units."""
    features = question.analysis.features
    model = regress(
        features.parts, features.predictors, scores, rows=seen, precision=noisy.precision,
        seed=question.analysis.options.seed, clusters=question.design.sampling.clusters,
    )  # fmt: skip
    components = model.components(features.predictors[rows])
    return components.round(9) @ model.loadings  # so that rounding breaks no tie


def _ranked_by(question: Question, noisy: NoisyEffects, reference: Ints) -> tuple[str, Floats]:
    """The scores of the mean, (n, 1), unless the effect on the spread varies far more."""
    levels, weights = question.outcome.main.levels, question.outcome.main.weights
    means = noisy.values @ weights[:, None]
    if len(levels) > 1 and question.focus != MEAN:
        centred = levels - weights @ levels
        spreads = noisy.values @ (weights * centred)[:, None] / np.sqrt(weights @ centred**2)
        both = _predicted(question, noisy, np.hstack([means, spreads]), noisy.members, reference)
        if both[:, 1].std() > _MOSTLY_SPREAD * both[:, 0].std():
            return "predicted effect on the spread", spreads
    return "predicted effect", means


def _quarters(values: Floats, weights: Floats) -> Ints:
    """Groups of equal weight."""
    order = np.argsort(values, kind="stable")
    below = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    codes = np.empty(len(values), dtype=int)
    codes[order] = np.minimum(len(LABELS) * below, len(LABELS) - 1).astype(int)
    return codes
