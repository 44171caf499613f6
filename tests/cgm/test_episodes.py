"""Episodes, against traces that can be counted by hand, a slow reading of the rules, and iglu."""

import pickle

import numpy as np
import pandas as pd
import pytest

import addmalts as am

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
START = pd.Timestamp("2024-03-05")
LOW = ["episodes_below_54", "episodes_below_70", "extended_below_70"]
HIGH = ["episodes_above_180", "episodes_above_250", "extended_above_250"]
GAP = np.nan


def timed(values, minutes=5, id="a"):
    time = pd.date_range(START, periods=len(values), freq=f"{minutes}min")
    return pd.DataFrame({"id": id, "time": time, "glucose": values}).dropna()


def rates(readings, unit=None):
    held = am.cgm.period(readings, START, 14, min_wear=0)
    return am.cgm.metrics(held, unit=unit)[LOW + HIGH]


def week(*runs, minutes=5):
    """Some (glucose, readings) in a week that is otherwise in range."""
    values = np.r_[[100] * 20, np.repeat(*zip(*runs, strict=True))]
    return timed(np.r_[values, [100] * (7 * 1440 // minutes - len(values))], minutes)


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ([(69, 2)], [0, 0, 0, 0, 0, 0]),
        ([(69, 3)], [0, 1, 0, 0, 0, 0]),
        ([(70, 50), (180, 50)], [0, 0, 0, 0, 0, 0]),
        ([(53, 3)], [1, 1, 0, 0, 0, 0]),
        ([(60, 3), (70, 2), (60, 3)], [0, 1, 0, 0, 0, 0]),
        ([(60, 3), (70, 3), (60, 3)], [0, 2, 0, 0, 0, 0]),
        ([(50, 3), (54, 3), (50, 3)], [2, 1, 0, 0, 0, 0]),
        ([(60, 24)], [0, 1, 0, 0, 0, 0]),
        ([(60, 25)], [0, 1, 1, 0, 0, 0]),
        ([(251, 17)], [0, 0, 0, 1, 1, 0]),
        ([(251, 9), (200, 6), (251, 9)], [0, 0, 0, 1, 2, 1]),
        ([(251, 9), (200, 7), (251, 9)], [0, 0, 0, 1, 2, 0]),
        ([(251, 18), (200, 30), (251, 18)], [0, 0, 0, 1, 2, 1]),
        ([(251, 18), (180, 3), (251, 3)], [0, 0, 0, 2, 2, 1]),
        ([(60, 3), (GAP, 8), (60, 3)], [0, 1, 0, 0, 0, 0]),
    ],
)
def test_counts_by_hand(runs, expected):
    assert rates(week(*runs)).iloc[0].tolist() == expected


def test_a_gap_of_over_45_minutes_splits_the_trace_and_is_not_worn():
    found = rates(week((60, 3), (GAP, 9), (60, 3)))
    assert found.episodes_below_70.item() == pytest.approx(2 * 2016 / 2007)
    assert rates(week((60, 2), (GAP, 9), (60, 2))).episodes_below_70.item() == 0


@pytest.mark.parametrize(("minutes", "needed"), [(1, 15), (10, 2), (15, 1)])
def test_fifteen_minutes_on_other_sensors(minutes, needed):
    found = [rates(week((60, n), minutes=minutes)) for n in (needed - 1, needed)]
    assert [table.episodes_below_70.item() for table in found] == [0, 1]


def wandering(seed, size=2016, centre=130):
    noise = np.random.default_rng(seed).normal(size=size + 29)
    return np.round(centre * np.exp(np.convolve(noise, np.ones(30), "valid") / 10))


def one_by_one(beyond, recovered, needed, among):
    count, inside, recent, fine = 0, False, [], 0
    for out, back in zip(beyond, recovered, strict=True):
        recent, fine = [*recent, out][-among:], fine + 1 if back else 0
        if fine >= 3:
            inside, recent = False, []
        if not inside and sum(recent) >= needed:
            count, inside = count + 1, True
    return count


@pytest.mark.parametrize("seed", range(4))
def test_counts_are_those_of_reading_the_trace_one_value_at_a_time(seed):
    g = wandering(seed)
    rules = [(g < 54, g >= 54, 3, 3), (g < 70, g >= 70, 3, 3), (g < 70, g >= 70, 25, 25)]
    rules += [(g > 180, g <= 180, 3, 3), (g > 250, g <= 250, 3, 3), (g > 250, g <= 180, 18, 24)]
    shuffled = pd.concat([timed(g), timed(g)[:99]]).sample(frac=1, random_state=0)
    assert rates(shuffled).iloc[0].tolist() == [one_by_one(*rule) for rule in rules]


def test_either_unit_gives_the_same_episodes():
    g = wandering(0)
    assert rates(timed(np.round(g / 18.016, 2)), "mmol/L").equals(rates(timed(g)))
    native = week((3.9, 3), (100, 3), (3.8, 3), (13.9, 3)).replace({"glucose": {100: 5.7}})
    assert rates(native, "mmol/L").iloc[0].tolist() == [0, 1, 0, 1, 0, 0]


def test_real_episodes_are_those_of_iglu(data_dir):
    """The means over the 19 people of Hall et al. (2018), from R's iglu 4.1.7."""
    readings = pd.read_csv(data_dir / "other_exports/hall_long.csv.gz", parse_dates=["time"])
    held = am.cgm.period(readings, readings.groupby("id").time.min(), 10_000, min_wear=0)
    found = am.cgm.metrics(held)[LOW + HIGH[:2]].mean()
    expected = [0.163859, 2.843207, 0.220732, 2.767929, 0.119019]
    assert found.tolist() == pytest.approx(expected, abs=1e-6)


@pytest.fixture(scope="module")
def trial():
    data = pd.DataFrame({"t": np.arange(40) % 2})
    traces = [timed(wandering(i, 864, 140 - 40 * t), id=i) for i, t in data.t.items()]
    return data, pd.concat(traces)


def fitted(data, held):
    return am.fit(data, "y", "t", ["before"], distributions={"y": held, "before": held_before()})


def held_before():
    readings = pd.concat([timed(wandering(100 + i, 864), id=i) for i in range(40)])
    return am.cgm.period(readings, START, 3)


def test_episodes_are_rows_of_the_effects_and_outlast_saving(trial, tmp_path):
    data, readings = trial
    am.cgm.period(readings, START, 3).save(tmp_path / "y")
    held = pickle.loads(pickle.dumps(am.Distributions.load(tmp_path / "y")))
    fitted(data[::-1], held).save(tmp_path / "fit")
    result, own = am.load(tmp_path / "fit"), rates(readings).episodes_below_70
    row = am.cgm.effects(result, adjust="max-t").loc["episodes_below_70"]
    difference = own[data.t == 1].mean() - own[data.t == 0].mean()
    assert row.estimate == pytest.approx(difference, abs=row.se) and row.p_adjusted < 0.01
    for asked in ("episodes_below_70", own):
        assert result.effect_on(asked).params.item() == pytest.approx(row.estimate)


def test_a_kind_that_nobody_has_leaves_the_other_rows_their_tests(trial):
    data, readings = trial
    held = am.cgm.period(readings.assign(glucose=readings.glucose.clip(upper=250)), START, 3)
    for adjust in ("max-t", "holm"):
        table = am.cgm.effects(fitted(data, held), adjust=adjust)
        assert table.estimate["extended_above_250"] == 0
        assert not table.p_adjusted["extended_above_250"] < 1
        assert table.p_adjusted["mean"] < 0.01


def test_distributions_without_episodes_say_how_to_get_them(trial):
    data, readings = trial
    result = fitted(data, am.Distributions.from_readings(readings, "id", "glucose"))
    with pytest.raises(ValueError, match=r"has no episodes_below_70\..*with cgm\.period"):
        result.effect_on("episodes_below_70")


def test_a_patient_with_hourly_readings_has_no_rate_and_is_named(trial):
    data, readings = trial
    held = am.cgm.period(readings[(readings.id != 7) | (readings.time.dt.minute == 0)], START, 3)
    assert am.cgm.metrics(held)[LOW + HIGH].isna().sum(axis=1).loc[6:8].tolist() == [0, 6, 0]
    result = fitted(data, held)
    with pytest.warns(am.AddMaltsWarning, match=r"no rows of episodes.*ids 7\)"):
        assert len(am.cgm.effects(result)) == 11
    with pytest.raises(ValueError, match=r"unknown for 1 unit \(ids 7\)"):
        result.effect_on("extended_below_70")
