"""Rows parked on disk as they arrive, and read back unit by unit."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import IO

import numpy as np
from scipy import sparse

from .._base.arrays import Ints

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


def by_unit(rows: Rows) -> tuple[Ints, Ints, Rows]:
    """The distinct values of `code`, their numbers of rows, and the other columns in that order."""
    codes = rows["code"]
    columns = {name: array for name, array in rows.items() if name != "code"}
    if np.all(codes[1:] >= codes[:-1]):
        starts = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]][: len(codes)])
        return codes[starts], np.diff(starts, append=len(codes)), columns
    # SciPy turns columns into rows by a stable counting sort, which moves the values as it goes.
    index = np.int32 if max(len(codes), codes.max()) < 2**31 - 1 else np.int64
    places = codes.astype(index, copy=False), np.arange(len(codes) + 1, dtype=index)
    ordered = sparse.csc_array((columns.pop("value"), *places)).tocsr()
    units = np.flatnonzero(sizes := np.diff(ordered.indptr).astype(np.int64))
    others = {name: array.take(ordered.indices) for name, array in columns.items()}
    return units, sizes[units], {"value": ordered.data} | others


@dataclass(frozen=True)
class Run:
    """Rows that are sorted by unit. Those of the j-th of the `units` start at ``starts[j]``."""

    units: Stored
    starts: Stored
    columns: dict[str, Stored]

    def read(self, first: int, stop: int) -> Rows:
        """The rows of a slice of the units."""
        starts = self.starts.read(first, stop + 1)
        rows = {name: a.read(int(starts[0]), int(starts[-1])) for name, a in self.columns.items()}
        return rows | {"code": np.repeat(self.units.read(first, stop), np.diff(starts))}


@dataclass(frozen=True)
class Batch:
    """The `size` rows of some consecutive units, as a slice of each run that has any."""

    size: int
    slices: list[tuple[Run, int, int]]

    def pieces(self) -> Iterator[Rows]:
        """The rows, one run at a time."""
        return (run.read(first, stop) for run, first, stop in self.slices)

    def read(self) -> Rows:
        """All the rows. A column that only some runs have is NaN in the others."""
        pieces = list(self.pieces())
        return {
            name: np.concatenate(
                [p[name] if name in p else np.full(len(p["code"]), np.nan) for p in pieces]
            )
            for name in {name for piece in pieces for name in piece}
        }


class Spill:
    """Runs of rows, each sorted by unit, so that a range of units is one slice of every run."""

    def __init__(self, file: IO[bytes], folder: Folder) -> None:
        self._file, self._folder = file, folder
        self._runs: list[Run] = []

    def add(self, rows: Rows) -> None:
        """Park columns of equal length, such as `value`. `code` numbers the units from 0."""
        if len(rows["code"]):
            units, sizes, columns = by_unit(rows)
            starts = np.r_[0, np.cumsum(sizes)]
            index = self.store(units.astype(np.int32)), self.store(starts.astype(np.int32))
            self._runs.append(Run(*index, {name: self.store(a) for name, a in columns.items()}))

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
        edges = np.array([np.searchsorted(run.units.read(), cuts) for run in self._runs])
        before = sum(
            run.starts.read()[at].astype(int) for run, at in zip(self._runs, edges, strict=True)
        )
        for firsts, stops, size in zip(edges.T[:-1], edges.T[1:], np.diff(before), strict=True):
            if size:
                runs = np.flatnonzero(stops > firsts)
                yield Batch(
                    int(size), [(self._runs[i], int(firsts[i]), int(stops[i])) for i in runs]
                )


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
