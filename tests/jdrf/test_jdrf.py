"""The loader, on four patients who can be checked by hand, and on the real tables."""

import csv
import dataclasses
import gzip
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

from addmalts import AddMaltsWarning, cgm, jdrf
from addmalts._readings import spill
from addmalts._readings.distributions import curves_of

pytestmark = pytest.mark.filterwarnings("ignore:The arm .* lost", "ignore:Very few readings")

RANDOMISED = pd.Timestamp("2000-03-02 12:00")
BASELINE, BLIND = "Blind_Baseline", "Blind_ControlGroup"
OPEN, CGM = "Unblinded_ControlGroup_", "Unblinded_RTCGMGroup_"
PATIENTS = """\
RecID,PtID,Gender,AgeAsOfRandDt,Race,Ethnicity,DurDiabetes,NumSevHypo,EduCareGvrPEdu,RandDt,TxGroup
1,20,M,60,White,Not Hispanic or Latino,30.5,0,Masters,3/2/2000 12:00,RT-CGM
2,3,F,12,White,Hispanic or Latino,2,>3,12,3/2/2000 12:00,Control
3,148,F,20,Asian,Not Hispanic or Latino,7,1,Associates,3/2/2000 12:00,Control
4,9,M,33,White,Unknown/not reported,9,0,Professional,3/2/2000 12:00,RT-CGM
"""
LABORATORY = """\
RecID,Visit,PtID,LabHbA1cDt,LabA1cResult
1,Randomization,3,2000-03-02 00:00:00,8.10
2,Randomization,20,2000-03-02 00:00:00,8.00
3,Randomization,148,2000-03-02 00:00:00,6.50
4,Phase 1: 26 week,20,2000-09-07 00:00:00,7.50
5,Phase 2: 26 week,20,2001-03-02 00:00:00,9.90
"""


def add(folder, name, id, day, hours, glucose):
    """Hourly readings from `day` days after randomisation, with mixed fractions of a second."""
    times = RANDOMISED + pd.to_timedelta(24 * day + np.arange(hours), "h")
    with (folder / f"tblADataRTCGM_{name}.csv").open("a") as file:
        for i, (time, value) in enumerate(zip(times, np.resize(glucose, hours), strict=True)):
            file.write(f"{i},{id},{time}.{'0' * (6 + 3 * (i % 2))},{value}\n")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "download" / "DataTables"
    folder.mkdir(parents=True)
    (folder / "tblAPtSummary.csv").write_text(PATIENTS)
    (folder / "tblALabHbA1c.csv").write_text(LABORATORY)
    parts = [f"{OPEN}{i}" for i in range(1, 6)] + [f"{CGM}{i}" for i in range(1, 13)]
    for name in [BASELINE, BLIND, *parts]:
        (folder / f"tblADataRTCGM_{name}.csv").write_text("RecID,PtID,DeviceDtTm,Glucose\n")
    for id in (3, 9, 20, 148):
        add(folder, BASELINE, id, -7, 40, 100 + id)
    add(folder, BLIND, 3, 91, 40, 130)
    add(folder, BLIND, 3, 182, 40, [69, 70, 180, 181])
    add(folder, OPEN + "5", 3, 190, 40, 300)
    add(folder, BLIND, 148, 182, 40, 200)
    add(folder, OPEN + "1", 148, 200, 40, 210)
    # Patient 20's visit is on day 189. The week after it is cut across two files.
    add(folder, CGM + "1", 20, 91, 40, 110)
    add(folder, CGM + "1", 20, 182, 168, 50)
    add(folder, CGM + "12", 20, 189, 84, 120)
    add(folder, CGM + "2", 20, 192.5, 84, 160)
    add(folder, CGM + "2", 20, 196, 100, 390)
    return folder


def extremes(distributions):
    return {id: (row.min(), row.max()) for id, row in distributions.to_frame().iterrows()}


def assert_same_trial(found, expected):
    for name in ("patients", "excluded"):
        pd.testing.assert_frame_equal(getattr(found, name), getattr(expected, name))
    for name, distributions in expected.distributions.items():
        assert found.distributions[name].to_frame().equals(distributions.to_frame())
    assert found.rows.equals(expected.rows)


