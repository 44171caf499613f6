"""Intervals for single units beside grf and BART, and rules beside EconML's policy tree.

    python -m benchmarks.units [intervals] [peers] [rules] [time] [report]

The peers need R with grf and dbarts; RSCRIPT may name its Rscript. Each step keeps its results.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import addmalts as am

from .pages import ROOT, fill, markdown

RESULTS = Path(__file__).parent / "results"
STUDIES, RULE_STUDIES = 8, 100
# The units, the covariates, and the effect as a function of the first three.
DESIGNS = {
    "Constant": (800, 5, lambda a, b, c: 1 + 0 * a),
    "Weak slope": (800, 5, lambda a, b, c: 0.15 * (a + b)),
    "A corner": (800, 5, lambda a, b, c: np.where((a > 0.3) & (b > 0), 1.5, -0.5)),
    "A product": (800, 5, lambda a, b, c: a * b),
    "A wave": (800, 5, lambda a, b, c: np.sin(2 * a) + 0.3 * c),
    "25 covariates": (800, 25, lambda a, b, c: (a + np.abs(b)) / 2),
    "Poor overlap": (800, 5, lambda a, b, c: 1 + a / 2),
    "Unequal noise": (800, 5, lambda a, b, c: b / 2),
    "100 units": (100, 5, lambda a, b, c: a / 2 + np.abs(b)),
    "100 units, a product": (100, 5, lambda a, b, c: a * b),
    "No effect": (400, 5, lambda a, b, c: 0 * a),
    "A threshold": (800, 5, lambda a, b, c: a / 2),
}
FOR_INTERVALS = list(DESIGNS)[:10]
FOR_RULES = ["No effect", "Constant", "A threshold", "A corner", "A product"]


def simulate(design: str, seed: int, n: int | None = None) -> pd.DataFrame:
    size, columns, effect = DESIGNS[design]
    rng = np.random.default_rng([seed, 4])
    x = rng.normal(size=(n or size, columns))
    a, b, c = x.T[:3]
    t = rng.random(len(x)) < expit(a * (2 if design == "Poor overlap" else 0.6))
    noise = rng.normal(size=len(x)) * (np.exp(c / 2) if design == "Unequal noise" else 1)
    outcomes = {"t": 1 * t, "y": a + np.abs(c) + t * effect(a, b, c) + noise}
    return pd.DataFrame(x).add_prefix("x").assign(**outcomes, truth=effect(a, b, c))


def fit(study: pd.DataFrame) -> am.Results:
    return am.fit(study, "y", "t", list(study.filter(like="x")), n_jobs=1, progress=False)


def judged(units: pd.DataFrame) -> pd.DataFrame:
    """The interval score is the width, plus 40 times the distance by which it misses."""
    miss = np.maximum(units.conf_low - units.truth, units.truth - units.conf_high).clip(lower=0)
    units = units.assign(covered=miss == 0, score=units.conf_high - units.conf_low + 40 * miss)
    by = ["design", "seed", "method"]
    return units.groupby(by, sort=False)[["covered", "score", "seconds"]].mean().reset_index()


def intervals() -> pd.DataFrame:
    tables = []
    for design in FOR_INTERVALS:
        for seed in range(STUDIES):
            study, start = simulate(design, seed), time.process_time()
            table = fit(study).unit_effects().assign(seconds=time.process_time() - start)
            tables.append(
                table.assign(design=design, seed=seed, method="addmalts", truth=study.truth)
            )
    return judged(pd.concat(tables))


def peers() -> pd.DataFrame:
    each = [simulate(d, s).assign(design=d, seed=s) for d in FOR_INTERVALS for s in range(STUDIES)]
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "studies.csv"), Path(folder, "peers.csv")
        pd.concat(each).to_csv(given, index=False)
        script = Path(__file__).with_suffix(".R")
        subprocess.run([os.environ.get("RSCRIPT", "Rscript"), script, given, found], check=True)
        return judged(pd.read_csv(found))


def rules() -> pd.DataFrame:
    from econml.policy import DRPolicyTree
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.linear_model import LogisticRegression

    rows = []
    for design in FOR_RULES:
        new = simulate(design, 999, 20_000)
        for seed in range(RULE_STUDIES):
            rule = fit(study := simulate(design, seed)).rule("higher")
            worth, (low, high) = (
                np.mean(new.truth * rule.assign(new)),
                rule.gain_over("nobody").conf_int(),
            )
            models = HistGradientBoostingRegressor(max_iter=40), LogisticRegression()
            peer = DRPolicyTree(
                model_regression=models[0],
                model_propensity=models[1],
                max_depth=2,
                cv=3,
                random_state=0,
            ).fit(study.y, study.t, X=study.filter(like="x"))
            of_peer = np.mean(new.truth * peer.predict(new.filter(like="x")))
            best, is_tree = new.truth.clip(lower=0).mean(), len(rule.leaves) > 1
            rows.append(
                (design, seed, worth, of_peer, best, is_tree, low <= worth <= high, low > 0)
            )
    names = ["design", "seed", "worth", "peer", "best", "tree", "covered", "claimed"]
    return pd.DataFrame(rows, columns=names)


def timed() -> pd.DataFrame:
    """Processor seconds on the paper's Complex design, with 99 levels."""
    rows = []
    for n in (300, 300, 1500, 10_000):  # the first also loads the libraries
        study, marks = am.simulate.study("complex", n=n), [time.process_time()]
        result = study.fit(n_jobs=1, progress=False)
        for step in (result.cate, result.unit_effects, lambda r=result: r.rule("higher"), None):
            marks.append(time.process_time())
            if step:
                step()
        rows.append((n, *np.diff(marks)))
    return pd.DataFrame(rows[1:], columns=["Units", "`fit`", "`cate`", "`unit_effects`", "`rule`"])


