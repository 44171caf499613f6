"""Propensities, small trials, skewed outcomes, and the warning of leftover bias."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from statsmodels.api import OLS

import addmalts as am


def fit(x, t, y, **options):
    """The fit, and the text of its warnings."""
    data = pd.DataFrame(x)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = am.fit(data.assign(t=t, y=y), "y", "t", list(data), **options)
    return result, " ".join(str(w.message) for w in caught)


@pytest.mark.parametrize(
    "truth",
    [
        lambda x: expit(x[:, 0] - x[:, 1] / 2),
        lambda x: np.where(x[:, 0] * x[:, 1] > 0, 0.8, 0.3),
        lambda x: np.full(len(x), 0.2),
    ],
)
def test_propensities_are_near_the_true_ones(truth):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2000, 3))
    result, _ = fit(x, rng.random(2000) < truth(x), rng.normal(size=2000))
    assert np.abs(result.propensities - truth(x)).mean() < 0.02 + 0.3 * truth(x).std()


def test_propensities_know_the_exact_strata_and_no_outcome():
    rng, site = np.random.default_rng(0), np.arange(1800) // 30
    truth = np.where(site % 2, 0.75, 0.25)
    data = pd.DataFrame({"site": site, "x": rng.normal(size=1800), "t": rng.random(1800) < truth})
    a = am.fit(data.assign(y=rng.normal(size=1800)), "y", "t", "x", exact="site")
    b = am.fit(data.assign(y=a.weights), "y", "t", "x", exact="site", bias_correction=False)
    assert a.propensities.equals(b.propensities) and np.abs(a.propensities - truth).mean() < 0.1


def test_a_threshold_in_a_sum_of_risk_factors_leaves_no_bias():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(4000, 4))
    high = (x > 0.3).sum(axis=1) >= 2
    result, _ = fit(x, rng.random(4000) < 0.2 + 0.6 * high, 3 * high + rng.normal(size=4000))
    assert abs(result.params.item()) < 3 * result.bse.item() < 0.15


@pytest.mark.slow
def test_a_small_trials_intervals_are_hardly_wider_than_those_of_least_squares():
    widths = []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        x, t = rng.normal(size=(40, 4)), np.arange(40) % 2
        y = x @ [1, 0.5, 0.5, 0] + t + rng.normal(size=40)
        right = OLS(y, np.column_stack([t, np.ones(40), x])).fit().conf_int()[0]
        widths.append([np.ptp(fit(x, t, y)[0].conf_int().to_numpy()), np.ptp(right)])
    ours, least_squares = np.mean(widths, axis=0)
    assert 0.95 < ours / least_squares < 1.1


def test_the_estimates_skewness_is_that_of_a_difference_in_means():
    t, ranks = np.arange(4000) < 40, np.r_[np.arange(0.5, 40) / 40, np.arange(0.5, 3960) / 3960]
    result, _ = fit(np.arange(4000) % 2, t, -np.log(ranks))  # exponential, with a skewness of 2
    by_hand = 2 * (40**-2 - 3960**-2) / (1 / 40 + 1 / 3960) ** 1.5
    estimate = result._fitted.main.estimate
    assert estimate.skewness == pytest.approx(by_hand, rel=0.2)
    assert 1 / estimate.df == pytest.approx(1 / 40 + 0.89 * estimate.skewness**2, rel=0.1)


@pytest.mark.parametrize(
    ("treated", "events", "warned"), [(20, 0, True), (20, 2, False), (100, 0, False)]
)
def test_a_rare_outcome_is_warned_of_where_a_small_arm_has_missed_it(treated, events, warned):
    rng, unit = np.random.default_rng(0), np.arange(200)
    y = (unit < events) | (unit >= 190)
    _, said = fit(rng.normal(size=(200, 2)), unit < treated, 1.0 * y)
    assert ("skewed or rare" in said) == warned


@pytest.mark.slow
def test_the_warning_of_skewness_comes_with_the_intervals_that_miss():
    missed, warned = [], []
    for seed in range(600):
        rng, t = np.random.default_rng(seed), np.arange(150) < 15
        y = 1.0 * (rng.random(150) < 0.08) if seed % 2 else rng.lognormal(size=150)
        result, said = fit(rng.normal(size=(150, 2)), t, y)
        missed.append(result.ate().mean_effect().pvalue < 0.05)
        warned.append("skewed or rare" in said)
    missed, warned = np.array(missed), np.array(warned)
    assert warned[missed].mean() > 2 * warned[~missed].mean()
    assert missed[~warned].mean() < 0.05


@pytest.mark.parametrize("randomised", [False, True])
def test_confounding_that_the_model_cannot_follow_is_warned_of(randomised):
    rng = np.random.default_rng(0)
    x = rng.uniform(size=(2000, 2))
    black = np.floor(6 * x).sum(axis=1) % 2
    t = rng.random(2000) < (0.5 if randomised else 0.25 + 0.5 * black)
    result, said = fit(x, t, 2 * black + rng.normal(size=2000))
    biased = abs(result.params.item()) > 2 * result.bse.item()
    assert ("Bias may remain" in said) == biased == (not randomised)


@pytest.mark.parametrize("randomised", [False, True])
def test_the_papers_estimator_warns_of_its_inexact_matches(randomised):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(500, 6))
    t = rng.random(500) < (0.5 if randomised else expit(x.sum(axis=1) / 3))
    result, said = fit(x, t, x.sum(axis=1) + rng.normal(size=500), bias_correction=False)
    biased = result.params.item() > 2 * result.bse.item()
    assert ("Use bias_correction=True" in said) == biased == (not randomised)
