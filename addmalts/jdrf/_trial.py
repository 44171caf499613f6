"""The loaded trial."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

import pandas as pd

from .._base.messages import check_choice, counted
from .._readings.distributions import Distributions

COVARIATES = (
    "age",
    "duration",
    "male",
    "non_hispanic_white",
    "college",
    "severe_hypo",
    "low_hba1c",
)


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """The patients who can be analysed, their glucose, and an account of everything left out.

    `data` and `visits` are the whole trial. `patients`, `baseline` and `outcome` are the complete
    cases of one window. Made by `load`, which has an example.

    Attributes
    ----------
    patients : DataFrame of shape (n, 13)
        By id, with the columns of `read_patients`. No covariate is missing.
    baseline, outcome : Distributions
        Glucose in mg/dL before randomisation and in the window, for the same n patients.
    excluded : DataFrame of shape (randomised - n, 2)
        By id, the ``arm`` and the ``reason`` of every other patient.
    rows : Series
        How many rows of the readings files were used, and how many were not, by reason.
    window : str
        The outcome window in words.
    hba1c_cutoff : float
    simulated : bool
        Whether the files are those of `addmalts.simulate.jdrf_trial`.
    data : DataFrame of shape (randomised, 16)
        By id, everyone: the columns of `read_patients`, with their gaps, and the dates
        ``visit_13``, ``visit_39`` and ``visit_52``.
    visits : dict of Distributions
        ``"baseline"``, and the week of wear nearest to each visit: ``"week13"``, ``"week26"``,
        ``"week39"`` and ``"week52"``. Each holds the patients who have it, for a fit with
        ``missing="keep"``. At the last two, the controls too could see their sensors.
    """

    patients: pd.DataFrame
    baseline: Distributions
    outcome: Distributions
    excluded: pd.DataFrame
    rows: pd.Series
    window: str
    hba1c_cutoff: float
    simulated: bool
    _histograms: pd.DataFrame = field(kw_only=True)
    data: pd.DataFrame = field(kw_only=True)
    visits: dict[str, Distributions] = field(kw_only=True)
    _path: Path = field(kw_only=True)

    @property
    def readings(self) -> pd.DataFrame:
        """Every usable reading, for `cgm.period`: a DataFrame of shape (readings, 4).

        Its columns are ``id``, ``time``, ``glucose`` and ``blinded``. It is read from the files
        into memory when it is first used, so they must still be there. `load` has an example.
        """
        return self._readings

    @cached_property
    def _readings(self) -> pd.DataFrame:
        return readings_in(self._path)

    @property
    def label(self) -> str:
        """Which data these are, for a title or a caption."""
        return "Simulated trial" if self.simulated else "JDRF CGM trial"

    @property
    def covariates(self) -> list[str]:
        """The paper's covariates: seven columns of `patients`, and ``"baseline"``."""
        return [*COVARIATES, "baseline"]

    @property
    def distributions(self) -> dict[str, Distributions]:
        """The outcome as ``"glucose"`` and the baseline as ``"baseline"``, for `addmalts.fit`."""
        return {"glucose": self.outcome, "baseline": self.baseline}

    def time_in_range(
        self,
        low: float = 70,
        high: float = 180,
        *,
        period: Literal["outcome", "baseline"] = "outcome",
    ) -> pd.Series:
        """Each patient's share of worn time with ``low <= glucose <= high``.

        It is counted from the readings, so it does not depend on the grid of levels. `load` has
        an example.

        Parameters
        ----------
        low, high : float
            In mg/dL. Either may be infinite.
        period : {"outcome", "baseline"}

        Returns
        -------
        Series of shape (n,)
            From 0 to 1, by id.
        """
        check_choice("period", period, ("outcome", "baseline"))
        if not low <= high:
            raise ValueError(f"low must not exceed high, but the range is {low} to {high}.")
        glucose = self.outcome if period == "outcome" else self.baseline
        return glucose.share_between(low, high).rename("time_in_range")

    def __repr__(self) -> str:
        lines = [
            f"{self.label}: {_by_arm(self.patients['arm'])}",
            f"Outcome: {self.window}",
            f"Low HbA1c: {self.hba1c_cutoff:g}% or less",
            f"Excluded: {counted(len(self.excluded), 'patient')}",
            *_listed(self.excluded["reason"].value_counts()),
            f"Rows of readings: {self.rows.sum():,}",
            *_listed(self.rows[self.rows > 0]),
        ]
        if hasattr(self, "visits"):  # which the pickles of earlier releases lack
            lines.append(f"Visits, of all {_by_arm(self.data['arm'])}")
            for name, held in self.visits.items():
                lines.append(f"{name:>12}  {_by_arm(self.data.loc[held.ids, 'arm'])}")
        return "\n".join(lines)


def _by_arm(arms: pd.Series) -> str:
    sizes = arms.value_counts().sort_index(ascending=False)
    listed = ", ".join(f"{number} {arm}" for arm, number in sizes.items())
    return f"{counted(len(arms), 'patient')} ({listed})"


def readings_in(path: str | Path) -> pd.DataFrame:
    from ._download import opened
    from ._patients import patient_table
    from ._rows import readings_table

    with opened(path) as download:
        return readings_table(download, patient_table(download, hba1c_cutoff=8.0))


def _listed(counts: pd.Series) -> list[str]:
    return [f"{number:>12,}  {name}" for name, number in counts.items()]


def histograms_of(trial: Trial) -> pd.DataFrame:
    """The number of readings of each patient, period and value, which R's trial lists."""
    return trial._histograms  # noqa: SLF001
