import copy
import dataclasses
import pickle
from fractions import Fraction

import numpy as np
import ot
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from addmalts import AddMaltsWarning, Distributions, wasserstein

few_readings_allowed = pytest.mark.filterwarnings("ignore:Very few readings")
# Exact in binary, so that the oracles have no rounding to forgive.
DYADIC = np.arange(33) / 32


def long_table(units=7, rows=900, seed=0):
    rng = np.random.default_rng(seed)
    ids = rng.integers(units, size=rows)
    return pd.DataFrame({"id": ids, "gl": rng.normal(ids, 2), "w": rng.random(rows)})


def quantiles_of(table, **options):
    return Distributions.from_readings(table, "id", "gl", **options).to_frame()


@few_readings_allowed
def test_quantiles_are_readings_and_never_interpolated():
    table = pd.DataFrame({"id": list("bababb"), "gl": [40, 7, 10, 5, 30, 20]})
    d = Distributions.from_readings(table, "id", "gl", levels=[0, 0.25, 0.26, 0.5, 0.51, 1])
    assert d.to_frame().T.to_dict("list") == {
        "a": [5, 5, 5, 5, 7, 7],
        "b": [10, 10, 20, 20, 30, 40],
    }
    assert d.counts.to_dict() == {"a": 2, "b": 4}


def test_the_default_grid_takes_each_percent_of_a_hundred_readings():
    d = Distributions.from_samples({"a": range(1, 101)})
    assert_array_equal(d.to_frame().loc["a"], np.arange(1, 100))
    assert_array_equal(d.levels, np.arange(1, 100) / 100)


@few_readings_allowed
@pytest.mark.parametrize("units", [1, 7, 400])
@pytest.mark.parametrize("by_id", [False, True])
def test_agrees_with_numpy(units, by_id):
    table = long_table(units)
    result = quantiles_of(table.sort_values("id") if by_id else table, levels=DYADIC)
    assert result.index.tolist() == sorted(set(table["id"]))
    for unit, rows in table.groupby("id"):
        assert_array_equal(result.loc[unit], np.quantile(rows["gl"], DYADIC, method="inverted_cdf"))


def test_weighted_quantiles_agree_with_pot():
    table = long_table()
    result = quantiles_of(table, weight="w")
    for unit, rows in table.sort_values("gl").groupby("id"):
        cdf = (rows["w"].cumsum() / rows["w"].sum()).to_numpy()
        expected = ot.lp.solver_1d.quantile_function(wasserstein.grid(), cdf, rows["gl"].to_numpy())
        assert_array_equal(result.loc[unit], expected)


@settings(deadline=None, max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(-4, 4), st.integers(1, 9)), min_size=1))
def test_weighted_quantiles_meet_the_definition_in_exact_arithmetic(rows):
    table = pd.DataFrame(rows, columns=["id", "gl", "w"])
    groups, units = pd.factorize(table["id"])
    result = wasserstein.grouped_quantiles(table["gl"], groups, np.arange(11) / 10, table["w"] / 10)
    for unit, found in zip(units, result, strict=True):
        own = [(x, w) for u, x, w in rows if u == unit]
        total = sum(w for _, w in own)
        cdf = {x: Fraction(sum(w for y, w in own if y <= x), total) for x, _ in own}
        assert found.tolist() == [
            min(x for x in cdf if cdf[x] >= Fraction(tenth, 10)) for tenth in range(11)
        ]


def test_weighting_equals_replication():
    table = long_table().assign(w=lambda t: (4 * t["w"]).astype(int))
    weighted = Distributions.from_readings(table, "id", "gl", weight="w", levels=DYADIC)
    repeated = table.loc[table.index.repeat(table["w"])]
    expected = Distributions.from_readings(repeated, "id", "gl", levels=DYADIC)
    pd.testing.assert_frame_equal(weighted.to_frame(), expected.to_frame(), check_exact=True)
    pd.testing.assert_series_equal(weighted.counts, expected.counts)


