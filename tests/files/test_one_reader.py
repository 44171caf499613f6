"""A file gives the same readings, or the same refusal, whole and in pieces of any size."""

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_read_readings import CLEAN, EXPECTED, HEADER, REFUSED, REPORTED, ROWS, SAME

import addmalts as am
from addmalts._files import decoding, delimited
from addmalts._files.cells import joined

pytestmark = pytest.mark.filterwarnings("error", "ignore:Very few", "ignore:.*spells one number")

TEXT_FILES = [kind for kind in SAME if "excel" not in kind and "parquet" not in kind]
LAYOUTS = ["units row", "total", "mean and remark", "subtotal", "joined", "joined titles"]
BROKEN = ["empty", "long row", "open quote", "rounded ids", "damaged gzip", "archive", "xls"]


@pytest.fixture(params=[None, 64], ids=["one block", "small blocks"])
def path(request, tmp_path, monkeypatch):
    if request.param:
        monkeypatch.setattr(decoding, "FIRST_BYTES", 256)
        monkeypatch.setattr(decoding, "BLOCK_BYTES", request.param)
    return tmp_path / "readings.csv"


def stream(path, content, id="id", **options):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return am.Distributions.from_files(path, id, "gl", levels=[0, 1], **options)


def extremes(table, id="id"):
    return table.groupby(id).gl.agg(["min", "max"]).to_numpy().tolist()


@pytest.mark.parametrize("kind", TEXT_FILES)
def test_every_spelling_streams(path, kind):
    found = stream(path, SAME[kind], decimal="," if "comma" in kind else ".")
    assert found.counts.to_dict() == {"007": 2, "7": 2}
    assert found.to_frame().to_numpy().tolist() == extremes(EXPECTED)


@pytest.mark.parametrize("codec", ["zstd", "lz4"])
def test_arrows_codecs_are_found_by_content(path, codec):
    assert len(stream(path, pa.compress(CLEAN.encode(), codec, asbytes=True))) == 2
    pd.testing.assert_frame_equal(am.read_readings(path), EXPECTED)


@pytest.mark.parametrize("kind", LAYOUTS)
def test_rows_that_are_no_readings_are_skipped_with_the_same_words(path, kind):
    content, says = REPORTED[kind]
    with pytest.warns(am.AddMaltsWarning, match=says):
        assert stream(path, content).to_frame().to_numpy().tolist() == extremes(EXPECTED)


@pytest.mark.parametrize("kind", BROKEN)
def test_broken_files_are_refused_with_the_same_words(path, kind):
    content, cause = REFUSED[kind]
    with pytest.raises(ValueError, match=cause):
        stream(path, content)


@pytest.mark.slow
def test_layout_far_down_a_long_file(path):
    note = '8,2024-01-13 08:00:00,111,"two\nlines"\n'
    part = "Title\n" + HEADER + "".join(ROWS) * 60 + note
    with pytest.warns(am.AddMaltsWarning) as caught:
        found = stream(path, part + "7 Total,,9,\n" + part + "Total,,99,\nEnd\n")
        whole = am.read_readings(path, keep_repeats=True)
    assert found.counts.to_dict() == whole.groupby("id").size().to_dict()
    assert found.counts.to_dict() == {"007": 240, "7": 240, "8": 2}
    for words in ("repeated in row 246", "'7 Total' in row 244", "'End' in row 489"):
        assert sum(words in str(warning.message) for warning in caught) == 2


def test_a_guess_at_the_encoding_matters_only_in_used_columns(path):
    assert len(stream(path, REFUSED["cyrillic"][0])) == 2
    with pytest.raises(ValueError, match="encoding="):
        stream(path, REFUSED["cyrillic"][0], id="site")
    with pytest.warns(am.AddMaltsWarning, match="Windows-1252"):
        assert set(stream(path, CLEAN.encode("cp1252"), id="site").ids) == {"Zürich", "Malmö"}


def test_padding_does_not_make_another_unit(path):
    assert stream(path, 'id,gl\nA,1\nA ,2\n" A\n",3\n').counts.to_dict() == {"A": 3}


@pytest.mark.parametrize("gap", ["", "NA", "#N/A", "null", ".", "-", "-1.#IND"])
def test_one_list_of_missing_cells(path, gap):
    with pytest.warns(am.AddMaltsWarning, match="1 missing"):
        assert stream(path, f"id,gl\n1,99\n1,{gap}\n1,98\n", missing="drop").counts[1] == 2
    with pytest.warns(am.AddMaltsWarning, match="1 row dropped"):
        assert len(am.read_readings(path)) == 2


def test_an_id_that_looks_missing_is_never_a_unit_in_silence(path):
    with pytest.raises(ValueError, match="missing in 1 row"):
        stream(path, "id,gl\n1,99\nNA,98\n")
    with pytest.warns(am.AddMaltsWarning, match="may mean missing"):
        stream(path, "id,gl\n1,99\n-,98\n")


def test_unused_columns_need_no_proper_names(path):
    assert stream(path, "id,2023,2023,,gl\n1,5,6,7,99\n").to_frame().loc[1, 1] == 99


def test_many_files_give_one_warning_of_a_kind(tmp_path):
    for number in range(9):
        (tmp_path / f"{number}.csv").write_text(f"id,gl\n{number},99\nTotal,99\n")
    with pytest.warns(am.AddMaltsWarning, match="Likewise 8 more times") as caught:
        assert len(am.Distributions.from_files(tmp_path, "id", "gl")) == 9
    assert sum("Total" in str(warning.message) for warning in caught) == 1


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(["a", "1", ",", ",", "\n", '"', '""', '"x,\ny"', " "]), min_size=1))
@pytest.mark.slow
def test_the_fast_parser_and_any_blocks_agree_with_pythons_csv(tokens):
    text = "".join(tokens)

    def cells(blocks):
        try:
            grid = joined(
                list(delimited.split_blocks([decoding.Block(b.encode()) for b in blocks], [], ","))
            )
        except ValueError as error:
            return str(error)
        rows = zip(grid.cells.itertuples(), grid.widths, strict=True)
        return [row[: width + 1] for row, width in rows]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_regular_columns", lambda *_: None)
        expected = cells([text])
    assert cells([text]) == cells(text.splitlines(keepends=True)) == expected


def test_from_files_names_the_file_with_rounded_ids(tmp_path):
    (tmp_path / "a.csv").write_text("id,gl\n7,100\n7,110\n")
    (tmp_path / "b.csv").write_text("id,gl\n1.23457E+15,100\n1.23457E+15,110\n")
    with pytest.raises(ValueError, match=r"b\.csv: Column 'id' has ids that a spreadsheet rounded"):
        am.Distributions.from_files([tmp_path / "a.csv", tmp_path / "b.csv"], "id", "gl")
