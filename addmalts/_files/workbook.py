"""From an Excel workbook to grids."""

import io
import re
import warnings
from datetime import datetime, timedelta
from typing import Any

from .cells import Grid, grid_of, joined
from .dates import as_clock
from .decoding import Block
from .delimited import split_blocks
from .numbers import AMBIGUOUS

_EXCEL_DIGITS = 15


def read_sheets(data: bytes) -> dict[str, Grid]:
    """Every worksheet as text, so that workbooks and CSV files follow the same rules."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            # These concern styles and extensions, which hold no data.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {sheet.title: _grid(sheet) for sheet in book.worksheets}
    except (KeyError, OSError, SyntaxError) as error:
        raise ValueError(f"The workbook is damaged ({error}). Save it again.") from error


def _grid(sheet: Any) -> Grid:
    sheet.reset_dimensions()  # Some programs declare too small a range.
    grid = grid_of(([_text(cell) for cell in row] for row in sheet.iter_rows()), None)
    if grid.cells.shape[1] != 1:
        return grid
    # Excel puts whole lines in one column when it expects another separator.
    lines = grid.cells[0].reindex(range(1, grid.cells.index[-1] + 1), fill_value="")
    try:
        return joined(list(split_blocks([Block("\n".join(lines).encode())], [])))
    except ValueError:
        return grid


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, timedelta):
        return as_clock(value.total_seconds())
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    text = repr(value).removesuffix(".0")
    if re.fullmatch(AMBIGUOUS, text):
        return text + "0"  # A numeric cell's point is never a thousands mark.
    if text.isdigit() and set(text[_EXCEL_DIGITS:]) == {"0"}:
        return f"{value:.{_EXCEL_DIGITS - 1}E}"  # Excel has rounded it, so it is no id.
    if text.isdigit() and re.fullmatch("00+", cell.number_format or ""):
        return text.zfill(len(cell.number_format))
    return text
