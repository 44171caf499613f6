"""Power from a pilot, against the t-test's formula and against trials that are really fitted."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.stats.power import TTestIndPower

import addmalts as am
from addmalts._results.drawing import AS_DATA

LEVELS = np.arange(1, 10) / 10


@pytest.fixture(scope="module")
def pilot():
    return am.simulate.visits(n=2000, levels=LEVELS).distributions["baseline"]


def test_the_mean_has_the_t_tests_power_and_size(pilot):
    size, test = 3 / pilot.summaries()["mean"].std(), TTestIndPower()
    found = am.power(
        pilot, effect=-3, n=[20, 120, 100_000], alpha=0.1, treated_share=0.25, explained=0.75
    )
    expected = [test.power(2 * size, n / 4, 0.1, ratio=3) for n in (20, 120)]
    assert found["mean"].tolist() == pytest.approx([*expected, 1])
    needed = am.sample_size(pilot, effect=3, power=0.9).loc[0.9]
    assert needed["mean"] == np.ceil(2 * test.solve_power(size, alpha=0.05, power=0.9))
    around = am.power(pilot, effect=3, n=[needed.curve - 1, needed.curve]).curve
    assert around.iloc[0] < 0.9 <= around.iloc[1]
    assert am.power(pilot, effect=0, n=60).iloc[0].tolist() == pytest.approx(
        [0.05, 0.05], abs=0.005
    )
    assert am.sample_size(pilot, effect=0).isna().all(axis=None)


@pytest.mark.slow
def test_the_curve_has_the_power_of_fitted_trials(pilot):
    effect, curves, rng = 9 * (LEVELS - 0.5), pilot.to_frame().to_numpy(), np.random.default_rng(0)
    data, found = pd.DataFrame({"t": np.arange(80) % 2}), []
    for _ in range(400):
        drawn = rng.choice(curves, 80) + np.outer(data.t, effect)
        held = {"y": am.Distributions.from_quantiles(pd.DataFrame(drawn, columns=LEVELS))}
        found.append(am.fit(data, "y", "t", [], distributions=held).ate().test_no_effect().pvalue)
    table = am.power(pilot, effect=effect, n=80)
    assert table.curve.item() == pytest.approx(np.mean(np.array(found) < 0.05), abs=0.06)
    assert table["mean"].item() == pytest.approx(0.05) and table.curve.item() > 0.3


def test_days_of_wear_trade_against_patients():
    """Patients' means have an SD of 1, and a day's mean adds noise with a known variance."""
    rng, hours = np.random.default_rng(0), 24 * 8
    noise = lfilter([1], [1, -0.5], rng.normal(0, 4, (400, hours)))
    table = pd.DataFrame(
        {"id": np.arange(400).repeat(hours), "y": (noise + rng.normal(size=(400, 1))).ravel()}
    )
    table["time"] = pd.to_timedelta(np.tile(np.arange(hours), 400), "h")
    pilot = am.Distributions.from_readings(table, "id", "y", time="time", levels=LEVELS)
    needed = am.sample_size(pilot, effect=0.5, days=[1, 8])["mean"]
    expected = [4 * 2.8**2 * (1 + 64 / (24 * days)) / 0.25 for days in (1, 8)]
    assert needed.tolist() == pytest.approx(expected, rel=0.15)
    drawn = am.plot_power(am.power(pilot, effect=0.5, n=[50, 100], days=[1, 8]), AS_DATA)
    assert [layer.label for layer in drawn.layers] == ["1 day", None, "8 days", None]
    with pytest.raises(ValueError, match="0 units with 9 days of wear"):
        am.power(pilot, effect=1, n=50, days=9)


def test_bad_input_is_refused_and_a_small_pilot_noted(pilot):
    for options, words in [
        ({"effect": [1, 2]}, "each of the pilot's 9 levels"),
        ({"n": 2.5}, "whole number"),
        ({"n": []}, "empty"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"days": 3}, "time="),
    ]:
        with pytest.raises(ValueError, match=words):
            am.power(pilot, **{"effect": 1, "n": 50} | options)
    with pytest.warns(am.AddMaltsWarning, match="only 9 units"):
        am.power(am.Distributions.from_quantiles(pilot.to_frame()[:9]), effect=1, n=50)
