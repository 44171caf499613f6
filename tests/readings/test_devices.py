"""Two devices in one file: `from_files` beside `read_cgm`."""

import numpy as np
import pandas as pd
import pytest

import addmalts as am

pytestmark = pytest.mark.filterwarnings("error")


def two_devices(shift=0):
    """A phone records all day, and a receiver the second half of it and six hours more."""
    time = pd.date_range("2024-03-18", periods=360, freq="5min")
    rows = pd.DataFrame({"id": 7, "time": time, "glucose": 100 + np.arange(360) // 2})
    receiver = rows[144:].assign(time=time[144:] + pd.Timedelta(seconds=41), device="receiver")
    receiver["glucose"] += shift
    return pd.concat([rows[:288].assign(device="phone"), receiver]).sample(frac=1, random_state=0)


@pytest.mark.parametrize("time", [None, "time"])
@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_copies_are_dropped_as_from_an_export(time, kind, tmp_path):
    two_devices().to_csv(tmp_path / "7.csv", index=False)
    two_devices().to_parquet(tmp_path / "7.parquet")
    with pytest.warns(am.AddMaltsWarning, match="144 readings dropped: another device"):
        export = am.read_cgm(tmp_path / "7.csv")
    with pytest.warns(am.AddMaltsWarning, match="144 readings dropped: another device"):
        found = am.Distributions.from_files(tmp_path / f"7.{kind}", "id", "glucose", time=time)
    expected = [360, export.glucose.mean(), export.glucose.std()]
    assert found.summaries().loc[7].tolist() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("value", "shift"), [("glucose", 150), ("pulse", 0)])
def test_devices_that_may_be_the_design_are_kept_and_named(value, shift, tmp_path):
    two_devices(shift).rename(columns={"glucose": value}).to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(am.AddMaltsWarning, match=r"'device' have readings.*\(ids 7\)"):
        assert am.Distributions.from_files(tmp_path, "id", value).counts.item() == 504


@pytest.mark.parametrize("device", [np.arange(360) // 100 % 2, np.arange(360)])
def test_devices_in_turn_lose_nothing_nor_do_files_without_any(device, tmp_path):
    time = pd.date_range("2024-03-18", periods=360, freq="min")
    table = pd.DataFrame({"id": 7, "time": time, "glucose": 100 + np.arange(360) % 50})
    table.assign(serial=device).to_csv(tmp_path / "a.csv", index=False)
    table.assign(id=8).to_csv(tmp_path / "b.csv", index=False)
    assert am.Distributions.from_files(tmp_path, "id", "glucose").counts.tolist() == [360, 360]


def test_a_date_alone_does_not_show_an_overlap(tmp_path):
    table = two_devices().assign(date=lambda rows: rows.time.dt.date).drop(columns="time")
    table.to_csv(tmp_path / "a.csv", index=False)
    assert am.Distributions.from_files(tmp_path, "id", "glucose").counts.item() == 504
