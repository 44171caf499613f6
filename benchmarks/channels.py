"""Joint distributions, beside a fit for each channel and beside distances from optimal transport.

    python -m benchmarks.channels [power] [bias] [time] [report]

The peers need POT. Each step keeps its results, so the steps can be run apart.
"""

import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.spatial.distance import pdist, squareform
from scipy.special import expit

import addmalts as am

from .pages import ROOT, fill, markdown

RESULTS = Path(__file__).parent / "results"
UNITS, READINGS, STUDIES, EXACT_STUDIES = 100, 60, 200, 60
CHANGES = ("Nothing", "Nothing, unequal wear", "One channel", "The correlation", "An X shape")
CONFOUNDERS = ("One channel", "The correlation")


def readings_of(rng, centres, correlations, sizes, memory=0.0) -> pd.DataFrame:
    """Channel a is normal and b is skewed. A unit's correlation may differ by reading."""
    tables = []
    for id, (centre, r, size) in enumerate(zip(centres, correlations, sizes, strict=True)):
        noise = rng.normal(size=(size + 100, len(centre)))
        z = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)[100:]
        z[:, 1] = np.exp((r * z[:, 0] + np.sqrt(1 - r**2) * z[:, 1]) / 2) * 1.7
        tables.append(np.column_stack([np.full(size, id), np.arange(size), z + centre]))
    names = ["id", "time", *"abc"[: centres.shape[1]]]
    return pd.DataFrame(np.vstack(tables), columns=names).astype({"id": int})


