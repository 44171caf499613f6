"""Rerun the simulation studies, and rewrite the tables and figures of docs/benchmarks.md.

python -m benchmarks.studies                    # everything
python -m benchmarks.studies coverage overlap   # some studies
python -m benchmarks.studies report             # only the page, from stored results
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import joblib
import pandas as pd
from tqdm import tqdm

import addmalts as am

from . import faults, guards, outside, questions, samples, seeds, sham, trials

RESULTS = Path(__file__).parent / "results"
FIRST_SEED = 1000  # apart from the seeds that the tests use

# Name: one replication, its cases, and the number of replications.
STUDIES: dict[str, tuple[Callable, Sequence[str], int]] = {
    "peers": (trials.peers, trials.ACCURACY_DESIGNS, 20),
    "accuracy": (trials.accuracy, trials.ACCURACY_DESIGNS, 20),
    "sensitivity": (
        trials.sensitivity,
        ("linear", "variance", "complex", "dist_cov", "hetero"),
        10,
    ),
    "coverage": (trials.coverage, tuple(trials.SETTINGS), 200),
    "placebo": (trials.placebo, ("random direction", "most confounded"), 200),
    "sham": (sham.study, tuple(sham.POOLS), 180),
    "overlap": (
        trials.overlap,
        ("positivity", *(f"{d}, randomised" for d in ("positivity", "threshold", "index"))),
        100,
    ),
    "wear": (guards.wear, tuple(guards.WEAR), 100),
    "few_readings": (guards.few_readings, guards.FEW_READINGS, 50),
    "ordinary": (guards.ordinary, guards.ORDINARY, 50),
    "mistakes": (guards.mistake, tuple(guards.MISTAKES), 20),
    "published": (outside.simulated, outside.PUBLISHED, 200),
    "published_peers": (outside.simulated_peers, outside.PUBLISHED, 30),
    "hard": (outside.simulated, outside.HARD, 20),
    "hard_peers": (outside.simulated_peers, outside.HARD, 5),
    "surfaces": (outside.simulated, outside.SURFACES, 10),
    "real": (outside.real, outside.REAL, 1),
    "real_peers": (outside.real_peers, outside.REAL, 1),
    "trials": (samples.trial, samples.TRIALS, 200),
    "lopsided": (samples.lopsided, samples.LOPSIDED, 200),
    "clusters": (samples.clustered, tuple(samples.CLINICS), 200),
    "surveys": (samples.survey, samples.SURVEYS, 200),
    "faults": (faults.study, tuple(faults.FAULTS), 100),
    "seeds": (seeds.study, tuple(seeds.STUDIES), 20),
    "repeated": (seeds.repeated, seeds.FOR_COVERAGE, 100),
    "constant": (questions.comparisons, questions.CONSTANT, 200),
    "varying": (questions.comparisons, questions.VARYING, 100),
    "shuffled": (questions.shuffled, ("STAR's real scores, arms shuffled within schools",), 200),
    "hidden": (questions.hidden, tuple(questions.SAMPLES), 300),
}
NEED_REAL_DATA = ("placebo", "sham", "wear", "real", "real_peers", "shuffled", "seeds")


def replicate(trial: Callable, case: str, seed: int) -> list[dict]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", am.AddMaltsWarning)  # recorded in the rows instead
        return [{"case": case, "seed": seed, **row} for row in trial(case, seed)]


def run(name: str, replications: int | None, n_jobs: int) -> pd.DataFrame:
    trial, cases, default = STUDIES[name]
    numbers = range(FIRST_SEED, FIRST_SEED + (replications or default))
    tasks = [joblib.delayed(replicate)(trial, case, seed) for case in cases for seed in numbers]
    done = joblib.Parallel(n_jobs, return_as="generator")(tasks)
    bar = tqdm(done, desc=name, total=len(tasks), mininterval=10)
    return pd.DataFrame([row for rows in bar for row in rows]).map(
        lambda value: int(value) if pd.api.types.is_bool(value) else value
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)} or report")
    parser.add_argument("--replications", type=int, help="instead of each study's own number")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - {*STUDIES, "report"}:
        parser.error(f"unknown study: {', '.join(sorted(unknown))}")
    RESULTS.mkdir(exist_ok=True)
    for name in arguments.studies or STUDIES:
        if name in NEED_REAL_DATA and trials.real_data() is None:
            print(f"Keeping the stored {name} results: ADDMALTS_DATA does not name the real data.")
        elif name != "report":
            table = run(name, arguments.replications, arguments.jobs)
            table.to_csv(RESULTS / f"{name}.csv", index=False, float_format="%.4g")
    from . import report

    report.write(RESULTS)


if __name__ == "__main__":
    main()
