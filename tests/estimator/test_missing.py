"""Units that lack the outcome or a covariate, and what `attrition` says of them."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import addmalts as am
from addmalts._results.results import fitted_of

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
QUICK = {"metric": "equal", "repeats": 1, "missing": "keep"}


def trial(seed=0, n=300):
    """The effect is 1 and then 2. Treated patients who do badly at first tend to leave."""
    rng = np.random.default_rng(seed)
    x, own, t = rng.normal(size=n), rng.normal(size=n), np.arange(n) % 2
    data = pd.DataFrame({"x": x, "t": t, "first": x + own + t + rng.normal(0, 0.5, n)})
    data["whole"] = x + own + 2 * t + rng.normal(0, 0.5, n)
    return data.assign(last=data.whole.mask(rng.random(n) < expit(-1.2 - t * (data["first"] - 1))))


def codes(result):
    return list(result.diagnostics().code)


@pytest.fixture(scope="module")
def kept():
    return am.fit(trial(), ["first", "last"], "t", ["x"], **QUICK)["last"]


def test_without_covariates_it_is_the_comparison_of_those_measured():
    data = trial()
    mean = am.fit(data, "last", "t", [], missing="keep").ate().mean_effect()
    arms = data.groupby("t")["last"]
    assert mean.estimate == pytest.approx(arms.mean().diff().iloc[1], abs=1e-9)
    assert mean.se == pytest.approx(np.hypot(*arms.sem()), rel=0.01)


def test_an_earlier_visit_gives_the_estimate_of_maximum_likelihood():
    """For normal data that is the mean of each arm's regression on the earlier visit."""
    data, means = trial(n=4000), []
    for _, arm in data.groupby("t"):
        seen = arm.dropna()
        means.append(np.polyval(np.polyfit(seen["first"], seen["last"], 1), arm["first"].mean()))
    mean = am.fit(data, ["first", "last"], "t", [], missing="keep")["last"].ate().mean_effect()
    completers = data.groupby("t")["last"].mean().diff().iloc[1]
    assert abs(mean.estimate - np.diff(means)[0]) < mean.se / 2
    assert completers - mean.estimate > 5 * mean.se


def test_the_right_chances_suffice_where_the_regression_is_wrong():
    rng, n = np.random.default_rng(0), 40_000
    data = pd.DataFrame({"first": rng.uniform(-2, 2, n), "t": np.arange(n) % 2})
    whole = 3 * np.sin(6 * data["first"]) + np.exp(data["first"]) + rng.normal(size=n)
    data["last"] = whole.mask(rng.random(n) < data.t * expit(data["first"] - 0.5))
    mean = am.fit(data, ["first", "last"], "t", [], missing="keep")["last"].ate().mean_effect()
    assert mean.estimate == pytest.approx(whole.groupby(data.t).mean().diff().iloc[1], abs=0.06)
    assert data.groupby("t")["last"].mean().diff().iloc[1] < -0.5


def test_a_missed_visit_is_no_dropout():
    data = trial(n=2000).assign(last=lambda d: d.whole.mask(d.index % 10 == 0))
    data["first"] = data["first"].mask(data.index % 3 == 0)
    result = am.fit(data, ["first", "last"], "t", [], missing="keep")
    assert result.tidy().measured.tolist() == data[["first", "last"]].count().tolist()
    complete = data.groupby("t").whole.mean().diff().iloc[1]
    assert result["last"].params.item() == pytest.approx(complete, abs=0.04)


def test_keep_changes_nothing_where_nothing_is_missing():
    fits = [am.fit(trial(n=80), "whole", "t", ["x"], missing=how) for how in ("keep", "raise")]
    assert fits[0].ate().tidy().equals(fits[1].ate().tidy())


def test_sample_weights_act_as_repeated_units():
    data = trial(n=3000).assign(w=lambda d: 1 + 2 * (d.x > 0))
    options = {"outcome": ["first", "last"], "treatment": "t", "covariates": [], "missing": "keep"}
    weighted = am.fit(data, sample_weight="w", **options)["last"]
    repeated = am.fit(data.loc[data.index.repeat(data.w)].reset_index(), **options)["last"]
    assert weighted.params.item() == pytest.approx(repeated.params.item(), abs=0.01)


def test_summaries_of_a_distribution_with_gaps_agree_with_its_curve():
    result = am.simulate.visits(100, levels=[0.25, 0.5, 0.75]).fit(**QUICK)["visit3"]
    assert result.effect_on("median").params.item() == pytest.approx(result.params[0.5])
    width = result.params[0.75] - result.params[0.25]
    assert result.effect_on(lambda q: q[2] - q[0]).params.item() == pytest.approx(width)


def test_a_series_may_have_gaps_of_its_own(kept):
    data = trial()
    effect = kept.effect_on(data.whole.drop(range(0, 60, 10)).rename("other"))
    assert effect.nobs == 300 and "missing_values" in codes(effect)
    assert effect.params.item() == pytest.approx(kept.effect_on(data.whole).params.item(), abs=0.05)
    with pytest.raises(ValueError, match="missing='keep'"):
        am.fit(data, "whole", "t", []).effect_on(data["last"])


