"""Opening a file by what it holds, whatever its name says."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa

from .._base.messages import counted, some
from .._base.notes import Note, warn
from . import records, statistical
from .cells import Grid, joined
from .decoding import text_blocks
from .delimited import split_blocks
from .workbook import read_sheets

PathLike = str | os.PathLike[str]

PARQUET, ZIP = b"PAR1", b"PK\x03\x04"
EMPTY = "The file is empty. Export or download it again."
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"[(]\xb5/\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
    b'\x04"M\x18': lambda stream: pa.CompressedInputStream(stream, "lz4"),
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an Excel 97-2003 or a password-protected workbook",
    b"%PDF": "a PDF",
    rb"<\?xml": "XML",
}


def as_path(path: PathLike) -> Path:
    """An existing path, with ~ expanded."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"A path must be a str or a Path, not {type(path).__name__}.")
    found = Path(path).expanduser()
    if not found.exists():
        raise FileNotFoundError(f"There is no file {str(found.absolute())!r}. Check the path.")
    return found


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Name the file in any error."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from error.__cause__


@contextmanager
def reporting(path: Path) -> Iterator[list[Note]]:
    """As `naming`, and issue the collected notes as warnings after a success."""
    notes: list[Note] = []
    with naming(path.name):
        yield notes
    warn(*(note.within(path.name) for note in notes))


def warn_of_notes(notes: Mapping[str, list[Note]]) -> None:
    """Issue the notes of many files or pieces, with one warning for each kind."""
    kinds: dict[str, list[Note]] = {}
    for file, found in notes.items():
        for note in found:
            kinds.setdefault(note.code, []).append(note.within(file))
    for first, *others in kinds.values():
        files = list(dict.fromkeys(note.scope for note in others))
        more = {"repeats": len(others), "files": files} if others else {}
        warn(Note(first.code, {**first.facts, **more}, first.scope))


@contextmanager
def unpacked(path: Path) -> Iterator[io.BufferedReader]:
    """The content within any compression, as a stream: text, Parquet or a workbook."""
    with ExitStack() as stack:
        stream = stack.enter_context(path.open("rb"))
        try:
            while inner := _inner(stream, stack):
                stream = io.BufferedReader(stack.enter_context(inner))
            for magic, kind in _UNREADABLE.items():
                if starts_with(stream, magic):
                    raise ValueError(f"The file is {kind}. Save the table as .xlsx or .csv.")
            yield stream
        except _DAMAGE as error:
            raise ValueError(
                f"The file cannot be unpacked ({error}). Copy or download it again."
            ) from error


def starts_with(stream: io.BufferedReader, magic: bytes) -> bool:
    return bool(re.match(magic, stream.peek(32)))


def _inner(stream: io.BufferedReader, stack: ExitStack) -> Any:
    for magic, unpack in _UNPACKERS.items():
        if starts_with(stream, magic):
            return unpack(stream)
    if not starts_with(stream, ZIP):
        return None
    archive = stack.enter_context(zipfile.ZipFile(stream))
    names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
    if "xl/workbook.xml" in names:
        stream.seek(0)
        return None
    if len(names) != 1:
        raise ValueError(
            f"The file is an archive of {counted(len(names), 'file')} ({some(names, 3)}). "
            "Unpack it, or if it is a spreadsheet save it as .xlsx or .csv."
        )
    return archive.open(names[0])


def load(path: Path, encoding: str | None, notes: list[Note]) -> pd.DataFrame | dict[str, Grid]:
    """The table of Parquet, SAS or Stata, or else one grid per sheet. Text has the sheet ''."""
    with unpacked(path) as stream:
        if starts_with(stream, PARQUET):
            return _numbered(pd.read_parquet(io.BytesIO(stream.read())))
        for magic in statistical.READERS:
            if starts_with(stream, magic):
                return _numbered(statistical.read_table(magic, stream.read(), encoding))
        if starts_with(stream, ZIP):
            sheets = read_sheets(stream.read())
        elif starts_with(stream, records.STARTS):
            sheets = {"": records.read_records(stream.read())}
        else:
            pieces = list(split_blocks(text_blocks(stream, encoding), notes))
            sheets = {"": joined(pieces)} if pieces else {}
    if all(grid.cells.empty for grid in sheets.values()):
        raise ValueError(EMPTY)
    return sheets


def _numbered(table: pd.DataFrame) -> pd.DataFrame:
    named = [name for name in table.index.names if name is not None and name not in table.columns]
    table = table.reset_index(named) if named else table
    table.columns = pd.Index([str(name) for name in table.columns])
    return table.set_axis(pd.RangeIndex(1, len(table) + 1))
