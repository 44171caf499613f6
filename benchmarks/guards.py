"""How often the warnings are right: on ordinary trials, on mistakes, and on unequal wear."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit, ndtri

import addmalts as am

from .trials import QUIET, Rows, real_data

ORDINARY = tuple(
    f"{kind}, n = {n}" for kind in ("normal", "clinical", "sensor") for n in (40, 100, 400)
)


def clinical(n: int, rng: np.random.Generator) -> pd.DataFrame:
    """Whole, skewed, rare, zero-inflated and categorical covariates, and a skewed outcome."""
    data = pd.DataFrame({"age": rng.integers(18, 85, n), "bmi": rng.normal(27, 4, n).round(1)})
    data["sex"], data["area"] = rng.choice(["F", "M"], n), rng.choice(list("abcde"), n)
    data["income"], data["visits"] = rng.lognormal(10, 0.8, n), rng.poisson(2, n)
    data["health"], data["stroke"] = rng.integers(1, 6, n), np.arange(n) % 13 == 0
    data["cigarettes"] = (rng.random(n) < 0.3) * rng.integers(1, 30, n)
    data["y"] = 100 + data.age + 2 * data.bmi + 10 * rng.lognormal(0, 0.7, n)
    return data


def sensor(level: np.ndarray, days: np.ndarray, rng: np.random.Generator) -> am.Distributions:
    """Simulated glucose every 15 minutes, with a memory of about five hours."""
    drift = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], rng.normal(size=(len(level), 96 * 15)))
    unit, step = np.nonzero(np.arange(96 * 14) < 96 * days[:, None])
    glucose = level[unit] * np.exp(0.3 * drift[unit, step + 96])
    table = pd.DataFrame({"id": unit, "minute": 15 * step, "gl": glucose.round()})
    return am.Distributions.from_readings(table, "id", "gl", time="minute")


def ordinary(case: str, seed: int) -> Rows:
    """Randomised trials without a fault, so that every warning is a false alarm."""
    kind, _, size = case.partition(", n = ")
    n, rng, held = int(size), np.random.default_rng(seed), {}
    data = pd.DataFrame(rng.normal(size=(n, 5)), columns=list("abcde"))
    if kind == "normal":
        data["y"] = data.a + rng.normal(size=n)
    elif kind == "clinical":
        data = clinical(n, rng)
    else:
        level, data = 150 * np.exp(0.12 * data.a.to_numpy()), data[["b", "c"]]
        held = {"y": sensor(level, rng.uniform(7, 14, n), rng)}
        held["before"] = sensor(level, np.full(n, 3), rng)
    names = [name for name in (*data, *held) if name != "y"]
    data = data.assign(t=rng.permutation(n) % 2)
    codes = am.fit(data, "y", "t", names, distributions=held, **QUIET).diagnostics().code
    yield {"warned": len(codes) > 0, "codes": " ".join(codes)}


def _sites(data: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    group = rng.integers(0, 40, len(data))
    level = rng.normal(size=40)[group]
    treated = rng.random(len(data)) < expit(level)
    return data.assign(group=group, y=data.y + 10 * level, t=treated)


def _some(data: pd.DataFrame, share: float) -> np.ndarray:
    return np.arange(len(data)) < max(share * len(data), 1)


# The variable that the warning must name, and the mistake.
MISTAKES: dict[str, tuple[str, Callable[..., pd.DataFrame]]] = {
    "40 numbered groups that confound": ("group", _sites),
    "the outcome's log as a covariate": ("z", lambda d, _: d.assign(z=np.log(d.y).round(3))),
    "a dose that only the treated have": ("z", lambda d, _: d.assign(z=d.t * d.bmi)),
    "-999 in a tenth of a column": (
        "bmi",
        lambda d, _: d.assign(bmi=d.bmi.mask(_some(d, 0.1), -999)),
    ),
    "0 for a missing BMI in 5%": ("bmi", lambda d, _: d.assign(bmi=d.bmi.mask(_some(d, 0.05), 0))),
    "9 on a scale of 1 to 5 in 5%": (
        "health",
        lambda d, _: d.assign(health=d.health.mask(_some(d, 0.05), 9)),
    ),
    "one outcome ten times too large": (
        "y",
        lambda d, _: d.assign(y=d.y.mask(_some(d, 0), 10 * d.y)),
    ),
    "2% of outcomes in mmol/L": ("y", lambda d, _: d.assign(y=d.y.mask(_some(d, 0.02), d.y / 18))),
}


def mistake(case: str, seed: int) -> Rows:
    (name, spoil), rng = MISTAKES[case], np.random.default_rng(seed)
    data = spoil(clinical(400, rng).assign(t=rng.permutation(400) % 2), rng)
    names = list(data.columns.drop(["y", "t"]))
    try:
        notes = am.fit(data, "y", "t", names, repeats=1, **QUIET).diagnostics()
        said = notes.message[notes.code != "poor_overlap"].tolist()
    except ValueError as error:
        said = [str(error)]
    yield {"named": any(f"'{name}'" in text for text in said)}


FEW_READINGS = tuple(
    f"{count} readings, SD times {factor}" for factor in (1, 1.2, 2) for count in (20, 100, 1000)
)


def few_readings(case: str, seed: int) -> Rows:
    """200 units with normal readings, which a randomised treatment spreads out."""
    words, rng, t = case.split(), np.random.default_rng(seed), np.arange(200) % 2
    count, factor, x = int(words[0]), float(words[-1]), rng.normal(size=200)
    level, spread = x + rng.normal(0, 0.3, 200), np.where(t, factor, 1)
    readings = level[:, None] + spread[:, None] * rng.normal(size=(200, count))
    held = {"y": am.Distributions.from_samples(dict(enumerate(readings)))}
    effect = am.fit(
        pd.DataFrame({"x": x, "t": t}), "y", "t", ["x"], distributions=held, **QUIET
    ).ate()
    top, truth = effect.tidy().iloc[-1], (factor - 1) * ndtri(0.99)
    yield {
        "error": top.estimate - truth,
        "covered": top.conf_low <= truth <= top.conf_high,
        "warned": "short_samples" in effect.diagnostics().code.tolist(),
    }


# The days that each control keeps, from a generator and the number of patients.
WEAR: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "all": lambda _, n: np.full(n, 99),
    "7 days": lambda _, n: np.full(n, 7),
    "5 days": lambda _, n: np.full(n, 5),
    "3 days": lambda _, n: np.full(n, 3),
    "1 to 8 days": lambda rng, n: rng.uniform(1, 8, n),
}


@cache
def _weinstock() -> tuple[pd.DataFrame, pd.DataFrame]:
    folder = real_data() / "weinstock"
    readings = pd.read_csv(folder / "readings.csv.gz", parse_dates=["time"])
    return pd.read_csv(folder / "units.csv", index_col="id"), readings.sort_values(["id", "time"])


def wear(case: str, seed: int) -> Rows:
    """Real patients in random arms. Controls keep one random run of their readings."""
    (units, readings), rng = _weinstock(), np.random.default_rng(seed)
    units = units.assign(t=rng.permutation(len(units)) % 2)
    sizes = readings.groupby("id").size()[units.index]
    kept = sizes.where(units.t == 1, np.minimum(sizes, 288 * WEAR[case](rng, len(units))))
    start = np.floor(rng.random(len(units)) * (sizes - kept + 1))
    place = readings.groupby("id").cumcount() - readings["id"].map(start)
    short = readings[(place >= 0) & (place < readings["id"].map(kept))]
    for time in ("time", None):
        held = {"y": am.Distributions.from_readings(short, "id", "gl", time=time)}
        names = ["Gender", "BCaseControlStatus"]
        fit = am.fit(units, "y", "t", names, distributions=held, repeats=1, **QUIET)
        effect = fit.ate()
        yield {
            "times": "with" if time else "without",
            "no_effect": effect.test_no_effect().pvalue < 0.05,
            "constant_shift": effect.test_constant_shift().pvalue < 0.05,
            "mean": effect.mean_effect().pvalue < 0.05,
            "sd": fit.effect_on("sd").mean_effect().pvalue < 0.05,
            "warned": fit.diagnostics().code.isin(["unequal_wear", "unequal_counts"]).any(),
            "top": effect.params.iloc[-1],
        }
