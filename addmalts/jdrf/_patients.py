"""The paper's covariates from the patient and laboratory tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real

import pandas as pd

from .._base.messages import show
from .._base.notes import Note, warn
from .._files import cells
from .._files.columns import plain_text
from .._files.pieces import check_names
from .._files.source import naming
from .._readings.ids import unique_ids
from ._cells import as_numbers, as_times, refuse_unread
from ._download import Download, File
from ._layout import (
    CONTROL,
    LABORATORY,
    PATIENTS,
    RANDOMISATION_VISIT,
    SIMULATED,
    TREATED,
    VISITS,
    WEEK_26_VISIT,
)

_COLUMNS = [
    *("PtID", "TxGroup", "RandDt", "AgeAsOfRandDt"),
    *("Gender", "Race", "Ethnicity", "EduCareGvrPEdu", "NumSevHypo"),
]
_DURATIONS = ("DurDiabetes", "DavDiabetes")  # circulating copies differ
_COLLEGE = "Bachelors|Masters|Professional"
_OTHER_RACE = "American Indian.*|Asian|Black.*|More than one race|Native Hawaiian.*|Unknown.*"
_NOT_HISPANIC, _OTHER_ETHNICITY = "Not Hispanic or Latino", "Hispanic or Latino|Unknown.*"
OTHER_VISITS = {f"visit_{week}": name for week, name in VISITS.items() if name != WEEK_26_VISIT}


def patient_table(download: Download, hba1c_cutoff: float) -> pd.DataFrame:
    """One row per randomised patient, in the order of the ids. The `OTHER_VISITS` come last."""
    if not (isinstance(hba1c_cutoff, Real) and 3 <= float(hba1c_cutoff) <= 20):
        raise ValueError(
            f"hba1c_cutoff must be a percentage such as 8.0, not {show(hba1c_cutoff)}."
        )
    with _whole(download.files(PATIENTS)[0], _COLUMNS) as table:
        patients = _characteristics(table)
        simulated = SIMULATED in table
    columns = ["PtID", "Visit", "LabHbA1cDt", "LabA1cResult"]
    with _whole(download.files(LABORATORY)[0], columns) as table:
        first, later = (_visit(table, name) for name in (RANDOMISATION_VISIT, WEEK_26_VISIT))
        dates = {column: _first_dates(table, name) for column, name in OTHER_VISITS.items()}
    strangers = first.index.union(later.index).difference(patients.index)
    if len(strangers):
        warn(Note.of("unknown_patients", table=LABORATORY, ids=strangers, patients=PATIENTS))
    hba1c = first["hba1c"].reindex(patients.index)
    patients = patients.assign(
        low_hba1c=_flag(hba1c <= hba1c_cutoff, hba1c.isna()),
        hba1c=hba1c,
        hba1c_26=later["hba1c"].reindex(patients.index),
        randomised=patients.pop("randomised"),
        visit_26=later["date"].reindex(patients.index),
        **{column: date.reindex(patients.index) for column, date in dates.items()},
    ).sort_index()
    patients.attrs["simulated"] = simulated
    return patients


@contextmanager
def _whole(file: File, names: list[str]) -> Iterator[pd.DataFrame]:
    table = pd.concat(file.pieces(names, optional=(SIMULATED, *_DURATIONS)))
    with naming(file.label):
        if table.empty:
            raise ValueError("A table has no rows. Use the file as downloaded.")
        yield table


def _characteristics(table: pd.DataFrame) -> pd.DataFrame:
    def labels(name: str) -> pd.Series:
        return plain_text(table[name].mask(cells.matches(table[name], cells.MISSING), ""))

    def matches(name: str, pattern: str, others: str) -> pd.Series:
        text = labels(name).fillna("")
        known = f"{pattern}|{others}"
        refuse_unread(table[name], ~text.str.fullmatch(known), f"one of {known}")
        return _flag(text.str.fullmatch(pattern), text == "")

    duration = next((name for name in _DURATIONS if name in table), _DURATIONS[0])
    check_names(table.columns, {duration: "name"})
    treated = matches("TxGroup", TREATED, CONTROL)
    white = matches("Race", "White", _OTHER_RACE)
    patients = pd.DataFrame(
        {
            "arm": labels("TxGroup"),
            "treated": treated,
            "age": as_numbers(table["AgeAsOfRandDt"]),
            "duration": as_numbers(table[duration]),
            "male": matches("Gender", "M", "F"),
            "non_hispanic_white": white & matches("Ethnicity", _NOT_HISPANIC, _OTHER_ETHNICITY),
            "college": matches("EduCareGvrPEdu", _COLLEGE, r"Associates|[<>]?=?\d+"),
            "severe_hypo": ~matches("NumSevHypo", "0", r">?\d+"),
            "randomised": as_times(table["RandDt"]),
        }
    )
    ids = unique_ids(as_numbers(table["PtID"], whole=True), "The patient table")
    return patients.set_axis(ids.rename("id"))


def _visit(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The date and the HbA1c of one visit, by patient."""
    results = pd.DataFrame(
        {
            "id": as_numbers(table["PtID"], whole=True),
            "date": as_times(table["LabHbA1cDt"]),
            "hba1c": as_numbers(table["LabA1cResult"]),
        }
    )
    results = results[(table["Visit"] == name).to_numpy(dtype=bool)].drop_duplicates()
    if results.empty:
        raise ValueError(f"Column 'Visit' never holds {name!r}. Use the file as downloaded.")
    # A sample without a result may have been drawn again.
    answered = results["id"].isin(results.dropna(subset="hba1c")["id"])
    results = results[results["hba1c"].notna() | ~answered]
    unique_ids(results["id"], f"The visit {name!r}")
    return results.set_index("id")


def _first_dates(table: pd.DataFrame, name: str) -> pd.Series:
    """By patient, of a visit that may never have taken place."""
    at_visit = (table["Visit"] == name).to_numpy(dtype=bool)
    ids = as_numbers(table["PtID"], whole=True).to_numpy()
    return as_times(table["LabHbA1cDt"])[at_visit].groupby(ids[at_visit]).min()


def _flag(holds: pd.Series, unknown: pd.Series) -> pd.Series:
    """Plain booleans, unless some are unknown."""
    return holds.astype("boolean").mask(unknown) if unknown.any() else holds.astype(bool)
