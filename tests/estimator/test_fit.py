"""What a fit must not depend on, and what it must get right."""

import numpy as np
import pandas as pd
import pytest
from oracle import COVARIATES, Clinic, as_distributions

import addmalts as am


@pytest.fixture(scope="module")
def clinic():
    return Clinic()


@pytest.fixture(scope="module")
def reference(clinic):
    return clinic.fit()


def assert_same(a, b, scale=1.0, rtol=1e-6):
    np.testing.assert_allclose(a.metric, b.metric, rtol=rtol)
    np.testing.assert_allclose(a.params, b.params * scale, rtol=rtol)
    np.testing.assert_allclose(a.bse, b.bse * abs(scale), rtol=rtol)
    np.testing.assert_allclose(a.cate(), b.cate() * scale, rtol=rtol)
    np.testing.assert_allclose(a.ate().test_no_effect().pvalue, b.ate().test_no_effect().pvalue)
    assert a.overlap().flagged.tolist() == b.overlap().flagged.tolist()


@pytest.mark.parametrize("covariates", [["age", "site"], ["baseline"], COVARIATES])
@pytest.mark.parametrize("outcome", ["glucose", "median"])
def test_all_pairings_recover_the_effect(outcome, covariates):
    c = Clinic(600)
    data = c.data.assign(median=c.y[:, 2])
    if "age" not in covariates:  # age is the only confounder, so take it out of the outcome
        y = c.y - c.data.age.to_numpy()[:, None] / 2
        c.distributions["glucose"], data["median"] = as_distributions(y, c.ids), y[:, 2]
    result = c.fit(data, covariates, outcome)
    mean = result.ate().mean_effect()
    assert abs(mean.estimate + 10) < 3 * mean.se < 6
    assert result.cate().shape == (600, 5 if outcome == "glucose" else 1)


def test_row_order_changes_nothing(clinic, reference):
    shuffled = {
        name: am.Distributions.from_quantiles(d.to_frame().sample(frac=1, random_state=len(name)))
        for name, d in clinic.distributions.items()
    }
    result = clinic.fit(clinic.data.sample(frac=1, random_state=0), distributions=shuffled)
    assert_same(result, reference, rtol=0)


@pytest.mark.parametrize("scale", [1 / 18, 1e6, 1e-8])
def test_units_of_measure_and_category_names_change_nothing(clinic, reference, scale):
    sites = clinic.data.site.map({"north": "z", "south": "y", "west": "x"})
    data = clinic.data.assign(age=2020 - clinic.data.age * 365.25, site=sites)
    rescaled = {"glucose": (clinic.y + 32) * scale, "baseline": clinic.baseline / scale}
    distributions = {k: as_distributions(v, clinic.ids) for k, v in rescaled.items()}
    assert_same(clinic.fit(data, distributions=distributions), reference, scale)


def test_ties_survive_a_change_of_units(clinic):
    data = clinic.data.assign(age=(clinic.data.age / 5).round())
    fits = [clinic.fit(data.assign(age=data.age * f + 0.7), ["age", "site"]) for f in (1, 0.1)]
    assert_same(*fits)


def test_swapping_the_labels_changes_only_the_sign(clinic, reference):
    assert_same(clinic.fit(treated="usual"), reference, scale=-1)


def test_n_jobs_changes_nothing(clinic, reference):
    assert_same(clinic.fit(n_jobs=2), reference, rtol=0)


def test_inputs_are_unchanged_and_later_edits_do_not_reach_the_fit(clinic):
    data = clinic.data.copy()
    result = clinic.fit(data)
    pd.testing.assert_frame_equal(data, clinic.data)
    before = result.ate("age > 50").params
    data.loc[:, "age"] = 0.0
    for output in (result.params, result.metric, result.cate(), result.weights):
        output.iloc[:] = 0.0
    pd.testing.assert_series_equal(result.ate("age > 50").params, before)
    assert result.params.all() and result.metric.all() and result.cate().all().all()
    with pytest.raises(AttributeError):
        result.params = 0


