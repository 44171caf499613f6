"""The state behind `MultiResults`."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

from .. import inference
from .._base.notes import Notes, warn
from .._design.subsets import Subset
from .._estimator import jointly
from ..inference import GlobalTest
from .finding import Finding, find, within
from .fitted import Fitted


@dataclass(frozen=True, eq=False)
class Fits:
    """Each outcome's fit, in order of time. They share their matches."""

    each: Mapping[Hashable, Fitted]

    @property
    def last(self) -> Fitted:
        return list(self.each.values())[-1]

    @property
    def findings(self) -> dict[Hashable, Finding]:
        return {name: fitted.main for name, fitted in self.each.items()}

    @property
    def notes(self) -> Notes:
        return by_outcome({name: fitted.notes for name, fitted in self.each.items()})

    @property
    def remarks(self) -> Notes:
        return by_outcome({name: fitted.remarks for name, fitted in self.each.items()})

    def test(self, subset: Subset = None) -> GlobalTest:
        findings = self.findings
        if subset is not None:
            findings = {name: find(within(f.question, subset)) for name, f in findings.items()}
            warn(*by_outcome({name: finding.notes for name, finding in findings.items()}))
        asked = [(finding.question, finding.question.focus) for finding in findings.values()]
        joint = jointly.standardised(asked, [finding.estimate for finding in findings.values()])
        test = inference.no_effect_test(joint)
        return replace(test, hypothesis="no effect on any outcome, at any level")


def by_outcome(notes: Mapping[Hashable, Notes]) -> Notes:
    """What concerns all outcomes once, and then each outcome's own notes."""
    each = list(notes.values())
    shared = [note for note in each[0] if all(note in own for own in each)]
    scoped = (
        note if "outcome" in note.facts else note.within(f"For {name}")
        for name, own in notes.items()
        for note in own
        if note not in shared
    )
    return (*shared, *scoped)
