"""From bytes to text, in blocks of whole lines."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import IO

import numpy as np

from .._base.messages import show
from .._base.notes import Note

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_STRAY = re.compile("[\udc80-\udcff]+")
# A whole word of bytes beyond ASCII, or a byte that Western text has no use for.
_NOT_WESTERN = re.compile("[\udc80-\udcff]{4}|[\udc81\udc83\udc8d\udc8f\udc90\udc9d]")
_OPTION = "pass encoding=, for example 'cp1250', 'cp1251', 'cp932' or 'gbk'"

# The first block is short, because titles above the header keep it off the fast parser.
FIRST_BYTES, BLOCK_BYTES = 2**16, 2**23


@dataclass(frozen=True)
class Doubt:
    """Bytes that were read as `characters` on a guess. It matters only if a used cell has one."""

    characters: str
    problem: Note | str  # text is an error


@dataclass(frozen=True)
class Block:
    """Whole lines as UTF-8, in composed form and with plain line ends."""

    data: bytes
    doubt: Doubt | None = None

    @cached_property
    def lines(self) -> int:
        return int(np.count_nonzero(np.frombuffer(self.data, np.uint8) == ord("\n")))


def check_encoding(encoding: str | None) -> None:
    try:
        codecs.lookup("utf-8" if encoding is None else encoding)
    except (LookupError, TypeError):
        raise ValueError(f"encoding={show(encoding)} is not known; {_OPTION}.") from None


def text_blocks(stream: IO[bytes], encoding: str | None) -> Iterator[Block]:
    """A byte-order mark outranks `encoding`."""
    check_encoding(encoding)
    first = stream.read(FIRST_BYTES)
    marked = next((name for mark, name in _MARKS.items() if first.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(first) or "utf-8"
    chunks: Iterator[bytes] = chain(
        [first.removeprefix(codecs.BOM_UTF8)], iter(lambda: stream.read(BLOCK_BYTES), b"")
    )
    if codecs.lookup(chosen).name != "utf-8":
        chunks = _as_utf8(chunks, chosen)
    lines = 0
    for data in _whole_lines(chunks):
        data = data.replace(b"\x00", b"")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        block = (
            Block(data) if data.isascii() else _mended(data, lines, None if marked else encoding)
        )
        if block.data:
            yield block
        lines += block.lines


def _as_utf8(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    """A byte that the encoding lacks becomes one that UTF-8 lacks."""
    try:
        for text in codecs.iterdecode(chunks, encoding, "surrogateescape"):
            yield _STRAY.sub("\udcff", text).encode("utf-8", "surrogateescape")
    except UnicodeError as error:
        raise ValueError(f"The file is not {encoding} text ({error}); {_OPTION}.") from None


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        # A carriage return at the very end may be half of a line end.
        end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
        if end:
            yield rest + memoryview(chunk)[:end]
        rest = chunk[end:] if end else rest + chunk
    yield rest


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _mended(data: bytes, lines_above: int, stated: str | None) -> Block:
    """Bytes that are not UTF-8 are read as Windows-1252, so files that mix the two agree."""
    text = data.decode("utf-8", "surrogateescape")
    stray = _STRAY.search(text)
    if stray is None:
        return Block(unicodedata.normalize("NFC", text).encode())
    if re.search("[\x01-\x08]", text[:2000]):
        raise ValueError("The file is not text, Excel or Parquet. Save the table as .csv.")
    foreign = _NOT_WESTERN.search(text)
    start = (foreign or stray).start()
    line = lines_above + text.count("\n", 0, start) + 1
    western = {ord(escaped): _western(escaped) for escaped in set("".join(_STRAY.findall(text)))}
    text = text.translate(western)
    excerpt = text[max(start - 8, 0) : start + 8]
    problem: Note | str = Note.of("guessed_encoding", excerpt=excerpt, line=line, remedy=_OPTION)
    if stated or foreign:
        expected = f"not {stated}" if stated else "neither UTF-8 nor Western European"
        problem = f"Line {line} is {expected} text; {_OPTION}."
    doubt = Doubt("".join(western.values()), problem)
    return Block(unicodedata.normalize("NFC", text).encode(), doubt)


def _western(escaped: str) -> str:
    byte = ord(escaped) - 0xDC00
    return bytes([byte]).decode("cp1252", "ignore") or chr(byte)
