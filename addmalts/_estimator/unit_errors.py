"""How far a unit's estimated effect may lie from the true effect at its covariates.

The squared error has three parts: the variance of the overall effect, that of the smoothers, and
the square of whatever pattern they have missed.
"""

from dataclasses import dataclass, replace

import numpy as np

from .. import inference
from .._base.arrays import Floats, row_blocks, thin
from .._base.parallel import one_blas_thread
from .._learners.leftover import Leftover, leftover_in
from ..inference import Estimate
from . import effects
from .question import Question
from .unit_effects import UnitEffects

_SAMPLE = 50_000  # units in which the missed pattern is sought
_WORKSPACE = 500  # numbers for each unit, beside the prediction of each tree


@dataclass(frozen=True, eq=False)
class UnitErrors:
    """For the columns of ``unit effects @ to_columns``."""

    learned: UnitEffects
    to_columns: Floats
    overall: Estimate
    stretch: Floats  # (predictors,): turns them into the points of the leftover
    leftover: Leftover | None

    @one_blas_thread()
    def at(self, x: Floats) -> Floats:
        """Shape (m, columns): the root of the expected squared error, from the predictors."""
        squared = np.tile(self.overall.se**2, (len(x), 1))
        for rows in row_blocks(len(x), _WORKSPACE + 32 * self.to_columns.shape[1]):
            squared[rows] += self.learned.variance(x[rows], self.to_columns)
            if self.leftover:
                squared[rows] += self.leftover.squared(x[rows] * self.stretch)
        return np.sqrt(squared)


@one_blas_thread()
def unit_errors(question: Question, fitted: Floats, by_level: bool) -> UnitErrors:
    """`fitted`, (n, L), are the fitted units' effects, which their own scores did not shape."""
    response, features = question.response, question.analysis.features
    main, learned, noisy = response.outcome.main, response.unit_effects, response.noisy_effects()
    to_columns = np.eye(len(main)) if by_level else main.weights[:, None]
    matched = question.analysis.found.matches.matched
    everyone = replace(question, kept=matched, estimand="ate", strict=True)
    overall = inference.mapped(effects.answer(everyone).estimates[main.name], to_columns)
    x, count = features.predictors, len(features.names)
    if not x.any():
        return UnitErrors(learned, to_columns, overall, np.ones(x.shape[1]), None)
    # Half the weight follows the modifiers that were found, and half allows for any other.
    weights = np.full(count, 1 / count)
    if learned.smoothers:
        weights = (weights + np.mean([one.modifiers for one in learned.smoothers], axis=0)) / 2
    stretch = np.sqrt(weights)[features.blocks]
    rows = thin(noisy.members, _SAMPLE, np.random.default_rng(0))
    residuals = (noisy.values[rows] - fitted[rows]) @ to_columns
    leftover = leftover_in(x[rows] * stretch, residuals, noisy.precision[rows])
    return UnitErrors(learned, to_columns, overall, stretch, leftover)
