"""Tables that are recognised by what their columns hold: rows, clocks, codes and units."""

import gzip
import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from test_other_exports import CASES, TIMES, UTC, VALUES, lines, read, written

import addmalts as am

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")

QUARTERS = pd.date_range("2024-03-18 08:00", periods=12, freq="15min")
MMOL = "mmol<180.1558800000541>/L"


def notes(table):
    return " ".join(table.attrs["notes"])


def report(table):
    return next(iter(table.attrs["files"].values()))


@pytest.mark.parametrize(
    ("name", "times", "dropped"),
    [
        ("clarity_de_two_devices.csv", TIMES, {"copies": 8}),
        ("jaeb_calibration_rows.txt", TIMES, {"other_rows": 2}),
        ("juggluco.tsv", TIMES, {}),
        ("levels_scans.csv", QUARTERS, {"other_rows": 4}),
        ("lingo.csv", TIMES, {}),
        ("nightscout_code_38.json", TIMES, {"other_rows": 2}),
        ("nightscout_no_header.csv", TIMES, {}),
        ("nightscout_zone_name.json", TIMES + pd.Timedelta(hours=11), {}),
        ("nutrisense.csv", QUARTERS, {"other_rows": 3}),
        ("plain_manual_rows.csv", TIMES, {"other_rows": 2}),
        ("tidepool_empty_rows.json", TIMES, {"empty": 3}),
        ("unix_seconds.csv", TIMES, {}),
        ("xdrip_sidiary.csv", TIMES, {"other_rows": 2}),
    ],
)
def test_exports_give_their_twelve_readings_and_count_the_rest(name, times, dropped):
    table = am.read_cgm(CASES / name)
    assert (table.glucose.tolist(), table.time.tolist()) == (VALUES, times.tolist())
    counts = {key: report(table)[key] for key in ("copies", "other_rows", "empty", "repeats")}
    assert {key: count for key, count in counts.items() if count} == dropped


@pytest.mark.parametrize(
    ("name", "column", "options"),
    [
        ("clarity_de_two_devices.csv", "Glukosewert (mg/dL)", {}),
        ("libre_two_serials_same_times.csv", "Historic Glucose mg/dL", {}),
        ("libre_reader_and_phone_offset.csv", "Historic Glucose mg/dL", {}),
        ("levels_scans.csv", "Glucose Reading (mg/dL)", {}),
        ("nightscout_code_38.json", "sgv", {}),
        ("nightscout_no_header.csv", "sgv", {}),
        ("nutrisense.csv", "value", {"glucose": "value"}),
        ("plain_manual_rows.csv", "glucose", {}),
        ("tidepool_empty_rows.json", "value", {}),
    ],
)
def test_read_readings_keeps_the_same_rows(name, column, options):
    assert sorted(am.read_readings(CASES / name, **options)[column]) == sorted(VALUES)


def test_lingo_reads_only_from_55_to_200(tmp_path):
    text = (CASES / "lingo.csv").read_text().replace(",104", ",55").replace(",181", ",200")
    assert "1 Low, 1 High" in read(written(tmp_path, text))[1]


def test_the_table_can_be_written_to():
    table = am.read_cgm(CASES / "lingo.csv")
    table.loc[0, ["id", "time", "glucose"]] = ["a", TIMES[1], 99]
    assert table.iloc[0].tolist() == ["a", TIMES[1], 99]


def health_export(glucose="BloodGlucose"):
    rows = [
        f"HKQuantityTypeIdentifier{glucose},Dexcom G7,<<HKDevice: 0x2830{i:04x}>>,{MMOL},"
        f"2024-03-18 12:00:{i:02} -0400,{time} -0400,{time} -0400,{value / 18.015588:.6g}"
        for i, (time, value) in enumerate(zip(TIMES, VALUES, strict=True))
    ]
    other = "HKQuantityTypeIdentifier{},{},,{},,2024-03-18 {t}:00 -0400,2024-03-18 {t}:00 -0400,{}"
    rows += [
        other.format("HeartRate", "Watch", "count/min", 71, t="08:01"),
        other.format(glucose, "Dexcom G7", "count", "", t="09:00"),
        other.format(glucose, "Health", "mg/dL", 250, t="15:00"),
    ]
    return "\n".join(["type,sourceName,device,unit,creationDate,startDate,endDate,value", *rows])


