"""A document as a Word file. Only this module needs python-docx."""

import io
import re
from collections.abc import Sequence
from datetime import datetime, timezone
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH as Align
from docx.oxml import OxmlElement
from docx.shared import Inches, Pt

from ..figure import Figure
from ..report import Table
from .content import Document, Items, Part, Subheading
from .pictures import picture_of

_MARGIN, _WIDTH = 1.0, 6.5  # inches, on the library's page of 8.5
_SHRUNK = 0.8  # a figure's size, so that two fit on a page
_LETTER, _PADDING = 0.068, 0.18  # inches, in a cell
_WRAPS = 45  # letters, beyond which a cell takes a second line
_SIDES = {"l": Align.LEFT, "c": Align.CENTER, "r": Align.RIGHT}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def as_word(document: Document) -> bytes:
    file, stream = docx.Document(), io.BytesIO()
    about = file.core_properties  # the library's template names itself and its own date
    about.title, about.author, about.comments = _text(document.title)[:255], "", ""
    about.created = about.modified = datetime.now(timezone.utc)
    file.sections[0].left_margin = file.sections[0].right_margin = Inches(_MARGIN)
    cells = file.styles.add_style("Cell", file.styles["Normal"].type)
    cells.font.size, cells.paragraph_format.space_after = Pt(9), Pt(0)

    file.add_heading(_text(document.title), 0)
    for part in document.opening:
        _add(file, part)
    for section in document.sections:
        file.add_heading(_text(section.heading), 1)
        for part in section.parts:
            _add(file, part)
    file.save(stream)
    return stream.getvalue()


def _text(text: str) -> str:
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)


def _add(file: Any, part: Part) -> None:
    match part:
        case Subheading():
            file.add_heading(_text(part.text), 2)
        case Items():
            for text in part.texts:
                file.add_paragraph(_text(text), "List Bullet")
        case Table():
            _add_table(file, part)
        case Figure():
            picture = picture_of(part)
            width = Inches(min(_SHRUNK * picture.width, _WIDTH))
            file.add_picture(io.BytesIO(picture.png), width)
            # The library has no property for a picture's description.
            shape = file.element.xpath("(//wp:docPr)[last()]")[0]
            shape.set("descr", _text(picture.description))
        case _:
            file.add_paragraph(_text(part))


def _add_table(file: Any, table: Table) -> None:
    grid, widths = file.add_table(0, len(table.aligns), "Light Shading"), _widths(table)
    grid.autofit = False
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Inches(width)
    if table.spans:
        cells, span = grid.add_row().cells, (len(widths) - 1) // len(table.spans)
        for j, text in enumerate(table.spans):
            _write(cells[1 + j * span].merge(cells[(j + 1) * span]), text, "c", bold=True)
    if table.headers:
        _add_row(grid, table.headers, table.aligns, bold=True)
    for row in file.element.xpath("(//w:tbl)[last()]/w:tr"):
        row.get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # repeated on each page
    for texts in table.rows:
        _add_row(grid, texts, table.aligns, bold=False)
    file.add_paragraph(style="Cell")  # Word would join two tables that touch


def _widths(table: Table) -> list[float]:
    """In inches. Headers may wrap between their words."""
    headers = table.headers or [""] * len(table.aligns)
    letters = [
        min(max(map(len, [*cells, *header.split()])), _WRAPS)
        for header, *cells in zip(headers, *table.rows, strict=True)
    ]
    wanted = [_PADDING + _LETTER * count for count in letters]
    # The labels give way first, because a number must not break.
    wanted[0] = min(wanted[0], max(_WIDTH - sum(wanted[1:]), 1.0))
    return [width * _WIDTH / sum(wanted) for width in wanted]


def _add_row(grid: Any, texts: Sequence[str], aligns: str, bold: bool) -> None:
    for cell, text, align in zip(grid.add_row().cells, texts, aligns, strict=True):
        _write(cell, text, align, bold)


def _write(cell: Any, text: str, align: str, bold: bool) -> None:
    paragraph = cell.paragraphs[0]
    paragraph.style, paragraph.alignment = "Cell", _SIDES[align]
    paragraph.add_run(_text(text)).bold = bold
