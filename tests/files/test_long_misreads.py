"""Long tables in which a column, a row or a time could be taken for what it is not."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import addmalts as am

CASES = Path(__file__).parent / "cases"
VALUES = [104, 111, 123, 138, 152, 167, 181, 174, 159, 141, 126, 113]
pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")


@pytest.fixture
def read(tmp_path):
    def reading(table, **options):
        pd.DataFrame(table).to_csv(tmp_path / "long.csv", index=False)
        return am.read_readings(tmp_path / "long.csv", **options)

    return reading


def notes(table):
    return " ".join(table.attrs["notes"])


@pytest.mark.parametrize("name", ["CGM (mg / dl)", "Messwert"])
@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2], [1, 2, 0]])
def test_a_guess_at_the_id_costs_no_rows(read, name, order):
    time = pd.date_range("2024-03-18", periods=12, freq="15min")
    table = pd.DataFrame({"Date": time, name: VALUES, "CBG": [131, *[np.nan] * 10, 99]})
    assert read(table.iloc[:, order])[name].tolist() == VALUES


def test_a_time_of_day_is_a_timestamp_only_beside_a_date(read):
    assert len(am.read_readings(CASES / "time_of_day_second_day.csv")) == 26
    rows = {"id": 1, "day": [1, 1, 2], "clock": "08:00:00", "gl": 100}
    assert read(rows).day.tolist() == [1, 2]


def test_calibrations_are_no_readings_but_a_meter_arm_is(read):
    table = am.read_readings(CASES / "jaeb_calibration_rows.txt")
    assert table.Value.tolist() == VALUES and "'Calibration' in row 14" in notes(table)
    arms = {"id": [1, 1, 1, 2, 2], "device type": ["CGM"] * 3 + ["meter"] * 2, "gl": VALUES[:5]}
    assert len(read(arms)) == 5


def test_codes_are_no_readings():
    glooko = am.read_readings(CASES / "glooko_en_high_code.csv")
    assert glooko.iloc[:, 1].tolist() == [*VALUES[:11], 400]
    assert am.read_readings(CASES / "nightscout_error_codes.csv").sgv.tolist() == VALUES[:10]


def test_two_values_at_one_time_are_kept_and_named():
    table = am.read_readings(CASES / "same_time_different_values.csv")
    assert len(table) == 13 and "2 rows (rows 8, 14) share their id and time" in notes(table)


def test_a_second_device_counts_once(read):
    time = pd.date_range("2024-03-18", periods=12, freq="15min")
    first = pd.DataFrame({"id": 1, "serial": "A", "time": time, "gl": VALUES})
    second = first[4:].assign(serial="B", time=time[4:] + pd.Timedelta(minutes=2))
    table = pd.concat([first, second, second.assign(id=2)])
    assert read(table).groupby("id").size().tolist() == [12, 8]
    assert len(read(table, keep_repeats=True)) == 28


def test_mmol_is_noticed_under_a_short_heading():
    assert "looks like mmol/L" in notes(am.read_readings(CASES / "mmol_column_glc.csv"))


def test_offsets_give_utc_and_the_local_clock():
    table = am.read_readings(CASES / "offsets_become_utc.csv")
    assert set(table.time.dt.hour) == {10} and set(table.time_local.dt.hour) == {2}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        night = am.cgm.period(table, "2024-01-18", 1, hours=(2, 3))
    assert night.counts.tolist() == [12]


def test_readings_across_midnight_settle_the_order_of_day_and_month(read):
    time = pd.date_range("2024-02-03 23:30", periods=12, freq="5min")
    assert (
        read({"id": 1, "time": time.strftime("%m/%d/%Y %H:%M"), "gl": VALUES}).time.tolist()
        == time.tolist()
    )
    with pytest.raises(ValueError, match="Pass dayfirst"):
        read({"id": 1, "time": ["01/02/2024 08:00", "01/03/2024 08:00"], "gl": VALUES[:2]})


def test_a_slash_is_a_gap():
    table = am.read_readings(CASES / "slash_missing.csv")
    assert len(table) == 12 and table.HbA1c.dtype == float and table.HbA1c.isna().iloc[3]


def test_stata_and_sas_tables_keep_their_types(tmp_path):
    assert am.read_readings(CASES / "long.dta").gl.tolist() == VALUES
    expected = {
        "ID": [7, 7, 8],
        "TIME": pd.to_datetime(
            ["2024-03-18 08:00", "2024-03-18 08:05", "2024-03-18 08:00"]
        ).tolist(),
        "GL": [104, 111.5, 123],
        "DOSE": [0, 1, 2],
        "SITE": ["a", "a", "bb"],
    }
    table = am.read_readings(CASES / "long.xpt")
    assert table.to_dict("list") == expected and table.ID.dtype == np.int64
    (tmp_path / "cut.dta").write_bytes((CASES / "long.dta").read_bytes()[:150])
    with pytest.raises(ValueError, match="Stata file cannot be read"):
        am.read_readings(tmp_path / "cut.dta")


def test_rows_that_a_study_may_have_meant_are_kept(read):
    time = pd.date_range("2024-03-18", periods=12, freq="15min")
    first = pd.DataFrame({"id": 1, "device": "Dexcom", "time": time, "gl": VALUES})
    both = read(pd.concat([first, first.assign(device="Libre", gl=first.gl + 9)]))
    assert len(both) == 24 and "All were kept" in notes(both)
    assert (
        len(
            read(
                {"id": 1, "time": time, "source": ["sensor", "sensor", "meter"] * 4, "kwh": VALUES}
            )
        )
        == 12
    )


def test_dayfirst_holds_for_one_table_and_yields_to_each_of_several(read, tmp_path):
    time = pd.date_range("2024-02-03 23:30", periods=12, freq="5min")
    table = read({"id": 1, "time": time.strftime("%m/%d/%Y %H:%M"), "gl": VALUES}, dayfirst=True)
    assert table.time.dt.month.unique().tolist() == [3, 4] and "Check that argument" in notes(table)
    same = pd.DataFrame({"id": 1, "time": time.strftime("%d/%m/%Y %H:%M"), "gl": VALUES})
    same.to_csv(tmp_path / "european.csv", index=False)
    found = am.Distributions.from_files(tmp_path, "id", "gl", time="time", dayfirst=True)
    assert found.counts.tolist() == [12]