def test_a_phones_health_export(tmp_path):
    path = written(tmp_path, health_export())
    table = am.read_cgm(path)
    assert (table.glucose.tolist(), table.time.tolist()) == (VALUES, TIMES.tolist())
    assert [report(table)[key] for key in ("unit", "other_rows", "empty")] == ["mmol/L", 2, 1]
    assert "name the column of values with glucose=" in notes(
        am.read_readings(written(tmp_path, health_export().replace("mg/dL", MMOL), "q.csv"))
    )
    assert am.read_readings(path, glucose="value").value.tolist() == [*VALUES, 250]


def test_a_record_without_a_value_may_have_any_unit(tmp_path):
    text = lines("time,value,unit", f"{{t}},{{m}},{MMOL}") + "2024-03-18 09:00:00,,mg/dL\n"
    path = written(tmp_path, text)
    assert am.read_cgm(path).glucose.tolist() == VALUES
    assert am.read_readings(path, glucose="value").value.tolist() == VALUES
    assert "says mmol/L; nothing was converted" in notes(am.read_readings(path))


SAME = {
    "unit alone": lines("Zeit;mmol/L", "{t};{m}"),
    "unknown word": lines("Zeitpunkt,Blutzucker [mg/dl],Ketone (mmol/L)", "{t},{v},3.5"),
    "both units": lines("time,glucose (mmol/L),glucose (mg/dL)", "{t},{m},{v}"),
    "column of units": lines("when,reading,units", "{t},{m},millimoles per liter"),
    "row of units": lines("when,Messwert\n,mg/dL", "{t},{v}"),
    "unnamed times": lines(",glucose", "{t},{v}"),
    "java": lines("time,gl", "{t:%a %b %d %T} CET {t:%Y},{v}"),
    "javascript": lines("time,gl", "{t:%a %b %d %Y %T} GMT+0530 (India Standard Time),{v}"),
    "mail": lines("time;gl", "{t:%a, %d %b %Y %T} -0700;{v}"),
    "short offset": lines("time,gl", "{t:%d-%m-%Y %H:%M} GMT+8,{v}"),
    "ambiguous zone": lines("time,gl", "{t} CST,{v}"),
    "place": lines("time,gl", "{t} Asia/Tokyo,{v}"),
    "offset and place": lines("time,gl", "{t:%FT%T}+01:00[Europe/Paris],{v}"),
    "column of zones": lines("time,timezone,gl", "{t:%FT%T}Z,America/Chicago,{v}", UTC),
    "offset in the heading": lines("Time (UTC-5),gl", "{t},{v}"),
    "date, clock and offset": lines("date,time,gl", "{t:%F} 00:00:00,{t:%T}+02:00,{v}"),
    "day numbers": lines("date,time,gl", "45369,{t:%T},{v}"),
    "one odd label": lines("time,gl,device", "{t},{v},G7").replace("G7", "G7 (new)", 1),
    "duration": lines("day,duration,time,gl", "{t:%F},00:05,{t:%R},{v}"),
}


