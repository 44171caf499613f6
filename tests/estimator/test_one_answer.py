"""One question has one answer, whichever way it is asked, and each level has its own limits."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, ndtr, ndtri

import addmalts as am
from addmalts._estimator.smoothers import _neighbourhoods

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
LEVELS = np.arange(1, 20) / 20


def glucose(n, seed=0):
    """Simulated lognormal glucose, confounded along a curve, and without any effect."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 3)), columns=list("abc"))
    data["t"] = rng.random(n) < expit(0.8 * data.a + 0.4 * (data.b**2 - 1))
    data["level"] = np.log(160) + 0.2 * data.a + 0.07 * (data.b**2 + rng.normal(size=n))
    data["spread"] = 0.3 * np.exp(0.15 * data.c + 0.1 * rng.normal(size=n))
    samples = np.exp(data[["level"]].to_numpy() + np.outer(data.spread, ndtri(np.r_[1:200] / 200)))
    held = {"y": am.Distributions.from_samples(pd.DataFrame(samples), levels=LEVELS)}
    return data, am.fit(data, "y", "t", list("abc"), distributions=held, repeats=1)


@pytest.fixture(scope="module")
def study():
    return glucose(600)


@pytest.mark.parametrize("subset", [None, "a > 0"])
def test_a_linear_summary_has_the_effect_of_its_levels(study, subset):
    result = study[1]
    curve, quartiles = result.ate(subset), 1.0 * (LEVELS == 0.75) - (LEVELS == 0.25)
    for summary, weights in (("median", 1.0 * (LEVELS == 0.5)), ("iqr", quartiles)):
        found = result.effect_on(summary, subset)
        assert found.params.item() == pytest.approx(curve.params @ weights, abs=1e-6)
        assert found.scores().to_numpy()[:, 0] == pytest.approx(curve.scores() @ weights, abs=1e-4)
    by_function = result.effect_on(lambda q: q[2], subset)
    assert by_function.params.item() == pytest.approx(curve.params[0.15], abs=1e-6)


def test_shares_that_exhaust_the_range_add_up_in_each_arm(study):
    table = am.cgm.effects(study[1]).loc[["below_70", "in_70_180", "above_180"]]
    sums = table[["treated", "control", "estimate"]].sum().tolist()
    assert sums == pytest.approx([100, 100, 0], abs=1e-10)  # rounding, in sums of 100


def test_the_shared_model_predicts_a_share_about_as_well_as_the_truth(study):
    data, result = study
    noise = np.random.default_rng(1).normal(size=(2, 1, 400))
    level = (np.log(160) + 0.2 * data.a + 0.07 * data.b**2).to_numpy()[:, None] + 0.07 * noise[0]
    spread = 0.3 * np.exp(0.15 * data[["c"]].to_numpy() + 0.1 * noise[1])
    response = result.time_in_range(250, np.inf)._finding.question.response
    least = response.outcome.means - ndtr((level - np.log(250)) / spread).mean(axis=1)
    assert 0.9 < response.models["mean"].residuals.std() / least.std() < 1.15


@pytest.mark.parametrize("n", [80, 200])
def test_a_series_that_is_no_summary_gets_a_model_of_its_own(n):
    data, result = glucose(n)
    other = 6 * np.cos(2 * data.c) + np.random.default_rng(1).normal(size=n)
    alone = am.fit(data.assign(y=other), "y", "t", list("abc"), repeats=1)
    assert result.effect_on(other).bse.item() == pytest.approx(alone.bse.item(), rel=0.2)


def test_an_estimand_that_fit_refuses_is_refused_later_too():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["x", "y"])
    result = am.fit(data.assign(t=data.index < 3), "y", "t", "x", estimand="att")
    for estimand in ("ate", "atc"):
        with pytest.raises(ValueError, match="3 units, too few for k=10"):
            result.ate(estimand=estimand)


def test_a_rare_level_has_fewer_degrees_of_freedom_and_leaves_the_others_theirs():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=90), "t": np.arange(90) % 5 == 0})
    values = np.column_stack(
        [np.r_[9, 2, 4, np.zeros(87)], rng.normal(50, 5, (90, 1)) + np.r_[0, 9]]
    )
    held = {"y": am.Distributions.from_quantiles(pd.DataFrame(values, columns=[0.1, 0.5, 0.9]))}
    table = am.fit(data, "y", "t", "x", distributions=held, metric="equal").ate().tidy()
    alone = am.fit(data.assign(y=values[:, 1]), "y", "t", "x", metric="equal")
    assert table.df[0] < 0.95 * table.df[1] and table.df[1] == pytest.approx(
        alone.df_resid, rel=0.01
    )
    margins = stats.t.isf(0.025, table.df) * table.se
    np.testing.assert_allclose(table.conf_high - table.estimate, margins)


@pytest.mark.slow
def test_repeats_bring_what_the_seed_moves_under_a_tenth_of_the_standard_error(data_dir):
    """With the default of 3 it is about 0.12 for this outcome."""
    people = pd.read_csv(data_dir / "nhanes/units.csv").drop(columns="WTMEC2YR")
    people = people.merge(pd.read_csv(data_dir / "nhanes/design.csv")).query("age >= 20")
    design = {"sample_weight": "WTMEC2YR", "cluster": "SDMVPSU", "survey_strata": "SDMVSTRA"}
    model = people.astype({"Race": "category"}), "n_1_1000", "married", ["age", "gender", "Race"]
    fits = [am.fit(*model, seed=seed, repeats=9, **design) for seed in range(100, 112)]
    assert np.std([fit.params for fit in fits], ddof=1) < 0.1 * np.mean([fit.bse for fit in fits])


def test_rounding_does_not_regroup_the_neighbours_of_a_large_study():
    rng, n = np.random.default_rng(0), 6000
    points, _ = am.metric.standardise([rng.normal(size=n), np.eye(3)[rng.integers(3, size=n)]])
    scores, averages = rng.normal(size=(n, 1)), []
    for nudge in 1 + 1e-13 * rng.normal(size=(5, 4)):
        nearby = _neighbourhoods(points * nudge, scores, np.arange(n), np.ones(n))
        averages.append(nearby.average(points[:50]))
    assert np.ptp(averages, axis=0).max() < 1e-9
