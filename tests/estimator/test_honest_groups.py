"""Groups and categories that could invent an effect, or hide the confounding of one."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

import addmalts as am
from addmalts import inference
from addmalts._estimator import predicted

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")


def trial(n=300):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n, 2)), columns=["a", "b"])
    data = data.assign(sex=rng.choice(["F", "M"], n), t=rng.random(n) < 0.5)
    return data.assign(y=data.a + data.t * (data.a + data.b) + rng.normal(size=n))


def codes(answer):
    return set(answer.diagnostics().code)


@pytest.mark.parametrize("method", ["smooth", "barycenter"])
def test_groups_cut_from_the_fits_own_unit_effects_are_questioned(method):
    data = trial()
    result = am.fit(data, "y", "t", ["a", "b", "sex"], repeats=1)
    gain = result.cate(method).iloc[:, 0].rename("gain")
    for answer in (
        result.ate(gain > gain.median()),
        result.ate(gain.nlargest(40).index),
        result.ate_by(pd.qcut(gain, 3)),
        result.contrast(gain > 0, gain <= 0),
        result.projection([gain]),
    ):
        assert "selected_on_unit_effects" in codes(answer)
    for subset in ("a + b > 0", data.a + data.b > 0, data.a > 0, data.sex == "F", data.index[:99]):
        assert "selected_on_unit_effects" not in codes(result.ate(subset))


def test_a_covariates_own_groups_are_not_questioned_though_the_effects_follow_it():
    data = trial().assign(y=lambda d: d.y + 20 * d.t * (d.sex == "F"))
    result = am.fit(data, "y", "t", ["a", "sex"], repeats=1)
    gain = result.cate().iloc[:, 0]
    assert (gain > 10).equals(data.sex == "F") and not codes(result.ate(data.index[gain > 10]))


@pytest.mark.parametrize("size", [1, 7])
def test_a_queue_holds_each_unit_once_and_keeps_clusters_within_one_turn(size):
    units, clusters = np.arange(5, 200), np.arange(200) // size
    order, cuts = predicted._queue(units, clusters, np.random.default_rng(0))
    turn = pd.Series(np.searchsorted(cuts, np.arange(195), "right"))
    assert sorted(order) == units.tolist() and cuts[0] >= 12 and cuts[-1] == 195
    assert (turn.groupby(clusters[order]).nunique() == 1).all()


def villages(count, seed=0):
    """Three units in each. A village's level confounds, and there is no effect."""
    rng, village = np.random.default_rng(seed), np.arange(3 * count) // 3
    level, x = 2 * rng.normal(size=count)[village], rng.normal(size=3 * count)
    data = pd.DataFrame({"village": pd.Categorical(village), "x": x})
    return data.assign(t=rng.random(len(x)) < expit(level / 2), y=level + x), rng


@pytest.mark.parametrize("count", [25, 60])
def test_small_categories_get_fixed_effects(count):
    data, rng = villages(count)
    data["y"] += rng.normal(size=len(data))
    result = am.fit(data, "y", "t", ["village", "x"], repeats=1)
    fixed = smf.ols("y ~ t + x + village", data).fit()
    weights = result._fitted.question.scores().total * (2 * data.t - 1)
    assert weights.groupby(data.village, observed=True).sum().abs().max() < 0.05 * weights.max()
    assert result.params.item() == pytest.approx(
        fixed.params["t[T.True]"], abs=fixed.bse["t[T.True]"]
    )
    assert result.bse.item() == pytest.approx(fixed.bse["t[T.True]"], rel=0.3)


def test_the_step_with_small_categories_is_the_penalised_regression():
    rng = np.random.default_rng(0)
    x, t, y = rng.normal(size=(40, 3)), np.arange(40) % 3 == 0, rng.normal(size=40)
    thin, alike = np.array([True, True, False]), np.ones(40)
    step = inference.linear_step(t, x, t | ~t, np.zeros(40, dtype=int), alike, thin)
    ridge = 2 * x.var(axis=0).sum()
    columns = np.column_stack([x, (2 * t - 1)[:, None] * x, t, ~t])
    penalty = np.diag([0.02, 0.02, ridge, ridge, ridge, ridge, 0, 0])
    slopes = np.linalg.solve(columns.T @ columns + penalty, columns.T @ y)
    np.testing.assert_allclose(step.moving(t).T @ y, slopes[:3] + slopes[3:6])
    np.testing.assert_allclose(step.moving(~t).T @ y, slopes[:3] - slopes[3:6])
