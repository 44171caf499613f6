"""Writing the simulated trial in the layout of the real download."""

import csv
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..jdrf import _layout as layout
from ._trial_model import CENTRE_PER_HBA1C, SENSORS, STEPS_PER_DAY, trace

_START = np.datetime64("2000-01-09T00:00:00")
_MINUTE, _DAY = np.timedelta64(60, "s"), np.timedelta64(86400, "s")
_VISITS = {
    layout.RANDOMISATION_VISIT: 0,
    "Phase 1: 13 week": 91,
    layout.WEEK_26_VISIT: 182,
    "Phase 2: 13 week": 278,
    "Phase 2: 26 week": 370,
}
_FRACTIONS = pa.array([".000000", ".000000000"])


def file_names() -> dict[str, list[str]]:
    """The files of each table of readings."""
    return {
        table: [f"{table}_{part + 1}.csv" for part in range(layout.PARTS.get(table, 0))]
        or [f"{table}.csv"]
        for table in layout.READINGS
    }


def write_trial(
    folder: Path, patients: pd.DataFrame, wear: float, rng: np.random.Generator
) -> None:
    """Schedule visits and dropouts, then write every table."""
    n = len(patients)
    minutes = rng.integers(328, size=n) * 1440 + rng.integers(8 * 60, 18 * 60, n)
    patients = patients.assign(
        randomised=_START + minutes * _MINUTE,
        last_day=np.where(rng.random(n) < 0.04, rng.integers(7, 360, n), 400),
    )
    delays = np.clip(rng.normal(0, 5, (n, len(_VISITS))), -14, 14).astype(int)
    visits = np.array(list(_VISITS.values())) + delays
    visits[:, 0] = 0
    _patient_table(patients, rng).to_csv(folder / f"{layout.PATIENTS}.csv", index=False)
    _laboratory_table(patients, visits, rng).to_csv(
        folder / f"{layout.LABORATORY}.csv", index=False, quoting=csv.QUOTE_ALL
    )
    with ExitStack() as stack:
        files = {
            table: [stack.enter_context((folder / name).open("wb")) for name in names]
            for table, names in file_names().items()
        }
        for parts in files.values():
            for file in parts:
                file.write(b"RecID,PtID,DeviceDtTm,Glucose\n")
        written = 0
        for patient, days in zip(patients.itertuples(), visits, strict=True):
            for table, day, state in _sessions(patient, days, wear, rng):
                part = (patient.Index + day // 28) % len(files[table])
                times, glucose = _sensor_week(patient, day, state, rng)
                _append(files[table][part], written, patient.Index, times, glucose, part % 2 == 1)
                written += len(times)


def _patient_table(patients: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    n, age, when = len(patients), patients["age"].to_numpy(), patients["randomised"].dt

    def pick(shares: dict[str, float]) -> np.ndarray:
        return rng.choice(list(shares), n, p=list(shares.values()))

    height = np.minimum(85 + 5.5 * age, 171) + rng.normal(0, 8, n)
    episodes = pick({"1": 0.7, "2": 0.1, "3": 0.05, ">3": 0.15})
    day = when.month.astype(str) + "/" + when.day.astype(str) + when.strftime("/%Y ")
    columns = {
        "RecID": np.arange(1, n + 1),
        "PtID": patients.index,
        "Gender": pick({"F": 0.55, "M": 0.45}),
        "AgeAsOfRandDt": age,
        "Race": pick({"White": 0.94, "Black/African American": 0.03, "More than one race": 0.03}),
        "Ethnicity": pick(
            {
                "Not Hispanic or Latino": 0.92,
                "Hispanic or Latino": 0.04,
                "Unknown/not reported": 0.04,
            }
        ),
        "Height": height.round(1),
        "Weight": ((height / 100) ** 2 * np.minimum(13 + age / 2, 26)).round(1),
        "DurDiabetes": patients["duration"],
        "InsulinModality": pick({"Pump": 0.8, "Injections": 0.2}),
        "NumSevHypo": np.where(patients["severe_hypo"], episodes, "0"),
        "HGMReadAvg": pick({"": 0.15, "4": 0.25, "6": 0.35, "9": 0.25}),
        "EduCareGvrP": np.where(age < 19, pick({"Mother": 0.8, "Father": 0.2}), "Subject"),
        "EduCareGvrPEdu": pick(
            {
                "12": 0.13,
                "Associates": 0.13,
                "Bachelors": 0.44,
                "Masters": 0.22,
                "Professional": 0.08,
            }
        ),
        "RandDt": day + when.hour.astype(str) + when.strftime(":%M"),
        "TxGroup": np.where(patients["treated"], layout.TREATED, layout.CONTROL),
        layout.SIMULATED: "simulated by addmalts",
    }
    return pd.DataFrame(columns).sample(frac=1, random_state=rng).assign(RecID=columns["RecID"])


def _laboratory_table(
    patients: pd.DataFrame, visits: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    tables = []
    for (visit, planned), days in zip(_VISITS.items(), visits.T, strict=True):
        sees = patients["treated"] | (planned > _VISITS[layout.WEEK_26_VISIT])
        centre = patients["centre_1"].where(sees, patients["centre_0"])
        change = (centre - patients["baseline_centre"]) / CENTRE_PER_HBA1C
        change += rng.normal(0, 0.3, len(patients))
        date = patients["randomised"].dt.normalize() + days * _DAY
        table = pd.DataFrame(
            {
                "Visit": visit,
                "PtID": patients.index,
                "LabHbA1cNotDone": "",
                "LabHbA1cDt": date.dt.strftime("%Y-%m-%d %H:%M:%S"),
                "LabA1cResult": (patients["hba1c"] + change * (planned > 0)).map("{:.1f}0".format),
                "QCA1cResult": "",
                "LabHbA1cShipDt": (date + 6 * _DAY).dt.strftime("%Y-%m-%d %H:%M:%S"),
            }
        )
        lost = rng.permutation(len(table)) < len(table) // 200
        tables.append(table[(days <= patients["last_day"]) & ~lost])
    results = pd.concat(tables, ignore_index=True)
    results.insert(0, "RecID", results.index + 1)
    return results


def _sessions(
    patient: Any, visits: np.ndarray, wear: float, rng: np.random.Generator
) -> Iterator[tuple[str, int, int | None]]:
    """Each week of wear: its table, its first day, and 1 if the patient sees the sensor."""
    yield layout.BASELINE, -7, None
    follow_up = [layout.CONTROL_BLINDED, layout.TREATED_UNBLINDED][patient.treated]
    sees = int(patient.treated or patient.Index in layout.NOT_BLINDED)
    later = layout.TREATED_UNBLINDED if patient.treated else layout.CONTROL_UNBLINDED
    crossover = visits[2] + 7
    planned = [(follow_up, day, sees) for day in visits[1:3]]
    planned += [(later, day, 1) for day in (crossover, visits[3])]
    booked = np.array([day for _, day, _ in planned])
    weeks = np.arange(0, 364, 7)
    for day in weeks[rng.random(len(weeks)) < wear]:
        if np.abs(booked - day).min() >= 7 and (patient.treated or day > crossover):
            planned.append((later, day, 1))
    yield from (session for session in planned if session[1] <= patient.last_day)


def _sensor_week(
    patient: Any, day: int, state: int | None, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Times and glucose, with gaps, a few blanks and now and then a second upload of some rows."""
    centre, spread = {
        None: (patient.baseline_centre, patient.baseline_spread),
        0: (patient.centre_0, patient.spread_0),
        1: (patient.centre_1, patient.spread_1),
    }[state]
    sensor = SENSORS[patient.sensor]
    glucose = sensor.readings(trace(8, rng), centre, spread)
    glucose[rng.random(len(glucose)) < 2e-5] = np.nan
    midnight = np.datetime64(patient.randomised.normalize(), "s")
    minute = patient.randomised.hour * 60 + patient.randomised.minute
    steps = minute // 5 + np.arange(0, 7 * STEPS_PER_DAY, sensor.minutes // 5)
    for start in rng.choice(steps, rng.poisson(3)):
        steps = steps[(steps < start) | (steps > start + rng.exponential(48))]
    if rng.random() < 0.01:
        steps = steps[: rng.integers(200)]
    if rng.random() < 0.03:
        steps = np.r_[steps, steps[-300:]]
    return midnight + day * _DAY + (5 * steps + minute % 5) * _MINUTE, glucose[steps]


def _append(
    file: IO[bytes], written: int, id: int, times: np.ndarray, glucose: np.ndarray, quoted: bool
) -> None:
    records = written + 1 + np.arange(len(times))
    fractions = _FRACTIONS.take(records // 500 % 2)
    table = pa.table(
        {
            "RecID": records,
            "PtID": np.full(len(times), id),
            "DeviceDtTm": pc.binary_join_element_wise(
                pa.array(times).cast(pa.string()), fractions, ""
            ),
            "Glucose": pa.array(glucose, from_pandas=True).cast(pa.int16()),
        }
    )
    style = "all_valid" if quoted else "none"
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style=style)
    pyarrow.csv.write_csv(table, file, options)
