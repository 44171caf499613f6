"""Files and Dask must give what `from_readings` gives in memory: results, errors and warnings."""

import errno
import gzip
import io
import itertools
import re
import subprocess
import sys
import tracemalloc
import warnings

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
import pytest
from cluster import as_default, client, killing_a_worker  # noqa: F401

from addmalts import AddMaltsWarning, Distributions
from addmalts._readings import census, huge_unit, spill
from addmalts._readings.distributions import curves_of

LEVELS = np.arange(101) / 100


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    """So that a few thousand rows make many runs, many batches and one huge unit."""
    monkeypatch.setattr(spill, "BATCH_ROWS", 400)


def readings(rows=3000, seed=0):
    """Continuous values of either sign with some ties. Unit 11 has a third of the rows."""
    rng = np.random.default_rng(seed)
    ids = np.where(rng.random(rows) < 1 / 3, 11, rng.integers(1, 25, rows))
    values = rng.normal(ids - 11, 5) * 10.0 ** rng.integers(-3, 4, rows)
    values = np.where(rng.random(rows) < 0.2, values.round(), values)
    return pd.DataFrame(
        {"id": ids, "gl": values, "n": rng.integers(0, 4, rows), "w": rng.random(rows)}
    )


def thirds(table):
    return [table.iloc[rows] for rows in np.array_split(np.arange(len(table)), 3)]


def via_parquet(parts, folder, **options):
    for number, part in enumerate(parts):
        part.to_parquet(folder / f"{number}.parquet", row_group_size=[170, 10**6][number % 2])
    return Distributions.from_files(folder, "id", "gl", **options)


def via_csv(parts, folder, **options):
    for number, part in enumerate(parts):
        part.to_csv(folder / f"{number}.csv{'.gz' * (number % 2)}", index=False)
    return Distributions.from_files(folder, "id", "gl", **options)


def via_dask(parts, folder, **options):
    with dask.config.set({"scheduler": "threads", "temporary-directory": str(folder)}):
        frame = dd.from_map(lambda i: parts[i], range(len(parts)), meta=parts[0].iloc[:0])
        return Distributions.from_readings(frame, "id", "gl", **options)


ROUTES = [via_parquet, via_csv, via_dask]


def outcome(build):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AddMaltsWarning)
        try:
            result = build()
        except ValueError as error:
            result = str(error)
    return result, [str(w.message) for w in caught if w.category is AddMaltsWarning]


def assert_same(found, table, **options):
    expected = Distributions.from_readings(table, "id", "gl", **options)
    assert_equal(found, expected)


def assert_equal(found, expected):
    if np.isfinite(expected.summaries()["sd"]).all():
        pd.testing.assert_frame_equal(found.summaries(), expected.summaries(), rtol=1e-9, atol=1e-9)
    for low, high in ((0, 0), (-3, 40)):
        shares = found.share_between(low, high), expected.share_between(low, high)
        np.testing.assert_allclose(*shares, atol=5e-4)
    pd.testing.assert_frame_equal(
        found.to_frame(), expected.to_frame(), check_exact=True, check_index_type=True
    )
    if expected.counts is None:
        assert found.counts is None
    else:
        pd.testing.assert_series_equal(found.counts, expected.counts)


def compare(route, parts, folder, **options):
    """Assert the same outcome as in memory, and give its messages."""
    whole = pd.concat(parts)
    expected, said = outcome(lambda: Distributions.from_readings(whole, "id", "gl", **options))
    found, also_said = outcome(lambda: route(parts, folder, **options))
    assert also_said == said
    if isinstance(expected, str) or isinstance(found, str):
        assert re.sub(f" The first is in {re.escape(str(folder))}.*", "", found) == expected
        return expected
    assert_equal(found, expected)
    return " ".join(said)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("weight", [{}, {"weight": "n"}, {"sample_weight": "w"}], ids=str)
