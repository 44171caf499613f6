"""The files of a dataset: paths, folders and patterns, and columns kept in folder names."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd

from .._base.messages import some
from .._base.notes import Note, warn

_COMPRESSED = (".gz", ".bz2", ".xz", ".zst", ".lz4")
_TEXT = (".csv", ".tsv", ".txt")
_PARQUET = (".parquet", ".parq", ".pq")


def find_files(paths: Any) -> list[Path]:
    """The files that paths, folders and patterns name: all Parquet or all CSV, and none twice."""
    single = isinstance(paths, str | os.PathLike)
    entries = list(paths) if isinstance(paths, Iterable) and not single else [paths]
    if isinstance(paths, pd.DataFrame) or not all(
        isinstance(entry, str | os.PathLike) for entry in entries
    ):
        raise TypeError(
            f"paths must be a path or a list of paths, not this {type(paths).__name__}. "
            "For a DataFrame use Distributions.from_readings."
        )
    if not entries:
        raise ValueError("paths is empty. Check the pattern or the folder that produced it.")
    files = [file for entry in entries for file in _expand(Path(entry).expanduser())]
    real = pd.Index([str(file.resolve()) for file in files])
    if not real.is_unique:
        raise ValueError(
            f"paths names {some(real[real.duplicated()].unique(), 3)} more than once, which would "
            "count its readings twice. Name each file once."
        )
    examples = {is_parquet(file): str(file) for file in files}
    if len(examples) > 1:
        raise ValueError(
            f"paths has both Parquet and other files ({some(examples.values())}). "
            "Name the files of one format, for example with a pattern such as 'data/*.parquet'."
        )
    return files


def _expand(path: Path) -> list[Path]:
    matches = [path] if path.exists() else map(Path, sorted(glob.glob(str(path), recursive=True)))
    files = [
        file for match in matches for file in (_folder_files(match) if match.is_dir() else [match])
    ]
    if not files:
        raise FileNotFoundError(
            f"There is no Parquet or CSV file at {str(path)!r}. Check the path."
        )
    return files


def _folder_files(folder: Path) -> list[Path]:
    """Data files at any depth. Names that start with . or _ are a dataset's bookkeeping."""
    files, others = [], []
    for path in _visible(folder):
        name = path.stem if path.suffix.lower() in _COMPRESSED else path.name
        if name.lower().endswith(_TEXT + _PARQUET) or is_parquet(path):
            files.append(path)
        else:
            others.append(str(path.relative_to(folder)))
    if files and others:
        warn(Note.of("unread_files", files=others, folder=str(folder)))
    return files


def _visible(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if not path.name.startswith((".", "_")) or (path.name[0] == "_" and "=" in path.name):
            yield from _visible(path) if path.is_dir() else [path]


def is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() in _PARQUET or file.read(5) == b"PAR1\x15"


def folder_keys(path: Path) -> dict[str, str | None]:
    """Columns that a hive-partitioned dataset keeps in its folder names."""
    pairs = (part.split("=", 1) for part in path.absolute().parent.parts if "=" in part)
    return {
        unquote(name): None if text == "__HIVE_DEFAULT_PARTITION__" else unquote(text)
        for name, text in pairs
    }
