"""The trial's columns as numbers and times. A cell that is not understood is refused."""

import pandas as pd
import pyarrow as pa

from .._base.messages import show
from .._files.cells import MISSING, matches, quoted
from .._files.dates import parse_dates
from .._files.numbers import stated_numbers


def as_numbers(cells: pd.Series, whole: bool = False) -> pd.Series:
    """Floats with NaN for blanks, or whole numbers without blanks."""
    values = stated_numbers(cells, ".")
    if values.dtype != float:
        values = pd.to_numeric(values.astype(object), errors="coerce").astype(float)
        refuse_unread(cells, values.isna(), "numbers")
    if not whole:
        return values
    if values.isna().any():
        raise ValueError(f"Column {show(cells.name)} has blank cells. Use the file as downloaded.")
    refuse_unread(cells, (values != values.round()) | (values.abs() > 2**53), "whole numbers")
    return values.astype("int64")


def as_times(cells: pd.Series) -> pd.Series:
    """Times to the second: ISO with any fraction, or else month first."""
    try:
        times = parse_dates(cells, str(cells.name), dayfirst=False, notes=[])
    except ValueError as error:
        cause = str(error).rpartition(")")[0].partition("(")[2]
        raise ValueError(
            f"Column {show(cells.name)} should hold times such as 2001-03-23 12:01 or "
            f"3/23/2001 12:01 ({cause}). Correct those cells."
        ) from None
    seconds = pa.array(times).cast(pa.timestamp("s"), safe=False)
    return pd.Series(seconds.to_numpy(zero_copy_only=False), cells.index)


def refuse_unread(cells: pd.Series, unread: pd.Series, expected: str) -> None:
    """Refuse cells that are not blank, yet were not understood."""
    if not unread.any():
        return
    suspects = cells[unread.to_numpy(dtype=bool)]
    if len(wrong := suspects[~matches(suspects, MISSING)]):
        raise ValueError(
            f"Column {show(cells.name)} should hold {expected}, but has {quoted(wrong)}. "
            "Correct those cells."
        )