@pytest.mark.parametrize("by_id", [False, True])
def test_scattered_continuous_readings(route, weight, by_id, tmp_path):
    table = readings().sort_values("id", ascending=False) if by_id else readings()
    assert compare(route, thirds(table), tmp_path, **weight, levels=LEVELS) == ""


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    "spell",
    ["{:03d}".format, 'Zoë,\n"{}"'.format, lambda i: i + 2**62, lambda i: i / 4, lambda i: -i],
)
def test_ids_keep_their_spelling_type_and_order(route, spell, tmp_path):
    table = readings().assign(id=lambda t: t["id"].map(spell))
    assert compare(route, thirds(table), tmp_path) == ""


@pytest.mark.parametrize("route", [via_parquet, via_dask])
@pytest.mark.parametrize("dtype", ["int16", "Int32", "category", "string", "datetime64[ns]"])
def test_typed_ids(route, dtype, tmp_path):
    assert compare(route, [p.astype({"id": dtype}) for p in thirds(readings())], tmp_path) == ""


@pytest.mark.parametrize("route", [via_parquet, via_dask])
def test_ids_in_the_index(route, tmp_path):
    assert compare(route, thirds(readings().set_index("id")), tmp_path) == ""


@pytest.mark.parametrize("route", ROUTES)
def test_empty_parts_are_harmless(route, tmp_path):
    table = readings()
    assert compare(route, [table[:0], table, table[:0]], tmp_path) == ""


@pytest.mark.parametrize("weight", [None, "w"])
@pytest.mark.parametrize(
    "values", [[5.0], [0.0, -0.0], [-1.7e308, -5e-324, 0, 5e-324, 1.7e308], np.arange(3000)]
)
def test_one_huge_unit_at_the_edges_of_floating_point(values, weight, tmp_path):
    table = pd.DataFrame({"id": "only", "gl": np.resize(values, 3000), "w": 0.1})
    assert compare(via_parquet, thirds(table), tmp_path, sample_weight=weight, levels=LEVELS) == ""


@pytest.mark.parametrize(
    ("dtypes", "message"),
    [
        (["int8", "int64", "int32"], ""),
        (["int64", "float64", "int64"], ""),
        (["category", "int64", "Int64"], ""),
        (["int64", "str", "int64"], "24 ids in forms that differ only in type"),
    ],
)
def test_id_types_that_differ_between_files(dtypes, message, tmp_path):
    parts = [p.astype({"id": dtype}) for p, dtype in zip(thirds(readings()), dtypes, strict=True)]
    said = compare(via_parquet, parts, tmp_path)
    assert message in said and bool(said) == bool(message)


def test_long_ids_are_not_merged_by_a_file_of_floats(tmp_path):
    parts = [pd.DataFrame({"id": ids, "gl": 1}) for ids in ([2**60, 2**60 + 1], [1.0])]
    with pytest.raises(ValueError, match="too long to be told apart"):
        via_parquet(parts, tmp_path)


def test_one_late_leading_zero_keeps_all_csv_ids_as_text(tmp_path):
    table = readings().astype({"id": str})
    table.loc[2950:, "id"] = "099"
    assert compare(via_csv, thirds(table), tmp_path) == ""


@pytest.mark.parametrize("twin", ["007", "7.0"])
def test_one_number_in_two_spellings_gets_a_warning(twin, tmp_path):
    parts = [pd.DataFrame({"id": unit, "gl": range(20)}) for unit in ("7", twin)]
    with pytest.warns(AddMaltsWarning, match="spells one number in several ways"):
        assert set(via_csv(parts, tmp_path).ids) == {"7", twin}


