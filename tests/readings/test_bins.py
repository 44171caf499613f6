"""Distributions from bins, against hand calculations and known distributions."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import addmalts as am

pytestmark = pytest.mark.filterwarnings("error")
DECILES = np.arange(1, 10) / 10
FINE = (np.arange(2000) + 0.5) / 2000


def unit(edges, counts, id="a"):
    return pd.DataFrame({"id": id, "low": edges[:-1], "high": edges[1:], "n": counts})


def build(table, levels=DECILES, **options):
    return am.Distributions.from_bins(table, "id", "low", "high", "n", levels=levels, **options)


def into_the_tail(table, levels, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The highest levels")
        return build(table, levels, **options)


def test_closed_bins_agree_with_scipy():
    edges, counts = np.array([-5, 0, 1, 4, 20, 21.0]), np.array([7, 30, 0, 50, 13])
    truth, found = stats.rv_histogram((counts, edges), density=False), build(unit(edges, counts))
    assert found.to_frame().loc["a"].to_numpy() == pytest.approx(truth.ppf(DECILES))
    row = found.summaries().loc["a"]
    assert row.tolist() == pytest.approx([100, truth.mean(), truth.std() * np.sqrt(100 / 99)])
    for low, high in [(-9, -1), (0.5, 2), (2, 3), (10, np.inf), (-np.inf, np.inf), (30, 40)]:
        share = found.share_between(low, high).item()
        assert share == pytest.approx(truth.cdf(high) - truth.cdf(low), abs=1e-8)


def test_the_ends_of_the_grid_are_those_of_the_occupied_bins():
    found = build(unit([0, 1, 2, 3, 4, 5], [0, 10, 0, 10, 0]), [0, 0.5, 1])
    assert found.to_frame().loc["a"].tolist() == pytest.approx([1, 2, 4])


def test_a_bin_without_width_is_one_value():
    found = build(unit([0, 0, 10], [40, 60]), [0.2, 0.4, 0.7])
    assert found.to_frame().loc["a"].tolist() == pytest.approx([0, 0, 5])
    assert found.share_between(0, 0).item() == pytest.approx(0.4)
    # Two draws differ by 5 if one is zero, and by 10 / 3 if neither is. The mean is 3.
    assert found.summaries("gini").iloc[0, 0] == pytest.approx((0.48 * 5 + 0.36 * 10 / 3) / 6)


@pytest.mark.parametrize(
    ("truth", "edges"),
    [(stats.pareto(4), np.linspace(1, 1.8, 41)), (stats.expon(-9), np.linspace(-9, -7, 41))],
)
def test_the_open_bin_continues_a_pareto_or_an_exponential_tail(truth, edges):
    edges, levels = np.r_[edges, np.inf], [0.5, 0.95, 0.99, 0.999]
    found = into_the_tail(unit(edges, np.diff(truth.cdf(edges))), levels)
    above_least = found.to_frame().loc["a"].to_numpy() - edges[0]
    assert above_least == pytest.approx(truth.ppf(levels) - edges[0], rel=0.015)
    assert found.summaries()["mean"].item() == pytest.approx(truth.mean(), rel=1e-3)
    assert found.counts is None


def test_an_empty_bin_below_the_open_one_does_not_make_its_tail_heavy():
    heights = unit([160, 170, 180, 185, 190, np.nan], [30, 60, 8, 0, 2])
    index = np.log(10 / 2) / np.log(190 / 180)
    expected = 0.3 * 165 + 0.6 * 175 + 0.08 * 182.5 + 0.02 * 190 * index / (index - 1)
    assert build(heights).summaries()["mean"].item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("top", "mean"), [(np.nan, 8), (np.nan, 16), (np.nan, 90), (50, 7), (50, 9), (50, 20), (50, 22)]
)
def test_a_known_mean_is_that_of_the_quantiles_and_changes_no_count(top, mean):
    found = into_the_tail(unit([0, 10, 30, top], [50, 40, 10]), FINE, means={"a": mean})
    quantiles = found.to_frame().loc["a"].to_numpy()
    assert found.summaries()["mean"].item() == mean
    assert quantiles.mean() == pytest.approx(mean, rel=0.02)
    assert quantiles[999] <= 10 <= quantiles[1000] and quantiles[1799] <= 30 <= quantiles[1800]
    gini = np.abs(quantiles[:, None] - quantiles).mean() / (2 * quantiles.mean())
    assert found.summaries("gini").iloc[0, 0] == pytest.approx(gini, abs=0.005)


def test_units_do_not_depend_on_one_another_or_on_the_order_of_rows():
    units = [
        unit([0, 10, 30, np.nan], [50, 45, 5], 3).assign(mean=14),
        unit([0, 10, 30, 40], [50, 45, 5], 1).assign(mean=12),
        unit([2, 4, 6, 9, np.inf], [20, 0, 70, 0], 2).assign(mean=6),
    ]
    together = build(pd.concat(units).sample(frac=1, random_state=0), means="mean")
    alone = pd.concat([build(one[one.n > 0], means="mean").to_frame() for one in units])
    pd.testing.assert_frame_equal(together.to_frame(), alone.sort_index())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"low": [0, 5, 30]}, "overlap.*'0 to 10' and '5 to 30'"),
        ({"high": [10, np.nan, 50]}, "overlap.*'10 and over'"),
        ({"low": [0, 0, 30], "high": [0, 0, 50]}, "overlap"),
        ({"n": [5, -1, 5]}, "negative"),
        ({"n": [5, np.nan, 5]}, "count 'n' is missing"),
        ({"n": 0}, "Every bin is empty"),
        ({"low": [-np.inf, 10, 30]}, "Only the last bin may be open"),
        ({"high": [10, 20, 20]}, "not the widths"),
        ({"high": [10, 30, np.nan], "n": [0, 0, 9]}, "Nothing lies below the open bin"),
        ({"high": ["10", "30", "or more"]}, "has text"),
    ],
)
def test_bad_bins_are_refused_by_id(change, words):
    good = unit([0, 10, 30, 50], [50, 40, 10])
    with pytest.raises(ValueError, match=words) as caught:
        build(pd.concat([good, good.assign(id="b", **change)]))
    assert "ids 'b')" in str(caught.value)


@pytest.mark.parametrize(
    ("means", "error", "words"),
    [
        ({"a": 0.015}, ValueError, "at least 7 and at most 22"),
        ({"a": 24}, ValueError, "cannot have the given mean"),
        ({"b": 15}, ValueError, "no value for any unit"),
        (pd.Series([15, 16], ["a", "a"]), ValueError, "duplicate id"),
        ("low", ValueError, "not that of each bin"),
        ([15], TypeError, "by id"),
    ],
)
def test_bad_means_are_refused(means, error, words):
    with pytest.raises(error, match=words):
        build(unit([0, 10, 30, 50], [50, 40, 10]), means=means)


def codes_of(table, **options):
    with pytest.warns(am.AddMaltsWarning) as caught:
        found = build(table, **options)
    return found, [w.message.code for w in caught]


def test_a_level_in_the_open_bin_is_noted_but_not_one_at_its_start():
    table = unit([0, 10, 30, np.nan], [50, 40, 10])
    assert build(table).to_frame()[0.9].item() == pytest.approx(30)
    assert codes_of(table, levels=[0.5, 0.91])[1] == ["open_bin"]


def test_a_unit_without_a_mean_is_noted_and_filled_evenly():
    table = pd.concat([unit([0, 10, 30], [50, 50], id) for id in "ab"])
    found, codes = codes_of(table, means={"a": 11, "c": 3})
    assert codes == ["unknown_means"] and found.summaries()["mean"].tolist() == [11, 12.5]


def test_only_gaps_that_matter_are_noted():
    ages = pd.DataFrame({"id": "a", "low": [0, 5, 10], "high": [4, 9, 14], "n": 10})
    assert codes_of(ages)[1] == ["gaps_between_bins"]
    dollars = ages.assign(low=1000 * ages.low, high=1000 * ages.high + 999)
    assert len(build(dollars)) == len(build(ages.assign(high=ages.low + 5).drop(1))) == 1


def test_known_means_and_the_open_bin_reach_a_fit_and_a_saved_file(tmp_path):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"t": np.arange(40) % 2, "x": rng.normal(size=40)})
    data["mean"] = 20 + 3 * data.t + rng.random(40)
    edges = [0, 10, 30, np.nan]
    table = pd.concat([unit(edges, rng.multinomial(900, [0.4, 0.4, 0.2]), id) for id in data.index])
    held, _ = codes_of(table, means=data["mean"])
    held.save(tmp_path / "bins.addmalts")
    for again in (
        am.Distributions.load(tmp_path / "bins.addmalts"),
        pickle.loads(pickle.dumps(held)),
    ):
        assert again.share_between(0, 5).tolist() == held.share_between(0, 5).tolist()
    with pytest.warns(am.AddMaltsWarning):
        result = am.fit(data, "y", "t", ["x"], distributions={"y": held}, bias_correction=False)
    assert "open_bin" in result.diagnostics()["code"].tolist()
    expected = result.effect_on(data["mean"].rename(None)).mean_effect().estimate
    assert result.ate().mean_effect().estimate == pytest.approx(expected)
    assert expected == pytest.approx(3, abs=0.3)
