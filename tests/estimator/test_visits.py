"""Several outcomes on one set of matches, margins, and p-values that allow for many tests."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.weightstats import ttost_ind

import addmalts as am
from addmalts import inference

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
QUICK = {"metric": "equal", "repeats": 1}


def scalars(seed=0, n=200):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.normal(size=n), "t": np.arange(n) % 2})
    own = data.x + rng.normal(size=n)
    return data.assign(a=own + rng.normal(0, 0.5, n), b=own + 0.2 * data.t + rng.normal(0, 0.5, n))


@pytest.fixture(scope="module")
def visits():
    return am.simulate.visits(120, levels=[0.1, 0.5, 0.9]).fit(repeats=1)


@pytest.fixture(scope="module")
def plain():
    return am.fit(scalars(), ["a", "b"], "t", [])


def test_the_outcomes_share_their_matches(visits):
    assert list(visits) == ["visit1", "visit2", "visit3"] and visits.nobs == 120
    assert visits["visit1"].matches().equals(visits["visit3"].matches())
    with pytest.raises(KeyError, match="visit3"):
        visits["visit 3"]


def test_a_list_of_one_is_that_outcomes_fit():
    data = scalars(n=80)
    alone, listed = (am.fit(data, outcome, "t", ["x"]) for outcome in ("a", ["a"]))
    assert listed["a"].ate().tidy().equals(alone.ate().tidy())


def test_an_outcomes_units_change_no_other_outcome():
    data = scalars(n=120)
    fits = [am.fit(data.assign(b=k * data.b), ["a", "b"], "t", ["x"], repeats=1) for k in (1, 1e4)]
    np.testing.assert_allclose(fits[0].tidy().t, fits[1].tidy().t, rtol=1e-6)


def test_a_combination_is_welchs_test_of_the_combined_values(plain):
    data = scalars()
    values = (0.5 * data.a - 2 * data.b).groupby(data.t)
    mean = plain.combine({"a": 0.5, "b": -2}).mean_effect()
    assert mean.estimate == pytest.approx(values.mean().diff().iloc[1])
    assert mean.se == pytest.approx(np.hypot(*values.sem()))
    assert "0.5 a - 2 b" in repr(plain.combine({"a": 0.5, "b": -2}))


def test_subtracting_effects_is_combining_or_contrasting(visits):
    first, last = visits["visit1"], visits["visit3"]
    change, combined = last.ate() - first.ate(), visits.combine({"visit3": 1, "visit1": -1})
    pd.testing.assert_frame_equal(change.tidy(), combined.tidy())
    np.testing.assert_allclose(change.params, last.params - first.params)
    between = last.ate("age > 45") - last.ate("age <= 45")
    pd.testing.assert_frame_equal(between.tidy(), last.contrast("age > 45", "age <= 45").tidy())
    means = last.effect_on("mean") - first.effect_on("mean")
    assert means.bse.item() == pytest.approx(change.mean_effect().se)


def test_effects_that_cannot_be_subtracted_say_why(visits, plain):
    first, last = visits["visit1"], visits["visit3"]
    for a, b, words in [
        (last.ate(), plain["a"].ate(), "different fits"),
        (last.ate("age > 45"), first.ate(), "may differ in their outcome or"),
        (last.ate(), last.effect_on("sd"), "level by level"),
    ]:
        with pytest.raises(ValueError, match=words):
            a - b


@pytest.mark.parametrize(
    ("weights", "words"),
    [({"c": 1}, "no outcome"), ({"a": 0}, "other than zero"), ({"a": "1"}, "must be a number")],
)
def test_bad_weights_are_refused(plain, weights, words):
    with pytest.raises(ValueError, match=words):
        plain.combine(weights)


def test_the_test_over_all_outcomes_uses_their_correlation(plain):
    data = scalars()
    covariance = sum(arm[["a", "b"]].cov() / len(arm) for _, arm in data.groupby("t")).to_numpy()
    correlation = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    z = stats.norm.isf(plain.tidy().pvalue.min() / 2)
    normal = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    expected = 1 - normal.cdf([z, z], lower_limit=[-z, -z])
    assert plain.test_no_effect().pvalue == pytest.approx(expected, abs=0.01)


def test_several_outcomes_are_saved_and_pickled_whole(visits, tmp_path):
    visits.save(tmp_path / "fit")
    for again in (am.load(tmp_path / "fit"), pickle.loads(pickle.dumps(visits))):
        assert str(again.summary()) == str(visits.summary())
        change = again["visit3"].effect_on("sd") - again["visit1"].effect_on("sd")
        same = visits["visit3"].effect_on("sd") - visits["visit1"].effect_on("sd")
        assert pickle.loads(pickle.dumps(change)).ate_by("t").tidy().equals(same.ate_by("t").tidy())
        attrition = pickle.loads(pickle.dumps(again.attrition()))
        assert str(attrition.summary()) == str(visits.attrition().summary())


def test_the_plot_shows_the_mean_and_two_levels_along_the_visits(visits):
    lines = {line.get_label(): line.get_ydata() for line in visits.plot().lines}
    np.testing.assert_allclose(lines["Mean"], visits.tidy().estimate)
    np.testing.assert_allclose(lines["Quantile 0.9"], [r.params[0.9] for r in visits.values()])
    assert len(visits.plot(kind="curves").get_legend().get_texts()) == 3


@pytest.mark.parametrize("formula", ["a + b ~ 1", "cbind(a, b) ~ 1", "cbind(`a`, b) ~ . - x"])
def test_a_formula_may_name_several_outcomes(plain, formula):
    assert am.from_formula(formula, scalars(), "t").tidy().equals(plain.tidy())


def test_margins_agree_with_welchs_tests(plain):
    data, mean = scalars(), plain["b"].ate().mean_effect()
    treated, control = data.b[data.t == 1], data.b[data.t == 0]
    for alternative in ("two-sided", "greater", "less"):
        expected = stats.ttest_ind(treated + 0.1, control, equal_var=False, alternative=alternative)
        assert mean.test(-0.1, alternative).pvalue == pytest.approx(expected.pvalue, abs=1e-3)
    expected = ttost_ind(treated, control, -0.3, 0.5, usevar="unequal")[0]
    assert mean.test((-0.3, 0.5), "equivalent").pvalue == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("value", "alternative"),
    [((1, 2), "less"), (1, "equivalent"), ((2, 1), "equivalent"), ("1", "less"), (0, "better")],
)
def test_bad_margins_are_refused(plain, value, alternative):
    with pytest.raises(ValueError, match=r"value must|Equivalence needs|alternative"):
        plain["a"].ate().mean_effect().test(value, alternative)


@pytest.fixture(scope="module")
def glucose():
    """Simulated patients whose lows persist from the baseline, whatever their mean and spread."""
    rng, n = np.random.default_rng(0), 90
    data = pd.DataFrame({"t": np.arange(n) % 2})
    means, lows = rng.normal(170, 25, n), rng.uniform(0, 0.1, n)

    def readings(shift):
        usual = rng.normal((means + shift + rng.normal(0, 8, n))[:, None], 45, (n, 600)).clip(71)
        values = np.where(
            rng.random((n, 600)) < lows[:, None], rng.uniform(50, 69, (n, 600)), usual
        )
        return am.Distributions.from_samples(
            dict(enumerate(values.round())), levels=[0.3, 0.5, 0.7]
        )

    held = {"before": readings(0), "after": readings(-4 * data.t.to_numpy())}
    return data, held, am.fit(data, "after", "t", ["before"], distributions=held, **QUICK)


def test_a_metric_is_as_precise_as_its_analysis_of_covariance(glucose):
    import statsmodels.api as sm

    data, held, result = glucose
    before, after = (am.cgm.metrics(held[name]).below_70 for name in ("before", "after"))
    ancova = sm.OLS(after, np.column_stack([data.t, before, np.ones(90)])).fit(cov_type="HC2")
    mean = result.effect_on("below_70").mean_effect()
    assert mean.se == pytest.approx(ancova.bse.iloc[0], rel=0.12)
    assert mean.estimate == pytest.approx(ancova.params.iloc[0], abs=mean.se / 2)
    assert mean.se < 0.5 * np.hypot(*after.groupby(data.t).sem())


def test_each_way_to_ask_for_a_share_gives_one_answer(glucose):
    _, held, result = glucose
    table, given = am.cgm.effects(result), 100 - am.cgm.metrics(held["after"]).below_70
    assert table.treated[["below_70", "in_70_180", "above_180"]].sum() == pytest.approx(100)
    assert 100 * result.time_in_range().params.item() == pytest.approx(table.estimate.in_70_180)
    assert result.effect_on(given).params.item() == pytest.approx(-table.estimate.below_70)


def test_holm_and_a_fixed_order(glucose):
    holm = am.cgm.effects(glucose[2], adjust="holm")
    np.testing.assert_allclose(holm.p_adjusted, multipletests(holm.pvalue, method="holm")[1])
    order = ["mean", "below_70", "above_180"]
    fixed = am.cgm.effects(glucose[2], adjust=order)
    assert fixed.p_adjusted[order].tolist() == fixed.pvalue[order].cummax().tolist()
    assert fixed.p_adjusted.drop(order).isna().all()
    most = am.cgm.effects(glucose[2], adjust="max-t")
    assert ((most.pvalue <= most.p_adjusted) & (most.p_adjusted <= holm.p_adjusted)).all()
    assert most.p_adjusted["mean"] == pytest.approx(most.p_adjusted["gmi"])
    with pytest.raises(ValueError, match="in_70_180"):
        am.cgm.effects(glucose[2], adjust=["in_70_18"])


@pytest.mark.parametrize("correlation", [0, 1])
def test_max_t_is_sidak_if_independent_and_costs_nothing_if_identical(correlation):
    t = np.array([1.2, -2.5, 2.0])
    covariance = np.where(np.eye(3), 1.0, correlation)
    pvalues = 2 * stats.norm.sf(np.abs(t))
    expected = pvalues if correlation else multipletests(pvalues, method="holm-sidak")[1]
    found = inference.by_max_t(inference.Estimate(t, covariance, 1e9, t, 0 * t))
    np.testing.assert_allclose(found, expected, atol=0.006)