def test_covariates_by_hand(folder):
    patients = jdrf.read_patients(folder)
    assert patients.loc[:, :"low_hba1c"].T.to_dict("list") == {
        3: ["Control", False, 12, 2, False, False, False, True, False],
        9: ["RT-CGM", True, 33, 9, True, False, True, False, None],
        20: ["RT-CGM", True, 60, 30.5, True, True, True, False, True],
        148: ["Control", False, 20, 7, False, False, False, True, True],
    }
    assert patients.loc[20, "hba1c":].tolist() == [8, 7.5, RANDOMISED, pd.Timestamp("2000-09-07")]
    assert patients.attrs == {"simulated": False}
    assert not jdrf.load(folder, hba1c_cutoff=7).patients.loc[20, "low_hba1c"]


@pytest.mark.parametrize("window", ["week26", "from_week27"])
def test_each_visit_holds_whoever_has_it(folder, window):
    with (folder / "tblALabHbA1c.csv").open("a") as file:
        file.write("6,Phase 1: 13 week,9,2000-06-29 00:00:00,7.00\n")  # day 119
    add(folder, CGM + "3", 9, 91, 168, 80)
    add(folder, CGM + "3", 9, 119, 168, 90)
    add(folder, CGM + "3", 9, 182, 10, 95)
    add(folder, OPEN + "2", 3, 273, 40, 140)
    trial = jdrf.load(folder, window=window)
    assert trial.data.index.tolist() == [3, 9, 20, 148]
    assert trial.data.visit_13.dropna().to_dict() == {9: pd.Timestamp("2000-06-29")}
    assert {name: extremes(held) for name, held in trial.visits.items()} == {
        "baseline": {id: (100 + id, 100 + id) for id in (3, 9, 20, 148)},
        "week13": {3: (130, 130), 9: (90, 90), 20: (110, 110)},
        "week26": {3: (69, 181), 20: (120, 160)},
        "week39": {3: (140, 140)},
    }
    absent = curves_of(trial.visits["week26"]).absent
    assert absent.to_dict() == {9: "too little wear", 148: "sensor not blinded"}
    assert "week13  3 patients (2 RT-CGM, 1 Control)" in str(trial)


def test_a_visit_is_not_built_from_incomplete_files(folder):
    add(folder, OPEN + "2", 3, 273, 40, 140)
    (folder / f"tblADataRTCGM_{OPEN}3.csv").unlink()
    assert list(jdrf.load(folder).visits) == ["baseline", "week13", "week26"]


def test_the_readings_are_every_usable_row_once(folder):
    add(folder, BLIND, 3, 91, 40, 130)
    add(folder, BLIND, 3, 100, 5, 0)
    readings = jdrf.load(folder).readings
    assert readings.groupby("id").blinded.agg(["size", "sum"]).T.to_dict("list") == {
        3: [160, 120],
        9: [40, 40],
        20: [516, 40],
        148: [120, 40],
    }
    assert readings.iloc[0].tolist() == [3, RANDOMISED - pd.Timedelta(days=7), 103, True]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
def test_the_real_visits_have_the_episodes_of_their_readings(data_dir):
    trial = jdrf.load(data_dir / "jdrf_readings")
    assert [len(held) for held in trial.visits.values()] == [427, 80, 85, 78, 67]
    assert cgm.metrics(trial.visits["week26"]).equals(cgm.metrics(trial.outcome))
    end = trial.data.randomised.dt.normalize() + pd.Timedelta(days=1)
    readings = trial.readings[trial.readings.blinded]
    expected = cgm.metrics(cgm.period(readings, end=end, days=100, min_wear=0))
    pd.testing.assert_frame_equal(cgm.metrics(trial.visits["baseline"]), expected)


@pytest.mark.parametrize("batch_rows", [50, spill.BATCH_ROWS])
def test_the_default_is_one_week_at_the_visit_with_blinded_controls(
    folder, batch_rows, monkeypatch
):
    monkeypatch.setattr(spill, "BATCH_ROWS", batch_rows)
    trial = jdrf.load(folder)
    assert extremes(trial.baseline) == {3: (103, 103), 20: (120, 120)}
    assert extremes(trial.outcome) == {3: (69, 181), 20: (120, 160)}
    assert trial.outcome.counts.to_dict() == {3: 40, 20: 168}
    assert trial.patients.index.tolist() == [3, 20]
    assert trial.patients["low_hba1c"].dtype == bool
    assert trial.excluded.T.to_dict("list") == {
        9: ["RT-CGM", "no HbA1c at randomisation"],
        148: ["Control", "control whose sensor was not blinded"],
    }
    assert trial.rows[trial.rows > 0].to_dict() == {
        "used at baseline": 80,
        "used for the outcome": 208,
        "outside the window": 80,
        "control reading that was not blinded": 120,
        "beyond the week of wear nearest the visit": 268,
        "patient excluded": 80,
    }
    assert not trial.simulated
    assert str(trial).startswith("JDRF CGM trial: 2 patients (1 RT-CGM, 1 Control)")
    with pytest.raises(dataclasses.FrozenInstanceError):
        trial.simulated = True


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"window": "from_week27"}, {3: (300, 300), 20: (120, 390), 148: (210, 210)}),
        ({"window": (13, 14)}, {3: (130, 130), 20: (110, 110)}),
        ({"window": (26, 27)}, {3: (69, 181), 20: (50, 50)}),
        ({"window": (26, np.inf)}, {3: (69, 181), 20: (50, 390)}),
        (
            {"window": [26, 28], "control_readings": "all"},
            {3: (69, 300), 20: (50, 160), 148: (200, 200)},
        ),
    ],
)
def test_other_windows(folder, options, expected):
    assert extremes(jdrf.load(folder, levels=[0, 1], **options).outcome) == expected


