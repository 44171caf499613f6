"""Record the answers of a spread of fits and files, to show that a change moves none of them.

python -m benchmarks.snapshot record before.npz     # on the old code
python -m benchmarks.snapshot compare before.npz    # on the new

Only the public interface is used. Real files are included where ADDMALTS_DATA names them.
"""

import argparse
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import addmalts as am

TOLERANCE = 1e-10
LEVELS = np.arange(1, 20) / 20
OPTIONS = {
    "default": {},
    "att": {"estimand": "att", "k": 4},
    "atc": {"estimand": "atc", "folds": 3, "repeats": 2, "seed": 7},
    "equal": {"metric": "equal", "bias_correction": False},
    "penalty": {"penalty": 30, "n_jobs": 2},
    "split": {"train_size": 0.4},
    "exact": {"exact": "ward"},
    "caliper": {"caliper": 0.45, "exact": ["ward"], "bias_correction": False},
    "clusters": {"cluster": "clinic"},
    "uncorrected clusters": {"cluster": "clinic", "bias_correction": False},
    "exact clusters": {"cluster": "clinic", "exact": "ward", "estimand": "att"},
    "survey": {"cluster": "clinic", "sample_weight": "weight", "survey_strata": "region"},
}

Answers = Iterator[tuple[str, Any]]


def questions(result: am.Results, subset: str) -> Answers:
    yield "tidy", result.ate().tidy()
    yield "covariance", result.cov_params()
    yield "df", result.df_resid
    yield "subgroup", result.ate(subset, estimand="att").tidy()
    yield "barycenters", result.barycenters()
    yield "metric", result.metric
    yield "weights", result.weights
    yield "balance", result.balance()
    yield "modifiers", result.effect_modifiers()
    yield "summary", str(result.summary())
    for method in ("smooth", "barycenter"):
        yield f"cate {method}", result.cate(method)
    for rule in ("support", "paper"):
        yield f"overlap {rule}", result.overlap(rule)
        yield f"pruned {rule}", result.prune(rule).params
    if len(result.params) > 1:
        yield "sd", result.effect_on("sd").tidy()
        yield "range", result.time_in_range(*result.barycenters().control.iloc[[3, -3]]).tidy()


def comparisons(effect: am.Effect) -> Answers:
    """Of a study with the columns that `fits` adds."""
    answers = {
        "contrast": effect.contrast("x1 > 0", "ward == 'a'"),
        "contrast of clinics": effect.contrast("clinic == 3", "clinic > 3"),
        "by ward": effect.ate_by("ward"),
        "by prediction": effect.ate_by("predicted"),
        "projection": effect.projection(["x1", "ward"]),
    }
    for name, answer in answers.items():
        yield name, answer.tidy()
        yield f"{name} summary", str(answer.summary())
        if isinstance(answer, am.Effect):
            yield f"{name} sensitivity", answer.sensitivity().mean_bounds
        else:
            yield f"{name} curves", answer.tidy(by_level=True)
    yield "slope's sensitivity", answers["projection"]["x1"].sensitivity().bounds
    found = effect.sensitivity(benchmark="x1")
    yield "sensitivity", found.bounds
    yield "sensitivity summary", str(found.summary())