def test_a_units_outcome_shapes_neither_its_matches_nor_its_predictions(clinic, reference):
    y = clinic.y.copy()
    y[7] += 300
    changed = clinic.fit(
        distributions=clinic.distributions | {"glucose": as_distributions(y, clinic.ids)}
    )
    unit = [clinic.ids[7]]
    pd.testing.assert_frame_equal(changed.matches(unit), reference.matches(unit))
    assert not changed.matches().equals(reference.matches())


def test_a_single_split_matches_only_within_the_estimation_set(clinic):
    result = clinic.fit(train_size=0.4)
    assert result.nobs == len(result.cate()) == 72
    assert set(result.matches().match) <= set(result.cate().index)
    training = result.weights.index[result.weights == 0]
    assert len(training) == 48
    with pytest.raises(ValueError, match="training set"):
        result.matched_group(training[0])


@pytest.mark.parametrize(
    ("column", "dtype"),
    [
        ("age", "Float64"),
        ("age", "float64[pyarrow]"),
        ("age", object),
        *(("site", d) for d in ("category", "string[pyarrow]", "string[python]", object)),
        *(("arm", d) for d in ("category", "string[pyarrow]", object)),
        *(("id", d) for d in ("Int64", "int32", "uint16", "category", "int64[pyarrow]", object)),
    ],
)
def test_dtypes_change_nothing(clinic, reference, column, dtype):
    result = clinic.fit(clinic.data.astype({column: dtype}))
    pd.testing.assert_series_equal(result.params, reference.params)


@pytest.mark.parametrize(
    "dtype", [bool, "boolean", "bool[pyarrow]", int, "Int8", float, "category"]
)
def test_binary_columns_need_no_label(clinic, dtype):
    def fit(kind):
        data = clinic.data.assign(arm=clinic.t, old=clinic.data.age > 50)
        return clinic.fit(data.astype({"arm": kind, "old": kind}), ["old", "age"], treated=None)

    np.testing.assert_allclose(fit(dtype).params, fit(int).params)


def test_ordered_categories_are_ranks_and_dates_are_numbers(clinic):
    bands = pd.cut(clinic.data.age, [0, 30, 45, 60, 99])
    days = (clinic.data.age * 10).round()
    plain = clinic.data.assign(band=bands.cat.codes, day=days)
    typed = clinic.data.assign(band=bands, day=pd.to_datetime(days, unit="D"))
    assert_same(*(clinic.fit(data, ["band", "day"]) for data in (typed, plain)))


def test_a_formula_is_the_same_fit(clinic, reference):
    options = {"distributions": clinic.distributions, "id": "id", "treated": "CGM", "repeats": 1}
    codes = pd.factorize(clinic.data.site)[0]
    data = clinic.data.assign(site=codes).rename(columns={"age": "age (y)"})
    formula = "glucose ~ `age (y)` + C(site) + baseline"
    assert_same(am.from_formula(formula, data, "arm", **options), reference, rtol=0)
    assert_same(am.from_formula("glucose ~ .", clinic.data, "arm", **options), reference, rtol=0)
    logged = am.from_formula("glucose ~ log(age) + C(age > 50)", clinic.data, "arm", **options)
    by_hand = clinic.data.assign(a=np.log(clinic.data.age), b=clinic.data.age > 50)
    np.testing.assert_allclose(logged.params, clinic.fit(by_hand, ["a", "b"]).params)


def test_fits_are_silent_unless_progress_is_asked_for(clinic, capsys, recwarn):
    clinic.fit().summary()
    assert capsys.readouterr() == ("", "") and not recwarn
    clinic.fit(progress=True)
    assert "Learning the metric" in capsys.readouterr().err


def test_exact_matching_on_every_covariate_is_stratification():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(3000, 3)), columns=["a", "b", "t"])
    data["y"] = data.a * data.t + data.b + rng.normal(size=3000)
    means = data.groupby(["a", "b", "t"]).y.mean().unstack()
    expected = ((means[1] - means[0]) * data.groupby(["a", "b"]).size()).sum() / 3000
    result = am.fit(data, "y", "t", ["a", "b"], bias_correction=False)
    assert result.params.item() == pytest.approx(expected)


