"""Missing values: who is left out for them, who stays in spite of them, and why."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Ints
from .._readings.curves import Curves
from .sources import Source

Missing = Literal["raise", "drop", "keep"]
MISSING = ("raise", "drop", "keep")
_CHECK_IDS = " Check that id= names the ids which the distributions use."


@dataclass(frozen=True)
class Settled:
    """The `rows` that stay, the reason why each other unit is dropped, and the same in words."""

    rows: Ints
    dropped: pd.Series
    problems: str


def settle(sources: Sequence[Source], missing: str, may_lack: Collection[Hashable]) -> Settled:
    """With "keep", a gap in a variable that a unit `may_lack` does not leave it out."""
    ids = sources[0].ids
    gaps = [(source, rows) for source in sources if (rows := source.gaps()).any()]
    if missing == "keep":
        for source, rows in gaps:
            _check_usable(source, rows)
        gaps = [(source, rows) for source, rows in gaps if source.name not in may_lack]
    lost = np.any([np.zeros(len(ids), dtype=bool), *(rows for _, rows in gaps)], axis=0)
    problems = " ".join(f"{source.describe_gaps(rows)}." for source, rows in gaps)
    check = _CHECK_IDS * any(isinstance(source.values, Curves) for source, _ in gaps)
    if lost.all():
        raise ValueError(f"{problems} That leaves no unit.{check or ' Leave that variable out.'}")
    if gaps and missing == "raise":
        keep = ", or missing='keep' to keep them" * any(s.name in may_lack for s, _ in gaps)
        raise ValueError(
            f"{problems}{check} Fill the gaps, or pass missing='drop' to leave those units "
            f"out{keep}."
        )
    return Settled(np.flatnonzero(~lost), reasons_for(gaps, ids), problems)


def _check_usable(source: Source, gaps: Bools) -> None:
    """An infinite value was measured or computed, so it is not missing at random."""
    of_curves = isinstance(source.values, Curves)
    if gaps.all():
        raise ValueError(
            f"{source.describe_gaps(gaps)}, which is every unit."
            f"{_CHECK_IDS if of_curves else ' Leave that variable out.'}"
        )
    if not of_curves and (infinite := gaps & source.series().notna().to_numpy()).any():
        raise ValueError(
            f"{source.describe_gaps(infinite).replace('missing or infinite', 'infinite')}. "
            "missing='keep' is for values that were not measured. Correct these, as after the "
            "logarithm of zero, or set them to missing."
        )


def reasons_for(gaps: Sequence[tuple[Source, Bools]], ids: pd.Index) -> pd.Series:
    """By id, for each unit with a gap. Distributions may know why they lack a unit."""
    lacking: dict[int, list[str]] = {}
    for source, rows in gaps:
        for row, why in zip(np.flatnonzero(rows), source.why_absent(rows), strict=True):
            lacking.setdefault(int(row), []).append(f"{source.name}{f' ({why})' if why else ''}")
    units = sorted(lacking)
    reasons = [f"no value for {', '.join(lacking[unit])}" for unit in units]
    return pd.Series(reasons, index=ids[units], name="reason", dtype=object)


def indicator_name(covariate: Hashable, taken: Collection[Hashable]) -> str:
    """Of a new column that marks its gaps."""
    name = f"{covariate} missing"
    while name in taken:
        name += "_"
    return name


def lost_units(treatment: Source, reasons: pd.Series, kept: bool) -> pd.DataFrame:
    """By id: the ``arm``, the ``reason``, and whether the unit was ``kept`` in the fit."""
    arms = treatment.series().astype(object).set_axis(treatment.ids).mask(treatment.gaps(), None)
    return pd.DataFrame({"arm": arms.loc[reasons.index], "reason": reasons, "kept": kept})