def test_a_million_equal_fractional_weights_change_nothing():
    table = pd.DataFrame({"id": 1, "gl": np.arange(1e6), "w": 0.1})
    assert_array_equal(quantiles_of(table, weight="w"), quantiles_of(table))


def test_heavy_units_do_not_blur_light_ones():
    table = long_table()
    scaled = table.assign(w=table["w"] * np.where(table["id"] % 2, 1e-30, 1e30))
    assert_array_equal(quantiles_of(scaled, weight="w"), quantiles_of(table, weight="w"))


@pytest.mark.parametrize("weight", [0.5, 1e20])
def test_weights_that_cannot_be_counts_leave_counts_unknown(weight):
    table = long_table().assign(w=weight)
    assert Distributions.from_readings(table, "id", "gl", weight="w").counts is None


@pytest.mark.parametrize(
    "dtype", ["uint8", "int64", "float32", "Int64", "Float64", "object", "string", "int32[pyarrow]"]
)
def test_the_dtype_of_values_does_not_matter(dtype):
    table = long_table().assign(gl=lambda t: (t["w"] * 200).astype(int))
    assert_array_equal(quantiles_of(table.astype({"gl": dtype})), quantiles_of(table))


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        (pd.array([10, 9], dtype="Int64"), [9, 10]),
        (np.array([10, 9], dtype="uint8"), [9, 10]),
        ([2**62 + 1, 2**62], [2**62, 2**62 + 1]),
        ([1.5, 0.5], [0.5, 1.5]),
        (["7", "007"], ["007", "7"]),
        (pd.Categorical(["b", "a"], categories=["z", "b", "a"]), ["a", "b"]),
        (pd.to_datetime(["2001", "2000"]), [pd.Timestamp("2000"), pd.Timestamp("2001")]),
        ([("b", 1), ("a", 2)], [("a", 2), ("b", 1)]),
        (["a", 3], [3, "a"]),
    ],
)
def test_ids_keep_their_type_and_their_readings(ids, expected):
    table = pd.DataFrame({"id": pd.Series(ids), "gl": [2, 1]}).loc[[0, 1] * 10]
    result = quantiles_of(table)
    assert [(type(i), i) for i in result.index.tolist()] == [(type(i), i) for i in expected]
    assert result[0.5].tolist() == [1, 2]


def test_ids_may_be_the_index():
    table = long_table()
    pd.testing.assert_frame_equal(quantiles_of(table.set_index("id")), quantiles_of(table))


def changed(name, rows, value):
    table = long_table().astype({name: object if isinstance(value, str) else float})
    table.loc[rows, name] = value
    return table


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (long_table()[:0], {}, "table has no rows"),
        (long_table().rename(columns={"id": "ID"}), {}, "id 'id' is not a column. Did you mean"),
        (long_table().drop(columns="gl"), {}, "value 'gl' is not a column"),
        (long_table(), {"weight": "mass"}, "weight 'mass' is not a column"),
        (long_table()[["id", "gl", "gl"]], {}, "2 columns are named 'gl'"),
        (changed("id", [3, 8], np.nan), {}, r"missing in 2 rows \(row positions 3, 8\)"),
        (changed("id", range(7), np.nan), {}, r"positions 0, 1, 2, 3, 4 and 2 more\)"),
        (changed("id", [3], "2"), {}, "differ only in type"),
        (changed("gl", [0, 1], "Low"), {}, r"text in 2 rows \('Low'; ids 5, 4\)"),
        (changed("gl", [0], np.nan), {}, r"1 missing or infinite reading \(ids 5\).*'drop'"),
        (changed("gl", [0], -np.inf), {}, "1 missing or infinite reading"),
        (long_table().assign(gl=np.nan), {"missing": "drop"}, "and no others"),
        (long_table().assign(gl=pd.Timestamp("2000")), {}, "has dtype datetime"),
        (long_table().assign(gl=1j), {}, "has dtype complex"),
        (changed("w", [0], -1), {"weight": "w"}, r"1 weight missing, .* \(ids 5\)"),
        (changed("w", [0], np.nan), {"weight": "w", "missing": "drop"}, "1 weight missing"),
        (long_table().eval("w = w * (id != 2)"), {"weight": "w"}, r"zero weights.*\(ids 2\)"),
        (long_table().assign(w=1e308), {"weight": "w"}, "too large to add up"),
        (long_table(), {"missing": "ignore"}, "one of 'raise', 'drop'"),
        (long_table(), {"levels": 99}, "non-empty list"),
        (long_table(), {"levels": []}, "non-empty list"),
        (long_table(), {"levels": ["median"]}, "must be numbers"),
        (long_table(), {"levels": [25, 50]}, "between 0 and 1"),
        (long_table(), {"levels": [0.5, np.nan]}, "between 0 and 1"),
        (long_table(), {"levels": [0.5, 0.5]}, "strictly increasing"),
    ],
)
def test_bad_readings_are_refused_with_their_cause(table, options, message):
    with pytest.raises(ValueError, match=message):
        quantiles_of(table, **options)


