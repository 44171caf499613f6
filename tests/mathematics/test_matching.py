import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import dense, weight_matrix
from scipy.spatial.distance import cdist

from addmalts import matching
from addmalts.matching import _search


def test_ties_at_the_kth_distance_share_what_is_left():
    matches = matching.match([[0], [1], [2], [-2], [2], [9]], [1, 0, 0, 0, 0, 0], k=3)
    np.testing.assert_allclose(dense(matches)[0], [0, 3 / 9, 2 / 9, 2 / 9, 2 / 9, 0])


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 7), st.sampled_from([2, 4, 1000]), st.booleans())
def test_matches_equal_brute_force_with_ties_strata_and_masks(seed, k, values, same):
    rng = np.random.default_rng(seed)
    x = rng.integers(values, size=(40, 2)) * 0.1
    t, asks, gives = rng.random((3, 40)) < [[0.4], [0.8], [0.8]]
    strata = rng.integers(3, size=40)
    arm = "same" if same else "other"
    found = matching.match(x, t, k, arm=arm, queries=asks, donors=gives, strata=strata)
    allowed = ((t[:, None] == t) == same) & (strata[:, None] == strata) & asks[:, None] & gives
    expected = weight_matrix(cdist(x, x), allowed, k)
    np.testing.assert_allclose(dense(found), expected, atol=1e-12)
    np.testing.assert_allclose(found.average(x), expected @ x, atol=1e-9)
    np.testing.assert_allclose(found.usage(t), t @ expected, atol=1e-12)
    np.testing.assert_allclose(found.usage(t, squared=True), t @ expected**2, atol=1e-12)


def cloud(kind, rng, n):
    if kind == "lattice":
        return rng.integers(12, size=(n, 3)) / 3
    if kind == "outliers":
        return rng.standard_cauchy((n, 3))
    width = {"low": 2, "high": 30, "decaying": 60}[kind]
    return rng.normal(size=(n, width)) * (0.6 ** np.arange(width) if kind == "decaying" else 1)


@pytest.mark.parametrize("tree", [True, False])
@pytest.mark.parametrize("kind", ["low", "high", "decaying", "lattice", "outliers"])
def test_trees_products_and_low_rank_all_give_the_exact_neighbours(kind, tree, monkeypatch):
    plan = _search._plan
    monkeypatch.setattr(_search, "_plan", lambda *given: (plan(*given)[0], tree))
    rng = np.random.default_rng(0)
    x, t = cloud(kind, rng, 2400), rng.random(2400) < 0.5
    found, distances = matching.match(x, t, 5), cdist(x, x)
    expected = weight_matrix(distances, t[:, None] != t, 5)
    assert np.abs(dense(found) - expected).max() < 1e-12
    unit, other, distance, _ = found.to_long()
    np.testing.assert_allclose(distance, distances[unit, other], atol=1e-12)


def test_thousands_of_ties_take_one_entry_for_each_unit():
    rng = np.random.default_rng(0)
    x, t = rng.integers(2, size=(20_000, 3)), rng.random(20_000) < 0.5
    assert matching.match(x, t).weights.nnz == 20_000


def test_a_caliper_reweights_and_can_leave_a_unit_alone():
    found = matching.match([[0], [0.1], [0.2], [5]], [1, 0, 0, 0], k=3, caliper=1)
    np.testing.assert_allclose(dense(found)[0], [0, 0.5, 0.5, 0])
    assert found.matched.tolist() == [True, True, True, False]


def test_combining_averages_weights_and_distances():
    t = [1, 0, 0]
    parts = [matching.match(x, t, 1) for x in ([[0], [1], [9]], [[0], [3], [9]], [[0], [9], [4]])]
    _, other, distance, weight = matching.combine(parts).to_long([0])
    np.testing.assert_allclose([other, distance, weight], [[1, 2], [2, 4], [2 / 3, 1 / 3]])


@pytest.mark.parametrize(
    ("points", "treated", "k", "message"),
    [
        ([[0], [np.nan]], [0, 1], 1, "finite"),
        ([[0], [1]], [0, 2], 1, "true or false"),
        ([[0], [1]], [0, 1], 0, "k must"),
    ],
)
def test_bad_arrays_are_refused(points, treated, k, message):
    with pytest.raises(ValueError, match=message):
        matching.match(points, treated, k)
