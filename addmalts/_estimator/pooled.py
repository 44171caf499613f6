"""Several outcomes side by side, so that one metric and one model serve them all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from .._base.arrays import Floats, Ints, principal_axes
from .._base.axis import Block
from .._learners.components import Guides
from .._readings.variable import Variable
from ..inference import Adjustment

_GUIDES = 15  # levels of a whole outcome; they show its location, spread and skew


@dataclass(frozen=True, eq=False)
class Pooled:
    """The outcomes' main blocks, each times its scale."""

    outcomes: Sequence[Variable]
    scales: Sequence[Floats]  # each (L,)
    values: Floats  # (n, all columns)
    guides: Guides | None  # None where there is only one outcome
    sketch: Floats  # (n, columns): what the metric is learned from
    weights: Floats  # (those columns,), summing to 1
    means: Floats  # (n,): one number that stands for each unit's outcomes

    def apart(self, model: Adjustment) -> list[Adjustment]:
        """The model of `values` as that of each outcome, in its own units."""
        if len(self.outcomes) == 1:
            return [model]
        ends = np.cumsum([len(scale) for scale in self.scales])[:-1]
        pieces = (np.split(both, ends, axis=1) for both in (model.residuals, model.counterfactual))
        return [
            replace(model, residuals=residuals / scale, counterfactual=counterfactual / scale)
            for residuals, counterfactual, scale in zip(*pieces, self.scales, strict=True)
        ]


def pooled(outcomes: Sequence[Variable], shares: Sequence[float] = (1.0,)) -> Pooled:
    """Each outcome counts by its share, whatever its units and its number of levels."""
    if len(outcomes) == 1:
        (y,) = outcomes
        return Pooled(
            outcomes, [np.ones(len(y.main))], y.curves, None, y.curves, y.main.weights, y.means
        )
    spreads = [float(np.sqrt(y.curves.var(axis=0) @ y.main.weights)) or 1.0 for y in outcomes]
    scales = [np.full(len(y.main), 1 / sd) for y, sd in zip(outcomes, spreads, strict=True)]
    values = np.hstack([y.curves * scale for y, scale in zip(outcomes, scales, strict=True)])
    starts = np.cumsum([0, *map(len, scales)])
    each = zip(starts, outcomes, shares, strict=False)
    columns = np.concatenate([start + _spread_over(y.main, share) for start, y, share in each])
    means = np.column_stack([y.means / sd for y, sd in zip(outcomes, spreads, strict=True)])
    means *= np.sqrt(shares)
    means -= means.mean(axis=0)
    first = (means @ principal_axes(means, 1, 1))[:, 0]
    averaging = block_diag(*(y.main.weights[:, None] for y in outcomes))
    guides = Guides(averaging[:, np.flatnonzero(shares)], columns)
    alike = np.full(len(columns), 1 / len(columns))
    return Pooled(outcomes, scales, values, guides, values[:, columns], alike, first)


def _spread_over(block: Block, share: float) -> Ints:
    """Columns at equal steps of the levels, in number as the share. A single one is repeated."""
    count = int(np.ceil(_GUIDES * share))
    return np.searchsorted(np.cumsum(block.weights), (np.arange(count) + 0.5) / max(count, 1))
