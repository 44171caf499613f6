import io
import subprocess

import numpy as np
import pandas as pd
import pytest
from oracle import COVARIATES, Clinic, dense, weight_matrix
from scipy import stats

import addmalts as am
from addmalts import inference, matching, wasserstein
from addmalts._estimator import short_samples as _short_samples
from addmalts.inference import Estimate

K, WEIGHTS = 4, np.array([0.5, 0.2, 0.3])
PLAIN = {"k": K, "metric": dict(zip(COVARIATES, WEIGHTS, strict=True)), "bias_correction": False}


@pytest.fixture(scope="module")
def study():
    """A clinic, its matches in the other arm, and its K other peers."""
    c = Clinic(80)
    d, other = c.distances(WEIGHTS), c.t[:, None] != c.t
    return c, weight_matrix(d, other, K), weight_matrix(d, ~other & ~np.eye(80, dtype=bool), K)


def test_four_units_by_hand():
    data = pd.DataFrame({"x": [0, 1, 10, 11], "t": [1, 0, 1, 0], "y": [5, 1, 20, 10]})
    result = am.fit(data, "y", "t", ["x"], k=1, metric="equal", bias_correction=False)
    assert "averages over 4 units" in str(result.summary())
    # Scores 4, 4, 10, 10. Each unit is used once, so its factor is 1 + 2 - 1.
    variances = 2 * 15**2 / 2 + 2 * 9**2 / 2
    assert result.params.item() == pytest.approx(7)
    assert result.bse.item() == pytest.approx(np.sqrt(36 * 4 / 3 + 2 * variances) / 4)


def test_ate_and_variance_equal_the_papers_appendix(study):
    c, w, peers = study
    n, times, sign = 80, (w > 0).sum(axis=0), 2 * c.t - 1
    effect = (sign * (1 + times / K)) @ c.y / n
    scores = sign[:, None] * (c.y - w @ c.y)
    sigma = K / (K + 1) * (c.y - peers @ c.y) ** 2
    factor = (times / K) ** 2 + (2 * K - 1) / K * times / K
    variance = scores.var(axis=0, ddof=1) + factor @ sigma / n
    result = c.fit(**PLAIN)
    np.testing.assert_allclose(result.params, effect)
    np.testing.assert_allclose(result.bse**2, variance / n)


@pytest.mark.parametrize("estimand", ["ate", "att", "atc"])
def test_subgroup_covariance_equals_brute_force(study, estimand):
    c, w, peers = study
    inside = (c.data.age > 35).to_numpy() & {"ate": True, "att": c.t, "atc": ~c.t}[estimand]
    scores = ((2 * c.t - 1)[:, None] * (c.y - w @ c.y))[inside]
    use, noise = w[inside].sum(axis=0), (c.y - peers @ c.y) * np.sqrt(K / (K + 1))
    factor = use**2 + 2 * use * inside - (w[inside] ** 2).sum(axis=0)
    covariance = np.cov(scores.T) / len(scores) + (noise.T * factor) @ noise / len(scores) ** 2
    effect = c.fit(estimand=estimand, **PLAIN).ate("age > 35")
    np.testing.assert_allclose(effect.params, scores.mean(axis=0))
    np.testing.assert_allclose(effect.cov_params(), covariance)
    assert effect.nobs == len(scores)


def test_the_papers_unit_effects_equal_brute_force(study):
    c = study[0]
    arms = [weight_matrix(c.distances(WEIGHTS), np.tile(a, (80, 1)), K) for a in (c.t, ~c.t)]
    result = c.fit(**PLAIN)
    np.testing.assert_allclose(result.cate("barycenter"), (arms[0] - arms[1]) @ c.y)
    again = result.predict(c.data, c.distributions, method="barycenter")
    np.testing.assert_allclose(again, (arms[0] - arms[1]) @ c.y)


@pytest.fixture
def arrays():
    rng = np.random.default_rng(0)
    x, t = rng.normal(size=(60, 3)), rng.random(60) < 0.4
    return x, t, matching.match(x[:, :1], t, 3), matching.match(x[:, :1], t, 4, arm="same")


def test_bias_correction_equals_the_papers_formula(arrays):
    x, t, matches, peers = arrays
    y, w = np.random.default_rng(1).normal(size=(60, 1)), dense(matches)
    mu = np.array([x[:, :1] ** 2, np.sin(x[:, 1:2])])
    own, other = mu[t * 1, np.arange(60)], mu[1 - t, np.arange(60)]
    gaps = [other[i] - w[i] @ mu[1 - t[i]] for i in range(60)]
    expected = np.mean((2 * t - 1)[:, None] * (y - w @ y - gaps))
    adjustment = inference.adjust(y, t, own, other)
    found = inference.average_effect(y, t, matches, peers, adjustment=adjustment)
    assert found.effect.item() == pytest.approx(expected)
    imputed = inference.impute(y, matches, adjustment)
    assert np.mean((2 * t - 1)[:, None] * (y - imputed)) == pytest.approx(expected)


def test_the_variance_accounts_for_the_linear_step(arrays):
    """The estimator is linear in the outcomes, so its exact variance can be read off."""
    x, t, matches, peers = arrays
    x, zeros, rng = x + 1.5 * t[:, None], np.zeros((60, 1)), np.random.default_rng(2)

    def estimate(y):
        adjustment = inference.adjust(y, t, zeros, zeros, x)
        return inference.average_effect(y, t, matches, peers, t, adjustment)

    base = rng.normal(size=(60, 1))
    moves = [estimate(base + unit[:, None]).effect - estimate(base).effect for unit in np.eye(60)]
    exact = np.sum(np.square(moves))
    reported = np.mean([estimate(rng.normal(size=(60, 1))).se ** 2 for _ in range(300)])
    assert reported == pytest.approx(exact, rel=0.15)


