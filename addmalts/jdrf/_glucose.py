"""From the readings files to one series per patient and period, accounting for every row."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats
from .._base.notes import Note, warn
from .._files.source import naming
from .._readings.curves import Curves
from .._readings.spill import Folder, Rows, spilling
from .._readings.summarise import Part, assemble, parts_of
from ._cells import as_numbers, as_times
from ._download import Download
from ._layout import (
    BASELINE,
    CONTROL_BLINDED,
    CONTROL_UNBLINDED,
    NOT_BLINDED,
    READINGS,
    TREATED_UNBLINDED,
)
from ._window import Window

HOUR, DAY, WEEK = 3600, 24 * 3600, 7 * 24 * 3600

STRANGER = "patient not in the patient table"
BLANK = "no time, or no positive glucose"
UNDATED = "patient has no date of randomisation"
WRONG_ARM = "filed under the other arm"
LATE_BASELINE = "baseline reading after the day of randomisation"
OUTSIDE = "outside the window"
UNBLINDED = "control reading that was not blinded"
REPEATED = "repeated row"
FAR = "beyond the week of wear nearest the visit"
REASONS = (STRANGER, BLANK, UNDATED, WRONG_ARM, LATE_BASELINE, OUTSIDE, UNBLINDED, REPEATED, FAR)


@dataclass(frozen=True)
class Glucose:
    """What the readings files hold for the chosen window."""

    curves: Curves | None  # of the units that have readings
    histograms: pd.DataFrame  # columns id, outcome (or else baseline), glucose, readings
    hours: pd.DataFrame  # by id, the clock hours with a reading: columns baseline, outcome
    unused: dict[str, int]  # rows, by reason

    def curves_of(self, ids: pd.Index, outcome: bool) -> Curves:
        assert self.curves is not None
        units = 2 * self.hours.index.get_indexer(ids) + outcome
        return replace(self.curves.take(self.curves.ids.get_indexer(units)), ids=ids)


def read_glucose(
    download: Download, patients: pd.DataFrame, window: Window, levels: Floats, temp_dir: Folder
) -> Glucose:
    """Read each file once. Patients can span files, so their rows are regrouped on disk."""
    files = [
        (table, file)
        for table in READINGS
        for file in download.files(table, table != CONTROL_UNBLINDED or not window.blinded_controls)
    ]
    unused: Counter[str] = Counter()
    # Each patient is two units: 2i at baseline and 2i + 1 in the window.
    sizes, hours = (np.zeros(2 * len(patients), dtype=np.int64) for _ in range(2))
    misfiled: set[int] = set()
    histograms, parts = [], list[Part]()
    with spilling(temp_dir) as parked:
        for table, file in files:
            for piece in file.pieces(["PtID", "DeviceDtTm", "Glucose"]):
                with naming(file.label):
                    rows = _sift(piece, table, patients, window, unused, misfiled)
                sizes += np.bincount(rows["code"], minlength=len(sizes))
                parked.add(rows)
        for batch in parked.batches(sizes):
            frame = pd.DataFrame(batch.read()).astype({"code": np.int64})
            frame = frame.rename(columns={"value": "glucose"})
            frame = frame[~_repeats(frame)]
            unused[REPEATED] += batch.size - len(frame)
            frame = frame.assign(hour=frame["time"] // HOUR)
            worn = frame.loc[~_moments(frame, "hour").duplicated(), ["code", "hour"]]
            if window.one_week:
                worn = _nearest_week(worn, patients)
                kept = frame.merge(worn)
                unused[FAR] += len(frame) - len(kept)
                frame = kept
            hours += np.bincount(worn["code"], minlength=len(hours))
            series = {"code": "code", "value": "glucose", "time": "time"}
            parts += parts_of(
                {
                    role: frame[name].to_numpy(int if name == "code" else float)
                    for role, name in series.items()
                },
                levels,
            )
            histograms.append(
                frame.groupby(["code", "glucose"]).size().reset_index(name="readings")
            )
    if misfiled:
        count = unused[STRANGER] + unused[WRONG_ARM]
        warn(Note.of("misfiled_readings", count=count, ids=sorted(misfiled)))
    return Glucose(
        _assembled(parts, levels) if parts else None,
        _by_id(histograms, patients.index),
        pd.DataFrame(hours.reshape(-1, 2), patients.index, ["baseline", "outcome"]),
        {reason: unused[reason] for reason in REASONS},
    )


def _sift(
    piece: pd.DataFrame,
    table: str,
    patients: pd.DataFrame,
    window: Window,
    unused: Counter[str],
    misfiled: set[int],
) -> Rows:
    """The rows that may be used. Each other row is counted under its first reason."""
    ids = as_numbers(piece["PtID"], whole=True).to_numpy()
    time, glucose = _seconds(as_times(piece["DeviceDtTm"])), as_numbers(piece["Glucose"]).to_numpy()
    patient = patients.index.get_indexer(ids)
    randomised = _seconds(patients["randomised"])[patient]
    faults: dict[str, Bools] = {
        STRANGER: patient < 0,
        BLANK: ~(np.isfinite(time) & np.isfinite(glucose) & (glucose > 0)),
        UNDATED: np.isnan(randomised),
    }
    if table == BASELINE:
        faults[LATE_BASELINE] = np.floor(time / DAY) > np.floor(randomised / DAY)
    else:
        other_arm = patients["treated"] != (table == TREATED_UNBLINDED)
        faults[WRONG_ARM] = other_arm.to_numpy(dtype=bool, na_value=False)[patient]
        since = time - randomised
        faults[OUTSIDE] = (since < window.start * WEEK) | (since >= window.stop * WEEK)
        if window.blinded_controls and table != TREATED_UNBLINDED:
            faults[UNBLINDED] = np.isin(ids, NOT_BLINDED) | (table != CONTROL_BLINDED)
    kept = np.ones(len(ids), dtype=bool)
    for reason, fault in faults.items():
        unused[reason] += int(np.count_nonzero(fault & kept))
        if reason in (STRANGER, WRONG_ARM):
            misfiled.update(np.unique(ids[fault & kept]).tolist())
        kept &= ~fault
    code = 2 * patient[kept] + (table != BASELINE)
    return {"code": code, "time": time[kept].astype(np.int64), "value": glucose[kept]}


def _assembled(parts: list[Part], levels: Floats) -> Curves:
    units = np.sort(np.concatenate([part.units for part in parts]))
    places = np.searchsorted(units, np.arange(units[-1] + 1))
    return assemble(parts, pd.Index(units), places, np.zeros_like(units), levels, dated=True)


def _moments(frame: pd.DataFrame, time: str) -> pd.Series:
    """One number for each unit and time. Seconds of 34,000 years fit in 40 bits."""
    return frame["code"] * 2**40 + frame[time]


def _repeats(frame: pd.DataFrame) -> Bools:
    repeats = _moments(frame, "time").duplicated(keep=False).to_numpy(copy=True)
    repeats[repeats] = frame[repeats].duplicated()
    return repeats


def _nearest_week(worn: pd.DataFrame, patients: pd.DataFrame) -> pd.DataFrame:
    """Of each outcome's hours, the 168 nearest the middle of the week after the 26-week visit.

    Controls wore a blinded sensor for one week. Pooling many weeks in the other arm would widen
    its distributions, and that would pass for an effect in the tails.
    """
    visit = patients["visit_26"].fillna(patients["randomised"] + pd.Timedelta(weeks=26))
    middle = (_seconds(visit) + 4 * DAY) / HOUR
    worn = worn.sort_values("hour")
    distance = (worn["hour"] - middle[worn["code"] // 2]).abs()
    rank = distance.groupby(worn["code"]).rank(method="first")
    return worn[(worn["code"] % 2 == 0) | (rank <= WEEK // HOUR)]


def _by_id(histograms: list[pd.DataFrame], ids: pd.Index) -> pd.DataFrame:
    nothing = pd.DataFrame(np.zeros((0, 3), dtype=int), columns=["code", "glucose", "readings"])
    table = pd.concat(histograms or [nothing], ignore_index=True)
    patient, period = np.divmod(table.pop("code").to_numpy(), 2)
    return table.assign(id=ids[patient], outcome=period == 1)


def _seconds(times: pd.Series) -> Floats:
    """Seconds since 1970, and NaN for a missing time."""
    return (times.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
