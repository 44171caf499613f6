"""From bytes to text."""

import codecs
import re
import unicodedata

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY = re.compile("[\udc80-\udcff]+")
# A whole word of bytes beyond ASCII, or a byte that Western text has no use for.
_NOT_WESTERN = re.compile("[\udc80-\udcff]{4}|[\udc81\udc83\udc8d\udc8f\udc90\udc9d]")
_OPTION = "pass encoding=, for example 'cp1250', 'cp1251', 'cp932' or 'gbk'"


def decode(data: bytes, encoding: str | None, notes: list[str] | None) -> str:
    """Text in composed form. `notes` is None where only Western words matter to the caller."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(data)
    if data.startswith(codecs.BOM_UTF8):
        data, chosen = data[len(codecs.BOM_UTF8) :], None
    try:
        text = data.decode(chosen) if chosen else _utf8_or_western(data, notes)
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not known; {_OPTION}.") from None
    except UnicodeError as error:
        raise ValueError(f"The file is not {chosen} text ({error}); {_OPTION}.") from None
    return unicodedata.normalize("NFC", text)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _utf8_or_western(data: bytes, notes: list[str] | None) -> str:
    """Bytes that are not UTF-8 are read as Windows-1252, so files that mix the two agree."""
    text = data.decode("utf-8", "surrogateescape")
    stray = None if text.isascii() else _STRAY.search(text)
    if stray is None:
        return text
    if re.search("[\x01-\x08]", text[:2000]):
        raise ValueError("The file is not text, Excel or Parquet. Save the table as .csv.")
    foreign = _NOT_WESTERN.search(text)
    start = (foreign or stray).start()
    line = len(text[: start + 1].splitlines())
    text = _STRAY.sub(lambda run: "".join(map(_western, run[0])), text)
    if notes is not None:
        if foreign:
            raise ValueError(f"Line {line} is neither UTF-8 nor Western European text; {_OPTION}.")
        notes.append(
            f"The file is not UTF-8 and was read as Windows-1252, which gives "
            f"{text[max(start - 8, 0) : start + 8]!r} in line {line}. If that is wrong, {_OPTION}."
        )
    return text


def _western(escaped: str) -> str:
    byte = ord(escaped) - 0xDC00
    return bytes([byte]).decode("cp1252", "ignore") or chr(byte)
