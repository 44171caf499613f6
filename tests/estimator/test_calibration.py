"""Standard errors against the spread of the estimates, in simulated studies with a known truth.

With 300 studies that spread is itself known to 4%. So a ratio passes only from 0.88 to 1.12, and
the 95% intervals must cover in 91.5 to 98% of the studies, which infinite ones would not.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import addmalts as am

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")]
LEVELS = [0.1, 0.5, 0.9]
QUICK = {"repeats": 1, "n_jobs": 1}


def assert_calibrated(effects, truth):
    means = [effect.mean_effect() for effect in effects]
    errors, ses = np.transpose([(mean.estimate - truth, mean.se) for mean in means])
    covered = [low <= truth <= high for low, high in (mean.conf_int() for mean in means)]
    assert np.sqrt(np.mean(ses**2) / np.mean(errors**2)) == pytest.approx(1, abs=0.12)
    assert 0.915 <= np.mean(covered) <= 0.98


def studies(draw, count=300):
    return [draw(np.random.default_rng(seed)) for seed in range(count)]


@pytest.mark.parametrize("design", ["hetero", "weak_confounders", "variance"])
def test_the_packages_designs(design):
    big = am.simulate.study(design, 200_000, seed=999, levels=LEVELS).ate
    made = (am.simulate.study(design, 200, seed=seed, levels=LEVELS) for seed in range(300))
    truth = big @ am.wasserstein.integration_weights(LEVELS)
    assert_calibrated([study.fit(**QUICK).ate() for study in made], truth)


def test_levels_from_few_readings():
    """Their variance allows for a bias, so only the coverage can be checked."""
    levels, inside = (np.arange(20) + 0.5) / 20, []
    truth = am.simulate.study("variance", 100_000, seed=999, levels=levels).ate
    for seed in range(80):
        study = am.simulate.study("variance", 200, seed=seed, levels=levels, readings=30)
        inside.append(truth.between(*study.fit(**QUICK).conf_int(0.2).T.to_numpy()).mean())
    assert 0.68 < np.mean(inside) < 0.92  # 80%, give or take 2.7 Monte Carlo errors


@pytest.mark.parametrize("sizes", [[8] * 12, np.arange(2, 22)], ids=["a dozen", "unequal"])
def test_clusters_treated_as_wholes(sizes):
    clinic = np.repeat(np.arange(len(sizes)), sizes)

    def draw(rng):
        (shared, z), x = rng.normal(size=(2, len(sizes)))[:, clinic], rng.normal(size=len(clinic))
        data = pd.DataFrame({"clinic": clinic, "x": x, "z": z, "t": clinic % 2})
        data["y"] = x + z + shared + data.t + rng.normal(size=len(x))
        return am.fit(data, "y", "t", ["x", "z"], cluster="clinic", **QUICK).ate()

    assert_calibrated(studies(draw), 1)


def test_a_subgroup_that_confounds_and_is_no_covariate():
    def draw(rng):
        data = pd.DataFrame({"b": np.arange(400) % 2 == 0, "x": rng.normal(size=400)})
        data["t"] = rng.random(400) < expit(data.x / 3 + np.where(data.b, -1.2, 0.8))
        data["y"] = data.x + 2 * data.b + data.t + rng.normal(size=400)
        return am.fit(data, "y", "t", ["x"], **QUICK).ate("b")

    assert_calibrated(studies(draw), 1)


def test_predicted_groups_where_the_predictions_are_noise():
    def draw(rng):
        data = pd.DataFrame({"site": rng.choice(list("abc"), 200), "t": rng.random(200) < 0.5})
        data = data.assign(sex=rng.choice(["F", "M"], 200), y=data.t + rng.normal(size=200))
        return am.fit(data, "y", "t", ["site", "sex"], **QUICK).ate_by("predicted")

    found = studies(draw, 800)
    assert_calibrated([groups.effects["Q4"] for groups in found], 1)
    assert 0.02 <= np.mean([groups.test_equal().pvalue < 0.05 for groups in found]) <= 0.085
