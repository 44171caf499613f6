"""LaTeX in the pages as MathML, which browsers draw without a script, a font or the network.

The pages use GitHub's spelling: a fenced block labelled math, or single dollar signs in a line.
"""

import re

from latex2mathml.converter import convert

_PIECES = re.compile(
    r"^```math\n(?P<displayed>.*?)\n```$"
    r"|^ *```.*?^ *```$|`[^`]+`"  # code, whose dollar signs stay as they are
    r"|(?<![\w$])\$(?P<inline>[^\s$](?:[^$\n]*[^\s$])?)\$(?!\d)",
    re.DOTALL | re.MULTILINE,
)
_NUMBER = re.compile(r"\\tag\{(\d+)\}")


def with_mathml(markdown: str) -> str:
    return _PIECES.sub(_converted, markdown)


def _converted(found: re.Match[str]) -> str:
    if found["inline"]:
        # Markdown would take a bare math element at the start of a line for a block.
        return f"<span>{convert(found['inline'])}</span>"
    if not found["displayed"]:
        return found[0]
    formula = convert(_NUMBER.sub("", found["displayed"]), display="block")
    numbers = _NUMBER.findall(found["displayed"])
    label = "".join(f'<span id="equation-{number}">({number})</span>' for number in numbers)
    return f'<div class="equation">{formula}{label}</div>'
