"""Numbers with a decimal point or comma, and with or without thousands marks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._base.arrays import Bools, Floats
from .._base.messages import show
from .cells import MISSING, matches, quoted

_SIGN = "[-+\u2212]?"
_SPACES = " '\u00a0\u2009\u202f\u2019"


def _spelling(decimal: str, thousands: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}{_SPACES}]\d{{3}})+)"
    return rf"{_SIGN}(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?"


_POINT, _COMMA = _spelling(".", ","), _spelling(",", ".")
NUMBER = f"{_POINT}|{_COMMA}"
AMBIGUOUS = rf"{_SIGN}[1-9]\d{{0,2}}[.,]\d{{3}}"


@dataclass(frozen=True)
class Notation:
    """What is known of a file's decimal mark: the user's word, and what other columns show."""

    decimal: str | None
    separator: str | None
    seen: frozenset[str] = frozenset()


def decimal_marks(cells: pd.Series) -> frozenset[str]:
    """The decimal marks that some cell leaves no doubt about."""
    point, comma = matches(cells, _POINT), matches(cells, _COMMA)
    return frozenset(m for m, only in ((".", point > comma), (",", comma > point)) if only.any())


def parse_numbers(cells: pd.Series, name: str, notation: Notation) -> Floats:
    """The cells as floats, with NaN for whatever is not a number."""
    codes, _ = pd.factorize(cells)
    distinct = cells.drop_duplicates()
    point, comma = matches(distinct, _POINT), matches(distinct, _COMMA)
    unsure = matches(distinct, AMBIGUOUS)
    if unsure.any() and _settle(distinct, unsure, name, notation) == ",":
        point &= ~unsure
    values = np.full(len(distinct), np.nan)
    for chosen, decimal, thousands in ((comma, ",", "."), (point, ".", ",")):
        plain = distinct[chosen].str.replace(f"[{thousands}{_SPACES}]", "", regex=True)
        plain = plain.str.replace(decimal, ".", regex=False).str.replace("\u2212", "-")
        values[chosen] = plain.to_numpy(dtype=object).astype(float)
    return values[codes]


def _settle(distinct: pd.Series, unsure: Bools, name: str, notation: Notation) -> str:
    """The decimal mark for cells such as 1,234."""
    if notation.decimal:
        return notation.decimal
    # A worksheet's numeric cells say nothing of how its text cells were typed.
    if notation.separator is not None:
        own = decimal_marks(distinct)
        used = {cell[-4] for cell in distinct[unsure]}
        if len(own) == 1:
            return min(own)
        if not own and len(used) == 1 and used == notation.seen:
            return min(used)
        if not own and used == {"."} and "," not in notation.seen:
            hundreds = matches(distinct, r"\d{3}").any()
            if notation.separator == "," or (notation.separator != ";" and not hundreds):
                return "."
    raise ValueError(
        f"Column {show(name)} has numbers whose mark may stand for decimals or for thousands "
        f"({quoted(distinct[unsure].head(3))}). Pass decimal='.' or decimal=','."
    )


def stated_numbers(cells: pd.Series, decimal: str) -> pd.Series:
    """A piece of a column as floats, or as text with gaps if some cell is no number.

    One piece cannot show what the marks in 1,234 mean, so only the stated decimal mark is read.
    """
    if decimal == ",":
        pointed = cells[cells.str.contains(".", regex=False).to_numpy(dtype=bool)]
        if len(pointed := pointed[~matches(pointed, MISSING)]):
            raise ValueError(
                f"Column {show(cells.name)} has {quoted(pointed.head(1))}, but decimal=','. "
                "Remove thousands separators, or pass decimal='.'."
            )
        cells = cells.str.replace(",", ".", regex=False)
    if (values := _as_floats(cells)) is not None:
        return values
    cells = cells.mask(matches(cells, MISSING))
    return cells if (values := _as_floats(cells)) is None else values


def _as_floats(cells: pd.Series) -> pd.Series | None:
    text = pa.array(cells)
    blank = pc.equal(pc.binary_length(text), 0)
    if pc.any(blank).as_py():
        text = pc.if_else(blank, pa.scalar(None, text.type), text)
    try:
        values = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    return pd.Series(values, cells.index, name=cells.name)
