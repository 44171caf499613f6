"""A simulated trial of 24 patients, each with an export of the 14 days before the visit."""

from pathlib import Path

import numpy as np
import pandas as pd

rng, visit = np.random.default_rng(0), pd.Timestamp("2024-03-15")
ids = pd.Index([f"P{number:02}" for number in range(24)], name="id")
trial = pd.DataFrame({"treated": [0, 1] * 12, "age": rng.integers(20, 80, 24)}, ids)
trial.assign(week26=visit).to_csv("patients.csv")

time = pd.date_range(end=visit, periods=14 * 96, freq="15min")
Path("exports").mkdir()
for id, treated in trial.treated.items():
    swings = 0.5 * np.sin(np.arange(len(time)) / 5) + rng.normal(0, 0.2, len(time))
    values = (rng.normal(140 - 10 * treated, 10) * np.exp(swings)).clip(41, 399).round()
    pd.DataFrame({"time": time, "Glucose (mg/dL)": values}).to_csv(f"exports/{id}.csv", index=False)