def trial(change: str, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Randomised, so that a test without covariates is valid."""
    rng, t = np.random.default_rng([seed, 2]), np.arange(UNITS) % 2
    centres, r = rng.normal(0, 0.5, (UNITS, 2)), np.tanh(rng.normal(0.3, 0.15, UNITS))
    centres[:, 0] += 0.35 * t * (change == "One channel")
    r = list(r + 0.15 * t * (change == "The correlation"))
    if change == "An X shape":
        r = [
            (x + 0.5 * w * rng.choice([-1, 1], READINGS)).clip(-1, 1)
            for x, w in zip(r, t, strict=True)
        ]
    unequal = change == "Nothing, unequal wear"
    sizes = np.where(t, 2 * READINGS, READINGS // 2) if unequal else [READINGS] * UNITS
    return pd.DataFrame({"t": t}), readings_of(rng, centres, r, sizes, 0.9 * unequal)


def confounded(confounder: str, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The treatment and an outcome follow one feature of the baseline. The effect is zero."""
    rng = np.random.default_rng([seed, 3])
    centres, r = rng.normal(0, 0.5, (UNITS, 2)), np.tanh(rng.normal(0.3, 0.3, UNITS))
    table = readings_of(rng, centres, r, [READINGS] * UNITS)
    units = table.groupby("id")
    x = units.a.mean() if confounder == "One channel" else units.a.corr(table.b)
    x = (x - x.mean()) / x.std()
    return pd.DataFrame({"t": rng.random(UNITS) < expit(x), "y": x + rng.normal(size=UNITS)}), table


def clouds(table: pd.DataFrame) -> list[np.ndarray]:
    scaled = table[["a", "b"]] / table[["a", "b"]].std()
    return [rows.to_numpy() for _, rows in scaled.groupby(table["id"])]


def sliced(table: pd.DataFrame) -> np.ndarray:
    """POT's sliced distance over 50 directions, with each unit sorted only once."""
    from ot.sliced import get_random_projections

    directions, levels = get_random_projections(2, 50, seed=0), (np.arange(120) + 0.5) / 120
    slices = [np.quantile(x @ directions, levels, 0, method="inverted_cdf") for x in clouds(table)]
    return squareform(pdist(np.reshape(slices, (UNITS, -1)))) / np.sqrt(slices[0].size)


def exact(table: pd.DataFrame) -> np.ndarray:
    import ot

    costs = [ot.emd2([], [], ot.dist(x, y)) for x, y in combinations(clouds(table), 2)]
    return squareform(np.sqrt(costs))


def energy_test(distance: Callable, data: pd.DataFrame, table: pd.DataFrame) -> float:
    """By permutation, of whether units lie further from the other arm than from their own."""
    between, rng, signs = distance(table), np.random.default_rng(0), 2.0 * data.t.to_numpy() - 1
    arms = np.array([signs, *(rng.permutation(signs) for _ in range(999))])
    statistics = -np.einsum("ij,ij->i", arms @ between, arms)
    return float(np.mean(statistics >= statistics[0]))


def matched(distance: Callable, data: pd.DataFrame, table: pd.DataFrame) -> float:
    """Each unit against its 5 nearest of the other arm."""
    t, y = data.t.to_numpy(), data.y.to_numpy()
    nearest = np.where(t[:, None] != t, distance(table), np.inf).argsort(axis=1)[:, :5]
    return float(np.mean(np.where(t, 1, -1) * (y - y[nearest].mean(axis=1))))


def joint_of(table: pd.DataFrame) -> dict:
    return {"joint": am.Joint.from_readings(table, "id", list(table)[2:], time="time")}


def apart(table: pd.DataFrame, names: str = "ab") -> dict:
    return {name: am.Distributions.from_readings(table, "id", name, time="time") for name in names}


def test_joint(data: pd.DataFrame, table: pd.DataFrame) -> float:
    return am.fit(data, "joint", "t", [], distributions=joint_of(table)).test_no_effect().pvalue


def test_apart(data: pd.DataFrame, table: pd.DataFrame) -> float:
    held = apart(table)
    fits = [am.fit(data, name, "t", [], distributions=held) for name in held]
    return 2 * min(fit.ate().test_no_effect().pvalue for fit in fits)


def adjusted(held: Callable, data: pd.DataFrame, table: pd.DataFrame) -> float:
    given = held(table)
    return am.fit(data, "y", "t", list(given), distributions=given, n_jobs=1).params.item()


NAMES = "Joint", "Each channel apart", "Sliced transport", "Exact transport"
TESTS = test_joint, test_apart, partial(energy_test, sliced), partial(energy_test, exact)
ESTIMATES = (
    *(partial(adjusted, held) for held in (joint_of, apart)),
    *(partial(matched, distance) for distance in (sliced, exact)),
)


def run(simulate: Callable, cases: tuple[str, ...], methods: tuple[Callable, ...]) -> pd.DataFrame:
    rows = []
    for case in cases:
        for seed in range(STUDIES):
            study = simulate(case, seed)
            for name, method in zip(NAMES, methods, strict=True):
                if name == NAMES[-1] and seed >= EXACT_STUDIES:
                    continue
                start, value = time.process_time(), method(*study)
                rows.append((case, seed, name, value, time.process_time() - start))
    return pd.DataFrame(rows, columns=["case", "seed", "method", "value", "seconds"])


def timed() -> pd.DataFrame:
    """From the table to the test, as the least of three runs, and the peak memory of the first."""
    rows = []
    for n, size in ((200, 200), (2000, 200), (200, 2000), (200, 20_000)):
        rng = np.random.default_rng(0)
        data = pd.DataFrame(rng.normal(size=(n, 3))).add_prefix("x").assign(t=np.arange(n) % 2)
        table = readings_of(
            rng, data.to_numpy()[:, :3] + rng.normal(size=(n, 3)), np.full(n, 0.3), [size] * n
        )
        seconds = []
        for build in (partial(apart, names="a"), joint_of) * 3:
            start, held = time.process_time(), build(table)
            result = am.fit(data, *held, "t", ["x0", "x1", "x2"], distributions=held, n_jobs=1)
            (result if build is joint_of else result.ate()).test_no_effect()
            seconds.append(time.process_time() - start)
        tracemalloc.start()
        joint_of(table)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        rows.append((n, size, min(seconds[::2]), min(seconds[1::2]), peak))
    return pd.DataFrame(rows, columns=["units", "readings", "one", "three", "peak"])


def by_method(rows: pd.DataFrame, cell: Callable[[pd.Series], str], header: str) -> str:
    table = rows.groupby(["case", "method"], sort=False).value.agg(cell).unstack(sort=False)
    table.loc["Seconds for a study"] = rows.groupby("method").seconds.median().map("{:.2f}".format)
    return markdown(table.rename_axis(header).reset_index())


def main(steps: list[str]) -> None:
    warnings.simplefilter("ignore", am.AddMaltsWarning)
    runs = {
        "power": partial(run, trial, CHANGES, TESTS),
        "bias": partial(run, confounded, CONFOUNDERS, ESTIMATES),
        "time": timed,
    }
    files = {step: RESULTS / f"channels_{step}.csv" for step in runs}
    for step in runs.keys() & steps:
        runs[step]().to_csv(files[step], index=False, float_format="%.4f")
    if "report" in steps:
        power, bias, times = map(pd.read_csv, files.values())
        costs = {
            "Units": times.units.map("{:,}".format),
            "Readings of each": times.readings.map("{:,}".format),
            "One channel, s": times.one.round(2),
            "Three channels, s": times.three.round(2),
            "Ratio": (times.three / times.one).round(1),
            "Peak memory of `from_readings`, MB": times.peak.round().astype(int),
        }
        sections = {
            "channels power": by_method(
                power, lambda p: f"{np.mean(p < 0.05):.0%}", "What changed"
            ),
            "channels bias": by_method(
                bias, lambda x: f"{x.mean():.2f} ({x.sem():.2f})", "Confounder"
            ),
            "channels time": markdown(pd.DataFrame(costs)),
        }
        fill(ROOT / "docs" / "benchmarks.md", sections)


if __name__ == "__main__":
    main(sys.argv[1:] or ["power", "bias", "time", "report"])
