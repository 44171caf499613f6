"""Weights and scores against dense matrices."""

import numpy as np
import pytest
from oracle import dense, estimate_of, scores_of

from addmalts import inference, matching
from addmalts._base.axis import Axis, Block

RNG = np.random.default_rng(0)
X, T = RNG.normal(size=(50, 2)), RNG.random(50) < 0.4
Y, OWN, OTHER = RNG.normal(size=(3, 50, 2))
MATCHES, PEERS = matching.match(X[:, :1], T, 3), matching.match(X[:, :1], T, 4, arm="same")
MEMBERS, SIGNS = X[:, 1] > 0, 2 * T - 1
DIFFERENCES = SIGNS[:, None] * (Y - OTHER - dense(MATCHES) @ (Y - OWN))
CLUSTERS = [None, inference.Clusters(np.arange(50) % 10)]


def scores(members=MEMBERS, y=Y, columns=slice(None), features=None, **options):
    own = y if columns == slice(None) else y[:, columns]
    model = inference.adjust(own, T, OWN[:, columns], OTHER[:, columns], features=features)
    weights = inference.weights_for(members, T, MATCHES, model.step)
    return scores_of(own, weights, PEERS, model, **options)


def test_the_estimate_is_the_mean_of_the_matched_differences_and_of_the_scores():
    found, expected = scores(), DIFFERENCES[MEMBERS].mean(axis=0)
    np.testing.assert_allclose(estimate_of(found).effect, expected)
    by_unit = inference.unit_scores(found, found["y"], T | ~T)
    np.testing.assert_allclose(by_unit.mean(axis=0), expected)


def test_a_units_weight_is_how_far_its_outcome_moves_the_effect():
    def effect(values):
        return estimate_of(scores(y=values, features=X)).effect[0]

    moves = [effect(Y + unit[:, None]) - effect(Y) for unit in np.eye(50)]
    np.testing.assert_allclose(moves, SIGNS * scores(features=X).total, atol=1e-12)


@pytest.mark.parametrize("clusters", CLUSTERS)
def test_a_difference_of_scores_is_the_difference_of_their_effects(clusters):
    a, b = (scores(members, clusters=clusters) for members in (MEMBERS, X[:, 0] > 0))
    expected = DIFFERENCES[MEMBERS].mean(axis=0) - DIFFERENCES[X[:, 0] > 0].mean(axis=0)
    found, reverse = estimate_of(a - b), estimate_of(b - a)
    np.testing.assert_allclose([found.effect, -reverse.effect], [expected] * 2)
    np.testing.assert_allclose(found.covariance, reverse.covariance)
    np.testing.assert_allclose(estimate_of(a - (a - b)).effect, estimate_of(b).effect)


@pytest.mark.parametrize("clusters", CLUSTERS)
def test_stacked_blocks_have_the_covariance_of_one_outcome_with_all_their_columns(clusters):
    first, second = (scores(columns=[j], name=j, clusters=clusters) for j in (0, 1))
    both, whole = first.stacked(second), estimate_of(scores(clusters=clusters))
    assert both.axis.names == [0, 1]
    joined = estimate_of(both.mapped(np.eye(2), Block("both", np.arange(2.0))))
    np.testing.assert_allclose(joined.covariance, whole.covariance)
    change = estimate_of(both.mapped(np.array([[-1.0], [1.0]]), Block("change")))
    assert change.effect.item() == pytest.approx(np.diff(whole.effect).item())
    if clusters is None:  # with clusters, the small-sample allowance depends on the columns
        assert change.covariance.item() == pytest.approx([-1, 1] @ whole.covariance @ [-1, 1])


def test_scores_that_do_not_belong_together_are_refused():
    with pytest.raises(ValueError, match="different outcomes"):
        scores() - scores(y=2 * Y)
    with pytest.raises(ValueError, match="different questions"):
        scores().stacked(scores(~MEMBERS, name="z"))
    with pytest.raises(ValueError, match="name of its own"):
        Axis((Block("y"), Block("y")))


def test_an_outcome_that_does_not_rise_is_not_flattened():
    y = T[:, None] * np.array([-1.0, -5, -10]) + RNG.normal(size=(50, 1))
    found = inference.average_effect(y, T, MATCHES, PEERS)
    expected = (SIGNS[:, None] * (y - dense(MATCHES) @ y)).mean(axis=0)
    np.testing.assert_allclose(found.effect, expected)
    np.testing.assert_allclose(np.diff(found.effect), [-4, -5])


def test_barycenters_of_quantiles_rise_though_the_model_does_not():
    y, falling = np.sort(Y), np.tile([30.0, -30.0], (50, 1))
    model = inference.adjust(y, T, y, falling)
    found = inference.average_effect(y, T, MATCHES, PEERS, adjustment=model)
    assert np.diff(found.treated) >= 0 and np.diff(found.control) >= 0
