"""Two devices that a file shows at one time for one unit, by the rule for CGM exports."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .._base.arrays import Bools, Floats, Ints
from .._base.notes import Note
from .._files.columns import device_columns, names_time
from .._files.datasets import is_parquet
from .._files.decoding import text_blocks
from .._files.delimited import HEAD_ROWS, plain_name
from .._files.devices import overlap_of
from .._files.glucose import MG_PER_MMOL, names_glucose
from .._files.long_glucose import MMOL_BELOW
from .._files.source import unpacked
from .spill import Rows, by_unit
from .times import DAY

DEVICE, MOMENT = "\0device", "\0moment"  # carried beside the readings, under names that no file has
_FAR_APART = 0.4  # of the overlapping readings; then they are no second view of one glucose
_LEAST_ROWS = 3  # for each device, on average; with fewer, its column numbers the readings
_SEVERAL = 6  # overlapping readings; fewer come from a change of device


def header_of(path: Path, wanted: Collection[str], encoding: str | None) -> list[str]:
    """The distinct names in the first line that has those `wanted`. It is no more than a glance."""
    try:
        if is_parquet(path):
            return pq.read_schema(path).names
        with unpacked(path) as stream:
            block = next(text_blocks(stream, encoding), None)
    except (ValueError, OSError, NotImplementedError):  # reading the rows says what is wrong
        return []
    lines = block.data.decode(errors="replace").split("\n")[:HEAD_ROWS] if block else []
    for line in lines:
        names = Counter(plain_name(cell.strip(' "')) for cell in re.split("[,;\t|]", line))
        if all(name in names for name in wanted):
            return [name for name, count in names.items() if count == 1]
    return []


def clues_in(header: list[str], used: Collection[str]) -> tuple[list[str], str | None]:
    """The other columns that name a device, and the only one that is named like a time."""
    others = [name for name in header if name not in used]
    devices = device_columns(others)
    times = [name for name in others if names_time(name)]
    return devices, times[0] if devices and len(times) == 1 else None


def _can_overlap(devices: Floats, moments: Floats) -> bool:
    """Whether there are several devices, and times that are finer than dates."""
    count = len(pd.unique(devices))
    return 1 < count <= len(devices) / _LEAST_ROWS and bool((moments % DAY).any())


def device_numbers(devices: pa.Table) -> Floats:
    """A number for each row's labels, the same in every piece; NaN where all are blank."""
    labels = [column.cast(pa.string()).fill_null("") for column in devices.columns]
    codes, distinct = pd.factorize(pc.binary_join_element_wise(*labels, " ").to_pandas())
    words = distinct.to_numpy(dtype=object)
    numbers = (pd.util.hash_array(words) >> 11).astype(float)  # 53 bits, which a float holds
    return np.where([bool(label.strip()) for label in words], numbers, np.nan)[codes]


class Overlaps:
    """Drops a second device's copies of glucose. Other readings may be a study's design."""

    def __init__(self, value: str, units: int) -> None:
        self.glucose = names_glucose(str(value))
        self.copies, self.rivals = np.zeros(units, dtype=int), np.zeros(units, dtype=bool)

    def without_copies(self, rows: Rows) -> Rows:
        """The rows of some whole units, without the two columns that were carried for this."""
        if DEVICE in rows:
            units, sizes, rows = by_unit(rows)
            rows["code"], starts = np.repeat(units, sizes), np.cumsum(sizes) - sizes
            known = np.flatnonzero(np.isfinite(rows[DEVICE] + rows[MOMENT]))
            kept = np.ones(sizes.sum(), dtype=bool)
            by_place = np.split(known, np.searchsorted(known, starts[1:]))
            for unit, own in zip(units, by_place, strict=True):
                if _can_overlap(rows[DEVICE][own], rows[MOMENT][own]):
                    kept[own] = ~self._copies(unit, {name: rows[name][own] for name in rows})
            rows = {name: values[kept] for name, values in rows.items()}
        return {name: values for name, values in rows.items() if name not in (DEVICE, MOMENT)}

    def _copies(self, unit: int, rows: Rows) -> Bools:
        times = pd.Series(pd.to_datetime(rows[MOMENT], unit="s"))
        in_mg = rows["value"] * (MG_PER_MMOL if np.median(rows["value"]) < MMOL_BELOW else 1)
        found = overlap_of(times, in_mg, pd.factorize(rows[DEVICE])[0])
        if self.glucose and found.far.sum() <= _FAR_APART * found.copies.sum():
            self.copies[unit] = found.copies.sum()
            return found.copies
        self.rivals[unit] = found.copies.sum() >= _SEVERAL
        return np.zeros(len(times), dtype=bool)

    def notes(self, ids: pd.Index, places: Ints, column: str) -> Iterator[Note]:
        """Unit number u is ``ids[places[u]]``."""
        if self.copies.any():
            owners = ids[np.sort(places[self.copies > 0])]
            yield Note.of("device_copies", count=self.copies.sum(), ids=owners)
        if self.rivals.any():
            yield Note.of("rival_devices", column=column, ids=ids[np.sort(places[self.rivals])])
