"""Finding a named variable among the columns and the distributions, and joining it by id."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._base.labels import twins_between
from .._base.messages import alike, counted, show, some, suggestion
from .._readings.channels import Channels
from .._readings.columns import column
from .._readings.curves import Curves
from .._readings.distributions import Distributions, check_levels, curves_of
from .._readings.ids import positions
from .._readings.joint import Joint, channels_of


@dataclass(frozen=True)
class Source:
    """A variable's values for some units: a column, or rows of its curves (-1 if absent)."""

    name: Hashable
    ids: pd.Index
    values: pd.Series | Curves
    rows: Ints
    absent: pd.Series | None = None  # by id, why a column lacks a unit

    def take(self, rows: Ints) -> "Source":
        return replace(self, ids=self.ids[rows], rows=self.rows[rows])

    def known(self) -> "Source":
        """Without the units that lack it."""
        gaps = self.gaps()
        return self.take(np.flatnonzero(~gaps)) if gaps.any() else self

    def series(self) -> pd.Series:
        assert isinstance(self.values, pd.Series)
        return self.values.iloc[self.rows]

    def quantiles(self) -> Floats:
        assert isinstance(self.values, Curves)
        held = self.values.quantiles
        return held if np.array_equal(self.rows, np.arange(len(held))) else held[self.rows]

    def curves(self) -> Curves:
        assert isinstance(self.values, Curves)
        return self.values.take(self.rows)

    def gaps(self) -> Bools:
        """Which units have no usable value."""
        if isinstance(self.values, Curves):
            return self.rows < 0
        values = self.series()
        if values.dtype.kind == "f":
            return ~np.isfinite(values.to_numpy(dtype=float, na_value=np.nan))
        gaps = values.isna().to_numpy(dtype=bool)
        if values.dtype == object:
            return gaps | [isinstance(v, float | Decimal) and math.isinf(v) for v in values]
        return gaps

    def why_absent(self, gaps: Bools) -> list[str | None]:
        """For each of those units, the reason that the distributions give, if they give one."""
        known = self.values.absent if isinstance(self.values, Curves) else self.absent
        if known is None or known.empty:
            return [None] * int(gaps.sum())
        rows = known.index.get_indexer(self.ids[gaps])
        return [None if row < 0 else str(known.iloc[row]) for row in rows]

    def describe_gaps(self, gaps: Bools) -> str:
        who = f"{counted(int(gaps.sum()), 'unit')} (ids {some(self.ids[gaps])})"
        if isinstance(self.values, Curves):
            near = twins_between(self.ids[gaps], self.values.ids)
            hint = f", though it spells some alike ({alike(near)})" if near else ""
            reasons = [why for why in dict.fromkeys(self.why_absent(gaps)) if why]
            hint += f", because of {some(reasons, 3)}" if reasons else ""
            return f"{show(self.name)} has no distribution for {who}{hint}"
        return f"Column {show(self.name)} is missing or infinite for {who}"


def check_distributions(distributions: Any) -> Mapping[Hashable, Curves]:
    """The argument `distributions` as a mapping."""
    given = {} if distributions is None else distributions
    if not isinstance(given, Mapping):
        raise TypeError(
            f"distributions must map names to Distributions, not be a {type(given).__name__}. "
            "Write distributions={'glucose': glucose}."
        )
    for name, value in given.items():
        if not isinstance(value, Distributions | Joint):
            raise TypeError(
                f"distributions[{show(name)}] is a {type(value).__name__}. Convert it with "
                "Distributions.from_readings, from_samples or from_quantiles."
            )
    return {
        name: _as_one(channels_of(value)) if isinstance(value, Joint) else curves_of(value)
        for name, value in given.items()
    }


def _as_one(joint: Channels) -> Curves:
    """Stands for joint distributions in the join: it holds the units that have all their parts."""
    absent = joint.why_incomplete()
    ids = joint.ids[~joint.ids.isin(absent.index)]
    return Curves(ids, np.array([0.5]), np.zeros((len(ids), 1)), absent=absent)


def find(
    name: Hashable,
    role: str,
    data: pd.DataFrame,
    distributions: Mapping[Hashable, Curves],
    ids: pd.Index,
) -> Source:
    """Look a name up among the distributions or the columns."""
    if name in distributions:
        if name in data.columns:
            raise ValueError(
                f"The {role} {show(name)} is both a column of data and a key of distributions. "
                "Rename or remove one of them."
            )
        held = distributions[name]
        check_levels(show(name), len(held.levels))
        return Source(name, ids, held, positions(ids, held.ids, f"distribution {show(name)}"))
    if name not in data.columns:
        raise ValueError(
            f"The {role} {show(name)} is neither a column of data nor a key of distributions. "
            f"{suggestion(name, [*data.columns, *distributions])}"
        )
    return Source(name, ids, column(data, name, role), np.arange(len(ids)))


def find_complete(
    name: Hashable,
    role: str,
    data: pd.DataFrame,
    distributions: Mapping[Hashable, Curves],
    ids: pd.Index,
) -> Source:
    """As `find`, for a variable that may have no gaps."""
    return complete(find(name, role, data, distributions, ids))


def complete(source: Source) -> Source:
    if (gaps := source.gaps()).any():
        raise ValueError(f"{source.describe_gaps(gaps)}. Fill the gaps or remove those units.")
    return source
