"""Changes as outcomes, fits without covariates, crossovers, and effects as ratios."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import addmalts as am

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
LEVELS = np.array([0.1, 0.5, 0.9])


def panel(n=80):
    """Treatment narrows each unit's readings, so the change falls with the level."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=n), "t": np.arange(n) % 2})
    before = rng.normal(rng.normal(50, 9, (n, 1)), 10, (n, 3000))
    after = rng.normal(before.mean(axis=1)[:, None] + 2, 10 - 4 * data[["t"]], (n, 3000))
    both = {"before": before, "after": after}
    return (
        data,
        {
            k: am.Distributions.from_samples(dict(enumerate(v)), levels=LEVELS)
            for k, v in both.items()
        },
        both,
    )


def between_arms(values, data):
    return values[data.t == 1].mean(axis=0) - values[data.t == 0].mean(axis=0)


def test_a_change_is_the_difference_in_differences_of_each_summary():
    data, held, readings = panel()
    result = am.from_formula("after - before ~ 1", data, "t", distributions=held)
    change = held["after"].to_frame() - held["before"].to_frame()
    np.testing.assert_allclose(result.params, between_arms(change, data))
    assert result.params[0.1] > 4 and result.params[0.9] < -4
    for name, summary in {"mean": np.mean, "sd": np.std}.items():
        own = summary(readings["after"], axis=1) - summary(readings["before"], axis=1)
        assert result.effect_on(name).params.item() == pytest.approx(
            between_arms(own, data), abs=2e-3
        )
    own = (readings["after"] <= 40).mean(axis=1) - (readings["before"] <= 40).mean(axis=1)
    share = result.time_in_range(-np.inf, 40).params.item()
    assert share == pytest.approx(between_arms(own, data), abs=1e-3)


def test_a_dot_leaves_out_the_earlier_measurement():
    data = panel()[0].assign(a=lambda d: d.x**2, b=lambda d: np.sin(d.index))
    result = am.from_formula("b - a ~ .", data, "t", metric="equal")
    same = am.fit(data.assign(y=data.b - data.a), "y", "t", ["x"], metric="equal")
    assert list(result.metric.index) == ["x"]
    assert result.params.item() == pytest.approx(same.params.item())


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("after - after ~ 1", {}, "every change would be zero"),
        ("after - x ~ 1", {}, "level by level"),
        ("after - before - x ~ 1", {}, "at most one earlier"),
        ("after - before ~ 1", {"change_from": "before"}, "already subtracts"),
    ],
)
def test_a_change_that_means_nothing_is_refused(formula, options, words):
    data, held, _ = panel(20)
    with pytest.raises(ValueError, match=words):
        am.from_formula(formula, data, "t", distributions=held, **options)


@pytest.mark.parametrize("people", [8, 40])
def test_a_crossover_is_the_paired_t_test(people):
    rng = np.random.default_rng(people)
    data = pd.DataFrame({"person": np.repeat(range(people), 2), "t": [0, 1] * people})
    data["y"] = np.repeat(rng.normal(0, 5, people), 2) + 0.5 * data.t + rng.normal(size=2 * people)
    mean = am.fit(data, "y", "t", [], cluster="person").ate().mean_effect()
    paired = stats.ttest_rel(data.y[data.t == 1], data.y[data.t == 0])
    assert mean.tvalue == pytest.approx(paired.statistic)
    assert mean.pvalue == pytest.approx(paired.pvalue)


def test_a_fit_without_covariates_answers_every_question():
    data, held, _ = panel()
    result = am.fit(data, "after", "t", [], distributions=held)
    assert result.metric.empty and result.balance().empty and not result.overlap().flagged.any()
    assert "unadjusted" in str(result.summary())
    for effects in (result.cate(), result.predict(data[:3]), result.cate("barycenter")):
        np.testing.assert_allclose(effects, np.tile(result.params, (len(effects), 1)))
    np.testing.assert_allclose(result.propensities, 0.5)
    inside, curves = data[data.x > 0], held["after"].to_frame()[data.x > 0]
    np.testing.assert_allclose(result.ate("x > 0").params, between_arms(curves, inside), atol=0.3)


def test_a_ratio_has_fiellers_interval():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"t": np.arange(60) % 2, "y": rng.normal(5, 2, 60)})
    effect = am.fit(data, "y", "t", []).ate()
    row, arms = effect.ratio().loc["mean"], data.groupby("t").y
    (control, treated), (of_control, of_treated) = arms.mean(), arms.sem()
    assert row.estimate == pytest.approx(treated / control)
    assert row.percent == pytest.approx(100 * (treated / control - 1))
    for limit in (row.conf_low, row.conf_high):
        statistic = abs(treated - limit * control) / np.hypot(of_treated, limit * of_control)
        assert statistic == pytest.approx(stats.t.ppf(0.975, effect.df_resid))


def test_a_ratio_reaches_one_where_the_difference_reaches_zero():
    effect = am.simulate.visits(100, levels=LEVELS).fit(metric="equal")["visit1"].ate()
    assert effect.ratio(effect.pvalues[0.5]).conf_low[0.5] == pytest.approx(1)


def test_a_control_near_zero_gets_a_note_and_no_number():
    rng, data = np.random.default_rng(0), pd.DataFrame({"t": np.arange(100) % 2})
    curves = pd.DataFrame(rng.normal(data[["t"]], 1) + np.array([-3, 0, 3]), columns=LEVELS)
    result = am.fit(
        data, "y", "t", [], distributions={"y": am.Distributions.from_quantiles(curves)}
    )
    with pytest.warns(am.AddMaltsWarning, match=r"at 2 levels \(0.1, 0.5\) and on average"):
        table = result.ate().ratio()
    assert table.dropna().index.tolist() == [0.9]
    with pytest.raises(ValueError, match="each subgroup"):
        result.contrast(list(range(50)), list(range(50, 100))).ratio()
