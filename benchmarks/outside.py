"""One replication on designs and data sets from elsewhere, for addmalts and for its peers."""

from functools import cache

import numpy as np
import pandas as pd

import addmalts as am

from . import designs
from .robust_peers import PEERS
from .trials import QUIET, Rows, codes_of, real_data

PUBLISHED = (*(f"Nie-Wager {letter}, n = 500" for letter in "ABCD"), "Kang-Schafer, n = 1,000")
HARD = ("risk_factors, n = 5,000", "bent_index, n = 5,000")
# The first sixty surfaces served to develop the estimator.
SURFACES = tuple(f"surface {number}, n = {(500, '2,000')[number % 2]}" for number in range(60, 120))
REAL = (*(f"IHDP {number}" for number in range(10)), "LaLonde, PSID", "LaLonde, CPS")
EXPERIMENT = 1794.0  # the effect on the treated in the randomised study, in dollars
NORMAL = 1.96


def interval(effect: am.Effect, truth: float, *others: am.Results) -> dict:
    """How the mean effect and its interval did, and what it or the `others` warned of."""
    mean, codes = effect.mean_effect(), codes_of(effect, *others)
    low, high = mean.conf_int()
    return {
        "error": mean.estimate - truth,
        "se": mean.se,
        "width": high - low,
        "covered": low <= truth <= high,
        "warned": bool(codes),
        "bias_warned": "leftover_bias" in codes,
        "codes": codes,
    }


def fit(data: pd.DataFrame, **options) -> am.Results:
    """Every other column is a covariate, unless an option names it."""
    covariates = [name for name in data if name not in ("t", "y", *options.values())]
    return am.fit(data, "y", "t", covariates, **QUIET, **options)


def _study(case: str, seed: int) -> tuple[pd.DataFrame, dict[str, float]]:
    design, _, n = case.partition(", n = ")
    return designs.draw(design, int(n.replace(",", "")), seed), designs.truths(design)


def _ours(data: pd.DataFrame, truths: dict[str, float], effects: np.ndarray | None = None) -> Rows:
    result = fit(data)
    units = {} if effects is None else {"pehe": _rms(result.cate().iloc[:, 0] - effects)}
    for estimand, truth in truths.items():
        found = interval(result.ate(estimand=estimand), truth)
        yield {"method": "addmalts", "estimand": estimand.upper(), **found, **units}


def _peers(data: pd.DataFrame, truths: dict[str, float], effects: np.ndarray | None = None) -> Rows:
    x = data.drop(columns=["t", "y"]).to_numpy(dtype=float)
    for name, method in PEERS.items():
        answer = method(x, data.t.to_numpy(dtype=bool), data.y.to_numpy())
        units = {} if effects is None else {"pehe": _rms(answer.unit_effects - effects)}
        for estimand, truth in truths.items():
            estimate, se = answer.averages[estimand]
            found = {"error": estimate - truth, "se": se, "width": 2 * NORMAL * se}
            found["covered"] = abs(estimate - truth) <= NORMAL * se
            yield {"method": name, "estimand": estimand.upper(), **found, **units}


def _rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def simulated(case: str, seed: int) -> Rows:
    return _ours(*_study(case, seed))


def simulated_peers(case: str, seed: int) -> Rows:
    return _peers(*_study(case, seed))


@cache
def _table(name: str) -> pd.DataFrame:
    return pd.read_csv(real_data() / "benchmarks" / f"{name}.csv.gz")


def _data_set(case: str) -> tuple[pd.DataFrame, dict[str, float], np.ndarray | None]:
    if case.startswith("IHDP"):
        replications = [rows for _, rows in _table("ihdp_y").groupby("rep")]
        rows = replications[int(case.removeprefix("IHDP "))].reset_index()
        data = _table("ihdp_x").assign(t=rows.t, y=rows.y)
        return data, {"att": rows.tau[rows.t == 1].mean()}, rows.tau.to_numpy()
    everyone, controls = _table("lalonde"), case.removeprefix("LaLonde, ").lower()
    rows = everyone[(everyone.treat == 1) | (everyone.data_id == controls)]
    data = (
        rows.drop(columns="data_id")
        .rename(columns={"treat": "t", "re78": "y"})
        .reset_index(drop=True)
    )
    return data, {"att": EXPERIMENT}, None


def real(case: str, seed: int) -> Rows:
    return _ours(*_data_set(case))


def real_peers(case: str, seed: int) -> Rows:
    return _peers(*_data_set(case))
