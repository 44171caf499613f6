"""Unequal wear and noisy baselines, on simulated series whose truth is known."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import expit

import addmalts as am

pytestmark = pytest.mark.filterwarnings("error")
LEVELS = [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99]


def hourly(level, hours, rng, memory=0.97, spread=40):
    """Normal readings about each unit's level, with a memory of over a day."""
    shocks = rng.normal(size=(len(level), 200 + max(hours)))
    drift = lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)[:, 200:]
    unit, hour = np.nonzero(np.arange(max(hours)) < np.asarray(hours)[:, None])
    values = (level[:, None] + np.reshape(spread, (-1, 1)) * drift)[unit, hour]
    time = pd.Timestamp("2024") + pd.to_timedelta(hour, "h")
    return pd.DataFrame({"id": unit, "time": time, "gl": values})


def fit(data, table, time="time", **options):
    y = am.Distributions.from_readings(table, "id", "gl", time=time, levels=LEVELS)
    return am.fit(data, "y", "t", ["x"], distributions={"y": y}, **options)


@pytest.fixture
def trial():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"x": rng.normal(size=1000), "t": rng.permutation(1000) % 2})
    return data, 300 + 10 * data.x.to_numpy(), rng


@pytest.mark.parametrize("short", [(120, 121), (48, 300)])
@pytest.mark.slow
def test_unequal_wear_is_no_effect(trial, short):
    data, level, rng = trial
    table = hourly(level, np.where(data.t, 600, rng.integers(*short, 1000)), rng)
    with pytest.warns(am.AddMaltsWarning, match="time=|sample quantiles bias") as caught:
        assert fit(data, table, time=None).ate().test_constant_shift().pvalue < 1e-6
    assert "time=" in str(caught[0].message)
    with pytest.warns(am.AddMaltsWarning, match="Wear of 'y' differs .* 25 days treated"):
        result = fit(data, table)
    assert result.ate().test_no_effect().pvalue > 0.01
    assert result.ate().test_constant_shift().pvalue > 0.01
    assert result.effect_on("sd").mean_effect().pvalue > 0.01
    assert "windows of" in str(result.summary())


def test_a_true_effect_on_the_spread_survives_the_cut(trial):
    data, level, rng = trial
    spread = np.where(data.t, 20, 40)
    table = hourly(level, np.where(data.t, 600, 120), rng, spread=spread)
    with pytest.warns(am.AddMaltsWarning, match="Wear of"):
        cut = fit(data, table)
    by_hand = fit(data, table[table.groupby("id").cumcount() < 120])
    assert cut.params.iloc[-1] < -25
    assert (abs(cut.params - by_hand.params) < 1.5 * by_hand.bse).all()
    assert (cut.bse < by_hand.bse).all()


def test_wear_that_varies_alike_in_both_arms_changes_nothing(trial):
    data, level, rng = trial
    table = hourly(level, rng.integers(100, 400, 1000), rng)
    pd.testing.assert_series_equal(fit(data, table).params, fit(data, table, time=None).params)


def baseline_study(confounding):
    """The effect is 0. Half of the variance of a unit's baseline mean is noise."""
    rng = np.random.default_rng(0)
    level = rng.normal(300, 12, 3000)
    table = hourly(level, np.full(3000, 96), rng, memory=0.8)
    data = pd.DataFrame({"t": rng.random(3000) < expit(confounding * (level - 300) / 12)})
    before = am.Distributions.from_readings(table, "id", "gl", time="time")
    return data.assign(y=level + rng.normal(0, 5, 3000)), before, level


def test_the_noise_of_a_series_and_the_bias_it_leaves_are_stated():
    data, before, level = baseline_study(confounding=1)
    with pytest.warns(am.AddMaltsWarning, match="'before' .* noise") as caught:
        result = am.fit(data, "y", "t", ["before"], distributions={"before": before})
    share, shift = re.search(r"about (\d+)%.*by about (\S+),", str(caught[0].message)).groups()
    curves = before.to_frame()
    assert int(share) / 100 == pytest.approx(1 - level.var() / curves.var().mean(), abs=0.08)
    assert result.params.item() > 10 * result.bse.item()
    assert -float(shift) == pytest.approx(result.params.item(), rel=0.35)


def test_a_noisy_baseline_of_a_randomised_trial_is_a_remark_and_no_warning():
    data, before, _ = baseline_study(confounding=0)
    data, held = data[:300].rename_axis("id"), {"before": before}
    with pytest.warns(am.AddMaltsWarning) as caught:
        summary = am.fit(data, "y", "t", ["before"], distributions=held).summary()
    assert [warning.message.code for warning in caught] == ["unused_ids"]
    assert "is noise" in " ".join(str(summary).split()) and "Warning: Cov" not in str(summary)


def test_fragments_neither_hide_unequal_wear_nor_set_the_window(trial):
    for expected in ("Very few readings", "With a median"):
        warnings.filterwarnings("ignore", expected)
    data, level, rng = trial
    table = hourly(level, np.where(data.index < 100, 1, np.where(data.t, 600, 120)), rng)
    with pytest.warns(am.AddMaltsWarning, match="window of 5 days"):
        fit(data, table)
    table = hourly(level, np.where((data.index < 150) & (data.t == 0), 3, 336), rng)
    with pytest.warns(am.AddMaltsWarning, match="hardly any wear for 0 treated"):
        assert "windows of" not in str(fit(data, table).summary())
