"""A document as one HTML page, without scripts or links to anything outside it."""

import base64
from html import escape

from ..figure import Figure
from ..report import Table
from .content import Document, Items, Part, Subheading
from .pictures import picture_of

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
  max-width: 58em; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.7em; line-height: 1.25 }
h2 { font-size: 1.25em; margin-top: 2em; border-bottom: 1px solid #ccc }
h3 { font-size: 1.05em; margin-top: 1.6em }
h2, h3 { break-after: avoid }
nav a { color: #0072B2; margin-right: 1em; display: inline-block }
.table { overflow-x: auto; margin: 1em 0 }
table { border-collapse: collapse; border: solid #222; border-width: 1px 0;
  font-variant-numeric: tabular-nums }
th, td { padding: 0.2em 0.7em }
td[style*=right] { white-space: nowrap }
tr:has(th) + tr:has(td) { border-top: 1px solid #888 }
tr:has(td):nth-child(even) { background: #f5f5f5 }
tr, figure { break-inside: avoid }
li { margin: 0.4em 0 }
figure { display: inline-block; margin: 0.5em 0; max-width: 100% }
img { max-width: 100% }
@media (min-width: 40em) { figure:has(+ figure), figure + figure { max-width: 49% } }
@media print { nav { display: none } body { font-size: 10pt; margin: 0 } }
"""
_PIXELS = 90  # to the inch


def as_page(document: Document) -> bytes:
    title, sections = escape(document.title), list(enumerate(document.sections, 1))
    links = (f'<a href="#s{j}">{escape(section.heading)}</a>' for j, section in sections)
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>",
        *map(_html, document.opening),
        f"<nav>{' '.join(links)}</nav>",
    ]
    for j, section in sections:
        lines += [f'<h2 id="s{j}">{escape(section.heading)}</h2>', *map(_html, section.parts)]
    return "\n".join([*lines, "</body>\n</html>\n"]).encode("utf-8", "backslashreplace")


def _html(part: Part) -> str:
    match part:
        case Subheading():
            return f"<h3>{escape(part.text)}</h3>"
        case Items():
            return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in part.texts)}</ul>"
        case Table():
            return f'<div class="table">{part.html()}</div>'
        case Figure():
            picture = picture_of(part)
            source = f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
            about = f'alt="{escape(picture.description)}" width="{picture.width * _PIXELS:.0f}"'
            return f'<figure><img {about} src="{source}"></figure>'
    return f"<p>{escape(part)}</p>"
