"""Simulated readings of five patients, spread over two Parquet files and over two CSV files."""

from pathlib import Path

import numpy as np
import pandas as pd

rng = np.random.default_rng(0)
Path("readings").mkdir()
Path("exports").mkdir()
for part in range(2):
    table = pd.DataFrame({"patient": rng.integers(5, size=500), "gl": rng.integers(60, 250, 500)})
    table.to_parquet(f"readings/{part}.parquet")
    table.to_csv(f"exports/{part}.csv.gz", index=False)
