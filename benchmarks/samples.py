"""One replication of a simulated small trial, lopsided study, clustered study or survey."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri
from statsmodels.api import OLS

import addmalts as am

from .outside import fit, interval
from .trials import QUIET, Rows

TRIALS = tuple(f"n = {n}, {d} covariates" for n in (40, 100) for d in (1, 3, 6))
LOPSIDED = ("5% events", "15% events", "lognormal", "exponential", "normal")


def trial(case: str, seed: int) -> Rows:
    """Half are treated at random, and the outcome is linear, so least squares is right."""
    n, d = (int(word.strip(",")) for word in case.split()[2:4])
    rng = np.random.default_rng(seed)
    x, t = rng.normal(size=(n, d)), rng.permutation(n) < n / 2
    y = x @ 0.6 ** np.arange(d) + t + rng.normal(size=n)
    low, high = OLS(y, np.column_stack([t, np.ones(n), x])).fit().conf_int()[0]
    found = interval(fit(pd.DataFrame(x).assign(t=t, y=y)).ate(), 1.0)
    yield found | {"ols_width": high - low, "ols_covered": low <= 1 <= high}


def lopsided(case: str, seed: int) -> Rows:
    """200 units, about 15% of them treated, and no effect."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(200, 3))
    t, signal = rng.random(200) < expit(0.5 * x[:, 0] - 1.8), 0.5 * x[:, 0] + 0.3 * x[:, 1]
    y = {
        "5% events": rng.random(200) < expit(signal - 3.1),
        "15% events": rng.random(200) < expit(signal - 1.85),
        "lognormal": np.exp(signal / 2 + rng.normal(size=200)),
        "exponential": np.exp(signal / 2) * rng.exponential(size=200),
        "normal": signal + rng.normal(size=200),
    }[case]
    result = fit(pd.DataFrame(x).assign(t=t, y=1.0 * y))
    for estimand in ("ate", "att"):
        found = interval(result.ate(estimand=estimand), 0.0)
        yield {"estimand": estimand.upper(), **found, "safe": found["covered"] or found["warned"]}


@dataclass(frozen=True)
class Clinics:
    """Clusters share noise and a covariate. Where units are treated, each has its own effect."""

    clusters: int
    whole: bool
    unequal: bool = False
    curves: bool = False

    def __str__(self) -> str:
        how = "as wholes" if self.whole else "by unit"
        words = f"{self.clusters} {'unequal ' * self.unequal}clusters, treated {how}"
        return words + ", distributions" * self.curves

    def draw(self, rng: np.random.Generator) -> pd.DataFrame:
        sizes = np.ceil(10 * np.exp(rng.normal(size=self.clusters))) if self.unequal else 15
        clinic = np.repeat(np.arange(self.clusters), np.int_(sizes))
        setting, shared, gain = rng.normal(size=(3, self.clusters))[:, clinic]
        x = rng.normal(size=(len(clinic), 3))
        x[:, 0] = 0.8 * x[:, 0] + 0.6 * setting
        if self.whole:  # the half with the higher noisy setting
            rank = pd.Series(setting + 3 * gain).groupby(clinic).first().rank()
            t, effect = (rank > self.clusters / 2).to_numpy()[clinic], 1.0
        else:
            t, effect = rng.random(len(x)) < expit(x[:, 0] / 2), 1 + gain
        noise = 0.7 * shared + rng.normal(size=len(x))
        y = x[:, 0] + np.sin(x[:, 1]) + setting + noise + t * effect
        return pd.DataFrame(x).assign(setting=setting, clinic=clinic, t=t, y=y)


CLINICS = {
    str(case): case
    for whole in (True, False)
    for case in (
        Clinics(40, whole),
        Clinics(12, whole),
        Clinics(30, whole, unequal=True),
        Clinics(40, whole, curves=True),
    )
}
LEVELS = np.arange(1, 10) / 10


def clustered(case: str, seed: int) -> Rows:
    """With distributions, clusters differ in spread too, and the effect is a constant shift."""
    rng = np.random.default_rng(seed)
    data = CLINICS[case].draw(rng)
    if not CLINICS[case].curves:
        effect = fit(data, cluster="clinic").ate()
        yield interval(effect, 1.0) | {"df": effect.df_resid}
        return
    spread = np.exp(
        0.3 * rng.normal(size=len(data))[data.clinic] + 0.3 * rng.normal(size=len(data))
    )
    quantiles = data.pop("y").to_numpy()[:, None] + np.outer(spread, ndtri(LEVELS))
    held = {"y": am.Distributions.from_quantiles(pd.DataFrame(quantiles, columns=LEVELS))}
    covariates = [0, 1, 2, "setting"]
    effect = am.fit(data, "y", "t", covariates, distributions=held, cluster="clinic", **QUIET).ate()
    band = effect.conf_int(simultaneous=True)
    yield interval(effect, 1.0) | {
        "df": effect.df_resid,
        "band": ((band[0] <= 1) & (band[1] >= 1)).all(),
        "constant_shift": effect.test_constant_shift().pvalue < 0.05,
    }


SURVEYS = (
    "weights follow a covariate",
    "weights follow a hidden modifier",
    "weights follow the treatment",
    "15 strata of 2 clusters, weighted",
)


def survey(case: str, seed: int) -> Rows:
    """600 people. Half the population is old and gains 3, and the other half gains 1."""
    rng, n = np.random.default_rng(seed), 600
    x, old = rng.normal(size=20 * n), rng.random(20 * n) < 0.5
    t = rng.random(20 * n) < expit(x / 2 - 1.5 * (case == SURVEYS[2]))
    weight = np.where(t if case == SURVEYS[2] else old, 1.0, 4.0)
    people = pd.DataFrame({"x": x, "old": old, "t": t, "weight": weight})
    data = people[rng.random(20 * n) < 1 / weight][:n]
    effect, noise, options = 1 + 2.0 * data.old, rng.normal(size=n), {"sample_weight": "weight"}
    if case == SURVEYS[3]:
        unit = np.arange(n) % 30
        data = data.assign(stratum=unit // 2, psu=unit % 2)
        effect += np.linspace(-1, 1, 15)[unit // 2] + 0.5 * rng.normal(size=30)[unit]
        noise += 0.5 * rng.normal(size=30)[unit]
        options |= {"cluster": "psu", "survey_strata": "stratum"}
    data = data.assign(y=data.x + data.old + data.t * effect + noise)
    found = fit(data.drop(columns="old") if case == SURVEYS[1] else data, **options).ate()
    yield interval(found, 2.0) | {"df": found.df_resid}
