"""Simulated studies with a fault that a warning should name, and how each warning does overall."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import expit

import addmalts as am

from .outside import fit, interval
from .pages import markdown, percent
from .trials import Rows

Answer = tuple[am.Results, am.Effect, float]  # the fit, an effect, and its truth
_FEWEST_WARNINGS = 10  # of one code, for its row to mean anything


def untreated_corner(rng: np.random.Generator) -> Answer:
    """Nobody in a corner is treated, and treatment would have done them more good."""
    x = rng.uniform(-1, 1, (1500, 2))
    corner = (x < -0.4).all(axis=1)
    t = (rng.random(1500) < 0.5) & ~corner
    result = fit(pd.DataFrame(x).assign(t=t, y=x.sum(axis=1) + rng.normal(size=1500)))
    return result, result.ate(), 0.3**2 * rng.uniform(0, 3)


def chequered_confounding(rng: np.random.Generator) -> Answer:
    """Treatment and outcome follow a chessboard of 3 to 6 squares a side; there is no effect."""
    x = rng.uniform(size=(1500, 2))
    black = np.floor(rng.integers(3, 7) * x).sum(axis=1) % 2
    t = rng.random(1500) < 0.25 + 0.5 * black
    result = fit(pd.DataFrame(x).assign(t=t, y=2 * black + rng.normal(size=1500)))
    return result, result.ate(), 0.0


def no_bias_correction(rng: np.random.Generator) -> Answer:
    """Six covariates confound, from not at all to strongly."""
    x = rng.normal(size=(500, 6))
    t = rng.random(500) < expit(rng.uniform(0, 0.6) ** 2 * x.sum(axis=1))
    y = x.sum(axis=1) + rng.normal(size=500)
    result = fit(pd.DataFrame(x).assign(t=t, y=y), bias_correction=False)
    return result, result.ate(), 0.0


def few_skewed_clusters(rng: np.random.Generator) -> Answer:
    """Six clusters each have an effect of their own, which is lognormal."""
    clinic, x, t = np.arange(240) % 6, rng.normal(size=240), rng.random(240) < 0.5
    y = x + t * rng.lognormal(size=6)[clinic] + rng.normal(0, 0.5, 240)
    result = fit(pd.DataFrame({"x": x, "clinic": clinic, "t": t, "y": y}), cluster="clinic")
    return result, result.ate(), np.exp(0.5)


def skewed_gains(rng: np.random.Generator) -> Answer:
    """One unit in eight is treated, and the treatment's effect is lognormal."""
    x, t = rng.normal(size=(160, 2)), np.arange(160) % 8 == 0
    y = x[:, 0] / 2 + t * rng.lognormal(0, 1.3, 160) + rng.normal(0, 0.3, 160)
    result = fit(pd.DataFrame(x).assign(t=t, y=y))
    return result, result.ate(), np.exp(1.3**2 / 2)


def chosen_by_unit_effects(rng: np.random.Generator) -> Answer:
    """The half with the larger of the paper's unit effects, where there is no effect."""
    x = rng.normal(size=(300, 3))
    result = fit(pd.DataFrame(x).assign(t=rng.random(300) < 0.5, y=x[:, 0] + rng.normal(size=300)))
    gains = result.cate("barycenter").iloc[:, 0]
    return result, result.ate(gains > gains.median()), 0.0


FAULTS: dict[str, Callable[[np.random.Generator], Answer]] = {
    make.__name__.replace("_", " "): make
    for make in (
        *(untreated_corner, chequered_confounding, no_bias_correction),
        *(few_skewed_clusters, skewed_gains, chosen_by_unit_effects),
    )
}


def study(case: str, seed: int) -> Rows:
    result, effect, truth = FAULTS[case](np.random.default_rng(seed))
    yield interval(effect, truth, result)


def by_code(sound: pd.DataFrame, faulty: pd.DataFrame) -> str:
    """How often each code came with an interval that covered, and with one that missed."""
    everything, table = pd.concat([sound, faulty], ignore_index=True), {}
    fired = everything.codes.fillna("").str.get_dummies(" ")
    fired = fired.loc[:, fired.sum() >= _FEWEST_WARNINGS].rename(columns="`{}`".format)
    fired["Any"] = everything.codes.notna() * 1
    for name, rows in (("all", everything.index), ("other designs", range(len(sound)))):
        covered = everything.covered[rows] == 1
        table[f"Covered, {name} ({covered.sum():,})"] = fired.loc[rows][covered].agg(percent)
        table[f"Missed, {name} ({(~covered).sum():,})"] = fired.loc[rows][~covered].agg(percent)
    return markdown(pd.DataFrame(table).reset_index(names="Code"))
