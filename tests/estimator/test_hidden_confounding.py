"""Sensitivity analyses of simulated studies whose hidden confounder is known."""

import numpy as np
import pandas as pd
import pytest
from oracle import Clinic, as_distributions
from scipy import stats
from scipy.special import expit

import addmalts as am

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")


def confounded(n=6000, sign=1):
    """The true effect is 1 and the bias 0.8. By hand the shares are 0.84 / 1.84 and 0.16."""
    rng = np.random.default_rng(0)
    hidden = rng.choice([-1, 1], n)
    data = pd.DataFrame({"x": rng.normal(size=n), "t": rng.random(n) < 0.5 + 0.2 * hidden})
    return data.assign(y=sign * (data.x + data.t + hidden + rng.normal(size=n)), hidden=hidden)


@pytest.fixture(scope="module")
def result():
    return am.fit(confounded(), "y", "t", ["x"])


@pytest.fixture(scope="module")
def curves():
    return Clinic(200).fit()


def test_the_bound_reaches_the_true_effect(result):
    found = result.sensitivity(0.84 / 1.84, 0.16)
    assert found.bounds.iloc[0][["lower", "upper"]].tolist() == pytest.approx([1, 2.6], abs=0.08)
    assert found.robustness_value == pytest.approx(0.479, abs=0.02)


def test_the_robustness_values_are_where_bound_and_limit_reach_zero():
    negative = am.fit(confounded(500, sign=-1), "y", "t", ["x"])
    found = negative.sensitivity(alpha=0.1)
    assert negative.sensitivity(found.robustness_value).mean_bounds.upper == pytest.approx(
        0, abs=1e-9
    )
    at_limit = negative.sensitivity(found.interval_robustness_value, alpha=0.1)
    assert at_limit.mean_bounds.conf_high == pytest.approx(0, abs=1e-9)


def test_without_confounding_the_limits_are_the_effects_own(curves):
    for effect in (
        curves.ate(),
        curves.effect_on("sd", "age > 40"),
        curves.projection("age")["age"],
    ):
        found = effect.sensitivity(0, 0.5, alpha=0.1)
        np.testing.assert_allclose(found.bounds[["conf_low", "conf_high"]], effect.conf_int(0.1))
        np.testing.assert_allclose(found.mean_bounds.iloc[2:], effect.mean_effect().conf_int(0.1))


def test_each_level_has_its_own_residual_variance():
    data, scales = confounded(2000), np.array([1, 2, 3, 4, 5])
    y = 100 * scales + np.outer(data.pop("y"), scales)
    fitted = am.fit(data, "y", "t", ["x"], distributions={"y": as_distributions(y)})
    bounds = fitted.sensitivity(0.84 / 1.84, 0.16).bounds
    np.testing.assert_allclose((bounds.upper - bounds.lower) / 2, 0.8 * scales, rtol=0.05)


@pytest.mark.parametrize("estimand", ["ate", "att", "atc"])
def test_the_weights_follow_the_estimand_and_the_population(estimand):
    """Propensities of 1/2 and 3/4, the second group weighted to half of the population."""
    rng, n = np.random.default_rng(0), 6000
    x = rng.random(n) < 0.25
    data = pd.DataFrame({"x": x, "t": rng.random(n) < 0.5 + x / 4, "w": 1 + 2.0 * x})
    e, h = np.array([0.5, 0.75]), {"ate": [1, 1], "att": [0.5, 0.75], "atc": [0.5, 0.25]}[estimand]
    squared = np.mean(np.square(h) / (e * (1 - e))) / np.mean(h) ** 2
    fitted = am.fit(
        data.assign(y=rng.normal(size=n)), "y", "t", "x", estimand=estimand, sample_weight="w"
    )
    bounds = fitted.sensitivity(1, 0.5).mean_bounds
    assert ((bounds.upper - bounds.lower) / 2) ** 2 == pytest.approx(squared, rel=0.07)


def test_a_difference_of_two_halves_can_be_biased_twice_as_much(result):
    whole = result.sensitivity(0.2).mean_bounds
    between = result.contrast("x > 0", "x <= 0").sensitivity(0.2).mean_bounds
    assert between.upper - between.lower == pytest.approx(2 * (whole.upper - whole.lower), rel=0.01)


@pytest.mark.parametrize(
    "options", [{"covariates": ["x", "hidden"]}, {"covariates": "x", "exact": "hidden"}]
)
def test_a_benchmark_gets_the_gains_of_its_covariate(options):
    """Knowing it takes sigma^2 from 1.84 to 1, and nu^2 from 4 to 1 / 0.21."""
    found = am.fit(confounded(), "y", "t", **options).sensitivity(benchmark="hidden")
    assert (found.outcome_share, found.treatment_share) == pytest.approx((0.84, 0.19), abs=0.05)


