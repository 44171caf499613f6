"""Time and peak memory beside the peers, written into docs/scaling.md. Needs a quiet machine.

python -m benchmarks.scaling                # everything, about 10 minutes on two cores
python -m benchmarks.scaling small wide     # some cases; the others keep their stored results
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import addmalts as am

from . import exports, readings
from .pages import ROOT, fill, markdown
from .readings import _in_new_process, _peak_gb, _seconds

STORE = Path(__file__).parent / "results" / "scaling.json"
GRID = am.wasserstein.grid()


def _timed_fit(fit: Callable[..., am.Results], truth: pd.DataFrame | None = None) -> dict:
    """The peak includes the simulated data. The summary is timed apart, after the peak is read."""
    am.simulate.study("linear", 100).fit().summary()  # load the late imports
    start = time.perf_counter()
    result = fit(progress=False)
    fitted = time.perf_counter()
    effects = result.cate()
    record = {"fit": fitted - start, "seconds": time.perf_counter() - start, "peak_gb": _peak_gb()}
    record["summary"] = _seconds(result.summary)
    if truth is not None:
        record["ire"] = am.simulate.relative_error(effects[:100_000], truth).median()
    return record


def complex_design(n: int) -> dict:
    study = am.simulate.study("complex", n)
    return _timed_fit(study.fit, study.effects)


def with_forest(n: int, repeats: int) -> dict:
    """Ours and the causal forest in turns, the forest on a tenth of the levels."""
    study = am.simulate.study("complex", n)
    runs = [_timed_fit(study.fit, study.effects)]
    from .baselines import arrays, fit_causal_forest

    a, forest = arrays(study), []
    fit_causal_forest(a.x[:100], a.t[:100], a.y[:100, :2], n_jobs=-1)
    for _ in range(repeats):
        forest.append(_seconds(lambda: fit_causal_forest(a.x, a.t, a.y[:, 4::10], n_jobs=-1)))
        runs.append(_timed_fit(am.simulate.study("complex", n).fit, study.effects))
    peaks = {"peak_gb": runs[0]["peak_gb"], "peer_gb": _peak_gb()}
    return dict(pd.DataFrame(runs).median()) | peaks | {"peer": np.median(forest)}


def with_boosting(n: int) -> dict:
    """Ours, and then a LightGBM model for each arm at a tenth of the levels."""
    study = am.simulate.study("complex", n)
    record = _timed_fit(study.fit, study.effects)
    from lightgbm import LGBMRegressor

    from .baselines import arrays

    a = arrays(study)

    def boost() -> None:
        for arm in (a.t == 1, a.t == 0):
            for y in a.y[arm, 4::10].T:
                LGBMRegressor(verbose=-1).fit(a.x[arm], y).predict(a.x)

    return record | {"peer": _seconds(boost)}


def _synthetic(n: int, scalars: np.ndarray, distributions: int) -> dict:
    """Outcome and treatment depend on the first three scalars and on every distribution."""
    from scipy.special import expit, ndtri

    rng, z = np.random.default_rng(1), ndtri(GRID)
    x = (scalars - scalars.mean(axis=0)) / scalars.std(axis=0)
    location, curves = x[:, 0] + x[:, 1] * x[:, 2] + rng.normal(size=n), {}
    for j in range(distributions):
        centre, scale = rng.normal(size=(n, 1)), rng.uniform(0.5, 2, (n, 1))
        draws = centre + scale * rng.normal(size=(n, 200))  # sample quantiles have full rank
        curves[f"d{j}"] = np.sort(draws, axis=1)[:, 1:199:2]
        location += (centre + scale)[:, 0]
    t = rng.random(n) < expit(0.5 * (x[:, 0] + x[:, 1]))
    curves["y"] = (location + t * (2 + x[:, 2]))[:, None] + rng.uniform(1, 2, (n, 1)) * z
    given = {
        name: am.Distributions.from_quantiles(pd.DataFrame(values), levels=GRID)
        for name, values in curves.items()
    }
    data = pd.DataFrame(scalars).add_prefix("x")
    names = [*data.columns, *list(given)[:-1]]
    return _timed_fit(partial(am.fit, data.assign(t=t), "y", "t", names, distributions=given))


def wide() -> dict:
    return _synthetic(20_000, np.random.default_rng(0).normal(size=(20_000, 45)), 5)


def three_covariates(binary: bool) -> dict:
    x = np.random.default_rng(0).random((100_000, 3))
    return _synthetic(100_000, x.round() if binary else x, 0)


def sites() -> dict:
    """`fit` alone, with the sites as categories and with their levels as a number."""
    rng, n = np.random.default_rng(0), 30_000
    site, age = rng.integers(300, size=n), rng.normal(size=n)
    level = rng.normal(size=300)[site]
    data = pd.DataFrame({"site": pd.Categorical(site), "level": level, "age": age})
    data = data.assign(t=rng.random(n) < 0.5, y=age + level + rng.normal(size=n))
    am.simulate.study("linear", 100).fit()  # load the late imports
    fits = (partial(am.fit, data, "y", "t", [c, "age"], progress=False) for c in ("site", "level"))
    return dict(zip(("seconds", "peer"), map(_seconds, fits), strict=True))


def in_memory() -> dict:
    record = readings.in_memory()
    return {"seconds": record["seconds"], "peer": record["pandas_seconds"]}


def importing() -> dict:
    def once(modules: str) -> float:
        code = (
            f"import time; t = time.perf_counter(); import {modules}; print(time.perf_counter()-t)"
        )
        return float(subprocess.check_output([sys.executable, "-c", code]))

    ours, peer = np.median([(once("addmalts"), once("pandas, scipy.spatial")) for _ in range(9)], 0)
    return {"seconds": ours, "peer": peer}


FOREST = "CausalForestDML, 10 levels"
BOOSTING = "LightGBM T-learner, 10 levels"
# Name: description, peer, and the work, which runs in a process of its own.
CASES: dict[str, tuple[str, str, Callable[[], dict]]] = {
    "small": ("Complex, n = 1,500", FOREST, partial(with_forest, 1500, 5)),
    "10k": ("Complex, n = 10,000", BOOSTING, partial(with_boosting, 10_000)),
    "100k": ("Complex, n = 100,000", BOOSTING, partial(with_boosting, 100_000)),
    "1m": ("Complex, n = 1,000,000", "", partial(complex_design, 1_000_000)),
    "wide": ("n = 20,000, 50 covariates, 5 of them distributions", "", wide),
    "binary": ("n = 100,000, three binary covariates", "", partial(three_covariates, True)),
    "continuous": ("n = 100,000, three continuous ones", "", partial(three_covariates, False)),
    "sites": ("`fit`, n = 30,000, scalar, 300 categories", "a number in their place", sites),
    "readings": ("10 million readings in memory", "pandas `groupby().quantile()`", in_memory),
    "timed": ("10 million sorted readings with times", "without times", readings.with_times),
    "parquet": ("200 million readings in Parquet", "", readings.out_of_core),
    "exports": ("500 Clarity exports of 90 days, to `cgm.effects`", "", exports.to_table),
    "import": ("`import addmalts`", "`import pandas, scipy.spatial`", importing),
}


def _measure(name: str) -> dict:
    warnings.simplefilter("ignore", am.AddMaltsWarning)
    record = CASES[name][2]()
    from joblib.externals.loky import get_reusable_executor

    get_reusable_executor().shutdown()  # idle workers would keep this process alive
    return record


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return (
        f"{os.cpu_count()} cores of {models[0] if models else platform.processor()}, Python "
        f"{platform.python_version()}, NumPy {np.__version__}, pandas {pd.__version__}"
    )


def _table(records: dict[str, dict]) -> str:
    def cell(record: dict, key: str, unit: str) -> str:
        return f"{record[key]:.3g}{unit}" if key in record else ""

    def row(name: str, record: dict) -> dict:
        work, peer, _ = CASES[name]
        if peer:
            peer += (
                f": {record['peer']:.3g} s ({record['peer'] / record['seconds']:.2g} times ours)"
            )
            peer += f", {record['peer_gb']:.2g} GB" if "peer_gb" in record else ""
        return {
            "Work": work,
            "Time": cell(record, "seconds", " s"),
            "Of which `fit`": cell(record, "fit", " s"),
            "Then `summary()`": cell(record, "summary", " s"),
            "Peak memory": cell(record, "peak_gb", " GB"),
            "Median IRE": cell(record, "ire", "%"),
            "Peer": peer,
        }

    return markdown(pd.DataFrame([row(name, records[name]) for name in CASES if name in records]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}")
    chosen = parser.parse_args().cases
    if unknown := set(chosen) - set(CASES):
        parser.error(f"unknown case: {', '.join(sorted(unknown))}")
    records = json.loads(STORE.read_text()) if STORE.exists() else {}
    for name in chosen or CASES:
        record = _in_new_process(_measure, name)
        records[name] = {key: round(float(value), 3) for key, value in record.items()}
        print(name, records[name], flush=True)
        STORE.write_text(json.dumps(records, indent=1) + "\n")
    fill(ROOT / "docs/scaling.md", {"scaling": f"Measured on {_machine()}.\n\n{_table(records)}"})


if __name__ == "__main__":
    main()
