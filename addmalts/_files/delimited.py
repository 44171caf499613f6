"""From text to grids: finding the separator and splitting on it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .._base.notes import Note
from .cells import Grid, grid_of, grid_of_columns, matches
from .dates import DATE
from .decoding import Block
from .numbers import NUMBER

# A tie goes to the earlier one, since commas also occur within numbers.
_SEPARATORS = "\t;|,"
_VALUE = re.compile(f"{NUMBER}|{DATE}", re.IGNORECASE)
HEAD_ROWS = 200  # in which the separator and the header must show


def split_blocks(
    blocks: Iterable[Block],
    notes: list[Note],
    stated: str | None = None,
    names: Collection[str] = (),
) -> Iterator[Grid]:
    """A grid for each block of text. `names` are those known to stand in the header."""
    separator, rest, rows, lines = stated, b"", 0, 0
    for block in blocks:
        data = rest + block.data
        separator = separator or _separator(_head(data), names)
        # Spaces that were not named as the separator also line up the columns.
        aligned = separator == " " and not stated
        table = None if aligned else _regular_columns(data, separator)
        if table is None:
            reader = _RaggedRows(data.decode(), separator, aligned or separator != " ", lines)
            grid = grid_of(reader, separator, rows + 1)
            found, left = reader.rows, reader.unfinished().encode()
        else:
            grid, found, left = grid_of_columns(table, separator, rows + 1), len(table), b""
        spanned = rest.count(b"\n") + block.lines - left.count(b"\n")
        if len(grid.cells) and spanned + (not data.endswith(b"\n")) > found:
            _note_swallowed_rows(grid, separator, notes)
        rows, lines, rest = rows + found, lines + spanned, left
        yield replace(grid, doubts=(block.doubt,) if block.doubt else ())
    if rest:
        raise _open_quote(lines + 1, "unexpected end of data")


def plain_name(name: str) -> str:
    """A column's name without padding or line breaks."""
    return " ".join(name.split())


def _head(data: bytes) -> str:
    return data[:50_000].decode(errors="ignore")


def _separator(head: str, names: Collection[str]) -> str:
    """The separator that lays bare the known names, or else the most numbers and dates."""
    lines = list(islice(io.StringIO(head), HEAD_ROWS))

    def split(separator: str) -> Iterator[list[str]]:
        return (row for row in csv.reader(lines, delimiter=separator) if len(row) > 1)

    def score(separator: str) -> tuple[int, int]:
        rows = list(split(separator))
        cells = Counter(chain.from_iterable(rows))
        values = sum(n for cell, n in cells.items() if _VALUE.fullmatch(cell.strip(' "')))
        return values, len(rows)

    for separator in _SEPARATORS if names else "":
        if any(set(names) <= set(map(plain_name, row)) for row in split(separator)):
            return separator
    scores = {separator: score(separator) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    values, rows = scores[best]
    return best if values or 2 * rows >= score(" ")[1] else " "


def _regular_columns(data: bytes, separator: str) -> pa.Table | None:
    """Arrow's fast parser, where it must agree with `_RaggedRows`: one width and proper quotes."""
    quotes, mark = b'"' in data, re.escape(separator)
    field = f'(?:"(?:[^"]|"")*"|[^"{mark}\\n]*)'
    proper = f"\\A{field}(?:[{mark}\\n]{field})*\\z"
    if quotes and not pc.match_substring_regex(pa.scalar(data), proper).as_py():
        return None
    try:
        first = next(csv.reader(io.StringIO(_head(data)), delimiter=separator))
        names = [str(j) for j in range(len(first) or 1)]
        return pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=quotes, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.large_string())
            ),
        )
    except (pa.ArrowInvalid, csv.Error):
        return None


class _RaggedRows:
    """Rows of any widths. A quoted cell that is open at the end is left for the next block."""

    def __init__(self, text: str, separator: str, padded: bool, lines_above: int) -> None:
        self.text, self.lines_above, self.rows, self.lines = text, lines_above, 0, 0
        self.reader = csv.reader(
            io.StringIO(text), delimiter=separator, skipinitialspace=padded, strict=True
        )

    def __iter__(self) -> Iterator[list[str]]:
        try:
            for row in self.reader:
                self.rows, self.lines = self.rows + 1, self.reader.line_num
                yield row
        except csv.Error as error:
            if "unexpected end" not in str(error):
                raise _open_quote(self.lines_above + self.lines + 1, str(error)) from None

    def unfinished(self) -> str:
        """The text after the last whole row."""
        return "".join(islice(io.StringIO(self.text), self.lines, None))


def _open_quote(line: int, cause: str) -> ValueError:
    return ValueError(
        f"Line {line} has a quotation mark that is not closed at the end of its field "
        f"({cause}). Close or remove it."
    )


def _note_swallowed_rows(grid: Grid, separator: str, notes: list[Note]) -> None:
    """Two stray quotation marks turn all the rows between them into one cell."""
    fields = f"(?:[^\\n]*[{re.escape(separator)}]){{{min(int(grid.widths.median()), 100) - 1}}}"
    for _, cells in grid.cells.items():
        rows = cells.index[matches(cells, f"(?s).*\\n{fields}.*")]
        if len(rows):
            notes.append(Note.of("quoted_rows", rows=rows))