def timed(units, size):
    """Sensors of 5 and then of 15 minutes, with repeats, in no order."""
    rng, minutes = np.random.default_rng(0), np.cumsum(np.repeat([5, 15], size // 2))
    table = pd.DataFrame({"id": np.repeat(np.arange(units), size), "at": np.tile(minutes, units)})
    table["gl"] = (rng.normal(100, 20, len(table)) + table["at"] / size * 5).round()
    table["at"] = pd.Timestamp("2024-01-13") + pd.to_timedelta(table["at"], "min")
    return pd.concat([table, table[::7]]).sample(frac=1, random_state=0, ignore_index=True)


@pytest.mark.parametrize("route", ROUTES)
def test_times_give_the_same_series_on_every_route(route, tmp_path):
    table = timed(12, 300)
    assert compare(route, thirds(table), tmp_path, time="at") == ""
    found = curves_of(route(thirds(table), tmp_path, time="at"))
    expected = curves_of(Distributions.from_readings(table, "id", "gl", time="at"))
    assert found.dated and found.series.wear.tolist() == expected.series.wear.tolist()
    np.testing.assert_allclose(*(c.series.moments.arrays()["moments"] for c in (found, expected)))
    table.loc[SCATTERED, "at"] = pd.NaT
    assert "7 missing" in compare(route, thirds(table), tmp_path, time="at", missing="drop")


def test_a_huge_unit_with_times(tmp_path):
    table = timed(1, 6000)
    found = via_parquet(thirds(table), tmp_path, time="at")
    expected = Distributions.from_readings(table, "id", "gl", time="at")
    np.testing.assert_allclose(found.summaries(), expected.summaries(), rtol=1e-3)
    np.testing.assert_allclose(found.to_frame(), expected.to_frame(), atol=1)
    halves = [curves_of(d).series.contrasts(0, 2, np.array([0.5])) for d in (found, expected)]
    np.testing.assert_allclose(*halves, rtol=0.05)


def test_times_in_text_files(tmp_path):
    table = timed(2, 100).assign(at=lambda t: t["at"] - pd.Timedelta(days=11))
    expected = Distributions.from_readings(table, "id", "gl", time="at")
    table.assign(at=table["at"].astype("int64") / 7).to_csv(tmp_path / "a.csv")
    assert_equal(Distributions.from_files(tmp_path, "id", "gl", time="at"), expected)
    table.to_csv(tmp_path / "a.csv", date_format="%d/%m/%Y %H:%M")
    with pytest.raises(ValueError, match="dayfirst=True"):
        Distributions.from_files(tmp_path, "id", "gl", time="at")
    assert_equal(Distributions.from_files(tmp_path, "id", "gl", time="at", dayfirst=True), expected)


def workbook_bytes():
    readings(5).to_excel(buffer := io.BytesIO())
    return buffer.getvalue()


def spoilt(name, rows, value):
    table = readings()
    table[name] = table[name].astype(str if isinstance(value, str) else float)
    table.loc[rows(table) if callable(rows) else rows, name] = value
    return table


SCATTERED = [5, 700, 1100, 1101, 1900, 2500, 2999]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (readings()[:0], {}, "no rows"),
        (spoilt("id", SCATTERED, np.nan), {}, "positions 5, 700, 1100, 1101, 1900 and 2 more"),
        (spoilt("id", slice(0, 999), np.nan), {}, "missing in 1,000 rows"),
        (spoilt("gl", SCATTERED, np.nan), {}, "7 missing or infinite"),
        (spoilt("gl", SCATTERED, np.inf), {"missing": "drop"}, "they were dropped"),
        (spoilt("gl", lambda t: t["id"] < 3, np.nan), {"missing": "drop"}, "2 units (1, 2)"),
        (spoilt("gl", slice(None), np.nan), {"missing": "drop"}, "and no others"),
        (spoilt("gl", SCATTERED, "Low"), {}, "text in 7 rows"),
        (spoilt("w", SCATTERED, "many"), {"weight": "w"}, "'w' has text in 7 rows"),
        (spoilt("w", SCATTERED, -1), {"weight": "w"}, "7 weights"),
        (spoilt("w", lambda t: t["id"] == 4, 0), {"weight": "w"}, "only zero weights"),
        (readings().assign(id=lambda t: t["id"].mask(t.index == 9, 99)), {}, "Very few"),
        (readings(), {"levels": [2]}, "between 0 and 1"),
        (readings(), {"missing": "skip"}, "missing must be"),
    ],
)
def test_the_same_errors_and_warnings(route, table, options, message, tmp_path):
    assert message in compare(route, thirds(table), tmp_path, **options)