def interval_table(rows: pd.DataFrame) -> str:
    means = (
        rows.groupby(["design", "method"])[["covered", "score"]].mean().unstack().loc[FOR_INTERVALS]
    )
    cells = means.score.map("{:.2f}".format) + means.covered.map(" ({:.0%})".format)
    ratios = means.score.addmalts / means.score[["grf", "BART"]].min(axis=1)
    table = cells[["addmalts", "grf", "BART"]].assign(
        **{"Ours over the better": ratios.map("{:.2f}".format)}
    )
    table.loc["Geometric mean"] = ["", "", "", f"{np.exp(np.log(ratios).mean()):.2f}"]
    seconds = rows.groupby("method").seconds.median()[["addmalts", "grf", "BART"]]
    table.loc["Seconds for a study"] = [*seconds.map("{:.1f}".format), ""]
    return markdown(table.rename_axis("Effect").reset_index())


def rule_table(rows: pd.DataFrame) -> str:
    means = rows.groupby("design", sort=False).mean()
    shares = means[["worth", "peer"]].div(means.best.where(means.best > 0), axis=0)
    table = (
        shares.join(means[["tree", "claimed", "covered"]]).map("{:.0%}".format).replace("nan%", "")
    )
    headers = ["Of the best gain", "The peer's", "Gave a tree", "Claimed a gain", "Covered"]
    return markdown(table.set_axis(headers, axis=1).rename_axis("Effect").reset_index())


def main(steps: list[str]) -> None:
    warnings.simplefilter("ignore")
    runs = {"intervals": intervals, "peers": peers, "rules": rules, "time": timed}
    files = {step: RESULTS / f"units_{step}.csv" for step in runs}
    for step in (step for step in runs if step in steps):
        runs[step]().to_csv(files[step], index=False, float_format="%.4f")
    if "report" in steps:
        ours, theirs, chosen, times = map(pd.read_csv, files.values())
        sections = {
            "unit intervals": interval_table(pd.concat([ours, theirs])),
            "rules": rule_table(chosen),
            "unit times": markdown(times.round(2).assign(Units=times.Units.map("{:,}".format))),
        }
        fill(ROOT / "docs" / "benchmarks.md", sections)


if __name__ == "__main__":
    main(sys.argv[1:] or ["intervals", "peers", "rules", "time", "report"])
