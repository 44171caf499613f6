"""Writing a record to a file or a stream, and opening it with a clear error where that fails."""

import json
import os
import uuid
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from .._base.messages import spelled
from .._version import __version__
from .records import Reader, Writer

VERSION = 8
_MANIFEST = "manifest.json"
_PICKLE = b"\x80"  # how one starts
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError),  # of the zip
    *(LookupError, TypeError, ValueError, RuntimeError, AttributeError),  # of what it holds
)


@dataclass(frozen=True)
class Format:
    """One kind of file. `earlier` reads the versions before records."""

    kind: str
    writer: str  # the method, as an error names it
    classes: tuple[type, ...]
    earlier: Callable[[dict[str, Any], Reader], Any] | None = None

    def write(self, record: Any, stream: IO[bytes], apart: list[Any] | None = None) -> None:
        with zipfile.ZipFile(stream, "w") as file:
            writer = Writer(file, self.classes, apart)
            writer.write(record)
            about = {
                "format": f"addmalts {self.kind}",
                "version": VERSION,
                "written_by": __version__,
            }
            manifest = json.dumps(about | {"records": writer.records})
            file.writestr(zipfile.ZipInfo(_MANIFEST), manifest)  # no date: saves are identical

    def read(self, stream: IO[bytes], name: str, apart: list[Any] | None = None) -> Any:
        """`name` is what an error calls the stream."""
        start, held, ours = stream.read(2), dict[str, Any](), False
        try:
            with zipfile.ZipFile(stream) as file:
                held = json.loads(file.read(_MANIFEST)) if _MANIFEST in file.namelist() else {}
                ours = isinstance(held, dict) and held.get("format") == f"addmalts {self.kind}"
                if ours and held["version"] <= VERSION:
                    reader = Reader(file, self.classes, apart or [])
                    before_records = held["version"] < 5 and self.earlier
                    return before_records(held, reader) if before_records else reader.root(held)
        except _DAMAGE as error:
            if b"PK".startswith(start):
                problem = f"{name} is truncated or damaged ({error}). Copy or save it again."
                raise ValueError(problem) from None
        if ours:
            raise ValueError(
                f"{name} has format version {held['version']}, from the newer addmalts "
                f"{held.get('written_by')}; this one reads up to {VERSION}. Upgrade addmalts."
            )
        pickled = " Convert a pickle with: python -m addmalts.migrate OLD NEW"
        raise ValueError(
            f"{name} is not an addmalts {self.kind} file. Open a file from "
            f"{spelled(self.writer)}.{pickled if start[:1] == _PICKLE else ''}"
        )

    def save(self, record: Any, path: str | os.PathLike[str]) -> None:
        with replacing(path) as stream:
            self.write(record, stream)

    def load(self, path: str | os.PathLike[str]) -> Any:
        source = Path(path).expanduser()
        with source.open("rb") as stream:
            return self.read(stream, repr(str(source)))


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Write beside the target and then rename, so that a failure leaves any old file whole."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {str(target.parent)!r} does not exist. Create it.")
    if target.is_dir():
        raise IsADirectoryError(f"{str(target)!r} is a folder. Give the name of a file.")
    draft = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                draft.chmod(target.stat().st_mode)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
