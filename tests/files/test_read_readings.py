"""Long tables: every ordinary spelling gives the same table, or a message that names the cause."""

import bz2
import gzip
import io
import lzma
import warnings
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import addmalts as am

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = """id,time,gl,site
007,2024-01-13 08:00:00,101.5,Zürich
007,2024-02-01 18:10:00,99,Zürich
7,2024-01-02 00:05:00,180,Malmö
7,2024-01-25 12:10:00,95.25,Malmö
"""
TIMES = [(1, 13, 8, 0), (2, 1, 18, 10), (1, 2, 0, 5), (1, 25, 12, 10)]
EXPECTED = pd.DataFrame(
    {
        "id": ["007", "007", "7", "7"],
        "time": pd.Series([datetime(2024, *t) for t in TIMES], dtype="datetime64[us]"),
        "gl": [101.5, 99, 180, 95.25],
        "site": ["Zürich", "Zürich", "Malmö", "Malmö"],
    }
)
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
SEMICOLONS = CLEAN.replace(",", ";")


@pytest.fixture
def read(tmp_path):
    """Write text or bytes and read them. `says` is the expected warning; any other fails."""

    def run(content, says=None, **options):
        path = tmp_path / "readings.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if says is None:
            return am.read_readings(path, **options)
        with pytest.warns(am.AddMaltsWarning, match=says):
            return am.read_readings(str(path), **options)

    return run


