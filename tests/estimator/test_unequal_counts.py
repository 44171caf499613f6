"""Few readings in one arm and many in the other, from a skewed distribution with heaps."""

import numpy as np
import pandas as pd
import pytest

import addmalts as am
from addmalts._design.wear import with_equal_wear
from addmalts._estimator import short_samples
from addmalts._readings.distributions import curves_of

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")


def placebo(n, seed, sizes=(15, 150), **options):
    """Both arms draw their wages from one population."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"t": np.arange(n) % 2 == 1, "x": rng.normal(size=n)})
    ids = np.repeat(data.index, np.where(data.t, *sizes))
    wages = 7 + rng.lognormal(2.7, 0.8, len(ids))
    wages = np.where(rng.random(len(ids)) < 0.4, 5 * np.rint(wages / 5), wages)
    table = pd.DataFrame({"id": ids, "wage": wages, "w": rng.gamma(3, size=len(ids))})
    return data, am.Distributions.from_readings(table, "id", "wage", **options)


def test_the_allowance_is_the_bias_that_a_large_placebo_shows():
    data, held = placebo(4000, 0, levels=np.arange(1, 20) / 20)
    treated = data.t.to_numpy()
    y, _ = with_equal_wear("y", curves_of(held), treated)
    weights = np.where(treated, 1, -1) / 2000
    error = np.sqrt((y.curves[treated].var(axis=0) + y.curves[~treated].var(axis=0)) / 2000)
    interpolated = short_samples.of_contrast(y.curves, held.levels, y.counts, weights)
    assert np.abs((weights @ y.curves - interpolated) / error).max() > 5
    assert np.abs((weights @ y.curves - short_samples.of_effect(y, weights)) / error).max() < 3


def test_bins_of_few_readings_get_the_allowance_too():
    rng, treated = np.random.default_rng(0), np.arange(2000) % 2 == 1
    counts = rng.multinomial(np.where(treated, 15, 150), [0.2, 0.4, 0.3, 0.1]).ravel()
    limits = {"low": [0, 15, 25, 50] * 2000, "high": [15, 25, 50, np.inf] * 2000}
    table = pd.DataFrame({"id": np.repeat(range(2000), 4), **limits, "n": counts})
    held = am.Distributions.from_bins(table, *table.columns, levels=np.arange(1, 20) / 20)
    y, _ = with_equal_wear("y", curves_of(held), treated)
    weights = np.where(treated, 1, -1) / 1000
    variance = (y.curves[treated].var(axis=0) + y.curves[~treated].var(axis=0)) / 1000
    interpolated = short_samples.of_contrast(y.curves, held.levels, y.counts, weights)
    before, after = (
        np.abs((weights @ y.curves - bias) / np.sqrt(variance)).max()
        for bias in (interpolated, short_samples.of_effect(y, weights))
    )
    assert after < 3 < before


def test_like_counts_get_no_more_than_the_interpolated_allowance():
    data, held = placebo(60, 0, (15, 15), sample_weight="w")
    assert with_equal_wear("y", curves_of(held), data.t.to_numpy())[0].ample is None


def test_the_allowance_is_one_for_every_route_to_an_answer(tmp_path):
    data, held = placebo(40, 0, sample_weight="w", levels=[0.1, 0.25, 0.5, 0.75, 0.9])
    result = am.fit(data, "y", "t", ["x"], distributions={"y": held}, repeats=1)
    for median in ("median", "p50", lambda q: q[2]):
        assert result.effect_on(median).mean_effect().se == pytest.approx(result.bse[0.5])
    result.save(tmp_path / "fit.addmalts")
    shuffled = am.fit(data[::-1], "y", "t", ["x"], distributions={"y": held}, repeats=1)
    for again in (am.load(tmp_path / "fit.addmalts"), shuffled):
        assert again.effect_on("gini").bse.item() == pytest.approx(
            result.effect_on("gini").bse.item()
        )


@pytest.mark.slow
def test_a_placebo_with_survey_weights_is_seldom_rejected():
    pvalues = []
    for seed in range(30):
        data, held = placebo(200, seed, sample_weight="w")
        result = am.fit(data, "y", "t", ["x"], distributions={"y": held}, repeats=1)
        effects = [result.ate(), *map(result.effect_on, ("sd", "gini", "median"))]
        pvalues.append([effect.test_no_effect().pvalue for effect in effects])
    assert (np.array(pvalues) < 0.05).sum(axis=0).max() <= 4
