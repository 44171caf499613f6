"""A pickle holds the saved format, and names nothing of this package but `restore`.

Users' files depend on that name and on this module's, so neither may change.
"""

import copyreg
import io
import sys
from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

from ._design.modifiers import Grouping
from ._design.split_variables import SplitVariable
from ._design.subsets import Subgroup
from ._estimator.analysis import Analysis
from ._estimator.confounding import Fragility, Scenario, Strength
from ._estimator.groups import Groups
from ._estimator.question import Question
from ._estimator.rules import Policy
from ._estimator.tipping import Tipping
from ._learners.policy import Node
from ._readings import joint
from ._readings.distributions import Distributions
from ._readings.joint import Joint
from ._results import pickled, storage
from ._results.attrition import Attrition
from ._results.comparisons import Findings
from ._results.effect import Effect
from ._results.explanation import Explanation
from ._results.finding import Finding
from ._results.mean_effect import MeanEffect
from ._results.multi import MultiResults
from ._results.projection import Projection
from ._results.results import Results
from ._results.rule import Rule
from ._results.sensitivity import Sensitivity
from ._results.subgroups import Subgroups
from ._saved.files import Format
from .inference import Estimate

_FOLLOW_UPS = Effect, MeanEffect, Subgroups, Projection, Sensitivity, Attrition, Rule, Explanation
PUBLIC = Results, MultiResults, *_FOLLOW_UPS, Distributions, Joint
_QUESTIONS = Question, Subgroup, Groups, Grouping
_ANSWERS = Finding, Findings, Estimate, Scenario, Fragility, Strength, Tipping
_OF_RULES = Policy, Node, SplitVariable
CLASSES = (
    *PUBLIC,
    *_QUESTIONS,
    *_ANSWERS,
    *_OF_RULES,
    *storage.SAVED.classes,
    *joint.SAVED.classes,
)


def restore(saved: bytes, apart: list[Any]) -> Any:
    # A shallow copy passes on what a pickle would have restored.
    apart = [x.analysis if isinstance(x, _Shared) else x for x in apart]
    return Format("pickle", "pickle", CLASSES).read(io.BytesIO(saved), "This pickle", apart)


@dataclass(frozen=True, eq=False)
class _Shared:
    """Stands for an analysis within one pickle, so that many effects store their fit once."""

    analysis: Analysis

    def __reduce__(self) -> tuple[Any, ...]:
        return _reduced(self.analysis)


_shared: WeakValueDictionary[int, _Shared] = WeakValueDictionary()


def _reduced(value: Any) -> tuple[Any, ...]:
    stream, apart = io.BytesIO(), list[Any]()
    whole = type(value) in (Analysis, MultiResults)  # whose outcomes share their matches
    classes = tuple(known for known in CLASSES if known is not Analysis or whole)
    Format("pickle", "pickle", classes).write(value, stream, apart)
    apart = [_shared.setdefault(id(x), _Shared(x)) if type(x) is Analysis else x for x in apart]
    return restore, (stream.getvalue(), apart)


for public in PUBLIC:
    copyreg.pickle(public, _reduced)

# Release 0.1 had these modules. Its pickles then get the advice to convert them.
sys.modules.update({f"addmalts.{name}": pickled for name in ("_effect", "_report", "_messages")})
