"""Reading one column of a user's table, with errors that say what is wrong."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .._base.arrays import Floats
from .._base.messages import counted, show, some, spelled, suggestion
from .._base.notes import Note, warn
from .._files.cells import as_text
from .._files.dates import parse_dates
from .ids import unique_ids


def as_table(table: Any, name: str) -> pd.DataFrame:
    """A pandas, polars or Arrow table that has rows, as pandas."""
    library = type(table).__module__.partition(".")[0]
    if library == "polars" and hasattr(table, "collect"):
        table = table.collect()
    if library in ("polars", "pyarrow") and hasattr(table, "columns"):
        table = table.to_pandas()
        if library == "polars":  # every Enum is ordered, whether or not its labels are
            for label in table.select_dtypes("category"):
                table[label] = table[label].cat.as_unordered()
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"{name} must be a pandas or polars DataFrame or an Arrow table, not "
            f"{type(table).__name__}. Convert it with pd.DataFrame(...)."
        )
    if len(table) == 0:
        raise ValueError(f"{name} has no rows. Check the filter or the file that produced it.")
    return table


def check_one_name(name: Any, role: str) -> None:
    """Refuse several columns, or a column's values, where one name belongs."""
    if isinstance(name, list | set):
        remedy = {
            "id": "Join them into one column first, such as the site and the patient's number.",
            "cluster": "For nested levels, such as classes in schools, name the largest.",
            "survey_strata": "Join them into one column first.",
            "value": "For a row of readings per unit, use "
            f"{spelled('Distributions.from_samples')}.",
        }
        raise TypeError(
            f"{role} takes one column, not {some(name)}. {remedy.get(role, 'Choose one.')}"
        )
    if not isinstance(name, Hashable):
        raise TypeError(f"{role} takes the name of a column, not a {type(name).__name__}.")


def column(table: pd.DataFrame, name: Any, role: str) -> pd.Series:
    """The one column of this name."""
    if name not in table.columns:
        if isinstance(name, tuple) and set(name) <= set(table.columns):
            check_one_name(list(name), role)
        raise ValueError(
            f"The {role} {show(name)} is not a column. {suggestion(name, table.columns)}"
        )
    values = table[name]
    if isinstance(values, pd.DataFrame):
        raise ValueError(
            f"{values.shape[1]} columns are named {show(name)}. Rename or remove all but one."
        )
    return values


def id_values(table: pd.DataFrame, name: Any, role: str = "id") -> pd.Series | pd.Index:
    """The column of ids; the index where `name` is None or names the index."""
    if name is None:
        return table.index
    check_one_name(name, role)
    if name not in table.columns and name in table.index.names:
        return table.index.get_level_values(name)
    return column(table, name, role)


def numbers(values: pd.Series, what: str, owners: Any) -> Floats:
    """Values as floats with NaN for gaps. `owners` holds each row's id, for the error."""
    if values.dtype.kind in "biuf":
        return values.to_numpy(dtype=float, na_value=np.nan)
    if values.dtype.kind in "mMc":
        raise ValueError(f"{what} has dtype {values.dtype}. Convert it to real numbers first.")
    plain = values.astype(object)
    parsed = pd.to_numeric(plain, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    text = np.isnan(parsed) & plain.notna().to_numpy()
    if text.any():
        words = plain[text].astype(str)
        remedy = (
            "These look like decimal commas: read the file with decimal=','."
            if words.str.fullmatch(r"\s*-?\d+,\d+\s*").all()
            else "A sensor's 'Low' and 'High' are the tails of the distribution: set them to its "
            "limits, as read_cgm does."
        )
        raise ValueError(
            f"{what} has text in {counted(int(text.sum()), 'row')} "
            f"({some(words.unique())}; "
            f"ids {some(pd.unique(np.asarray(owners)[text]))}). Replace the text with numbers. "
            f"{remedy}"
        )
    return parsed


def as_times(values: pd.Series) -> pd.Series:
    """A column as timestamps, durations or numbers."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    if isinstance(values.dtype, pd.ArrowDtype) and values.dtype.kind in "mM":
        values = pa.array(values).to_pandas(date_as_object=False).set_axis(values.index)
    if values.dtype.kind in "iufmM":
        return values
    kind = pd.api.types.infer_dtype(values)
    if kind in ("datetime", "date"):
        return pd.to_datetime(values, utc=True)
    if kind == "timedelta":
        return pd.to_timedelta(values)
    if kind in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
        return pd.to_numeric(values).astype(float)
    try:
        notes: list[Note] = []
        times = parse_dates(as_text(values.reset_index(drop=True)), str(values.name), None, notes)
    except ValueError:
        raise ValueError(
            f"The time column {show(values.name)} does not hold dates and times that can be read "
            f"only one way ({some(values.dropna().head(3))}). "
            f"Use {spelled('pd.to_datetime')} on it, or pass the time since the start as numbers."
        ) from None
    warn(*notes)
    return times


def time_numbers(times: pd.Series) -> Floats:
    """Seconds, or the user's own numbers, with NaN for gaps."""
    if times.dtype.kind in "iuf":
        return times.to_numpy(dtype=float, na_value=np.nan)
    ticks = times.to_numpy(dtype=f"{times.dtype.kind}8[{times.dt.unit}]")
    seconds = ticks.view(np.int64) / (np.timedelta64(1, "s") / np.timedelta64(1, times.dt.unit))
    seconds[np.isnat(ticks)] = np.nan
    return seconds


def read_ids(data: pd.DataFrame, id: Hashable, what: str) -> pd.Index:
    """The ids of a table, from the column `id` or the index."""
    where = f"The index of {what}" if id is None else f"The id column {show(id)}"
    return unique_ids(id_values(data, id), where)