def workbook(formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, number_format in dict(formats).items():
            sheet[cell].number_format = number_format
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(**files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def column(name, cells, separator=";"):
    return f"id{separator}{name}\n" + "".join(f"1{separator}{cell}\n" for cell in cells)


CELLS = [list(EXPECTED), *map(list, EXPECTED.itertuples(index=False))]
SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 unmarked": CLEAN.encode("utf-16-be"),
    "utf32": CLEAN.encode("utf-32"),
    "decomposed accent": CLEAN.replace("ü", "u\u0308", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "pipes": CLEAN.replace(",", "|"),
    "decimal comma": SEMICOLONS.replace(".", ","),
    "quoted decimal comma": CLEAN.replace("101.5", '"101,5"').replace("95.25", '"95,25"'),
    "padding": CLEAN.replace(",", " , "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,,\n  \n"),
    "title": "Study export\n\n" + CLEAN,
    "title with commas": "A, b\nC, 1, 2\n" + SEMICOLONS.replace(".", ","),
    "metadata": "Exported,2024-03-01\nPatients,2\nBy,clinic\n" + CLEAN,
    "group names": "who,when,what,where\n" + CLEAN,
    "sep line": "sep=;\n" + SEMICOLONS,
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(one=CLEAN),
    "excel": workbook(about=[["Notes"], ["None"]], data=[["Title"], [], *CELLS]),
    "excel in one column": workbook(data=[[line] for line in SEMICOLONS.splitlines()]),
    "parquet": EXPECTED.to_parquet(),
    "parquet with index": EXPECTED.set_index("id").to_parquet(),
    "parquet of text": EXPECTED.astype(str).to_parquet(),
}
REPORTED = {
    "cp1252": (CLEAN.encode("cp1252"), "Windows-1252.*line 2.*encoding="),
    "stray byte": (CLEAN.encode().replace("ü".encode(), b"\xfc", 1), "Windows-1252"),
    "units row": (HEADER + ",,mg/dL,\n" + "".join(ROWS), "Row 2 holds units"),
    "total": (CLEAN + "Total,,475.75,\n", "'Total' in row 6"),
    "mean and remark": (CLEAN + "Mean,,118.9,\n\nEnd of report\n", "'Mean' in row 6, 'End"),
    "subtotal": (CLEAN.replace("\n7,", "\n007 Total,,200.5,\n7,", 1), "'007 Total' in row 4"),
    "joined": (HEADER + ROWS[0] + "\ufeff" + HEADER + "".join(ROWS[1:]), "repeated in row 3"),
    "joined titles": (f"T\n{HEADER}{ROWS[0]}T\n{HEADER}" + "".join(ROWS[1:]), "repeated in row 5"),
    "repeats": (CLEAN + ROWS[0] + ROWS[2], r"2 repeated rows \(rows 6, 7\) dropped"),
    "gap": (CLEAN + "9,2024-01-26 12:10:00,NA,Oslo\n", "1 row dropped.*no readings for ids '9'"),
}
REFUSED = {
    "empty": ("", "is empty"),
    "header only": (HEADER, "no rows"),
    "no header": ("".join(ROWS), "header_row="),
    "name twice": (CLEAN.replace("site", "gl"), "'gl' more than once"),
    "long row": (CLEAN.replace("101.5", "101,5"), "more fields in row 2"),
    "cut off": ("id,x,gl\n1,1,100\n1,2,110\n1,3", r"row 4\) ended before"),
    "open quote": (CLEAN.replace("Malmö", '"Malmö', 1), "Line 4 has a quotation mark"),
    "text": (CLEAN.replace(",99,", ",about 99,"), "'about 99' in row 3"),
    "infinity": (CLEAN.replace(",99,", ",inf,"), "'inf' in row 3"),
    "no such day": (CLEAN.replace("02-01", "02-30"), "not dates.*row 3"),
    "rounded ids": ("id,gl\n1.23457E+15,100\n", "spreadsheet rounded"),
    "excel rounded ids": (workbook(a=[["id", "gl"], [1234567890123450000, 99]]), "rounded"),
    "cyrillic": (CLEAN.replace("Zürich", "Москва").encode("cp1251", "ignore"), "encoding="),
    "japanese": ("id,gl\n化エスク,100\n".encode("cp932"), "encoding="),
    "joined in another order": ("id,x\n1,100\n\nx,id\n110,2\n", "row 4.*another order"),
    "tail in another column": ("id,gl,flag\n1,99,\n1,,High\n1,100,\n", "'High' in row 3"),
    "damaged gzip": (gzip.compress(CLEAN.encode())[:-9], "cannot be unpacked"),
    "damaged parquet": (EXPECTED.to_parquet()[:-9], "Parquet"),
    "archive": (zipped(a=CLEAN, b=CLEAN), "archive of 2 files"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(50), "Save the table as .xlsx"),
    "two sheets": (workbook(a=CELLS, b=CELLS), "'a', 'b'.*sheet="),
    "thousands or decimals": (column("x", ["1,234", "987"]), "'1,234' in row 2.*decimal="),
    "points with semicolons": (column("x", ["1.234", "987"]), "decimal="),
    "day or month": (column("time", ["01/02/2024 8:00", "02/02/2024 8:00"]), "dayfirst=True"),
    "both orders": (column("time", ["13/02/2024", "02/13/2024"]), "row 2.*row 3"),
    "short year first": (column("time", ["24-01-13", "24-01-14"]), "year first"),
    "some zones": (column("time", ["2024-01-01 08:00Z", "2024-01-01 08:05"]), "none in row 3"),
    "tails of unknown size": (column("value", ["Low", "100"]), "1 Low.*limits="),
    "tails of a meter": (column("gl", ["HI", "100"]), "limits="),
    "tails within the numbers": (column("gl", ["High", "450"]), "limits="),
    "tails without a unit": (column("gl", ["High", "5.5"]), "unit='mmol/L'"),
    "units mixed by id": ("id,gl\n1,5.5\n1,6\n2,100\n2,110\n", r"mix.*\(ids '1'"),
    "units mixed within an id": (column("gl", [100, 110, 5.5, 120, 6]), "mix"),
    "wrong heading": (column("glucose (mmol/L)", [100, 110]), "mislabel"),
    "unit left out": ("id,gl,unit\n1,5.5,mmol/L\n1,6,\n", "not in row 3"),
    "units disagree": ("id,gl mg/dL,unit\n1,5.5,mmol/L\n", "both mg/dL and mmol/L"),
    "unknown substance": ("id,value,unit\n1,5.5,mmol/L\n2,99,mg/dL\n", "glucose="),
}


@pytest.mark.parametrize("kind", SAME)
def test_spellings_give_the_same_table(read, kind):
    pd.testing.assert_frame_equal(read(SAME[kind]), EXPECTED)


@pytest.mark.parametrize("kind", REPORTED)
def test_repairs_give_the_same_table_and_are_reported(read, kind):
    table = read(*REPORTED[kind])
    pd.testing.assert_frame_equal(table, EXPECTED)
    assert len(table.attrs["notes"]) == 1


@pytest.mark.parametrize("kind", REFUSED)
def test_refusals_name_the_file_and_the_cause(read, kind):
    content, cause = REFUSED[kind]
    with pytest.raises(ValueError, match=f"^readings.csv: .*{cause}"):
        read(content)


@pytest.mark.parametrize(
    ("kind", "options", "name", "values"),
    [
        ("cyrillic", {"encoding": "cp1251"}, "site", ["Москва", "Москва", "Malm", "Malm"]),
        ("two sheets", {"sheet": "b"}, "id", ["007", "007", "7", "7"]),
        ("two sheets", {"sheet": 1}, "id", ["007", "007", "7", "7"]),
        ("thousands or decimals", {"decimal": "."}, "x", [1234, 987]),
        ("thousands or decimals", {"decimal": ","}, "x", [1.234, 987]),
        ("points with semicolons", {"decimal": ","}, "x", [1234, 987]),
        ("tails of unknown size", {"limits": (1, 200)}, "value", [1, 100]),
        ("tails within the numbers", {"limits": (40, 500)}, "gl", [500, 450]),
        ("tails without a unit", {"unit": "mmol/L"}, "gl", [400, 99]),
        ("unknown substance", {"glucose": "value"}, "value", [99, 99]),
    ],
)
def test_the_named_argument_settles_a_refusal(read, kind, options, name, values):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", am.AddMaltsWarning)
        assert read(REFUSED[kind][0], **options)[name].tolist() == values


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dayfirst": "yes"}, "dayfirst must be"),
        ({"decimal": ";"}, "decimal must be"),
        ({"unit": "mmol"}, "unit must be"),
        ({"limits": (400, 40)}, "limits must be"),
        ({"encoding": "nonesuch"}, "not known"),
        ({"encoding": "ascii"}, "not ascii"),
        ({"sheet": "a"}, "no sheets"),
        ({"header_row": 0}, "count from 1"),
        ({"id": "ID"}, "Did you mean 'id'"),
    ],
)
def test_bad_arguments(read, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(CLEAN, **options)


def test_bad_paths(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        am.read_readings(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="is a folder"):
        am.read_readings(tmp_path)


def test_warnings_point_at_the_caller(read):
    with pytest.warns(am.AddMaltsWarning) as caught:
        read(CLEAN + ROWS[0])
    assert caught[0].filename == __file__


@pytest.mark.parametrize("name", ["id", "PtID", "who"])
@pytest.mark.parametrize(
    ("cells", "ids"),
    [
        (["7", "12"], [7, 12]),
        (["007", "7"], ["007", "7"]),
        (["1.1", "1.10"], ["1.1", "1.10"]),
        (["1e2", "100"], ["1e2", "100"]),
        (["9007199254740993", "9007199254740992"], [2**53 + 1, 2**53]),
        (["1" * 25, "1" * 24 + "2"], ["1" * 25, "1" * 24 + "2"]),
        (["Max", "Sam"], ["Max", "Sam"]),
    ],
)
def test_ids_keep_their_identity(read, name, cells, ids):
    found = read(f"{name},gl\n{cells[0]},100\n{cells[1]},110\n")[name].tolist()
    assert (found, type(found[0])) == (ids, type(ids[0]))


@pytest.mark.parametrize("name", ["id", "who"])
@pytest.mark.parametrize("other", ["AB", "12"])
def test_an_id_spelt_na_is_kept(read, name, other):
    table = read(f"{name},gl\nNA,100\n{other},110\n", "'NA' in row 2")
    assert table[name].tolist() == ["NA", other]


@pytest.mark.parametrize("twin", ["ANN", "Ann.", "\uff21nn"])
def test_ids_that_are_nearly_alike_are_reported(read, twin):
    table = read(f"id,x\nAnn,1\nBo,2\n{twin},3\n", "'Ann' in row 2.*row 4")
    assert table["id"].tolist() == ["Ann", "Bo", twin]


def test_a_version_number_is_no_date(read):
    assert read("id,firmware,x\n1,1.2.10,5\n")["firmware"][0] == "1.2.10"


def test_an_empty_id_is_left_for_distributions_to_refuse(read):
    with pytest.raises(ValueError, match="missing in 1 row"):
        am.Distributions.from_readings(read("id,gl\n1,100\n,110\n"), "id", "gl")


def test_excel_cells_are_read_as_shown(read):
    book = workbook({"A2": "000"}, a=[["id", "x"], [7, 1.234], [7, 987]])
    assert read(book, decimal=",").to_dict("list") == {"id": ["007", "7"], "x": [1.234, 987]}


def test_parquet_keeps_its_types(read):
    table = pd.DataFrame({"id": ["1", "2"], "x": np.float32([1.5, 2]), "y": [[1], [2]]})
    table["time"] = pd.Timestamp("2024-01-01 08:00", tz="Europe/Oslo")
    pd.testing.assert_frame_equal(
        read(table.to_parquet()), pd.read_parquet(io.BytesIO(table.to_parquet()))
    )


@pytest.mark.parametrize(
    ("cells", "separator", "values"),
    [
        (["1.234", "987"], ",", [1.234, 987]),
        (["1.234", "5.678"], "\t", [1.234, 5.678]),
        (["1.234", "5,5"], ";", [1234, 5.5]),
        (["1,234", "5,5"], ";", [1.234, 5.5]),
        (['"1,234"', "5.5"], ",", [1234, 5.5]),
        (["1\u00a0234,5", "\u22122e1"], ";", [1234.5, -20]),
        (["0.1", "0.30000000000000004"], " ", [0.1, 0.1 + 0.2]),
    ],
)
def test_numbers(read, cells, separator, values):
    assert read(column("x", cells, separator))["x"].tolist() == values


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%m-%d-%Y %I:%M:%S\u202f%p",
        "%d.%m.%Y, %H.%M",
        "%Y/%m/%d %H:%M",
        "%d %b %Y %H:%M",
        "%B %d, %Y %H:%M",
        "%d%b%y:%H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%f000",
    ],
)
def test_date_spellings(read, spelling):
    table = read(column("when", EXPECTED["time"].dt.strftime(spelling)))
    assert table["when"].tolist() == EXPECTED["time"].tolist()


def test_the_last_row_can_settle_the_order_of_day_and_month(read):
    days = ["01/02/2024"] * 5000
    assert read(column("day", [*days, "13/02/2024"]))["day"][0] == datetime(2024, 2, 1)
    assert read(column("day", [*days, "02/13/2024"]))["day"][0] == datetime(2024, 1, 2)
    assert read(column("day", days), dayfirst=True)["day"][0] == datetime(2024, 2, 1)
    assert read(column("day", days), dayfirst=False)["day"][0] == datetime(2024, 1, 2)
    with pytest.raises(ValueError, match="contradicts dayfirst=False"):
        read(column("day", ["13/02/2024"]), dayfirst=False)


def test_offsets_and_day_numbers(read):
    table = read(column("time", ["2024-10-27T02:30+02:00", "2024-10-27T02:30-0130"]))
    assert table["time"].dt.strftime("%H:%M %Z").tolist() == ["00:30 UTC", "04:00 UTC"]
    assert read(column("time", ["45292.75"]), "day numbers")["time"][0] == datetime(2024, 1, 1, 18)


def test_low_and_high_stay_in_the_distribution(read):
    cells = ["Low"] * 2 + [100] * 5 + ["HIGH"] * 3
    table = read(column("gl", cells), "2 Low, 3 High.*40 and 400")
    found = am.Distributions.from_readings(table, "id", "gl", levels=[0.2, 0.7, 0.71])
    assert found.to_frame().loc[1].tolist() == [40, 100, 400]


@pytest.mark.parametrize(
    "text",
    [
        "id,glucose_mmol_l\n1,3.0\n2,10\n",
        "id,Sensor Glucose [mmol/l]\n1,3.0\n2,10\n",
        "id,gl\n1,3.0 mmol/L\n2,180 mg/dL\n",
        "id,gl,unit\n1,3.0,mmol/l\n2,180,MG/DL\n",
        "id,gl\n,mmol/L\n1,3.0\n2,10\n",
    ],
)
def test_mmol_is_converted(read, text):
    table = read(text, "converted from mmol/L|holds units")
    assert table.iloc[:, 1].tolist() == [54, 180]
    assert set(table.get("unit", ["mg/dL"])) == {"mg/dL"}


@pytest.mark.parametrize(
    ("name", "word", "limits"), [("gl", "High", (40, 400)), ("gl mmol/L", "Low", (2.2, 22.2))]
)
def test_limits_in_the_other_unit_are_refused(read, name, word, limits):
    with pytest.raises(ValueError, match="beyond the limits"):
        read(column(name, [word, 5.5, 6]), limits=limits)


def test_only_stated_glucose_is_converted(read):
    assert read("id,gl\n1,5.5\n", "unit='mmol/L'")["gl"][0] == 5.5
    assert read("id,lactate mmol/L\n1,5.5\n", "not converted").iloc[0, 1] == 5.5
    assert read("id,gl,ketone,ketone_unit\n1,99,1.5,mmol/L\n").iloc[0, 1:3].tolist() == [99, 1.5]
    table = read("id,log_glucose,cgm,risk\n1,4.5,1,Low\n2,4.6,0,High\n")
    assert table.iloc[0].tolist() == [1, 4.5, 1, "Low"]


@pytest.mark.parametrize(
    "text",
    [
        "id,gl\n1,100\n1,100\n",
        "id,date,gl\n1,2024-01-01,100\n1,2024-01-01,100\n",
        "id,time,gl\n1,2024-01-01 08:00,100\n2,2024-01-01 08:00,100\n",
        "id,time,gl\n1,2024-01-01 08:00,100\n1,,100\n1,,100\n",
    ],
)
def test_equal_values_are_real_readings(read, text):
    assert len(read(text)) == text.count("\n") - 1


@pytest.mark.parametrize(
    "text",
    [
        "id,date,clock,gl\n1,2024-01-01,08:00,100\n1,2024-01-01,08:00,100\n",
        ",id,time,gl\n0,1,2024-01-01 08:00,100\n1,1,2024-01-01 08:00,100.0\n",
        "id,time,gl\n1,2024-01-13 08:00,100\n1,13/01/2024 8:00,100\n",
    ],
)
def test_a_repeat_counts_once(read, text):
    assert len(read(text, "1 repeated row")) == 1
    assert len(read(text, keep_repeats=True)) == 2


@pytest.mark.parametrize("hour", ["08", "02"])
def test_times_coarser_than_the_readings_mark_no_repeats(read, hour):
    rows = [f"1,2024-01-01 {hour}:0{minute},{x}\n" for minute in range(3) for x in (0, 0, 0, 5)]
    assert len(read("id,time,x\n" + "".join(rows), "kept, because")) == 12


def test_a_gap_in_one_measure_does_not_cost_another(read):
    table = read("id,gl,pulse\n1,100,60\n1,,70\n1,110,80\n")
    assert table["pulse"].tolist() == [60, 70, 80]


def test_stray_quotes_and_separators_are_reported(read):
    read('id,gl,note\n1,100,"a\n1,110,b\n1,120,c"\n', "row 2 spans lines")
    read("id,x,note\n1,6,\n1,5,5,\n", "more separators in row 3")
    assert read('id,gl,note\n1,100,"a\nb"\n1,110\n1,120\n')["gl"].tolist() == [100, 110, 120]


def test_a_first_row_without_a_number_is_not_the_header(read):
    assert read("id,gl\nA,Low\nA,100\nB,110\n", "1 Low")["gl"].tolist() == [40, 100, 110]
    with pytest.raises(ValueError, match="'error' in row 2"):
        read("id,gl\nA,error\nA,100\nB,110\n")


def test_details_above_a_table_of_two_columns_are_not_readings(read):
    table = read("Study,ABC\nPatients,2\n\nid,x\nA,100\nA,105\nB,110\n", "above row 4")
    assert table.to_dict("list") == {"id": ["A", "A", "B"], "x": [100, 105, 110]}


def test_header_row_names_a_header_with_numbers(read):
    assert list(read("Title\nid,2023,2024\n1,5,6\n", header_row=2)) == ["id", "2023", "2024"]


@pytest.mark.parametrize(
    "name", ["weinstock/readings.csv.gz", "jdrf/baseline_night_readings.csv.gz"]
)
def test_real_tables_agree_with_pandas(data_dir, name):
    expected = pd.read_csv(data_dir / name, parse_dates=["time"] if "wein" in name else False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*piled up at the sensor's limits")
        found = am.read_readings(data_dir / name)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)
    if "wein" in name:
        tails = f"({(expected.gl == 39).sum():,} Low, {(expected.gl == 401).sum():,} High)"
        assert len(found.attrs["notes"]) == 1 and tails in found.attrs["notes"][0]
