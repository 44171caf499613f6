"""A simulated pilot: 30 patients with hourly glucose readings for two weeks."""

import numpy as np
import pandas as pd

import addmalts as am

rng, patients, days = np.random.default_rng(0), 30, 14
hours = pd.date_range("2024-01-01", periods=24 * days, freq="h")
table = pd.MultiIndex.from_product([range(patients), hours], names=["id", "time"]).to_frame(False)
daily_means = rng.normal(160, 20, (patients, 1)) + rng.normal(0, 15, (patients, days))
table["glucose"] = daily_means.repeat(24) * rng.lognormal(0, 0.2, len(table))
glucose = am.Distributions.from_readings(
    table, "id", "glucose", time="time", levels=np.arange(1, 10) / 10
)
