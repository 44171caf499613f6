"""Finding Parquet and CSV files, and reading a few of their columns piece by piece."""

import codecs
import csv
import glob
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from .._base.messages import check_choice, counted, show, some, warn
from . import spill
from .census import Columns
from .columns import column

_COMPRESSED = (".gz", ".bz2", ".zst", ".lz4")
_TEXT = (".csv", ".tsv", ".txt")
_PARQUET = (".parquet", ".parq", ".pq")
_SEPARATORS = ",;\t|"
_BLOCK_BYTES = 2**20
# The spellings that pandas.read_csv takes as missing.
_MISSING = [*pyarrow.csv.ConvertOptions().null_values, "None", "<NA>"]


@dataclass(frozen=True)
class Dialect:
    """How CSV files are written. Without `sep`, each file's first line decides."""

    sep: str | None = None
    decimal: str = "."
    encoding: str = "utf-8"

    def __post_init__(self) -> None:
        check_choice("decimal", self.decimal, (".", ","))
        if self.sep is not None and not (isinstance(self.sep, str) and len(self.sep) == 1):
            raise ValueError(f"sep must be one character, such as ';', not {show(self.sep)}.")
        try:
            codecs.lookup(self.encoding)
        except (LookupError, TypeError):
            raise ValueError(
                f"encoding {show(self.encoding)} is unknown. Try 'utf-8' or 'cp1252'."
            ) from None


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
    examples = {_is_parquet(file): str(file) for file in files}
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
        if name.lower().endswith(_TEXT + _PARQUET) or _is_parquet(path):
            files.append(path)
        else:
            others.append(str(path.relative_to(folder)))
    if files and others:
        warn(
            f"{counted(len(others), 'file')} in {str(folder)!r} ({some(others)}) seemed neither "
            "Parquet nor CSV and went unread. To read such a file, name it in paths."
        )
    return files


