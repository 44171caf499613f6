"""The two ways into the download."""

from dataclasses import replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import pandas as pd
from numpy.typing import ArrayLike

from .._base.messages import show
from .._base.notes import Note, warn
from .._readings.distributions import Distributions, checked, checked_grid
from ._layout import CONTROL, CONTROL_UNBLINDED, NOT_BLINDED, TREATED
from ._trial import COVARIATES, Trial
from ._window import AT_VISITS, Window, choose_window

if TYPE_CHECKING:
    from ._glucose import Glucose

_MOST_EXCLUDED = 0.25


def read_patients(path: str | PathLike[str], *, hba1c_cutoff: float = 8.0) -> pd.DataFrame:
    """Read the patient and laboratory tables alone. Nobody is excluded.

    Parameters
    ----------
    path : path
        A folder or zip that holds ``tblAPtSummary.csv`` and ``tblALabHbA1c.csv`` at any depth.
    hba1c_cutoff : float
        HbA1c at randomisation is low at or below this percentage.

    Returns
    -------
    DataFrame of shape (randomised, 13)
        By id: ``arm`` ("RT-CGM" or "Control") and ``treated``; the paper's ``age``,
        ``duration``, ``male``, ``non_hispanic_white``, ``college``, ``severe_hypo`` and
        ``low_hba1c``; ``hba1c`` at randomisation and ``hba1c_26`` at 26 weeks; and the dates
        ``randomised`` and ``visit_26``. What was not recorded is missing.
        ``attrs["simulated"]`` says whether the trial is simulated.

    Examples
    --------
    >>> import tempfile
    >>> import addmalts as am
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     patients = am.jdrf.read_patients(am.simulate.jdrf_trial(folder, n=10).folder)
    >>> patients.shape, patients.attrs
    ((10, 13), {'simulated': True})
    """
    from ._download import opened
    from ._patients import OTHER_VISITS, patient_table

    with opened(path) as download:
        return patient_table(download, hba1c_cutoff).drop(columns=list(OTHER_VISITS))


def load(
    path: str | PathLike[str],
    *,
    window: Literal["week26", "from_week27"] | tuple[float, float] = "week26",
    control_readings: Literal["blinded", "all"] | None = None,
    hba1c_cutoff: float = 8.0,
    levels: ArrayLike | None = None,
    min_hours: int = 24,
    temp_dir: str | PathLike[str] | None = None,
) -> Trial:
    """Build the paper's covariates and the glucose distributions, in bounded memory.

    The readings keep their times, as with ``time=`` in `Distributions.from_readings`. `window`
    and `control_readings` choose the one `outcome`, and do not concern the `visits`.

    Parameters
    ----------
    path : path
        The download: a folder or zip with the tables at any depth.
    window : {"week26", "from_week27"} or (start, stop)
        "week26" compares the arms as randomised, on each patient's week of wear nearest to the
        26-week visit. "from_week27" takes all readings from 27 weeks on, when both arms could
        see their sensors. A pair takes all readings from `start` weeks after randomisation up
        to, but not including, `stop` weeks.
    control_readings : {"blinded", "all"}, optional
        Which readings of the control arm count. By default the blinded ones, except in
        "from_week27".
    hba1c_cutoff : float
        HbA1c at randomisation is low at or below this percentage.
    levels : array_like of shape (L,), optional
        By default 0.01, 0.02, ..., 0.99.
    min_hours : int
        A patient needs readings in this many clock hours, both at baseline and in the window.
        At each of the `visits`, a patient with fewer lacks that visit alone.
    temp_dir : path, optional
        Where to keep temporary files. By default the system's temporary folder.

    Returns
    -------
    Trial

    Examples
    --------
    >>> import tempfile
    >>> import addmalts as am
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     trial = am.jdrf.load(am.simulate.jdrf_trial(folder, n=20).folder)
    ...     readings = trial.readings
    >>> trial.label, len(trial.patients) + len(trial.excluded)
    ('Simulated trial', 20)
    >>> float(trial.time_in_range(0, 700).min())
    1.0
    >>> len(trial.data), list(trial.visits)
    (20, ['baseline', 'week13', 'week26', 'week39', 'week52'])
    >>> readings.columns.tolist()
    ['id', 'time', 'glucose', 'blinded']
    """
    from ._download import opened
    from ._glucose import BEFORE, OUTCOME, read_glucose
    from ._patients import OTHER_VISITS, patient_table

    chosen, q = choose_window(window, control_readings), checked_grid(levels)
    if not isinstance(min_hours, Integral) or min_hours < 1:
        raise ValueError(f"min_hours must be a whole number from 1, not {show(min_hours)}.")
    with opened(path, temp_dir) as download:
        everyone = patient_table(download, hba1c_cutoff)
        complete = not download.lacking(CONTROL_UNBLINDED)
        visits = {name: w for name, w in AT_VISITS.items() if complete or w.blinded_controls}
        windows = list(dict.fromkeys([chosen, *visits.values()]))
        glucose = read_glucose(download, everyone, windows, q, temp_dir)
    hours = glucose.hours.rename(columns={BEFORE: "baseline", OUTCOME: "outcome"})
    reasons = _exclusions(everyone, hours, chosen, min_hours)
    excluded = everyone[["arm"]].assign(reason=reasons)[reasons != ""]
    _check_arms(everyone, excluded, chosen)
    patients = everyone[reasons == ""].drop(columns=list(OTHER_VISITS))
    patients = patients.astype(dict.fromkeys(patients.select_dtypes("boolean"), bool))

    table = glucose.histograms[glucose.histograms["id"].isin(patients.index)]
    before, after = table[~table["outcome"]], table[table["outcome"]]
    rows = {
        "used at baseline": before["readings"].sum(),
        "used for the outcome": after["readings"].sum(),
        **glucose.unused,
        "patient excluded": glucose.histograms["readings"].sum() - table["readings"].sum(),
    }
    baseline, outcome = (
        Distributions(checked(glucose.curves_of(patients.index, p))) for p in (BEFORE, OUTCOME)
    )
    periods = {"baseline": (BEFORE, None)} | {
        name: (OUTCOME + windows.index(window), window) for name, window in visits.items()
    }
    at_visits = {
        name: _at_visit(glucose, period, _unblinded(everyone, window), min_hours)
        for name, (period, window) in periods.items()
        if (glucose.hours[period] >= min_hours).any()
    }
    return Trial(
        patients,
        baseline,
        outcome,
        excluded,
        pd.Series(rows, name="rows"),
        str(chosen),
        float(hba1c_cutoff),
        everyone.attrs["simulated"],
        _histograms=table,
        data=everyone,
        visits=at_visits,
        _path=Path(path).expanduser().resolve(),
    )


