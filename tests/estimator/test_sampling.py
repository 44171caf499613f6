"""Clusters, sample weights and survey strata, through a whole fit."""

import re

import numpy as np
import pandas as pd
import pytest
from oracle import Clinic

import addmalts as am
from addmalts._estimator import carried
from addmalts._estimator.folds import assign_folds, splits_of

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
DESIGN = {"cluster": "psu", "survey_strata": "stratum", "sample_weight": "w"}


def clinics(seed=0, count=30, size=10, whole=True):
    """Clusters share noise of variance 1 and a covariate. The effect is 1."""
    rng, g = np.random.default_rng(seed), np.repeat(np.arange(count), size)
    shared, z = rng.normal(size=(2, count))[:, g]
    data = pd.DataFrame({"clinic": g, "z": z, "x": rng.normal(size=len(g))})
    data["t"] = g % 2 == 0 if whole else rng.random(len(g)) < 0.5
    data["y"] = data.x + z + shared + data.t + rng.normal(size=len(g))
    return data.assign(w=rng.uniform(1, 3, len(g)), stratum=g // 3, psu=g % 3)


def fit(data, covariates=("x", "z"), **options):
    return am.fit(data, "y", "t", list(covariates), repeats=1, **options)


def three_arms(data):
    return fit(data.assign(t=data.index % 3), treated=[1, 2], control=0, cluster="psu")


def test_a_summarys_folds_keep_clusters_whole_under_a_single_split(monkeypatch):
    data, seen = clinics(), []
    curves = {unit: y + np.linspace(-1, 1, 20) for unit, y in data.y.items()}
    result = am.fit(
        data.drop(columns="y"), "y", "t", ["x", "z"], cluster="clinic", train_size=0.3,
        distributions={"y": am.Distributions.from_samples(curves)},
    )  # fmt: skip
    monkeypatch.setattr(
        carried, "splits_of", lambda folds, seed: seen.append(folds) or splits_of(folds, seed)
    )
    result.effect_on(lambda quantiles: (quantiles > 1).mean())
    fold = pd.Series(seen[0][0])
    assert fold[fold >= 0].nunique() > 1
    assert (fold.groupby(data.clinic).nunique() == 1).all()


@pytest.mark.parametrize("folds", [2, 5])
def test_folds_keep_clusters_whole_and_leave_both_arms_to_train_on(folds):
    clusters = np.repeat(np.arange(7), 4)
    treated = np.isin(clusters, [2]) | ((clusters == 5) & (np.arange(28) % 2 == 0))
    for fold in assign_folds(treated, folds, 20, 0, clusters):
        assert (pd.Series(fold).groupby(clusters).nunique() == 1).all()
        assert all(0 < treated[fold != number].mean() < 1 for number in range(folds))


@pytest.mark.parametrize("corrected", [True, False])
def test_clusters_treated_as_wholes_get_the_standard_error_of_their_means(corrected):
    data = clinics(count=100, size=6)
    result = fit(data, cluster="clinic", bias_correction=corrected)
    known = np.sqrt(4 * (1 + 1 / 6) / 100)
    assert result.bse.item() == pytest.approx(known, rel=0.25) and 45 < result.df_resid < 99
    assert fit(data, bias_correction=corrected).bse.item() < 0.7 * known


def test_what_a_cluster_shares_cancels_where_its_units_are_treated_singly():
    data = clinics(size=20, whole=False)
    data["y"] += 3 * np.sin(data.clinic**2)
    by_clinic, plain = fit(data, ["x"], cluster="clinic", exact="clinic"), fit(data, ["x"])
    assert by_clinic.bse.item() == pytest.approx(np.sqrt(4 / 600), rel=0.3)
    assert plain.bse.item() > 2 * by_clinic.bse.item()


def test_a_cluster_trial_is_not_taken_for_poor_overlap_or_for_codes():
    for seed in range(3):
        assert "Warning" not in str(fit(clinics(seed, 40, 15), cluster="clinic").summary())


@pytest.mark.parametrize("options", [{"exact": "pair"}, {"covariates": ["x", "z", "pair"]}])
def test_pairs_that_are_also_survey_strata_keep_their_variance(options):
    data = clinics().assign(pair=lambda d: (d.clinic // 2).astype("category"))
    plain, both = (fit(data, cluster="clinic", survey_strata=s, **options) for s in (None, "pair"))
    paired = (data.y - data.x - data.z).groupby(data.clinic).mean().diff()[1::2].sem()
    assert both.bse.item() == plain.bse.item() == pytest.approx(paired, rel=0.3)
    text = " ".join(str(both.summary()).split())
    assert both.df_resid <= 15 and "narrow no interval" in text
    assert ("as exact= instead" in text) == ("covariates" in options)


def test_a_subgroup_in_one_cluster_keeps_its_units_noise():
    result = fit(clinics(size=20, whole=False), ["x"], cluster="clinic", exact="clinic")
    assert result.ate("clinic == 3").bse.item() == pytest.approx(np.sqrt(4 / 20), rel=0.4)


@pytest.mark.parametrize("cluster", [None, "clinic"])
def test_an_effect_that_rests_on_one_heavy_unit_is_not_significant(cluster):
    data = clinics(whole=False).assign(w=1.0, y=np.random.default_rng(0).normal(size=300))
    data.loc[5, ["w", "y"]] = 1e4, 2.5
    result = fit(data, sample_weight="w", cluster=cluster, metric="equal")
    assert result.df_resid < 1.1 and result.pvalues.item() > 0.15


def test_labels_row_order_and_the_weights_scale_change_nothing():
    data = clinics()
    changed = data.assign(psu=data.psu.map({0: "c", 1: "a", 2: "b"}), stratum=-data.stratum)
    changed = changed.assign(w=data.w * 1e4, t=~data.t).sample(frac=1, random_state=0)
    a, b = fit(data, **DESIGN), fit(changed, **DESIGN)
    np.testing.assert_allclose([a.params, a.bse], [-b.params, b.bse], rtol=1e-6)
    np.testing.assert_allclose(a.cate(), -b.cate(), rtol=1e-6)
    np.testing.assert_allclose(a.propensities, 1 - b.propensities, rtol=1e-6)


def test_weighting_equals_replication():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(300, 3)), columns=["a", "b", "t"])
    data = data.assign(w=rng.integers(1, 5, 300), y=data.a * data.t + rng.normal(size=300))
    copies = data.loc[data.index.repeat(data.w)].reset_index(drop=True)
    options = {"covariates": "ab", "bias_correction": False, "metric": "equal"}
    weighted, copied = fit(data, sample_weight="w", **options), fit(copies, **options)
    for ask in (
        lambda r: r.barycenters(),
        lambda r: r.ate("a == 1", estimand="att").params,
        lambda r: r.weights.sum(),
    ):
        np.testing.assert_allclose(ask(weighted), ask(copied))
    np.testing.assert_allclose(
        weighted.balance().smd_before, copied.balance().smd_before, rtol=0.01
    )


def test_weights_and_matches_reproduce_the_uncorrected_estimate():
    data = clinics(whole=False)
    result = fit(data, sample_weight="w", bias_correction=False, estimand="att")
    weights, pairs = result.weights, result.matches()
    means = [np.average(data.y[arm], weights=weights[arm]) for arm in (data.t, ~data.t)]
    imputed = (pairs.weight * data.y[pairs.match].to_numpy()).groupby(pairs.id).sum()
    by_pairs = np.average(data.y[imputed.index] - imputed, weights=data.w[imputed.index])
    assert [means[0] - means[1], by_pairs] == pytest.approx([result.params.item()] * 2)


@pytest.mark.parametrize("covariates", [["x", "old"], ["x"]])
def test_weights_give_the_populations_effect_whether_or_not_a_covariate_explains_them(covariates):
    rng, n = np.random.default_rng(0), 3000
    data = pd.DataFrame({"old": rng.random(n) < 0.8, "x": rng.normal(size=n)})
    data = data.assign(t=rng.random(n) < 0.5, w=np.where(data.old, 1, 4))
    data["y"] = data.x + data.t * (1 + 2 * data.old) + rng.normal(size=n)
    result = fit(data, covariates, sample_weight="w")
    assert abs(result.params.item() - 2) < 3 * result.bse.item() < 0.25
    assert np.average(result.cate()[0.5], weights=data.w) == pytest.approx(2, abs=0.25)


def test_other_outcomes_and_subgroups_keep_the_design():
    c = Clinic(240)
    data = c.data.assign(psu=np.arange(240) % 2, stratum=np.arange(240) // 2 % 10, w=c.data.age)
    result = c.fit(data, repeats=1, **DESIGN)
    median = result.effect_on("median")
    assert median.bse.item() == pytest.approx(result.bse[0.5], rel=0.15)
    for effect in (median, result.ate("age > 40"), result.prune("paper").ate()):
        text = " ".join(str(effect.summary()).split())
        assert effect.df_resid <= 10 and "Clusters: psu (20;" in text and "Strata: stratum" in text
    assert "Weights: w" in " ".join(str(result.summary()).split())


def test_units_without_weight_are_left_out_and_listed_whatever_they_lack():
    data = clinics(whole=False)
    outside = data.index % 10 == 3
    given = data.assign(w=data.w * ~outside, y=data.y.mask(outside))
    result, without = fit(given, **DESIGN), fit(data[~outside], **DESIGN)
    np.testing.assert_allclose([result.params, result.bse], [without.params, without.bse])
    assert result.dropped.index.equals(data.index[outside]) and result.diagnostics().empty
    assert "weight is zero for 30 units" in " ".join(str(result.summary()).split())
    assert "30 with a weight of zero" in str(result.summary(for_paper=True))


def test_one_unit_that_crosses_over_does_not_make_a_cluster_trial_a_survey():
    data = clinics(count=9).assign(t=lambda d: d.clinic.isin([0, 4]))
    crossed = data.assign(t=data.t | (data.index == 85))
    whole, nearly = (fit(d, ["x"], **DESIGN).df_resid for d in (data, crossed))
    assert whole < 3 and nearly < 3  # survey would give 9 - 3


def test_strata_alone_remove_what_differs_between_them():
    data = clinics(count=60, whole=False)
    data["y"] += data.t * 6 * (data.stratum % 2)
    plain, stratified = fit(data), fit(data, survey_strata="stratum")
    assert stratified.params.item() == plain.params.item()
    assert stratified.bse.item() < 0.92 * plain.bse.item()


def test_a_dot_leaves_out_the_design():
    result = am.from_formula("y ~ .", clinics().drop(columns="clinic"), "t", repeats=1, **DESIGN)
    assert list(result.metric.index) == ["z", "x"]


def test_a_formula_refuses_values_in_place_of_a_name():
    with pytest.raises(TypeError, match="sample_weight takes the name of a column"):
        am.from_formula("y ~ .", clinics(), "t", sample_weight=clinics().w)


def changed(column, rows, value):
    data = clinics().astype({column: object})
    data.loc[rows, column] = value
    return data


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (
            changed("w", [3], np.nan),
            DESIGN,
            "'w' is missing or infinite for 1 unit .* missing='drop'",
        ),
        (changed("w", range(300), 0), DESIGN, "zero for every unit"),
        (changed("w", [3], -9), DESIGN, "negative for 1 unit"),
        (changed("w", [3], "high"), DESIGN, "not numeric"),
        (changed("w", [3], 1e-12), DESIGN, "runs from 1e-12 .id 3.* trim"),
        (changed("psu", [3], None), DESIGN, "'psu' is missing"),
        (changed("psu", [3], " "), DESIGN, "'psu' is blank for 1 unit"),
        (changed("psu", range(30), 0), DESIGN, r"one cluster in 1 of its 10 strata \(0\).* Merge"),
        (changed("stratum", [3], 99), {"survey_strata": "stratum"}, "only one unit in 1 of"),
        (clinics(count=3), {"cluster": "clinic"}, r"Arm False lies in one cluster of 'clinic' \(1"),
        (clinics(count=4), {"cluster": "clinic", "folds": 5}, "may not exceed the 4 clusters"),
        (clinics(count=4), {"cluster": "clinic", "train_size": 0.5}, "one cluster in the estim"),
        (clinics(), {"cluster": "clinic", "exact": "clinic"}, "leaves nothing to compare"),
        (clinics(), {"cluster": "t"}, "cluster='t' is the outcome or the treatment"),
        (clinics(), {"cluster": "Clinic"}, "Did you mean 'clinic'"),
        (clinics(), {"cluster": ["stratum", "psu"]}, "one column.* name the largest"),
        (clinics(), {"sample_weight": clinics().w}, "name of a column, not a Series"),
    ],
)
def test_a_faulty_design_is_refused_with_its_cause(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(data, **options)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda d: fit(d, cluster="clinic").ate("clinic == 4"), "in 1 cluster, so its interval"),
        (lambda d: fit(d.assign(s=d.x > 0), cluster="clinic", survey_strata="s"), "recur in sev"),
        (
            lambda d: fit(d.assign(w=d.w.where(d.index > 0)), sample_weight="w", missing="drop"),
            "Dropped 1 unit. Column 'w'",
        ),
    ],
)
def test_a_doubtful_design_is_warned_of(ask, message):
    with pytest.warns(am.AddMaltsWarning, match=message):
        ask(clinics(whole=False))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda d: fit(d, cluster="psu"), "in 3 clusters and has . degrees? of freedom"),
        (lambda d: fit(d, cluster="psu").ate(), "in 3 clusters and has . degrees? of freedom"),
        (lambda d: fit(d, cluster="psu").projection(["x"]), "intervals of .*'x' lean on normality"),
        (lambda d: fit(d).ate_by(pd.Series(d.index < 12)), "intervals of True lean on normality"),
        (lambda d: fit(d.assign(w=1 + 500 * (d.index == 0)), sample_weight="w"), "One unit has 6"),
        (lambda d: fit(d, cluster="psu").transport(d), "in 3 clusters and has"),
        (three_arms, "in 3 clusters and has"),
        (lambda d: three_arms(d).combine({1: 1, 2: -1}), "intervals of 1, 2 lean on normality"),
    ],
)
def test_few_degrees_of_freedom_are_a_remark_in_the_summary(ask, message):
    answer = ask(clinics(whole=False))
    assert re.search(message, " ".join(str(answer.summary()).split()))
    assert "few_degrees" not in answer.diagnostics().code.tolist()
    assert "normality" not in str(answer.summary(for_paper=True))


def test_a_rule_a_sensitivity_and_the_table_of_cgm_metrics_carry_that_remark_too():
    data, rng = clinics(whole=False), np.random.default_rng(0)
    few = fit(data, cluster="psu")
    for answer in (few.rule(better="higher"), few.sensitivity()):
        assert "in 3 clusters and has" in " ".join(str(answer.summary()).split())
    glucose = am.Distributions.from_samples({i: rng.gamma(9, 17, 500) for i in data.index})
    result = fit(data.drop(columns="y"), distributions={"y": glucose})
    assert am.cgm.effects(result).attrs["remarks"] == ""
    assert "intervals of 'mean', 'sd'" in am.cgm.effects(result, range(12)).attrs["remarks"]


def test_one_huge_cluster_lowers_the_degrees_of_freedom():
    data = clinics(count=60)
    even = fit(data, cluster="clinic").df_resid
    merged = data.clinic.where(~data.t | (data.clinic > 30), 0)
    assert fit(data.assign(clinic=merged), cluster="clinic").df_resid < even / 4
