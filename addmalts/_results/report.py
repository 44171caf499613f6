"""A statsmodels Summary in which users' text stays text in HTML and LaTeX."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

_WIDTH = 78
_LATEX = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # after a line break these would be its arguments
)


@dataclass(frozen=True)
class Table:
    """Cells as text. The first column is a label; `numeric` aligns the others to the right."""

    rows: Sequence[Sequence[str]]
    headers: Sequence[str] | None = None
    title: str | None = None
    numeric: bool = True

    @property
    def aligns(self) -> str:
        return "l" + ("r" if self.numeric else "l") * (len(self.rows[0]) - 1)

    def simple(self) -> SimpleTable:
        lines = [self.headers or self.rows[0], *self.rows]
        widths = [max(map(len, cells)) + 1 for cells in zip(*lines, strict=True)]
        spare = max(_WIDTH - sum(widths) - len(widths) + 1, 0)
        each = min(spare // len(widths), 4)
        widths = [width + each for width in widths]
        widths[0 if self.numeric else -1] += spare - each * len(widths)
        style: dict[str, object] = {
            "colwidths": widths,
            "data_aligns": self.aligns,
            "header_align": "r",
        }
        style |= {"table_dec_below": "=" if self.numeric else None, "data_fmts": ["%s"]}
        headers = self.headers and [self.headers[0].ljust(widths[0]), *self.headers[1:]]
        return SimpleTable(self.rows, headers, title=self.title, txt_fmt=style)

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
        top += [line(self.headers, "th")] if self.headers else []
        body = [line(row, "td") for row in self.rows]
        return "\n".join(['<table class="simpletable">', *top, *body, "</table>"])

    def latex(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return " & ".join(cell.translate(_LATEX) for cell in cells) + r" \\"

        top = [line(self.headers), r"\hline"] if self.headers else []
        body = [r"\hline", *top, *map(line, self.rows), r"\hline"]
        return "\n".join([rf"\begin{{tabular}}{{{self.aligns}}}", *body, r"\end{tabular}"])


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
        tables = "\n\n\\medskip\n".join(table.latex() for table in self._content)
        remarks = (r"\noindent " + text.translate(_LATEX) for text in self._remarks)
        return "\n\n".join([f"\\begin{{center}}\n{tables}\n\\end{{center}}", *remarks])
