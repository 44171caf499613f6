"""Rows parked on disk as they arrive, and read back unit by unit."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import IO

import numpy as np

from .._base.arrays import Ints
from .._base.order_statistics import grouping

Rows = dict[str, np.ndarray]
Folder = str | PathLike[str] | None

# Rows held in memory at once; a few hundred MB with all temporaries.
BATCH_ROWS = 2**21


@dataclass(frozen=True)
class Stored:
    """An array in an open file."""

    file: IO[bytes]
    offset: int
    dtype: np.dtype
    length: int

    def read(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """A slice, read-only."""
        self.file.seek(self.offset + start * self.dtype.itemsize)
        size = ((self.length if stop is None else stop) - start) * self.dtype.itemsize
        return np.frombuffer(self.file.read(size), self.dtype)

    def mapped(self) -> np.ndarray:
        """The array for a few look-ups, without reading all of it."""
        return np.memmap(self.file, self.dtype, "r", self.offset, (self.length,))


@dataclass(frozen=True)
class Batch:
    """The `size` rows of some consecutive units, as a slice of each run that has any."""

    size: int
    slices: list[tuple[dict[str, Stored], int, int]]

    def pieces(self) -> Iterator[Rows]:
        """The rows, one run at a time."""
        for run, start, stop in self.slices:
            yield {name: array.read(start, stop) for name, array in run.items()}

    def read(self) -> Rows:
        """All the rows."""
        pieces = list(self.pieces())
        return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


class Spill:
    """Runs of rows, each sorted by unit, so that a range of units is one slice of every run."""

    def __init__(self, file: IO[bytes], folder: Folder) -> None:
        self._file, self._folder = file, folder
        self._runs: list[dict[str, Stored]] = []

    def add(self, rows: Rows) -> None:
        """Park columns of equal length. The column `code` numbers the units from 0."""
        if len(rows["code"]):
            rows = rows | {"code": rows["code"].astype(np.uint32)}
            order = grouping(rows["code"])
            self._runs.append({name: self.store(array[order]) for name, array in rows.items()})

    def store(self, array: np.ndarray) -> Stored:
        """Append one array to the file."""
        try:
            offset = self._file.seek(0, 2)
            self._file.write(np.ascontiguousarray(array).data)
            self._file.flush()
        except OSError as error:
            raise OSError(
                error.errno,
                f"Cannot write temporary data in {self._folder or tempfile.gettempdir()} "
                f"({error.strerror}). Free some space, or name another folder with temp_dir=.",
            ) from error
        return Stored(self._file, offset, array.dtype, len(array))

    def batches(self, costs: Ints) -> Iterator[Batch]:
        """Whole units that together cost at most `BATCH_ROWS`; a dearer unit comes alone."""
        cuts = _cuts(costs, BATCH_ROWS)
        edges = np.array([np.searchsorted(run["code"].read(), cuts) for run in self._runs])
        for starts, stops in zip(edges.T[:-1], edges.T[1:], strict=True):
            runs = np.flatnonzero(stops > starts)
            if len(runs):
                slices = [(self._runs[i], int(starts[i]), int(stops[i])) for i in runs]
                yield Batch(int((stops - starts).sum()), slices)


@contextmanager
def spilling(folder: Folder) -> Iterator[Spill]:
    """A spill in a file without a name, which vanishes even if the process is killed."""
    check_folder(folder)
    with unnamed_file(folder) as file:
        yield Spill(file, folder)


def unnamed_file(folder: Folder) -> IO[bytes]:
    return tempfile.TemporaryFile(prefix="addmalts-", dir=folder)


def check_folder(folder: Folder) -> None:
    """Refuse a `temp_dir` that does not exist."""
    if folder is not None and not Path(folder).is_dir():
        raise FileNotFoundError(f"temp_dir {str(folder)!r} is not a folder. Create it first.")


def _cuts(costs: Ints, most: int) -> list[int]:
    before, cuts = np.r_[0, np.cumsum(costs)], [0]
    while cuts[-1] < len(costs):
        furthest = int(np.searchsorted(before, before[cuts[-1]] + most, side="right")) - 1
        cuts.append(max(furthest, cuts[-1] + 1))
    return cuts
