"""The processor time of `Distributions.from_bins`, on simulated incomes in 16 brackets.

python -m benchmarks.bins
"""

import time
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import addmalts as am

LOW = 1000.0 * np.array([*range(10, 51, 5), 60, 75, 100, 125, 150, 200])
UNITS = (3_221, 32_210)


def brackets(n: int) -> tuple[pd.DataFrame, pd.Series]:
    """Lognormal incomes of 10,000 households a unit, and their means."""
    incomes = stats.lognorm(0.85, scale=np.random.default_rng(0).uniform(3e4, 7e4, (n, 1)))
    shares = np.diff(incomes.cdf(np.r_[0, LOW, np.inf]))
    limits = {"low": np.tile(np.r_[0, LOW], n), "high": np.tile(np.r_[LOW, np.inf], n)}
    counts = {"id": np.repeat(np.arange(n), len(LOW) + 1), "count": np.rint(1e4 * shares).ravel()}
    return pd.DataFrame(limits | counts), pd.Series(incomes.mean()[:, 0])


def seconds(table: pd.DataFrame, means: pd.Series | None) -> float:
    start = time.process_time()
    am.Distributions.from_bins(table, "id", "low", "high", "count", means=means)
    return time.process_time() - start


def main() -> None:
    warnings.simplefilter("ignore", am.AddMaltsWarning)
    for n in UNITS:
        table, means = brackets(n)
        alone, matched = (min(seconds(table, m) for _ in range(3)) for m in (None, means))
        print(f"{n:>7,} units: {alone:.2f} s from the counts, {matched:.2f} s with means")


if __name__ == "__main__":
    main()
