"""Clarity and LibreView exports, on small simulated files and on three real ones."""

import csv
import gzip
import json
import warnings
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import addmalts as am

CLARITY = (
    "Index,Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Event Subtype,Patient Info,Device Info,"
    "Source Device ID,Glucose Value (mg/dL),Insulin Value (u),Carb Value (grams),"
    "Duration (hh:mm:ss),Glucose Rate of Change (mg/dL/min)\n"
    "1,,FirstName,,Zoë,,,,,,,\n2,,Alert,High,,,G6,200,,,,\n"
    "3,2024-03-12T23:00:00,Calibration,,,,G6,333,,,,\n"
)
LIBRE = (
    "Glucose Data,Generated on,04-26-2024 05:25 PM UTC\n"
    "Device,Serial Number,Device Timestamp,Record Type,Historic Glucose mg/dL,Scan Glucose mg/dL,"
    "a,b,c,d,e,Notes\nLibre,X,03-12-2024 11:00 PM,1,,333,,,,,,\n"
    "Libre,X,03-12-2024 11:00 PM,6,,,,,,,,tea, no sugar\n"
)
TIMES = [datetime(2024, 3, 12, 23, 30) + timedelta(minutes=15 * i) for i in range(100)]
VALUES = [90 + 9 * (i % 7) for i in range(100)]


def clarity(values=VALUES, times=TIMES, spelling="%Y-%m-%dT%H:%M:%S"):
    rows = (f"9,{t:{spelling}},EGV,,,,G6,{v},,,,\n" for t, v in zip(times, values, strict=False))
    return CLARITY + "".join(rows)


def libre(values=VALUES, times=TIMES, spelling="%m-%d-%Y %I:%M %p"):
    rows = (f"Libre,X,{t:{spelling}},0,{v},,,,,,,\n" for t, v in zip(times, values, strict=False))
    return LIBRE + "".join(rows)


def translated(text, **words):
    for old, new in words.items():
        text = text.replace(old.replace("_", " "), new)
    return text