def test_only_a_data_frame_is_a_table():
    with pytest.raises(TypeError, match="not dict"):
        quantiles_of({"id": [1], "gl": [1]})


@pytest.mark.parametrize("groups", [[0, -1], [0.0, 1.0], ["a", "b"], [0, 10**12], [1, 1], [0]])
def test_groups_must_be_numbered_from_zero(groups):
    with pytest.raises(ValueError, match=r"(?i)group"):
        wasserstein.grouped_quantiles([1, 2], groups)


def test_dropping_reports_readings_and_lost_units():
    table = long_table()
    table.loc[(table["id"] == 2) | (table.index == 0), "gl"] = np.nan
    message = rf"{table['gl'].isna().sum()} missing .*\(ids 2, 5\).* for 1 unit \(2\)"
    with pytest.warns(AddMaltsWarning, match=message) as caught:
        result = quantiles_of(table, weight="w", missing="drop")
    assert caught[0].filename == __file__
    pd.testing.assert_frame_equal(result, quantiles_of(table.dropna(), weight="w"))


@pytest.mark.parametrize(("usual", "few", "least"), [(50, 9, 10), (1000, 49, 50), (9000, 99, 100)])
def test_few_readings_are_judged_against_the_usual_number(usual, few, least):
    sizes = {"a": usual, "b": usual, "c": usual, "enough": least, "few": few}
    with pytest.warns(AddMaltsWarning, match=rf"fewer than {least}\) for 1 unit \(ids 'few'\)"):
        Distributions.from_samples({unit: range(size) for unit, size in sizes.items()})


def test_samples_equal_readings_and_keep_their_order():
    table = long_table()
    samples = {unit: table.loc[table["id"] == unit, "gl"] for unit in [3, 0, 6]}
    assert_array_equal(
        Distributions.from_samples(samples).to_frame(), quantiles_of(table).loc[[3, 0, 6]]
    )


@pytest.mark.parametrize(
    ("samples", "error", "message"),
    [
        ([[1, 2]], TypeError, "must map each id"),
        ({}, ValueError, "samples is empty"),
        ({"a": [1], "b": []}, ValueError, r"no readings.*\(ids 'b'\)"),
        ({"a": [[1, 2]]}, ValueError, r"shape \(1, 2\)"),
        ({"a": 3}, ValueError, r"shape \(\)"),
        ({"a": [1, "High"]}, ValueError, "'High'; ids 'a'"),
        ({"a": [1, None]}, ValueError, "1 missing or infinite"),
        ({"a": np.ma.masked_equal([1, 2], 2)}, ValueError, "1 missing or infinite"),
        ({7: [1], "7": [1]}, ValueError, "differ only in type"),
        ({None: [1]}, ValueError, "1 missing id"),
    ],
)
def test_bad_samples_are_refused_with_their_cause(samples, error, message):
    with pytest.raises(error, match=message):
        Distributions.from_samples(samples)


