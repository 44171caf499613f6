"""Each kind of ordinary mistake is named, and its innocent twin is not."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from oracle import as_distributions
from scipy.special import expit

import addmalts as am

pytestmark = pytest.mark.filterwarnings("error")
N, X = 200, ["age", "bmi", "sex"]


@pytest.fixture
def data():
    """The effect is 5. Ids run from 0, and the rows are in another order."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": rng.permutation(N), "age": rng.uniform(20, 80, N).round()})
    table["bmi"], table["sex"] = rng.normal(27, 4, N), rng.choice(["F", "M"], N)
    table["t"] = rng.random(N) < expit((table.age - 50) / 30)
    return table.assign(y=100 + table.age + table.bmi + 5 * table.t + rng.normal(0, 3, N))


def fit(data, covariates=X, outcome="y", **options):
    return am.fit(data, outcome, "t", covariates, **{"id": "id", "repeats": 1} | options)


def curves(data, ids):
    return {"g": as_distributions(data.y.to_numpy()[:, None] + np.arange(5), ids)}


@pytest.mark.parametrize("missing", ["raise", "drop"])
@pytest.mark.parametrize("first", [0, 1])
def test_a_forgotten_id_is_refused(data, missing, first):
    data["id"] += first
    with pytest.raises(ValueError, match="Pass id='id'"):
        fit(data, X, "g", id=None, distributions=curves(data, data["id"]), missing=missing)


def test_ids_under_another_name_or_only_in_the_distributions_are_questioned(data):
    with pytest.warns(am.AddMaltsWarning, match="Pass id='id'"):
        fit(data, X, "g", id=None, distributions=curves(data, data["id"].to_numpy()))
    held = curves(data, np.arange(1, N + 1))
    with pytest.warns(am.AddMaltsWarning, match="numbers the rows|Dropped|no row") as caught:
        fit(data.drop(columns="id"), X, "g", id=None, distributions=held, missing="drop")
    assert "id=" in str(caught[0].message)


def test_an_index_that_holds_the_ids_is_not_questioned(data):
    held, expected = curves(data, data["id"]), pytest.approx(5, abs=1.5)
    for table in (data.set_index("id"), data.sort_values("id", ignore_index=True)):
        assert fit(table, X, "g", id=None, distributions=held).params[0.5] == expected


def test_a_polars_table_is_fitted_and_predicted(data):
    result = fit(pl.from_pandas(data))
    pd.testing.assert_frame_equal(result.predict(pl.from_pandas(data)), fit(data).predict(data))


def test_a_series_by_id_is_never_read_by_row_in_silence(data):
    result, by_id = fit(data), data.groupby("id").y.mean()
    with pytest.warns(am.AddMaltsWarning, match="'PtID', and was read as the ids"):
        assert result.effect_on(by_id.rename_axis("PtID")).params.equals(result.params)
    with pytest.warns(am.AddMaltsWarning, match="could also be the ids"):
        result.effect_on(by_id.rename_axis(None))
    assert result.effect_on(data.y).params.equals(result.params)


@pytest.mark.parametrize("options", [{}, {"bias_correction": False}])
def test_numbered_groups_are_questioned_and_the_remedy_works(options):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"id": range(1000), "g": rng.integers(0, 40, 1000)})
    level = rng.normal(size=40)[data.g]
    data = data.assign(t=rng.random(1000) < expit(level), age=rng.normal(size=1000))
    data["y"] = 5 * level + data.age + rng.normal(size=1000)
    with pytest.warns(am.AddMaltsWarning, match="'g' was matched as a quantity with 40 values"):
        summary = fit(data, ["g", "age"], metric="equal", **options).summary()
    assert "as a quantity" in " ".join(str(summary).split())
    assert abs(fit(data, ["g", "age"], exact="g").params.item()) < 0.3
    fit(data.assign(t=rng.random(1000) < expit(data.g / 20 - 1), y=data.g + data.age), ["g"])


