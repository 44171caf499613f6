"""Summaries that have a name: their definitions, and the effects on them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import addmalts as am

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
LEVELS = np.arange(1, 20) / 20


def gini(values, weights):
    shares = weights / weights.sum()
    return shares @ np.abs(values[:, None] - values) @ shares / (2 * shares @ values)


@pytest.mark.parametrize(("size", "tolerance"), [(1, 1e-8), (12, 1e-8), (2500, 3e-4)])
def test_the_gini_coefficient_is_that_of_all_pairs(size, tolerance):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": np.repeat([0, 1], size), "x": rng.lognormal(0, 1.5, 2 * size)})
    table["one"], table["w"] = 1.0, rng.uniform(1, 9, len(table))
    for weight in ("one", "w"):
        found = am.Distributions.from_readings(table, "id", "x", sample_weight=weight)
        expected = [gini(g.x.to_numpy(), g[weight].to_numpy()) for _, g in table.groupby("id")]
        assert found.summaries("gini")["gini"].tolist() == pytest.approx(expected, abs=tolerance)


def test_summaries_of_quantiles_are_those_of_a_known_distribution():
    levels = np.linspace(0, 1, 1001)
    uniform = am.Distributions.from_quantiles(pd.DataFrame([1 + 2 * levels], columns=levels))
    expected = {"gini": 1 / 6, "p90/p10": 2.8 / 1.2, "p2.55": 1.051, "iqr": 1, "cv": 12**-0.5}
    found = uniform.summaries(list(expected))
    assert found.iloc[0].to_dict() == pytest.approx(expected, abs=1e-5)


def test_cgm_metrics_are_summaries():
    glucose = am.Distributions.from_samples({"a": [60] * 10 + [120] * 70 + [200] * 20})
    assert glucose.summaries(["in_70_180", "count"]).loc["a"].tolist() == pytest.approx([70, 100])


@pytest.mark.parametrize(
    ("names", "words"),
    [("gin", "'gini'.*'p90/p10'"), ([], "empty"), ("p99.9", "reach 0.999"), (7, "not 7")],
)
def test_unknown_summaries_are_refused(names, words):
    with pytest.raises(ValueError, match=words):
        am.Distributions.from_samples({"a": range(100)}).summaries(names)


def incomes_study(seed):
    """Lognormal incomes whose spread persists. Treatment lowers the log's SD by 0.1."""
    rng, n = np.random.default_rng(seed), 80
    data = pd.DataFrame({"t": np.arange(n) % 2, "x": rng.normal(size=n)})
    spread, normal = rng.uniform(0.4, 1, n), stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    later = spread - 0.1 * data.t + rng.normal(0, 0.005, n)
    level = rng.normal(3, 0.7, n)
    incomes = {
        name: dict(enumerate(np.exp(level[:, None] + np.outer(sds, normal))))
        for name, sds in {"before": spread, "after": later}.items()
    }
    incomes["gappy"] = {id: x for id, x in incomes["after"].items() if id % 7}
    held = {name: am.Distributions.from_samples(x, levels=LEVELS) for name, x in incomes.items()}
    truths = {
        "gini": 2 * (stats.norm.cdf((spread - 0.1) / 2**0.5) - stats.norm.cdf(spread / 2**0.5)),
        "p90/p10": np.exp(2 * 1.2816 * (spread - 0.1)) - np.exp(2 * 1.2816 * spread),
    }
    return data, held, {name: effects.mean() for name, effects in truths.items()}


@pytest.mark.slow
def test_the_baseline_does_not_inherit_the_effect():
    errors = []
    for data, held, truths in map(incomes_study, range(40)):
        result = am.fit(data, "after", "t", ["x", "before"], distributions=held, repeats=1)
        errors.append(result.effect_on("gini").mean_effect().estimate - truths["gini"])
    assert abs(np.mean(errors)) < 0.5 * np.std(errors)


@pytest.mark.parametrize(
    ("outcome", "covariates", "options"),
    [
        ("after", ["x", "before"], {}),
        ("after", ["x"], {"change_from": "before"}),
        ("gappy", ["x", "before"], {"missing": "keep"}),
    ],
)
@pytest.mark.slow
def test_effects_are_precise_given_the_earlier_summary(outcome, covariates, options):
    ratios = []
    for data, held, truths in map(incomes_study, range(8)):
        result = am.fit(data, outcome, "t", covariates, distributions=held, repeats=1, **options)
        for name, truth in truths.items():
            effect = result.effect_on(name).mean_effect()
            values = held[outcome].summaries(name)[name]
            ratios.append(effect.estimate / truth)
            # The earlier curve alone, without its own summary, leaves half the plain SE.
            assert effect.se < 0.4 * 2 * values.sem()
            if "change_from" in options:
                values = values - held["before"].summaries(name)[name]
            given = result.effect_on(values).mean_effect()
            assert given.estimate == pytest.approx(effect.estimate, rel=1e-9)
    assert np.reshape(ratios, (8, 2)).mean(axis=0) == pytest.approx([1, 1], abs=0.05)


def test_a_ratio_over_zero_is_missing_in_the_table_and_refused_as_an_outcome():
    rng = np.random.default_rng(0)
    samples = dict(enumerate(rng.uniform(1, 2, (30, 40)))) | {4: np.linspace(-2, 1, 40)}
    held = am.Distributions.from_samples(samples, levels=LEVELS)
    data = pd.DataFrame({"t": np.arange(30) % 2, "x": rng.normal(size=30)})
    result = am.fit(data, "y", "t", ["x"], distributions={"y": held}, repeats=1)
    for name in ("gini", "p90/p10"):
        with pytest.warns(am.AddMaltsWarning, match=r"undefined for 1 unit \(ids 4\)"):
            assert held.summaries(name)[name].isna().tolist() == [id == 4 for id in range(30)]
        with pytest.raises(ValueError, match=r"undefined for 1 unit \(ids 4\)"):
            result.effect_on(name)
