"""Rules for whom to treat: the search, the words, and the honesty of the gain."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest

import addmalts as am
from addmalts._learners import policy

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")


def by_brute_force(bins, gains, depth, fewest):
    best = max(gains.sum(), 0)
    for column, cut in product(bins.T, range(bins.max())) if depth else ():
        sides = column <= cut, column > cut
        if min(map(np.sum, sides)) >= fewest:
            best = max(
                best, sum(by_brute_force(bins[s], gains[s], depth - 1, fewest) for s in sides)
            )
    return best


@pytest.mark.parametrize("depth", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_the_search_is_exhaustive(depth, seed):
    rng = np.random.default_rng(seed)
    bins, gains = rng.integers(0, [2, 5, 4], (60, 3)), rng.normal(size=60)
    worth, tree = policy._search(bins, gains, depth, 4)
    assert worth == pytest.approx(by_brute_force(bins, gains, depth, 4))
    assert gains @ tree(bins) == pytest.approx(worth)


def patients(seed, n=600, noise=1.0, gain=lambda d: np.where((d.age > 55) & (d.sex == "F"), 2, -1)):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"age": rng.integers(20, 80, n), "sex": rng.choice(["F", "M"], n)})
    data = data.assign(bmi=rng.normal(27, 4, n), t=rng.random(n) < 0.5)
    return data.assign(
        y=data.age / 20 + data.t * gain(data) + noise * rng.normal(size=n), gain=gain(data)
    )


def fit(data, covariates=("age", "sex", "bmi"), **options):
    return am.fit(data, "y", "t", list(covariates), repeats=1, **options)


@pytest.fixture(scope="module")
def clear():
    data = patients(0, noise=0.1)
    return data, fit(data)


def test_a_clear_rule_is_found_and_valued(clear):
    data, result = clear
    rule = result.rule("higher")
    assert set(rule.leaves.condition[rule.leaves.treat].item().split(" and ")) == {
        "age > 55",
        "sex is F",
    }
    assert rule.assign().equals((data.gain > 0).rename("treat")) and rule.covariates == [
        "age",
        "sex",
    ]
    assert rule.assign(data[["sex", "age"]][::-1]).equals(rule.assign()[::-1])
    assert rule.leaves.share @ rule.leaves.effect == pytest.approx(result.params.item())
    for other, gains in (
        ("nobody", data.gain.clip(lower=0)),
        ("everybody", (-data.gain).clip(lower=0)),
    ):
        found = rule.gain_over(other)
        assert found.estimate == pytest.approx(gains.mean(), abs=0.03)
        assert found.se == pytest.approx(gains.sem(), rel=0.2)
        assert found.treated == pytest.approx(
            np.mean(data.age / 20 + data.gain.clip(lower=0)), abs=0.03
        )
    copy = pickle.loads(pickle.dumps(rule))
    assert str(copy.summary()) == str(rule.summary()) and "better than both" in str(rule.summary())


def test_direction_cost_and_covariates(clear):
    data, result = clear
    lower = result.rule("lower")
    assert lower.assign().equals(~result.rule("higher").assign())
    assert lower.gain_over("nobody").estimate == pytest.approx(np.mean(data.gain < 0), abs=0.03)
    costly = result.rule("higher", cost=0.5).gain_over("nobody")
    assert costly.estimate == pytest.approx(1.5 * np.mean(data.gain > 0), abs=0.03)
    assert costly.treated - costly.control == pytest.approx(2 * np.mean(data.gain > 0), abs=0.03)
    assert repr(result.rule("higher", cost=3)) == "<Rule: treat nobody>"
    assert result.rule("higher", covariates=["age", "bmi"]).covariates in (
        ["age"],
        ["age", "bmi"],
        [],
    )
    assert repr(result.ate("sex == 'F'").rule("higher", depth=1)) == "<Rule: treat if age > 55>"


def test_a_constant_effect_gives_the_plain_rule_and_the_average_effect():
    data = patients(0, gain=lambda d: 1.0 + 0 * d.age).assign(
        g=lambda d: d.index // 20, w=lambda d: d.age
    )
    result = fit(data, cluster="g", sample_weight="w")
    rule = result.rule("higher")
    assert rule.assign(data[["y"]]).all() and "No tree did clearly better" in str(rule.summary())
    assert rule.gain_over("nobody").conf_int() == pytest.approx(
        result.ate().mean_effect().conf_int(), rel=1e-4
    )
    assert rule.gain_over("everybody").conf_int() == (0, 0)


def test_weights_set_the_population(clear):
    data = clear[0].assign(w=lambda d: np.where(d.sex == "F", 4, 1))
    found = fit(data, sample_weight="w").rule("higher").gain_over("nobody").estimate
    assert found == pytest.approx(np.average(data.gain.clip(lower=0), weights=data.w), abs=0.04)


KINDS = {
    "stage > II": lambda d: pd.cut(d.age, [0, 40, 55, 99], labels=["I", "II", "III"]),
    "stage is True": lambda d: d.age > 55,
    "stage is late": lambda d: np.select([d.age > 55, d.age > 40], ["late", "middle"], "early"),
    "stage > 2020-02-2": lambda d: pd.Timestamp("2020") + pd.to_timedelta(d.age, "D"),
    "stage missing is True": lambda d: d.bmi.mask(d.age > 55),
    "(stage > 55 or missing)": lambda d: d.age.mask(d.age > 75).mask(d.age < 55, d.age / 20 + 52),
    "stage > 0.00055": lambda d: d.age / 1e5,
}


@pytest.mark.parametrize("words", KINDS)
def test_each_kind_of_covariate_is_cut_and_worded(words):
    data = patients(0, 300, 0.1, lambda d: np.where(d.age > 55, 1, -1)).assign(stage=KINDS[words])
    rule = fit(data, ["stage"], missing="keep").rule("higher", covariates="stage")
    assert repr(rule).startswith(f"<Rule: treat if {words}")
    assert rule.assign(data[["stage"]]).tolist() == (data.age > 55).tolist()


def test_a_summary_of_the_outcome_and_a_distribution_as_the_covariate():
    """Treatment lowers everyone's readings by 30, which helps only those who ran high."""
    rng, data = np.random.default_rng(0), pd.DataFrame({"t": np.arange(300) % 2})
    usual = np.where(np.arange(300) % 4 < 2, 95, 190) + rng.normal(0, 3, 300)
    held = {
        name: am.Distributions.from_samples(dict(enumerate(rng.normal(means, 20, (200, 300)).T)))
        for name, means in (("before", usual), ("y", usual - 30 * data.t))
    }
    result = fit(data, ["before"], distributions=held)
    rule = result.time_in_range(70, 180).rule("higher")
    assert (
        "of before >" in repr(rule) and rule.assign(data, held).tolist() == (usual > 150).tolist()
    )
    assert repr(result.rule("lower")) == "<Rule: treat everybody>"


