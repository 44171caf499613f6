"""Small seeded versions of the studies in benchmarks/."""

import numpy as np
import pytest
from scipy import stats

import addmalts as am
from addmalts.simulate import DESIGNS, relative_error, study

MIDPOINTS = (np.arange(20) + 0.5) / 20


@pytest.mark.parametrize("design", DESIGNS)
def test_readings_follow_the_exact_quantiles_and_seeds_repeat(design):
    exact, drawn = (study(design, 30, levels=MIDPOINTS, readings=r) for r in (None, 4000))
    assert exact.data.equals(drawn.data) and not exact.data.equals(study(design, 30, seed=1).data)
    below = drawn.readings.y.to_numpy().reshape(30, -1, 1) <= (
        exact.distributions["y"].to_frame().to_numpy()[:, None] + 1e-6
    )
    assert np.abs(below.mean(axis=1).mean(axis=0) - MIDPOINTS).max() < 0.01
    null = study(design, 30, levels=MIDPOINTS, null=True)
    change = exact.distributions["y"].to_frame() - null.distributions["y"].to_frame()
    np.testing.assert_allclose(change, exact.effects.mul(exact.data.t, axis=0), atol=1e-9)


def test_the_papers_designs_have_the_papers_effects():
    z = stats.truncnorm.ppf(MIDPOINTS, -3, 3)
    np.testing.assert_allclose(study("variance", 50, levels=MIDPOINTS).ate, 10 * z)
    s = study("complex", 50)
    np.testing.assert_allclose(
        s.effects[0.5], 7 + s.data.x2 * np.cos(np.pi * s.data.x0 * s.data.x1)
    )
    assert study("linear", 5000, treated_share=0.1).data.t.mean() == pytest.approx(0.1, abs=0.015)


@pytest.mark.parametrize("design", ["dist_cov", "hetero", "threshold", "spread", "index"])
@pytest.mark.slow
def test_unit_effects_beat_the_true_average_and_the_papers_estimator(design):
    s, new = (study(design, n, seed=n, levels=MIDPOINTS) for n in (1500, 300))
    result = s.fit()
    constant = relative_error(s.effects * 0 + s.ate, s.effects).median()
    smooth = relative_error(result.cate(), s.effects).median()
    assert smooth < 0.7 * constant
    assert smooth < relative_error(result.cate("barycenter"), s.effects).median()
    predicted = result.predict(new.data, new.distributions)
    assert relative_error(predicted, new.effects).median() < 0.7 * constant


@pytest.mark.parametrize(("design", "name"), [("hetero", "x2"), ("spread", "x0")])
@pytest.mark.slow
def test_the_second_metric_names_the_modifier(design, name):
    assert study(design, 800, levels=MIDPOINTS).fit().effect_modifiers()[name] > 0.6


@pytest.mark.slow
def test_a_constant_effect_is_rarely_reported_to_vary():
    fits = (study("linear", 300, seed=s, levels=[0.5]).fit(repeats=1) for s in range(30))
    assert sum(result.effect_modifiers().any() for result in fits) <= 4


def test_few_readings_warn_where_they_bias_the_effect():
    with pytest.warns(am.AddMaltsWarning, match="median of 30 readings"):
        study("variance", 1500, readings=30).fit()


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
def test_unequal_readings_do_not_pass_for_an_effect_on_a_summary():
    rng, data = np.random.default_rng(0), study("linear", 400).data
    samples = {i: rng.normal(size=12 if t else 500) for i, t in data.t.items()}
    result = am.fit(
        data, "y", "t", ["x0"], distributions={"y": am.Distributions.from_samples(samples)}
    )
    for summary in ("median", lambda q: q[90]):
        with pytest.warns(am.AddMaltsWarning, match="12 readings per treated unit and 500"):
            assert result.effect_on(summary).mean_effect().pvalue > 0.01


def test_a_covariate_from_few_readings_warns_with_its_share_of_noise():
    noisy, exact = (study("spread", 2000, readings=r).distributions["x0"] for r in (30, None))
    data = study("spread", 2000).data.assign(y=lambda table: table.x1)
    with pytest.warns(am.AddMaltsWarning, match="'x0' has a median of 30 readings") as caught:
        am.fit(data, "y", "t", ["x0"], distributions={"x0": noisy}, bias_correction=False)
    stated = int(str(caught[0].message).partition("about ")[2].partition("%")[0]) / 100
    weights, curves = am.wasserstein.integration_weights(exact.levels), noisy.to_frame()
    true = (curves - exact.to_frame()).var() @ weights / (curves.var() @ weights)
    assert stated == pytest.approx(true, rel=0.25)
