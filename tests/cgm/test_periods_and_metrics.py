"""Windows, wear and metrics, against hand calculations and iglu; and the manual's whole path."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from exports import write_trial
from matplotlib import pyplot

import addmalts as am

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
START = pd.Timestamp("2024-03-05")


def worn(id, first, days, interval="5min"):
    """Glucose tells the hour and the day."""
    time = pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=days), freq=interval)[:-1]
    return pd.DataFrame({"id": id, "time": time, "glucose": 100.0 + time.hour + 10 * time.day})


def test_each_window_starts_at_the_patients_own_date_and_excludes_its_end():
    readings = pd.concat([worn(id, "2024-03-01", 20) for id in (2, 1)]).sample(
        frac=1, random_state=0
    )
    start = pd.Series({1: "2024-03-05", 2: "2024-03-10"})
    table = am.cgm.period(readings, start, 3).summaries()
    assert table.index.tolist() == [1, 2] and table["count"].tolist() == [864, 864]
    assert table["mean"].tolist() == pytest.approx([171.5, 221.5])


@pytest.mark.parametrize(
    ("hours", "mean"), [((0, 6), 2.5), ((6, 24), 14.5), ((22, 2), 11.5), ((0, 24), 11.5)]
)
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_hours_are_those_of_the_local_clock(hours, mean, zone):
    readings = worn("a", START, 2)
    readings["time"] = readings.time.dt.tz_localize(zone)
    found = am.cgm.period(readings, START.tz_localize(zone), 1, hours=hours, min_wear=1)
    assert found.summaries()["mean"].item() == pytest.approx(150 + mean)


def test_hours_in_utc_are_warned_of():
    readings = worn("a", START, 1).assign(time=lambda table: table.time.dt.tz_localize("UTC"))
    with pytest.warns(am.AddMaltsWarning, match="hours are those of UTC"):
        am.cgm.period(readings, START, 1, hours=(0, 6))


def test_wear_is_time_covered_whatever_the_sensor():
    twice = worn("twice", START, 5)
    readings = pd.concat(
        [
            worn("libre", START, 7, "15min"),
            worn("switched", START, 4, "15min"),
            worn("switched", "2024-03-12", 3),
            twice,
            twice.assign(time=twice.time + pd.Timedelta(minutes=2)),
            worn("meter", START, 10, "6h"),
        ]
    )
    table = am.cgm.wear(readings, START, 10)
    expected = {"libre": 0.7, "meter": 1 / 6, "switched": 0.7, "twice": 0.5}
    assert table.wear.to_dict() == pytest.approx(expected, abs=0.002)
    assert table.loc["libre"].tolist() == pytest.approx([0.7, 7, 15, 72.25])
    assert table.longest_gap["switched"] == 72.25
    assert am.cgm.period(readings, START, 10).ids.tolist() == ["libre", "switched"]


def test_those_left_out_are_named_with_their_reason():
    ids = ["full", "short", "early", "undated", "absent"]
    spans = [(START, 14), (START, 2), ("2024-01-01", 2), (START, 14)]
    readings = pd.concat([worn(id, *span) for id, span in zip(ids, spans, strict=False)])
    start = pd.Series(START, ids).mask(pd.Index(ids) == "undated")
    message = (
        r"4 patients of 5: 1 without a start \(ids 'undated'\); 1 without any readings \(ids "
        r"'absent'\); 1 without readings in the window \(ids 'early'\); 1 with under 70% "
        r"wear \(ids 'short'"
    )
    with pytest.warns(am.AddMaltsWarning, match=message):
        assert am.cgm.period(readings, start, 14).ids.tolist() == ["full"]
    assert am.cgm.period(readings, start, 14, min_wear=0).ids.tolist() == ["full", "short"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"min_wear": 70}, "share from 0 to 1"),
        ({"days": -14}, "positive number"),
        ({"hours": (6, 6)}, "two different hours"),
        ({"start": pd.Series([START])}, "Index it by id"),
        ({"start": pd.Series({7: START})}, "differ only in type"),
        ({"start": pd.Series({"7": 3})}, "must hold dates"),
        ({"start": "2025-01-01"}, "That is everyone"),
        ({"readings": worn("7", START, 1).rename(columns={"glucose": "x"})}, "is the glucose"),
    ],
)
def test_mistakes_get_clear_errors(changes, message):
    with pytest.raises(ValueError, match=message):
        am.cgm.period(**{"readings": worn("7", START, 1), "start": START, "days": 1} | changes)


def test_the_limits_belong_to_the_ranges():
    values = [53, 54, 69, 70, 140, 141, 180, 181, 250, 251, *[100] * 10]
    row = am.cgm.metrics(am.Distributions.from_samples({"a": values})).loc["a"]
    assert row.iloc[5:].tolist() == pytest.approx([5, 15, 60, 70, 15, 5])
    assert row.gri == pytest.approx(3 * 5 + 2.4 * 10 + 1.6 * 5 + 0.8 * 10)
    with pytest.raises(ValueError, match="Multiply mmol/L by 18"):
        am.cgm.metrics(am.Distributions.from_samples({"a": np.divide(values, 18)}))


def test_metrics_are_those_of_iglu(data_dir):
    """The means over the 19 people of Hall et al. (2018), as iglu-python 0.4.3 computes them."""
    readings = am.read_readings(data_dir / "other_exports/hall_long.csv.gz")
    found = am.cgm.metrics(am.Distributions.from_readings(readings, "id", "gl")).mean()
    expected = [110.29479, 22.410723, 20.115671, 5.948251, 5.495287]
    expected += [0.053949, 1.646357, 88.340092, 96.561918, 1.791725, 0.09785]
    assert found.tolist() == pytest.approx(expected, abs=1e-6)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """What the manual's example leaves behind on a simulated trial. `result` drops patients."""
    folder = tmp_path_factory.mktemp("trial")
    write_trial(folder / "exports", days=14).to_csv(folder / "patients.csv")
    text = (Path(__file__).parents[2] / "docs/cgm.md").read_text(encoding="utf-8")
    names = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names)
    pyplot.close("all")
    held = {name: names[name] for name in ("before", "after")}
    dropped = am.fit(
        names["patients"], "after", "arm", ["age", "sex", "before"],
        distributions=held, treated="CGM", missing="drop",
    )  # fmt: skip
    return names | {"kept": names["result"], "result": dropped}


