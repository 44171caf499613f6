"""Effects in another population, and several arms in the population of all of them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax

import addmalts as am
from addmalts._results.drawing import AS_DATA

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")


def study(seed, effect, n=600, noise=1.0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 2)), columns=["x", "z"])
    data["t"] = rng.random(n) < expit(data.z / 2)
    data["y"] = data.x + data.z + data.t * effect(data.x) + noise * rng.normal(size=n)
    target = pd.DataFrame({"x": rng.normal(0.6, 0.6, 400), "z": rng.normal(-0.3, 1, 400)})
    return am.fit(data, "y", "t", ["x", "z"], repeats=1), data, target


@pytest.mark.parametrize("effect", [lambda x: 1 + x, np.square, lambda x: 2.0 * (x > 0.5)])
def test_the_effect_and_the_arms_are_the_targets(effect):
    result, _, target = study(0, effect, n=2000, noise=0.1)
    there = result.transport(target).mean_effect()
    assert there.estimate == pytest.approx(effect(target.x).mean(), abs=0.06)
    assert there.control == pytest.approx((target.x + target.z).mean(), abs=0.05)
    # With so little noise, nearly all the error is that of the target as a sample.
    assert there.se == pytest.approx(effect(target.x).sem(), rel=0.2)


@pytest.mark.slow
def test_the_standard_error_is_the_spread_of_the_estimates():
    each = [r.transport(t).mean_effect() for r, _, t in (study(s, np.square) for s in range(120))]
    estimates = np.array([mean.estimate for mean in each])
    assert estimates.mean() == pytest.approx(0.72, abs=0.04)
    assert np.mean([mean.se for mean in each]) == pytest.approx(estimates.std(), rel=0.18)


def test_weights_subsets_of_covariates_and_the_study_itself():
    result, data, target = study(1, lambda x: 1 + x, noise=0.1)
    assert result.transport(data).params.item() == pytest.approx(result.params.item(), abs=0.02)
    weights = 1 + 2 * (target.x > 0.6)
    weighted = result.transport(
        target[["x"]].assign(w=weights), covariates=["x"], sample_weight="w"
    )
    expected = 1 + np.average(target.x, weights=weights)
    assert weighted.params.item() == pytest.approx(expected, abs=0.03)
    assert weighted.nobs == 400 and "ATE in the target" in str(weighted.summary(for_paper=True))
    assert pickle.loads(pickle.dumps(weighted)).params.equals(weighted.params)


def test_a_curve_and_its_summaries_are_transported():
    made = am.simulate.study("hetero", n=600, levels=[0.1, 0.5, 0.9])
    result, other = (
        made.fit(repeats=1),
        am.simulate.study("hetero", n=900, seed=1, levels=[0.1, 0.5, 0.9]),
    )
    target = other.data[other.data.x2 > -0.4]
    there = result.transport(target, covariates=["x2"])
    np.testing.assert_allclose(
        there.params, other.effects.loc[target.index].mean(), atol=3 * there.bse.max()
    )
    median = result.effect_on("median").transport(target, covariates=["x2"])
    assert median.params.item() == pytest.approx(there.params[0.5], abs=1e-6)


def test_a_distant_target_is_noted_and_wrong_questions_are_refused():
    result, _, target = study(1, lambda x: 1 + x)
    assert result.transport(target).diagnostics().empty
    far = result.transport(target.assign(x=target.x + 3.5)).diagnostics().code.tolist()
    assert {"distant_target", "extrapolation"} <= set(far)
    for ask, words in [
        (lambda: result.transport(target[["x"]]), "'z' is neither"),
        (lambda: result.transport(target.assign(w=-1), sample_weight="w"), "not negative"),
        (lambda: result.ate("x > 0").transport(target), "whole study"),
        (lambda: result.transport(target).ate_by("x"), "no further questions"),
        (lambda: result.transport(target).ratio(), "no further questions"),
    ]:
        with pytest.raises(ValueError, match=words):
            ask()


def three_arms(seed, n=600, noise=1.0):
    """Arm b takes the high x, where the effect of a is greatest. The true effects are 1 and 0.5."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 2)), columns=["x", "z"])
    chances = softmax(np.outer(data.x, [0, 0, 0.9]) + np.outer(data.z, [0, 0.4, 0]), axis=1)
    data["arm"] = np.array(list("cab"))[(chances.cumsum(axis=1) < rng.random((n, 1))).sum(axis=1)]
    effects = (data.arm == "a") * (1 + data.x) + (data.arm == "b") * 0.5
    return data.assign(
        y=data.x + data.z + effects + noise * rng.normal(size=n), g=np.arange(n) // 10
    )