@pytest.mark.parametrize("estimand", ["ate", "att", "atc"])
def test_plain_matching_equals_r_matching(rscript, estimand):
    study = am.simulate.study("linear", 400, levels=[0.5])
    data = study.data[["x0", "x1", "t"]].assign(y=study.distributions["y"].to_frame()[0.5])
    code = (
        "d <- read.csv('stdin'); "
        f"m <- Matching::Match(d$y, d$t, cbind(d$x0, d$x1), estimand = '{estimand.upper()}', "
        "M = 3, Var.calc = 3, distance.tolerance = 0); cat(format(c(m$est, m$se), digits = 15))"
    )
    command = [rscript("Matching"), "-e", code]
    output = subprocess.check_output(command, input=data.to_csv(), text=True)
    estimate, se = np.loadtxt(io.StringIO(output))
    options = {"k": 3, "metric": "equal", "bias_correction": False, "estimand": estimand}
    result = am.fit(data, "y", "t", ["x0", "x1"], **options)
    assert result.params.item() == pytest.approx(estimate, abs=1e-10)
    # R takes a unit's variance from the spread of it and its 3 peers, where the paper takes its
    # distance from their mean. With R's variances, our weights must give R's standard error.
    x, t = am.metric.standardise([data.x0, data.x1])[0], data.t.to_numpy(dtype=bool)
    y, matches = data.y.to_numpy(), matching.match(x, t, 3)
    peers = matching.match(x, t, 4, arm="same")
    variances = (peers.average(y**2) - peers.average(y) ** 2) * 4 / 3
    inside = {"ate": t | ~t, "att": t, "atc": ~t}[estimand]
    use, scores = matches.usage(inside), ((2 * t - 1) * (y - matches.average(y)))[inside]
    factor = use**2 + 2 * use * inside - matches.usage(inside, squared=True)
    assert np.sqrt(scores.var() * len(scores) + factor @ variances) / len(scores) == pytest.approx(
        se
    )
    assert result.bse.item() == pytest.approx(se, rel=0.1)


def independent(effect, df=1e9):
    effect = np.asarray(effect, dtype=float)
    return Estimate(effect, np.eye(len(effect)), df, effect, np.zeros(len(effect)))


@pytest.mark.parametrize("df", [8, 1e9])
def test_the_band_for_independent_levels_is_sidaks(df):
    expected = stats.t.isf((1 - 0.95**0.1) / 2, df)
    found = inference.critical_value(independent(np.zeros(10), df), simultaneous=True)
    assert found == pytest.approx(expected, rel=0.01)


def test_the_global_p_value_for_independent_levels_is_sidaks():
    expected = 1 - (1 - 2 * stats.norm.sf(2.2)) ** 4
    found = inference.no_effect_test(independent([0, 2.2, -1, 0.3]))
    assert (found.statistic, found.pvalue) == pytest.approx((2.2, expected), rel=0.05)


def test_the_shift_test_on_two_levels_is_a_t_test_of_their_difference():
    found = inference.constant_shift_test(independent([1, 4], 20), [0.25, 0.75])
    assert found.pvalue == pytest.approx(2 * stats.t.sf(3 / np.sqrt(2), 20))


def test_the_test_rejects_when_the_band_leaves_zero():
    effect = Clinic().fit().ate("age < 35")
    p = effect.test_no_effect().pvalue
    for alpha, leaves in ((p * 1.2, True), (p / 1.2, False)):
        band = effect.conf_int(alpha, simultaneous=True)
        assert ((band[0] > 0) | (band[1] < 0)).any() == leaves


def test_levels_without_variation_show_no_effect_and_barycenters_never_decrease():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=200)})
    data["t"] = data.x + rng.normal(size=200) > 0
    rates = np.exp(1.5 * data.x - 2)
    counts = am.Distributions.from_samples({i: rng.poisson(r, 3000) for i, r in enumerate(rates)})
    result = am.fit(data, "y", "t", ["x"], distributions={"y": counts})
    for subset in (None, "x < 0"):
        assert (result.barycenters(subset).diff().dropna() >= 0).all().all()
    low = result.ate("x < 0")
    assert np.isfinite(low.tidy().to_numpy()).all()
    assert low.test_no_effect().pvalue > 0.001


def test_short_sample_bias_matches_simulated_order_statistics():
    levels, n = wasserstein.grid(), 20_000
    draws = np.sort(np.random.default_rng(0).normal(size=(n, 30)))
    y = draws[:, np.ceil(30 * levels - 1e-9).astype(int) - 1]
    bias = _short_samples.of_contrast(y, levels, np.full(n, 30), np.full(n, 1 / n))
    np.testing.assert_allclose(bias, y.mean(axis=0) - stats.norm.ppf(levels), atol=0.015)


def test_the_degrees_of_freedom_lie_between_those_of_the_weights_and_of_the_members():
    rng = np.random.default_rng(0)
    x, t = rng.random(400), rng.random(400) < 0.15
    matches, peers = matching.match(x[:, None], t, 2), matching.match(x[:, None], t, 3, arm="same")
    squares = (1 + matches.usage()) ** 2
    noisy, varying = rng.normal(size=400), 100 * x * t
    found = [inference.average_effect(y[:, None], t, matches, peers).df for y in (noisy, varying)]
    assert found == pytest.approx([squares.sum() ** 2 / (squares**2).sum() - 1, 399], rel=0.1)
