"""How far the seed moves the mean effect of one and the same study."""

from collections.abc import Callable
from functools import partial

import pandas as pd

import addmalts as am

from . import designs
from .outside import fit
from .pages import markdown
from .trials import QUIET, Rows, real_data


def nhanes(**options) -> am.Results:
    folder = real_data() / "nhanes"
    design = pd.read_csv(folder / "design.csv").drop(columns="WTMEC2YR")
    adults = pd.read_csv(folder / "units.csv").merge(design).query("age >= 20")
    curves = pd.read_csv(folder / "quantiles_1_1000.csv.gz", index_col=0).iloc[:, 1:100]
    held = {"y": am.Distributions.from_quantiles(curves, levels=am.wasserstein.grid())}
    survey = {"sample_weight": "WTMEC2YR", "cluster": "SDMVPSU", "survey_strata": "SDMVSTRA"}
    formula = "y ~ age + gender + C(Race)"
    return am.from_formula(
        formula, adults, "married", distributions=held, id="SEQN", **survey, **QUIET, **options
    )


def simulated(design: str, n: int, **options) -> am.Results:
    return am.simulate.study(design, n).fit(**QUIET, **options)


def outside(design: str, n: int, **options) -> am.Results:
    return fit(designs.draw(design, n, 0), **options)


STUDIES: dict[str, Callable[..., am.Results]] = {
    "NHANES adults, with the survey's design": nhanes,
    "hetero, n = 60": partial(simulated, "hetero", 60),
    "hetero, n = 300": partial(simulated, "hetero", 300),
    "complex, n = 1,500": partial(simulated, "complex", 1500),
    "complex, n = 1,500, `repeats=4`": partial(simulated, "complex", 1500, repeats=4),
    "Nie-Wager A, n = 500": partial(outside, "Nie-Wager A", 500),
    "Kang-Schafer, n = 1,000": partial(outside, "Kang-Schafer", 1000),
}


def study(case: str, seed: int) -> Rows:
    mean = STUDIES[case](seed=seed).ate().mean_effect()
    yield {"estimate": f"{mean.estimate:.8g}", "se": mean.se}  # as text, to keep its digits


def table(rows: pd.DataFrame) -> str:
    each = rows.groupby("case", sort=False)
    ratios = (each.estimate.std() / each.se.mean()).map("{:.2f}".format)
    return markdown(ratios.rename("SD over seeds, in SEs").rename_axis("Study").reset_index())
