"""Labels that differ only in padding, letter case or type, and so may be one."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

_WHOLE = re.compile(r"\+?0*(\d+?)(?:\.0*)?")
_INVISIBLE = re.compile("[\u200b\ufeff]")


def bare(label: Any) -> str:
    """What "Site 3", " site  3" and "SITE 3." have in common, and 7, 7.0, "7" and "007"."""
    text = str(label)
    if not text.isascii():
        text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", text))
    text = " ".join(text.casefold().split()).rstrip(".")
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def twins(distinct: Iterable[Any]) -> list[list[Any]]:
    """The spellings of each label that has several."""
    labels = list(distinct)
    keys = list(map(bare, labels))
    if len(set(keys)) == len(keys):
        return []
    spellings: dict[str, list[Any]] = {}
    for key, label in zip(keys, labels, strict=True):
        spellings.setdefault(key, []).append(label)
    return [group for group in spellings.values() if len(group) > 1]


def twins_between(some: Iterable[Any], others: Iterable[Any]) -> list[tuple[Any, Any]]:
    """Each of `some` that is among `others` in any spelling, with that spelling."""
    known = {bare(label): label for label in others}
    return [(label, known[key]) for label in some if (key := bare(label)) in known]