@pytest.mark.parametrize("kind", SAME)
def test_headings_and_clocks_that_no_vendor_is_described_for(tmp_path, kind):
    table, said = read(written(tmp_path, SAME[kind]))
    assert (table.glucose.tolist(), table.time.tolist()) == (VALUES, TIMES.tolist())
    assert not said or re.search("converted from mmol/L|holds units", said)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lines("time,value", "{t},{v}"), "column of glucose.*time,glucose"),
        (lines("time,Ketone (mmol/L)", "{t},{m}"), "column of glucose"),
        (lines("type,time,value,unit", "Cholesterol,{t},{v},mg/dL"), "column of glucose"),
        (lines("time,CGM,BG", "{t},,{v}"), "column of glucose"),
        (lines("", "{t},{v}"), "under a row of names"),
        (lines("time,gl", "noon,{v}"), "not dates"),
        (lines("n,gl", "3,{v}"), "column of times"),
        (lines("date,time,gl", "{t:%F},{t:%T},{v}").replace("08:05:00", ""), "empty.*row 3"),
        ("<?xml version='1.0'?><HealthData/>", "is XML"),
    ],
)
def test_what_is_not_known_to_be_a_sensors_glucose_is_refused(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        am.read_cgm(written(tmp_path, text))


@pytest.mark.parametrize(
    ("heading", "sensor", "other"),
    [
        ("source", "sensor", "Manual entry"),
        ("Record Kind", "CGM", "finger_stick"),
        ("Herkunft", "historic", "scan"),
        ("type", "", "calibration"),
        ("entryType", "G7", "SMBG"),
        ("type", "CGM", "CBG"),
        ("is_manual", "FALSE", "TRUE"),
        ("HKWasUserEntered", "", "1"),
        ("manual", "N", "Y"),
        ("mode", "sensor", "manual"),
        ("Art", "Automatisch", "Manuell"),
        ("Tipo", "Histórico", "Escaneo"),
        ("Type", "Capteur", "Capillaire"),
    ],
)
def test_rows_of_other_kinds_are_left_out_and_counted(tmp_path, heading, sensor, other):
    text = lines(f"time,gl,{heading}", f"{{t}},{{v}},{sensor}")
    path = written(tmp_path, f"{text}2024-03-18 08:17:00,250,{other}\n")
    table, long = am.read_cgm(path), am.read_readings(path)
    assert table.glucose.tolist() == long.gl.tolist() == VALUES
    assert report(table)["other_rows"] == 1 and "1 row skipped" in notes(long)


def test_rows_that_may_be_readings_are_kept(tmp_path):
    def long(**columns):
        table = pd.DataFrame({"id": 1, "time": TIMES, "gl": VALUES, **columns})
        return am.read_readings(written(tmp_path, table.to_csv(index=False)))

    for quiet in (
        long(period=["CGM"] * 6 + ["SMBG"] * 6),
        long(notes=["calibration", *[""] * 11]),
        long(calibration=[1, *[0] * 11]),
        long(type="factory calibrated"),
    ):
        assert (quiet.gl.tolist(), notes(quiet)) == (VALUES, "")
    for kinds in (["sensor"] * 11 + ["estimated"], ["venous"] * 11 + ["capillary"]):
        doubtful = long(type=kinds)
        assert len(doubtful) == 12 and f"({kinds[-1]!r} in row 13). All were" in notes(doubtful)
    scores = written(tmp_path, "id,class,score\n1,history,7\n1,maths,8\n")
    assert notes(am.read_readings(scores)) == ""
    meter = long(type=["BG", "insulin"] * 6, gl=[100, None] * 6)
    assert meter.gl.count() == 6


@pytest.mark.parametrize(
    ("heading", "labels", "doubtful"),
    [
        ("Pump Mode", ["Auto"] * 9 + ["Manual"] * 3, True),
        ("mode", ["Auto"] * 6 + ["Manual"] * 6, True),
        ("comment", ["sensor changed", "see notes", *[""] * 10], False),
        ("record_type", [0] * 11 + [1], True),
        ("Measurement Type", ["Real-time"] * 11 + ["Blood"], True),
        ("meal_type", ["lunch", *[""] * 11], False),
    ],
)
def test_readings_beside_modes_comments_and_unknown_kinds_stay(tmp_path, heading, labels, doubtful):
    table = pd.DataFrame({"id": 1, "time": TIMES, "glucose": VALUES, heading: labels})
    path = written(tmp_path, table.to_csv(index=False))
    for found in (am.read_cgm(path), am.read_readings(path)):
        assert found.glucose.tolist() == VALUES
    assert ("All were kept" in notes(found)) == doubtful


def test_remarks_among_the_rows(tmp_path):
    text = lines("id,time,gl", "7,{t},{v}").replace("123\n", "123\nSensor changed\n# checked,,\n")
    path = written(tmp_path, text)
    table, said = read(path)
    assert table.glucose.tolist() == VALUES and "'Sensor changed' in row 5" in said
    assert report(table)["other_rows"] == 2
    assert am.read_readings(path).gl.tolist() == VALUES
    assert am.Distributions.from_files(path, "id", "gl").counts.tolist() == [12]


@pytest.mark.parametrize("heading", ["serial_number", "Sensorid", "source"])
@pytest.mark.parametrize("times", [("time", "{t}"), ("date,time", "{t:%F},{t:%T}")])
def test_two_devices_in_a_plain_table(tmp_path, heading, times):
    later = TIMES[4:] + pd.Timedelta(seconds=41)
    text = lines(f"{heading},{times[0]},gl", f"A,{times[1]},{{v}}")
    path = written(tmp_path, text + lines("", f"B,{times[1]},{{v}}", later, VALUES[4:]))
    assert am.read_cgm(path).glucose.tolist() == am.read_readings(path).gl.tolist() == VALUES
    assert len(am.read_readings(path, keep_repeats=True)) == 20


def test_two_devices_that_no_column_tells_apart_are_noticed(tmp_path):
    both = TIMES.append(TIMES + pd.Timedelta(seconds=41))
    table, said = read(written(tmp_path, lines("time,gl", "{t},{v}", both, VALUES * 2)))
    assert len(table) == 24 and "alternate like those of two devices" in said
    lossy = pd.date_range("2024-03-18", periods=36, freq="5min")[np.arange(36) % 3 > 0]
    assert read(written(tmp_path, lines("time,gl", "{t},{v}", lossy, VALUES * 2)))[1] == ""


TRUE_LOW = [51, 47, 43, 38, 34, 32, 34, 43, 55]


@pytest.mark.parametrize(
    ("values", "kept"),
    [
        (TRUE_LOW, TRUE_LOW),
        ([50, 44, 38, 38, 41], [50, 44, 38, 38, 41]),
        ([48, 36, 33, 80], [48, 36, 33, 80]),
        ([120, 38, 118], [120, 118]),
        ([120, 20, 118, 9, 116], [120, 118, 116]),
        ([45, 38, 38, 120], [45, 120]),
        ([47, 45, *[38] * 30, 44, 46], [47, 45, 44, 46]),
        ([43, 36, 34, *[38] * 6, 100], [43, 36, 34, 100]),
        ([*TRUE_LOW, 90, 38, 38, 95], [*TRUE_LOW, 90, 95]),
    ],
)
@pytest.mark.parametrize("header", ["dateString,sgv,type", "time,UDT_CGMS,remark"])
def test_error_codes_are_told_from_a_true_low(tmp_path, header, values, kept):
    times = pd.date_range("2024-03-18", periods=len(values), freq="5min")
    order = np.random.default_rng(0).permutation(len(values))
    path = written(tmp_path, lines(header, "{t},{v},sgv", times[order], np.array(values)[order]))
    table, said = read(path)
    assert table.glucose.tolist() == kept
    assert ("error codes" in said) == (kept != values)
    assert report(table)["other_rows"] == len(values) - len(kept)


def test_another_programs_38_is_kept_and_questioned(tmp_path):
    table, said = read(written(tmp_path, lines("time,gl", "{t},{v}", values=[38, *VALUES[1:]])))
    assert len(table) == 12 and "38 mg/dL (row 2) out of line" in said
    assert read(written(tmp_path, lines("time,gl", "{t},{v}", TIMES[:9], TRUE_LOW)))[1] == ""


def test_the_real_low_stays_and_thirty_markers_go(data_dir, tmp_path):
    path = data_dir / "other_exports/nightscout.json.gz"
    real = am.read_cgm(path).glucose
    assert sorted(real[real < 39]) == [32, 34, 34, 38] and len(am.read_readings(path)) == 1000
    entries = pd.DataFrame(json.loads(gzip.decompress(path.read_bytes())))[["date", "sgv", "type"]]
    markers = entries.query("sgv > 90")[:600:20].assign(
        sgv=38, date=lambda rows: rows.date + 150_000
    )
    table, said = read(written(tmp_path, pd.concat([entries, markers]).to_csv(index=False)))
    assert table.glucose.tolist() == real.tolist() and "30 rows dropped" in said


def test_a_traveller_lives_the_same_hour_twice(tmp_path):
    text = (CASES / "travel_offsets.csv").read_text()
    named = text.replace("+0100", "CET").replace("+0000", "GMT")
    apart = named.replace("time,", "time,zone,").replace(" CET", ",CET").replace(" GMT", ",GMT")
    places = text.replace("+0100", "Europe/Paris").replace("+0000", "Europe/London")
    for spelling in (text, named, apart, places):
        path = written(tmp_path, spelling)
        assert am.read_cgm(path).glucose.agg(["size", "mean"]).tolist() == [12, 113.5]
        assert len(am.read_readings(path)) == 12
    twice = am.read_cgm(written(tmp_path, text + "2024-03-14 10:30:00 +0000,100\n"))
    assert report(twice)["repeats"] == 1


@pytest.mark.parametrize("ticks", [1, 10**3, 10**6, 10**9])
def test_unix_times(tmp_path, ticks):
    stamps = [int(time.timestamp()) * ticks for time in UTC]
    path = written(tmp_path, lines("id,timestamp,gl", "1,{t},{v}", stamps))
    assert am.read_cgm(path, timezone="America/Chicago").time.tolist() == TIMES.tolist()
    table = am.read_readings(path)
    assert table.timestamp.tolist() == stamps
    worn = am.cgm.wear(table, TIMES[0], 1, timezone="America/Chicago")
    assert worn.equals(am.cgm.wear(table.assign(timestamp=TIMES), TIMES[0], 1))


def test_a_zones_name_gives_utc_unless_it_stands_for_several(tmp_path):
    table = am.read_readings(written(tmp_path, lines("id,time,hr", "1,{t} CDT,{v}")))
    assert table.time.tolist() == TIMES.tolist()
    table = am.read_readings(written(tmp_path, lines("id,time,hr", "1,{t} EST,{v}")))
    assert table.time.tolist() == UTC.tz_localize("UTC").tolist()
    assert table.time_local.tolist() == TIMES.tolist()


def test_times_of_day_show_the_order_of_their_dates(tmp_path):
    times = pd.date_range("2024-02-03 23:30", periods=12, freq="5min")
    path = written(tmp_path, lines("Date,Time,Axis1", "{t:%d/%m/%Y},{t:%T},{v}", times))
    assert am.read_readings(path).Date.tolist() == times.normalize().tolist()
    assert len(am.read_readings(CASES / "actigraph_date_and_time.csv")) == 12


def test_elapsed_times_mark_repeats(tmp_path):
    text = "id,time,hr\n" + "".join(f"1,{hour:02}:30,60\n" for hour in [*range(120), 100])
    table = am.read_readings(written(tmp_path, text))
    assert len(table) == 120 and "1 repeated row" in notes(table)


@pytest.mark.parametrize("reader", [am.read_cgm, am.read_readings])
@pytest.mark.parametrize("end", [",\n", "\n"], ids=["too wide", "as wide as the header"])
def test_decimal_commas_in_a_comma_file_are_refused(tmp_path, reader, end):
    text = (CASES / "comma_decimal_unquoted.csv").read_text()
    with pytest.raises(ValueError, match=r"decimal comma \('5,6' in row 2.*Quote the numbers"):
        reader(written(tmp_path, text.replace(",\n", end)))
    quoted = re.sub(r",(\d,\d),\n", r',"\1",\n', text)
    assert am.read_cgm(written(tmp_path, quoted)).glucose.mean() == pytest.approx(119.1)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,glucose", "{t},{v}"),
        ("time,unit,value,notes", "{t},mmol/L,{v}"),
        ("Time,Record Type,Historic Glucose mmol/L,Scan Glucose mmol/L", "{t},0,{v}"),
    ],
)
def test_decimal_commas_are_found_in_any_layout(tmp_path, header, row):
    text = lines(header, row, values=np.round(np.array(VALUES) / 18, 1)).replace(".", ",")
    for reader in (am.read_cgm, am.read_readings):
        with pytest.raises(ValueError, match="decimal comma"):
            reader(written(tmp_path, text))


