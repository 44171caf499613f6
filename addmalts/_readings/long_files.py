"""The named columns of many files, as one long table in pieces."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._base.messages import some
from .._base.notes import Note, warn
from .._files.cells import MISSING, TEXT, WRITTEN_GAP, matches
from .._files.columns import check_ids
from .._files.datasets import folder_keys, is_parquet
from .._files.dates import parse_dates
from .._files.numbers import NUMBER, stated_numbers
from .._files.pieces import Dialect, coalesced, parquet_pieces, text_pieces
from .._files.source import naming, warn_of_notes
from . import spill
from .roles import Columns


class LongFiles:
    """Reads the user's columns, and notes whether the files left the type of the ids open."""

    def __init__(self, columns: Columns, dialect: Dialect) -> None:
        self.columns, self.dialect = columns, dialect
        self.untyped_ids, self.several_files = True, False

    def tables(self, files: list[Path]) -> Iterator[pd.DataFrame]:
        """The rows of all files in order, in pieces of bounded size."""
        self.several_files = len(files) > 1
        notes: dict[str, list[Note]] = {str(file): [] for file in files}
        pieces = (piece for file in files for piece in self._pieces(file, notes[str(file)]))
        for table in coalesced(pieces, spill.BATCH_ROWS):
            yield table.to_pandas(use_threads=False)
        warn_of_notes(notes)

    def _pieces(self, path: Path, notes: list[Note]) -> Iterator[pa.Table]:
        names, id = self.columns.roles, self.columns.id
        keys = {name: text for name, text in folder_keys(path).items() if name in names}
        roles = {name: role for name, role in names.items() if name not in keys}
        with naming(str(path)):
            if is_parquet(path):
                rows = max(spill.BATCH_ROWS // 8, 1)
                for piece in parquet_pieces(path, rows, roles=roles, optional=keys):
                    self.untyped_ids &= id not in piece.column_names
                    yield self._with_keys(piece, keys)
                return
            for cells in text_pieces(path, self.dialect, notes, roles=roles, optional=keys, id=id):
                yield self._with_keys(
                    pa.table({n: self._typed(cells[n], notes) for n in cells}), keys
                )

    def _with_keys(self, piece: pa.Table, keys: dict[str, str | None]) -> pa.Table:
        """Add the columns that only the names of the folders hold."""
        for name, text in keys.items():
            if name not in piece.column_names:
                value = self._typed(pd.Series([text or ""], dtype=TEXT, name=name), [])[0]
                piece = piece.append_column(name, pa.repeat(value, len(piece)))
        return piece

    def _times(self, cells: pd.Series, notes: list[Note]) -> pd.Series:
        if matches(cells.head(100), f"{NUMBER}|{MISSING}").all():
            numbers = stated_numbers(cells, self.dialect.decimal)
            if numbers.dtype == float:
                return numbers
        dayfirst = self.dialect.dayfirst
        return parse_dates(cells, str(cells.name), dayfirst, notes, self.several_files)

    def _typed(self, cells: pd.Series, notes: list[Note]) -> pa.Array:
        if cells.name == self.columns.time:
            return pa.array(self._times(cells, notes))
        if cells.name != self.columns.id:
            return pa.array(stated_numbers(cells, self.dialect.decimal))
        # No table is returned in which to judge an id such as NA, so it counts as missing.
        ids = pa.array(cells)
        distinct = pc.unique(ids)
        gaps = distinct.filter(pc.match_substring_regex(distinct, f"^(?:{WRITTEN_GAP})$"))
        return pc.if_else(pc.is_in(ids, gaps), pa.scalar(None, ids.type), ids) if len(gaps) else ids


def typed_ids(ids: pd.Index, name: str) -> pd.Index:
    """Distinct ids that were read as text, as numbers if that changes no spelling."""
    for dtype in ("int64", "uint64", "float64"):
        try:
            typed = ids.astype(object).astype(dtype)
        except (ValueError, OverflowError, TypeError):
            continue
        if typed.is_unique and (typed.astype(str) == ids).all():
            return typed
    notes: list[Note] = []
    check_ids(pd.Series(ids, dtype=TEXT, name=name), some, notes)
    warn(*notes)
    bare = ids.astype(str).str.replace(r"^\+?0*(\d+?)(?:\.0*)?$", r"\1", regex=True)
    alike = ids[bare.duplicated(keep=False)]
    if len(alike):
        alike = alike[bare[bare.duplicated(keep=False)].argsort()]
        warn(Note.of("respelt_ids", column=name, ids=alike))
    return ids
