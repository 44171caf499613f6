import numpy as np
import pytest
from oracle import LEVELS, Clinic, w2_squared, weight_matrix
from scipy.optimize import approx_fprime
from scipy.special import softmax

import addmalts as am
from addmalts import metric, wasserstein


@pytest.fixture(scope="module")
def clinic():
    c = Clinic(60)
    sites = np.array(c.data.site, dtype=str)[:, None] == np.array(["north", "south", "west"])
    points, blocks = metric.standardise([c.data.age, sites, wasserstein.embed(c.baseline, LEVELS)])
    return c, (points, blocks, wasserstein.embed(c.y, LEVELS), c.t)


@pytest.mark.parametrize("leave_one_out", [False, True])
def test_paper_loss_equals_its_formula(clinic, leave_one_out):
    c, arrays = clinic
    weights = np.array([0.5, 2.0, 1.0])
    allowed = (c.t[:, None] == c.t) & ~(np.eye(60, dtype=bool) & leave_one_out)
    predicted = weight_matrix(c.distances(weights), allowed, 4) @ c.y
    errors = np.array([w2_squared(a, b) for a, b in zip(predicted, c.y, strict=True)])
    expected = errors[c.t].mean() + errors[~c.t].mean() + 0.3 * np.sqrt(5.25)
    loss = metric.paper_loss(weights, *arrays, k=4, penalty=0.3, leave_one_out=leave_one_out)
    assert loss == pytest.approx(expected)


@pytest.mark.parametrize("weights", [[0.5, 2.0, 1.0], [0.0, 0.0, 0.0], [8.0, 0.0, 0.1]])
def test_gradient_equals_finite_differences(clinic, weights):
    numeric = approx_fprime(weights, lambda w: metric.soft_loss(w, *clinic[1])[0], 1e-7)
    np.testing.assert_allclose(metric.soft_loss(weights, *clinic[1])[1], numeric, rtol=1e-4)


@pytest.mark.parametrize("outlier", [0, 20, 1000])
def test_soft_loss_equals_its_formula_however_far_a_unit_lies(outlier):
    rng, weights = np.random.default_rng(0), np.array([0.5, 2.0])
    x, y = rng.normal(size=(2, 30, 2))
    x[0] += outlier
    squared = (x[:, None] - x) ** 2 @ weights + np.diag(np.full(30, np.inf))
    expected = np.sum((softmax(-squared, axis=1) @ y - y) ** 2) / 30
    assert metric.soft_loss(weights, x, [0, 1], y, np.zeros(30))[0] == pytest.approx(expected)


def test_soft_loss_tends_to_the_loss_of_one_neighbour(clinic):
    hard = metric.paper_loss([1, 1, 1], *clinic[1], k=1, leave_one_out=True)
    assert metric.soft_loss([1e6] * 3, *clinic[1])[0] == pytest.approx(hard)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("design", ["linear", "complex", "hetero"])
def test_learning_lowers_the_papers_loss_on_held_out_units(design, seed):
    study = am.simulate.study(design, 800, seed=seed)
    points, blocks = metric.standardise([study.data[name] for name in study.covariates])
    y, t = wasserstein.embed(study.distributions["y"].to_frame()), study.data.t.to_numpy()
    weights = metric.learn(points[:400], blocks, y[:400], t[:400])
    held_out = points[400:], blocks, y[400:], t[400:]
    equal = metric.paper_loss(np.ones(len(blocks)), *held_out)
    assert metric.paper_loss(weights, *held_out) < 0.9 * equal


@pytest.mark.parametrize("relevant", range(3))
def test_each_kind_of_covariate_is_found(relevant):
    rng = np.random.default_rng(relevant)
    scalar, category, spread = rng.normal(size=400), rng.integers(3, size=400), rng.random(400)
    curves = wasserstein.embed(np.outer(spread, LEVELS - 0.5), LEVELS)  # all with the same mean
    points, blocks = metric.standardise([scalar, np.eye(3)[category], curves])
    signal = [np.cos(2 * scalar), 1.0 * (category == 1), spread][relevant]
    assert (
        metric.learn(points, blocks, signal / signal.std() + rng.normal(size=400))[relevant] > 0.7
    )


def test_an_interaction_without_main_effects_is_found_among_many_covariates():
    x = np.random.default_rng(0).normal(size=(600, 20))
    assert metric.learn(x, np.arange(20), x[:, 3] * x[:, 11])[[3, 11]].sum() > 0.9


def test_no_evidence_or_a_large_penalty_gives_equal_weights():
    x = np.random.default_rng(0).normal(size=(100, 4))
    np.testing.assert_allclose(metric.learn(x, range(4), np.full(100, 0.1)), 0.25)
    np.testing.assert_allclose(metric.learn(x, range(4), x[:, 0], penalty=1e6), 0.25, atol=0.01)


def test_failing_to_converge_is_reported(monkeypatch):
    monkeypatch.setattr(metric, "_MOST_ITERATIONS", 1)
    x = np.random.default_rng(0).normal(size=(100, 4))
    with pytest.warns(am.AddMaltsWarning, match="without converging"):
        metric.learn(x, range(4), x[:, 0])
