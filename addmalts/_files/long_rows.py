"""The rows of a typed long table that are no further reading: repeats and gaps."""

import numpy as np
import pandas as pd

from .._base.messages import counted, show, some
from .cells import as_text, matches, quoted, rows_named
from .columns import is_counter, names_time
from .dates import CLOCK
from .glucose import HIGH, LOW
from .repeats import at_night, contested, repeated, row_codes

# If more rows than this share a time with a different row, times do not identify readings.
_COARSE = 0.2


def without_repeats(table: pd.DataFrame, id: str | None, notes: list[str]) -> pd.DataFrame:
    """Count equal rows once, where a timestamp shows them to be one reading."""
    stamps = [name for name in table if name != id and _is_timestamp(table[name])]
    if not stamps:
        return table
    data = table[[name for name in table if name == id or not is_counter(table[name])]]
    rows = row_codes(data)
    if rows.max() + 1 == len(rows):
        return table
    # The finest of several is the time of the reading.
    times = table[max(stamps, key=lambda name: table[name].nunique())]
    labels = [n for n in data if n in (id, *stamps) or data[n].dtype.kind not in "iuf"]
    moments, units = row_codes(data[labels]), row_codes(table[[] if id is None else [id]])
    copies = repeated(rows, moments, units, times) & times.notna().to_numpy()
    if not copies.any():
        return table
    found = f"{counted(int(copies.sum()), 'repeated row')} ({rows_named(table.index[copies])})"
    clock_change = at_night(times) & (np.bincount(moments)[moments] == 2)
    if (contested(rows, moments) & ~clock_change).mean() > _COARSE:
        notes.append(
            f"{found} kept, because different readings often share a value of "
            f"{show(times.name)}. If they are copies, call .drop_duplicates()."
        )
        return table
    notes.append(
        f"{found} dropped: same id, time and values as another. Pass keep_repeats=True if they "
        "are separate readings."
    )
    return table[~copies]


def without_gaps(table: pd.DataFrame, id: str | None, notes: list[str]) -> pd.DataFrame:
    """Drop the rows without a reading, if just one column can be the readings."""
    numeric = [
        name
        for name, values in table.items()
        if values.dtype.kind in "iuf" and name != id and not names_time(name)
        if not is_counter(values)
    ]
    if id is None or not table[numeric].isna().to_numpy().any():
        return table
    if len(numeric) > 1:
        spread = table.groupby(id, observed=True)[numeric].nunique().max()
        numeric = [name for name in numeric if spread[name] > 1]
    if len(numeric) != 1:
        return table
    gaps = table[numeric[0]].isna()
    if gaps.all() or not gaps.any():
        return table
    for name, values in table[gaps].drop(columns=id).items():
        words = as_text(values.astype(str))
        if (tails := matches(words, f"{LOW}|{HIGH}")).any():
            raise ValueError(
                f"Column {show(numeric[0])} is empty where column {show(name)} says Low or High "
                f"({quoted(words[tails])}). If those are readings beyond the sensor's range, put "
                "the word in place of the reading; otherwise remove the rows."
            )
    owners = table[id][gaps].drop_duplicates()
    lost = owners[~owners.isin(table[id][~gaps])].tolist()
    notes.append(
        f"{counted(int(gaps.sum()), 'row')} dropped ({rows_named(table.index[gaps])}): "
        f"column {show(numeric[0])} is empty or missing there."
        + (f" That leaves no readings for ids {some(lost)}." if lost else "")
    )
    return table[~gaps]


def _is_timestamp(values: pd.Series) -> bool:
    """A date alone is none: a day holds many readings."""
    if values.dtype.kind == "M":
        return bool((values.dropna() != values.dropna().dt.normalize()).any())
    if values.dtype.kind in "iufm":
        return names_time(str(values.name)) and str(values.name).lower() != "date"
    sample = values.dropna().head(20).astype(str)
    return len(sample) > 0 and bool(matches(as_text(sample), f"(?:.*[ T])?{CLOCK}(?: \\w+)?").all())