@pytest.mark.slow
def test_clusters_without_an_effect_claim_no_gain():
    claims = []
    for seed in range(150):
        rng, data = np.random.default_rng([seed, 1]), patients(seed, 400, gain=lambda d: 0 * d.age)
        g = data.index // 10
        data = data.assign(g=g, t=g % 2, age=rng.uniform(20, 80, 40)[g])
        rule = fit(data.assign(y=rng.normal(size=40)[g] + rng.normal(size=400)), cluster="g").rule(
            "higher"
        )
        claims.append(len(rule.leaves) > 1 and rule.gain_over("nobody").conf_int()[0] > 0)
    assert np.mean(claims) <= 0.04


def test_wrong_questions_are_refused(clear):
    data, result = clear
    for ask, words in [
        (lambda: result.rule("more"), "'higher', 'lower'"),
        (lambda: result.rule("higher", depth=4), "at most 3"),
        (lambda: result.rule("higher", cost=np.nan), "cost must be a number"),
        (lambda: result.rule("higher", covariates=["aeg"]), "Did you mean 'age'"),
        (lambda: result.contrast("age > 50", None).rule("higher"), "difference or a slope"),
        (lambda: result.ate(list(range(12))).rule("higher"), "at least 20"),
        (lambda: fit(data, []).rule("higher"), "needs a covariate"),
        (lambda: result.rule("higher").gain_over("all"), "'nobody', 'everybody'"),
        (lambda: result.rule("higher").assign(data[["age"]]), "'sex' is neither"),
    ]:
        with pytest.raises(ValueError, match=words):
            ask()
