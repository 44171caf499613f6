"""Reading one column of a user's table, with errors that say what is wrong."""

from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.messages import counted, show, some, suggestion


def check_table(table: Any, name: str) -> None:
    """Refuse anything but a DataFrame with rows."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"{name} must be a pandas DataFrame, not {type(table).__name__}. "
            "Convert it with pd.DataFrame(...) or .to_pandas()."
        )
    if len(table) == 0:
        raise ValueError(f"{name} has no rows. Check the filter or the file that produced it.")


def column(table: pd.DataFrame, name: Any, role: str) -> pd.Series:
    """The one column of this name."""
    if name not in table.columns:
        raise ValueError(
            f"The {role} {show(name)} is not a column. {suggestion(name, table.columns)}"
        )
    values = table[name]
    if isinstance(values, pd.DataFrame):
        raise ValueError(
            f"{values.shape[1]} columns are named {show(name)}. Rename or remove all but one."
        )
    return values


def id_values(table: pd.DataFrame, name: Any) -> pd.Series | pd.Index:
    """The column of ids; the index where `name` is None or names the index."""
    if name is None:
        return table.index
    if name not in table.columns and name in table.index.names:
        return table.index.get_level_values(name)
    return column(table, name, "id")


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