def _visible(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if not path.name.startswith((".", "_")) or (path.name[0] == "_" and "=" in path.name):
            yield from _visible(path) if path.is_dir() else [path]


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() in _PARQUET or file.read(5) == b"PAR1\x15"


class Reader:
    """Reads the user's columns, and notes whether the files left the type of the ids open."""

    def __init__(self, columns: Columns, dialect: Dialect) -> None:
        self.columns, self.dialect = columns, dialect
        self.untyped_ids = True

    def tables(self, files: list[Path]) -> Iterator[pd.DataFrame]:
        """The rows of all files in order, in pieces of bounded size."""
        for table in coalesced(batch for file in files for batch in self._batches(file)):
            yield table.to_pandas(use_threads=False)

    def _batches(self, path: Path) -> Iterator[pa.Table]:
        with naming(str(path)):
            parquet = _is_parquet(path)
            header = pq.read_schema(path).names if parquet else csv_header(path, self.dialect)[0]
            keys = {name: text for name, text in _folder_keys(path).items() if name not in header}
            check_header([*header, *keys], self.columns.roles)
            inside = [name for name in self.columns.roles if name not in keys]
            if parquet:
                self.untyped_ids &= self.columns.id in keys
                batches = _parquet_batches(path, inside)
            else:
                batches = csv_batches(path, inside, self.dialect)
            for batch in batches:
                for name in self.columns.roles:
                    if name in keys:
                        text = pa.repeat(pa.scalar(keys[name], pa.string()), len(batch))
                        batch = batch.append_column(name, self._parsed(name, text))
                    elif not parquet:
                        place = batch.column_names.index(name)
                        batch = batch.set_column(place, name, self._parsed(name, batch[name]))
                yield batch

    def _parsed(self, name: str, text: Any) -> Any:
        if name == self.columns.id:
            return _unpadded(text)
        if self.dialect.decimal == ",":
            pointed = text.filter(pc.match_substring(text, "."))
            if len(pointed):
                raise ValueError(
                    f"Column {show(name)} has {show(pointed[0].as_py())}, but decimal=','. "
                    "Remove thousands separators, or pass decimal='.'."
                )
            text = pc.replace_substring(text, ",", ".")
        try:
            return trimmed(text).cast(pa.float64())
        except pa.ArrowInvalid:
            return trimmed(text)


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Say in which file an error arose."""
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError, csv.Error) as error:
        if isinstance(error, MemoryError | PermissionError | FileNotFoundError):
            raise
        raise ValueError(
            f"Cannot read {file!r}: {str(error).rstrip('.')}. Check that the file is complete, "
            "and for a CSV file its separator and encoding."
        ) from error
    except ValueError as error:
        raise ValueError(f"{error} The file is {file!r}.") from None


def check_header(header: list[str], roles: dict[Any, str]) -> None:
    """Refuse a file that lacks a column, or has it twice."""
    for name, role in roles.items():
        if header.count(name) != 1:
            column(pd.DataFrame(columns=header), name, role)


def csv_header(path: Path, dialect: Dialect) -> tuple[list[str], Dialect]:
    """The names in the first line, and the dialect with the file's separator and encoding."""
    with pa.input_stream(path) as stream:
        start = stream.read(_BLOCK_BYTES)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("A zip archive or a workbook cannot be streamed. Save it as CSV.")
    encoding = dialect.encoding
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif start.startswith(codecs.BOM_UTF8):
        encoding = "utf-8"
    lines = start.decode(encoding, "replace").lstrip("\ufeff\r\n").splitlines(keepends=True)
    splits = {sep: next(csv.reader(lines, delimiter=sep), []) for sep in dialect.sep or _SEPARATORS}
    sep = max(splits, key=lambda sep: len(splits[sep]))
    if not splits[sep]:
        raise ValueError("A file is empty, without even the names of its columns. Remove it.")
    return splits[sep], Dialect(sep, dialect.decimal, encoding)


def csv_batches(path: Path, names: list[str], dialect: Dialect) -> Iterator[pa.Table]:
    """Columns as text, so that no guess at a type from the first rows can spoil later ones."""
    _, dialect = csv_header(path, dialect)
    with pyarrow.csv.open_csv(
        path,
        pyarrow.csv.ReadOptions(
            use_threads=False, block_size=_BLOCK_BYTES, encoding=dialect.encoding
        ),
        pyarrow.csv.ParseOptions(delimiter=dialect.sep, newlines_in_values=True),
        pyarrow.csv.ConvertOptions(
            include_columns=names,
            column_types=dict.fromkeys(names, pa.string()),
            null_values=_MISSING,
            strings_can_be_null=True,
        ),
    ) as batches:
        for batch in batches:
            yield pa.Table.from_batches([batch])


def _parquet_batches(path: Path, names: list[str]) -> Iterator[pa.Table]:
    # Buffered reading takes a row group page by page, however large it is.
    with pq.ParquetFile(path, buffer_size=_BLOCK_BYTES, pre_buffer=False) as file:
        size = max(spill.BATCH_ROWS // 8, 1)
        for batch in file.iter_batches(size, columns=names, use_threads=False):
            yield pa.Table.from_batches([batch])


def coalesced(batches: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Join neighbouring batches of one schema, up to `BATCH_ROWS` rows."""
    held: list[pa.Table] = []
    rows = 0
    for batch in filter(len, batches):
        if held and (rows + len(batch) > spill.BATCH_ROWS or batch.schema != held[0].schema):
            yield pa.concat_tables(held)
            held, rows = [], 0
        held.append(batch)
        rows += len(batch)
    if held:
        yield pa.concat_tables(held)


def trimmed(text: Any) -> Any:
    """Text without surrounding spaces; blank cells are missing."""
    text = pc.utf8_trim_whitespace(text)
    return pc.if_else(pc.equal(text, ""), pa.scalar(None, pa.string()), text)


def _unpadded(ids: Any) -> Any:
    """Spaces around a whole number are padding, and spaces alone are no id."""
    bare = trimmed(ids)
    return pc.if_else(pc.utf8_is_digit(bare), bare, ids)


def _folder_keys(path: Path) -> dict[str, str | None]:
    """Columns that a hive-partitioned dataset keeps in its folder names."""
    pairs = (part.split("=", 1) for part in path.absolute().parent.parts if "=" in part)
    return {
        unquote(name): None if text == "__HIVE_DEFAULT_PARTITION__" else unquote(text)
        for name, text in pairs
    }


def typed_ids(ids: pd.Index, name: Any) -> pd.Index:
    """Distinct ids that were read as text, as numbers if that changes no spelling."""
    for dtype in ("int64", "uint64", "float64"):
        try:
            typed = ids.astype(object).astype(dtype)
        except (ValueError, OverflowError, TypeError):
            continue
        if typed.is_unique and (typed.astype(str) == ids).all():
            return typed
    bare = ids.astype(str).str.replace(r"^\+?0*(\d+?)(?:\.0*)?$", r"\1", regex=True)
    alike = ids[bare.duplicated(keep=False)]
    if len(alike):
        alike = alike[bare[bare.duplicated(keep=False)].argsort()]
        warn(
            f"The id column {show(name)} spells one number in several ways ({some(alike, 6)}), "
            "and each spelling is a unit of its own. If they are one unit, correct the files."
        )
    return ids
