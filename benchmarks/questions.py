"""One replication of the comparisons between groups, and of the bounds under hidden confounding."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

import addmalts as am

from .trials import QUIET, Rows, real_data

LEVELS = np.arange(1, 20) / 20
EDGE = np.sqrt(3)  # of the uniform modifier, which then has unit variance
CLUSTERS = 40


@dataclass(frozen=True)
class Sample:
    """`clusters` says how they are treated. They share noise, a site, an effect and a slope."""

    n: int
    curves: bool = True
    clusters: str | None = None
    weighted: bool = False

    def __str__(self) -> str:
        words = ["Distributions" if self.curves else "Scalar", f"n = {self.n}"]
        words += [f"{CLUSTERS} clusters treated {self.clusters}"] * bool(self.clusters)
        return ", ".join(words + ["weighted"] * self.weighted)

    @property
    def scores(self) -> np.ndarray:
        return ndtri(LEVELS) if self.curves else np.zeros(1)

    @property
    def group(self) -> np.ndarray:
        return np.arange(self.n) % CLUSTERS if self.clusters else np.arange(self.n)

    def fit(self, data: pd.DataFrame, y: np.ndarray) -> am.Results:
        options = {"cluster": "group"} if self.clusters else {}
        options |= {"sample_weight": "weight"} if self.weighted else {}
        if self.curves:
            curves = am.Distributions.from_quantiles(pd.DataFrame(y, columns=LEVELS))
            options["distributions"] = {"y": curves}
        data = data.assign(group=self.group, **{} if self.curves else {"y": y[:, 0]})
        return am.fit(data, "y", "t", list("abc"), **options, **QUIET)


SAMPLES = {
    str(sample): sample
    for sample in (
        Sample(200, curves=False),
        Sample(600),
        Sample(600, weighted=True),
        Sample(600, clusters="by unit"),
        Sample(600, clusters="as wholes"),
    )
}
CONSTANT, VARYING = (
    [f"{sample}; {kind}" for sample in SAMPLES] for kind in ("constant", "varying")
)


def _people(sample: Sample, rng: np.random.Generator) -> pd.DataFrame:
    """Under weights, those with b > 0 are sampled three times as often."""
    n, group = sample.n, sample.group
    above = rng.random(n) < (0.75 if sample.weighted else 0.5)
    data = pd.DataFrame({"a": rng.normal(size=n), "c": rng.normal(size=n)})
    data["b"] = rng.uniform(0, EDGE, n) * np.where(above, 1, -1)
    data["weight"] = np.where(above, 1.0, 3.0)
    data["site"] = rng.permutation(np.resize(list("pqr"), group.max() + 1))[group]
    if sample.clusters == "as wholes":  # half the clusters of each site
        order = pd.Series(rng.random(n)[group]).groupby(data.site).rank(method="dense")
        return data.assign(t=order % 2 == 0)
    return data.assign(t=rng.random(n) < expit(data.a / 2))


def _covered(effect: am.Effect, truth: np.ndarray) -> tuple[bool, bool]:
    """By the interval for the mean, and by the band. Every truth is symmetric about its mean."""
    low, high = effect.mean_effect().conf_int()
    band = effect.conf_int(simultaneous=True)
    return low <= truth.mean() <= high, ((band[0] <= truth) & (truth <= band[1])).all()


def comparisons(case: str, seed: int) -> Rows:
    """The site changes the outcome, and perhaps the effect, but is no covariate."""
    name, _, kind = case.partition("; ")
    sample, varies, rng = SAMPLES[name], kind == "varying", np.random.default_rng(seed)
    data, z = _people(sample, rng), sample.scores
    of_cluster = rng.normal(size=(4, sample.n))[:, sample.group]
    shared, gain, steeper, wider = of_cluster * bool(sample.clusters)
    slope, at_p, is_p = varies * (0.4 + 0.1 * z), varies * 0.7, (data.site == "p").to_numpy()
    effects = 1 + np.outer(data.b, slope) + at_p * is_p[:, None]
    centre = data.a + np.sin(2 * data.b) + 0.5 * is_p + 0.5 * shared + rng.normal(size=sample.n)
    centre += data.t * (0.3 * gain + 0.15 * steeper * data.b)
    spread = 0.3 + np.exp(0.2 * wider + 0.3 * rng.normal(size=sample.n))
    y = centre.to_numpy()[:, None] + np.outer(spread, z) + data.t.to_numpy()[:, None] * effects
    result = sample.fit(data, y)

    contrast = result.contrast("b > -0.5", "b < 0.5")
    by_site, predicted = result.ate_by("site"), result.ate_by("predicted")
    fitted = result.projection(["b", "c"])["b"]
    weights = data.weight if sample.weighted else np.ones(sample.n)

    def of_quartile(label: str) -> tuple[bool, bool]:
        mass = weights * (predicted.groups == label).to_numpy()
        return _covered(predicted.effects[label], np.average(effects, axis=0, weights=mass))

    covered = {
        "contrast": _covered(contrast, slope * (EDGE - 0.5)),
        "site": _covered(by_site.effects["p"], 1 + at_p + 0 * z),
        "outer": np.mean([of_quartile("Q1"), of_quartile("Q4")], axis=0),
        "inner": np.mean([of_quartile("Q2"), of_quartile("Q3")], axis=0),
        "slope": _covered(fitted, slope),
    }
    tests = {
        "contrast": contrast.test_no_effect(),
        "site": by_site.test_equal(),
        "predicted": predicted.test_equal(),
        "slope": fitted.test_no_effect(),
    }
    row = {f"{key}_test": test.pvalue < 0.05 for key, test in tests.items()}
    for key, (mean, band) in covered.items():
        row |= {f"{key}_mean": mean, f"{key}_band": band if sample.curves else np.nan}
    yield row


@cache
def _star() -> tuple[pd.DataFrame, am.Distributions]:
    classes = pd.read_csv(real_data() / "star/classes.csv", index_col="class_id")
    classes = classes.query("grade == 'K' and scored >= 5 and arm != 'aide'")
    pupils = pd.read_csv(real_data() / "star/pupils.csv.gz", dtype={"grade": str})
    pupils = pupils[pupils.class_id.isin(classes.index)].dropna(subset="percentile")
    return classes, am.Distributions.from_readings(
        pupils, "class_id", "percentile", levels=LEVELS[1:-1]
    )


def shuffled(case: str, seed: int) -> Rows:
    """STAR's real scores, with each school's arms dealt anew, so that there is no effect."""
    (classes, scores), rng = _star(), np.random.default_rng(seed)
    fake = classes.groupby("school").arm.transform(lambda arms: rng.permutation(arms.to_numpy()))
    result = am.fit(
        classes.assign(t=fake == "small"), "y", "t", ["free_lunch", "girl", "teacher_experience"],
        distributions={"y": scores}, cluster="school", **QUIET,
    )  # fmt: skip
    tests = {
        "contrast": result.contrast("free_lunch > 0.3", "free_lunch < 0.7").test_no_effect(),
        "site": result.ate_by("school_type").test_equal(),
        "predicted": result.ate_by("predicted").test_equal(),
        "slope": result.projection(["girl", "free_lunch"])["girl"].test_no_effect(),
    }
    yield {f"{key}_test": test.pvalue < 0.05 for key, test in tests.items()}


def hidden(case: str, seed: int) -> Rows:
    """A binary confounder, for which the bound is reached: the lower bound is the true effect, 1.

    It moves the chance of treatment from 0.3 to 0.7, and the outcome by twice `loading`. The bias
    is 0.8 `loading`, and the shares follow from its residual variance of 0.84.
    """
    sample, rng = SAMPLES[case], np.random.default_rng(seed)
    data, z, whole = _people(sample, rng), sample.scores, sample.clusters == "as wholes"
    owner, loading = sample.group if whole else np.arange(sample.n), 0.5
    confounder = rng.choice([-1, 1], sample.n)[owner]
    data["t"] = rng.random(sample.n)[owner] < 0.5 + 0.2 * confounder
    shared = 0.5 * bool(sample.clusters)
    noise = shared * rng.normal(size=sample.n)[sample.group] + rng.normal(size=sample.n)
    centre = data.a + np.sin(2 * data.b) + data.t + loading * confounder + noise
    spread = np.exp(0.1 * rng.normal(size=sample.n))
    result = sample.fit(data, centre.to_numpy()[:, None] + np.outer(spread, z))
    explained = 0.84 * loading**2
    variance = explained + shared**2 + 1
    found = result.sensitivity(explained / variance, 0.16)
    upper, curve, mean = 1 + 1.6 * loading, found.bounds, found.mean_bounds
    truth = am.sensitivity.robustness_value(1 + 0.8 * loading, variance, 4.0)
    yield {
        "lower_error": mean.lower - 1,
        "value_error": found.robustness_value - float(truth),
        "mean": mean.conf_low <= 1 and upper <= mean.conf_high,
        "levels": ((curve.conf_low <= 1) & (upper <= curve.conf_high)).mean(),
        "unadjusted": result.ate().mean_effect().conf_int()[0] <= 1,
    }
