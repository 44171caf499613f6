"""How far the seed moves the mean effect of one and the same study, and what repeats cost."""

from collections.abc import Callable
from functools import cache, partial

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
    "Nie-Wager A, n = 500": partial(outside, "Nie-Wager A", 500),
    "Kang-Schafer, n = 1,000": partial(outside, "Kang-Schafer", 1000),
    "First random surface, n = 1,000": partial(outside, "surface 0", 1000),
}
FOR_COVERAGE = ("hetero 60", "complex 150", "Nie-Wager A 500", "Kang-Schafer 1000")
MANY = 10  # repeats, which remove nine tenths of a single split's variance over seeds


def study(case: str, seed: int) -> Rows:
    for repeats in (None, "auto"):
        result = STUDIES[case](seed=seed, repeats=repeats)
        mean = result.ate().mean_effect()
        yield {
            "asked": repeats or "default",
            "repeats": result._fitted.analysis.options.repeats,  # noqa: SLF001
            "estimate": f"{mean.estimate:.8g}",  # as text, to keep its digits
            "se": mean.se,
        }


def table(rows: pd.DataFrame) -> str:
    columns = {}
    for asked, title in (("default", "By default"), ("auto", 'With `repeats="auto"`')):
        each = rows[rows.asked == asked].groupby("case", sort=False)
        ratios = (each.estimate.std() / each.se.mean()).map("{:.2f}".format)
        columns[title] = ratios + each.repeats.median().map(" ({:.0f})".format)
    return markdown(pd.DataFrame(columns).rename_axis("Study").reset_index())


def repeated(case: str, seed: int) -> Rows:
    """A fresh study, with the default repeats and with many."""
    design, n = case.rsplit(" ", 1)
    if design in designs.DESIGNS:
        fitter = partial(fit, designs.draw(design, int(n), seed))
        truth = designs.truths(design)["ate"]
    else:
        fitter = partial(am.simulate.study(design, int(n), seed=seed).fit, **QUIET)
        truth = _mean_effect_of(design)
    for repeats in (None, MANY):
        mean = fitter(repeats=repeats).ate().mean_effect()
        low, high = mean.conf_int()
        yield {
            "repeats": repeats or "default",
            "error": mean.estimate - truth,
            "width": high - low,
            "covered": low <= truth <= high,
        }


@cache
def _mean_effect_of(design: str) -> float:
    return float(am.simulate.study(design, 200_000).ate.mean())


def repeated_table(rows: pd.DataFrame) -> str:
    each = rows.assign(squared=rows.error**2).groupby(["case", "repeats"], sort=False)
    columns = {
        "RMSE": (each.squared.mean() ** 0.5).map("{:.3g}".format),
        "Width": each.width.mean().map("{:.3g}".format),
        "Covered, %": (100 * each.covered.mean()).map("{:.0f}".format),
    }
    table = pd.DataFrame(columns).rename_axis(["Study", "Repeats"]).reset_index()
    names = (f"{design}, n = {int(n):,}" for design, n in table.Study.str.rsplit(" ", n=1))
    return markdown(table.assign(Study=list(names)))
