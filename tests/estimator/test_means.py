"""Effects on means, SDs and shares against the same summaries computed from the readings."""

import numpy as np
import pandas as pd
import pytest

import addmalts as am


@pytest.fixture(scope="module")
def skewed():
    """Treatment lowers the body of the readings and stretches their tail, so the mean rises."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"t": rng.integers(0, 2, 300), "age": rng.normal(size=300)})
    t = data.t.to_numpy()[:, None]
    readings = pd.DataFrame(rng.lognormal(-0.4 * t, 1.5 + 0.3 * t, (300, 2000)))
    return data, readings, am.Distributions.from_samples(readings)


def fit(data, y, **options):
    return am.fit(data, "y", "t", ["age"], distributions={"y": y}, repeats=1, **options)


@pytest.mark.parametrize("options", [{}, {"bias_correction": False}])
@pytest.mark.parametrize("subset", [None, "age > 0"])
def test_the_mean_is_that_of_the_readings(skewed, options, subset):
    data, readings, y = skewed
    result = fit(data, y, **options)
    counted = result.effect_on(readings.mean(axis=1), subset).mean_effect()
    for mean in (result.ate(subset).mean_effect(), result.effect_on("mean", subset).mean_effect()):
        assert (mean.estimate, mean.se) == pytest.approx((counted.estimate, counted.se))
    low, high = counted.conf_int(0.01)
    assert 0 < low < np.exp(-0.4 + 1.8**2 / 2) - np.exp(1.5**2 / 2) < high
    assert result.matched_group(7).y.iloc[0] == pytest.approx(readings.loc[7].mean())


def test_spreads_and_rare_shares_are_those_of_the_readings(skewed):
    data, readings, y = skewed
    result, sd = fit(data, y), readings.std(axis=1)
    for found, by_hand in (
        (result.effect_on("sd"), sd),
        (result.effect_on("cv"), sd / readings.mean(axis=1)),
        (result.time_in_range(150, np.inf), (readings >= 150).mean(axis=1)),
    ):
        assert found.params.item() == pytest.approx(result.effect_on(by_hand).params.item())
        assert found.pvalues.item() < 0.001


def test_a_mean_of_quantiles_is_labelled_with_its_levels(skewed):
    data, _, y = skewed
    result = fit(data, am.Distributions.from_quantiles(y.to_frame()))
    mean, effect = result.ate().mean_effect(), result.effect_on("mean")
    assert mean.estimate == effect.params.item() < 0
    assert all("0.01 to 0.99" in repr(thing) for thing in (result, mean, effect))
    assert "Mean 0.01-0.99" in str(result.summary()) and "Mean 0" not in str(fit(data, y).summary())
    with pytest.warns(am.AddMaltsWarning, match="beyond the grid|Every unit"):
        result.time_in_range(150, np.inf)
