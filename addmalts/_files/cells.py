"""A file as a grid of text, and vectorised questions about its cells."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._base.arrays import Bools, Ints
from .._base.messages import show
from .._base.notes import Note
from .decoding import Doubt

TEXT = pd.StringDtype("pyarrow")
# What R, pandas, Excel and databases write for a gap, and then what people write as well.
WRITTEN_GAP = r"|NA|N/A|n/a|-?NaN|-?nan|NULL|null|None|<NA>|#N/A(?: N/A)?|#NA|-?1\.#(?:IND|QNAN)"
MISSING = rf"{WRITTEN_GAP}|nat|#nv|\.|-|/"
_PADDING = " \t\r\n\x00\x1a\u00a0\u200b\u202f\u3000\ufeff"
_CHUNK, _SAMPLE = 500, 50
_PROBE = 2000  # cells that show whether a column repeats itself


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, trimmed, and indexed by their row number from 1.

    `widths` holds the number of fields that each row had. A worksheet has no `separator`.
    """

    cells: pd.DataFrame
    widths: pd.Series
    separator: str | None
    doubts: tuple[Doubt, ...] = ()

    def split(self, row: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The cells up to and including a row, and those below it."""
        place = self.cells.index.searchsorted(row, side="right")
        return self.cells.iloc[:place], self.cells.iloc[place:]

    def widths_of(self, rows: pd.Index) -> Ints:
        widths = self.widths.to_numpy()
        start = self.cells.index.searchsorted(rows[0]) if len(rows) else 0
        if self.cells.index[start : start + len(rows)].equals(rows):
            return widths[start : start + len(rows)]
        return widths[self.cells.index.searchsorted(rows)]


def grid_of(rows: Iterable[Sequence[str]], separator: str | None, first_row: int = 1) -> Grid:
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
    numbers = kept + first_row
    return Grid(pd.DataFrame(columns, index=numbers), pd.Series(widths, numbers), separator)


def grid_of_columns(table: pa.Table, separator: str, first_row: int) -> Grid:
    """The same from rows that all have one width."""
    columns = [
        pa.chunked_array(map(_trimmed, column.chunks), column.type) for column in table.columns
    ]
    filled = np.zeros(len(table), dtype=bool)
    for column in columns:
        if not filled.all():
            filled |= pc.binary_length(column).to_numpy() > 0
    cells = pd.DataFrame({j: pd.array(column, dtype=TEXT) for j, column in enumerate(columns)})
    cells.index = pd.Index(np.arange(len(table)) + first_row)
    cells = cells if filled.all() else cells[filled]
    return Grid(cells, pd.Series(len(columns), cells.index), separator)


def _trimmed(text: pa.Array) -> pa.Array:
    """Most cells start and end with visible ASCII, which their bytes show at a glance."""
    _, offsets, content = text.buffers()
    edges, signed = np.frombuffer(offsets, np.int64, len(text) + 1), np.frombuffer(content, np.int8)
    if edges[-1] > 0:
        ends = (signed[: edges[-1]].take(at, mode="clip") for at in (edges, edges - 1))
        if min(end.min() for end in ends) <= ord(" "):
            return pc.utf8_trim(text, _PADDING)
    return text


def joined(grids: Sequence[Grid]) -> Grid:
    """Pieces of one file as one grid."""
    if len(grids) == 1:
        return grids[0]
    width = max(grid.cells.shape[1] for grid in grids)
    cells, widths = [], [grid.widths for grid in grids]
    for grid in grids:
        blank = pd.Series("", grid.cells.index, TEXT) if grid.cells.shape[1] < width else None
        cells.append(pd.DataFrame({j: grid.cells.get(j, blank) for j in range(width)}))
    doubts = tuple(doubt for grid in grids for doubt in grid.doubts)
    return Grid(pd.concat(cells), pd.concat(widths), grids[0].separator, doubts)


def vouch_for(used: pd.DataFrame, doubts: Iterable[Doubt], notes: list[Note]) -> None:
    """Report or refuse a guess at the encoding, if it shaped any of the used cells."""
    for doubt in sorted(doubts, key=lambda doubt: isinstance(doubt.problem, Note)):
        if any(matches(cells, f"(?s).*[{doubt.characters}].*").any() for _, cells in used.items()):
            if isinstance(doubt.problem, str):
                raise ValueError(doubt.problem)
            notes.append(doubt.problem)
            return


def as_text(values: pd.Series) -> pd.Series:
    """A typed column as trimmed text, with an empty string for a gap."""
    return values.astype(TEXT).fillna("").str.strip(_PADDING)


def matches(cells: pd.Series, pattern: str) -> Bools:
    """Which cells match the pattern from end to end, in any letter case."""
    text = pa.array(cells)
    if len(text) > 2 * _PROBE and len(pc.unique(text[:_PROBE])) < _PROBE / 2:
        distinct = pc.unique(text)  # a look-up costs far less than a pattern
        found = distinct.filter(_whole_match(distinct, pattern))
        return (
            np.array(pc.is_in(text, found), dtype=bool)
            if len(found)
            else np.zeros(len(text), dtype=bool)
        )
    return np.array(_whole_match(text, pattern), dtype=bool)


def _whole_match(text: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(text, f"^(?:{pattern})$", ignore_case=True)


def spells(cells: pd.Series, words: Iterable[str]) -> Bools:
    """Which cells are one of these few words, in any case of the Latin letters."""
    text, lowered = pc.ascii_lower(pa.array(cells)), pc.ascii_lower(pa.array(list(words)))
    found = pc.equal(text, lowered[0]) if len(lowered) == 1 else pc.is_in(text, lowered)
    return np.array(found, dtype=bool)


def is_filled(cells: pd.Series | pd.DataFrame) -> Bools:
    """Which cells are not empty."""
    return (cells != "").to_numpy(dtype=bool)


def sample_of(cells: pd.Series) -> pd.Series:
    """The first few cells that are no gaps, which show what a column holds."""
    for part in (cells.head(_SAMPLE), cells):
        if len(given := part[~matches(part, MISSING)]):
            break
    return given.head(_SAMPLE)


def quoted(cells: pd.Series) -> str:
    """The first few distinct cells with their rows, for a message."""
    distinct = cells.drop_duplicates()
    text = ", ".join(f"{show(cell[:60])} in row {row}" for row, cell in distinct.head(3).items())
    return text if len(cells) <= 3 else f"{text}; {len(cells):,} rows in all"