def test_a_name_like_site_is_enough_in_a_small_study(data):
    with pytest.warns(am.AddMaltsWarning, match="'site_id' .* name suggests labels"):
        fit(data.assign(site_id=data["id"] % 20), [*X, "site_id"])


def spoilt(values, value, rows):
    return values.mask(values.index < rows, value)


@pytest.mark.parametrize(
    ("name", "column", "message"),
    [
        ("z", lambda d: d.y, "'z' all but copies the outcome"),
        ("z", lambda d: np.exp(-d.y / 9), "'z' all but copies the outcome"),
        ("z", lambda d: (d.y / 18).round(1), "'z' all but copies the outcome"),
        ("z", lambda d: d.y.round(-1), "'z' all but copies the outcome"),
        ("z", lambda d: np.where(d.y > 175, "high", "low"), "'z' all but copies the outcome"),
        ("z", lambda d: d.y - d.bmi, "computed from the covariates 'bmi', 'z'"),
        ("z", lambda d: d.t ^ (d.index < 4), "'z' alone tells which arm"),
        ("age", lambda d: spoilt(d.age, -999, 120), "'age' is -999 for 120 units"),
        ("bmi", lambda d: spoilt(d.bmi, 0, 20), "'bmi' is 0 for 20 units"),
        ("z", lambda d: spoilt(d["id"] % 5 + 1, -1, 10), "'z' is -1 for 10 units"),
        (
            "z",
            lambda d: pd.to_datetime(spoilt(d["id"] + 19_000, -25_567, 20), unit="D"),
            "is 1900-01-01",
        ),
        ("z", lambda d: spoilt(d.bmi / 3.5, (d.bmi / 3.5 - 2.15) * 10.9, 70), "'z' may mix units"),
        ("z", lambda d: d.t, "'z' alone tells which arm"),
        ("z", lambda d: d.t * d.bmi, "'z' alone tells which arm"),
        ("z", lambda d: d.sex.where(d.t, "none"), "'z' alone tells which arm"),
        ("age", lambda d: spoilt(d.age, -999, 20), "'age' is -999 for 20 units"),
        ("age", lambda d: spoilt(spoilt(d.age, 998, 60), 999, 30), "is 998 or 999 for 60 units"),
        ("bmi", lambda d: spoilt(d.bmi, -20, 10), "'bmi' is -20 for 10 units"),
        ("z", lambda d: spoilt(d["id"] % 5 + 1, 9, 10), "'z' is 9 for 10 units"),
        ("z", lambda d: spoilt(d["id"] % 30, -1, 10), "'z' is -1 for 10 units"),
        ("z", lambda d: spoilt(d.bmi, d.bmi * 100, 30), "'z' may mix units"),
        ("y", lambda d: spoilt(d.y, -99, 20), "outcome 'y' is -99 for 20 units"),
        ("y", lambda d: spoilt(d.y, 1234, 1), "outcome 'y' .* 1 unit"),
        ("y", lambda d: spoilt(d.y - 170, -900, 1), "outcome 'y' gets 9.% of its variance from 1"),
        ("y", lambda d: spoilt(d.y, d.y / 18, 4), "outcome 'y' may mix .* mmol/L"),
    ],
)
def test_a_copied_or_miscoded_column_is_named(data, name, column, message):
    data[name] = column(data)
    with pytest.warns(am.AddMaltsWarning) as caught:
        fit(data, [*X, "z"] if name == "z" else X)
    assert pd.Series([str(warning.message) for warning in caught]).str.contains(message).any()


@pytest.mark.parametrize(
    "column",
    [
        lambda d, rng: d.y - 5 * d.t + rng.normal(0, 3, N),  # a very good baseline
        lambda d, rng: rng.integers(0, 10, N),
        lambda d, rng: rng.integers(-3, 4, N),
        lambda d, rng: np.minimum(rng.integers(60, 110, N), 99),
        lambda d, rng: (rng.random(N) < 0.3) * rng.lognormal(2, 0.8, N),
        lambda d, rng: rng.choice([0, 5, 100], N),
        lambda d, rng: rng.random(N),
        lambda d, rng: (rng.random(N) < 0.7) * rng.integers(30, 50, N),
    ],
)
def test_ordinary_columns_pass(data, column):
    assert fit(data.assign(z=column(data, np.random.default_rng(1))), [*X, "z"]).nobs == N