def test_another_sensors_split_numbers_are_questioned(tmp_path):
    path = written(tmp_path, "id,temperature,note\n1,36,6,\n1,37,1,\n")
    assert "unquoted ','" in notes(am.read_readings(path))


def converted(tmp_path, cells, unit="mmol/L"):
    times = pd.date_range("2024-03-18", periods=len(cells), freq="5min")
    path = written(tmp_path, lines(f"time,Glucose ({unit})", "{t},{v}", times, cells))
    glucose = am.read_cgm(path).glucose.tolist()
    assert am.read_readings(path).iloc[:, 1].tolist() == glucose
    return glucose


def test_the_consensus_limits_in_mmol_become_those_in_mg(tmp_path):
    limits = [3.0, 3.9, 7.8, 10.0, 13.9]
    assert converted(tmp_path, limits) == [54, 70, 140, 180, 250]
    assert converted(tmp_path, np.float32(limits).astype(float)) == [54, 70, 140, 180, 250]
    assert converted(tmp_path, [2.9, 3.8, 7.9, 10.1, 14.0]) == [52.2, 68.4, 142.2, 181.8, 252]


@pytest.mark.parametrize("factor", [18, 18.01559, 18.016, 1 / 0.0555, 18.0182, 18.02])
@pytest.mark.parametrize("decimals", [2, 3, 5, 12])
def test_whole_mg_come_back_from_mmol(tmp_path, factor, decimals):
    whole = np.arange(40, 401)
    assert converted(tmp_path, np.round(whole / factor, decimals)) == whole.tolist()


