"""Which two values of the treatment are compared, and which units belong to neither."""

import difflib
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Ints
from .._base.labels import bare
from .._base.messages import counted, show, some, suggestion
from .._base.notes import Note
from .covariates import distinct_values
from .sources import Source
from .spellings import twins_note

_MISSPELT = 0.85  # difflib's similarity of two labels


@dataclass(frozen=True)
class OtherArms:
    """The units that `control=` leaves out."""

    units: Bools
    reasons: pd.Series  # by id
    words: str | None = None  # such as "99 of aide"
    note: Note | None = None


def other_arms(source: Source, treated: Any, control: Any) -> OtherArms:
    if control is None:
        return OtherArms(np.zeros(len(source.ids), dtype=bool), _reasons(source.ids[:0], []))
    values, name = source.series(), show(source.name)
    labels = distinct_values(values[~source.gaps()], source.name)
    _check_label("control", control, labels, name)
    rest = [label for label in labels if label != control]
    if treated is None and len(rest) > 1:
        raise ValueError(
            f"The treatment {name} has {some(rest)} besides the control {show(control)}. Say which "
            "to compare with it, with treated=. A list compares several."
        )
    wanted = treated if isinstance(treated, list) else [] if treated is None else [treated]
    for label in wanted:
        _check_label("treated", label, labels, name)
        if label not in rest:
            raise ValueError(f"treated and control are both {show(control)}. Name two arms.")
    others = [label for label in rest if wanted and label not in wanted]
    units = values.isin(others).to_numpy(dtype=bool)
    sizes = [f"{int(values.isin([label]).sum()):,} of {label}" for label in others[:4]]
    more = [f"{counted(len(others) - 4, 'further arm')}"] * (len(others) > 4)
    reasons = [f"in the other arm {show(label)}" for label in values[units]]
    return OtherArms(
        units,
        _reasons(source.ids[units], reasons),
        ", ".join(sizes + more) or None,
        _spelling_note(source.name, others, [*wanted, control]),
    )


def _reasons(ids: pd.Index, reasons: list[str]) -> pd.Series:
    return pd.Series(reasons, index=ids, name="reason", dtype=object)


def _check_label(role: str, label: Any, labels: list[Any], name: str) -> None:
    if not isinstance(label, Hashable) or label not in labels:
        raise ValueError(
            f"{role}={show(label)} is not a value of {name}, which has {some(labels)}. "
            f"{suggestion(label, labels)}"
        )


def _spelling_note(name: Hashable, others: list[Any], compared: list[Any]) -> Note | None:
    for other in others:
        for label in compared:
            if _misspelt(bare(other), bare(label)):
                return Note.of("misspelt_arm", treatment=name, other=other, label=label)
    return None


def _misspelt(a: str, b: str) -> bool:
    """Labels that differ in a number or in a word of their own, as in "drug A", are two arms."""
    edits = difflib.SequenceMatcher(None, a, b)
    words = zip(a.replace("_", " ").split(), b.replace("_", " ").split(), strict=False)
    short = any(one != two and min(len(one), len(two)) < 4 for one, two in words)
    numbered = list(filter(str.isdigit, a)) != list(filter(str.isdigit, b))
    return a == b or (edits.ratio() >= _MISSPELT and not short and not numbered)


def left_out_by_arm(source: Source, complete: Ints) -> str | None:
    """How many units of each arm lack a value, given the rows of those that do not."""
    if len(complete) == len(source.ids):
        return None
    lost = pd.Series(~np.isin(np.arange(len(source.ids)), complete))
    arms = lost.groupby(source.series().to_numpy(dtype=object), sort=False).agg(["sum", "size"])
    counts = [f"{n:,} of {size:,} in arm {label}" for label, n, size in arms.head(4).itertuples()]
    if unknown := int(source.gaps().sum()):
        counts.append(f"{unknown:,} of no known arm")
    return f"Left out for missing values: {', '.join(sorted(counts))}."


def two_arms(source: Source, label: Any, control: Any) -> tuple[Bools, tuple[Any, Any]]:
    """Who is treated, and the labels of the control and the treated arm."""
    values, name = source.series(), show(source.name)
    codes, found = pd.factorize(values)
    labels = found.tolist()
    if len(labels) != 2:
        sizes = np.bincount(codes)
        listed = "; ".join(
            f"{show(labels[j])} in {counted(sizes[j], 'unit')}, "
            f"ids {some(source.ids[codes == j], 3)}"
            for j in np.argsort(-sizes, kind="stable")[:4]
        )
        remedy = "Name two arms with treated= and control=, or recode the rest"
        if spelt := twins_note(source.name, values):
            remedy = spelt.message.removesuffix(".")
        raise ValueError(
            f"The treatment {name} must have two values but has {len(labels):,} ({listed}). "
            f"{'Include both arms' if len(labels) == 1 else remedy}."
        )
    if label is None and control is not None:
        label = labels[1 - labels.index(control)]
    if label is None:
        if set(labels) != {0, 1}:
            raise ValueError(
                f"The treatment {name} has the labels {some(labels)}. Say which is the treated "
                f"arm, with treated={show(labels[0])} or treated={show(labels[1])}."
            )
        label = 1
    _check_label("treated", label, labels, name)
    arm = labels.index(label)
    return codes == arm, (labels[1 - arm], labels[arm])