def fit_arms(data, covariates=("x", "z"), **options):
    options = {"treated": ["a", "b"], "control": "c", "repeats": 1} | options
    return am.fit(data, "y", "arm", list(covariates), **options)


def test_every_arm_is_compared_in_the_units_of_all():
    data = three_arms(0, 1500, 0.1)
    result, alone = fit_arms(data), fit_arms(data, treated="a")
    assert result.tidy().estimate.tolist() == pytest.approx([1 + data.x.mean(), 0.5], abs=0.04)
    assert alone.params.item() < result["a"].params.item() - 0.15
    assert result.tidy().nobs.tolist() == [1500] * 2 and result.tidy().arm.tolist() == ["a", "b"]


@pytest.mark.parametrize("cluster", [None, "g"])
def test_without_covariates_two_treated_arms_differ_as_if_fitted_alone(cluster):
    data = three_arms(0, 400)
    between = fit_arms(data, [], cluster=cluster).combine({"a": 1, "b": -1}).mean_effect()
    direct = fit_arms(data, [], treated="a", control="b", cluster=cluster).ate().mean_effect()
    assert between.estimate == pytest.approx(direct.estimate)
    assert between.se == pytest.approx(direct.se, rel=0.02)


@pytest.mark.slow
def test_the_difference_of_two_arms_has_the_right_standard_error():
    each = [fit_arms(three_arms(s)).combine({"a": 1, "b": -1}).mean_effect() for s in range(100)]
    estimates = np.array([mean.estimate for mean in each])
    assert estimates.mean() == pytest.approx(0.5, abs=0.05)
    assert np.mean([mean.se for mean in each]) == pytest.approx(estimates.std(), rel=0.2)


def test_arms_numbered_from_zero_are_each_counted_once():
    data = three_arms(0, 120).assign(arm=np.repeat([0, 1, 2], [30, 40, 50]))
    result = am.fit(data, "y", "arm", [], treated=[1, 2], control=0)
    assert "120 (30 in arm 0, 40 in arm 1, 50 in arm 2)" in str(result.summary())


def test_arms_are_summarised_drawn_and_saved(tmp_path):
    data = three_arms(0, 240).assign(arm=lambda d: d.arm.mask(d.index < 9, "other"))
    samples = {id: y + np.linspace(-1, 1, 40) for id, y in data.pop("y").items()}
    result = fit_arms(
        data, distributions={"y": am.Distributions.from_samples(samples, levels=[0.2, 0.5, 0.8])}
    )
    assert result.nobs == 231 and "No effect of any arm" in str(result.summary(for_paper=True))
    assert result.plot(AS_DATA).title == "arm: each arm vs c"
    assert result.test_each().p_adjusted.min() == pytest.approx(
        result.test_no_effect().pvalue, abs=1e-3
    )
    chosen = data.index[data.x > 0].tolist()
    assert result.test_no_effect(chosen) == result.test_no_effect("x > 0")
    result.save(tmp_path / "fit")
    assert str(am.load(tmp_path / "fit").summary()) == str(result.summary())
    result["a"].report(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "231 units of all arms" in page and "None" not in page
    for ask, words in [
        (result.attrition, "Choose an arm"),
        (lambda: result["a"].ate(estimand="att"), "units of all arms"),
        (lambda: fit_arms(three_arms(0), estimand="att"), "Remove estimand"),
        (lambda: fit_arms(three_arms(0), control=None), "control="),
        (lambda: fit_arms(three_arms(0), treated=["a", "c"]), "both 'c'"),
    ]:
        with pytest.raises(ValueError, match=words):
            ask()
