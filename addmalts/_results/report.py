"""A statsmodels Summary in which users' text stays text in HTML and LaTeX.

Pickled summaries name both classes, so their places and attributes stay.
"""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from . import latex

_WIDTH = 78


@dataclass(frozen=True)
class Table:
    """Cells as text. The first column is a label; `numeric` aligns the others to the right."""

    rows: Sequence[Sequence[str]]
    headers: Sequence[str] | None = None
    title: str | None = None
    numeric: bool = True
    spans: Sequence[str] = ()  # headings that share the columns after the label equally

    @property
    def aligns(self) -> str:
        return "l" + ("r" if self.numeric else "l") * (len(self.rows[0]) - 1)

    def simple(self) -> SimpleTable:
        lines = [self.headers or self.rows[0], *self.rows]
        widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
        spare = max(_WIDTH - sum(widths) - len(widths) + 1, 0)
        each = min(spare // len(widths), 5)
        widths = [width + each for width in widths]
        left = spare - each * len(widths)
        if self.numeric and each == 0:  # a tight table's numbers need the room most
            widths, left = [width + (0 < j <= left) for j, width in enumerate(widths)], 0
        widths[0 if self.numeric else -1] += left
        style: dict[str, object] = {
            "colwidths": widths,
            "data_aligns": self.aligns,
            "header_align": "r",
        }
        style |= {"table_dec_below": "=" if self.numeric else None, "data_fmts": ["%s"]}
        headers = self.headers and [self.headers[0].ljust(widths[0]), *self.headers[1:]]
        title = self.title or " | ".join(self.spans) or None
        return SimpleTable(self.rows, headers, title=title, txt_fmt=style)

    def html(self) -> str:
        def line(cells: Sequence[str], tag: str) -> str:
            sides = ("left" if align == "l" else "right" for align in self.aligns)
            return "<tr>{}</tr>".format(
                "".join(
                    f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
                    for cell, side in zip(cells, sides, strict=True)
                )
            )

        top = [f"<caption>{html.escape(self.title)}</caption>"] if self.title else []
        if self.spans:
            span = (len(self.aligns) - 1) // len(self.spans)
            spanning = (f'<th colspan="{span}">{html.escape(text)}</th>' for text in self.spans)
            top.append(f"<tr><th></th>{''.join(spanning)}</tr>")
        top += [line(self.headers, "th")] if self.headers else []
        body = [line(row, "td") for row in self.rows]
        return "\n".join(['<table class="simpletable">', *top, *body, "</table>"])

    def latex(self) -> list[str]:
        return latex.tabulars(self.rows, self.headers, self.spans, self.aligns)


class Report(Summary):
    """Tables, then remarks in words."""

    def __init__(self, tables: Sequence[Table], remarks: Sequence[str]) -> None:
        super().__init__()
        self._content, self._remarks = tables, remarks
        self.tables = [table.simple() for table in tables]
        wrapped = (textwrap.fill(text, _WIDTH, subsequent_indent="  ") for text in remarks)
        self.extra_txt = "\n".join(wrapped) or None

    def as_text(self) -> str:
        lines = "\n".join(table.as_text() for table in self.tables).splitlines()
        rule = set("=")
        kept = [
            b for a, b in zip(["", *lines], lines, strict=False) if not set(a) == set(b) == rule
        ]
        return "\n".join([*(line.rstrip() for line in kept), *filter(None, [self.extra_txt])])

    def __repr__(self) -> str:
        return self.as_text()

    def as_html(self) -> str:
        remarks = (f"<p>{html.escape(text)}</p>" for text in self._remarks)
        return "\n".join([*(table.html() for table in self._content), *remarks])

    def as_latex(self) -> str:
        return latex.block(
            [part for table in self._content for part in table.latex()], self._remarks
        )