def test_the_manuals_example_finds_the_simulated_effect(example):
    table = am.cgm.effects(example["result"])
    assert table.estimate["mean"] == pytest.approx(-16.5, abs=2)
    assert am.cgm.effects(example["kept"]).estimate["mean"] == pytest.approx(-16.5, abs=2)
    assert example["kept"].nobs == 60
    assert table.attrs["left_out"].endswith("1 of 30 in arm CGM, 1 of 30 in arm meter.")
    for options in ({}, {"for_paper": True}):
        assert "1 of 30 in arm CGM" in " ".join(str(example["result"].summary(**options)).split())


def test_each_row_is_the_effect_on_that_metric(example):
    result, metrics = example["result"], am.cgm.metrics(example["after"])
    table = am.cgm.effects(result, "age > 30", alpha=0.1)
    assert table.index.tolist() == metrics.columns.tolist()
    for name, row in table.iterrows():
        mean = result.effect_on(metrics[name], "age > 30").mean_effect()
        expected = [mean.treated, mean.control, mean.estimate, mean.se, *mean.conf_int(0.1)]
        assert row.iloc[:6].tolist() == pytest.approx(expected, rel=1e-3, abs=1e-3), name


@pytest.mark.parametrize("interval", ["5min", "15min"])
@pytest.mark.parametrize("share", [0.9, 0.7, 0.5])
def test_single_lost_readings_are_not_worn(interval, share):
    readings = worn("a", START, 14, interval).sample(frac=share, random_state=0)
    assert am.cgm.wear(readings, START, 14).wear.item() == pytest.approx(share, abs=0.01)


