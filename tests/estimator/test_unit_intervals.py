"""Intervals for single units, and their explanations."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from scipy.special import expit

import addmalts as am
from addmalts._learners.leftover import leftover_in
from addmalts._results.drawing import AS_DATA

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")


@pytest.fixture(scope="module")
def hetero():
    study = am.simulate.study("hetero", n=400, levels=[0.1, 0.3, 0.5, 0.9])
    return study, study.fit(repeats=1)


def scalar(seed, n, effect, slope=0.5):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 3)), columns=["a", "b", "c"])
    data["t"], truth = rng.random(n) < expit(slope * data.a), effect(data)
    return data.assign(y=data.a + data.c.abs() + data.t * truth + rng.normal(size=n)), truth


def fit(data, **options):
    return am.fit(data, "y", "t", ["a", "b", "c"], repeats=1, **options)


def covered(table, truth):
    return np.mean((table.conf_low <= truth) & (truth <= table.conf_high))


def test_the_leftover_is_the_posterior_of_the_textbook_process():
    rng, n = np.random.default_rng(0), 40
    x, new = rng.normal(size=(n, 2)), 2 * rng.normal(size=(5, 2))
    y, weights = np.sin(x[:, 0]) + rng.normal(size=n), rng.uniform(0.5, 1.5, n)
    weights /= weights.mean()
    both = np.vstack([x, new])
    squared = cdist(both, both, "sqeuclidean")
    centre = np.eye(n + 5) - np.r_[weights / n, np.zeros(5)]
    kernel = centre @ (both @ both.T + np.exp(-squared / 2) + np.exp(-2 * squared)) @ centre.T / 3
    r, logs, squares = y - weights @ y / n, [], []
    for size in np.linspace(0.005, 1, 200):
        prior = size**2 * kernel
        inverse = np.linalg.inv(prior[:n, :n] + np.diag(1 / weights))
        noise = r @ inverse @ r / (n - 1)
        logs.append((np.linalg.slogdet(inverse)[1] - (n - 1) * np.log(noise)) / 2)
        variance = np.diag(prior[n:, n:] - prior[n:, :n] @ inverse @ prior[:n, n:])
        squares.append([prior[n:, :n] @ inverse @ r, noise * variance])
    chances = np.exp(np.array(logs) - max(logs))
    mean, variance = np.average(squares, axis=0, weights=chances)
    found = leftover_in(x, y[:, None], weights).squared(new)[:, 0]
    np.testing.assert_allclose(found, mean**2 + variance, rtol=1e-3)


def test_the_estimates_are_those_of_cate_and_predict(hetero):
    study, result = hetero
    weights, new = am.wasserstein.integration_weights(result.params.index), study.data[::-7]
    for table, curves in (
        (result.unit_effects, result.cate()),
        (lambda **options: result.unit_effects(new, **options), result.predict(new)),
    ):
        pd.testing.assert_series_equal(
            table(by_level=True).estimate, curves.stack(), check_names=False
        )
        np.testing.assert_allclose(table().estimate, curves @ weights)
        assert table().index.equals(curves.index) and table().attrs["levels"] == (0.1, 0.9)


def test_each_level_is_covered(hetero):
    study, result = hetero
    assert covered(result.unit_effects(by_level=True), study.effects.stack().to_numpy()) > 0.85
    wide, narrow = (result.unit_effects(alpha=a).eval("conf_high - conf_low") for a in (0.05, 0.5))
    np.testing.assert_allclose(wide / narrow, 1.96 / 0.674, rtol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "effect",
    [lambda d: d.b / 5, lambda d: np.sin(2 * d.a), lambda d: 2.0 * (d.b > 0.5)],
    ids=["weak", "wave", "step"],
)
def test_the_errors_are_as_large_as_the_intervals_say(effect):
    new, truth = scalar(99, 500, effect)
    tables = pd.concat([fit(scalar(seed, 600, effect)[0]).unit_effects(new) for seed in range(20)])
    truth = np.tile(truth, 20)
    assert covered(tables, truth) > 0.9
    assert 0.6 < np.sqrt(np.mean((tables.estimate - truth) ** 2) / np.mean(tables.se**2)) < 1.25


def test_poor_overlap_and_new_ground_widen_and_flag():
    result = fit(scalar(0, 1500, lambda d: d.a / 2, slope=3)[0])
    new = pd.DataFrame({"a": [0, 2.6, 0], "b": [0, 0, 9], "c": 0})
    with pytest.warns(am.AddMaltsWarning) as caught:
        table = result.unit_effects(new)
    assert [w.message.code for w in caught] == ["extrapolation", "new_units_overlap"]
    assert table.flagged.tolist() == [False, True, True]
    assert (table.se[1:] > 1.5 * table.se[0]).all()
    assert result.unit_effects().flagged.equals(result.overlap().flagged)


def test_without_covariates_the_interval_is_the_average_effects():
    result = am.fit(scalar(0, 60, lambda d: d.a)[0], "y", "t", [])
    table = result.unit_effects()
    np.testing.assert_allclose(
        table[["conf_low", "conf_high"]], np.tile(result.conf_int(), (60, 1))
    )
    assert "matched to" in str(result.explain(0))


@pytest.mark.parametrize(
    "options",
    [
        {"estimand": "att"},
        {"bias_correction": False},
        {"cluster": "g"},
        {"sample_weight": "w"},
        {"train_size": 0.3},
        {"missing": "keep"},
    ],
)
def test_every_kind_of_fit_has_them(options):
    data, truth = scalar(1, 300, lambda d: d.b)
    data = data.assign(g=data.index // 10, w=1 + data.index % 3)
    if "missing" in options:
        data.loc[::9, "y"] = data.loc[::14, "c"] = np.nan
    result = fit(data, **options)
    table = result.unit_effects()
    assert covered(table, truth[table.index]) > 0.8 and table.se.median() < 0.6
    assert result.explain(table.index[0]).parts.estimate["mean"] == pytest.approx(
        table.estimate.iloc[0]
    )


@pytest.mark.parametrize("id", [0, 1, 2, 3])
def test_the_parts_add_up_and_start_from_the_matches(hetero, id):
    study, result = hetero
    explained, curves = result.explain(id), study.distributions["y"].to_frame()
    parts, matches = explained.parts, explained.matches
    alone = (curves.loc[id] - matches.weight @ curves.loc[matches.index]) * (
        2 * study.data.t[id] - 1
    )
    np.testing.assert_allclose(parts.matches.drop("mean"), alone)
    np.testing.assert_allclose(parts.iloc[:-1, :3].sum(axis=1), result.cate().loc[id])
    limits = ["estimate", "conf_low", "conf_high"]
    np.testing.assert_allclose(
        parts.loc["mean", limits], result.unit_effects().loc[id, limits].astype(float)
    )
    words = " ".join(str(explained).split())
    assert f"nearest to {matches.index[1]}," in words and f"{parts.estimate['mean']:.2f}" in words
    assert str(pickle.loads(pickle.dumps(explained))) == str(explained)


def test_the_correction_is_that_of_the_true_line():
    data = scalar(0, 200, lambda d: 1)[0]
    explained = fit(data.assign(y=3 * data.a - 2 * data.b + data.t)).explain(5)
    assert abs(explained.parts.matches["mean"] - 1) > 0.1
    assert explained.parts.iloc[-1, :2].sum() == pytest.approx(1, abs=0.02)


def test_the_plots_hold_the_tables(hetero):
    _, result = hetero
    drawn = result.plot_unit_effects(AS_DATA).table
    np.testing.assert_allclose(drawn.estimate, np.sort(result.unit_effects().estimate))
    np.testing.assert_allclose(result.explain(3).plot(AS_DATA).table.estimate, result.cate().loc[3])


def test_wrong_questions_are_refused(hetero):
    study, result = hetero
    for ask, words in [
        (lambda: result.explain("nobody"), "unknown id"),
        (lambda: result.unit_effects(alpha=2), "alpha"),
        (lambda: result.unit_effects(distributions=study.distributions), "new units"),
        (lambda: result.unit_effects(study.data.drop(columns="x1")), "'x1' is neither"),
    ]:
        with pytest.raises(ValueError, match=words):
            ask()


@pytest.mark.parametrize(
    ("effect", "trees"), [(lambda d: 4.0 * (d.a > 0.3) * (d.b > 0), 32), (lambda d: 2 * d.b, 8)]
)
def test_the_whole_forest_is_grown_only_where_trees_help(effect, trees, monkeypatch):
    data, truth = scalar(0, 800, effect)

    def fitted():
        return am.fit(data, "y", "t", ["a", "b", "c"], repeats=1)

    result = fitted()
    error = np.mean((result.cate().iloc[:, 0] - truth) ** 2)
    assert len(result._fitted.response.unit_effects.forest.trees) == trees
    monkeypatch.setattr("addmalts._estimator.unit_effects._SLIGHT_SHARE", -1)
    assert error <= 1.05 * np.mean((fitted().cate().iloc[:, 0] - truth) ** 2)
