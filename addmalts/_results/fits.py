"""The state behind `MultiResults`."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .. import inference
from .._base.messages import show, some, spelled, suggestion
from .._base.notes import Notes, distinct, warn
from .._design.parts import Part
from .._design.subsets import Subset
from .._estimator import jointly
from ..inference import Estimate, GlobalTest
from . import arms
from .finding import Finding, find, within
from .fitted import Fitted

_MIRRORED = {1: 2, 2: 1}  # the terms of dependence that change places with the channels


@dataclass(frozen=True, eq=False)
class Fits:
    """Each outcome's fit, in order of time, on one set of matches. Or else each arm's."""

    each: Mapping[Hashable, Fitted]

    @cached_property
    def parts(self) -> dict[Hashable, Part]:
        """Of the outcomes that are parts of a joint distribution."""
        designs = {name: fitted.analysis.design for name, fitted in self.each.items()}
        return {name: design.part for name, design in designs.items() if design.part}

    @cached_property
    def leading(self) -> dict[Hashable, Fitted]:
        """The outcomes that are shown. A pair of channels is shown by its correlation."""
        return {name: fitted for name, fitted in self.each.items() if fitted.analysis.design.leads}

    @property
    def named(self) -> list[Hashable]:
        """The outcomes as the user named them."""
        each = self.findings.items()
        names = (
            self.caption(self.parts[k].joint) if k in self.parts else f.outcome for k, f in each
        )
        return list(dict.fromkeys(names))

    @property
    def of_arms(self) -> bool:
        """Whether each is the fit of one arm, with matches of its own."""
        return self.last.analysis.design.population is not None

    @property
    def noun(self) -> str:
        return "arm" if self.of_arms else "outcome"

    @property
    def nobs(self) -> int:
        return self.last.analysis.design.population or self.last.nobs

    def caption(self, key: Hashable) -> str:
        """Of an arm, an outcome, or a part by its full name. Equal labels are told apart."""
        given = {} if self.of_arms else self.last.analysis.design.captions
        names = {
            key: self.parts[key].name if key in self.parts else key for key in (key, *self.each)
        }
        text = given.get(names[key], str(key))
        shared = sum(given.get(name) == text for name in names.values()) > 1
        return f"{text} ({key})" if shared else text

    def check_one_fit(self, what: str) -> None:
        if self.of_arms:
            raise ValueError(
                f"{what} describes one set of matches, and each arm has its own. Choose an arm, "
                f"such as {show(next(iter(self.each)))}."
            )

    @property
    def last(self) -> Fitted:
        return list(self.leading.values())[-1]

    @property
    def findings(self) -> dict[Hashable, Finding]:
        return {name: fitted.main for name, fitted in self.leading.items()}

    @property
    def notes(self) -> Notes:
        return by_outcome({name: fitted.notes for name, fitted in self.leading.items()})

    @property
    def remarks(self) -> Notes:
        return by_outcome({name: fitted.remarks for name, fitted in self.leading.items()})

    def within(self, subset: Subset, names: Iterable[Hashable]) -> dict[Hashable, Finding]:
        """With a subgroup's notes raised."""
        if subset is None:
            return {name: self.each[name].main for name in names}
        findings = {name: find(within(self.each[name].question, subset)) for name in names}
        warn(*by_outcome({name: f.notes for name, f in findings.items() if name in self.leading}))
        return findings

    def test(self, subset: Subset = None) -> GlobalTest:
        test = inference.no_effect_test(self._side_by_side(subset))
        return replace(test, hypothesis=f"no effect {self.of_any}, at any level")

    @property
    def of_any(self) -> str:
        return "of any arm" if self.of_arms else "on any outcome"

    def tests(self, subset: Subset = None) -> pd.DataFrame:
        """A row for each leading outcome. That of a pair covers all its terms."""
        joint = self._side_by_side(subset)
        adjusted = inference.by_max_t(joint)
        widths = [len(fitted.response.outcome.main) for fitted in self.each.values()]
        owners = np.repeat(np.cumsum([name in self.leading for name in self.each]) - 1, widths)
        rows = []
        for own in (owners == place for place in range(len(self.leading))):
            test = inference.no_effect_test(_columns_of(joint, own))
            rows.append((test.statistic, test.pvalue, max(adjusted[own].min(), test.pvalue)))
        names = pd.Index(list(self.leading), name=self.noun, tupleize_cols=False)
        return pd.DataFrame(rows, names, ["statistic", "pvalue", "p_adjusted"])

    def _side_by_side(self, subset: Subset) -> Estimate:
        return self._of_everyone if subset is None else self._joined(subset)

    @cached_property
    def _of_everyone(self) -> Estimate:
        return self._joined(None)

    def _joined(self, subset: Subset) -> Estimate:
        findings = self.within(subset, self.each)
        if self.of_arms:
            return arms.side_by_side(findings)
        asked = [(finding.question, finding.question.focus) for finding in findings.values()]
        return jointly.standardised(asked, [finding.estimate for finding in findings.values()])

    def key_of(self, channels: tuple[Hashable, ...], term: int | None, joint: Hashable) -> Hashable:
        """The outcome that is this channel, or this term of two in either order."""
        joint = self._joint_named(joint)
        own = {(p.channels, p.term): key for key, p in self.parts.items() if p.joint == joint}
        known = [names[0] for names, _ in own if len(names) == 1]
        for name in channels:
            if name not in known:
                raise ValueError(f"{show(name)} is no channel. {suggestion(name, known)}")
        for wanted in ((channels, term), (channels[::-1], _MIRRORED.get(term or 0, term))):
            if wanted in own:
                return own[wanted]
        if channels[0] == channels[1]:
            raise ValueError(f"{show(channels[0])} is named twice. Name two different channels.")
        raise ValueError(
            f"No unit has enough readings of both {show(channels[0])} and {show(channels[1])}, so "
            "their dependence is unknown. Put both on one grid of times."
        )

    def _joint_named(self, name: Hashable) -> Hashable:
        joints = list(dict.fromkeys(part.joint for part in self.parts.values()))
        if not joints:
            raise ValueError(
                "No outcome of this fit has several channels. Build one with "
                f"{spelled('Joint.from_readings')}."
            )
        if name is None and len(joints) > 1:
            raise ValueError(f"Say which of {some(joints)} is meant, with outcome=.")
        if name is not None and name not in joints:
            raise ValueError(f"{show(name)} is no joint outcome. {suggestion(name, joints)}")
        return joints[0] if name is None else name


def _columns_of(joint: Estimate, columns: np.ndarray) -> Estimate:
    return replace(
        joint,
        effect=joint.effect[columns],
        covariance=joint.covariance[np.ix_(columns, columns)],
        treated=joint.treated[columns],
        control=joint.control[columns],
        by_level=joint.degrees[columns],
    )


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
    return (*shared, *distinct(scoped))
