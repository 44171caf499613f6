"""Several channels: their terms of dependence, their gaps and their files."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import addmalts as am

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")


def table_of(n=6, size=40, seed=0):
    rng = np.random.default_rng(seed)
    a = rng.normal(size=n * size)
    columns = {"a": a, "b": a**2 + rng.normal(size=len(a)), "c": rng.poisson(np.exp(a))}
    ids, minutes = np.repeat(np.arange(n), size), np.tile(5 * np.arange(size), n)
    return pd.DataFrame({"id": ids, "minute": minutes, **columns})


def by_hand(x, y):
    """Normal scores of midranks, and their squares less a least-squares line."""
    lines = [stats.norm.ppf((stats.rankdata(v) - 0.5) / len(v)) for v in (x, y)]
    squares = [z**2 - np.polyval(np.polyfit(z, z**2, 1), z) for z in lines]
    sides = (lines[0], lines[1]), (squares[0], lines[1]), (lines[0], squares[1]), squares
    return [np.corrcoef(*both)[0, 1] for both in sides]


def codes(build):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        made = build()
    return made, {w.message.code: str(w.message) for w in caught}


@pytest.mark.parametrize("time", [None, "minute"])
def test_the_terms_are_those_of_a_hand_calculation(time):
    table = table_of()
    terms = am.Joint.from_readings(table, "id", list("abc"), time=time).dependence()
    assert list(terms)[4:8] == ["a with c", "a^2 with c", "a with c^2", "a^2 with c^2"]
    for id, rows in table.groupby("id"):
        expected = [by_hand(rows[x], rows[y]) for x, y in ("ab", "ac", "bc")]
        np.testing.assert_allclose(terms.loc[id], np.ravel(expected), atol=1e-10)


def test_a_normal_pair_has_its_correlation_and_the_square_of_that():
    readings = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 200_000)
    table = pd.DataFrame(np.exp(readings), columns=["a", "b"]).assign(id=1)
    terms = am.Joint.from_readings(table, "id", ["a", "b"]).dependence().loc[1]
    np.testing.assert_allclose(terms, [0.6, 0, 0, 0.36], atol=0.01)


def test_each_pair_uses_the_rows_that_have_both():
    table, rng = table_of(), np.random.default_rng(1)
    table[["a", "c"]] = table[["a", "c"]].mask(rng.random((len(table), 2)) < 0.2)
    with pytest.raises(ValueError, match=r"Column 'a' has \d+ missing.*missing='drop'"):
        am.Joint.from_readings(table, "id", list("abc"))
    joint = am.Joint.from_readings(
        table.sample(frac=1, random_state=0), "id", list("abc"), missing="drop"
    )
    for id, rows in table.groupby("id"):
        expected = [by_hand(*rows[list(pair)].dropna().to_numpy().T) for pair in ("ab", "ac", "bc")]
        np.testing.assert_allclose(joint.dependence().loc[id], np.ravel(expected), atol=1e-10)
    alone = am.Distributions.from_readings(table, "id", "a", missing="drop")
    pd.testing.assert_frame_equal(joint["a"].to_frame(), alone.to_frame())
    assert joint["b"].counts.sum() == len(table)


def test_a_reading_counts_for_its_time():
    """Read five times as often, the stretch with a negative correlation still counts for half."""
    rng, minutes = np.random.default_rng(0), np.r_[np.arange(20_000), np.arange(20_000, 40_000, 5)]
    a, noise = rng.normal(size=(2, len(minutes)))
    b = np.where(minutes < 20_000, -0.8, 0.8) * a + 0.6 * noise
    table = pd.DataFrame({"id": 1, "minute": minutes, "a": a, "b": b})
    timed, plain = (
        am.Joint.from_readings(table, "id", ["a", "b"], time=t) for t in ("minute", None)
    )
    assert timed.dependence().iloc[0, 0] == pytest.approx(0, abs=0.03)
    assert plain.dependence().iloc[0, 0] == pytest.approx(-0.8 * 4 / 6, abs=0.03)


def test_rows_of_one_time_were_measured_together():
    table = table_of()
    table["minute"] = (pd.Timestamp("2024-03-13") + pd.to_timedelta(table.minute, "min")).astype(
        str
    )
    apart = pd.concat([table.drop(columns="a"), table.drop(columns="b"), table.head(7)])
    whole, joined = (
        am.Joint.from_readings(rows, "id", ["a", "b"], time="minute", missing="drop")
        for rows in (table, apart)
    )
    pd.testing.assert_frame_equal(joined.dependence(), whole.dependence())


def test_a_channel_of_two_values_has_no_square():
    table = table_of().assign(c=lambda t: t.a > 0)
    terms = am.Joint.from_readings(table, "id", ["a", "c"]).dependence()
    assert (terms["a with c"] > 0.7).all() and (terms["a with c^2"] == 0).all()


def test_unknown_dependence_gets_a_note():
    table = table_of()
    table.loc[(table.id == 1) & (table.minute >= 45), "a"] = np.nan
    table.loc[table.id == 2, "c"] = 7
    joint, said = codes(lambda: am.Joint.from_readings(table, "id", list("abc"), missing="drop"))
    assert "'a with b', 'a with c' is unknown for 1 unit (ids 1)" in said["few_shared_readings"]
    assert "'a with c', 'b with c' is unknown for 1 unit (ids 2)" in said["constant_channel"]
    assert joint.dependence().iloc[:, ::4].isna().sum().tolist() == [1, 2, 1]


def test_channels_that_never_meet_have_no_terms():
    table = table_of()
    table["a"], table["b"] = (
        table.a.where(table.minute % 2 == 0),
        table.b.where(table.minute % 2 == 1),
    )
    joint, said = codes(lambda: am.Joint.from_readings(table, "id", list("abc"), missing="drop"))
    assert "'a with b'" in said["no_shared_readings"] and joint.dependence().shape == (6, 8)


def test_ordinary_readings_get_no_note():
    _, table = am.simulate.channels(50)
    assert codes(lambda: am.Joint.from_readings(table, "id", ["pressure", "pulse"]))[1] == {}


@pytest.mark.parametrize(
    ("channels", "words"),
    [
        ("a", "at least two"),
        (["a"], "at least two"),
        ({"a", "b"}, "not a set"),
        (["a", "a"], "named twice"),
        (["a", "id"], "named twice"),
        (["a", "bb"], "channel 'bb' is not a column. Did you mean 'b'"),
        (["a", "flat"], "'flat' is constant within every unit"),
        (["a", "text"], "'text' has text"),
        (list("abcdefghijk"), "11 channels; the limit is 10"),
    ],
)
def test_bad_channels_are_refused(channels, words):
    table = table_of().assign(flat=lambda t: t.id, text="High")
    with pytest.raises((ValueError, TypeError), match=words):
        am.Joint.from_readings(table, "id", channels)


def test_an_unknown_channel_gets_a_suggestion():
    joint = am.Joint.from_readings(table_of(), "id", ["a", "b"])
    with pytest.raises(KeyError, match="Did you mean 'a'"):
        joint["A"]


def test_files_other_tables_and_saved_copies_give_the_same(tmp_path):
    table = table_of().assign(id=lambda t: "00" + t.id.astype(str))
    table.loc[::9, "b"] = np.nan
    options = {"time": "minute", "missing": "drop"}
    joint = am.Joint.from_readings(table, "id", list("abc"), **options)
    (tmp_path / "rows").mkdir()
    table[::2].to_csv(tmp_path / "rows/even.csv", sep=";", decimal=",", index=False)
    table[1::2].to_csv(tmp_path / "rows/odd.csv.gz", sep=";", decimal=",", index=False)
    table.to_parquet(tmp_path / "all.parquet")
    joint.save(tmp_path / "saved")
    copies = [
        am.Joint.from_files(tmp_path / "all.parquet", "id", list("abc"), **options),
        am.Joint.from_files(tmp_path / "rows", "id", list("abc"), decimal=",", **options),
        am.Joint.from_readings(pl.from_pandas(table), "id", list("abc"), **options),
        am.Joint.load(tmp_path / "saved"),
        pickle.loads(pickle.dumps(joint)),
    ]
    for copy in copies:
        pd.testing.assert_frame_equal(copy.dependence(), joint.dependence())
        pd.testing.assert_frame_equal(copy["b"].to_frame(), joint["b"].to_frame())
    with pytest.raises(ValueError, match="not an addmalts distributions file"):
        am.Distributions.load(tmp_path / "saved")
