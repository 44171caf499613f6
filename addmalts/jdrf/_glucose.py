"""From the readings files to one series per patient and period, accounting for every row."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._base.notes import Note, warn
from .._readings.consensus import episode_rates
from .._readings.curves import Curves
from .._readings.spill import Folder, Rows, spilling
from .._readings.summarise import Part, assemble, parts_of
from .._readings.times import DAY, HOUR
from ._download import Download
from ._layout import BASELINE
from ._rows import (
    FAR,
    REASONS,
    REPEATED,
    STRANGER,
    WEEK,
    WRONG_ARM,
    Account,
    Piece,
    pieces_of,
    seconds,
)
from ._window import Window

# The periods are numbered: the baseline, the outcome's window, and then any other windows.
# Patient i of n in period p is the unit p n + i.
BEFORE, OUTCOME = 0, 1


@dataclass(frozen=True)
class Glucose:
    """What the readings files hold for the baseline and each window."""

    curves: Curves | None  # of the units that have readings
    histograms: pd.DataFrame  # columns id, outcome (or else baseline), glucose, readings
    hours: pd.DataFrame  # by id and period, the clock hours with a reading
    unused: dict[str, int]  # rows that serve neither the baseline nor the outcome, by reason

    def curves_of(self, ids: pd.Index, period: int) -> Curves:
        assert self.curves is not None
        units = period * len(self.hours) + self.hours.index.get_indexer(ids)
        return replace(self.curves.take(self.curves.ids.get_indexer(units)), ids=ids)


def read_glucose(
    download: Download,
    patients: pd.DataFrame,
    windows: Sequence[Window],
    levels: Floats,
    temp_dir: Folder,
) -> Glucose:
    """Read each file once. Patients can span files, so their rows are regrouped on disk."""
    n, account, middles = len(patients), Account(), _middles(patients, windows)
    sizes, hours = (np.zeros(len(middles), dtype=np.int64) for _ in range(2))
    counted = (OUTCOME + 1) * n  # the units whose rows are accounted for
    histograms, parts, episodes = [], list[Part](), dict[int, Floats]()
    every_table = not windows[0].blinded_controls
    with spilling(temp_dir) as parked:
        for piece in pieces_of(download, patients, account, every_table=every_table):
            rows = _by_period(piece, windows, n, account)
            sizes += np.bincount(rows["code"], minlength=len(sizes))
            parked.add(rows)
        for batch in parked.batches(sizes):
            frame = pd.DataFrame(batch.read()).astype({"code": np.int64})
            frame = frame.assign(hour=frame["time"] // HOUR)
            repeats = _repeats(frame)
            account.unused[REPEATED] += int((frame["code"][repeats] < counted).sum())
            frame = frame[~repeats]
            worn = frame.loc[~_moments(frame, "hour").duplicated(), ["code", "hour"]]
            worn = _nearest_week(worn, middles)
            near = _moments(frame, "hour").isin(_moments(worn, "hour"))
            account.unused[FAR] += int((frame["code"][~near] < counted).sum())
            frame = frame[near]
            hours += np.bincount(worn["code"], minlength=len(hours))
            series = {name: frame[name].to_numpy(float) for name in ("value", "time")}
            parts += parts_of({"code": frame["code"].to_numpy()} | series, levels)
            episodes.update(_episodes(frame))
            own = frame[frame["code"] < counted].rename(columns={"value": "glucose"})
            histograms.append(own.groupby(["code", "glucose"]).size().reset_index(name="readings"))
    if account.misfiled:
        count = account.unused[STRANGER] + account.unused[WRONG_ARM]
        warn(Note.of("misfiled_readings", count=count, ids=sorted(account.misfiled)))
    return Glucose(
        _assembled(parts, episodes, levels) if parts else None,
        _by_id(histograms, patients.index),
        pd.DataFrame(hours.reshape(-1, n).T, patients.index),
        {reason: account.unused[reason] for reason in REASONS},
    )


def _by_period(piece: Piece, windows: Sequence[Window], patients: int, account: Account) -> Rows:
    """A row stands once for each period that it belongs to."""
    if piece.table == BASELINE:
        rows, periods = np.arange(len(piece.time)), np.full(len(piece.time), BEFORE)
    else:
        accounts = [account, *(Account() for _ in windows[1:])]
        inside = [own.sift(piece.faults_in(w)) for own, w in zip(accounts, windows, strict=True)]
        places, rows = np.nonzero(inside)
        periods = OUTCOME + places
    code = periods * patients + piece.patient[rows]
    return {"code": code, "time": piece.time[rows], "value": piece.glucose[rows]}


def _episodes(frame: pd.DataFrame) -> Iterator[tuple[int, Floats]]:
    for _, own in frame.groupby("code"):
        rates = episode_rates(own["value"].to_numpy(float), own["time"].to_numpy(float))
        yield own["code"].iloc[0], rates


def _assembled(parts: list[Part], episodes: dict[int, Floats], levels: Floats) -> Curves:
    units: Ints = np.sort(np.concatenate([part.units for part in parts]))
    places = np.searchsorted(units, np.arange(units[-1] + 1))
    curves = assemble(parts, pd.Index(units), places, np.zeros_like(units), levels, dated=True)
    return curves.with_episodes(np.array([episodes[unit] for unit in units]))


def _moments(frame: pd.DataFrame, time: str) -> pd.Series:
    """One number for each unit and time. Seconds of 34,000 years fit in 40 bits."""
    return frame["code"] * 2**40 + frame[time]


def _repeats(frame: pd.DataFrame) -> Bools:
    repeats = _moments(frame, "time").duplicated(keep=False).to_numpy(copy=True)
    repeats[repeats] = frame[repeats].duplicated()
    return repeats


def _middles(patients: pd.DataFrame, windows: Sequence[Window]) -> Floats:
    """By unit, the hour in the middle of the week after its visit. NaN if its period has none."""

    def middle(week: int | None) -> Floats:
        if week is None:
            return np.full(len(patients), np.nan)
        planned = patients["randomised"] + pd.Timedelta(weeks=week)
        return (seconds(patients[f"visit_{week}"].fillna(planned)) + 4 * DAY) / HOUR

    return np.concatenate([middle(None), *(middle(window.visit) for window in windows)])


def _nearest_week(worn: pd.DataFrame, middles: Floats) -> pd.DataFrame:
    """Of each unit's hours, the 168 nearest its middle; without one, all.

    Controls wore a blinded sensor for one week. Pooling many weeks in the other arm would widen
    its distributions, and that would pass for an effect in the tails.
    """
    worn = worn.sort_values("hour")
    distance = (worn["hour"] - middles[worn["code"]]).abs()
    rank = distance.groupby(worn["code"]).rank(method="first")
    return worn[distance.isna() | (rank <= WEEK // HOUR)]


def _by_id(histograms: list[pd.DataFrame], ids: pd.Index) -> pd.DataFrame:
    nothing = pd.DataFrame(np.zeros((0, 3), dtype=int), columns=["code", "glucose", "readings"])
    table = pd.concat(histograms or [nothing], ignore_index=True)
    period, patient = np.divmod(table.pop("code").to_numpy(), len(ids))
    table = table.assign(id=ids[patient], outcome=period == OUTCOME)
    return table.sort_values(["id", "outcome", "glucose"], ignore_index=True)
