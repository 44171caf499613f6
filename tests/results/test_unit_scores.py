"""`Effect.scores` against the estimate, the standard error and a formula by hand."""

import numpy as np
import pandas as pd
import pytest

import addmalts as am

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
N = 800


@pytest.fixture(scope="module")
def study():
    made = am.simulate.study("hetero", n=N, levels=[0.1, 0.5, 0.9])
    data = made.data.assign(clinic=np.arange(N) % 100, w=1 + np.arange(N) % 3)
    return data, {"distributions": made.distributions, "repeats": 1}


OPTIONS = [
    {},
    {"estimand": "att"},
    {"sample_weight": "w"},
    {"cluster": "clinic"},
    {"train_size": 0.3},
    {"bias_correction": False},
]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_scores_give_the_estimate_and_about_its_standard_error(study, options):
    data, given = study
    given = given | ({"repeats": None} if "train_size" in options else {})
    fit = am.fit(data, "y", "t", ["x0", "x1", "x2"], **given, **options)
    effects = [fit.ate(), fit.ate("x2 > 0"), fit.ate("x5 > 0"), fit.effect_on("mean")]
    effects += [fit.effect_on("iqr"), fit.contrast("x2 > 0", "x2 <= 0")]
    for effect in [*effects, fit.projection(["x2"])["x2"]]:
        scores = effect.scores()
        assert len(scores) == fit.nobs and scores.columns.equals(effect.params.index)
        np.testing.assert_allclose(scores.mean(), effect.params, rtol=1e-8)
        groups = data.clinic[scores.index] if "cluster" in options else scores.index
        totals = (scores - scores.mean()).groupby(groups).sum()
        ratio = np.sqrt((totals**2).sum()) / len(scores) / effect.bse
        # The paper's variance also counts the differences between inexact matches as noise.
        assert ratio.between(0.85 if options.get("bias_correction", True) else 0.5, 1.15).all()


def test_with_one_binary_covariate_they_are_the_augmented_weighting_scores():
    rng = np.random.default_rng(0)
    x = rng.integers(2, size=4000)
    t = rng.random(4000) < 0.3 + 0.3 * x
    data = pd.DataFrame({"x": x, "t": t, "y": x + t * (1 + 2 * x) + rng.normal(size=4000)})
    means, e = data.groupby(["t", "x"]).y.mean(), data.groupby("x").t.transform("mean")
    one, zero = (means[arm][x].to_numpy() for arm in (True, False))
    by_hand = one - zero + t * (data.y - one) / e - ~t * (data.y - zero) / (1 - e)
    scores = am.fit(data, "y", "t", ["x"]).ate().scores()[0.5]
    assert (scores - by_hand).std() < 0.05 * by_hand.std()