def read(folder, content=None, **options):
    """The table and its warnings in one string."""
    if content is not None:
        (folder / "007.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = am.read_cgm(folder, **options)
    return table, " ".join(str(warning.message) for warning in caught)


MMOL = [value / 18 for value in VALUES]
GERMAN = translated(
    clarity(MMOL).replace(",", ";").replace(".", ",").replace("mg/dL", "mmol/l"),
    Timestamp="Zeitstempel",
    Event_Type="Ereignisart",
    Glucose_Value="Glukosewert",
    Calibration="Kalibrierung",
)
SAME = {
    "clarity": clarity(),
    "libre": libre(),
    "unsorted": clarity(VALUES[::-1], TIMES[::-1]),
    "bom": clarity().encode("utf-8-sig"),
    "cp1252": clarity().encode("cp1252"),
    "cp1251 name": clarity().replace("Zoë", "Мария").encode("cp1251"),
    "utf16 tabs": libre().replace(",", "\t").encode("utf-16"),
    "title and total": "Export\n\n" + clarity() + "Total,,,,,,,9999,,,,\n",
    "header as words": clarity().replace("mg/dL", "Mg/D L"),
    "lower case": clarity().lower(),
    "day first": libre(spelling="%d/%m/%Y %H:%M"),
    "offset": clarity(spelling="%Y-%m-%dT%H:%M:%S-05:00"),
    "mmol": libre(MMOL).replace("mg/dL", "mmol/L"),
    "german clarity": GERMAN,
    "spanish clarity": translated(
        clarity(),
        Timestamp="Marca temporal",
        Event_Type="Tipo de evento",
        Glucose_Value="Nivel de glucosa",
        EGV="Niveles estimados de glucosa",
    ),
    "clarity by position": translated(clarity(), Event_Type="?", Glucose_Value="?"),
    "clarity without spaces": translated(
        clarity(), Event_Type="eventType", Glucose_Value="glucoseValue"
    )
    .replace("Index,", "Index,Site,")
    .replace("\n9,", "\n9,A,")
    .replace("\n3,", "\n3,A,"),
    "german libre": translated(
        libre(spelling="%d.%m.%Y %H:%M"),
        Device_Timestamp="Gerätezeitstempel",
        Record_Type="Aufzeichnungstyp",
        Historic_Glucose="Glukosewert-Verlauf",
    ).encode("cp1252"),
    "italian libre": translated(
        libre(), Record_Type="Tipo", Historic_Glucose="Storico del glucosio"
    ),
}
REFUSED = {
    "another table": (
        "id,time,gl\n1,2024-01-01 08:00,100\n2,2024-01-01 08:00,90\n",
        "read_readings",
    ),
    "no readings": (CLARITY, "no sensor readings"),
    "no unit": (clarity().replace(" (mg/dL),", ","), "with its unit"),
    "no time column": (libre().replace("Device Timestamp", ""), "No vendor's header"),
    "unknown type": (clarity().replace("EGV", "Other", 1), "'Other' in row 5"),
    "text": (clarity([100, "err"]), "'err' in row 6"),
    "mmol under mg": (clarity([100, 5.5]), "'5.5' in row 6"),
    "mg under mmol": (libre().replace("mg/dL", "mmol/L"), "no sensor gives in mmol/L"),
    "joined units": (clarity() + clarity([22.0]).replace("mg/dL", "mmol/L"), "row 105"),
    "unquoted comma": (libre(["5,5", 6]).replace("mg/dL", "mmol/L"), "decimal comma"),
    "cut off": (clarity([100, 250])[:-6], "cut off"),
    "no time": (clarity().replace("2024-03-12T23:30:00", ""), "empty for the reading in row 5"),
    "dates only": (clarity(spelling="%Y-%m-%d"), "without the time of day"),
    "day or month": (libre(VALUES[:2]), "dayfirst="),
}


@pytest.mark.parametrize("kind", SAME)
def test_spellings_give_the_same_readings(tmp_path, kind):
    table, said = read(tmp_path, SAME[kind])
    assert table.to_dict("list") == {"id": ["007"] * 100, "time": TIMES, "glucose": VALUES}
    assert list(table) == ["id", "time", "glucose"]
    assert said == ""


@pytest.mark.parametrize("kind", REFUSED)
def test_refusals_name_the_file_and_the_cause(tmp_path, kind):
    content, cause = REFUSED[kind]
    with pytest.raises(ValueError, match=f"^007.csv: .*{cause}"):
        read(tmp_path, content)


def test_dayfirst_settles_a_short_export(tmp_path):
    assert read(tmp_path, libre(VALUES[:2]), dayfirst=False)[0]["time"].tolist() == TIMES[:2]


@pytest.mark.parametrize(
    ("cell", "warning"),
    [
        (lambda t: t, ""),
        (lambda t: (t - datetime(1899, 12, 30)) / timedelta(days=1), ""),
        (
            lambda t: t.replace(day=t.month, month=t.day) if t.day < 13 else f"{t:%m-%d-%Y %H:%M}",
            "swapped back",
        ),
    ],
    ids=["dates", "day numbers", "wrong locale"],
)
def test_exports_saved_from_excel(tmp_path, cell, warning):
    rows = list(csv.reader(LIBRE.splitlines()))
    rows += [["Libre", "X", cell(t), 0, v] for t, v in zip(TIMES, VALUES, strict=True)]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    table, said = read(tmp_path)
    assert (table["time"].tolist(), table["glucose"].tolist()) == (TIMES, VALUES)
    assert warning in said if warning else not said


@pytest.mark.parametrize(
    ("text", "options", "tails"),
    [
        (clarity(["Low", "High", "High", 100]), {}, [40, 400, 400]),
        (clarity(["Niedrig", "Hoch", "Alto", 5.5]).replace("mg/dL", "mmol/L"), {}, [40, 400, 400]),
        (
            clarity(["Low", "", "High", 100]).replace("EGV,,,,G6,,", "EGV,High,,,G6,,"),
            {},
            [40, 400, 400],
        ),
        (libre(["LO", "HI", "HI", 100]), {}, [40, 500, 500]),
        (libre(["LO", "HI", "HI", 100]), {"limits": (39, 401)}, [39, 401, 401]),
    ],
)
def test_tails_are_kept_at_the_limits_and_counted(tmp_path, text, options, tails):
    table, said = read(tmp_path, text, **options)
    assert table["glucose"].tolist()[:3] == tails
    assert "1 Low, 2 High" in said
    assert "Very few readings" in said


def test_repeats_and_gaps_are_counted(tmp_path):
    table, said = read(tmp_path, clarity(["Low", "", *VALUES]) + clarity(["Low"]))
    report = json.loads(json.dumps(table.attrs))["files"]["007"]
    assert [report[key] for key in ("readings", "low", "repeats", "empty")] == [99, 1, 1, 1]
    assert "1 repeated row dropped" in said
    assert "without a value" in said


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize(
    ("zone", "day"), [("Europe/Berlin", "2024-10-26"), ("America/New_York", "2024-11-02")]
)
def test_the_hour_that_the_clock_repeats_holds_real_readings(tmp_path, zone, day, flat, copies):
    times = pd.date_range(day, periods=200, freq="15min", tz=zone).tz_localize(None)
    values = np.full(200, 100) + (0 if flat else np.arange(200) % 8 == 0)
    order = np.random.default_rng(0).permutation(np.tile(np.arange(200), copies))
    table, _ = read(tmp_path, libre(values[order], times[order], "%Y-%m-%d %H:%M"))
    assert sorted(zip(times, values, strict=True)) == list(
        zip(table["time"], table["glucose"], strict=True)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", am.AddMaltsWarning)
        table.iloc[order].to_csv(tmp_path / "long.csv", index=False)
        assert len(am.read_readings(tmp_path / "long.csv")) == 200


def test_a_doubled_hour_on_an_ordinary_night_is_a_repeat(tmp_path):
    table, said = read(tmp_path, libre(VALUES + VALUES[6:10], TIMES + TIMES[6:10]))
    assert len(table) == 100
    assert "4 repeated rows" in said


def test_folders_lists_and_stems(tmp_path):
    (tmp_path / "7.CSV").write_text(libre(), "utf-8")
    (tmp_path / "p.1.csv.gz").write_bytes(gzip.compress(libre(VALUES[::-1]).encode()))
    for name in ("report.pdf", ".hidden.csv", "~$7.xlsx"):
        (tmp_path / name).write_text("x")
    table, said = read(tmp_path, clarity())
    assert table["id"].unique().tolist() == ["007", "7", "p.1"]
    assert "('report.pdf') did not" in said
    assert "same readings (ids ['007', '7'])" in said
    listed = am.read_cgm([tmp_path / "p.1.csv.gz", str(tmp_path / "7.CSV")])
    pd.testing.assert_frame_equal(listed, table[100:].reset_index(drop=True))
    (tmp_path / "7.txt").write_text(libre(), "utf-8")
    with pytest.raises(ValueError, match="Two files would have the id '7'"):
        read(tmp_path)


def test_nothing_to_read(tmp_path):
    with pytest.raises(ValueError, match="holds no"):
        am.read_cgm(tmp_path)
    with pytest.raises(ValueError, match="is empty"):
        am.read_cgm([])


def test_read_readings_does_not_take_alerts_for_readings(tmp_path):
    (tmp_path / "a.csv").write_text(clarity(), "utf-8")
    with pytest.warns(am.AddMaltsWarning, match="3 rows skipped"):
        assert am.read_readings(tmp_path / "a.csv")["Glucose Value (mg/dL)"].tolist() == VALUES


def test_real_exports_have_the_listed_counts_and_means(data_dir):
    table, said = read(data_dir / "exports")
    glucose = table.groupby("id")["glucose"]
    sizes = {"clarity_mgdl": 2148, "clarity_mmol": 3853, "libreview_mgdl": 1339}
    assert glucose.size().to_dict() == sizes
    assert glucose.mean()[["clarity_mgdl", "libreview_mgdl"]].round(2).tolist() == [111.90, 126.07]
    assert said.startswith("29 readings beyond the sensor's range (2 Low, 27 High")
    raw = pd.read_csv(data_dir / "exports/clarity_mmol.csv").query("`Event Type` == 'EGV'")
    numbers = pd.to_numeric(raw["Glucose Value (mmol/L)"], errors="coerce")
    in_mg = numbers.map({3.9: 70, 7.8: 140, 13.9: 250}).fillna(18 * numbers)
    assert glucose.sum()["clarity_mmol"] == pytest.approx(in_mg.sum() + 2 * 40 + 27 * 400)
