"""A file as a grid of text, and vectorised questions about its cells."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._base.arrays import Bools
from .._base.messages import show, some

TEXT = pd.StringDtype("pyarrow")
MISSING = r"|na|n/a|nan|nat|null|none|<na>|#n/a|#nv|\.|-"
_PADDING = " \t\r\n\x00\x1a\u00a0\u200b\u202f\u3000\ufeff"
_CHUNK = 500


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, trimmed, and indexed by their row number from 1.

    `widths` holds the number of fields that each row had. A worksheet has no `separator`.
    """

    cells: pd.DataFrame
    widths: pd.Series
    separator: str | None


def grid_of(rows: Iterable[Sequence[str]], separator: str | None) -> Grid:
    """Collect ragged rows into columns, without holding a Python object for every cell."""
    source, kind = iter(rows), pa.list_(pa.large_string())
    chunks = [pa.array(chunk, kind) for chunk in iter(lambda: list(islice(source, _CHUNK)), [])]
    lists = pa.concat_arrays(chunks or [pa.array([], kind)])
    fields = pc.utf8_trim(lists.flatten(), _PADDING)
    offsets = lists.offsets.to_numpy()
    widths = np.diff(offsets)
    filled = np.cumsum(np.r_[0, pc.binary_length(fields).to_numpy() > 0])
    kept = np.flatnonzero(np.diff(filled[offsets]))
    starts, widths = offsets[kept], widths[kept]
    columns = {
        j: pd.array(fields.take(pa.array(starts + j, mask=widths <= j)).fill_null(""), dtype=TEXT)
        for j in range(widths.max(initial=0))
    }
    return Grid(pd.DataFrame(columns, index=kept + 1), pd.Series(widths, kept + 1), separator)


def as_text(values: pd.Series) -> pd.Series:
    """A typed column as trimmed text, with an empty string for a gap."""
    return values.astype(TEXT).fillna("").str.strip(_PADDING)


def matches(cells: pd.Series, pattern: str) -> Bools:
    """Which cells match the pattern from end to end, in any letter case."""
    found = pc.match_substring_regex(pa.array(cells), f"^(?:{pattern})$", ignore_case=True)
    return np.array(found, dtype=bool)


def is_filled(cells: pd.Series | pd.DataFrame) -> Bools:
    """Which cells are not empty."""
    return (cells != "").to_numpy(dtype=bool)


def rows_named(rows: pd.Index) -> str:
    """'row 7' or 'rows 7, 9 and 12 more'."""
    return f"row{'' if len(rows) == 1 else 's'} {some(rows, 3)}"


def quoted(cells: pd.Series) -> str:
    """The first few distinct cells with their rows, for a message."""
    distinct = cells.drop_duplicates()
    text = ", ".join(f"{show(cell[:60])} in row {row}" for row, cell in distinct.head(3).items())
    return text if len(cells) <= 3 else f"{text}; {len(cells):,} rows in all"
