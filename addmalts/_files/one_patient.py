"""One patient's files as one series of readings, with a report of what was changed."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .._base.arrays import Bools, Ints
from .._base.messages import some
from .._base.notes import Note
from .cgm_file import CgmFile, read_file
from .devices import overlap_of, take_turns
from .exports import NoReadings
from .options import Options
from .repeats import contested, repeated, row_codes
from .source import naming

_TWO_PEOPLE, _EVIDENCE = 0.4, 48  # the share of overlapping readings that lie far apart, of so many

Report = dict[str, Any]


def read_patient(
    paths: list[Path], *, options: Options, encoding: str | None, zone: str | None, by_name: bool
) -> tuple[pa.Table, Report, dict[str, list[Note]]]:
    """The readings, their report, and each file's notes."""
    read: dict[Path, CgmFile] = {}
    notes: dict[str, list[Note]] = {}
    for path in paths:
        name = path.name if by_name else str(path)
        with naming(name):
            try:
                read[path] = read_file(path, encoding, options, zone, notes.setdefault(name, []))
            except NoReadings as reason:
                if path is paths[-1] and not read:
                    raise
                notes[name] = [Note.of("file_without_readings", reason=reason.problem)]
    table, report = _merged(read)
    if take_turns(table["time"]):
        notes[name].append(Note.of("rival_devices"))
    # Arrow's memory goes back to the system once it is freed, and that of a thread's arrays stays.
    return pa.table({n: pa.concat_arrays([pa.array(table[n])]) for n in table}), report, notes


def _merged(files: dict[Path, CgmFile]) -> tuple[pd.DataFrame, Report]:
    parts = [
        file.rows[~_repeats(file.rows)].assign(file=j) for j, file in enumerate(files.values())
    ]
    rows, first = pd.concat(parts, ignore_index=True), next(iter(files.values()))
    sources = row_codes(rows[["file", "device"]])
    overlap = overlap_of(_moments(rows), rows["glucose"].to_numpy(), sources)
    if overlap.far.sum() >= _TWO_PEOPLE * max(overlap.copies.sum(), _EVIDENCE):
        raise ValueError(
            f"The readings in {some([str(path) for path in files], 3)} were taken for one "
            f"patient's, but where files or devices overlap, "
            f"{overlap.far.sum() / overlap.copies.sum():.0%} of them are far apart. Say with id= "
            "which part of a path is the id, or remove the other person's readings."
        )
    kept = rows[~overlap.copies]
    table = kept[["time", "glucose"]].iloc[np.lexsort((kept["glucose"], kept["time"]))]
    shared = table["time"].duplicated(keep=False)

    def listed(values: Iterable[Any]) -> str:
        return "; ".join(dict.fromkeys(map(str, values)))

    return table, {
        "path": listed(files),
        "vendor": listed(file.vendor for file in files.values()),
        "unit": listed(file.unit for file in files.values()),
        "limits": list(first.limits),
        "readings": len(table),
        "low": int(kept["low"].sum()),
        "high": int(kept["high"].sum()),
        "repeats": sum(len(file.rows) for file in files.values()) - len(rows),
        "shared_times": int(contested(*_codes(table[shared])).sum()) if shared.any() else 0,
        "empty": sum(file.empty for file in files.values()),
        "other_rows": sum(file.other_rows for file in files.values()),
        "copies": int(overlap.copies.sum()),
        "in_utc": any(file.in_utc for file in files.values()),
    }


def _codes(rows: pd.DataFrame) -> tuple[Ints, Ints]:
    return row_codes(rows[["time", "glucose"]]), row_codes(rows[["time"]])


def _moments(rows: pd.DataFrame) -> pd.Series:
    """UTC where every reading has it, since a traveller's clock shows some times twice."""
    return rows["instant"] if "instant" in rows and rows["instant"].notna().all() else rows["time"]


def _repeats(rows: pd.DataFrame) -> Bools:
    times = _moments(rows)
    if times.is_unique:
        return np.zeros(len(rows), dtype=bool)
    codes, moments = _codes(rows.assign(time=times))
    return repeated(codes, moments, np.zeros_like(codes), times)
