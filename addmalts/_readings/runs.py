"""A run of entries for each unit, laid end to end in long arrays, in memory or on disk."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from .._base.arrays import Ints
from . import spill
from .spill import Folder, Spill, unnamed_file


@dataclass(frozen=True, eq=False)
class Runs:
    """Unit i's entries stand at ``starts[i] : starts[i] + sizes[i]`` of each column."""

    starts: Ints
    sizes: Ints
    columns: Mapping[str, np.ndarray]

    def of(self, unit: int, name: str) -> np.ndarray:
        start = self.starts[unit]
        return self.columns[name][start : start + self.sizes[unit]]

    def take(self, rows: Ints) -> "Runs":
        """Some units' runs, without copying them."""
        return replace(self, starts=self.starts[rows], sizes=self.sizes[rows])

    def arrays(self) -> dict[str, np.ndarray]:
        """The sizes, and the entries of these units alone, in their order."""
        moves = self.starts - (np.cumsum(self.sizes) - self.sizes)
        places = np.arange(self.sizes.sum()) + np.repeat(moves, self.sizes)
        return {"sizes": self.sizes} | {n: np.asarray(c[places]) for n, c in self.columns.items()}

    def packed(self) -> "Runs":
        """As they are saved: without the entries of units that `take` has left out."""
        return end_to_end(**self.arrays())


def end_to_end(sizes: Ints, **columns: np.ndarray) -> Runs:
    sizes = sizes.astype(np.int64)
    return Runs(np.cumsum(sizes) - sizes, sizes, columns)


class GrowingRuns:
    """The runs of n units as they arrive. With `on_disk`, more than a batch go to unnamed files."""

    def __init__(self, n: int, on_disk: bool, temp_dir: Folder) -> None:
        self.starts, self.sizes = np.zeros((2, n), dtype=np.int64)
        self.on_disk, self.temp_dir, self.total = on_disk, temp_dir, 0
        self.waiting: dict[str, list[np.ndarray]] = {}
        self.files: dict[str, tuple[IO[bytes], np.dtype]] = {}

    def add(self, rows: Ints, runs: Runs) -> None:
        self.starts[rows], self.sizes[rows] = runs.starts + self.total, runs.sizes
        self.total += int(runs.sizes.sum())
        for name, column in runs.columns.items():
            self.waiting.setdefault(name, []).append(column)
            if self.on_disk and self.total > spill.BATCH_ROWS:
                if name not in self.files:
                    self.files[name] = unnamed_file(self.temp_dir), column.dtype
                for array in self.waiting.pop(name):
                    Spill(self.files[name][0], self.temp_dir).store(array)

    def finish(self) -> Runs:
        columns = {name: np.concatenate(arrays) for name, arrays in self.waiting.items()}
        for name, (file, dtype) in self.files.items():
            with file:  # a mapping outlives its file
                columns[name] = np.memmap(file, dtype, "r")
        return Runs(self.starts, self.sizes, columns)
