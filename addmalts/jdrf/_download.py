"""Finding the trial's tables in a folder or zip, and reading their cells."""

import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

from .._base.notes import Note, warn
from .._files.pieces import Dialect, text_pieces
from .._files.source import naming, warn_of_notes
from .._readings.spill import Folder, check_folder
from ._layout import LABORATORY, PARTS, PATIENTS, READINGS

_TABLES = {name.lower(): name for name in (PATIENTS, LABORATORY, *READINGS)}
_FILE = re.compile(rf"({'|'.join(_TABLES)})(?:_(\d+))?\.csv(?:\.gz)?")
_DEEPEST_ZIP = 8


@dataclass(frozen=True)
class File:
    """A file on disk, or the member `path` of an archive."""

    label: str
    path: str
    archive: zipfile.ZipFile | None = None
    scratch: Folder = None

    @property
    def name(self) -> str:
        """The last part of the path in lower case, whichever slash the archive uses."""
        return PureWindowsPath(self.path).name.lower()

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """The file itself, or a temporary copy of the member."""
        if self.archive is None:
            yield Path(self.path)
            return
        with tempfile.TemporaryDirectory(prefix="addmalts-", dir=self.scratch) as folder:
            copy = Path(folder) / f"member{Path(self.name).suffix}"
            with (
                _unzipping(self.label),
                self.archive.open(self.path) as source,
                copy.open("wb") as target,
            ):
                shutil.copyfileobj(source, target)
            yield copy

    def pieces(self, names: list[str], optional: tuple[str, ...] = ()) -> Iterator[pd.DataFrame]:
        """Columns as trimmed text, in pieces of bounded size."""
        notes: list[Note] = []
        roles = dict.fromkeys(names, "name")
        with self.on_disk() as path, naming(self.label):
            yield from text_pieces(
                path, Dialect(), notes, roles=roles, optional=optional, id="PtID"
            )
        warn_of_notes({self.label: notes})


@dataclass(frozen=True)
class Download:
    """The files of each table, by their numbers. A table in one file has the number 0."""

    place: str
    found: dict[str, dict[int, File]]

    def files(self, table: str, needed: bool = True) -> list[File]:
        """A table's files in order. A needed table must be there, and should be complete."""
        parts = self.found.get(table, {})
        if needed and not parts:
            advice = (
                "Pass the whole download; jdrf.read_patients works without the readings."
                if table in READINGS
                else "Pass the folder or zip of the Jaeb Center's RT-CGM Randomized Clinical Trial."
            )
            name = f"{table}{'_1' if table in PARTS else ''}.csv"
            raise FileNotFoundError(f"There is no {name} in {self.place!r}. {advice}")
        if needed and (absent := self.lacking(table)):
            warn(Note.of("incomplete_download", table=table, numbers=absent))
        return [parts[number] for number in sorted(parts)]

    def lacking(self, table: str) -> list[int]:
        """The numbers of a table's files that are not there."""
        parts = self.found.get(table, {})
        expected = range(1, max([PARTS.get(table, 0), *parts]) + 1)
        return [] if 0 in parts else [number for number in expected if number not in parts]


@contextmanager
def opened(path: Any, temp_dir: Folder = None) -> Iterator[Download]:
    """Search at every depth. Zips are entered only if the patient table is not outside them."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name a folder or a zip, not be a {type(path).__name__}.")
    check_folder(temp_dir)
    root = Path(path).expanduser()
    if not root.exists():
        raise FileNotFoundError(f"There is no folder or zip at {str(root)!r}. Check the path.")
    with ExitStack() as stack:
        if root.is_dir():
            files = [File(str(p), str(p)) for p in sorted(root.rglob("*")) if p.is_file()]
        else:
            files = _members(File(str(root), str(root)), stack, temp_dir)
        newest = files
        for _ in range(_DEEPEST_ZIP):
            if any(file.name.startswith(f"{PATIENTS.lower()}.csv") for file in files):
                break
            zips = [f for f in newest if f.name.endswith(".zip") and not f.name.startswith(".")]
            newest = [member for file in zips for member in _members(file, stack, temp_dir)]
            files = files + newest
        yield Download(str(root), _by_table(files))


def _members(file: File, stack: ExitStack, scratch: Folder) -> list[File]:
    path = stack.enter_context(file.on_disk())
    with _unzipping(file.label):
        archive = stack.enter_context(zipfile.ZipFile(path))
    return [File(f"{file.label}/{name}", name, archive, scratch) for name in archive.namelist()]


@contextmanager
def _unzipping(label: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(
            f"Cannot unzip {label!r} ({error}). Pass the folder that holds the unpacked tables, "
            "or download the zip again."
        ) from error


def _by_table(files: list[File]) -> dict[str, dict[int, File]]:
    found: dict[str, dict[int, File]] = {}
    for file in files:
        if match := _FILE.fullmatch(file.name):
            first = found.setdefault(_TABLES[match[1]], {}).setdefault(int(match[2] or 0), file)
            if first is not file:
                raise ValueError(
                    f"There are two copies of one table, {first.label!r} and {file.label!r}. "
                    "Pass a folder that holds one download."
                )
    return found