def test_one_fractional_weight_anywhere_leaves_counts_unknown(tmp_path):
    assert via_parquet(thirds(spoilt("n", [1500], 0.5)), tmp_path, weight="n").counts is None


def test_a_column_of_text_is_counted_but_not_kept(monkeypatch, tmp_path):
    monkeypatch.setattr(census, "MOST_TEXT", 10)
    with pytest.raises(ValueError, match=r"in 3,000 rows\. Its first part has text in 10 rows"):
        via_csv(thirds(spoilt("gl", slice(None), "High")), tmp_path)


@pytest.mark.parametrize("route", ROUTES)
def test_an_unknown_column_gets_a_suggestion(route, tmp_path):
    with pytest.raises(ValueError, match=r"value 'gl' is not a column. Did you mean 'GL'\?"):
        route([readings().rename(columns={"gl": "GL"})], tmp_path)


@pytest.mark.parametrize("keys", [["id"], ["n"], ["n", "id"]])
@pytest.mark.parametrize("spell", [int, "{:03d}".format, "a/b {}%".format])
def test_hive_partitions(keys, spell, tmp_path):
    table = readings().assign(id=lambda t: t["id"].map(spell))
    table.to_parquet(tmp_path, partition_cols=keys)
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / ".part.crc").touch()
    assert_same(Distributions.from_files(tmp_path, "id", "gl", weight="n"), table, weight="n")


def test_the_hive_partition_of_missing_ids_is_refused(tmp_path):
    spoilt("id", SCATTERED, np.nan).to_parquet(tmp_path, partition_cols=["id"])
    with pytest.raises(ValueError, match="missing in 7 rows"):
        Distributions.from_files(tmp_path, "id", "gl")


@pytest.mark.parametrize(
    ("name", "written", "options"),
    [
        ("a.tsv", {"sep": "\t"}, {}),
        ("a.csv", {"sep": ";", "decimal": ","}, {"decimal": ","}),
        ("a.csv", {"sep": " "}, {"sep": " "}),
        ("a.csv", {"encoding": "utf-8-sig", "lineterminator": "\r\n", "quoting": 1}, {}),
        ("a.csv", {"encoding": "utf-16"}, {}),
        ("a.csv", {"encoding": "cp1252"}, {"encoding": "cp1252"}),
        ("a.csv.bz2", {}, {}),
        ("odd [1].dat", {}, {}),
    ],
)
def test_csv_dialects(name, written, options, tmp_path):
    table = readings().assign(id=lambda t: t["id"].map("é{}".format))
    table.to_csv(tmp_path / name, index=False, **written)
    assert_same(Distributions.from_files(tmp_path / name, "id", "gl", **options), table)


