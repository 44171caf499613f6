"""The doubly robust part of the correction, and sample weights in matched groups."""

import numpy as np
import pytest
from oracle import dense, estimate_of, scores_of
from scipy.special import expit

from addmalts import inference, matching


def corrected(x, t, y, propensity, weights=None, members=None):
    """Matching on x, with an outcome model that predicts nothing."""
    matches = matching.weighted(matching.match(x, t, 5), weights)
    peers = matching.weighted(matching.match(x, t, 6, arm="same"), weights)
    weights = np.ones(len(t)) if weights is None else weights
    members = t | ~t if members is None else members
    tilt = inference.propensity_tilt(propensity, t, members, weights, matches=matches, peers=peers)
    each = (inference.weights_for(members * weights, t, matches, None, g) for g in (None, tilt))
    return matches, peers, *(estimate_of(scores_of(y[:, None], w, peers)) for w in each)


def test_the_tilt_is_augmented_weighting_of_the_neighbours_errors():
    rng = np.random.default_rng(0)
    x, y, t = rng.normal(size=(70, 2)), rng.normal(size=70), rng.random(70) < 0.5
    e, w, inside = rng.uniform(0.3, 0.7, 70), rng.uniform(1, 3, 70), x[:, 0] > -0.5
    matches, peers, plain, robust = corrected(x, t, y, e, w, inside)
    other, same = dense(matches), dense(peers) * (1 - np.eye(70))
    errors = y - same @ y / same.sum(axis=1)
    odds, sign = np.where(t, (1 - e) / e, e / (1 - e)), 2 * t - 1
    matched = np.average(sign * (y - other @ y), weights=w * inside)
    assert plain.effect.item() == pytest.approx(matched)
    added = np.sum(sign * w * odds * (other @ inside) * errors) / np.sum(w * inside)
    assert robust.effect.item() == pytest.approx(matched + added)


@pytest.mark.parametrize("estimand", ["ate", "att"])
def test_a_right_propensity_makes_up_for_wrong_matches_and_a_wrong_model(estimand):
    rng, n = np.random.default_rng(1), 8000
    seen, missed = rng.normal(size=(2, n))
    e = expit(0.7 * missed)
    t, y = rng.random(n) < e, seen + missed + rng.normal(size=n)
    *_, plain, robust = corrected(seen[:, None], t, y, e, members=t if estimand == "att" else None)
    assert plain.effect.item() > 0.5 and abs(robust.effect.item()) < 3 * robust.se.item() < 0.2


def test_the_tilt_removes_the_ratio_bias_of_weighted_matched_groups():
    """The young are half the population and a fifth of the sample, and only the old gain 2."""
    rng, n = np.random.default_rng(2), 20_000
    old, t = rng.random(n) < 0.8, rng.random(n) < 0.5
    x, weights = rng.normal(size=(n, 1)), np.where(old, 1.0, 4.0)
    *_, plain, robust = corrected(x, t, 2.0 * old * t, np.full(n, 0.5), weights)
    assert plain.effect.item() > 1.07 and robust.effect.item() == pytest.approx(1, abs=0.04)


def test_weighted_matches_equal_the_dense_matrix_with_ties():
    rng = np.random.default_rng(3)
    x, t, w = rng.integers(6, size=(60, 1)), rng.random(60) < 0.5, rng.uniform(1, 5, 60)
    plain = matching.match(x, t, 7, arm="same")
    found, expected = matching.weighted(plain, w), dense(plain) * w
    expected /= expected.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(dense(found), expected)
    np.testing.assert_allclose(found.average(x), expected @ x)
    np.testing.assert_allclose(found.usage(w), w @ expected)
    np.testing.assert_allclose(found.usage(w, squared=True), w @ expected**2)
    np.testing.assert_allclose(found.squared_weights, (expected**2).sum(axis=1))
    np.testing.assert_allclose(found.own_weights, np.diag(expected))
