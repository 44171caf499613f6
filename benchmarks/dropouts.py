"""Trials with dropouts, beside a mixed model for repeated measures and multiple imputation.

    python -m benchmarks.dropouts [ours] [peers] [time] [report]

The peers need R with nlme and mice. Each step keeps its results, so the steps can be run apart.
"""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import addmalts as am

from .pages import ROOT, fill, markdown

RESULTS = Path(__file__).parent / "results"
VISITS = ["y1", "y2", "y3"]
STUDIES = 200
# Each case: the design, and the patients.
CASES = {
    "Normal, 60 patients": ("normal", 60),
    "Normal, 200 patients": ("normal", 200),
    "The arms' courses differ": ("courses", 200),
    "Extremes relapse and leave": ("extremes", 200),
    "Skewed, and the worst leave": ("skewed", 200),
}


def complete(design: str, n: int, rng: np.random.Generator) -> pd.DataFrame:
    """Every visit of every patient."""
    age, own, t = rng.normal(size=n), rng.normal(size=n), rng.permutation(n) % 2
    trial = pd.DataFrame({"age": age, "t": t, "y0": own + 0.6 * rng.normal(size=n)})
    course = rng.normal(size=n)
    for visit, name in enumerate(VISITS, 1):
        if visit > 1:
            carried = np.where(t, 1.0, 0.2) if design == "courses" else 0.7
            relapse = 0.5 * np.abs(course) * (design == "extremes")
            course = carried * course * (0.3 if design == "extremes" else 1) + 2 * relapse
            course = course + 0.7 * rng.normal(size=n)
        trial[name] = 0.3 * age + own + course + 0.2 * visit * t
    if design == "skewed":
        trial[["y0", *VISITS]] = np.exp(trial[["y0", *VISITS]] / 2)
    return trial


def simulate(case: str, seed: int) -> pd.DataFrame:
    """About a third of the treated and a seventh of the controls have left by the last visit."""
    design, n = CASES[case]
    rng = np.random.default_rng([seed, 1])
    trial, left = complete(design, n, rng), np.zeros(n, dtype=bool)
    values = np.log(trial[["y0", *VISITS]]) * 2 if design == "skewed" else trial.copy()
    for before, name in zip(["y0", *VISITS], VISITS, strict=False):
        change = values[before] - 0.7 * values["y0"]
        trouble = 2 * np.abs(change) - 1.5 if design == "extremes" else change
        left |= rng.random(n) < expit(-3 + trial.t * (0.7 + 0.9 * trouble))
        trial[name] = trial[name].mask(left)
    return trial


@cache
def truth(case: str) -> float:
    trial = complete(CASES[case][0], 4_000_000, np.random.default_rng(0))
    return float(trial.groupby("t")["y3"].mean().diff().iloc[1])


def ours(case: str, seed: int) -> list[dict]:
    result = am.fit(simulate(case, seed), VISITS, "t", ["age", "y0"], missing="keep", n_jobs=1)
    mean = result["y3"].ate().mean_effect()
    low, high = mean.conf_int()
    row = {"method": "addmalts", "estimate": mean.estimate, "low": low, "high": high}
    return [{"case": case, "seed": seed, **row}]


def peers() -> pd.DataFrame:
    trials = [simulate(c, s).assign(case=c, seed=s) for c in CASES for s in range(STUDIES)]
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "trials.csv"), Path(folder, "peers.csv")
        pd.concat(trials).to_csv(given, index=False)
        subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), given, found], check=True)
        return pd.read_csv(found)


def timed() -> dict[str, float]:
    """Processor seconds for four visits over those for one, as the least of three runs."""
    ratios = {}
    for n in (200, 2000):
        trial = am.simulate.visits(n)
        held = trial.distributions | {
            "visit4": am.simulate.visits(n, seed=1).distributions["visit3"]
        }
        seconds = []
        for outcome in ("visit4", ["visit1", "visit2", "visit3", "visit4"]) * 3:
            start = time.process_time()
            options = {"distributions": held, "missing": "keep", "n_jobs": 1}
            am.fit(trial.data, outcome, "t", ["age", "baseline"], **options)
            seconds.append(time.process_time() - start)
        ratios[str(n)] = round(min(seconds[1::2]) / min(seconds[::2]), 2)
    return ratios


def table(rows: pd.DataFrame) -> str:
    true = rows.case.map(truth)
    rows = rows.assign(
        error=rows.estimate - true,
        covered=(rows.low <= true) & (true <= rows.high),
        width=rows.high - rows.low,
    )
    lines = []
    for case in CASES:
        own = rows[rows.case == case]
        reference = own[own.method == "Mixed model"].width.mean()
        for method, found in own.groupby("method", sort=False):
            lines.append(
                {
                    "Trial": case,
                    "Method": method,
                    "Bias (its SE)": f"{found.error.mean():.3f} ({found.error.sem():.3f})",
                    "Root mean squared error": f"{np.sqrt((found.error**2).mean()):.3f}",
                    "Covered, %": f"{100 * found.covered.mean():.1f}",
                    "Width over the mixed model's": f"{found.width.mean() / reference:.2f}",
                }
            )
    return markdown(pd.DataFrame(lines))


def main(steps: list[str]) -> None:
    warnings.simplefilter("ignore", am.AddMaltsWarning)
    files = RESULTS / "dropouts.csv", RESULTS / "dropouts_peers.csv"
    if "ours" in steps:
        rows = [row for case in CASES for seed in range(STUDIES) for row in ours(case, seed)]
        pd.DataFrame(rows).to_csv(files[0], index=False, float_format="%.4f")
    if "peers" in steps:
        peers().to_csv(files[1], index=False, float_format="%.4f")
    if "time" in steps:
        (RESULTS / "visits_time.json").write_text(json.dumps(timed()) + "\n")
    if "report" in steps:
        ratios = json.loads((RESULTS / "visits_time.json").read_text())
        costs = " and ".join(f"{r:.1f} times for {int(n):,} patients" for n, r in ratios.items())
        sections = {
            "dropouts": table(pd.concat(map(pd.read_csv, files))),
            "visits time": f"Four visits take longer than one: {costs}.",
        }
        fill(ROOT / "docs" / "benchmarks.md", sections)


if __name__ == "__main__":
    main(sys.argv[1:] or ["ours", "peers", "time", "report"])
