import numpy as np
import ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import optimize, stats

from addmalts import wasserstein as w

FINE = (np.arange(12_000) + 0.5) / 12_000
GRID = np.array([0.05, 0.2, 0.5, 0.6, 0.95])
curves = arrays(float, 5, elements=st.floats(-1e3, 1e3)).map(np.sort)
seeded = settings(derandomize=True, deadline=None)


@pytest.fixture
def samples():
    rng = np.random.default_rng(0)
    return rng.uniform(0, 4, 40), rng.beta(2, 5, 60) * 6


def test_w1_equals_scipy(samples):
    a, b = (w.quantiles(s, FINE) for s in samples)
    assert w.distance(a, b, FINE, 1) == pytest.approx(stats.wasserstein_distance(*samples), 1e-3)


def test_w2_equals_pot(samples):
    a, b = (w.quantiles(s, FINE) for s in samples)
    assert w.distance(a, b, FINE) ** 2 == pytest.approx(ot.wasserstein_1d(*samples, p=2), 1e-3)


def test_barycenter_equals_pot():
    samples = np.random.default_rng(1).gamma(2, size=(3, 20))
    masses, levels = np.array([0.5, 0.3, 0.2]), (np.arange(20) + 0.5) / 20
    support = ot.lp.free_support_barycenter(
        [s[:, None] for s in samples], [np.full(20, 0.05)] * 3, samples[0][:, None], weights=masses
    )
    ours = w.barycenter([w.quantiles(s, levels) for s in samples], masses)
    np.testing.assert_allclose(ours, np.sort(support.ravel()))


def test_weights_integrate_a_line_exactly_on_an_uneven_trimmed_grid():
    assert w.integration_weights(GRID) @ (3 * GRID + 1) == pytest.approx(2.5)


@seeded
@given(curves, curves, curves, st.sampled_from([1, 2, np.inf]))
def test_distances_are_metrics(a, b, c, p):
    d = w.pairwise_distances([a, b, c], levels=GRID, p=p)
    assert np.array_equal(d, d.T) and not d.diagonal().any()
    assert d[0, 2] <= d[0, 1] + d[1, 2] + 1e-9


@seeded
@given(curves, curves)
def test_distances_grow_with_p_and_embedding_gives_w2(a, b):
    one, two, top = (w.distance(a, b, GRID, p) for p in (1, 2, np.inf))
    assert one <= two + 1e-9 <= top + 2e-9
    assert np.linalg.norm(w.embed(a, GRID) - w.embed(b, GRID)) == pytest.approx(two, abs=1e-9)


@seeded
@given(curves, curves, curves)
def test_no_curve_is_nearer_to_all_than_the_barycenter(a, b, rival):
    def cost(centre):
        return (w.distance([a, b], centre, GRID) ** 2) @ [1, 3]

    assert cost(w.barycenter([a, b], [1, 3])) <= cost(rival) + 1e-6


def test_monotone_is_the_constrained_least_squares_solution():
    curve, weights = np.array([3.0, 1, 2, 6, 4]), np.array([1.0, 2, 1, 3, 1])
    best = optimize.minimize(
        lambda x: weights @ (x - curve) ** 2, curve, constraints={"type": "ineq", "fun": np.diff}
    )
    np.testing.assert_allclose(w.monotone(curve, weights), best.x, atol=1e-4)


def test_share_between_is_within_the_grid_step_of_counting():
    readings = np.random.default_rng(2).lognormal(5, 0.4, (20, 2000)).round()
    shares = w.share_between([w.quantiles(r) for r in readings], 70, 180)
    counted = ((readings >= 70) & (readings <= 180)).mean(axis=1)
    assert np.abs(shares - counted).max() < 0.02


def test_share_between_includes_a_point_mass_on_either_bound():
    assert w.share_between([[5, 5], [7, 7], [8, 8]], 5, 7, [0.25, 0.75]).tolist() == [1, 1, 0]


@pytest.mark.parametrize("levels", [[], [0.5, 0.5], [0.9, 0.1], [1, 50], [np.nan], "a", 99])
def test_bad_grids_are_refused(levels):
    with pytest.raises(ValueError, match="levels must"):
        w.grid(levels)


def test_quantiles_on_another_grid_are_refused():
    with pytest.raises(ValueError, match="99 levels"):
        w.distance([1, 2], [1, 2])
