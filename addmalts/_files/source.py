"""Opening a file by what it holds, whatever its name says."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from pathlib import Path

import pandas as pd

from .._base.messages import counted, some, warn
from .cells import Grid
from .decoding import decode
from .delimited import split_text
from .workbook import read_sheets

PathLike = str | os.PathLike[str]

_UNPACKERS = {b"\x1f\x8b": gzip.decompress, b"BZh9": bz2.decompress, b"\xfd7zXZ": lzma.decompress}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an Excel 97-2003 or a password-protected workbook",
    b"%PDF": "a PDF",
}


def as_path(path: PathLike) -> Path:
    """An existing path, with ~ expanded."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"A path must be a str or a Path, not {type(path).__name__}.")
    found = Path(path).expanduser()
    if not found.exists():
        raise FileNotFoundError(f"There is no file {str(found.absolute())!r}. Check the path.")
    return found


class Reporting:
    """Name the file in any error, and issue the collected notes as warnings after a success."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self.notes: list[str] = []

    def __enter__(self) -> list[str]:
        return self.notes

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, ValueError):
            raise ValueError(f"{self.name}: {error}") from error.__cause__
        if error is None:
            for note in self.notes:
                warn(f"{self.name}: {note}")


def load(
    path: Path, encoding: str | None, notes: list[str] | None
) -> pd.DataFrame | dict[str, Grid]:
    """The typed table of a Parquet file, or else one grid per sheet. Text has the sheet ''."""
    data = path.read_bytes()
    try:
        data = _unpacked(data)
    except _DAMAGE as error:
        raise ValueError(
            f"The file cannot be unpacked ({error}). Copy or download it again."
        ) from error
    for magic, kind in _UNREADABLE.items():
        if data.startswith(magic):
            raise ValueError(f"The file is {kind}. Save the table as .xlsx or .csv.")
    if data.startswith(b"PAR1"):
        return _parquet(data)
    if data.startswith(b"PK\x03\x04"):
        sheets = read_sheets(data)
    else:
        sheets = {"": split_text(decode(data, encoding, notes), notes)}
    if all(grid.cells.empty for grid in sheets.values()):
        raise ValueError("The file is empty. Export or download it again.")
    return sheets


def _unpacked(data: bytes) -> bytes:
    for magic, unpack in _UNPACKERS.items():
        if data.startswith(magic):
            return _unpacked(unpack(data))
    if not data.startswith(b"PK\x03\x04"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if "xl/workbook.xml" in names:
            return data
        if len(names) != 1:
            raise ValueError(
                f"The file is an archive of {counted(len(names), 'file')} ({some(names, 3)}). "
                "Unpack it, or if it is a spreadsheet save it as .xlsx or .csv."
            )
        return _unpacked(archive.read(names[0]))


def _parquet(data: bytes) -> pd.DataFrame:
    table = pd.read_parquet(io.BytesIO(data))
    named = [name for name in table.index.names if name is not None and name not in table.columns]
    table = table.reset_index(named) if named else table
    table.columns = pd.Index([str(name) for name in table.columns])
    return table.set_axis(pd.RangeIndex(1, len(table) + 1))