def test_csv_of_several_blocks_with_padding_and_another_column_order(monkeypatch, tmp_path):
    monkeypatch.setattr(spill, "BATCH_ROWS", 30_000)
    table = readings(60_000)
    table[100:].to_csv(tmp_path / "a.csv")
    rows = "".join(f" {row.gl!r} , {row.id}\n\n" for row in table[:100].itertuples())
    (tmp_path / "b.csv").write_text("gl,id\n" + rows)
    assert_same(Distributions.from_files(str(tmp_path / "*.csv"), "id", "gl"), table)


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("a.csv", b"id,gl\n1,5,x\n", {}, "more fields in row 2"),
        ("a.csv", b"id,gl\n1,5,5\n", {}, "split at a decimal comma .'5,5' in row 2"),
        ("a.csv", b"id,gl\n1,5\n1", {}, "row 3. ended before the last of its 2 fields"),
        ("a.csv", b"id,gl,gl\n1,5,6\n", {}, "names 'gl' more than once"),
        ("a.csv", b"id;gl\n1;1.200\n", {"decimal": ","}, "has '1.200' in row 2, but decimal=','"),
        ("a.csv", b"id,gl\n\xe9,5\n", {"encoding": "utf-8"}, "Line 2 is not utf-8"),
        ("a.csv", b"id,gl\n\xcc\xee\xf1\xea,5\n", {}, "encoding="),
        ("a.csv", b"", {}, "is empty"),
        ("a.csv.gz", gzip.compress(b"id,gl\n" + b"1,5\n" * 999)[:-12], {}, "cannot be unpacked"),
        ("a.parquet", b"PAR1 cut short", {}, "is complete"),
        ("a.xlsx", workbook_bytes(), {}, "Save it as CSV"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_a_broken_file_is_named(name, content, options, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=message) as caught:
        Distributions.from_files(tmp_path / name, "id", "gl", **options)
    assert name in str(caught.value)


@pytest.mark.parametrize(
    ("paths", "options", "error", "message"),
    [
        ("absent.csv", {}, FileNotFoundError, "no Parquet or CSV file at 'absent.csv'"),
        ([], {}, ValueError, "paths is empty"),
        (readings(), {}, TypeError, "use Distributions.from_readings"),
        (["a.csv", "*.csv"], {}, ValueError, "more than once"),
        (".", {}, ValueError, "both Parquet and other files"),
        ("a.csv", {"temp_dir": "absent"}, FileNotFoundError, "temp_dir 'absent'"),
        ("a.csv", {"sep": "::"}, ValueError, "one character"),
        ("a.csv", {"decimal": ";"}, ValueError, "decimal must be"),
        ("a.csv", {"encoding": "klingon"}, ValueError, "is not known"),
    ],
)
def test_bad_arguments(paths, options, error, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    readings().to_csv("a.csv")
    readings().to_parquet("a.parquet")
    with pytest.raises(error, match=message):
        Distributions.from_files(paths, "id", "gl", **options)


def test_other_files_in_a_folder_are_reported(tmp_path):
    readings().to_parquet(tmp_path / "000000_0")
    (tmp_path / "more.xlsx").touch()
    with pytest.warns(AddMaltsWarning, match=r"'more.xlsx'.* went unread"):
        assert_same(Distributions.from_files(tmp_path, "id", "gl"), readings())


@pytest.mark.parametrize("stop", [KeyboardInterrupt, MemoryError])
def test_nothing_is_left_on_disk_after_an_interrupt(stop, monkeypatch, tmp_path):
    scratch = tmp_path / "_scratch"
    scratch.mkdir()
    handles = psutil.Process().num_fds
    spills = []

    def interrupt(parked, costs):
        spills.append(parked._file)
        assert parked._file.seek(0, 2) == 8 * 3000 + sum(
            4 * (run.units.length + run.starts.length) for run in parked._runs
        )
        raise stop

    monkeypatch.setattr(spill.Spill, "batches", interrupt)
    before = handles()
    with pytest.raises(stop):
        via_parquet(thirds(readings()), tmp_path, temp_dir=scratch)
    assert spills[0].closed and handles() <= before and not list(scratch.iterdir())


def test_a_full_disk_names_the_remedy():
    class Full:
        def seek(self, *where):
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match=r"No space left.*temp_dir="):
        spill.Spill(Full(), None).store(np.zeros(1))


@pytest.mark.parametrize("units", [1, 100])
@pytest.mark.slow
def test_the_readings_are_never_all_in_memory(units, monkeypatch, tmp_path):
    monkeypatch.setattr(spill, "BATCH_ROWS", 20_000)
    table = pd.DataFrame({"id": np.arange(10**6) % units, "gl": np.arange(1e6)})
    table.to_parquet(tmp_path / "a.parquet", row_group_size=len(table))
    tracemalloc.start()
    try:
        found = Distributions.from_files(tmp_path, "id", "gl")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < table["gl"].nbytes / 2
    assert_same(found, table)


def test_the_bisection_finds_any_float():
    targets = np.array([-np.finfo(float).max, -1 / 3, 0, 5e-324, np.pi, np.finfo(float).max])
    assert huge_unit._least_float(lambda x: x >= targets, 6).tolist() == targets.tolist()


def test_a_frame_that_changes_between_passes_is_refused():
    calls = itertools.count()
    frame = dd.from_map(lambda _: readings()[next(calls) :], [0], meta=readings()[:0])
    with dask.config.set(scheduler="sync"), pytest.raises(RuntimeError, match="different rows"):
        Distributions.from_readings(frame, "id", "gl")


def test_the_missing_extra_is_named(monkeypatch):
    frame = dd.from_pandas(readings(), npartitions=2)
    monkeypatch.setitem(sys.modules, "dask.dataframe", None)
    with pytest.raises(ImportError, match="extra 'dask'"):
        Distributions.from_readings(frame, "id", "gl")


def test_a_pandas_table_does_not_import_dask():
    code = (
        "import sys, addmalts, pandas;"
        "addmalts.Distributions.from_readings(pandas.DataFrame({'a': [1] * 20}), 'a', 'a');"
        "print('dask' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def on_disk_frame(table, folder):
    for number in range(8):
        table[number::8].to_parquet(folder / f"{number}.parquet", index=False)
    return dd.read_parquet(folder).map_partitions(pd.DataFrame.copy)


@pytest.mark.parametrize("weight", [None, "w"])
@pytest.mark.slow
def test_on_a_cluster(client, weight, tmp_path):  # noqa: F811
    table = readings().assign(id=lambda t: t["id"].map("{:03d}".format))
    with as_default(client):
        frame = on_disk_frame(table, tmp_path)
        found = Distributions.from_readings(frame, "id", "gl", weight=weight)
    assert_same(found, table, weight=weight)


@pytest.mark.parametrize("task", ["tally", "shuffle", "summaries"])
@pytest.mark.slow
def test_a_worker_killed_in_any_phase_changes_nothing(client, task, tmp_path):  # noqa: F811
    frame = on_disk_frame(readings(), tmp_path)
    with killing_a_worker(client, tmp_path, task, nth=2):
        found = Distributions.from_readings(frame, "id", "gl")
    assert_same(found, readings())


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("weight", [{"weight": "w"}, {"weight": "doubled"}], ids=str)
def test_every_route_questions_weights_that_are_no_counts(route, weight, tmp_path):
    table = readings().assign(doubled=2)
    assert "sample_weight=" in compare(route, thirds(table), tmp_path, **weight)


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_notices_ids_that_differ_in_letter_case(route, tmp_path):
    table = readings().assign(id=lambda t: "p" + t["id"].astype(str))
    table.loc[2500:, "id"] = table["id"].replace("p11", "P11")
    assert "'P11' and 'p11'" in compare(route, thirds(table), tmp_path)


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_joins_a_date_and_a_time_and_folds_no_days(route, tmp_path):
    """Each part holds one day, so only the whole shows that the clock comes back."""
    time = pd.Series(pd.date_range("2024-03-18", periods=3 * 96, freq="15min"))
    table = pd.DataFrame({"id": 1, "gl": time.dt.day, "Date": time.dt.strftime("%d.%m.%Y")})
    days = thirds(table.assign(Time=time.dt.strftime("%H:%M")))
    assert compare(route, days, tmp_path, time=["Date", "Time"]) == ""
    assert route(days, tmp_path, time=("Date", "Time")).counts.item() == 288
    assert "time=['Date', 'Time']" in compare(route, days, tmp_path, time="Time")


@pytest.mark.parametrize(("name", "cell"), [("id", None), ("gl", "Low"), ("gl", None), ("n", -1)])
def test_a_faulty_row_is_traced_to_its_file(name, cell, tmp_path):
    table = readings(90).astype(object)
    table.loc[[30, 80], name] = cell
    with pytest.raises(ValueError, match=r"The first is in .*1\.csv\.gz\.$"):
        via_csv(thirds(table), tmp_path, weight="n")
