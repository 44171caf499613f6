"""Simulated patients in 16 clinics, and the same people as a survey of 8 strata."""

import numpy as np
import pandas as pd

rng, n = np.random.default_rng(0), 96
clinic = np.arange(n) % 16
patients = pd.DataFrame(
    {"clinic": clinic, "arm": rng.integers(2, size=n), "age": rng.uniform(30, 80, n)}
)
patients["y"] = patients.arm + patients.age / 10 + rng.normal(size=16)[clinic] + rng.normal(size=n)
survey = patients.assign(stratum=clinic // 2, psu=clinic % 2, w=rng.uniform(1, 3, n))
