"""Distributions from the readings in files, through a spill."""

from collections.abc import Iterator
from pathlib import Path

from .._base.arrays import Floats, Ints
from .._files.pieces import Dialect
from . import spill
from .census import Census, scan
from .curves import Curves
from .huge_unit import summarise_huge
from .long_files import LongFiles, typed_ids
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
    reader, census = LongFiles(columns, dialect), Census(columns)
    with spill.spilling(temp_dir) as parked:
        for table in reader.tables(files):
            tally, rows = scan(table, columns)
            parked.add(rows | {"code": census.add(tally)[rows["code"]]})
        if reader.untyped_ids:
            census.rename(typed_ids(census.ids, columns.id))
        ids, places, counts = census.settle(missing)
        parts = _parts(parked, census.sizes, levels)
        return assemble(
            parts, ids, places, counts, levels, dated=census.dated, on_disk=True, temp_dir=temp_dir
        )


def _parts(parked: Spill, sizes: Ints, levels: Floats) -> Iterator[Part]:
    # A unit's row of quantiles takes memory too, though far less than as many readings.
    for batch in parked.batches(sizes + len(levels) // 4):
        if batch.size > spill.BATCH_ROWS:
            yield summarise_huge(batch, parked, levels)
        else:
            yield from parts_of(batch.read(), levels)
