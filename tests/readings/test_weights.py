"""Weights that count readings, and weights that do not."""

import numpy as np
import pandas as pd
import pytest

import addmalts as am

pytestmark = pytest.mark.filterwarnings("error")


def survey(sizes=(40, 400)):
    rng, ids = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    wage = rng.lognormal(3, 0.5, len(ids)).round()
    return pd.DataFrame({"id": ids, "wage": wage, "w": rng.integers(500, 4000, len(ids))})


def build(table, **options):
    return am.Distributions.from_readings(table, "id", "wage", **options)


@pytest.mark.parametrize("scale", [1, 0.001, 1e-200, 1e200])
def test_sample_weights_give_the_effective_size_at_any_scale(scale):
    table = survey()
    found = build(table.assign(w=table.w * scale), sample_weight="w").summaries()
    for id, (_, wage, w) in ((id, rows.T.to_numpy()) for id, rows in table.groupby("id")):
        assert found["count"][id] == round(w.sum() ** 2 / (w @ w))
        assert found["mean"][id] == pytest.approx(np.average(wage, weights=w))
        assert found["sd"][id] == pytest.approx(np.sqrt(np.cov(wage, aweights=w)), rel=1e-3)


def test_equal_sample_weights_leave_a_fit_as_it_is_without_them():
    data = pd.DataFrame({"t": np.arange(40) % 2, "x": np.random.default_rng(1).normal(size=40)})
    table = survey(np.where(data.t, 15, 150)).assign(w=0.37)
    held = [{"y": build(table)}, {"y": build(table, sample_weight="w")}]
    with pytest.warns(am.AddMaltsWarning):
        plain, weighted = (am.fit(data, "y", "t", ["x"], distributions=y).bse for y in held)
    assert weighted.to_numpy() == pytest.approx(plain.to_numpy())


@pytest.mark.parametrize(("scale", "words"), [(1, "taken for counts"), (0.001, "is unknown")])
def test_survey_weights_passed_as_counts_are_questioned(scale, words):
    table = survey()
    with pytest.warns(am.AddMaltsWarning, match=f"{words}.*sample_weight=") as caught:
        build(table.assign(w=table.w * scale), weight="w")
    assert [w.message.code for w in caught] == ["weights_as_counts"]


def test_histograms_of_counts_or_of_shares_are_not_questioned():
    counts = survey().groupby(["id", "wage"], as_index=False).w.sum()
    assert build(counts, weight="w").counts.tolist() == counts.groupby("id").w.sum().tolist()
    shares = counts.assign(w=counts.w / counts.groupby("id").w.transform("sum"))
    for base in (1, 100, 100_000):
        assert build(shares.assign(w=base * shares.w), weight="w").counts is None
    assert build(survey().assign(w=1), weight="w").counts.tolist() == [40, 400]


def test_only_one_kind_of_weight_is_taken():
    with pytest.raises(ValueError, match="weight and sample_weight both"):
        build(survey(), weight="w", sample_weight="w")


def test_few_weighted_readings_are_no_effect_on_the_tails():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"t": np.arange(200) % 2, "x": rng.normal(size=200)})
    held = {"y": build(survey(np.where(data.t, 15, 150)), sample_weight="w")}
    with pytest.warns(am.AddMaltsWarning):
        result = am.fit(data, "y", "t", ["x"], distributions=held)
    assert (result.params / result.bse)[[0.01, 0.99]].abs().max() < 2