def test_codes_among_readings_and_a_baseline_that_is_the_outcome(data):
    readings = data.y.to_numpy()[:, None] + np.random.default_rng(0).normal(0, 20, (N, 500))
    clean = am.Distributions.from_samples(pd.DataFrame(readings, data["id"]))
    with pytest.warns(am.AddMaltsWarning, match="'before' all but copies the outcome 'g'"):
        fit(data, ["before"], "g", distributions={"g": clean, "before": clean})
    for code in (9999, -1, 0):
        readings[:9, 0] = code
        coded = am.Distributions.from_samples(pd.DataFrame(readings, data["id"]))
        with pytest.warns(am.AddMaltsWarning, match=f"'g' has readings of {code} for 9 units"):
            fit(data, X, "g", distributions={"g": coded})


@pytest.mark.parametrize(
    ("subset", "message"),
    [
        ("y < 180 and age > 30", "defined by the outcome 'y'"),
        ("high", "defined by the outcome 'y'"),
        (lambda d: d.y < 180, "defined by the outcome 'y'"),
        (lambda d: d["id"][d.y < 180].tolist(), "defined by the outcome 'y'"),
        (
            lambda d: d.set_index("id").eval("y > 175 and sex == 'F'").rename(None),
            "defined by the outcome 'y'",
        ),
        (lambda d: d["id"][d.y.between(165, 185)].tolist(), "defined by the outcome 'y'"),
        ("sex != 'f'", "'sex' with 'f', which no unit has. Did you mean 'F'"),
        ("age > 30 & `sex` in ['F', 'X']", "'sex' with 'X'"),
        ("~sex.isin(['W'])", "'sex' with 'W'"),
        ("sex != @label", "'sex' with 'female'"),
        ("band != 7", "'band' with 7"),
        ("h > 25 and age.notna()", "'h' in subset is missing for 40 units"),
    ],
)
def test_a_doubtful_subgroup_is_questioned(data, subset, message):
    label = "female"  # noqa: F841
    data = data.assign(h=spoilt(data.bmi, np.nan, 40), high=data.y > 175, band=data["id"] % 3)
    result = fit(data)
    with pytest.warns(am.AddMaltsWarning, match=message):
        effect = result.ate(subset if isinstance(subset, str) else subset(data))
    assert "Warning" in str(effect.summary())


@pytest.mark.parametrize(
    "subset", ["h > 25 and h.notna()", "sex != 'F'", "note != 'y'", "t", "y.notna()"]
)
def test_sound_subgroups_pass(data, subset):
    data = data.assign(h=spoilt(data.bmi, np.nan, 40), note=np.resize(list("yh"), N))
    assert fit(data.assign(y=data.y + 500 * data.t)).ate(subset).nobs > 50


def test_predict_forgives_the_last_digits_of_a_computed_term(data):
    stored = np.nextafter(np.log(data.age), np.inf)
    result = fit(data.assign(**{"log(age)": stored}), ["log(age)", "bmi"])
    expected = result.predict(data.assign(**{"log(age)": np.log(data.age)}))
    pd.testing.assert_frame_equal(result.predict(data), expected)
    with pytest.raises(ValueError, match="neither a column"):
        fit(data.assign(**{"log(age)": stored + 1e-6}), ["log(age)", "bmi"]).predict(data)


def test_an_att_needs_k_controls_and_not_k_treated(data):
    few = pd.concat([data[data.t][:6], data[~data.t]])
    result = fit(few, estimand="att", bias_correction=False)
    assert "averages over 6 units" in str(result.summary())
    y, pairs = few.set_index("id").y, result.matches()
    assert len(pairs) == 60
    assert result.params.item() == pytest.approx(y[pairs["id"]].mean() - y[pairs.match].mean())
    with pytest.raises(ValueError, match="too few for k=10"):
        fit(few, estimand="atc")


