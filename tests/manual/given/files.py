"""A simulated day of glucose for two patients, as one long table and as Dexcom exports."""

from pathlib import Path

import numpy as np
import pandas as pd

rng, time = np.random.default_rng(0), pd.date_range("2024-03-01", periods=288, freq="5min")
days = {id: rng.integers(60, 250, len(time)) for id in ("P01", "P02")}
long = pd.concat(pd.DataFrame({"id": id, "time": time, "gl": gl}) for id, gl in days.items())
long.to_csv("readings.csv.gz", index=False)

Path("exports").mkdir()
for id, gl in days.items():
    export = {
        "Timestamp (YYYY-MM-DDThh:mm:ss)": time.strftime("%Y-%m-%dT%H:%M:%S"),
        "Event Type": "EGV",
        "Glucose Value (mg/dL)": gl,
    }
    pd.DataFrame(export).to_csv(f"exports/{id}.csv", index=False)
