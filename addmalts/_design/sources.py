"""Finding a named variable among the columns and the distributions, and joining it by id."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._base.messages import counted, show, some, suggestion
from .._readings.columns import column
from .._readings.curves import Curves
from .._readings.distributions import Distributions, check_levels, curves_of
from .._readings.ids import as_index, positions


@dataclass(frozen=True)
class Source:
    """A variable's values for some units: a column, or rows of its curves (-1 if absent)."""

    name: Hashable
    ids: pd.Index
    values: pd.Series | Curves
    rows: Ints

    def take(self, rows: Ints) -> "Source":
        return replace(self, ids=self.ids[rows], rows=self.rows[rows])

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

    def describe_gaps(self, gaps: Bools) -> str:
        who = f"{counted(int(gaps.sum()), 'unit')} (ids {some(self.ids[gaps])})"
        if isinstance(self.values, Curves):
            return f"{show(self.name)} has no distribution for {who}"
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
        if not isinstance(value, Distributions):
            raise TypeError(
                f"distributions[{show(name)}] is a {type(value).__name__}. Convert it with "
                "Distributions.from_readings, from_samples or from_quantiles."
            )
    return {name: curves_of(value) for name, value in given.items()}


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
    source = find(name, role, data, distributions, ids)
    if (gaps := source.gaps()).any():
        raise ValueError(f"{source.describe_gaps(gaps)}. Fill the gaps or remove those units.")
    return source


def check_join(
    data: pd.DataFrame, id: Hashable, distributions: Mapping[Hashable, Curves]
) -> str | None:
    """Without id=, refuse or question an index that seems not to hold the distributions' ids."""
    if id is not None:
        return None
    index = as_index(data.index)
    for name, curves in distributions.items():
        joined = index.isin(curves.ids).mean()
        if joined == 0 or (index.name is not None and index.name == curves.ids.name):
            continue  # a join that fails altogether gets its own error
        problem = f"{show(name)} would be joined to the index of the data"
        for label in _rival_ids(data, curves.ids, joined):
            message = (
                f"{problem}, but column {show(label)} holds its ids in another order, so units "
                f"would get one another's distributions. Pass id={show(label)}"
            )
            if label == curves.ids.name and index.name is None:
                raise ValueError(f"{message}.")
            return f"{message}, or if the index is meant, give it a name and pass that as id=."
        numbered = index.name is None and index.equals(pd.RangeIndex(len(index)))
        same = joined == 1 and (curves.ids.name is None or len(curves.ids) == len(index))
        if numbered and not same and (curves.ids.name is not None or 0 not in curves.ids):
            return (
                f"{problem}, which only numbers the rows from 0, whereas its ids are "
                f"{some(curves.ids, 3)}. Name the column of ids with id=. If the row numbers are "
                "the ids, give the index a name and pass that."
            )
    return None


def _rival_ids(data: pd.DataFrame, ids: pd.Index, joined: float) -> Iterator[Hashable]:
    """Columns that join about as well as the index, yet differ from it; the likeliest first."""
    for label, values in sorted(data.items(), key=lambda item: item[0] != ids.name):
        try:
            likely = values.iloc[:100].is_unique and (ids.get_indexer(values.iloc[:100]) >= 0).any()
            if not (likely and values.is_unique and values.isin(ids).mean() >= 0.9 * joined):
                continue
        except TypeError:  # cells that are lists
            continue
        if not np.array_equal(values.to_numpy(), data.index.to_numpy()):
            yield label
        elif label == ids.name:
            return
