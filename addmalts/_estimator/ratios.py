"""Treated over control, with Fieller's interval.

The interval holds every r for which treated - r * control does not differ from zero. So it leaves
out 1 exactly when the interval of the difference leaves out 0.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from .. import inference
from .._base.arrays import Bools, Floats
from .._base.parallel import one_blas_thread
from ..inference import Estimate, Modelled, Scores
from .jointly import blocks_of
from .question import Question

# Half-widths of the control's own interval. At one, the ratio's interval has no upper end.
_CLEAR_OF_ZERO = 1.5


@dataclass(frozen=True)
class Ratios:
    """Each (L,), and NaN where the control is not `positive` beyond doubt."""

    estimate: Floats
    low: Floats
    high: Floats
    positive: Bools


@one_blas_thread()
def ratios(question: Question, block: Hashable, effect: Estimate, alpha: float) -> Ratios:
    scores = question.scores()
    (y,) = blocks_of(scores, [(question, block)])
    of_control, of_treated = (_variance_of_arm(scores, y, arm) for arm in (False, True))
    shared = (of_treated + of_control - effect.se**2) / 2
    squared = inference.critical_values(effect, alpha) ** 2
    least = np.maximum(_CLEAR_OF_ZERO * np.sqrt(squared * of_control), 10 * effect.resolution)
    positive = effect.control > least
    treated, control = effect.treated, np.where(positive, effect.control, np.nan)
    # The limits solve a r^2 - 2 b r + c = 0.
    a = control**2 - squared * of_control
    b = treated * control - squared * shared
    c = treated**2 - squared * of_treated
    root = np.sqrt(np.maximum(b**2 - a * c, 0))
    ratio = treated / control
    low, high = np.minimum((b - root) / a, ratio), np.maximum((b + root) / a, ratio)
    return Ratios(ratio, low, high, positive)


def _variance_of_arm(scores: Scores, y: Modelled, treated: bool) -> Floats:
    """That of the effect, were every outcome under the other arm zero."""
    own = (scores.first.treated == treated)[:, None]
    model = y.model and replace(
        y.model, residuals=y.model.residuals * own, counterfactual=y.model.counterfactual * ~own
    )
    alone = replace(y, values=y.values * own, model=model)
    return inference.estimates(replace(scores, outcomes=(alone,)))[y.block.name].se ** 2
