"""One small placebo study: real units keep their outcomes and get a sham treatment.

Every effect is zero, so each question should find one in 5% of studies. The sources of the data
are credited in docs/benchmarks.md.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import addmalts as am

from .trials import QUIET, Rows, real_data

LEVELS = np.arange(1, 10) / 10
SIZES = (30, 60, 120)
FEWEST_IN_AN_ARM = 10  # the default number of matches
CONFOUNDING = 0.8  # the SD of the log odds of treatment, where covariates drive it


@dataclass(frozen=True)
class Pool:
    """Units by id. The outcome is `y`, `group` has two values, and `driver` predicts `y`."""

    units: pd.DataFrame
    others: list[str]  # further covariates
    held: dict[str, am.Distributions] = field(default_factory=dict)


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(real_data() / name)


def _held(rows: pd.DataFrame, id: str, value: str) -> am.Distributions:
    return am.Distributions.from_readings(rows, id, value, levels=LEVELS)


def _with_enough(rows: pd.DataFrame, id: str, least: int) -> pd.DataFrame:
    return rows[rows.groupby(id)[id].transform("size") >= least]


def _night_glucose() -> Pool:
    y = _held(
        _with_enough(_read("jdrf/baseline_night_readings.csv.gz"), "PtID", 50), "PtID", "Glucose"
    )
    units = _read("jdrf/tblAPtSummary.csv").set_index("PtID").loc[y.ids]
    units = units.assign(group=units.Gender == "F", driver=units.AgeAsOfRandDt)
    return Pool(units, ["DurDiabetes", "InsulinModality"], {"y": y})


def _heart_rate() -> Pool:
    rows = _read("icu_vitals/readings.csv.gz").query("hr > 0")
    days = [_with_enough(rows[rows.minute // 1440 == day], "id", 15) for day in (0, 1)]
    before, y = (_held(day, "id", "hr") for day in days)
    units = _read("icu_vitals/patients.csv.gz").set_index("id").loc[y.ids.intersection(before.ids)]
    units = units.assign(group=units.vent_day1 == 1, driver=units.saps)
    return Pool(units, ["age", "before"], {"y": y, "before": before})


def _reaction_times() -> Pool:
    rows = _read("stroop/trials.csv.gz").dropna(subset="rt")
    sessions = [_with_enough(own, "pno", 50) for _, own in rows.groupby("condition")]
    first, y = (_held(session, "pno", "rt") for session in sessions)
    units = rows.groupby("pno").agg(study=("study", "first"), accuracy=("acc", "mean"))
    units = units.assign(group=units.study > 2, driver=first.summaries()["mean"])
    return Pool(units.loc[y.ids].dropna(), ["accuracy"], {"y": y})


def _classes() -> Pool:
    pupils = _read("star/pupils.csv.gz").dropna(subset="percentile")
    y = _held(_with_enough(pupils, "class_id", 10), "class_id", "percentile")
    units = _read("star/classes.csv").set_index("class_id").loc[y.ids]
    units = units.assign(group=units.school_type == "rural", driver=units.free_lunch)
    others = ["teacher_experience", "girl", "white_asian"]
    return Pool(units.dropna(subset=["driver", *others]), others, {"y": y})


def _earnings() -> Pool:
    """A third earn nothing."""
    units = _read("benchmarks/lalonde.csv.gz").query("data_id == 'nsw'")
    units = units.assign(y=units.re78, group=units.age >= 24, driver=units.re75)
    return Pool(units, ["education", "black", "re74"])


def _wealth() -> Pool:
    """Its skewness is about 10."""
    units = _read("benchmarks/pension_401k.csv.gz")
    units = units.assign(y=units.net_tfa, group=units.marr == 1, driver=units.inc)
    return Pool(units, ["age", "educ", "pira"])


POOLS: dict[str, Callable[[], Pool]] = {
    "Night glucose": cache(_night_glucose),
    "Heart rate": cache(_heart_rate),
    "Reaction times": cache(_reaction_times),
    "Test scores": cache(_classes),
    "Earnings": cache(_earnings),
    "Wealth": cache(_wealth),
}
QUESTIONS: dict[str, Callable[[am.Results], float]] = {
    "Mean": lambda fit: fit.ate().mean_effect().pvalue,
    "Curve": lambda fit: fit.ate().test_no_effect().pvalue,
    "ATT": lambda fit: fit.ate(estimand="att").mean_effect().pvalue,
    "Subgroup": lambda fit: fit.ate("group").mean_effect().pvalue,
    "Contrast": lambda fit: fit.contrast("group", "~group").test_no_effect().pvalue,
    "Slope": lambda fit: fit.projection(["driver"])["driver"].mean_effect().pvalue,
    "Predicted": lambda fit: fit.ate_by("predicted").test_equal().pvalue,
}


def _sham(
    driver: pd.Series, share: float, confounded: bool, rng: np.random.Generator
) -> np.ndarray:
    ranks = driver.rank().to_numpy()
    pull = confounded * CONFOUNDING * (ranks - ranks.mean()) / ranks.std()
    while True:
        treated = rng.random(len(driver)) < expit(logit(share) + pull)
        if min(treated.sum(), (~treated).sum()) >= FEWEST_IN_AN_ARM:
            return treated


def study(case: str, seed: int) -> Rows:
    """Successive seeds go through the sizes, with and without confounding."""
    pool, rng = POOLS[case](), np.random.default_rng([seed, list(POOLS).index(case)])
    n, confounded = SIZES[seed % len(SIZES)], seed % 2 == 1
    data = pool.units.sample(n, random_state=rng)
    data["t"] = _sham(data.driver, rng.choice([1 / 2, 1 / 3]), confounded, rng)
    covariates = ["group", "driver", *pool.others]
    fit = am.fit(data, "y", "t", covariates, distributions=pool.held, **QUIET)
    row = {"n": n, "assigned": "By a covariate" if confounded else "At random"}
    for name, ask in QUESTIONS.items():
        try:
            row[name] = ask(fit) < 0.05
        except ValueError:  # too few units for this question
            row[name] = np.nan
    yield row
