"""The rows of the readings files: which can be used at all, and which belong to a window."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._files.source import naming
from .._readings.times import DAY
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

WEEK = 7 * DAY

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


@dataclass
class Account:
    """The number of `unused` rows by reason, and the ids of the `misfiled`."""

    unused: Counter[str] = field(default_factory=Counter)
    misfiled: set[int] = field(default_factory=set)

    def sift(self, faults: dict[str, Bools]) -> Bools:
        """The rows without a fault. Each other row is counted under its first."""
        kept = np.ones_like(next(iter(faults.values())))
        for reason, fault in faults.items():
            self.unused[reason] += int(np.count_nonzero(fault & kept))
            kept &= ~fault
        return kept


@dataclass(frozen=True, eq=False)
class Piece:
    """Some usable rows of one table."""

    table: str
    patient: Ints  # the place in the patient table
    time: Ints  # in seconds since 1970
    since: Floats  # seconds since randomisation
    glucose: Floats
    blinded: Bools

    def faults_in(self, window: Window) -> dict[str, Bools]:
        """Why rows after randomisation do not belong to a window."""
        outside = (self.since < window.start * WEEK) | (self.since >= window.stop * WEEK)
        must_be_blinded = window.blinded_controls and self.table != TREATED_UNBLINDED
        return {OUTSIDE: outside, UNBLINDED: ~self.blinded & must_be_blinded}


def pieces_of(
    download: Download, patients: pd.DataFrame, account: Account, *, every_table: bool
) -> Iterator[Piece]:
    """Without `every_table`, the controls' unblinded readings need not be there."""
    files = [
        (table, file)
        for table in READINGS
        for file in download.files(table, every_table or table != CONTROL_UNBLINDED)
    ]
    for table, file in files:
        for cells in file.pieces(["PtID", "DeviceDtTm", "Glucose"]):
            with naming(file.label):
                piece = _usable(cells, table, patients, account)
            yield piece


def _usable(cells: pd.DataFrame, table: str, patients: pd.DataFrame, account: Account) -> Piece:
    ids = as_numbers(cells["PtID"], whole=True).to_numpy()
    time, glucose = seconds(as_times(cells["DeviceDtTm"])), as_numbers(cells["Glucose"]).to_numpy()
    patient = patients.index.get_indexer(ids)
    randomised = seconds(patients["randomised"])[patient]
    faults: dict[str, Bools] = {
        STRANGER: patient < 0,
        BLANK: ~(np.isfinite(time) & np.isfinite(glucose) & (glucose > 0)),
        UNDATED: np.isnan(randomised),
    }
    misfiled = faults[STRANGER]
    if table == BASELINE:
        faults[LATE_BASELINE] = np.floor(time / DAY) > np.floor(randomised / DAY)
    else:
        other_arm = patients["treated"] != (table == TREATED_UNBLINDED)
        faults[WRONG_ARM] = other_arm.to_numpy(dtype=bool, na_value=False)[patient]
        misfiled = misfiled | (faults[WRONG_ARM] & ~faults[BLANK] & ~faults[UNDATED])
    account.misfiled.update(np.unique(ids[misfiled]).tolist())
    kept = account.sift(faults)
    blinded = (table == BASELINE) | ((table == CONTROL_BLINDED) & ~np.isin(ids[kept], NOT_BLINDED))
    since = (time - randomised)[kept]
    return Piece(table, patient[kept], time[kept].astype(np.int64), since, glucose[kept], blinded)


def readings_table(download: Download, patients: pd.DataFrame) -> pd.DataFrame:
    """Every usable reading once, in the order of patient and time."""
    frames = [
        pd.DataFrame(
            {
                "id": patients.index[piece.patient],
                "time": piece.time.astype("datetime64[s]"),
                "glucose": piece.glucose,
                "blinded": piece.blinded,
            }
        )
        for piece in pieces_of(download, patients, Account(), every_table=True)
    ]
    key = ["id", "time", "glucose"]
    return pd.concat(frames).drop_duplicates(key).sort_values(key, ignore_index=True)


def seconds(times: pd.Series) -> Floats:
    """Since 1970, and NaN for a missing time."""
    return (times.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