def test_whole_mg_come_back_from_a_program_that_stores_mmol(tmp_path):
    whole = np.array([54, 70, 180, 250])
    assert converted(tmp_path, np.round(whole / 18.01559, 5) * 18.01559, "mg/dL") == whole.tolist()


def test_readings_that_were_never_whole_are_only_multiplied(tmp_path):
    mmol = np.random.default_rng(0).uniform(4, 7.7, 300)
    for values in (mmol, mmol.round(2), mmol.round(1)):
        np.testing.assert_allclose(converted(tmp_path, values), 18 * values)


@pytest.mark.parametrize("units", [",,°C", ",UTC,counts", "text,seconds,steps", "-,-,m/s^2"])
def test_any_row_of_units_is_skipped_by_every_reader(tmp_path, units):
    path = written(tmp_path, lines(f"id,time,x\n{units}", "P1,{t},{v}"))
    with pytest.warns(am.AddMaltsWarning, match=r"p\.csv.*Row 2 holds units"):
        assert am.Distributions.from_files(path, "id", "x", time="time").counts.tolist() == [12]
    assert am.read_readings(path).x.tolist() == VALUES


def test_the_real_files_raise_none_of_these_warnings(data_dir):
    guards = {"mixed_rows", "remark_rows", "long_rows", "error_codes", "rival_devices"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for name in ("tidepool.csv.gz", "shanghai_1002.csv", "ipro2.csv", "colas_1.csv"):
            am.read_readings(data_dir / "other_exports" / name)
    assert not guards & {warning.message.code for warning in caught}


def test_error_codes_are_found_in_mmol_too(tmp_path):
    values = [3.5, 2.6, 2.1, 1.9, 2.6, 3.5, 5.0, 6.5, 2.1, 6.6, 0.3, 7.0]
    path = written(tmp_path, lines("time,glucose (mmol/L),device", "{t},{v},xDrip", TIMES, values))
    table, said = read(path)
    assert (table.glucose / 18).round(1).tolist() == [*values[:8], 6.6, 7.0]
    assert "2 rows dropped that hold xDrip's error codes" in said


def test_grams_per_litre_do_not_pass_for_mmol(tmp_path):
    text = lines("time,Glycémie (g/L)", "{t},{v}", TIMES, np.array(VALUES) / 100)
    with pytest.raises(ValueError, match="If it is in g/L, multiply it by 100"):
        am.read_cgm(written(tmp_path, text))
