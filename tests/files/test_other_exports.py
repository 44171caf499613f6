"""Further vendors, several files and devices for one patient, and each file's own clock."""

import json
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import addmalts as am

CASES = Path(__file__).parent / "cases"
VALUES = [104, 111, 123, 138, 152, 167, 181, 174, 159, 141, 126, 113]
TIMES = pd.date_range("2024-03-18 08:00", periods=12, freq="5min")


def read(path, *arguments, **options):
    """The table, and its warnings in one string without that of few readings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = am.read_cgm(path, *arguments, **options)
    said = (str(warning.message) for warning in caught)
    return table, " ".join(text for text in said if not text.startswith("Very few"))


def written(folder, text, name="p.csv"):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def lines(header, row, times=TIMES, values=VALUES):
    rows = (row.format(t=t, v=v, m=f"{v / 18:.9f}") for t, v in zip(times, values, strict=True))
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(
    ("name", "values", "warning"),
    [
        ("carelink_sections.csv", VALUES, "^$"),
        ("tandem_source_cgm.csv", VALUES, "^$"),
        ("libre_pro_type1.csv", VALUES, "^$"),
        ("no_id_sparse_fingerstick.csv", VALUES, "^$"),
        ("long.dta", VALUES, "^$"),
        ("libre_us_short_wear.csv", VALUES, "^$"),
        ("mixed_cadence_libre2_then_3.csv", [200] * 6 + [100] * 18, "^$"),
        ("clarity_es_nivel_bajo.csv", [*VALUES[:10], 40, 400], "1 Low, 1 High"),
        ("glooko_en_high_code.csv", [*VALUES[:11], 400], "0 Low, 1 High"),
        ("nightscout_error_codes.csv", VALUES[:10], "2 rows dropped.*error codes.*in UTC"),
        ("libre_reader_and_phone_offset.csv", VALUES, "6 readings dropped: another device"),
        ("libre_two_serials_same_times.csv", VALUES, "4 repeated rows"),
    ],
)
def test_invented_exports_give_their_sensor_readings(name, values, warning):
    table, said = read(CASES / name)
    assert table.glucose.tolist() == values and re.search(warning, said)


@pytest.mark.parametrize(
    ("name", "count", "mean"),
    [
        ("libre_pro.csv", 1337, 99.57),
        ("carelink.csv.gz", 22149, 121.19),
        ("nightscout.json.gz", 1000, 167.43),
        ("tidepool.csv.gz", 1282, 138.16 * 18.01559 / 18),
        ("ipro2.csv", 1170, 108.60),
        ("shanghai_1002.csv", 357, 119.08),
    ],
)
def test_real_exports_have_the_listed_counts_and_means(data_dir, name, count, mean):
    glucose = read(data_dir / "other_exports" / name)[0].glucose
    assert (len(glucose), glucose.mean()) == (count, pytest.approx(mean, abs=0.01))


def test_tidepool_gives_the_devices_own_clock_and_whole_values(data_dir):
    raw = pd.read_csv(data_dir / "other_exports/tidepool.csv.gz").query("type == 'cbg'")
    table = read(data_dir / "other_exports/tidepool.csv.gz")[0]
    assert table.time.tolist() == sorted(pd.to_datetime(raw.deviceTime))
    assert (table.glucose % 1 == 0).all()


UTC = TIMES + pd.Timedelta(hours=5)
NIGHTSCOUT = [
    {"date": t.value // 10**6, "sgv": v, "type": "sgv", "utcOffset": -300}
    for t, v in zip(UTC, VALUES, strict=True)
] + [{"date": UTC[3].value // 10**6, "mbg": 250, "type": "mbg"}]
SAME = {
    "plain": lines("time,glucose", "{t},{v}"),
    "plain with an id": lines("PtID;DeviceDtTm;gl", "7;{t:%d.%m.%Y %H:%M};{v}"),
    "date and clock": lines("fecha,hora,glucemia", "{t:%d/%m/%Y},{t:%I:%M %p},{v}"),
    "meter beside sensor": lines("time,blood glucose,sensor glucose", "{t},99,{v}"),
    "two clocks": lines(
        "systemTime,displayTime,gl,Uploaded", "2024-03-19 {t:%T},{t},{v},2024-04-01 9:00"
    ),
    "offsets": lines("time,gl", "{t:%Y-%m-%dT%H:%M:%S}-05:00,{v}"),
    "nightscout": json.dumps(NIGHTSCOUT),
    "nightscout by line": "\n".join(map(json.dumps, NIGHTSCOUT)),
    "tidepool": lines(
        "type,time,timezoneOffset,units,value,deviceId", "cbg,{t:%FT%T}Z,-300,mmol/L,{m},A", UTC
    )
    + "smbg,2024-03-18T13:01:00Z,-300,mmol/L,15,B\n",
    "spanish carelink": lines(
        "Índice;Fecha;Hora;Glucosa del sensor (mmol/L);Valor ISIG", "1;{t:%Y/%m/%d};{t:%T};{m};2"
    ).replace(".", ","),
    "spanish libre": lines(
        "Sello de tiempo del dispositivo,Tipo de registro,Histórico glucosa mg/dL",
        "{t:%d-%m-%Y %H:%M},0,{v}",
    ),
    "t:connect": lines(
        "DeviceType,SerialNumber,Description,EventDateTime,Readings (CGM / BGM)",
        "t:slim,1,EGV,{t:%FT%T},{v}",
    )
    + "\nDeviceType,SerialNumber,Description,EventDateTime,BG (mg/dL),Note\n"
    + "t:slim,1,BG,2024-03-18T08:01:00,250,\n",
}
SAME["capitals"] = SAME["tidepool"].upper()


@pytest.mark.parametrize("kind", SAME)
def test_other_layouts_give_the_same_readings_on_the_local_clock(tmp_path, kind):
    table, said = read(written(tmp_path, SAME[kind]))
    assert (table.time.tolist(), said) == (TIMES.tolist(), "")
    np.testing.assert_allclose(table.glucose, VALUES)


def test_tidepools_workbook_is_read_from_its_cgm_sheet(tmp_path):
    book, header = openpyxl.Workbook(), ["Tidepool Data Type", "Zulu Time", "Timezone Offset"]
    for name, kind in (("SMBG", "smbg"), ("CGM", "cbg")):
        sheet = book.create_sheet(name)
        sheet.append([*header, "Value", "Units", "Device Id"])
        for time, value in zip(UTC, VALUES, strict=True):
            sheet.append([kind, time.to_pydatetime(), -300, value, "mg/dL", "A"])
    book.save(tmp_path / "p.xlsx")
    assert read(tmp_path)[0].time.tolist() == TIMES.tolist()


def test_times_in_utc_are_warned_of_or_moved_to_the_named_zone(tmp_path):
    path = written(tmp_path, lines("time,gl", "{t:%FT%T}Z,{v}", UTC))
    assert "Pass timezone=" in read(path)[1]
    table, said = read(path, timezone="America/Chicago")
    assert (table.time.tolist(), said) == (TIMES.tolist(), "")
    with pytest.raises(ValueError, match="not a known zone"):
        read(path, timezone="Chicago")


def test_a_plain_table_in_mmol_is_converted(tmp_path):
    table, said = read(written(tmp_path, lines("time,glc", "{t},{m}")))
    assert table.glucose.tolist() == pytest.approx(VALUES) and "converted from mmol/L" in said


def test_values_at_the_sensors_limits_count_as_low_and_high(tmp_path):
    text = lines(
        "Time,Record Type,Historic Glucose mg/dL", "{t},0,{v}", values=[40, 500, 500, *VALUES[3:]]
    )
    assert "1 Low, 2 High" in read(written(tmp_path, text))[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines("hora,gl", "{t:%T},{v}"), "times without dates"),
        (lines("time,gl,glucose", "{t},{v},99"), "Any of 'gl', 'glucose'"),
        (
            lines("time,gl", "{t},{v}", pd.date_range("2024-01-01 8:00", periods=12, freq="4h")),
            "fingersticks",
        ),
        (SAME["tidepool"].replace("cbg", "cbg.", 1), "not known as a reading"),
        (SAME["tidepool"].replace("-300", "(300)"), "minutes from UTC"),
        (json.dumps(NIGHTSCOUT)[:-30], "damaged or cut off"),
        (
            (CASES / "carelink_sections.csv").read_text()
            + "Index;Date;Time;x;y;z\n1;2024/03/18;09:00:00;;;55\n",
            "other columns",
        ),
    ],
)
def test_doubtful_files_are_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"^p.csv: .*{message}"):
        read(written(tmp_path, text))


@pytest.mark.parametrize("id", [r"(P\d+)", re.compile(r"^(.*)_"), lambda path: path.name[:3]])
def test_overlapping_files_of_one_id_are_one_patient(id):
    table, said = read(CASES / "overlap_exports", id)
    assert table.to_dict("list") == {"id": ["P01"] * 12, "time": TIMES.tolist(), "glucose": VALUES}
    assert "4 readings dropped: another device or file" in said


def test_a_patients_folder_gives_the_id_and_may_hold_other_files(tmp_path):
    shutil.copytree(CASES / "per_patient_folders", tmp_path / "site")
    meter = "Timestamp,Glucose Value (mg/dl),Manual Reading\n2024-03-18 10:00,250,M\n"
    written(tmp_path, meter, "site/P01/meter/bg.csv")
    (tmp_path / "site/P03").mkdir()
    for table, said in (read(tmp_path / "site"), read(tmp_path, r"(P\d+)")):
        assert table.groupby("id").size().to_dict() == {"P01": 12, "P02": 12}
        assert "bg.csv: The file went unread" in said and "P03') did not" in said


def test_two_people_under_one_id_are_refused(tmp_path):
    time, rng = pd.date_range("2024-03-01", periods=200, freq="5min"), np.random.default_rng(0)
    for name in ("baseline/P1.csv", "baseline/P2.csv"):
        written(tmp_path, lines("time,gl", "{t},{v}", time, rng.integers(60, 300, 200)), name)
    with pytest.raises(ValueError, match=r"taken for one patient's.*Say with id="):
        read(tmp_path)
    assert read(tmp_path, r"(P\d)")[0].id.unique().tolist() == ["P1", "P2"]


@pytest.mark.parametrize(("id", "message"), [("P0", "one group"), (r"(Q\d)", "finds no id")])
def test_an_id_that_cannot_be_found_is_refused(id, message):
    with pytest.raises(ValueError, match=message):
        read(CASES / "overlap_exports", id)


@pytest.mark.parametrize("dayfirst", [None, True, False])
@pytest.mark.parametrize("first", ["2024-02-03", "2024-02-11"])
def test_each_file_settles_the_order_of_day_and_month(tmp_path, dayfirst, first):
    time = pd.date_range(first, periods=96 * 4, freq="15min")
    for name, order in (("american", "%m/%d"), ("european", "%d/%m")):
        row = f"{{t:{order}/%Y %H:%M}},0,{{v}}"
        text = lines("Time,Record Type,Historic Glucose mg/dL", row, time, [100] * len(time))
        written(tmp_path, text, f"{name}.csv")
    table, said = read(tmp_path, dayfirst=dayfirst)
    assert table.time.tolist() == 2 * time.tolist()
    assert ("against dayfirst" in said) == (dayfirst is not None)


def test_days_that_are_merely_close_settle_the_order_only_without_dayfirst(tmp_path):
    time = TIMES[:6].append(TIMES[6:] + pd.DateOffset(months=1)) - pd.Timedelta(days=13)
    path = written(tmp_path, lines("time,gl", "{t:%d/%m/%Y %H:%M},{v}", time))
    assert read(path, dayfirst=True)[0].time.tolist() == time.tolist()
    assert "month first, because" in read(path)[1]


def test_a_heading_may_say_that_times_are_in_utc(tmp_path):
    path = written(tmp_path, lines("Timestamp (UTC),gl", "{t},{v}", UTC))
    assert read(path, timezone="America/Chicago")[0].time.tolist() == TIMES.tolist()


def test_layouts_that_would_merge_or_split_patients_are_noticed(tmp_path):
    listed = sorted((CASES / "per_patient_folders").iterdir())
    assert read(listed)[0].id.unique().tolist() == ["P01", "P02"]
    written(tmp_path, SAME["plain"], "a/visit1/anna.csv")
    assert "taken for one patient ('visit1')" in read(tmp_path / "a")[1]
    written(tmp_path, SAME["plain"], "b/P2/FollowUP1.csv")
    with pytest.raises(ValueError, match="finds both 'P1', 'P2'"):
        read(tmp_path / "b", r"(P\d+)")
    stacked = lines("PtID,Time,Record Type,Historic Glucose mg/dL", "1,{t},0,{v}\n2,{t},0,99")
    with pytest.raises(ValueError, match="holds several patients"):
        read(written(tmp_path, stacked))
