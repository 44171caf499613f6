"""A few named columns of a file, in pieces of bounded size, by the rules for whole files."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from .._base.messages import check_choice, show, suggestion
from .._base.notes import Note
from .cells import Grid, joined, vouch_for
from .dates import check_dayfirst
from .decoding import check_encoding, text_blocks
from .delimited import HEAD_ROWS, plain_name, split_blocks
from .layout import FOOTER_ROWS, find_header, rows_below, table_of, without_subtotals
from .source import EMPTY, PARQUET, ZIP, starts_with, unpacked


@dataclass(frozen=True)
class Dialect:
    """What the user states of how text files are written. None leaves it to each file."""

    sep: str | None = None
    decimal: str = "."
    encoding: str | None = None
    dayfirst: bool | None = None

    def __post_init__(self) -> None:
        check_choice("decimal", self.decimal, (".", ","))
        check_encoding(self.encoding)
        check_dayfirst(self.dayfirst)
        if self.sep is not None and not (isinstance(self.sep, str) and len(self.sep) == 1):
            raise ValueError(f"sep must be one character, such as ';', not {show(self.sep)}.")


def text_pieces(
    path: Path,
    dialect: Dialect,
    notes: list[Note],
    *,
    roles: Mapping[str, str],
    optional: Collection[str] = (),
    id: str | None = None,
) -> Iterator[pd.DataFrame]:
    """Columns as trimmed text by row number: those that have `roles`, and any `optional` ones."""
    asked = {plain_name(str(name)): name for name in (*roles, *optional)}
    needed = {plain_name(str(name)): role for name, role in roles.items()}
    with unpacked(path) as stream:
        if starts_with(stream, ZIP) or starts_with(stream, PARQUET):
            raise ValueError("A workbook or packed Parquet cannot be streamed. Save it as CSV.")
        grids = split_blocks(text_blocks(stream, dialect.encoding), notes, dialect.sep, needed)
        top = None
        for grid, last in _with_ends(grids):
            first = top is None
            if top is None:
                header = _header(grid, needed)
                top = replace(
                    grid, cells=grid.cells.loc[:header], widths=grid.widths.loc[:header], doubts=()
                )
            else:
                grid = joined([top, grid])
            body = rows_below(grid, header, notes)
            table = table_of(grid, header, body, notes, first=first, last=last, wanted=asked)
            cells = table.cells.rename(columns=asked)
            vouch_for(cells, grid.doubts, notes)
            yield without_subtotals(cells, id, notes) if id is not None and id in cells else cells


def _with_ends(grids: Iterable[Grid]) -> Iterator[tuple[Grid, bool]]:
    """Pieces, and whether each is the last. The first holds any header, the last any footer."""
    held: Grid | None = None
    for grid in grids:
        if held is None:
            held = grid
        elif len(held.cells) < HEAD_ROWS or len(grid.cells) <= FOOTER_ROWS:
            held = joined([held, grid])
        else:
            yield held, False
            held = grid
    if held is None or held.cells.empty:
        raise ValueError(EMPTY)
    yield held, True


def _header(grid: Grid, roles: Mapping[str, str]) -> int:
    """The first row that has the names. Failing that, the error names what the header lacks."""
    for row in grid.cells.index[:HEAD_ROWS]:
        if roles.keys() <= set(map(plain_name, grid.cells.loc[row])):
            return int(row)
    header = find_header(grid, []) or int(grid.cells.index[0])
    check_names([name for name in grid.cells.loc[header] if name], roles)
    return header


def check_names(header: Collection[str], roles: Mapping[str, str]) -> None:
    for name, role in roles.items():
        if name not in header:
            raise ValueError(f"The {role} {show(name)} is not a column. {suggestion(name, header)}")


def parquet_pieces(
    path: Path, rows: int, *, roles: Mapping[str, str], optional: Collection[str] = ()
) -> Iterator[pa.Table]:
    """The same columns of a Parquet file, with their own types."""
    try:
        # Buffered reading takes a row group page by page, however large it is.
        with pq.ParquetFile(path, buffer_size=2**20, pre_buffer=False) as file:
            header = file.schema_arrow.names
            check_names(header, roles)
            names = [name for name in (*roles, *optional) if name in header]
            for batch in file.iter_batches(rows, columns=names, use_threads=False):
                yield pa.Table.from_batches([batch])
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OSError) as error:
        raise ValueError(
            f"The file cannot be read ({str(error).rstrip('.')}). Check that it is complete."
        ) from error


def coalesced(batches: Iterable[pa.Table], most: int) -> Iterator[pa.Table]:
    """Join neighbouring batches of one schema, up to `most` rows."""
    held: list[pa.Table] = []
    rows = 0
    for batch in filter(len, batches):
        if held and (rows + len(batch) > most or batch.schema != held[0].schema):
            yield pa.concat_tables(held)
            held, rows = [], 0
        held.append(batch)
        rows += len(batch)
    if held:
        yield pa.concat_tables(held)