def test_time_in_range_is_exact_and_includes_its_bounds(folder):
    trial = jdrf.load(folder, levels=[0.5])
    assert trial.time_in_range().to_dict() == {3: 0.5, 20: 1}
    assert trial.time_in_range(-np.inf, 69).to_dict() == {3: 0.25, 20: 0}
    assert trial.time_in_range(110, 125, period="baseline").to_dict() == {3: 0, 20: 1}
    with pytest.raises(ValueError, match="low must not exceed high"):
        trial.time_in_range(180, 70)


def test_a_spell_with_a_faster_sensor_counts_for_its_time(folder):
    times = RANDOMISED - pd.Timedelta(days=3) + pd.to_timedelta(np.arange(240) * 10, "min")
    with (folder / f"tblADataRTCGM_{BASELINE}.csv").open("a") as file:
        file.writelines(f"0,3,{time},300\n" for time in times)
    share = jdrf.load(folder).time_in_range(250, 400, period="baseline")[3]
    assert share == pytest.approx(0.5, abs=0.01)  # 40 hours of hourly readings, and 40 of these


def test_stray_rows_are_counted_and_change_nothing(folder):
    clean = jdrf.load(folder)
    add(folder, CGM + "7", 20, 189, 11, 120)
    add(folder, CGM + "7", 999, 189, 5, 100)
    add(folder, CGM + "7", 3, 183, 6, 100)
    add(folder, BLIND, 20, 189, 1, 100)
    add(folder, BLIND, 3, 183, 3, ["", "0", "NA"])
    add(folder, BASELINE, 3, 0.5, 2, 100)
    with pytest.warns(AddMaltsWarning, match=r"12 readings \(ids 3, 20, 999\)"):
        trial = jdrf.load(folder)
    more = trial.rows - clean.rows
    assert more[more != 0].to_dict() == {
        "repeated row": 11,
        "patient not in the patient table": 5,
        "filed under the other arm": 7,
        "no time, or no positive glucose": 3,
        "baseline reading after the day of randomisation": 2,
    }
    assert_same_trial(dataclasses.replace(trial, rows=clean.rows), clean)


@pytest.mark.parametrize(
    ("row", "baseline", "outcome", "reason"),
    [
        ("F,,3/2/2000,Control", 30, 30, "age not recorded"),
        (",40,3/2/2000,Control", 30, 30, "male not recorded"),
        ("F,40,,Control", 30, 30, "no date of randomisation"),
        ("F,40,3/2/2000,", 30, 30, "arm not recorded"),
        ("F,40,3/2/2000,Control", 0, 30, "no baseline readings"),
        ("F,40,3/2/2000,Control", 23, 30, "baseline readings in fewer than 24 hours"),
        ("F,40,3/2/2000,Control", 24, 0, "no readings in the window"),
        ("F,40,3/2/2000,Control", 24, 23, "outcome readings in fewer than 24 hours"),
        ("F,40,3/2/2000,Control", 24, 24, None),
    ],
)
def test_each_reason_for_exclusion(folder, row, baseline, outcome, reason):
    sex, age, date, arm = row.split(",")
    extra = f"5,7,{sex},{age},White,Hispanic or Latino,9,0,11,{date},{arm}\n"
    (folder / "tblAPtSummary.csv").write_text(PATIENTS + extra)
    (folder / "tblALabHbA1c.csv").write_text(LABORATORY + "6,Randomization,7,2000-03-02,7\n")
    add(folder, BASELINE, 7, -7, baseline, 100)
    add(folder, BLIND, 7, 182, outcome, 100)
    trial = jdrf.load(folder)
    assert trial.excluded["reason"].get(7) == reason
    assert (7 in trial.patients.index) == (7 in trial.outcome.ids) == (reason is None)


