"""Dexcom Clarity and LibreView exports, one file per patient."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.messages import counted, show, some, warn
from .cells import MISSING, Grid, matches, quoted, rows_named, vouch_for
from .dates import from_serials, parse_dates
from .glucose import MMOL, check_tails, parse_sensed, unit_in
from .layout import rows_below
from .numbers import NUMBER, Notation, parse_numbers
from .options import Options
from .repeats import contested, repeated, row_codes
from .source import PathLike, as_path, load, reporting
from .vendors import Export, find_export, sensor_rows

_PACKED = (".gz", ".bz2", ".xz", ".zip")
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_POSSIBLE = (18, 700)
# One day at the longest interval of either vendor, 15 minutes.
_FEW = 96


def read_cgm(
    paths: PathLike | Iterable[PathLike],
    *,
    dayfirst: bool | None = None,
    limits: tuple[float, float] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read Dexcom Clarity and LibreView exports, one file per patient.

    Only the sensor's own readings are kept: alerts, calibrations, scans and notes are not.
    mmol/L is converted, `Low` and `High` are set to the sensor's limits, and a repeated row
    counts once. Warnings give the numbers.

    Parameters
    ----------
    paths : path, or iterable of paths
        Files (text or .xlsx), or folders of them.
    dayfirst : bool, optional
        Whether 01/02/2024 is 1 February. Needed only if no date in a file shows it.
    limits : (float, float), optional
        The values of `Low` and `High` in mg/dL. By default 40 and 400 for Clarity, and 40 and
        500 for LibreView.
    encoding : str, optional
        The code page of text files, if their header is not read without it.

    Returns
    -------
    DataFrame of shape (readings, 3)
        `id` (the file's stem, as text), `time` (the device's clock) and `glucose` (mg/dL),
        sorted by id and time. ``.attrs["files"]`` holds a report for each id.

    Examples
    --------
    >>> import pathlib, tempfile, warnings
    >>> with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
    ...     warnings.simplefilter("ignore")
    ...     _ = pathlib.Path(folder, "007.csv").write_text(
    ...         "Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Glucose Value (mmol/L)\\n"
    ...         ",Alert,3.1\\n2024-01-31T08:00:00,EGV,5.5\\n2024-01-31T08:05:00,EGV,High\\n"
    ...     )
    ...     readings = read_cgm(folder)
    >>> readings
        id                time  glucose
    0  007 2024-01-31 08:00:00     99.0
    1  007 2024-01-31 08:05:00    400.0
    >>> readings.attrs["files"]["007"]["high"]
    1
    """
    options = Options(dayfirst=dayfirst, limits=limits)
    tables, reports = {}, {}
    for id, path in _files(paths).items():
        with reporting(path) as notes:
            tables[id], report = _read_one(load(path, encoding, notes), options, notes)
        reports[id] = {"path": str(path), **report}
    _warn_of_changes(reports)
    _warn_of_twins(tables)
    readings = pd.concat([table.assign(id=id) for id, table in tables.items()], ignore_index=True)
    readings = readings[["id", "time", "glucose"]]
    readings.attrs["files"] = reports
    return readings


def _files(paths: PathLike | Iterable[PathLike]) -> dict[str, Path]:
    """Each patient's file, in the order of the ids."""
    given = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    files: dict[str, Path] = {}
    for entry in map(as_path, given):
        for path in _in_folder(entry) if entry.is_dir() else [entry]:
            id = _stem(path)
            if id in files:
                raise ValueError(
                    f"Two files would have the id {show(id)}: {files[id]} and {path}. "
                    "Give one file per patient, each with a name of its own."
                )
            files[id] = path
    if not files:
        raise ValueError("paths is empty. Give a file, a folder or a list of files.")
    return dict(sorted(files.items()))


def _stem(path: Path) -> str:
    inner = Path(path.stem)
    packed = path.suffix.lower() in _PACKED and inner.suffix.lower() in _TABLES
    return inner.stem if packed else path.stem


def _in_folder(folder: Path) -> list[Path]:
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    files = [p for p in entries if p.is_file() and p.suffix.lower() in _TABLES + _PACKED]
    others = [path.name for path in entries if path not in files]
    if not files:
        raise ValueError(
            f"The folder {folder} holds no .csv, .txt or .xlsx file, and its subfolders are not "
            "searched. Name the folder that holds the exports, or list the files."
        )
    if others:
        warn(f"In {folder}, {some(others)} did not look like an export and went unread.")
    return files


