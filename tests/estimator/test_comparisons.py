"""Contrasts, groups and projections, against least squares, hand formulas and known truths."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from oracle import Clinic, as_distributions
from scipy.special import expit, ndtri

import addmalts as am
from addmalts import inference

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")


def people(n=600, seed=0, gain=2.0, share=0.5):
    """The site is no covariate. It raises the outcome by 2, and the effect from 1 by `gain`."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"a": rng.normal(size=n), "b": rng.normal(size=n)})
    data["site"], data["sex"] = rng.choice(list("pqr"), n), rng.choice(["F", "M"], n)
    data["t"] = rng.random(n) < expit(data.a / 2 + np.log(share / (1 - share)))
    at_p = data.site == "p"
    data["y"] = data.a + 2 * at_p + data.t * (1 + gain * at_p) + rng.normal(size=n)
    return data.assign(clinic=np.arange(n) % 30, w=1.0 + np.arange(n) % 3)


def fit(data, covariates=("a", "b"), **options):
    return am.fit(data, "y", "t", list(covariates), repeats=1, **options)


@pytest.fixture(scope="module")
def result():
    return fit(people())


def cells(data, **options):
    """Matching everyone in a cell of sex gives the cells' differences in means."""
    return am.fit(data, "y", "t", ["sex"], k=1, exact="sex", bias_correction=False, **options)


@pytest.mark.parametrize("estimand", ["ate", "att"])
@pytest.mark.parametrize("share", [0.5, 0.25])
@pytest.mark.slow
def test_a_group_that_no_covariate_defines_is_not_diluted_by_its_matches(estimand, share):
    found = fit(people(4000, share=share), estimand=estimand)
    by_site = found.ate_by("site").tidy().set_index("group")
    assert (np.abs(by_site.estimate - [3, 1, 1]) < 3 * by_site.se).all() and by_site.se.max() < 0.15
    slope = found.projection(["site"])["site = q"].mean_effect()
    assert slope.estimate == pytest.approx(-2, abs=3 * slope.se) and slope.se < 0.2


def test_without_bias_correction_the_reliance_on_outsiders_is_named():
    plain = fit(people(), bias_correction=False)
    for ask in (plain.ate, lambda a: plain.contrast(a, None), lambda a: plain.ate_by("site")):
        with pytest.warns(am.AddMaltsWarning, match=r"comes 3\d% from units outside it"):
            ask("site == 'p'")
    with pytest.warns(am.AddMaltsWarning, match=r"Only about (4\d|5\d)% of a true difference"):
        plain.projection("site")
    ignored = fit(people(), bias_correction=False, metric={"a": 1, "b": 0})
    assert "Warning: The units that stand in" in str(ignored.contrast("b > 0", "b < 0").summary())
    assert "Warning: The units" not in str(ignored.contrast("a > 0", "a <= 0").summary())


@pytest.mark.parametrize(("share", "warned"), [(0.8, False), (0.98, True)])
def test_a_group_that_is_scarce_in_one_arm_is_right_or_warned_of(share, warned):
    data, rng = people(3000), np.random.default_rng(5)
    data["t"] = rng.random(3000) < np.where(data.site == "p", share, 0.4)
    data["y"] = data.a + 3 * (data.site == "p") + data.t + rng.normal(size=3000)
    effect = fit(data).ate("site == 'p'")
    assert ("outside it" in " ".join(str(effect.summary()).split())) == warned
    assert warned or effect.params.item() == pytest.approx(1, abs=3 * effect.bse.item())