def test_a_benchmark_covers_a_hidden_twin():
    rng, n = np.random.default_rng(1), 6000
    seen, twin = rng.normal(size=(2, n))
    data = pd.DataFrame({"seen": seen, "t": rng.random(n) < expit(0.5 * (seen + twin))})
    data["y"] = 0.5 * (seen + twin) + data.t + rng.normal(size=n)
    fitted = am.fit(data, "y", "t", "seen")
    found = fitted.sensitivity(benchmark="seen")
    assert fitted.conf_int().iloc[0, 0] > 1.1 and found.mean_bounds.lower == pytest.approx(
        1, abs=0.08
    )
    shares = found.benchmark.multiple * found.benchmark.iloc[:2]
    assert fitted.sensitivity(*shares).mean_bounds.lower == pytest.approx(0, abs=1e-8)
    assert f"{found.benchmark.multiple:.1f} times as strong as seen" in " ".join(
        str(found.summary()).split()
    )


def test_a_benchmark_that_confounds_nothing_is_no_reassurance(result):
    words = " ".join(str(result.sensitivity(0.1, benchmark="x").summary()).split())
    assert "tells little about the treatment" in words and "times as strong" not in words


def test_one_sided_limits_leave_alpha_beyond_each(result):
    one, two = result.sensitivity(0, one_sided=True), result.sensitivity(0)
    mean, critical = result.ate().mean_effect(), stats.t.isf(0.05, result.df_resid)
    assert one.mean_bounds.conf_low == pytest.approx(mean.estimate - critical * mean.se)
    assert two.interval_robustness_value < one.interval_robustness_value < one.robustness_value
    at_limit = result.sensitivity(one.interval_robustness_value, one_sided=True)
    assert at_limit.mean_bounds.conf_low == pytest.approx(0, abs=1e-9)
    said = [" ".join(str(found.summary()).split()) for found in (one, two)]
    assert "is one-sided, at 95%" in said[0] and "are two-sided, at 95%" in said[1]
    assert "[0.05 0.95]" in said[0] and "gain in precision" in said[0]


def test_the_summary_quotes_the_numbers(result):
    found = result.sensitivity(0.3, 0.2)
    words = " ".join(str(found.summary()).split())
    assert f"need a share of {found.robustness_value:.1%} in both" in words
    assert "30.0% in the outcome and 20.0% in the treatment" in words
    assert "between {:.3f} and {:.3f} ({:.3f} to {:.3f} with".format(*found.mean_bounds) in words


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"outcome_share": 5, "treatment_share": 0.1}, "outcome_share must be.*Write 5% as 0.05"),
        ({"treatment_share": 1}, "treatment_share must be.*below 1"),
        ({"treatment_share": -0.1}, "treatment_share must be"),
        ({"outcome_share": np.nan}, "outcome_share must be"),
        ({"outcome_share": "age"}, "as benchmark="),
        ({"outcome_share": [0.1, 0.2]}, "one number each"),
        ({"benchmark": "agee"}, "not a covariate.*Did you mean 'age'"),
        ({"alpha": 5}, "alpha must lie"),
        ({"alpha": 0.95, "one_sided": True}, "alpha below 0.5"),
        ({"one_sided": "no"}, "one_sided must be"),
    ],
)
def test_impossible_requests_get_clear_errors(curves, arguments, message):
    with pytest.raises(ValueError, match=message):
        curves.sensitivity(**arguments)


def test_a_group_in_one_arm_is_refused(curves):
    with pytest.raises(ValueError, match="lies in one arm"):
        curves.ate("arm == 'CGM'").sensitivity()


def test_a_constant_outcome_in_clusters_has_no_bias_to_bound():
    data = confounded(200).assign(y=0.0, clinic=np.arange(200) % 20)
    found = am.fit(data, "y", "t", "x", cluster="clinic").sensitivity(benchmark="x")
    assert not found.bounds.to_numpy().any() and found.robustness_value == 0
    assert "includes zero" in " ".join(str(found.summary()).split())
    found.plot()


def test_a_benchmark_beyond_the_possible_is_said_to_be_capped():
    data = confounded(400)
    found = am.fit(data.assign(y=data.y + 4 * data.x), "y", "t", "x").sensitivity(benchmark="x")
    assert found.outcome_share == 1 and "largest possible" in " ".join(str(found.summary()).split())
