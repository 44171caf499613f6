"""Text as LaTeX source that needs no package, and compiles with pdfLaTeX, XeLaTeX or LuaLaTeX."""

import unicodedata

_ASCII = (
    {char: "\\" + char for char in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # after a line break these would be its arguments
)
# By Unicode's names, since many of these characters look alike.
_MATHEMATICS = {
    "GREATER-THAN OR EQUAL TO": r"\geq",
    "GREATER-THAN OR SLANTED EQUAL TO": r"\geq",
    "LESS-THAN OR EQUAL TO": r"\leq",
    "LESS-THAN OR SLANTED EQUAL TO": r"\leq",
    "NOT EQUAL TO": r"\neq",
    "ALMOST EQUAL TO": r"\approx",
    "PLUS-MINUS SIGN": r"\pm",
    "MULTIPLICATION SIGN": r"\times",
    "DIVISION SIGN": r"\div",
    "MINUS SIGN": "-",
    "MIDDLE DOT": r"\cdot",
    "BULLET": r"\bullet",
    "DEGREE SIGN": r"^\circ",
    "INFINITY": r"\infty",
    "INCREMENT": r"\Delta",
    "SQUARE ROOT": r"\surd",
    "PRIME": "'",
    "RIGHTWARDS ARROW": r"\rightarrow",
    "LEFTWARDS ARROW": r"\leftarrow",
    "UPWARDS ARROW": r"\uparrow",
    "DOWNWARDS ARROW": r"\downarrow",
    "GREEK SMALL LETTER LAMDA": r"\lambda",
    "GREEK CAPITAL LETTER LAMDA": r"\Lambda",
    "GREEK SMALL LETTER OMICRON": "o",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa mu nu xi pi rho sigma tau upsilon "
    "phi chi psi omega"
)
_MATHEMATICS |= {f"GREEK SMALL LETTER {name.upper()}": "\\" + name for name in _GREEK.split()}
_MATHEMATICS |= {
    f"GREEK CAPITAL LETTER {name.upper()}": "\\" + name
    for name in ("Gamma", "Delta", "Theta", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")
}
_WORDS = {
    "EN DASH": "--",
    "EM DASH": "---",
    "HYPHEN": "-",
    "FRACTION SLASH": "/",
    "LEFT SINGLE QUOTATION MARK": "`",
    "RIGHT SINGLE QUOTATION MARK": "'",
    "LEFT DOUBLE QUOTATION MARK": "``",
    "RIGHT DOUBLE QUOTATION MARK": "''",
    "EURO SIGN": r"\texteuro{}",
    "POUND SIGN": r"\pounds{}",
    "SECTION SIGN": r"\S{}",
    "DAGGER": r"\dag{}",
}
_LETTERS = {
    "ß": "ss",
    "æ": "ae",
    "Æ": "AE",
    "œ": "oe",
    "Œ": "OE",
    "ø": "o",
    "Ø": "O",
    "ł": "l",
    "Ł": "L",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def escaped(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(char: str) -> str:
    if char.isspace() or unicodedata.category(char) == "Cc":
        return " "
    if char.isascii():
        return _ASCII.get(char, char)
    if char in _LETTERS:
        return f"\\{_LETTERS[char]}{{}}"
    name = unicodedata.name(char, "")
    if name in _MATHEMATICS:
        return f"${_MATHEMATICS[name]}$"
    return _WORDS.get(name) or _composed(char) or _as_the_engine_can(char)


def _composed(char: str) -> str | None:
    """An accented Latin letter, a superscript, a subscript, or another form of plainer text."""
    base, *marks = list(unicodedata.normalize("NFD", char))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    plain, kind = unicodedata.normalize("NFKC", char), unicodedata.decomposition(char)
    if plain == char:
        return None
    command = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}.get(kind.split()[0], "")
    return f"{command}{{{escaped(plain)}}}"


def _as_the_engine_can(char: str) -> str:
    """pdfLaTeX would stop at the character, and shows its code point instead."""
    return rf"{{\ifdefined\Umathchar {char}\else(U+{ord(char):04X})\allowbreak\fi}}"