def test_a_gap_in_a_covariate_is_a_value_of_its_own():
    data = trial(n=90).assign(c=list("abc") * 30)
    gappy = data.assign(x=data.x.mask(data.index % 4 == 0), c=data.c.mask(data.index % 7 == 0))
    result = am.fit(gappy, "whole", "t", ["x", "c"], **QUICK)
    by_hand = gappy.assign(no_x=gappy.x.isna(), no_c=gappy.c.isna())
    by_hand = by_hand.fillna({"x": gappy.x.mean(), "c": gappy.c.mode()[0]})
    filled = am.fit(by_hand, "whole", "t", ["x", "no_x", "c", "no_c"], **QUICK)
    assert result.params.item() == pytest.approx(filled.params.item())
    balance, treated = result.balance(), gappy[gappy.t == 1]
    assert balance.mean_treated_before["x"] == pytest.approx(treated.x.mean())
    assert balance.mean_treated_before["x missing"] == pytest.approx(treated.x.isna().mean())
    np.testing.assert_allclose(result.predict(gappy[:9]), filled.predict(by_hand[:9]))
    assert "value of its own" in " ".join(str(result.summary()).split())


def test_only_a_unit_without_an_arm_is_dropped():
    data = trial(n=60).assign(t=lambda d: d.t.mask(d.index == 5))
    result = am.fit(data, "last", "t", ["x"], **QUICK)
    assert result.nobs == 59 and result.dropped.to_dict() == {5: "no value for t"}
    assert result.attrition().table.iloc[-1].tolist()[:3] == [None, "no value for t", 1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"x": np.r_[np.inf, np.arange(59.0)]}, "is infinite for 1 unit"),
        ({"x": np.nan}, "which is every unit"),
        ({"last": np.where(np.arange(60) % 2, np.nan, np.arange(60))}, "measured for 0 units"),
    ],
)
def test_what_cannot_be_kept_is_refused(change, words):
    with pytest.raises(ValueError, match=words):
        am.fit(trial(n=60).assign(**change), "last", "t", ["x"], **QUICK)


def test_the_tipping_point_without_covariates_is_a_hand_calculation():
    data = trial()
    result = am.fit(data, "last", "t", [], missing="keep")
    attrition, lost = result.attrition(), data["last"].isna().groupby(data.t)
    expected = -result.params.item() / lost.mean() * [-1, 1]
    np.testing.assert_allclose(attrition.shifts.tipping_point, expected)
    assert attrition.table.units.tolist() == lost.sum().tolist()
    assert attrition.missing.index.tolist() == data.index[data["last"].isna()].tolist()


def test_a_shift_is_the_fit_of_the_shifted_stand_ins(kept):
    data, attrition = trial(), kept.attrition()
    stand_ins = fitted_of(kept).analysis.completed.means - 3 * (data["last"].isna() & data.t)
    refit, shifted = kept.effect_on(stand_ins).mean_effect(), attrition.shifted(treated=-3)
    assert shifted.estimate == pytest.approx(refit.estimate, abs=0.01)
    assert shifted.se == pytest.approx(refit.se, rel=0.02)
    assert attrition.shifted(attrition.tipping_point).estimate == pytest.approx(0, abs=1e-12)
    assert attrition.shifted(attrition.significance_lost).pvalue == pytest.approx(0.05)
    assert attrition.shifted(control=attrition.shifts.significance_lost[0]).pvalue == pytest.approx(
        0.05
    )


def test_dropped_units_count_as_missing():
    data = trial()
    result = am.fit(data, "last", "t", [], missing="drop")
    share = data["last"][data.t == 1].isna().mean()
    assert result.attrition().tipping_point == pytest.approx(-result.params.item() / share)
    assert not result.attrition().table.kept.any()


def test_nothing_missing_has_no_tipping_point():
    attrition = am.fit(trial(), "whole", "t", []).attrition()
    assert attrition.table.empty and np.isnan(attrition.tipping_point)
    assert "No unit" in str(attrition.summary())
    with pytest.raises(ValueError, match="no shift to plot"):
        attrition.plot()


def test_the_plot_crosses_zero_at_the_tipping_point(kept):
    attrition = kept.attrition()
    x, y = attrition.plot().lines[-1].get_data()
    assert np.interp(0, y, x) == pytest.approx(attrition.tipping_point)


@pytest.mark.parametrize(
    ("control", "treated", "expected"),
    [(0.1, 0.1, []), (0, 0.3, ["uneven_attrition"]), (0.5, 0.5, ["heavy_attrition"])],
)
def test_a_note_tells_of_uneven_or_heavy_losses(control, treated, expected):
    data = trial(n=200)
    data["y"] = data.whole.mask(data.index < 200 * np.where(data.t, treated, control))
    assert codes(am.fit(data, "y", "t", [], missing="keep")) == expected


@pytest.mark.slow
def test_even_losses_seldom_get_a_note():
    noted = []
    for seed in range(400):
        data = trial(seed, n=150)
        data["y"] = data.whole.mask(np.random.default_rng([seed, 1]).random(150) < 0.2)
        noted.append(
            any("attrition" in c for c in codes(am.fit(data, "y", "t", [], missing="keep")))
        )
    assert np.mean(noted) <= 0.02


@pytest.mark.slow
def test_bands_cover_the_curve_at_the_last_visit():
    errors, ses, covered = [], [], []
    for seed in range(200):
        visits = am.simulate.visits(150, seed=seed, levels=[0.1, 0.3, 0.5, 0.7, 0.9])
        table, truth = visits.fit(**QUICK)["visit3"].ate().tidy(), visits.effects.visit3.to_numpy()
        errors.append(table.estimate - truth)
        ses.append(table.se)
        covered.append(((table.band_low <= truth) & (truth <= table.band_high)).all())
    spread = np.std(errors, axis=0)
    assert (np.abs(np.mean(errors, axis=0)) < 0.2 * spread).all() and np.mean(covered) >= 0.91
    np.testing.assert_allclose(np.mean(ses, axis=0), spread, rtol=0.12)
