"""From a folder of simulated Clarity exports to the table of effects."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import addmalts as am

from .readings import _peak_gb

PATIENTS, DAYS = 500, 90
HEADER = (
    "Index,Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Event Subtype,Patient Info,Device Info,"
    "Source Device ID,Glucose Value (mg/dL),Insulin Value (u),Carb Value (grams),"
    "Duration (hh:mm:ss),Glucose Rate of Change (mg/dL/min),Transmitter Time (Long Integer),"
    "Transmitter ID\n1,,FirstName,,Simulated,,,,,,,,,\n"
)


def _write(folder: Path) -> pd.DataFrame:
    rng, ids = np.random.default_rng(0), [f"P{i:03}" for i in range(PATIENTS)]
    times = pd.date_range("2024-01-01", periods=288 * DAYS, freq="5min").strftime("%FT%T").tolist()
    patients = pd.DataFrame(
        {"age": rng.uniform(18, 80, PATIENTS), "t": np.arange(PATIENTS) % 2}, ids
    )
    for id, treated in patients.t.items():
        level = rng.normal(165, 20) * np.where(
            np.arange(len(times)) < 288 * 14, 1, 1 - 0.1 * treated
        )
        values = rng.gamma(9, level / 9).round().clip(39, 401).astype(int).tolist()
        cells = ({39: "Low", 401: "High"}.get(value, value) for value in values)
        rows = (
            f"{i},{times[i]},EGV,,,,iOS G7,{cell},,,,,{300 * i},AB12\n"
            for i, cell in enumerate(cells)
        )
        (folder / f"{id}.csv").write_text(HEADER + "".join(rows))
    return patients


def to_table() -> dict:
    with tempfile.TemporaryDirectory() as folder:
        patients, start = _write(Path(folder)), time.perf_counter()
        readings = am.read_cgm(folder)
    held = {
        "before": am.cgm.period(readings, "2024-01-01", 14),
        "after": am.cgm.period(readings, "2024-01-15", DAYS - 14),
    }
    am.cgm.effects(am.fit(patients, "after", "t", ["age", "before"], distributions=held))
    return {"seconds": time.perf_counter() - start, "peak_gb": _peak_gb()}
