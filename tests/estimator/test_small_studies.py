"""The linear outcome model of a small study, against least squares and brute force."""

import numpy as np
import pandas as pd
import pytest
from oracle import Clinic

import addmalts as am
from addmalts import inference, matching
from addmalts._estimator import benchmark
from addmalts._estimator.linear_model import Ancova

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
N = 36


def model(strata, weighted=False, columns=2):
    rng = np.random.default_rng(0)
    x, t = rng.normal(size=(N, columns)), np.arange(N) % 2 == 0
    weights = rng.uniform(1, 3, N) if weighted else np.ones(N)
    y = x[:, :2] @ [1.0, -0.5] + t + rng.normal(size=N)[strata] + rng.normal(size=N)
    return Ancova(x, t, t | ~t, strata, weights, np.zeros(columns, dtype=bool)), y


def is_linear(fit=None, analysis=None):
    """Whether the predictions for the treated lie in a plane over the covariates."""
    analysis = analysis or fit._fitted.analysis
    y, t = analysis.design.outcome, analysis.design.treated
    predicted = (y.curves - analysis.models[y.main.name].residuals)[t]
    x = np.column_stack([np.ones(t.sum()), analysis.features.reduced[t]])
    return np.allclose(x @ np.linalg.lstsq(x, predicted, rcond=None)[0], predicted)


STRATA = {"none": np.zeros(N, dtype=int), "pairs": np.arange(N) // 2, "uneven": np.arange(N) // 7}


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("strata", STRATA)
def test_it_is_the_penalised_regression_with_a_level_for_each_stratum(strata, weighted):
    ancova, y = model(STRATA[strata], weighted)
    x, t, w = ancova.features, ancova.treated, ancova.weights / ancova.weights.mean()
    ridges = ancova._likeliest(ancova._left(y[:, None])[:, 0])[:2]
    levels = pd.get_dummies(STRATA[strata], dtype=float).to_numpy()

    def columns(arm):
        return np.column_stack([x, (2 * arm - 1)[:, None] * x, arm, levels])

    penalty = np.diag(np.r_[np.repeat(ridges, 2), np.zeros(1 + levels.shape[1])])
    own = columns(t)
    slopes = np.linalg.solve(own.T @ (w[:, None] * own) + penalty, own.T @ (w * y))
    found = ancova.adjustment(y[:, None], ancova.step(y))
    np.testing.assert_allclose(found.residuals[:, 0], y - own @ slopes, atol=1e-9)
    np.testing.assert_allclose(found.counterfactual[:, 0], columns(~t) @ slopes, atol=1e-9)


@pytest.mark.parametrize("strata", STRATA)
def test_a_units_weight_is_how_far_its_outcome_moves_the_effect(strata):
    ancova, y = model(STRATA[strata])
    x, t, step = ancova.features, ancova.treated, ancova.step(y)
    matches = matching.match(x + 100 * STRATA[strata][:, None], t, 1)
    weights = inference.weights_for(t, t, matches, step)

    def effect(values):
        imputed = inference.impute(values, matches, ancova.adjustment(values, step))
        return (values - imputed)[t].mean(axis=0)

    np.testing.assert_allclose(
        effect(np.eye(N)), weights.signs * weights.total / t.sum(), atol=1e-9
    )


def test_many_covariates_never_use_up_the_degrees_of_freedom():
    ancova, y = model(STRATA["none"], columns=30)
    exact = ancova.features @ np.ones(30)
    assert ancova.step(exact).leverage.sum() <= (N - 2) / 2 < N - ancova.step(y).leverage.sum()


def test_a_linear_outcome_without_noise_gets_its_exact_effect():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)), columns=list("abc"))
    data["t"] = data.a.rank() % 3 < 1 + (data.a > 0)
    fit = am.fit(data.assign(y=5 * data.a - data.b + 2 * data.t), "y", "t", list("abc"))
    assert is_linear(fit) and fit.params.item() == pytest.approx(2, abs=1e-4)


def test_the_data_choose_the_flexible_model_where_it_is_clearly_better():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.uniform(-2, 2, 80), "t": rng.random(80) < 0.5})
    noise = rng.normal(0, 0.3, 80)
    assert is_linear(am.fit(data.assign(y=data.x + noise), "y", "t", "x"))
    assert not is_linear(am.fit(data.assign(y=3 * data.x**2 + noise), "y", "t", "x"))


@pytest.mark.parametrize("power", [1, 2])
def test_a_benchmark_is_fitted_with_the_same_kind_of_model(power):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.uniform(-2, 2, 80), "z": rng.normal(size=80)})
    data = data.assign(t=rng.random(80) < 0.5, y=3 * data.x**power + rng.normal(0, 0.3, 80))
    fit = am.fit(data, "y", "t", ["x", "z"])
    reduced = benchmark._without(fit._fitted.question, ["x"])
    assert is_linear(analysis=reduced.analysis) == is_linear(fit) == (power == 1)
    assert fit.sensitivity(benchmark="x").benchmark.outcome_share > 0.9


def test_every_summary_shares_the_fits_weights(tmp_path):
    Clinic(60).fit().save(tmp_path / "fit")
    fit = am.load(tmp_path / "fit")
    assert is_linear(fit)
    assert fit.effect_on("median").params.item() == pytest.approx(fit.params[0.5])
    parts = [fit.time_in_range(*ends).params.item() for ends in ((-np.inf, 140), (140, np.inf))]
    assert sum(parts) == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("confounded", [False, True])
def test_the_standard_error_of_thirty_units_is_the_spread_of_their_estimates(confounded):
    """With a baseline distribution, whose components would let a model fit the noise."""
    found = []
    for seed in range(400):
        rng = np.random.default_rng(seed)
        level, age = rng.normal(size=(2, 30))
        before = {i: rng.gamma(4, np.exp(level[i] / 4), 40) for i in range(30)}
        t = np.argsort(np.argsort(confounded * level + 2 * rng.normal(size=30))) < 13
        data = pd.DataFrame({"age": age, "t": t})
        held = {"before": am.Distributions.from_samples(before, levels=np.arange(1, 20) / 20)}
        data["y"] = held["before"].summaries()["mean"] + age / 2 + rng.normal(size=30)
        fit = am.fit(data, "y", "t", ["age", "before"], distributions=held, repeats=1)
        found.append([fit.params.item(), fit.bse.item(), fit.pvalues.item() < 0.05])
    estimates, errors, rejected = np.transpose(found)
    assert np.sqrt(np.mean(errors**2) / np.mean(estimates**2)) == pytest.approx(1, abs=0.1)
    assert 0.025 <= rejected.mean() <= 0.075


def test_many_small_categories_do_not_hand_a_small_study_to_the_flexible_model():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(48, 2)), columns=["x", "y"]).assign(t=np.arange(48) % 2)
    data["village"] = pd.Categorical(rng.permutation(48) % 20)
    assert is_linear(am.fit(data, "y", "t", ["x", "village"], repeats=1))
