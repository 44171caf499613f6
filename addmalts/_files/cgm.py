"""CGM exports of many patients, as one table."""

import zoneinfo
from collections.abc import Iterable
from functools import partial

import pandas as pd
import pyarrow as pa

from .._base.messages import show
from .._base.notes import Note, warn
from .._base.parallel import run_tasks
from .one_patient import Report, read_patient
from .options import Options
from .patients import IdRule, files_by_id
from .source import PathLike, warn_of_notes

_FEW = 96  # readings: one day at the longest interval of any vendor, 15 minutes
_MANY_FILES = 20  # from which they are read on all cores
# The note for each count in a patient's report.
_CHANGES = {
    "repeats": "repeated_rows",
    "copies": "device_copies",
    "empty": "empty_readings",
    "shared_times": "shared_times",
    "in_utc": "times_in_utc",
}


def read_cgm(
    paths: PathLike | Iterable[PathLike],
    id: IdRule = None,
    *,
    dayfirst: bool | None = None,
    limits: tuple[float, float] | None = None,
    encoding: str | None = None,
    timezone: str | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Read CGM exports: a file, several files or a folder for each patient.

    It knows Dexcom Clarity, LibreView, Libre Pro, Medtronic CareLink and iPro, Tandem, Glooko,
    Lingo, Tidepool and Nightscout. Any other table of one patient, such as Juggluco's, xDrip's or a
    phone's health export, is read by what its columns hold. Only the sensor's own readings are
    kept: alerts, calibrations, fingersticks, scans and error codes are not. mmol/L is converted,
    `Low` and `High` are set to the sensor's limits, and what two rows, devices or files repeat
    counts once. Warnings give the numbers.

    Parameters
    ----------
    paths : path, or iterable of paths
        Files (text, .xlsx or JSON), folders of them, or a folder of patients' folders.
    id : str or callable, optional
        A regular expression with one group, sought in each file's name and then in its folders',
        or a function of the file's Path. Files with one id are one patient, and folders are
        searched at every depth. By default the id is the file's stem, or its patient's folder.
    dayfirst : bool, optional
        Whether 01/02/2024 is 1 February, for files in which neither a date nor the spacing of the
        readings shows it.
    limits : (float, float), optional
        The values of `Low` and `High` in mg/dL. By default 40 and 500 for Libre, 55 and 200 for
        Lingo, and else 40 and 400.
    encoding : str, optional
        The code page of text files, if their header is not read without it.
    timezone : str, optional
        The patients' zone, such as "Europe/Berlin", for files that give only UTC.
    progress : bool, optional
        By default a progress bar appears after three seconds.

    Returns
    -------
    DataFrame of shape (readings, 3)
        `id` (text), `time` (the local clock, without a zone) and `glucose` (mg/dL), sorted by id
        and time. ``.attrs["files"]`` holds a report for each id.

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
    options, files = Options(dayfirst, limits, among_others=True), files_by_id(paths, id)
    _check_zone(timezone)
    # A file's name may be that of every patient's file.
    names = [path.name for own in files.values() for path in own]
    read = partial(
        read_patient,
        options=options,
        encoding=encoding,
        zone=timezone,
        by_name=len(set(names)) == len(names),
    )
    tasks = [partial(read, own) for own in files.values()]
    done = run_tasks(
        tasks,
        n_jobs=None,
        small=len(names) < _MANY_FILES,
        progress=progress,
        label="Reading exports",
    )
    tables = {id: table for id, (table, _, _) in zip(files, done, strict=True)}
    reports = {id: report for id, (_, report, _) in zip(files, done, strict=True)}
    warn_of_notes({file: said for *_, notes in done for file, said in notes.items()})
    _warn_of_changes(reports)
    _warn_of_twins(tables)
    del done
    readings = _stacked(tables)
    readings.attrs["files"] = reports
    return readings


def _stacked(tables: dict[str, pa.Table]) -> pd.DataFrame:
    """One table of all. `tables` is emptied, to free its memory before the ids take theirs."""
    sizes = {id: len(table) for id, table in tables.items()}
    readings = pa.concat_tables(tables.values()).to_pandas(use_threads=False)
    tables.clear()
    pa.default_memory_pool().release_unused()
    owners = (pd.Index([id]).repeat(size).to_series() for id, size in sizes.items())
    readings.insert(0, "id", pd.concat(owners, ignore_index=True))
    return readings


def _check_zone(zone: str | None) -> None:
    try:
        if zone is not None:
            zoneinfo.ZoneInfo(zone)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, TypeError, OSError):
        raise ValueError(
            f"timezone={show(zone)} is not a known zone. Name one such as 'America/Chicago'."
        ) from None


def _warn_of_changes(reports: dict[str, Report]) -> None:
    """One warning for each kind of change, however many files there are."""

    def total(key: str) -> int:
        return sum(report[key] for report in reports.values())

    def having(*keys: str) -> list[str]:
        return [id for id, report in reports.items() if any(report[key] for key in keys)]

    if ids := having("low", "high"):
        ranges = sorted({"{:g} and {:g}".format(*reports[id]["limits"]) for id in ids})
        tails = {"low": total("low"), "high": total("high"), "limits": " or ".join(ranges)}
        warn(Note.of("beyond_range", count=total("low") + total("high"), ids=ids, **tails))
    for key, code in _CHANGES.items():
        if ids := having(key):
            warn(Note.of(code, count=total(key), ids=ids))
    if few := {
        id: report["readings"] for id, report in reports.items() if report["readings"] < _FEW
    }:
        warn(Note.of("few_readings", least=_FEW, ids=list(few), counts=list(few.values())))


def _warn_of_twins(tables: dict[str, pa.Table]) -> None:
    by_content: dict[int, list[str]] = {}
    for id, table in tables.items():
        by_content.setdefault(int(pd.util.hash_pandas_object(table.to_pandas()).sum()), []).append(
            id
        )
    twins = [ids for ids in by_content.values() if len(ids) > 1]
    if twins:
        warn(Note.of("identical_files", ids=twins))