def _read_one(
    sheets: pd.DataFrame | dict[str, Grid], options: Options, notes: list[str]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    grid, export = _the_export({} if isinstance(sheets, pd.DataFrame) else sheets)
    body = rows_below(grid, export.header, notes)
    rows = sensor_rows(grid, export, body)
    vouch_for(rows[[export.time, export.glucose]], grid.doubts, notes)
    names = grid.cells.loc[export.header]
    name, limits = names[export.glucose], options.limits or export.vendor.limits
    # No reading reaches 1,000, so a mark is always a decimal mark.
    cells = rows[export.glucose].str.replace(",", ".")
    sensed = parse_sensed(cells, name, Notation(".", grid.separator))
    glucose = sensed.within(limits, unit_in(name) == MMOL)
    _check_possible(glucose, cells, name)
    check_tails(glucose, sensed, limits, name)
    empty = np.isnan(glucose)
    times = _times(rows[export.time][~empty], names[export.time], options.dayfirst, notes)
    table = pd.DataFrame({"time": times, "glucose": glucose[~empty]})
    codes, moments = row_codes(table), row_codes(table[["time"]])
    kept = ~repeated(codes, moments, np.zeros_like(codes), times)
    report = {
        "vendor": export.vendor.name,
        "unit": unit_in(name),
        "limits": list(limits),
        "readings": int(kept.sum()),
        "low": int(sensed.low[~empty][kept].sum()),
        "high": int(sensed.high[~empty][kept].sum()),
        "repeats": int((~kept).sum()),
        "shared_times": int(contested(codes, moments)[kept].sum()),
        "empty": int(empty.sum()),
        "other_rows": len(body) - len(rows),
    }
    return table[kept].sort_values(["time", "glucose"], ignore_index=True), report


def _the_export(sheets: dict[str, Grid]) -> tuple[Grid, Export]:
    found = {name: export for name, grid in sheets.items() if (export := find_export(grid))}
    if len(found) > 1:
        raise ValueError(f"The sheets {some(found)} each hold an export. Save each as a file.")
    if not found:
        raise ValueError(
            "No Clarity or LibreView header was found. It names a timestamp, an event or record "
            "type, and glucose with its unit (mg/dL or mmol/L). Use the file as it was "
            "downloaded, or read_readings for any other table."
        )
    name, export = found.popitem()
    return sheets[name], export


def _check_possible(glucose: Floats, cells: pd.Series, name: str) -> None:
    if np.isnan(glucose).all():
        raise ValueError(f"Column {show(name)} is empty in every reading. Export the file again.")
    odd = ((glucose < _POSSIBLE[0]) | (glucose > _POSSIBLE[1])) & matches(cells, NUMBER)
    if odd.any():
        raise ValueError(
            f"Column {show(name)} has values that no sensor gives in {unit_in(name)} "
            f"({quoted(cells[odd])}). Check that mg/dL and mmol/L are not mixed or mislabelled."
        )


def _times(cells: pd.Series, name: str, dayfirst: bool | None, notes: list[str]) -> pd.Series:
    gaps = cells.index[matches(cells, MISSING)]
    if len(gaps):
        raise ValueError(
            f"Column {show(name)} is empty for the reading in {rows_named(gaps)}. "
            "Restore the time, or remove the row."
        )
    times = None
    if matches(cells, NUMBER).all():
        times = from_serials(parse_numbers(cells, name, Notation(".", None)), cells.index)
    if times is None:
        local = cells.str.replace(
            r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|GMT|[-+][\d:]+)$", r"\1", regex=True
        )
        times = parse_dates(local, name, dayfirst, notes)
    if len(times) > 2 and (times == times.dt.normalize()).all():
        raise ValueError(
            f"Column {show(name)} has dates without the time of day ({quoted(cells.head(1))}). "
            "Use the file as it was downloaded."
        )
    return times


def _warn_of_changes(reports: dict[str, dict[str, Any]]) -> None:
    """One warning for each kind of change, however many files there are."""

    def total(key: str) -> int:
        return sum(report[key] for report in reports.values())

    def having(*keys: str) -> list[str]:
        return [id for id, report in reports.items() if any(report[key] for key in keys)]

    if ids := having("low", "high"):
        ranges = sorted({"{:g} and {:g}".format(*reports[id]["limits"]) for id in ids})
        warn(
            f"{counted(total('low') + total('high'), 'reading')} beyond the sensor's range "
            f"({total('low'):,} Low, {total('high'):,} High; ids {some(ids)}) kept at its limits, "
            f"{' or '.join(ranges)} mg/dL. See .attrs['files'] for each file."
        )
    for key, noun, ending in (
        ("repeats", "repeated row", "dropped: same time and value as another"),
        ("empty", "row", "dropped: marked as a reading, but without a value"),
        ("shared_times", "reading", "kept that share a time, as after a clock change"),
    ):
        if ids := having(key):
            warn(f"{counted(total(key), noun)} {ending} (ids {some(ids)}).")
    if ids := [id for id, report in reports.items() if report["readings"] < _FEW]:
        warn(
            f"Very few readings (fewer than {_FEW}) for {counted(len(ids), 'unit')} "
            f"(ids {some(ids)}, with {some([reports[id]['readings'] for id in ids])}), whose "
            "quantiles are unreliable. Consider leaving those units out."
        )


def _warn_of_twins(tables: dict[str, pd.DataFrame]) -> None:
    by_content: dict[int, list[str]] = {}
    for id, table in tables.items():
        by_content.setdefault(int(pd.util.hash_pandas_object(table).sum()), []).append(id)
    twins = [ids for ids in by_content.values() if len(ids) > 1]
    if twins:
        warn(
            f"Some files hold exactly the same readings (ids {some(twins, 3)}). "
            "If one export was saved twice, remove the copy."
        )