def test_quantiles_round_trip_also_with_levels_as_text():
    frame = quantiles_of(long_table())[::-1]
    for given_frame in (frame, frame.rename(columns=str), frame.astype(object)):
        d = Distributions.from_quantiles(given_frame)
        pd.testing.assert_frame_equal(d.to_frame(), frame, check_exact=True)
        assert d.counts is None


def test_a_dip_of_rounding_size_is_levelled():
    frame = pd.DataFrame([[0.1 + 0.2, 0.3]], columns=[0.2, 0.8])
    assert Distributions.from_quantiles(frame).to_frame().loc[0].tolist() == [0.1 + 0.2] * 2


@pytest.mark.parametrize(
    ("rows", "index", "levels", "message"),
    [
        ([[1, 2], [2, 1]], "ab", [0.2, 0.8], r"decreasing quantiles for 1 unit \(ids 'b'\)"),
        ([[1, np.inf], [1, 2]], "ab", [0.2, 0.8], r"infinite quantiles for 1 unit \(ids 'a'\)"),
        ([[1, "x"], [1, 2]], "ab", [0.2, 0.8], "has text in 1 row"),
        ([[1, 2], [1, 2]], "aa", [0.2, 0.8], "1 duplicate id"),
        ([[1, 2], [1, 2]], "ab", [0.5], "2 columns but levels has 1"),
        ([[1, 2], [1, 2]], "ab", None, "not increasing levels"),
    ],
)
def test_bad_quantiles_are_refused_with_their_cause(rows, index, levels, message):
    frame = pd.DataFrame(rows, index=list(index), columns=["low", "high"])
    with pytest.raises(ValueError, match=message):
        Distributions.from_quantiles(frame, levels=levels)


@pytest.mark.parametrize("weight", [None, "w"])
def test_inputs_are_left_unchanged(weight):
    table, levels = long_table().sort_values("id"), np.array([0.2, 0.8])
    before = table.copy(deep=True)
    quantiles_of(table, weight=weight, levels=levels)
    pd.testing.assert_frame_equal(table, before, check_exact=True)
    assert levels.flags.writeable


def test_nothing_that_goes_in_or_comes_out_can_change_it():
    frame, levels = pd.DataFrame([[1.0, 2.0]], index=[5]), np.array([0.2, 0.8])
    d = Distributions.from_quantiles(frame, levels=levels)
    frame.iloc[0, 0], levels[0], frame.index.name = -1, 0.1, "other"
    out = d.to_frame()
    out.iloc[0, 1], d.ids.name = 9, "other"
    assert d.to_frame().to_dict() == {0.2: {5: 1}, 0.8: {5: 2}}
    assert d.ids.name is None
    with pytest.raises(ValueError, match="read-only"):
        d.levels[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        d.levels = levels


def test_counts_are_a_copy():
    d = Distributions.from_samples({"a": range(20)})
    counts = d.counts
    counts.iloc[0] = 0
    assert d.counts.tolist() == [20]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda d: pickle.loads(pickle.dumps(d))])
def test_copies_are_equal_and_locked(clone):
    d = Distributions.from_readings(long_table(), "id", "gl")
    pd.testing.assert_frame_equal(clone(d).to_frame(), d.to_frame())
    assert not clone(d)._curves.quantiles.flags.writeable


def test_decimal_commas_are_named_as_the_cause(tmp_path):
    (tmp_path / "a.csv").write_text("id;gl\n1;5,5\n1;6,1\n")
    with pytest.raises(ValueError, match="decimal=','"):
        Distributions.from_files(tmp_path / "a.csv", "id", "gl")
