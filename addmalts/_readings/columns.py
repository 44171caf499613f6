"""Reading one column of a user's table, with errors that say what is wrong."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats
from .._base.messages import counted, show, some, spelled, suggestion
from .._files.cells import MISSING, as_text, matches
from .ids import unique_ids

TO_NUMBERS = "pd.to_numeric(..., errors='coerce')"
# SAS and Stata have .a to .z for the reasons of a gap.
_GAP = rf"{MISSING}|\.[a-z_]|[\p{{Pd}}.?*_]+|n[./]?[ad]\.?|missing|unk(?:nown)?|not \w+|#\S+"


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
            "time": "Name the times, or two columns: the date and the time of day.",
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
        raise ValueError(
            f"{what} has text in {counted(int(text.sum()), 'row')} "
            f"({some(words.unique())}; "
            f"ids {some(pd.unique(np.asarray(owners)[text]))}). Replace the text with numbers. "
            f"{_remedy(words)}"
        )
    return parsed


def _remedy(words: pd.Series) -> str:
    if words.str.fullmatch(r"\s*-?\d+,\d+\s*").all():
        return "These look like decimal commas: read the file with decimal=','."
    if marks_gap(words).all():
        return f"If these mark gaps, convert the column with {spelled(TO_NUMBERS)}."
    return (
        "A sensor's 'Low' and 'High' are the tails of the distribution: set them to its limits, as "
        "read_cgm does."
    )


def marks_gap(words: pd.Series) -> Bools:
    """Which are what people and their software write for a missing number."""
    return matches(as_text(words), _GAP)


def read_ids(data: pd.DataFrame, id: Hashable, what: str) -> pd.Index:
    """The ids of a table, from the column `id` or the index."""
    where = f"The index of {what}" if id is None else f"The id column {show(id)}"
    return unique_ids(id_values(data, id), where)
