"""Readings with times, against durations worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from addmalts import AddMaltsWarning, Distributions

pytestmark = pytest.mark.filterwarnings("error")
START = pd.Timestamp("2024-03-18")


def series(minutes, values):
    return pd.DataFrame({"id": 1, "time": START + pd.to_timedelta(minutes, "min"), "gl": values})


def build(table, **options):
    return Distributions.from_readings(table, "id", "gl", time="time", **options)


def mean_of(table):
    return build(table).summaries()["mean"].item()


def day(number, step):
    return 1440 * number + np.arange(0, 1440, step)


@pytest.mark.parametrize("step", [1, 10, 15])
def test_a_day_counts_as_a_day_whatever_the_sensor(step):
    minutes = np.r_[day(0, step), day(1, 5)]
    found = build(series(minutes, np.where(minutes < 1440, 250, 100)), levels=[0.48, 0.52])
    assert found.summaries().iloc[0].tolist() == pytest.approx([len(minutes), 175, 75], rel=0.01)
    assert found.share_between(200, 300).item() == pytest.approx(0.5, abs=0.01)
    assert found.to_frame().iloc[0].tolist() == [100, 250]


def test_a_short_spell_of_a_slower_sensor_keeps_its_time():
    minutes = np.r_[day(0, 15), np.arange(1440, 14400, 5)]
    assert mean_of(series(minutes, minutes < 1440)) == pytest.approx(0.1, abs=0.002)


@pytest.mark.parametrize("offset", [0, 0.2, 2])
@pytest.mark.parametrize("devices", [2, 3])
def test_devices_worn_at_once_count_once(offset, devices):
    first = np.concatenate([day(0, 15) + j * offset for j in range(devices)])
    values = np.r_[np.repeat(200 + np.arange(devices), 96), np.full(96, 100)]
    expected = (200 + (devices - 1) / 2 + 100) / 2
    assert mean_of(series(np.r_[first, day(1, 15)], values)) == pytest.approx(expected, abs=0.7)


def test_gaps_and_jitter_stand_for_nothing():
    rng = np.random.default_rng(0)
    steps = np.where(rng.random(3000) < 0.04, rng.integers(2, 900, 3000), 1) * 5.0
    table = series(np.cumsum(steps) + rng.integers(0, 3, 3000) / 60, rng.integers(40, 400, 3000))
    plain = Distributions.from_readings(table, "id", "gl")
    pd.testing.assert_frame_equal(build(table).to_frame(), plain.to_frame())
    assert mean_of(table) == pytest.approx(table.gl.mean())


def test_a_lone_reading_between_gaps_counts_as_one():
    minutes = np.r_[day(0, 5), 3000, day(4, 5)]
    assert mean_of(series(minutes, minutes == 3000)) == pytest.approx(1 / 577)


def test_an_upload_that_overlaps_another_changes_nothing():
    table = series(day(0, 5), np.random.default_rng(0).integers(40, 400, 288))
    twice = build(pd.concat([table, table[100:]]).sample(frac=1, random_state=0))
    pd.testing.assert_frame_equal(twice.summaries(), build(table).summaries())
    pd.testing.assert_frame_equal(twice.to_frame(), build(table).to_frame())


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: t.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        lambda t: t.astype("datetime64[s]"),
        lambda t: t.astype("timestamp[ms][pyarrow]"),
        lambda t: t.astype(object),
        lambda t: t.astype(str).astype("category"),
        lambda t: t.dt.strftime("%d/%m/%Y %H:%M"),
        lambda t: t - START,
        lambda t: (t - START) / pd.Timedelta(days=1),
    ],
)
def test_any_spelling_of_the_times(spell):
    minutes = np.r_[day(0, 15), day(1, 5)]
    table = series(minutes, minutes % 77)
    assert mean_of(table.assign(time=spell(table.time))) == pytest.approx(mean_of(table))


def test_times_may_be_the_index():
    table = series(np.r_[day(0, 15), day(1, 5)], np.arange(384))
    assert mean_of(table.set_index("time")) == mean_of(table)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.mask(t.index == 3), {}, "or its time 'time' has 1 missing"),
        (lambda t: t.dt.time, {}, "only one way"),
        (lambda t: t.dt.strftime("01/02/2024 %H:%M"), {}, "Pass dayfirst=True"),
        (lambda t: t, {"weight": "gl"}, "weight and time both"),
    ],
)
def test_bad_times_are_refused(change, options, message):
    table = series(day(0, 5), 100)
    with pytest.raises(ValueError, match=message):
        build(table.assign(time=change(table.time)), **options)


def test_dates_alone_lose_no_reading_and_are_questioned():
    table = series(np.r_[day(0, 5), day(1, 5)], np.arange(576) % 9 // 8)
    with pytest.warns(AddMaltsWarning, match="only dates"):
        found = build(table.assign(time=table.time.dt.normalize())).summaries()
    assert found.iloc[0, :2].tolist() == pytest.approx([576, 1 / 9])


@pytest.mark.parametrize(
    ("days", "burst", "apart"), [(4, 1, 1), (4, 1, 30), (10, 3, 1), (30, 1, 1)]
)
def test_crowded_gaps_are_no_slower_sensor(days, burst, apart):
    week = np.arange(2016) * 5
    strays = (10_080 + 1440 * apart * np.arange(1, days + 1))[:, None] + 5 * np.arange(burst)
    minutes = np.r_[week, strays.ravel()]
    assert mean_of(series(minutes, minutes > 10_080)) == pytest.approx(strays.size / len(minutes))


def test_real_means_move_no_farther_than_bridging_the_short_gaps_would(data_dir):
    table = pd.read_csv(data_dir / "weinstock/readings.csv.gz", parse_dates=["time"])
    plain = table.groupby("id").gl.mean()
    steps = table.sort_values(["id", "time"]).groupby("id")[["time", "gl"]].diff()
    minutes = (steps.time.dt.total_seconds() / 60).where(lambda length: length <= 45)
    areas = (table.gl - steps.gl / 2) * minutes
    trapezoid = areas.groupby(table["id"]).sum() / minutes.groupby(table["id"]).sum()
    moves = (build(table).summaries()["mean"] - plain).abs()
    assert (moves < (trapezoid - plain).abs() + 1).all() and moves.median() < 0.1


@pytest.mark.parametrize("kept", [0.8, 0.5, 0.3])
def test_a_spell_that_loses_readings_counts_for_those_that_are_left(kept):
    patchy = np.arange(0, 7200, 5)[np.random.default_rng(0).random(1440) < kept]
    minutes = np.r_[patchy, np.arange(7200, 14400, 5)]
    expected = len(patchy) / len(minutes)
    assert mean_of(series(minutes, minutes < 7200)) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("offsets", [(0, 5), (0, 1), (0, 1, 2), (0, 3, 6)])
def test_devices_that_take_turns_are_no_sensor_that_loses_readings(offsets):
    minutes = np.concatenate([day(0, 15) + offset for offset in offsets] + [day(1, 15)])
    assert mean_of(series(minutes, minutes < 1440)) == pytest.approx(0.5, abs=0.01)