def fits(folder: Path) -> Answers:
    for design in am.simulate.DESIGNS:
        for n, readings in ((150, 40), (1100, None)):
            study = am.simulate.study(design, n, levels=LEVELS, readings=readings)
            for name, value in questions(study.fit(), "t >= 0"):
                yield f"{design} {n} {name}", value
    large = am.simulate.study("threshold", 30_000, levels=[0.5])
    for name, value in questions(large.fit(), "t >= 0"):
        yield f"large {name}", value

    study = am.simulate.study("spread", 400, levels=LEVELS, readings=60)
    rows = np.arange(400)
    data = study.data.assign(ward=np.resize(list("abc"), 400), clinic=rows // 20)
    data = data.assign(region=rows // 100, weight=1 + rows % 7)
    for label, options in OPTIONS.items():
        held = study.distributions
        result = am.fit(data, "y", "t", study.covariates, distributions=held, **options)
        result.save(folder / "fit")
        for state, x in (("fitted", result), ("loaded", am.load(folder / "fit"))):
            for name, value in questions(x, "ward != 'b'"):
                yield f"{label} {state} {name}", value
            yield f"{label} {state} matches", x.matches()
            for method in ("smooth", "barycenter"):
                yield f"{label} {state} predict {method}", x.predict(data[:9], held, method=method)
        yield f"{label} one clinic", result.ate("clinic == 3").tidy()
        yield f"{label} paper", result.summary(for_paper=True).as_latex()
        for name, value in comparisons(result.ate()):
            yield f"{label} {name}", value
        if label in ("default", "equal", "survey"):
            for summary in ("mean", "iqr"):
                for name, value in comparisons(result.effect_on(summary)):
                    yield f"{label} {summary} {name}", value
    grids = {name: am.Distributions.from_quantiles(d.to_frame()) for name, d in held.items()}
    trimmed = am.fit(data, "y", "t", study.covariates, distributions=grids).effect_on("mean")
    for name, value in comparisons(trimmed):
        yield f"trimmed {name}", value


def files(folder: Path) -> Answers:
    table = am.simulate.study("linear", 60, readings=500).readings
    table.to_csv(folder / "long.csv.gz", index=False)
    table.to_parquet(folder / "long.parquet")
    for name in ("long.csv.gz", "long.parquet"):
        yield f"read {name}", am.read_readings(folder / name)
        yield f"stream {name}", am.Distributions.from_files(folder / name, "id", "y").to_frame()
    trials = {"simulated trial": am.simulate.jdrf_trial(folder / "trial", n=30).folder}
    if real := os.environ.get("ADDMALTS_DATA"):
        long = Path(real, "weinstock/readings.csv.gz")
        yield "read weinstock", am.read_readings(long)
        yield "stream weinstock", am.Distributions.from_files(long, "id", "gl").to_frame()
        yield "exports", am.read_cgm(Path(real, "exports"))
        yield "patients", am.jdrf.read_patients(Path(real, "jdrf"))
        trials["real trial"] = Path(real, "jdrf_readings")
    for name, path in trials.items():
        trial = am.jdrf.load(path)
        yield f"{name} account", str(trial)
        for role, distributions in trial.distributions.items():
            yield f"{name} {role}", distributions.to_frame()
    held = trial.distributions
    result = am.fit(trial.patients, "glucose", "treated", trial.covariates, distributions=held)
    yield "trial summary", str(result.summary())
    yield "trial metrics", am.cgm.effects(result)
    yield "trial metrics of adults", am.cgm.effects(result, "age >= 25")


def as_arrays(name: str, value: Any) -> dict[str, np.ndarray]:
    """An answer's numbers, and apart from them its text."""
    table = pd.DataFrame([value] if np.isscalar(value) else value)
    numbers = table.select_dtypes("number")
    text = table.drop(columns=numbers.columns).to_csv()
    return {f"{name}: numbers": numbers.to_numpy(dtype=float), f"{name}: text": np.array(text)}


def take() -> dict[str, np.ndarray]:
    arrays: dict[str, np.ndarray] = {}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", am.AddMaltsWarning)
        for answers in (fits(Path(folder)), files(Path(folder))):
            for name, value in answers:
                arrays |= as_arrays(name, value)
    return arrays


def distance(old: np.ndarray, new: np.ndarray) -> float:
    """The largest difference, absolute for numbers below 1 and relative above."""
    if old.shape != new.shape or old.dtype.kind == "U":
        return 0.0 if np.array_equal(old, new) else np.inf
    differ = (old != new) & ~(np.isnan(old) & np.isnan(new))
    gaps = np.abs(old[differ] - new[differ]) / np.maximum(np.abs(old[differ]), 1)
    return float(np.nan_to_num(gaps, nan=np.inf, posinf=np.inf).max(initial=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("file")
    arguments = parser.parse_args()
    now = take()
    if arguments.action == "record":
        np.savez_compressed(arguments.file, **now)
        return
    gaps = {name: distance(old, now[name]) for name, old in np.load(arguments.file).items()}
    moved = {name: gap for name, gap in gaps.items() if gap > TOLERANCE}
    for name, gap in moved.items():
        print(f"{name} differs by {gap:.2g}")
    print(f"{len(moved)} of {len(gaps)} moved; the largest difference is {max(gaps.values()):.2g}.")
    sys.exit(bool(moved))


if __name__ == "__main__":
    main()