def test_the_patient_is_not_the_study_and_a_date_is_no_time():
    readings = pd.concat([worn(id, START, 1) for id in "ab"]).rename(columns={"id": "USUBJID"})
    readings.insert(0, "STUDYID", "trial")
    assert am.cgm.wear(readings, START, 1).index.tolist() == ["a", "b"]
    with pytest.raises(ValueError, match="without the time of day"):
        am.cgm.wear(readings.assign(time=START), START, 1)


def test_a_day_weighs_in_the_distribution_as_it_does_in_the_wear():
    patchy = worn("a", START, 1).sample(frac=0.5, random_state=0).assign(glucose=200)
    readings = pd.concat([patchy, worn("a", "2024-03-06", 1, "15min").assign(glucose=100)])
    first, both = (am.cgm.wear(readings, START, days).days.item() for days in (1, 2))
    share = am.cgm.period(readings, START, 2).share_between(150, 250).item()
    assert [first / both, share] == pytest.approx([1 / 3, 1 / 3], abs=0.01)


def test_in_mmol_the_limits_are_those_of_the_consensus():
    values = np.tile([2.9, 3.0, 3.87, 3.9, 7.8, 7.9, 10.0, 13.9, 13.91, 14.0], 2)
    held = am.Distributions.from_samples({"a": values})
    row = am.cgm.metrics(held, unit="mmol/L").loc["a"]
    assert row.iloc[5:].tolist() == pytest.approx([10, 30, 20, 40, 30, 20])
    assert row[["mean", "gmi"]].tolist() == pytest.approx([8.118, 3.31 + 0.02392 * 18 * 8.118])
    assert am.cgm.metrics(held, unit="mg/dL").sd.item() == pytest.approx(18 * values.std(ddof=1))
    with pytest.raises(ValueError, match="in one unit"):
        am.cgm.metrics(am.Distributions.from_samples({1: values, 2: 18 * values}), unit="mmol/L")


@pytest.mark.parametrize("factor", [18, 18.01559, 18.0182])
@pytest.mark.parametrize("decimals", [2, 12])
def test_a_converted_value_stays_on_its_side_of_a_limit(factor, decimals):
    whole = np.arange(40, 401)
    held = am.Distributions.from_samples({"a": np.round(whole / factor, decimals)})
    expected = am.cgm.metrics(am.Distributions.from_samples({"a": whole}), unit="mmol/L")
    pd.testing.assert_frame_equal(am.cgm.metrics(held, unit="mmol/L"), expected, rtol=0.002)


def test_effects_in_mmol_are_those_in_mg(example):
    result = example["result"]
    expected = am.cgm.effects(result).estimate / ([18, 18] + [1] * 15)
    assert am.cgm.effects(result, unit="mmol/L").estimate.tolist() == pytest.approx(list(expected))


def test_effect_on_knows_the_metrics_by_name_in_either_unit():
    rng, data = np.random.default_rng(0), pd.DataFrame({"t": np.arange(40) % 2, "x": range(40)})
    samples = {i: rng.gamma(6, 25 - 3 * t, 300).round() for i, t in data.t.items()}
    in_mg, in_mmol = (
        am.fit(data, "y", "t", ["x"], distributions={"y": am.Distributions.from_samples(held)})
        for held in (samples, {i: values / 18 for i, values in samples.items()})
    )
    table = am.cgm.effects(in_mmol, unit="mg/dL")
    assert table.estimate["mean"] == pytest.approx(in_mg.ate().mean_effect().estimate)
    for name in table.index[3:]:
        assert in_mmol.effect_on(name).params.item() == pytest.approx(table.estimate[name])
    assert in_mg.effect_on("below_70").params.item() == pytest.approx(table.estimate["below_70"])


def test_a_series_is_labelled_as_a_metric_only_if_it_is_that_metric(example):
    result, metrics = example["result"], am.cgm.metrics(example["after"])
    assert "ATE on above_180," in repr(result.effect_on(metrics.above_180))
    assert "ATE on values given as above_180," in repr(result.effect_on(100 - metrics.above_180))
    assert "ATE on tbr," in repr(result.effect_on(metrics.below_70.rename("tbr")))
