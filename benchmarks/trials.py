"""One replication of each simulation study. Every function returns rows for a results table."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import addmalts as am

from . import baselines

# Midpoints avoid the median, where the Variance design's effect is zero and IRE is infinite.
LEVELS = (np.arange(100) + 0.5) / 100
ACCURACY_DESIGNS = (
    *("linear", "variance", "complex", "dist_cov", "beta_mixture"),
    *("hetero", "threshold", "spread", "index"),
)
QUIET = {"n_jobs": 1, "progress": False}
OURS, PAPERS = "addmalts cate()", "addmalts barycenter"

Rows = Iterator[dict]


def accuracy_study(design: str, seed: int) -> am.simulate.Study:
    if design == "beta_mixture":
        return am.simulate.study(design, 1000, seed=seed, levels=LEVELS, readings=1001)
    return am.simulate.study(design, 1500, seed=seed, levels=LEVELS)


def _errors(estimate: np.ndarray | pd.DataFrame, study: am.simulate.Study) -> dict:
    truth = study.effects
    frame = pd.DataFrame(np.asarray(estimate), index=truth.index, columns=truth.columns)
    rmse = np.sqrt(((frame - truth) ** 2).to_numpy().mean())
    return {"ire": am.simulate.relative_error(frame, truth).median(), "rmse": rmse}


def peers(design: str, seed: int) -> Rows:
    study = accuracy_study(design, seed)
    seen = baselines.arrays(study)
    for name, method in baselines.BASELINES.items():
        yield {"method": name, **_errors(method(seen), study)}


def accuracy(design: str, seed: int) -> Rows:
    study = accuracy_study(design, seed)
    result = study.fit(**QUIET)
    yield {"method": PAPERS, **_errors(result.cate("barycenter"), study)}
    found = bool(result.effect_modifiers().any())
    yield {"method": OURS, **_errors(result.cate(), study), "modifiers": found}


def sensitivity(design: str, seed: int) -> Rows:
    study = accuracy_study(design, seed)
    for k in (2, 5, 10, 20):
        result = study.fit(k=k, **QUIET)
        yield {"k": k, "method": OURS, **_errors(result.cate(), study)}
        yield {"k": k, "method": PAPERS, **_errors(result.cate("barycenter"), study)}


@dataclass(frozen=True)
class Setting:
    """`groups` asks also for the ATT and for a subgroup of 40."""

    design: str
    n: int
    treated_share: float | None = None
    readings: int | None = None
    null: bool = False
    groups: bool = False

    def __str__(self) -> str:
        words = [self.design, f"n = {self.n:,}"]
        words += [f"{self.treated_share:.0%} treated"] if self.treated_share else []
        words += [f"{self.readings} readings"] if self.readings else []
        return ", ".join(words + ["no effect"] * self.null)


SETTINGS = {
    str(setting): setting
    for setting in [
        *(Setting(d, 1500) for d in ("linear", "variance", "complex")),
        *(Setting(d, 500, groups=True) for d in ("variance", "complex", "hetero")),
        *(Setting(d, 200) for d in ("variance", "complex", "hetero", "weak_confounders")),
        *(Setting(d, 500, treated_share=0.1) for d in ("variance", "complex", "hetero")),
        *(Setting(d, 500, readings=30) for d in ("variance", "complex", "hetero")),
        Setting("spread", 200, readings=30, null=True),
        Setting("threshold", 500, readings=100, null=True),
    ]
}


def _in_subgroup(study: am.simulate.Study) -> pd.Series:
    return study.data.x2 > 0


@cache
def _truths(design: str, treated_share: float | None, null: bool) -> dict[str, np.ndarray]:
    big = am.simulate.study(design, 400_000, seed=10**6, treated_share=treated_share, null=null)
    weights = {"ATE": np.ones(len(big.data)), "ATT": big.propensity, "subgroup": _in_subgroup(big)}
    effects = big.effects.to_numpy()
    return {name: np.asarray(w, float) @ effects / np.sum(w) for name, w in weights.items()}


@cache
def _whole_mean(design: str, null: bool) -> float:
    """The effect on the mean of the readings, which has no trimmed tails."""
    midpoints = (np.arange(1000) + 0.5) / 1000
    big = am.simulate.study(design, 40_000, seed=10**6, levels=midpoints, null=null)
    trimmed = am.simulate.study(design, 40_000, seed=10**6, null=null).ate
    tails = big.ate.mean() - trimmed @ am.wasserstein.integration_weights(trimmed.index)
    return (
        _truths(design, None, null)["ATE"] @ am.wasserstein.integration_weights(trimmed.index)
        + tails
    )


def codes_of(*answers: am.Effect | am.Results) -> str:
    """Of all their warnings, in one cell of a table."""
    return " ".join(sorted({code for answer in answers for code in answer.diagnostics().code}))


def _covers(effect: am.Effect, truth: np.ndarray, true_mean: float | None) -> dict:
    table, mean = effect.tidy(), effect.mean_effect()
    if true_mean is None:
        true_mean = truth @ am.wasserstein.integration_weights(table.level)
    low, high = mean.conf_int()
    return {
        "pointwise": ((table.conf_low <= truth) & (truth <= table.conf_high)).mean(),
        "band": ((table.band_low <= truth) & (truth <= table.band_high)).all(),
        "mean": low <= true_mean <= high,
        "error": mean.estimate - true_mean,
        "se": mean.se,
        "warned": not effect.diagnostics().empty,
        "codes": codes_of(effect),
    }


def coverage(name: str, seed: int) -> Rows:
    s = SETTINGS[name]
    options = {"treated_share": s.treated_share, "readings": s.readings, "null": s.null}
    study = am.simulate.study(s.design, s.n, seed=seed, **options)
    result, truths = study.fit(**QUIET), _truths(s.design, s.treated_share, s.null)
    effects = {"ATE": result.ate()}
    if s.groups or s.treated_share:
        effects["ATT"] = result.ate(estimand="att")
    if s.groups:
        effects["subgroup"] = result.ate(study.data.index[_in_subgroup(study)][:40])
    for estimand, effect in effects.items():
        truth = truths[estimand]
        true_mean = _whole_mean(s.design, s.null) if s.readings else None
        row = {"estimand": estimand, **_covers(effect, truth, true_mean)}
        if s.null:
            row["no_effect"] = effect.test_no_effect().pvalue < 0.05
        if np.ptp(truth) < 1e-9 and s.design != "linear":  # there the shift has no noise at all
            row["constant_shift"] = effect.test_constant_shift().pvalue < 0.05
        yield row


def overlap(case: str, seed: int) -> Rows:
    """The paper's empty corner, and designs whose treatment is then assigned by a coin."""
    design, _, randomised = case.partition(", ")
    study = am.simulate.study(design, 500 if randomised else 2500, seed=seed, levels=[0.5])
    data, empty = study.data, study.no_overlap.to_numpy()
    if randomised:
        data = data.assign(t=np.random.default_rng([seed, 1]).random(len(data)) < 0.5)
        empty = np.zeros(len(data), dtype=bool)
    result = am.fit(data, "y", "t", study.covariates, distributions=study.distributions, **QUIET)
    flags = {rule: result.overlap(rule).flagged.to_numpy() for rule in ("support", "paper")}
    if not randomised:
        seen = baselines.arrays(study)
        flags["linear PS"] = np.abs(seen.linear_propensity - 0.5) > 0.4
        flags["forest PS"] = np.abs(seen.forest_propensity - 0.5) > 0.4
    for rule, flagged in flags.items():
        recall = flagged[empty].mean() if empty.any() else np.nan
        right = (flagged == empty).mean()
        yield {"rule": rule, "right": right, "recall": recall, "flagged": flagged.mean()}