def _at_visit(
    glucose: "Glucose", period: int, unblinded: pd.Series, min_hours: int
) -> Distributions:
    """Of everyone with enough wear in that period, and with the reason of each other patient."""
    hours = glucose.hours[period]
    reasons = pd.Series("too little wear", hours.index, object, "reason")
    reasons[hours == 0] = "no readings in the window"
    reasons[(hours == 0) & unblinded] = "sensor not blinded"
    kept = hours >= min_hours
    curves = glucose.curves_of(hours.index[kept], period)
    return Distributions(replace(curves, absent=None if kept.all() else reasons[~kept]))


def _unblinded(patients: pd.DataFrame, window: Window | None) -> pd.Series:
    """The controls who saw their sensor, where the window asks for blinded readings."""
    ids = NOT_BLINDED if window and window.blinded_controls else ()
    return (patients["arm"] == CONTROL) & patients.index.isin(ids)


def _exclusions(
    patients: pd.DataFrame, hours: pd.DataFrame, window: Window, min_hours: int
) -> pd.Series:
    """Each patient's first reason for exclusion, or the empty string."""
    unseen = hours["outcome"] == 0
    few = f"readings in fewer than {min_hours} hours"
    faults = {
        "no HbA1c at randomisation": patients["hba1c"].isna(),
        "no date of randomisation": patients["randomised"].isna(),
        **{f"{name} not recorded": patients[name].isna() for name in ("arm", *COVARIATES)},
        "no baseline readings": hours["baseline"] == 0,
        f"baseline {few}": hours["baseline"] < min_hours,
        "control whose sensor was not blinded": unseen & _unblinded(patients, window),
        "no readings in the window": unseen,
        f"outcome {few}": hours["outcome"] < min_hours,
    }
    reasons = pd.Series("", index=patients.index)
    for reason, fault in faults.items():
        reasons[fault & (reasons == "")] = reason
    return reasons


def _check_arms(everyone: pd.DataFrame, excluded: pd.DataFrame, window: Window) -> None:
    for arm in (TREATED, CONTROL):
        size = int((everyone["arm"] == arm).sum())
        reasons = excluded.loc[excluded["arm"] == arm, "reason"]
        causes = "; ".join(f"{why}: {number}" for why, number in reasons.value_counts().items())
        if len(reasons) == size:
            hint = " Controls were blinded only near weeks 13 and 26: see control_readings."
            raise ValueError(
                f"No patient of the arm {arm} is left ({causes or 'none was randomised'}). The "
                f"window is {window}. Check the window, min_hours and the files."
                f"{hint if arm == CONTROL and window.blinded_controls else ''}"
            )
        if len(reasons) > _MOST_EXCLUDED * size:
            warn(Note.of("arm_depleted", arm=arm, lost=len(reasons), size=size, causes=causes))