@pytest.mark.parametrize(
    "spoil", [lambda x: x.astype(str), lambda x: spoilt(x, 7, 2), lambda x: spoilt(x, np.nan, 2)]
)
def test_a_forgotten_id_column_that_is_itself_faulty(data, spoil):
    held = curves(data, data["id"])
    with pytest.raises((ValueError, am.AddMaltsWarning), match="Pass id='id'"):
        fit(data.assign(id=spoil(data["id"])), X, "g", id=None, distributions=held)


def test_new_units_without_the_fits_id_column_are_questioned(data):
    held = curves(data.assign(y=data.bmi), data["id"])
    result = fit(data, ["age", "g"], distributions=held)
    with pytest.warns(am.AddMaltsWarning, match="only numbers the rows"):
        result.predict(data.drop(columns="id"), held)


def test_unused_columns_of_any_kind_are_no_rival_ids(data):
    lists = pd.array([[1]] * N, pd.ArrowDtype(pa.list_(pa.int64())))
    data = data.drop(columns="id").assign(
        row=np.arange(N) + 1, z=lists, s=data.bmi.astype("float16")
    )
    assert fit(data, X, "g", id=None, distributions=curves(data, None)).nobs == N


def test_a_series_by_a_column_is_joined_on_it_though_the_fit_had_no_id(data):
    result, by_id = fit(data, id=None), data.groupby("id").y.mean()
    assert result.effect_on(by_id).params.equals(result.params)
    with pytest.warns(am.AddMaltsWarning, match="fits column 'id' too"):
        result.effect_on(by_id.rename_axis("PtID"))


def test_the_values_given_to_effect_on_are_checked_too(data):
    with pytest.warns(am.AddMaltsWarning, match="'bmi' is -999 for 20 units"):
        fit(data, ["age"]).effect_on(spoilt(data.bmi, -999, 20).set_axis(data["id"]))


def test_names_and_types_that_only_resemble_labels_or_ranks(data):
    table = pl.from_pandas(data.assign(days_in_hospital=data["id"] % 9))
    table = table.with_columns(pl.col("sex").cast(pl.Enum(["F", "M"])))
    assert fit(table, [*X, "days_in_hospital"]).balance().loc["sex", "category"] == "M"


def test_a_mask_from_a_good_predictor_is_no_subgroup_by_the_outcome(data):
    before = data.y - 5 * data.t + np.random.default_rng(0).normal(0, 2, N)
    mask = ((before > 175) & (data.sex == "F")).set_axis(data["id"])
    assert fit(data.assign(before=before)).ate(mask).nobs > 20


@pytest.mark.parametrize("blank", ["", "  "])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_a_blank_label_is_named_wherever_it_makes_a_category(data, blank, dtype):
    data["smoker"] = np.where(data["id"] < 40, blank, np.where(data["id"] % 2, "yes", "no"))
    data["smoker"] = data["smoker"].astype(dtype)
    plain = fit(data)  # an unused column may have blanks
    for ask in (
        lambda: fit(data, [*X, "smoker"]),
        lambda: fit(data, exact="smoker", k=3),
        lambda: plain.ate_by("smoker"),
        lambda: plain.projection("smoker"),
    ):
        with pytest.warns(am.AddMaltsWarning) as caught:
            ask()
        assert (
            sum("'smoker' is blank for 40 units (ids 0, 1" in str(w.message) for w in caught) == 1
        )


def test_a_count_from_one_is_no_mix_of_units(recwarn):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {"family": np.r_[2:14, 1 + rng.poisson(2, 988)], "y": rng.normal(size=1000)}
    )
    am.fit(data.assign(t=rng.random(1000) < 0.5), "y", "t", "family")
    assert not [w for w in recwarn if "mix units" in str(w.message)]
