"""Tables and remarks as LaTeX that needs no package, and fits the page of a plain article."""

import math
from collections.abc import Sequence

from .latex_text import escaped

# In points: that page's width, a letter of footnote size, and the space between two columns.
_PAGE, _LETTER, _GAP = 345, 4.4, 7
_NARROWEST = 50  # points, of a column that wraps
_LINES = 50  # on a page, across which a tabular cannot break


def block(tables: Sequence[str], remarks: Sequence[str]) -> str:
    start = rf"\begin{{center}}\footnotesize\tabcolsep={_GAP / 2}pt"
    centred = "\n".join([start, "\n\n\\medskip\n".join(tables), r"\end{center}"])
    return "\n\n".join([centred, *(rf"{{\raggedright {escaped(text)}\par}}" for text in remarks)])


def tabulars(
    rows: Sequence[Sequence[str]], headers: Sequence[str] | None, spans: Sequence[str], aligns: str
) -> list[str]:
    """One for each page of rows. `spans` share the columns after the first equally."""
    columns, lines = _columns([*rows, headers or rows[0]], aligns)
    width = (len(aligns) - 1) // max(len(spans), 1)
    spanning = "".join(rf" & \multicolumn{{{width}}}{{c}}{{{escaped(text)}}}" for text in spans)
    top = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", *[spanning + r" \\"] * bool(spans)]
    top += [_line(headers, columns), r"\hline"] if headers else []
    size = max(int(_LINES / lines), 1)
    pages = (rows[first : first + size] for first in range(0, len(rows), size))
    bodies = ([_line(row, columns) for row in page] for page in pages)
    return ["\n".join([*top, *body, r"\hline", r"\end{tabular}"]) for body in bodies]


def _line(cells: Sequence[str], columns: str) -> str:
    ragged = r"\raggedright " if columns.startswith("p") else ""
    return ragged + " & ".join(map(escaped, cells)) + r" \\"


def _columns(rows: Sequence[Sequence[str]], aligns: str) -> tuple[str, float]:
    """The specification, and the mean lines per row. Too wide a table wraps its column of text."""
    widths = [_GAP + _LETTER * max(map(len, cells)) for cells in zip(*rows, strict=True)]
    text = aligns.rindex("l")
    room = max(_PAGE - sum(widths) + widths[text] - _GAP, _NARROWEST)
    if widths[text] - _GAP <= room:
        return aligns, 1
    lines = [math.ceil(1.2 * _LETTER * len(row[text]) / room) or 1 for row in rows]
    return f"{aligns[:text]}p{{{room:.0f}pt}}{aligns[text + 1 :]}", sum(lines) / len(lines)
