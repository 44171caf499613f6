import numpy as np
import pandas as pd
import pytest
from oracle import LEVELS, Clinic, w2_squared
from scipy import stats

import addmalts as am


@pytest.fixture(scope="module")
def clinic():
    clinic = Clinic()
    clinic.data = clinic.data.sample(frac=1, random_state=0).assign(bmi=[np.nan, 20, 30] * 40)
    return clinic


@pytest.fixture(scope="module")
def result(clinic):
    return clinic.fit()


@pytest.fixture(scope="module")
def plain(clinic):
    return clinic.fit(bias_correction=False, metric="equal", estimand="att")


def test_statsmodels_attributes_agree_with_one_another(result):
    t = result.params / result.bse
    np.testing.assert_allclose(result.tvalues, t)
    df = result.ate().tidy().df
    assert result.df_resid == df.median()
    np.testing.assert_allclose(result.pvalues, 2 * stats.t.sf(t.abs(), df))
    interval = stats.t.interval(0.9, df, result.params, result.bse)
    np.testing.assert_allclose(result.conf_int(0.1).T, interval)
    np.testing.assert_allclose(np.diag(result.cov_params()), result.bse**2)
    curves = result.barycenters()
    np.testing.assert_allclose(curves.treated - curves.control, result.params)


def test_every_way_to_name_a_subgroup_agrees(clinic, result):
    data, limit = clinic.data, 55
    mask, expected = data.age >= limit, result.ate("age >= 55").params
    by_id = data.set_index("id").age >= limit
    for subset in (
        "age >= @limit",
        mask,
        mask.sort_index(),
        by_id,
        data.id[mask],
        {*data.id[mask]},
    ):
        pd.testing.assert_series_equal(result.ate(subset).params, expected)


def test_a_series_that_could_mean_ids_or_rows_is_refused():
    study = am.simulate.study("linear", 60, levels=[0.5])
    data = study.data.assign(y=study.data.x0, id=np.arange(60)[::-1]).rename_axis(None)
    result, mask = am.fit(data, "y", "t", ["x1"], id="id"), data.x2 > -0.5
    assert result.ate(mask).params.item() == result.ate("x2 > -0.5").params.item()
    with pytest.raises(ValueError, match="fits both"):
        result.ate(mask[::-1])
    with pytest.warns(am.AddMaltsWarning, match="could also be the ids"):
        result.ate(mask.rename(None))
    assert result.ate(dict(zip(data.id, mask, strict=True))).nobs == mask.sum()


def test_a_condition_can_use_the_levels_of_the_index(clinic):
    data = clinic.data.set_index(["site", "id"])
    assert clinic.fit(data, ["age"]).ate("site == 'west'").nobs == len(data.loc["west"])


@pytest.mark.parametrize(
    ("subset", "message"),
    [
        ("aeg > 3", "Did you mean 'age'"),
        ("age > 200", "has 0 units"),
        ("age + 1", "not true or false"),
        ("age >", "cannot be evaluated"),
        ([100, 5], r"1 unknown id \(5\)"),
        (["100", "103"], "another type"),
        (np.ones(120, dtype=bool), "mask without ids"),
        (pd.Series([True], index=[100]), "no value for 119 units"),
        (pd.Series([True, None] * 60, dtype="boolean"), "missing for 60 units"),
    ],
)
def test_bad_subsets_are_refused(result, subset, message):
    with pytest.raises(ValueError, match=message):
        result.ate(subset)


def test_a_condition_on_a_column_with_gaps_warns(result):
    with pytest.warns(am.AddMaltsWarning, match="'bmi' in subset is missing for 40 units"):
        assert result.ate("bmi > 25").nobs == 40


def test_subgroups_and_arms_average_to_the_whole(result):
    young, old = result.ate("age < 50"), result.ate("age >= 50")
    att, atc = result.ate(estimand="att"), result.ate(estimand="atc")
    for a, b in ((young, old), (att, atc)):
        np.testing.assert_allclose((a.params * a.nobs + b.params * b.nobs) / 120, result.params)


def test_weights_and_matches_reproduce_the_estimate(clinic, plain):
    w, t = plain.weights.to_numpy(), clinic.t
    means = [np.average(clinic.y[arm], axis=0, weights=w[arm]) for arm in (t, ~t)]
    np.testing.assert_allclose(means[0] - means[1], plain.params)
    pairs, y = plain.matches(), pd.Series(clinic.y[:, 0], clinic.ids)
    gaps = y[pairs.id].to_numpy() - y[pairs.match].to_numpy()
    assert gaps @ pairs.weight / t.sum() == pytest.approx(plain.params.iloc[0])


