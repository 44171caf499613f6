"""Means, SDs and shares are those of the readings, from any kind of table."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from addmalts import AddMaltsWarning, Distributions
from addmalts._readings.distributions import curves_of

pytestmark = pytest.mark.filterwarnings("error")
RANGES = [(0, 0.01), (1, 1), (0.5, 2), (50, np.inf), (-np.inf, np.inf), (-2, -1)]


def skewed(rows, digits, seed=0):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random(rows) < 0.1, 1, rng.lognormal(0, 1.8, rows).round(digits))
    return pd.DataFrame(
        {"id": rng.integers(0, 4, rows), "gl": values, "n": rng.integers(1, 9, rows)}
    )


@pytest.mark.parametrize("weight", [None, "n"])
@pytest.mark.parametrize(
    ("rows", "digits", "error"), [(4000, 9, 1e-9), (80_000, 1, 1e-9), (80_000, 9, 5e-4)]
)
def test_summaries_and_shares_equal_those_of_pandas(weight, rows, digits, error):
    table = skewed(rows, digits)
    found = Distributions.from_readings(table, "id", "gl", weight=weight, levels=[0.25, 0.75])
    each = table.loc[table.index.repeat(table.n)] if weight else table
    expected = each.groupby("id").gl.agg(count="count", mean="mean", sd="std")
    pd.testing.assert_frame_equal(found.summaries(), expected)
    for low, high in RANGES:
        shares = each.gl.between(low, high).groupby(each["id"]).mean()
        np.testing.assert_allclose(found.share_between(low, high), shares, atol=error, rtol=0)


def test_what_is_kept_does_not_grow_with_the_readings():
    def kept(rows):
        table = skewed(rows, 9).assign(time=np.arange(rows))
        curves = curves_of(Distributions.from_readings(table, "id", "gl", time="time"))
        return sum(
            len(c) for r in (curves.exact.steps, curves.series.moments) for c in r.columns.values()
        )

    assert kept(400_000) == pytest.approx(kept(40_000), rel=0.05)


def test_quantiles_alone_say_how_far_they_reach():
    frame = Distributions.from_readings(skewed(4000, 9), "id", "gl").to_frame()
    found = Distributions.from_quantiles(frame)
    assert found.summaries().attrs == {"levels": (0.01, 0.99)}
    assert found.summaries()["count"].isna().all()
    assert found.share_between(0.5, 2).between(0.3, 0.45).all()
    with pytest.warns(AddMaltsWarning, match=r"beyond the grid.*0\.01 to 0\.99.*4 units"):
        found.share_between(0, 0.005)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.table, lambda t: pl.from_pandas(t).lazy()])
def test_polars_and_arrow_tables(convert):
    table = skewed(400, 2).assign(time=pd.date_range("2024", periods=400, freq="5min"))
    expected = Distributions.from_readings(table, "id", "gl", time="time")
    found = Distributions.from_readings(convert(table), "id", "gl", time="time")
    pd.testing.assert_frame_equal(found.summaries(), expected.summaries())
    quantiles = convert(expected.to_frame().rename(columns=str).reset_index())
    found = Distributions.from_quantiles(quantiles, id="id")
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())


def test_a_wide_table_equals_its_rows():
    samples = {"b": np.arange(30.0), "a": np.arange(12.0) ** 2}
    wide, expected = (
        pd.DataFrame({id: pd.Series(x) for id, x in samples.items()}).T,
        Distributions.from_samples(samples),
    )
    named = wide.add_prefix("minute").reset_index(names="who")
    for found in (
        Distributions.from_samples(wide),
        Distributions.from_samples(pl.from_pandas(named), id="who"),
    ):
        assert found.to_frame().T.to_dict() == expected.to_frame().T.to_dict()
        assert found.counts.tolist() == [30, 12]
    wide.iloc[0, 5] = np.nan
    with pytest.raises(ValueError, match=r"1 missing .*\(ids 'b'\)"):
        Distributions.from_samples(wide)


def test_a_long_table_is_not_taken_for_a_wide_one():
    with pytest.raises(
        ValueError, match=r"'id' of samples would count as a reading.*from_readings"
    ):
        Distributions.from_samples(skewed(50, 1))


@pytest.mark.parametrize("id", [["id", "n"], ("id", "n")])
def test_several_id_columns_are_refused(id):
    with pytest.raises(TypeError, match=r"id takes one column, not 'id', 'n'\. Join them"):
        Distributions.from_readings(skewed(50, 1), id, "gl")


@pytest.mark.parametrize(
    "build",
    [
        lambda q: Distributions.from_readings(skewed(50, 1), "id", "gl", levels=q),
        lambda q: Distributions.from_samples({1: range(50)}, levels=q),
        lambda q: Distributions.from_files("absent.csv", "id", "gl", levels=q),
        lambda q: Distributions.from_quantiles(pd.DataFrame([q]), levels=q),
    ],
)
def test_too_many_levels_are_refused_where_they_are_built(build):
    with pytest.raises(ValueError, match="2,002 levels; the limit is 2,001"):
        build(np.linspace(0, 1, 2002))


@pytest.mark.parametrize(
    ("odd", "factor", "says"),
    [(3, 1 / 18, "mmol/L"), (18, 1 / 18, "mmol/L"), (2, 1000, "factor of")],
)
def test_patients_in_another_unit_are_named(odd, factor, says):
    rng = np.random.default_rng(0)
    glucose = rng.lognormal(5, 0.2, (40, 1)) * rng.lognormal(0, 0.3, (40, 100))
    Distributions.from_samples(pd.DataFrame(glucose))
    glucose[:odd] *= factor
    with pytest.warns(AddMaltsWarning, match=f"mix units.*{odd} units \\(ids 0, 1") as caught:
        Distributions.from_samples(pd.DataFrame(glucose))
    assert says in str(caught[0].message)


def test_a_reading_in_single_precision_lies_at_its_bound():
    found = Distributions.from_samples({1: np.float32([3.9, 7.8, 5, 7.9] * 5)})
    assert found.share_between(3.9, 7.8).item() == 0.75


@pytest.mark.parametrize("name", ["age", "Unnamed: 0"])
def test_other_columns_of_a_wide_table_are_named(name):
    wide = pd.DataFrame(np.ones((3, 24))).add_prefix("hour ").assign(**{name: 50})
    with pytest.warns(AddMaltsWarning, match=f"counts as a reading, also '{name}'"):
        Distributions.from_samples(wide)


def test_a_switch_of_units_within_a_series_is_named():
    glucose = np.random.default_rng(0).lognormal(5, 0.25, (20, 400))
    glucose[4, :150] /= 18
    with pytest.warns(AddMaltsWarning, match=r"1 unit \(ids 4\) fall into two groups"):
        Distributions.from_samples(pd.DataFrame(glucose))


def test_an_empty_polars_table_is_named_in_its_error():
    table = pl.DataFrame(schema={"id": pl.Enum(["a"]), "gl": pl.Float64})
    with pytest.raises(ValueError, match=r"^table has no rows"):
        Distributions.from_readings(table, "id", "gl")