@pytest.mark.parametrize("size", [2, 4])
def test_groups_that_split_exact_blocks_get_the_within_block_interaction(size):
    rng, data = np.random.default_rng(2), people(1200)
    data = data.assign(block=np.arange(1200) // size, t=np.arange(1200) % 2 == 0)
    noise = 3 * rng.normal(size=1200)[data.block] + rng.normal(size=1200)
    data["y"] = data.t * (1 + 2 * (data.sex == "M")) + noise
    ols = smf.ols("y ~ t * sex + C(block)", data).fit()
    found = fit(data, exact="block")
    for effect in (found.contrast("sex == 'M'", "sex == 'F'"), found.projection("sex")["sex"]):
        assert effect.params.item() == pytest.approx(ols.params.iloc[-1], abs=0.1)
        assert effect.bse.item() == pytest.approx(ols.bse.iloc[-1], rel=0.25)


def test_a_subgroup_of_the_treated_is_the_att(result):
    pd.testing.assert_frame_equal(result.ate("t").tidy(), result.ate(estimand="att").tidy())


def test_independent_groups_add_their_variances():
    found = cells(people())
    women, men = found.ate("sex == 'F'"), found.ate("sex == 'M'")
    contrast = found.contrast("sex == 'F'", "sex == 'M'")
    assert contrast.params.item() == pytest.approx(women.params.item() - men.params.item())
    assert contrast.bse.item() == pytest.approx(np.hypot(women.bse, men.bse).item(), rel=1e-9)
    assert max(women.df_resid, men.df_resid) < contrast.df_resid < 600


def test_a_contrast_of_cell_means_is_the_interaction_of_least_squares():
    data = people()
    ols = smf.ols("y ~ t * sex", data).fit(cov_type="HC2")
    contrast = cells(data).contrast("sex == 'M'", "sex == 'F'").mean_effect()
    assert contrast.estimate == pytest.approx(ols.params.iloc[3], rel=1e-9)
    assert contrast.se == pytest.approx(ols.bse.iloc[3], rel=0.02)


@pytest.mark.parametrize("column", ["sex", "half"])
def test_a_clustered_contrast_is_the_clustered_interaction(column):
    data = people(1200, gain=0).assign(clinic=np.arange(1200) % 60)
    data["y"] += data.t * np.random.default_rng(1).normal(size=60)[data.clinic]
    data["sex"] = data.sex if column == "sex" else np.where(data.clinic < 30, "F", "M")
    ols = smf.ols("y ~ t * sex", data).fit(cov_type="cluster", cov_kwds={"groups": data.clinic})
    contrast = cells(data, cluster="clinic").contrast("sex == 'M'", "sex == 'F'")
    assert contrast.params.item() == pytest.approx(ols.params.iloc[3], rel=1e-9)
    assert contrast.bse.item() == pytest.approx(ols.bse.iloc[3], rel=0.05)
    assert 35 < contrast.df_resid < 60


def test_overlapping_groups_share_their_noise():
    """A part against the whole is a fixed multiple of the part against the rest."""
    data = people()
    found, rest = cells(data), (data.sex == "M").mean()
    overlapping = found.contrast("sex == 'F'", None)
    apart = found.contrast("sex == 'F'", "sex == 'M'")
    assert overlapping.params.item() == pytest.approx(rest * apart.params.item())
    assert overlapping.bse.item() == pytest.approx(rest * apart.bse.item(), rel=0.01)


@pytest.mark.parametrize("options", [{}, {"estimand": "att"}, {"sample_weight": "w"}])
def test_the_three_questions_agree_on_two_groups(options):
    found = fit(people(), **options)
    contrast, groups = found.contrast("sex == 'M'", "sex == 'F'"), found.ate_by("sex")
    line, women = found.projection("sex"), found.ate("sex == 'F'")
    pd.testing.assert_frame_equal(groups.effects["F"].tidy(), women.tidy())
    pd.testing.assert_frame_equal(line["sex"].tidy(), contrast.tidy(), rtol=1e-3)
    assert line["Intercept"].params.item() == pytest.approx(women.params.item())
    assert groups.test_equal().pvalue == pytest.approx(contrast.pvalues.item())
    assert list(line) == ["Intercept", "sex = M"]


@pytest.mark.parametrize("options", [{}, {"cluster": "clinic", "sample_weight": "w"}])
def test_a_projection_on_nothing_is_the_average(options):
    found = fit(people(), **options)
    pd.testing.assert_frame_equal(found.projection([])["Intercept"].tidy(), found.ate().tidy())


def test_a_projection_follows_the_units_of_its_terms(result):
    data = people()
    plain = result.projection(["a", "b"]).tidy().set_index("term")
    moved = result.projection({"a": 2000 + data.a / 1000, "b": data.b}).tidy().set_index("term")
    np.testing.assert_allclose(
        moved.loc["a", ["estimate", "se"]], 1000 * plain.loc["a", ["estimate", "se"]], rtol=1e-6
    )
    assert moved.estimate["Intercept"] + 2000 * moved.estimate["a"] == pytest.approx(
        plain.estimate["Intercept"], abs=1e-5
    )


@pytest.mark.parametrize("clustered", [False, True])
def test_in_a_linear_trial_the_slope_is_that_of_least_squares(clustered):
    rng, n = np.random.default_rng(3), 3000
    data = people(n).assign(t=rng.random(n) < 0.5, clinic=np.arange(n) % 100)
    own_slopes = clustered * rng.normal(size=100)[data.clinic]
    data["y"] = data.a + data.t * (1 + (3 + own_slopes) * data.b) + rng.normal(size=n)
    groups = data.clinic if clustered else data.index
    ols = smf.ols("y ~ a + t * b", data).fit(cov_type="cluster", cov_kwds={"groups": groups})
    found = fit(data, cluster="clinic" if clustered else None).projection("b")["b"].mean_effect()
    assert found.estimate == pytest.approx(ols.params.iloc[-1], abs=found.se / 2)
    assert found.se == pytest.approx(ols.bse.iloc[-1], rel=0.12)


@pytest.mark.slow
def test_weights_define_the_population_of_a_projection():
    """The effect is b^2, whose slope on b is twice the mean of a normal b."""
    rng, n = np.random.default_rng(0), 4000
    data = people(n)
    data["y"], data["w"] = data.t * data.b**2 + 0.1 * rng.normal(size=n), np.exp(data.b / 2)
    for weight, truth in ((None, 0), ("w", 1)):
        slope = fit(data, sample_weight=weight).projection("b")["b"].mean_effect()
        assert slope.estimate == pytest.approx(truth, abs=3 * slope.se) and slope.se < 0.15


def test_many_groups_are_tested_by_sidaks_rule():
    def z(value):
        return inference.Estimate(np.array([value]), np.eye(1), 1e9, np.ones(1), np.ones(1))

    test = inference.any_effect_test("none", [z(0.3), z(-ndtri(0.995)), z(1.0)])
    assert (test.statistic, test.pvalue) == pytest.approx((2.5758, 1 - 0.99**3), rel=1e-4)


def test_predicted_groups_follow_the_true_effects():
    study = am.simulate.study("hetero", 400)
    groups = study.fit().ate_by("predicted")
    truths = study.effects[0.5].groupby(groups.groups, observed=True).mean()
    assert truths.is_monotonic_increasing and groups.test_equal().pvalue < 1e-6
    for label, effect in groups.effects.items():
        assert effect.params[0.5] == pytest.approx(truths[label], abs=3 * effect.bse[0.5])


def test_predicted_groups_find_an_effect_on_the_spread_alone():
    data, rng = people(400), np.random.default_rng(0)
    spread = 2 + data.t * (data.b > 0) * 3 + rng.random(400)
    y = 0.3 * rng.normal(size=(400, 1)) + np.outer(spread, ndtri([0.1, 0.2, 0.5, 0.7, 0.9]))
    found = fit(data.drop(columns="y"), distributions={"y": as_distributions(y)})
    groups = found.ate_by("predicted")
    assert "spread" in repr(groups) and groups.test_equal().pvalue < 1e-6


def test_an_effect_without_noise_or_variation_shows_none():
    found = am.simulate.study("linear", 300).fit()
    assert found.contrast("x0 > 0", "x0 <= 0").test_constant_shift().pvalue == 1
    data = people(200)
    exact = cells(data.assign(y=5.0 + 2 * data.t + (data.sex == "M")))
    assert exact.ate_by("sex").test_equal().pvalue == 1


def test_questions_put_to_an_effect_keep_its_outcome_and_its_units():
    clinic = Clinic(200)
    found = clinic.fit()
    for outcome in ("sd", "mean"):
        older = found.effect_on(outcome, "age > 40").ate_by("site").effects["west"]
        direct = found.effect_on(outcome, "age > 40 and site == 'west'")
        pd.testing.assert_frame_equal(older.tidy(), direct.tidy())
    of_mean = found.effect_on("mean").projection("age")["age"]
    assert of_mean.bse.item() == pytest.approx(found.projection("age")["age"].mean_effect().se)
    treated = found.ate(estimand="att").contrast("age > 50", "age <= 50")
    assert treated.nobs == clinic.t.sum() and "ATT in age > 50 minus" in repr(treated)


def test_means_of_readings_are_compared_whole():
    data, rng = people(300), np.random.default_rng(0)
    samples = {i: rng.normal(size=200) for i in data.index}
    for i in data.index[data.t & (data.sex == "M")]:
        samples[i][0] += 600  # beyond the grid's reach, and 3 on the mean
    held = {"y": am.Distributions.from_samples(samples, levels=[0.25, 0.5, 0.75])}
    found = fit(data.drop(columns="y"), ["sex", "a"], distributions=held)
    for effect in (found.contrast("sex == 'M'", "sex == 'F'"), found.projection("sex")["sex"]):
        assert effect.mean_effect().estimate == pytest.approx(3, abs=0.1)
        assert effect.params.abs().max() < 0.1


@pytest.mark.parametrize(
    "options",
    [
        {"cluster": "clinic", "sample_weight": "w", "survey_strata": "stratum"},
        {"train_size": 0.3, "estimand": "atc"},
        {"bias_correction": False, "cluster": "clinic"},
        {"exact": "sex", "caliper": 0.3},
    ],
)
def test_a_pruned_fit_answers_alike_after_loading(tmp_path, options):
    data = people(400)
    pruned = fit(data.assign(stratum=data.clinic % 3), **options).prune("paper")
    pruned.save(tmp_path / "fit")
    for ask in (
        lambda r: r.contrast("a > 0", "b > 0").tidy(),
        lambda r: r.ate_by("predicted").tidy(),
        lambda r: r.projection(["a", "site"]).tidy(),
        lambda r: r.sensitivity(benchmark="a").bounds,
    ):
        answer = ask(pruned)
        assert answer.notna().all(axis=None) and answer.equals(ask(am.load(tmp_path / "fit")))
    groups = pruned.ate_by("site")
    assert groups.tidy().nobs.sum() == pruned.ate().nobs and "(pruned)" in repr(groups)


def test_clusters_are_compared_within_themselves():
    data = people(gain=0).assign(clinic=np.arange(600) % 6)
    tests = [
        fit(data, exact="clinic", **options).ate_by("clinic").test_equal().statistic
        for options in ({}, {"cluster": "clinic"})
    ]
    assert tests[1] == pytest.approx(tests[0], rel=0.5)
    with pytest.raises(ValueError, match=r"'clinic = 1'.* rests on one cluster"):
        fit(data, cluster="clinic").projection("C(clinic)")
    with pytest.raises(ValueError, match="one arm of one cluster"):
        fit(data.assign(t=data.clinic < 3), cluster="clinic").ate_by("clinic")


def test_groups_keep_their_order_and_report_gaps(result):
    data = people()
    size = pd.cut(data.a, [-9, -1, 1, 9, 99], labels=["small", "middle", "large", "none"])
    with pytest.warns(am.AddMaltsWarning, match=r"'a' is missing for 2 units \(ids 3, 8\)"):
        groups = result.ate_by(size.mask(data.index.isin([3, 8])).sample(frac=1, random_state=0))
    assert list(groups.effects) == ["small", "middle", "large"]
    assert groups.groups.tolist() == size.drop([3, 8]).tolist()
    assert "2 in no group" in str(groups.summary(for_paper=True))
    with pytest.warns(am.AddMaltsWarning, match="'b' is missing for 1 unit"):
        assert result.projection([data.b.mask(data.index == 5)])["b"].nobs == 599


def test_a_modifier_that_is_the_outcome_is_warned_of(result):
    with pytest.warns(am.AddMaltsWarning, match="defined by the outcome 'y'"):
        result.ate_by(pd.qcut(people().y, 3))
    with pytest.warns(am.AddMaltsWarning, match="'y' is the outcome"):
        result.projection("y")
    with pytest.warns(am.AddMaltsWarning, match="'responder' is the outcome, or follows"):
        result.projection({"responder": people().y > 2})


ROWS = people()
MISTAKES = {
    "has 3 units, and a comparison needs at least 5": lambda r: r.contrast([0, 1, 2], None),
    "hold the same units": lambda r: r.contrast("a > 0", ROWS.a > 0),
    "600 groups.*pd.qcut": lambda r: r.ate_by("a"),
    r"1 \('rare'\) with fewer than 5": lambda r: r.ate_by(ROWS.site.mask(ROWS.index < 2, "rare")),
    "Did you mean 'site'": lambda r: r.ate_by("sit"),
    "the one value 'p'": lambda r: r.ate("site == 'p'").ate_by("site"),
    "needs at least 40 units": lambda r: r.ate(range(30)).ate_by("predicted"),
    "'sum' is collinear with 'a', 'b'": lambda r: r.projection(
        ["a", "w", "b", (ROWS.a + ROWS.b).rename("sum")]
    ),
    "'a' twice": lambda r: r.projection(["a", "a"]),
    "is constant": lambda r: r.ate("sex == 'F'").projection("sex"),
    "one value in all but 2 units": lambda r: r.projection({"rare": ROWS.a.rank() < 3}),
    "is the treatment": lambda r: r.projection("t"),
    "infinite for ids 0": lambda r: r.projection([ROWS.a.mask(ROWS.index == 0, np.inf)]),
    "holds times": lambda r: r.projection({"day": pd.to_datetime(ROWS.clinic, unit="D")}),
    "already a difference": lambda r: r.projection("a")["a"].ate_by("sex"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_get_clear_errors(result, message):
    with pytest.raises(ValueError, match=message):
        MISTAKES[message](result)


def test_ordinary_questions_raise_no_warning(result, recwarn):
    result.contrast("a > 0", "a <= 0"), result.ate_by("site"), result.projection(["a", "sex"])
    assert result.ate_by("predicted").tidy().nobs.tolist() == [150] * 4
    assert not recwarn.list
