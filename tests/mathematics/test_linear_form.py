"""The linear form against dense matrices."""

import numpy as np
import pytest
from oracle import dense

from addmalts import inference, matching


@pytest.fixture
def study():
    rng = np.random.default_rng(0)
    x, t = rng.normal(size=(50, 2)), rng.random(50) < 0.4
    y, own, other = rng.normal(size=(3, 50, 2))
    return x, t, y, own, other, matching.match(x[:, :1], t, 3), x[:, 1] > 0


def test_scores_differences_and_barycenters_are_one_sum(study):
    _, t, y, own, other, matches, members = study
    form = inference.linear_form(y, t, matches, members, inference.adjust(y, t, own, other))
    differences = (2 * t - 1)[:, None] * (y - other - dense(matches) @ (y - own))
    expected = differences[members].mean(axis=0)
    np.testing.assert_allclose(form.differences(np.arange(50)), differences)
    np.testing.assert_allclose(form.scores(slice(None)).sum(axis=0) / form.size, expected)
    np.testing.assert_allclose(np.subtract(*form.barycenters()), expected)


def test_a_units_weight_is_how_far_its_outcome_moves_the_effect(study):
    x, t, y, own, other, matches, members = study

    def form(values):
        adjustment = inference.adjust(values, t, own, other, features=x)
        return inference.linear_form(values, t, matches, members, adjustment)

    def effect(values):
        return np.subtract(*form(values).barycenters())[0]

    moves = [effect(y + unit[:, None]) - effect(y) for unit in np.eye(50)]
    np.testing.assert_allclose(moves, (2 * t - 1) * form(y).weights / members.sum(), atol=1e-12)
