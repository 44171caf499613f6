import numpy as np
import pandas as pd
import pytest

import addmalts as am


@pytest.mark.parametrize("noise", [0, 6])
@pytest.mark.slow
def test_the_empty_corner_is_found(noise):
    right, found = [], []
    for seed in range(3):
        study = am.simulate.study("positivity", 2500, seed=seed, levels=[0.5])
        extra = {f"z{j}": np.random.default_rng([seed, j]).random(2500) for j in range(noise)}
        data, names = study.data.assign(**extra), [*study.covariates, *extra]
        flagged = am.fit(data, "y", "t", names, distributions=study.distributions).overlap().flagged
        right.append((flagged == study.no_overlap).mean())
        found.append(flagged[study.no_overlap].mean())
    assert np.mean(right) >= 0.976 and np.mean(found) >= 0.75


@pytest.fixture
def trial():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.random((600, 2)), columns=["x", "z"])
    return data.assign(t=rng.random(600) < 0.5, y=5 * data.x + rng.normal(size=600), site="a")


def test_a_covariate_that_drives_only_treatment_is_seen(trial):
    data = trial.assign(t=trial.t & (trial.z > 0.25))
    result = am.fit(data, "y", "t", ["x", "z"])
    flagged = result.overlap().flagged
    assert flagged[data.z < 0.25].mean() > 0.9 and flagged[data.z > 0.35].mean() < 0.02
    assert "stand out in 'z'" in " ".join(str(result.summary()).split())


def test_a_randomised_trial_has_few_flags_but_a_lone_unit_is_one(trial):
    trial.loc[3, "z"], trial.loc[4, "site"] = 4.0, "b"
    table = am.fit(trial, "y", "t", ["x", "z", "site"]).overlap()
    assert set(table.reason[[3, 4]]) == {"outside the other arm's range"}
    assert table.flagged.mean() < 0.02


def test_the_papers_rule_is_tukeys_fence_on_mean_squared_distances(trial):
    result = am.fit(trial, "y", "t", ["x", "z"], metric="equal")
    pairs = result.matches()
    diameters = (pairs.distance**2).groupby(pairs.id).mean()
    low, high = diameters.quantile([0.25, 0.75])
    table = result.overlap("paper")
    np.testing.assert_allclose(table.diameter, diameters)
    assert table.flagged.tolist() == (diameters > high + 1.5 * (high - low)).tolist()
    np.testing.assert_allclose(result.overlap().diameter, pairs.distance.groupby(pairs.id).mean())


def test_pruning_averages_over_the_unflagged_and_says_so():
    result = am.simulate.study("positivity", 1200).fit()
    flagged, pruned = result.overlap().flagged, result.prune()
    assert pruned.nobs == (~flagged).sum() < result.nobs == 1200
    pd.testing.assert_series_equal(pruned.params, result.ate(~flagged).params)
    assert pruned.cate().index.equals(flagged.index[~flagged])
    assert "(pruned)" in str(pruned.summary())


def test_arms_that_do_not_overlap_cannot_be_pruned(trial):
    result = am.fit(trial.assign(z=trial.z + 9 * trial.t), "y", "t", ["x", "z"])
    assert result.overlap().flagged.all()
    with pytest.raises(ValueError, match="do not overlap"):
        result.prune()


@pytest.mark.slow
def test_most_minors_in_nhanes_are_flagged_and_the_summary_says_so(data_dir):
    units = pd.read_csv(data_dir / "nhanes/units.csv", index_col="SEQN")
    frame = pd.read_csv(data_dir / "nhanes/quantiles_1_1000.csv.gz", index_col="SEQN")
    activity = am.Distributions.from_quantiles(frame, levels=np.linspace(0, 1, 101))
    result = am.fit(units, "a", "married", ["age", "gender"], distributions={"a": activity})
    flagged = result.overlap().flagged
    assert flagged[units.age < 18].mean() > 0.7 and flagged[units.age >= 20].mean() < 0.02
    assert "stand out in 'age'" in " ".join(str(result.summary()).split())


@pytest.mark.filterwarnings("error")
def test_poor_overlap_is_raised_at_the_fit_and_for_the_effects_that_it_touches():
    with pytest.warns(am.AddMaltsWarning, match="Poor overlap"):
        result = am.simulate.study("positivity", 2500, levels=[0.5]).fit()
    with pytest.warns(am.AddMaltsWarning, match="Poor overlap: 2.%"):
        result.effect_on(lambda q: q[0], "x0 < -0.5")
    for effect in (result.ate("x0 > 0"), result.ate(estimand="att"), result.prune().ate()):
        assert "Poor overlap" not in str(effect.summary())


def test_a_site_without_treated_units_is_raised_in_a_small_study(trial):
    data = trial[:150].assign(site=np.resize(list("abcde"), 150))
    with pytest.warns(am.AddMaltsWarning, match="Poor overlap.*'site'"):
        am.fit(data.assign(t=data.t & (data.site != "e")), "y", "t", ["x", "site"])


@pytest.mark.slow
def test_small_randomised_trials_are_rarely_warned(recwarn):
    warned = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        data = pd.DataFrame({"x": rng.lognormal(size=40), "site": rng.choice(list("abcdef"), 40)})
        data = data.assign(z=rng.normal(size=40), t=rng.permutation(40) % 2, y=rng.normal(size=40))
        warned += "Warning" in str(am.fit(data, "y", "t", ["x", "z", "site"], repeats=1).summary())
    assert len(recwarn) <= 3 and warned <= 3


def test_imbalance_beyond_chance_is_in_the_summary(trial):
    data = trial.assign(t=trial.z + np.random.default_rng(1).normal(0, 0.6, 600) > 0.5)
    result = am.fit(data, "y", "t", ["x", "z"], metric={"x": 1, "z": 0})
    assert "After matching, z still differs" in str(result.summary())


@pytest.mark.filterwarnings("error")
def test_one_neighbourhood_that_mild_confounding_leaves_one_sided_is_no_warning():
    """Every propensity of this design lies between 0.12 and 0.88."""
    result = am.simulate.study("linear", 1500, seed=1001, levels=[0.5]).fit(repeats=1)
    assert (result.overlap().reason == "one-sided neighbourhood").mean() > 0.03
    assert "Poor overlap" not in str(result.summary())


@pytest.mark.parametrize(("propensity", "warned"), [(0.0, True), (0.1, False)])
def test_an_arm_that_is_absent_is_warned_of_and_one_that_is_rare_is_not(trial, propensity, warned):
    chance = np.where(trial.z < 0.3, propensity, 0.6)
    data = trial.assign(t=np.random.default_rng(1).random(600) < chance)
    result = am.fit(data, "y", "t", ["x", "z"], repeats=1)
    assert result.overlap().flagged.mean() > 0.1
    assert ("poor_overlap" in set(result.diagnostics().code)) == warned


@pytest.mark.parametrize("corrected", [True, False])
def test_imbalance_is_a_warning_only_where_nothing_corrects_it(trial, corrected):
    data = trial.assign(t=trial.z + np.random.default_rng(1).normal(0, 0.6, 600) > 0.5)
    options = {"metric": {"x": 1, "z": 0}, "bias_correction": corrected, "repeats": 1}
    codes = set(am.fit(data, "y", "t", ["x", "z"], **options).diagnostics().code)
    assert ("imbalance" in codes) != corrected
