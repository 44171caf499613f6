"""The nearest days of wear, the least wear, and the reasons of those who lack it."""

import numpy as np
import pandas as pd
import pytest

import addmalts as am

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
VISIT = pd.Timestamp("2024-03-15")


def on_days(id, days):
    """Whole days, counted from the visit. Glucose is 100 plus that number."""
    day = np.repeat(list(days), 96)
    minutes = 1440 * day + np.resize(7.5 + 15 * np.arange(96), len(day))
    time = VISIT + pd.to_timedelta(minutes, "min")
    return pd.DataFrame({"id": id, "time": time, "glucose": 100.0 + day})


@pytest.mark.parametrize(
    ("window", "days"),
    [
        ({"around": VISIT, "days": 4}, [-2, 1]),
        ({"around": VISIT, "days": 4, "within": 14}, [-5, -2, 1, 3]),
        ({"around": VISIT, "days": 4, "within": (-3, 14)}, [-2, 1, 3, 6]),
        ({"around": VISIT, "days": 7, "within": 7}, [-5, -2, 1, 3, 6]),
        ({"end": VISIT, "days": 3, "within": 28}, [-9, -5, -2]),
        ({"start": VISIT, "days": 2, "within": 28}, [1, 3]),
    ],
)
def test_the_nearest_days_of_wear_are_taken(window, days):
    readings = on_days("a", [-20, -9, -5, -2, 1, 3, 6, 12]).sample(frac=1, random_state=0)
    found = am.cgm.period(readings, **window, min_days=2).summaries().loc["a"]
    assert [found["count"], found["mean"]] == pytest.approx([96 * len(days), 100 + np.mean(days)])
    worn = am.cgm.wear(readings, **window).loc["a"]
    assert [worn.days, worn.wear] == pytest.approx([len(days), len(days) / window["days"]])


def test_the_nights_are_those_of_the_nearest_days():
    readings, window = on_days("a", [-9, -2, 1, 12]), {"days": 2, "within": 14, "hours": (0, 6)}
    found = am.cgm.period(readings, around=VISIT, **window, min_wear=1).summaries().loc["a"]
    assert [found["count"], found["mean"]] == [48, 99.5]


@pytest.mark.parametrize(
    ("rule", "least"),
    [({}, 7), ({"min_days": 3}, 3), ({"min_hours": 73}, 4), ({"min_days": 3, "min_wear": 0.5}, 5)],
)
def test_a_least_time_replaces_the_default_share(rule, least):
    readings = pd.concat([on_days(days, range(days)) for days in range(1, 11)])
    assert am.cgm.period(readings, VISIT, 10, **rule).ids.tolist() == list(range(least, 11))


def test_the_rule_that_the_note_proposes_keeps_as_many_as_it_says():
    worn = [1, *[5] * 8, *[6] * 9, 14, 14]
    readings = pd.concat([on_days(id, range(days)) for id, days in enumerate(worn)])
    advice = "median of 144 hours, and min_hours=120 as the only rule would keep 19 of them"
    with pytest.warns(am.AddMaltsWarning, match=advice):
        assert len(am.cgm.period(readings, VISIT, 14)) == 2
    with pytest.warns(am.AddMaltsWarning, match=r"1 with under 120 hours of wear \(ids 0\)\.$"):
        assert len(am.cgm.period(readings, VISIT, 14, min_hours=120)) == 19
    with pytest.raises(ValueError, match=r"That is everyone\..*min_hours=120"):
        am.cgm.period(readings, VISIT, 28)


def test_the_note_finds_wear_on_the_other_side_of_the_date():
    worn = [range(-3, 0), range(3), range(20, 23), range(40, 43)]
    readings = pd.concat([on_days(id, days) for id, days in enumerate(worn)])
    with pytest.warns(am.AddMaltsWarning, match="2 wore it within 28 days of their date"):
        am.cgm.period(readings, end=VISIT, days=3)
    assert len(am.cgm.period(readings, around=VISIT, days=3, within=28)) == 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": VISIT}, "Pass either start"),
        ({"within": 3}, "spans 6 days"),
        ({"within": -14}, "within must be a positive number"),
        ({"within": (7, 21)}, "days before and after"),
        ({"within": (-7, 0, 7)}, "days before and after"),
        ({"around": None, "end": VISIT, "within": (-7, 21)}, "With around"),
        ({"min_days": 8}, "holds at most 168"),
        ({"min_hours": "72"}, "min_hours must be a positive number"),
        ({"min_days": 3, "min_hours": 72}, "not both"),
        ({"min_days": 1, "hours": (0, 6)}, "pass min_hours instead"),
    ],
)
def test_mistakes_get_clear_errors(changes, message):
    with pytest.raises(ValueError, match=message):
        am.cgm.period(on_days("a", [0]), **{"around": VISIT, "days": 7} | changes)


def test_attrition_gives_the_reasons_also_after_saving(tmp_path):
    rng, days = np.random.default_rng(0), {0: [0], 1: [30]}
    readings = pd.concat([on_days(id, days.get(id, [0, 1])) for id in range(39)])
    readings["glucose"] += rng.normal(0, 20, len(readings))
    data = pd.DataFrame({"t": np.arange(40) % 2, "x": rng.normal(size=40), "visit": VISIT})
    am.cgm.period(readings, data.visit.mask(data.index == 2), 2).save(tmp_path / "y")
    held = {"y": am.Distributions.load(tmp_path / "y")}
    result = am.fit(data, "y", "t", ["x"], distributions=held, missing="drop")
    reasons = {
        0: "too little wear",
        1: "no readings in the window",
        2: "no date",
        39: "no readings",
    }
    assert result.dropped.to_dict() == {i: f"no value for y ({why})" for i, why in reasons.items()}
    assert "(too little wear)" in str(result.attrition().summary())
