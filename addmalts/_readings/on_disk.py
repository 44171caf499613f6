"""Distributions from the readings in files, through a spill."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.notes import warn
from .._files.pieces import Dialect
from . import spill
from .census import Census, scan
from .curves import Curves
from .huge_unit import summarise_huge
from .long_files import LongFiles, typed_ids
from .overlaps import DEVICE, MOMENT, Overlaps
from .roles import Columns
from .spill import Folder, Spill
from .summarise import Part, assemble, parts_of


def summarise_files(
    files: list[Path],
    dialect: Dialect,
    columns: Columns,
    levels: Floats,
    missing: str,
    temp_dir: Folder,
) -> Curves:
    """Each file is read once."""
    reader = LongFiles(columns, dialect)
    columns = replace(columns, day=None)  # the reader has joined it to the time
    census = Census(columns, file_of=reader.file_of)
    with spill.spilling(temp_dir) as parked:
        for table in reader.tables(files):
            tally, rows = scan(table, columns, carried=(DEVICE, MOMENT))
            parked.add(rows | {"code": census.add(tally).astype(np.int32).take(rows["code"])})
        if reader.untyped_ids:
            census.rename(typed_ids(census.ids, columns.id))
        ids, places, counts = census.settle(missing)
        overlaps = Overlaps(columns.value, len(places))
        parts = _parts(parked, census.sizes, levels, overlaps)
        curves = assemble(parts, ids, places, counts, levels, on_disk=True, temp_dir=temp_dir)
    warn(*overlaps.notes(ids, places, reader.device_name))
    return census.finish(curves, places)


def _parts(parked: Spill, sizes: Ints, levels: Floats, overlaps: Overlaps) -> Iterator[Part]:
    # A unit's row of quantiles takes memory too, though far less than as many readings.
    for batch in parked.batches(sizes + len(levels) // 4):
        if batch.size > spill.BATCH_ROWS:
            yield summarise_huge(batch, parked, levels)
            continue
        for part in parts_of(overlaps.without_copies(batch.read()), levels):
            copies = overlaps.copies[part.units]
            recount = part.counts is None and copies.any()
            yield replace(part, counts=sizes[part.units] - copies) if recount else part
