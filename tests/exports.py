"""A simulated trial as a folder of Clarity exports, two for each patient."""

import numpy as np
import pandas as pd


def write_trial(folder, n=60, days=30, seed=0):
    """CGM lowers glucose by a tenth from the visit on. The first two patients stop wearing it."""
    rng, ids = np.random.default_rng(seed), pd.Index([f"P{i:03}" for i in range(n)], name="id")
    patients = pd.DataFrame(
        {"age": rng.integers(18, 80, n), "arm": np.resize(["CGM", "meter"], n)}, ids
    )
    patients["sex"], patients["clinic"] = rng.choice(["F", "M"], n), np.arange(n) // 4
    patients["randomised"] = pd.Timestamp("2024-01-20") + pd.to_timedelta(
        rng.integers(0, 20, n), "D"
    )
    patients["visit"] = patients.randomised + pd.Timedelta(days=182)
    folder.mkdir()
    for place, (id, row) in enumerate(patients.iterrows()):
        usual = rng.normal(165, 20)
        for name, start in (
            ("before", row.randomised - pd.Timedelta(days=days)),
            ("after", row.visit),
        ):
            worn = 100 if name == "after" and place < 2 else 288 * days
            time = pd.date_range(start, periods=worn, freq="5min")
            level = usual * (0.9 if name == "after" and row.arm == "CGM" else 1)
            columns = {"Timestamp (YYYY-MM-DDThh:mm:ss)": time, "Event Type": "EGV"}
            columns["Glucose Value (mg/dL)"] = rng.gamma(9, level / 9, worn).clip(40, 400).round()
            pd.DataFrame(columns).to_csv(folder / f"{id}_{name}.csv", index=False)
    return patients