def real_data() -> Path | None:
    folder = os.environ.get("ADDMALTS_DATA")
    return Path(folder) if folder and Path(folder).is_dir() else None


@cache
def _weinstock() -> tuple[pd.DataFrame, am.Distributions]:
    folder = real_data() / "weinstock"
    readings = pd.read_csv(folder / "readings.csv.gz")
    return pd.read_csv(folder / "units.csv"), am.Distributions.from_readings(readings, "id", "gl")


def placebo(case: str, seed: int) -> Rows:
    """Real glucose outcomes, and a fake treatment drawn from a random model of the covariates."""
    units, glucose = _weinstock()
    names = ["Gender", "T1DDiagAge", "BCaseControlStatus", "LiveAlone", "NumMeterCheckDay"]
    data = units.assign(NumMeterCheckDay=units.NumMeterCheckDay.replace("> 19", "20").astype(float))
    x = pd.get_dummies(data[names], drop_first=True, dtype=float)
    x, rng = ((x - x.mean()) / x.std()).to_numpy(), np.random.default_rng(seed)
    if case == "random direction":
        logit = x @ rng.normal(size=x.shape[1])
    else:  # the direction that predicts mean glucose best, and so confounds most
        means = glucose.to_frame().mean(axis=1).loc[data.id]
        logit = x @ np.linalg.lstsq(x, means - means.mean(), rcond=None)[0]
    data["fake"] = rng.random(len(data)) < expit(logit / logit.std())
    effect = am.fit(
        data, "glucose", "fake", names, distributions={"glucose": glucose}, id="id", **QUIET
    ).ate()
    from scipy.stats import ttest_ind

    means = glucose.to_frame().mean(axis=1).loc[data.id].to_numpy()
    yield {
        "mean": effect.mean_effect().pvalue < 0.05,
        "no_effect": effect.test_no_effect().pvalue < 0.05,
        "constant_shift": effect.test_constant_shift().pvalue < 0.05,
        "unadjusted": ttest_ind(means[data.fake], means[~data.fake]).pvalue < 0.05,
    }
