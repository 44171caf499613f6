"""One series in many spellings of time gives the same distribution, window and wear."""

import numpy as np
import pandas as pd
import pytest

import addmalts as am

pytestmark = pytest.mark.filterwarnings("error")
START, ZONE = pd.Timestamp("2024-03-11"), "America/Los_Angeles"
# A slow sensor reads 200 on the first day, and then a fast one reads the day of the month.
TIME = pd.Series(
    [
        *pd.date_range(START, periods=96, freq="15min"),
        *pd.date_range("2024-03-12", periods=3 * 288, freq="5min"),
    ]
)
GLUCOSE = np.where(TIME.dt.day == 11, 200, 100 + TIME.dt.day)
ZONED = TIME.dt.tz_localize(ZONE)
UNIX = (ZONED - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(seconds=1)
MINUTES = (TIME - START) // pd.Timedelta(minutes=1)
SPELLINGS = {
    "seconds": {"time": UNIX},
    "milliseconds": {"time": UNIX * 1000},
    "milliseconds as text": {"time": (UNIX * 1000).astype(str)},
    "offsets": {"time": ZONED.map(pd.Timestamp.isoformat)},
    "abbreviated zone": {"time": ZONED.dt.strftime("%a %b %d %H:%M:%S %Z %Y")},
    "named zone": {"time": TIME.dt.strftime(f"%Y-%m-%d %H:%M {ZONE}")},
    "objects": {"time": ZONED.astype(object)},
    "in UTC": {"time": ZONED.dt.tz_convert("UTC")},
    "day first": {"time": TIME.dt.strftime("%d/%m/%Y %H:%M")},
    "two texts": {"date": TIME.dt.strftime("%d.%m.%Y"), "time": TIME.dt.strftime("%I:%M %p")},
    "two objects": {"date": TIME.dt.date, "time": TIME.dt.time},
    "two typed": {"date": TIME.dt.normalize(), "time": TIME - TIME.dt.normalize()},
}
ELAPSED = {
    "elapsed": {"time": [f"{m // 60:02}:{m % 60:02}" for m in MINUTES]},
    "numbered days": {"date": MINUTES // 1440, "time": TIME.dt.strftime("%H:%M:%S")},
}


def readings(columns):
    table = pd.DataFrame({"id": "a", **columns, "glucose": GLUCOSE})
    return table.sample(frac=1, random_state=0)


def mean_of(distributions):
    return distributions.summaries()["mean"].item()


@pytest.mark.parametrize("name", SPELLINGS | ELAPSED)
def test_each_day_counts_alike_and_the_wear_is_known_in_days(name):
    table = readings((SPELLINGS | ELAPSED)[name])
    time = ["date", "time"] if "date" in table else "time"
    found = am.Distributions.from_readings(table, "id", "glucose", time=time)
    assert mean_of(found) == pytest.approx((200 + 112 + 113 + 114) / 4, abs=0.1)
    assert found._curves.dated and found._curves.series.wear == pytest.approx(4 * 86_400, rel=0.01)


@pytest.mark.parametrize("name", SPELLINGS)
@pytest.mark.parametrize(
    "start", ["13/03/2024", "2024-03-13T00:00:00-07:00", "2024-03-13 07:00Z", 1710313200]
)
def test_a_window_lies_on_the_local_clock(name, start):
    table = readings(SPELLINGS[name])
    found = am.cgm.period(table, start, 1, hours=(0, 6), timezone=ZONE)
    assert found.summaries().iloc[0, :2].tolist() == [72, 113]


@pytest.mark.parametrize("name", ["seconds", "offsets", "objects", "in UTC"])
def test_a_start_with_a_zone_is_an_instant_among_times_that_have_one(name):
    start = pd.Timestamp("2024-03-13", tz=ZONE).tz_convert("Asia/Tokyo")
    assert mean_of(am.cgm.period(readings(SPELLINGS[name]), start, 1)) == 113


def test_a_start_with_a_zone_is_its_own_clock_among_times_without():
    table = readings({"time": TIME})
    assert mean_of(am.cgm.period(table, "2024-03-13T00:00:00-07:00", 1)) == 113
    with pytest.warns(am.AddMaltsWarning, match="start is in UTC.*timezone="):
        am.cgm.period(table, "2024-03-13T07:00:00Z", 1)


@pytest.mark.parametrize("name", ELAPSED)
def test_elapsed_times_take_an_elapsed_start(name):
    table = readings(ELAPSED[name])
    assert mean_of(am.cgm.period(table, "48:00", 1)) == 113
    assert am.cgm.wear(table, 0, 8).wear.item() == pytest.approx(0.5, abs=0.002)
    with pytest.raises(ValueError, match="must hold durations"):
        am.cgm.wear(table, START, 1)


def test_a_window_ends_at_a_visit():
    table = readings({"time": TIME})
    visits = pd.Series({"a": "14/03/2024", "b": None})
    with pytest.warns(am.AddMaltsWarning, match=r"without an end \(ids 'b'\)"):
        assert mean_of(am.cgm.period(table, end=visits, days=2)) == 112.5
    assert am.cgm.wear(table, end="2024-03-12", days=2).wear.item() == pytest.approx(0.5)
    with pytest.raises(ValueError, match="either start"):
        am.cgm.period(table, START, 2, end=START)


def test_visit_dates_are_read_or_refused_with_a_remedy_that_works():
    table = readings({"time": TIME})
    with pytest.raises(ValueError, match="Pass dayfirst=True"):
        am.cgm.period(table, "12/03/2024", 1)
    assert mean_of(am.cgm.period(table, "12/03/2024", 1, dayfirst=True)) == 112
    with pytest.raises(ValueError, match=r"'withdrew'.*leave it empty"):
        am.cgm.period(table, pd.Series({"a": "13/03/2024", "b": "withdrew"}), 1)


def test_a_traveller_lives_the_same_hours_twice():
    clock = pd.date_range(START, periods=72, freq="5min").strftime("%Y-%m-%dT%H:%M")
    table = pd.DataFrame({"id": 1, "time": [*clock + "+01:00", *clock + "-05:00"], "glucose": 99})
    assert am.Distributions.from_readings(table, "id", "glucose", time="time").counts.item() == 144
    assert am.cgm.period(table, START, 1, min_wear=0).counts.item() == 144
    assert am.cgm.wear(table, START, 1).days.item() == pytest.approx(0.5)


@pytest.mark.parametrize("clock", ["%H:%M", "%I:%M %p"])
def test_times_of_day_never_fold_the_days(clock):
    table = pd.DataFrame({"id": 1, "Date": TIME.dt.date, "glucose": GLUCOSE})
    table["Time"] = TIME.dt.strftime(clock)
    with pytest.raises(ValueError, match=r"time=\['Date', 'Time'\]"):
        am.Distributions.from_readings(table, "id", "glucose", time="Time")
    with pytest.raises(ValueError, match="times of day"):
        am.cgm.wear(table.drop(columns="Date"), 0, 1)
    assert am.cgm.wear(table, START, 4).wear.item() == pytest.approx(1, abs=0.002)


def test_elapsed_times_need_no_day_beside_them():
    table = readings(ELAPSED["elapsed"] | {"day": 1 + MINUTES // 1440})
    assert mean_of(am.cgm.period(table, "48:00", 1)) == 113


def test_a_short_test_in_elapsed_time_is_no_time_of_day():
    table = pd.DataFrame({"id": np.arange(24) // 12, "gl": np.arange(24) % 12})
    table["time"] = [f"{m // 6}:{m % 6}0" for m in table.gl]
    found = am.Distributions.from_readings(table, "id", "gl", time="time")
    assert found.summaries()["mean"].tolist() == [5.5, 5.5]


def test_unix_seconds_beside_milliseconds_are_refused():
    table = readings({"time": np.where(TIME.dt.day == 11, UNIX, UNIX * 1000)})
    with pytest.raises(ValueError, match="mixes Unix times"):
        am.Distributions.from_readings(table, "id", "glucose", time="time")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (TIME.dt.strftime("%Y-%m-%d 00:00:00"), TIME.dt.strftime("%H:%M")),
        (TIME.dt.strftime("%Y%m%d").astype(int), TIME.dt.strftime("%H:%M")),
        (TIME.dt.normalize(), TIME.dt.strftime("1899-12-31 %H:%M:%S")),
        (TIME.dt.day, TIME.dt.strftime("%I:%M %p")),
        (TIME.dt.strftime("%H:%M"), TIME.dt.strftime("%Y-%m-%d")),
    ],
)
def test_a_day_and_a_time_as_spreadsheets_and_loggers_write_them(tmp_path, first, second):
    table = pd.DataFrame({"id": 1, "a": first, "b": second, "gl": GLUCOSE})
    table.to_csv(path := tmp_path / "long.csv", index=False)
    for found in (
        am.Distributions.from_readings(table, "id", "gl", time=["a", "b"]),
        am.Distributions.from_files(path, "id", "gl", time=["a", "b"]),
    ):
        assert found.summaries()["mean"].item() == pytest.approx(
            np.mean([200, 112, 113, 114]), 1e-3
        )
