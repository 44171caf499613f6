"""Invented tables that R's haven wrote as SAS and Stata files."""

from datetime import datetime

import pytest
from test_other_exports import CASES

import addmalts as am

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")


@pytest.mark.parametrize("version", [5, 8])
def test_short_records_with_blank_text_keep_their_last_rows(version):
    table = am.read_readings(CASES / f"blank_text_v{version}.xpt")
    assert table.gl.tolist() == list(range(101, 201))


@pytest.mark.parametrize("name", ["long_v8.xpt", "long.sas7bdat"])
def test_long_names_times_and_unicode(name):
    table = am.read_readings(CASES / name)
    assert table.iloc[0][["id", "glucose_value", "site"]].tolist() == [7, 104, "Zürich"]
    assert table.measured_at[1] == datetime(2024, 3, 18, 8, 5)
    assert table.day[1] == datetime(2024, 3, 19) and table.clock[1] == "08:05:00"


def test_text_that_is_not_unicode_is_read_as_western(tmp_path):
    data = (CASES / "long_v8.xpt").read_bytes()
    (tmp_path / "a.xpt").write_bytes(data.replace("Zürich".encode(), "Zürich ".encode("cp1252")))
    assert am.read_readings(tmp_path / "a.xpt").site[0] == "Zürich"


def test_a_transport_file_that_is_cut_off_or_holds_two_tables_is_refused(tmp_path):
    data = (CASES / "blank_text_v5.xpt").read_bytes()
    for content, cause in ((data[:-100], "cut off"), (data + data[240:], "several tables")):
        (tmp_path / "a.xpt").write_bytes(content)
        with pytest.raises(ValueError, match=f"^a.xpt: .*{cause}"):
            am.read_readings(tmp_path / "a.xpt")


@pytest.mark.parametrize("name", ["labelled_tails.dta", "labelled_missing_tails.dta"])
def test_statas_labels_low_and_high_take_the_limits(name):
    assert am.read_readings(CASES / name).gl.tolist() == [104, 40, 400, 111]
    assert am.read_readings(CASES / name, limits=(20, 500)).gl.tolist() == [104, 20, 500, 111]
    assert am.read_cgm(CASES / name, limits=(20, 500)).glucose.tolist() == [104, 20, 500, 111]


def test_other_labels_stay_labels(tmp_path):
    table = am.read_readings(CASES / "long.dta").assign(risk=[1, 2, 3] * 4, cgm=[0, 1] * 6)
    labels = {"risk": {1: "Low", 3: "High"}, "cgm": {0: "no", 1: "yes"}}
    table.to_stata(tmp_path / "a.dta", write_index=False, value_labels=labels)
    found = am.read_readings(tmp_path / "a.dta", limits=(40, 400))
    assert found.risk.tolist()[:3] == ["Low", 2, "High"] and found.cgm.tolist()[:2] == ["no", "yes"]