def test_matched_group_shows_the_users_values_and_exact_distances(plain):
    c = Clinic()
    group = plain.matched_group(121)
    rows = (group.index - 100) // 3
    assert group.index[0] == 121 and group.weight.sum() == pytest.approx(1)
    assert group.arm.nunique() == 2 and group.arm.iloc[1:].nunique() == 1
    np.testing.assert_allclose(group.age, c.data.age[rows])
    np.testing.assert_allclose(group.distance**2, c.distances([1 / 3] * 3)[7, rows])
    expected = [w2_squared(c.baseline[7], c.baseline[j]) for j in rows]
    np.testing.assert_allclose(group["baseline (W2)"] ** 2, expected)


def test_a_covariate_named_weight_is_kept_apart(clinic):
    result = clinic.fit(clinic.data.rename(columns={"age": "weight"}), ["weight"])
    group = result.matched_group(100)
    assert group["weight (data)"].min() > 19 and group.weight.sum() == pytest.approx(1)


def test_balance_equals_a_hand_calculation(plain):
    c, w, table = Clinic(), plain.weights.to_numpy(), plain.balance()

    def gap(values, weights):
        treated, control = (np.average(values[a], 0, weights[a]) for a in (c.t, ~c.t))
        return treated - control

    south = table[table.category.fillna("") == "south"].iloc[0]
    for row, values in ((table.loc["age"], c.data.age), (south, c.data.site == "south")):
        x = values.to_numpy(dtype=float)
        pooled = np.sqrt((x[c.t].var(ddof=1) + x[~c.t].var(ddof=1)) / 2)
        assert row.smd_before == pytest.approx(gap(x, np.ones(120)) / pooled)
        assert row.smd_after == pytest.approx(gap(x, w) / pooled)
    after = table.loc["baseline"].wasserstein_after
    assert after**2 == pytest.approx(w2_squared(gap(c.baseline, w), 0))


def test_effects_on_summaries_use_the_same_matches(clinic, plain, result):
    mean, direct = plain.effect_on("mean").mean_effect(), plain.ate().mean_effect()
    assert (mean.estimate, mean.se) == pytest.approx((direct.estimate, direct.se))
    assert plain.effect_on("median").params.item() == pytest.approx(plain.params[0.5])
    spans = pd.Series(np.ptp(clinic.y, axis=1), clinic.ids)
    assert result.effect_on(np.ptp).params.item() == result.effect_on(spans).params.item()


def test_time_in_range_is_the_effect_on_each_units_own_share():
    study = am.simulate.study("spread", 300, readings=500)
    result, readings = study.fit(), study.readings
    exact = result.effect_on(readings.y.between(70, 180).groupby(readings.id).mean())
    assert result.time_in_range(70, 180).params.item() == pytest.approx(
        exact.params.item(), abs=0.002
    )
    with pytest.warns(am.AddMaltsWarning, match="Check the range and its units"):
        result.time_in_range(-500, -400)


@pytest.mark.parametrize(
    ("functional", "message"),
    [("avg", "'mean'"), (lambda q: q, "one number"), (lambda q: np.nan, "120 units")],
)
def test_bad_summaries_are_refused(result, functional, message):
    with pytest.raises(ValueError, match=message):
        result.effect_on(functional)


def test_predict_joins_by_id_and_refuses_what_it_cannot_encode(clinic, result):
    data, given = clinic.data, clinic.distributions
    everyone = result.predict(data, given)
    pd.testing.assert_frame_equal(result.predict(data.iloc[5:2:-1], given), everyone.iloc[5:2:-1])
    with pytest.raises(ValueError, match=r"never saw \('east'\)"):
        result.predict(data.assign(site="east"), given)
    with pytest.raises(ValueError, match="'baseline' is neither"):
        result.predict(data)
    regridded = am.Distributions.from_quantiles(given["baseline"].to_frame(), levels=LEVELS / 2)
    with pytest.raises(ValueError, match="other levels"):
        result.predict(data, {"baseline": regridded})
    with pytest.warns(am.AddMaltsWarning, match="'age' lies .* outside"):
        result.predict(data.assign(age=data.age * 12), given)


def test_predict_repeats_elementwise_terms_and_no_others():
    study = am.simulate.study("hetero", 300)
    data, options = study.data, {"distributions": study.distributions}
    result = am.from_formula("y ~ np.exp(x2) + C(x3 > 0)", data, "t", **options)
    by_hand = data.assign(**{"np.exp(x2)": np.exp(data.x2), "C(x3 > 0)": data.x3 > 0})
    pd.testing.assert_frame_equal(result.predict(data[:4]), result.predict(by_hand[:4]))
    with pytest.raises(ValueError, match=r"'center\(x2\)' is neither a column"):
        am.from_formula("y ~ center(x2)", data, "t", **options).predict(data[:4])