def test_heavy_losses_get_a_warning(folder):
    with pytest.warns(AddMaltsWarning, match="The arm Control lost 1 of its 2 patients"):
        jdrf.load(folder)


def quote_all(folder):
    for path in folder.iterdir():
        table = pd.read_csv(path, dtype=str).rename(columns={"DurDiabetes": "DavDiabetes"})
        options = {"quoting": csv.QUOTE_ALL, "encoding": "utf-8-sig", "lineterminator": "\r\n"}
        table.to_csv(path, index=False, **options)
    return folder


def respell_times(folder):
    for path in folder.glob("*RTCGM*"):
        table = pd.read_csv(path, dtype=str)
        month_first = pd.to_datetime(table["DeviceDtTm"][::2]).dt.strftime("%m/%d/%Y %I:%M:%S %p")
        table.loc[::2, "DeviceDtTm"] = month_first
        table[::-1].to_csv(path, index=False, sep="|")
    return folder


def titled_and_padded_in_utf16(folder):
    for path in folder.iterdir():
        text = "Jaeb export\n\n" + path.read_text().replace(",", " , ").replace("\n", "\n  \n")
        path.write_text(text, encoding="utf-16")
    return folder


def gzip_in_lower_case(folder):
    for path in list(folder.iterdir()):
        (folder / f"{path.name.lower()}.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    return folder.parent


def zipped(folder):
    path = folder.parents[1] / "RT-CGM.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in folder.iterdir():
            archive.write(file, f"RT-CGM Trial\\DataTables\\{file.name}")
            archive.writestr(f"__MACOSX/._{file.name}", "junk")
    return path


def zip_in_zip_in_folder(folder):
    outer = folder.parents[1] / "outer"
    outer.mkdir()
    with zipfile.ZipFile(outer / "all.zip", "w") as archive:
        archive.write(zipped(folder), "a/b/inner.zip")
    return outer


def beside_its_own_zip(folder):
    return zipped(folder).parent


@pytest.mark.parametrize(
    "variant",
    [
        quote_all,
        respell_times,
        titled_and_padded_in_utf16,
        gzip_in_lower_case,
        zipped,
        zip_in_zip_in_folder,
        beside_its_own_zip,
    ],
)
def test_variants_of_the_download_give_the_same_trial(folder, variant, tmp_path):
    expected, scratch = jdrf.load(folder), tmp_path / "scratch"
    scratch.mkdir()
    assert_same_trial(jdrf.load(variant(folder), temp_dir=scratch), expected)
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("tblAPtSummary", "Gender", "Sex", "'Gender' is not a column"),
        ("tblAPtSummary", "RT-CGM", "CGM", "'TxGroup' should hold one of .* has 'CGM'"),
        ("tblAPtSummary", "White", "white", "'Race' .* has 'white'"),
        ("tblAPtSummary", "Masters", "MSc", "'EduCareGvrPEdu' .* has 'MSc'"),
        ("tblAPtSummary", ">3", "often", "'NumSevHypo' .* has 'often'"),
        ("tblAPtSummary", "3/2/2000", "23/2/2000", "'RandDt' should hold times"),
        ("tblAPtSummary", "2,3,F", "2,20,F", r"1 duplicate id \(20\)"),
        ("tblAPtSummary", PATIENTS.split("\n", 1)[1], "", "no rows"),
        ("tblALabHbA1c", "Randomization,148", "Randomization,3", r"1 duplicate id \(3\)"),
        ("tblALabHbA1c", "Randomization", "Start", "never holds 'Randomization'"),
        ("tblALabHbA1c", "6.50", "high", "should hold numbers, but has 'high'"),
        (f"tblADataRTCGM_{BLIND}", ",200\n", ",High\n", "should hold numbers, but has 'High'"),
        (f"tblADataRTCGM_{BLIND}", "\n0,3,", "\n0,3.5,", "should hold whole numbers"),
        (f"tblADataRTCGM_{BLIND}", "\n0,3,", "\n0,,", "'PtID' has blank cells"),
        (f"tblADataRTCGM_{BLIND}", "2000-06-01", "June", "'DeviceDtTm' should hold times"),
        (f"tblADataRTCGM_{BLIND}", ",200\n", "\n", "ended before the last of its 4 fields"),
    ],
    ids=lambda text: text[:20],
)
def test_a_cell_that_is_not_understood_is_refused_with_its_file(
    folder, name, old, new, message, tmp_path
):
    edit(folder / f"{name}.csv", old, new)
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with pytest.raises(ValueError, match=message) as caught:
        jdrf.load(zipped(folder), temp_dir=scratch)
    assert name in str(caught.value)
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": "week27"}, "one of 'week26', 'from_week27'"),
        ({"window": 26}, "pair of weeks"),
        ({"window": (30, 20)}, "pair of weeks"),
        ({"window": (-1, 20)}, "pair of weeks"),
        ({"window": (27, 52)}, "arm Control is left .* see control_readings"),
        ({"window": (90, 99)}, "arm RT-CGM is left .*no readings in the window: 1"),
        ({"control_readings": True}, "one of 'blinded', 'all'"),
        ({"hba1c_cutoff": 64}, "percentage such as 8.0"),
        ({"hba1c_cutoff": "8"}, "percentage such as 8.0"),
        ({"min_hours": 0}, "min_hours must be"),
        ({"levels": [50]}, "between 0 and 1"),
    ],
)
def test_bad_options(folder, options, message):
    with pytest.raises(ValueError, match=message):
        jdrf.load(folder, **options)


