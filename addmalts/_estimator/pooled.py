"""Several outcomes side by side, so that one metric and one model serve them all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base.arrays import Floats, principal_axes
from .._readings.variable import Variable
from ..inference import Adjustment


@dataclass(frozen=True, eq=False)
class Pooled:
    """The outcomes' main blocks, each times its scale."""

    outcomes: Sequence[Variable]
    scales: Sequence[Floats]  # each (L,)
    values: Floats  # (n, all columns)
    weights: Floats  # (all columns,), summing to 1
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
        return Pooled(outcomes, [np.ones(len(y.main))], y.curves, y.main.weights, y.means)
    spreads = [float(np.sqrt(y.curves.var(axis=0) @ y.main.weights)) or 1.0 for y in outcomes]
    spreads = [sd / np.sqrt(share) for sd, share in zip(spreads, shares, strict=True)]
    scales = [np.sqrt(y.main.weights) / sd for y, sd in zip(outcomes, spreads, strict=True)]
    values = np.hstack([y.curves * scale for y, scale in zip(outcomes, scales, strict=True)])
    means = np.column_stack([y.means / sd for y, sd in zip(outcomes, spreads, strict=True)])
    means -= means.mean(axis=0)
    alike = np.full(values.shape[1], 1 / values.shape[1])
    return Pooled(outcomes, scales, values, alike, (means @ principal_axes(means, 1, 1))[:, 0])
