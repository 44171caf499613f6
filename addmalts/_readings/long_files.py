"""The named columns of many files, as one long table in pieces."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._base.messages import some
from .._base.notes import Note, warn
from .._files.cells import MISSING, TEXT, WRITTEN_GAP, matches
from .._files.columns import check_ids, check_not_rounded
from .._files.datasets import folder_keys, is_parquet
from .._files.numbers import NUMBER, stated_numbers
from .._files.pieces import Dialect, coalesced, parquet_pieces, text_pieces
from .._files.source import naming, warn_of_notes
from . import spill
from .columns import as_table
from .ids import as_index
from .overlaps import DEVICE, MOMENT, clues_in, device_numbers, header_of
from .roles import Columns
from .times import as_times, seconds_of, tells_no_day

_AS_TEXT = {pa.string(): TEXT, pa.large_string(): TEXT}


class LongFiles:
    """Reads the user's columns, and notes whether the files left the type of the ids open."""

    def __init__(self, columns: Columns, dialect: Dialect) -> None:
        self.columns, self.dialect = columns, dialect
        self.untyped_ids, self.several_files = True, False
        self.device_name = ""
        self.sizes: Counter[Path] = Counter()  # the rows so far, in the order of the files

    def tables(self, files: list[Path]) -> Iterator[pd.DataFrame]:
        """The rows of all files in order, in pieces of bounded size."""
        self.several_files = len(files) > 1
        notes: dict[str, list[Note]] = {str(file): [] for file in files}
        pieces = (piece for file in files for piece in self._pieces(file, notes[str(file)]))
        for table in coalesced(pieces, spill.BATCH_ROWS):
            yield table.to_pandas(use_threads=False)
        warn_of_notes(notes)

    def file_of(self, row: int) -> str:
        """Of a position among the rows of all files."""
        ends = np.cumsum(list(self.sizes.values()))
        return str(list(self.sizes)[np.searchsorted(ends, row, side="right")])

    def _pieces(self, path: Path, notes: list[Note]) -> Iterator[pa.Table]:
        names = self.columns.roles
        keys = {name: text for name, text in folder_keys(path).items() if name in names}
        roles = {name: role for name, role in names.items() if name not in keys}
        with naming(str(path)):
            devices, moment = self._clues(path, roles)
            clues = [*devices, moment] if moment else devices
            for piece, rows in self._read(path, roles, [*keys, *clues], notes):
                piece = self._with_times(self._with_keys(piece, keys), rows, notes)
                piece = self._with_devices(piece, devices, moment)
                self.sizes[path] += len(piece)
                yield piece.select([name for name in piece.column_names if name not in clues])

    def _read(
        self, path: Path, roles: dict[str, str], optional: list[str], notes: list[Note]
    ) -> Iterator[tuple[pa.Table, pd.Index | None]]:
        """Each piece, and for a text file the numbers of its rows."""
        id, rows = self.columns.id, max(spill.BATCH_ROWS // 8, 1)
        if is_parquet(path):
            for piece in parquet_pieces(path, rows, roles=roles, optional=optional):
                self.untyped_ids &= id not in piece.column_names
                yield piece, None
            return
        for cells in text_pieces(path, self.dialect, notes, roles=roles, optional=optional, id=id):
            yield pa.table({name: self._typed(cells[name]) for name in cells}), cells.index

    def _clues(self, path: Path, roles: dict[str, str]) -> tuple[list[str], str | None]:
        """The columns that tell devices apart, and that of the time if the user named none."""
        if self.columns.weight is not None or self.columns.others:
            return [], None
        devices, moment = clues_in(header_of(path, roles, self.dialect.encoding), roles)
        if self.columns.time is not None:
            return devices, None
        return (devices, moment) if moment else ([], None)

    def _with_devices(self, piece: pa.Table, devices: list[str], moment: str | None) -> pa.Table:
        time = moment or self.columns.time
        if not devices or not {*devices, time} <= set(piece.column_names):
            return piece
        try:
            cells, labels = _as_frame(piece, [time])[time], device_numbers(piece.select(devices))
            times = as_times(cells, self.dialect.dayfirst, [], self.several_files)
        except (ValueError, NotImplementedError):  # the user did not ask for these columns
            return piece
        if moment and tells_no_day(cells):
            return piece
        self.device_name = devices[-1]
        piece = piece.append_column(DEVICE, pa.array(labels))
        return piece.append_column(MOMENT, pa.array(seconds_of(times)))

    def _with_keys(self, piece: pa.Table, keys: dict[str, str | None]) -> pa.Table:
        """Add the columns that only the names of the folders hold."""
        for name, text in keys.items():
            if name not in piece.column_names:
                value = self._typed(pd.Series([text or ""], dtype=TEXT, name=name))[0]
                piece = piece.append_column(name, pa.repeat(value, len(piece)))
        return piece

    def _with_times(self, piece: pa.Table, rows: pd.Index | None, notes: list[Note]) -> pa.Table:
        """Dates are read file by file, since each may have its own order of day and month."""
        time, day = self.columns.time, self.columns.day
        if time is None or (day is None and pa.types.is_timestamp(piece[time].type)):
            return piece
        names = [name for name in (day, time) if name is not None]
        table = _as_frame(piece, names)
        times = self.columns.times_of(table if rows is None else table.set_axis(rows))
        if times.dtype == TEXT and matches(times.head(100), f"{NUMBER}|{MISSING}").all():
            times = stated_numbers(times, self.dialect.decimal)
        if not tells_no_day(times):  # whether those fold days is for the census to say
            times = as_times(times, self.dialect.dayfirst, notes, self.several_files)
        return piece.drop_columns(names).append_column(time, pa.array(times))

    def _typed(self, cells: pd.Series) -> pa.Array:
        if self.columns.roles.get(cells.name) not in ("id", "value", "weight"):
            return pa.array(cells)
        if cells.name != self.columns.id:
            return pa.array(stated_numbers(cells, self.dialect.decimal))
        # No table is returned in which to judge an id such as NA, so it counts as missing.
        ids = pa.array(cells)
        distinct = pc.unique(ids)
        check_not_rounded(pd.Series(pd.array(distinct, TEXT), name=cells.name), some)
        gaps = distinct.filter(pc.match_substring_regex(distinct, f"^(?:{WRITTEN_GAP})$"))
        return pc.if_else(pc.is_in(ids, gaps), pa.scalar(None, ids.type), ids) if len(gaps) else ids


def whole_table(files: list[Path], columns: Columns, dialect: Dialect) -> pd.DataFrame:
    """All their rows at once, with any date joined to its time."""
    reader = LongFiles(columns, dialect)
    table = as_table(
        pd.concat([*reader.tables(files)] or [pd.DataFrame()], ignore_index=True), "table"
    )
    codes, ids = pd.factorize(table[columns.id])
    if reader.untyped_ids and codes.min() >= 0:
        table[columns.id] = typed_ids(as_index(ids), columns.id).take(codes)
    return table


def _as_frame(piece: pa.Table, names: list[str]) -> pd.DataFrame:
    return piece.select(names).to_pandas(types_mapper=_AS_TEXT.get, ignore_metadata=True)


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
    warn(*(note for note in notes if note.code != "similar_ids"))  # the census looks for those
    return ids