def test_matched_pairs_get_about_the_paired_standard_error():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"pair": np.arange(400) // 2, "t": np.arange(400) % 2})
    data = data.assign(x=rng.random(400), y=rng.normal(size=400) + 9 * rng.random(200)[data.pair])
    result = am.fit(data, "y", "t", ["x"], exact="pair", k=1, bias_correction=False)
    differences = data.y.diff()[1::2]
    assert result.params.item() == pytest.approx(differences.mean())
    assert result.bse.item() == pytest.approx(differences.sem(), rel=0.02)


def test_exact_reports_who_is_unmatched_and_the_new_estimand(clinic):
    lone = clinic.data.id[clinic.t].iloc[:3]
    data = clinic.data.assign(ward=np.where(clinic.data.id.isin(lone), "new", clinic.data.site))
    with pytest.warns(am.AddMaltsWarning, match="3 units of 120 .* ATE among the 117 matched"):
        result = clinic.fit(data, exact=["ward"])
    assert result.unmatched.reason.to_dict() == dict.fromkeys(lone, "no exact match")
    pairs, ward = result.matches(), data.set_index("id").ward
    assert (ward[pairs.id].to_numpy() == ward[pairs.match].to_numpy()).all()
    assert result.nobs == len(result.cate()) == len(result.cate("barycenter").dropna()) == 117
    assert "matched units" in str(result.summary())


def test_a_caliper_keeps_exactly_the_units_with_a_near_match(clinic):
    nearest = np.where(clinic.t[:, None] != clinic.t, clinic.distances([1 / 3] * 3), np.inf).min(1)
    with pytest.warns(am.AddMaltsWarning, match="stayed unmatched"):
        result = clinic.fit(metric="equal", caliper=0.6)
    assert result.unmatched.index.tolist() == clinic.ids[nearest > 0.36].tolist()
    assert result.matches().distance.max() <= 0.6
    assert set(result.unmatched.reason) == {"no match within the caliper"}


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
@pytest.mark.parametrize("size", [2, 10, 100])
@pytest.mark.parametrize("curve", [np.asarray, np.abs])
@pytest.mark.slow
def test_what_differs_between_strata_does_not_bias_the_correction_within_them(size, curve):
    rng, site = np.random.default_rng(size), np.arange(1200) // size
    level, own = rng.normal(size=site.max() + 1)[site], rng.normal(size=1200)
    data = pd.DataFrame({"site": site, "x": level + own, "t": own + rng.normal(size=1200) > 0})
    data["y"] = 5 * curve(level) + data.x / 2 + rng.normal(size=1200)
    mean = am.fit(data, "y", "t", ["x"], exact="site").ate().mean_effect()
    assert abs(mean.estimate) < 3 * mean.se < 0.5


def test_unit_effects_vary_with_an_exact_column():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=400), "sex": rng.choice(["F", "M"], 400)})
    data["t"], truth = rng.random(400) < 0.5, 1 + 4 * (data.sex == "M")
    data["y"] = data.x + data.t * truth + rng.normal(size=400)
    result = am.fit(data, "y", "t", ["x"], exact="sex")
    for effects in (result.cate(), result.predict(data)):
        assert (effects[0.5] - truth).abs().mean() < 0.4
    assert result.effect_modifiers().idxmax() == "sex" and list(result.metric.index) == ["x"]


@pytest.mark.slow
def test_a_risk_is_never_negative():
    for seed in range(4):
        rng = np.random.default_rng(seed)
        data = pd.DataFrame({"x": rng.normal(size=200), "z": rng.normal(size=200)})
        data = data.assign(t=data.z + rng.normal(size=200) > 0, y=data.x + data.z > 1)
        assert am.fit(data, "y", "t", ["x", "z"]).barycenters("x + z < 0").min().min() >= 0
