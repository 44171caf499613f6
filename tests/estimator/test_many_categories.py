"""The short cuts for a covariate with many categories give what its indicators give."""

import numpy as np
import pandas as pd
import pytest
from oracle import dense

import addmalts as am
from addmalts import matching, metric
from addmalts._base import categories

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")


def study(coarse):
    rng = np.random.default_rng(0)
    site, x = np.minimum(rng.geometric(0.08, 400), 40), rng.normal(size=400)
    data = pd.DataFrame({"site": pd.Categorical(site), "x": x.round() if coarse else x})
    data = data.assign(t=rng.random(400) < 0.4, y=np.sin(site) + x + rng.normal(size=400))
    return data, *metric.standardise([pd.get_dummies(data.site), data.x])


@pytest.mark.parametrize("coarse", [False, True])
@pytest.mark.parametrize("weight", [0, 0.01, 0.3, 0.99, 1])
def test_the_matches_are_the_same(coarse, weight):
    data, points, blocks = study(coarse)
    weights = {"site": weight, "x": 1 - weight}
    result = am.fit(data, "y", "t", weights, metric=weights, k=4, bias_correction=False, repeats=1)
    expected = matching.match(metric.stretch(points, blocks, [weight, 1 - weight]), data.t, 4)
    found = result._fitted.analysis.found.matches
    np.testing.assert_allclose(dense(found), dense(expected), atol=1e-12)
    np.testing.assert_allclose(*map(am.overlap.diameters, (found, expected)), atol=1e-9)


def test_the_learned_metric_is_the_same(monkeypatch):
    data, points, blocks = study(False)
    assert len(categories.many_categories(points, blocks)) == 1
    found = metric.learn(points, blocks, data.y, data.t)
    monkeypatch.setattr(metric, "many_categories", lambda *_: [])
    np.testing.assert_allclose(found, metric.learn(points, blocks, data.y, data.t), rtol=1e-6)


def test_wide_blocks_of_other_kinds_are_left_alone():
    rng = np.random.default_rng(0)
    indicators = np.eye(30)[rng.integers(30, size=200)]
    for block in (rng.normal(size=(200, 30)), indicators * np.arange(1, 31), indicators.cumsum(1)):
        assert categories.many_categories(block, np.zeros(30, dtype=int)) == []
