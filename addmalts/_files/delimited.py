"""From text to a grid: finding the separator and splitting on it."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from .cells import Grid, grid_of, matches, rows_named
from .dates import DATE
from .numbers import NUMBER

# A tie goes to the earlier one, since commas also occur within numbers.
_SEPARATORS = "\t;|,"
_VALUE = re.compile(f"{NUMBER}|{DATE}", re.IGNORECASE)


def split_text(text: str, notes: list[str] | None) -> Grid:
    """Split delimited text into cells."""
    text = text.replace("\x00", "")
    separator = _separator(text[:50_000])
    grid = grid_of(_rows(text, separator), separator)
    if notes is not None and len(grid.cells) and '"' in text:
        _note_swallowed_rows(grid, separator, notes)
    return grid


def _separator(head: str) -> str:
    """The separator that lays bare the most numbers and dates."""
    lines = list(islice(io.StringIO(head, newline=None), 200))

    def score(separator: str) -> tuple[int, int]:
        rows = [row for row in csv.reader(lines, delimiter=separator) if len(row) > 1]
        values = sum(bool(_VALUE.fullmatch(cell.strip(' "'))) for row in rows for cell in row)
        return values, len(rows)

    best = max(_SEPARATORS, key=score)
    return best if 2 * score(best)[1] >= score(" ")[1] or score(best)[0] else " "


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    done = 0
    try:
        for row in reader:
            done = reader.line_num
            yield row
    except csv.Error as error:
        raise ValueError(
            f"Line {done + 1} has a quotation mark that is not closed at the end of its field "
            f"({error}). Close or remove it."
        ) from None


def _note_swallowed_rows(grid: Grid, separator: str, notes: list[str]) -> None:
    """Two stray quotation marks turn all the rows between them into one cell."""
    fields = f"(?:[^\\n]*[{separator}]){{{min(int(grid.widths.median()), 100) - 1}}}"
    for _, cells in grid.cells.items():
        rows = cells.index[matches(cells, f"(?s).*\\n{fields}.*")]
        if len(rows):
            notes.append(
                f"A quoted cell in {rows_named(rows)} spans lines that look like rows of the "
                "table. They were read as text. If they are readings, remove the quotation marks."
            )