def test_missing_files(folder):
    (folder / f"tblADataRTCGM_{CGM}12.csv").unlink()
    with pytest.warns(AddMaltsWarning, match=r"lacks 1 file .*RTCGMGroup \(numbers 12\)"):
        jdrf.load(folder)
    (folder / f"tblADataRTCGM_{BLIND}.csv").unlink()
    with pytest.raises(FileNotFoundError, match=rf"{BLIND}\.csv.*read_patients"):
        jdrf.load(folder)
    with pytest.raises(FileNotFoundError, match="no folder or zip"):
        jdrf.load(folder / "absent")
    with pytest.raises(ValueError, match=r"Cannot unzip.*Pass the folder"):
        jdrf.load(folder / "tblAPtSummary.csv")


def test_two_downloads_in_one_folder_are_refused(folder):
    shutil.copytree(folder, folder.parent / "copy")
    with pytest.raises(ValueError, match="two copies"):
        jdrf.read_patients(folder.parent)


def test_patient_400_is_the_papers_table_1(data_dir):
    patient = jdrf.read_patients(data_dir / "jdrf").loc[400]
    assert patient[["age", "duration", "treated"]].tolist() == [43, 24.3, False]
    assert patient[["low_hba1c", "college", "non_hispanic_white", "severe_hypo", "male"]].all()


def test_his_neighbours_in_table_1_are_treated_patients(data_dir):
    patients = jdrf.read_patients(data_dir / "jdrf")
    alike = patients.query("treated and college and non_hispanic_white and not severe_hypo")
    found = set(alike[["age", "duration", "male"]].itertuples(index=False, name=None))
    printed = [(42, 20.3, 1), (40, 24.2, 0), (43, 20.8, 0), (40, 33.1, 0), (41, 16.0, 1)]
    assert found.issuperset(printed)


def test_the_real_tables_give_the_published_effect_on_hba1c(data_dir):
    patients = jdrf.read_patients(data_dir / "jdrf")
    assert patients["arm"].value_counts().to_dict() == {"RT-CGM": 232, "Control": 219}
    assert patients.index[patients["hba1c"].isna()].tolist() == [44, 303]
    assert patients["severe_hypo"].sum() == 38
    adults = patients.query("age >= 25 and hba1c >= 7")
    change = (adults["hba1c_26"] - adults["hba1c"]).groupby(adults["arm"]).mean()
    assert change["RT-CGM"] - change["Control"] == pytest.approx(-0.53, abs=0.03)


@pytest.mark.slow
def test_the_real_readings_are_all_accounted_for_and_agree_with_plain_pandas(data_dir):
    folder = data_dir / "jdrf_readings"
    with pytest.warns(AddMaltsWarning, match="may no longer be comparable"):
        trial = jdrf.load(folder)
    assert trial.rows.sum() == 3_135_585 and not trial.simulated
    assert trial.patients["arm"].value_counts().to_dict() == {"RT-CGM": 30, "Control": 55}
    assert trial.excluded.loc[400, "reason"] == "no readings in the window"
    rows = pd.read_csv(folder / "tblADataRTCGM_Blind_Baseline.csv.gz")
    counted = rows["Glucose"].between(70, 180).groupby(rows["PtID"]).mean()
    shares = trial.time_in_range(70, 180, period="baseline")
    np.testing.assert_allclose(shares, counted[shares.index], atol=0.01)
