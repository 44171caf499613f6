"""Labels, a subgroup's balance, the paper's table, and figures at a column's width."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import signal, stats

import addmalts as am
from addmalts._results.drawing import AS_DATA

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
LEVELS = np.linspace(0.1, 0.9, 17)
LABELS = {
    "y": "Activity (counts a minute)",
    "age": "Age in years",
    "t": "Has diabetes",
    "site": "Clinic",
}


@pytest.fixture(scope="module")
def study():
    rng, n = np.random.default_rng(0), 300
    data = pd.DataFrame({"age": rng.uniform(20, 80, n), "sex": rng.choice(["F", "M"], n)})
    data["site"] = pd.Categorical(
        rng.choice(["north", "east", "west"], n), ["west", "north", "east"]
    )
    data["t"] = rng.random(n) < data.age / 100
    centres = data.age / 5 + data.t + rng.normal(size=n)
    curves = pd.DataFrame(centres.to_numpy()[:, None] + 3 * stats.norm.ppf(LEVELS), columns=LEVELS)
    held = {"y": am.Distributions.from_quantiles(curves)}
    options = {"distributions": held, "labels": LABELS, "repeats": 1}
    return data, curves, am.fit(data, "y", "t", ["age", "sex", "site"], **options)


def test_labels_reach_the_words_and_leave_the_tables_names(study, tmp_path):
    *_, result = study
    result.save(tmp_path / "fit")
    result.report(tmp_path / "page.html")
    for text in (
        am.load(tmp_path / "fit").summary(),
        result.summary(for_paper=True),
        (tmp_path / "page.html").read_text("utf-8"),
    ):
        assert all(label in str(text) for label in LABELS.values())
    assert result.effect_on("sd").plot(AS_DATA).y_label.startswith("Effect on sd of Activity")
    assert "by Clinic and sex" in result.ate_by(["site", "sex"]).plot(AS_DATA).title
    assert "Age in years" in result.plot_metric(AS_DATA).rows and "age" in result.balance().index
    with pytest.raises(ValueError, match="Did you mean 'age'"):
        am.fit(study[0].assign(y=1.0), "y", "t", [], labels={"aeg": "Age"})


def test_visits_with_one_label_are_told_apart():
    labels = dict.fromkeys(["visit1", "visit2", "visit3"], "Glucose")
    drawn = am.simulate.visits(60, levels=[0.1, 0.9]).fit(labels=labels, repeats=1).plot(AS_DATA)
    assert drawn.x_names == [f"Glucose ({name})" for name in labels]


def test_a_subgroups_balance_is_that_of_its_matches(study):
    data, _, result = study
    query = "sex == 'M' and age > 60"
    with pytest.warns(am.AddMaltsWarning, match="lies outside it"):
        table = result.balance(query)
    members, pairs = data.query(query), result.matches(query)
    outside = pairs.weight[~pairs.match.isin(members.index)].sum() / len(members)
    assert table.attrs["outside"] == pytest.approx(outside)
    used = pd.concat([pd.Series(1.0, members.index), pairs.set_index("match").weight])
    used = used[data.t[used.index].to_numpy()]
    row = table.loc["age"]
    assert row.mean_treated_after == pytest.approx(np.average(data.age[used.index], weights=used))
    gap = members.groupby("t").age.mean().diff().iloc[1]
    assert row.smd_before == pytest.approx(gap / np.sqrt(data.groupby("t").age.var().mean()))
    assert table.loc["site"].category.tolist() == ["west", "north", "east"]


def test_several_columns_are_crossed_and_each_group_has_its_sensitivity(study):
    *_, result = study
    groups = result.ate_by(["site", "sex"])
    assert list(groups.effects)[:3] == ["west, F", "west, M", "north, F"]
    alone = result.ate("site == 'north' and sex == 'F'")
    np.testing.assert_allclose(groups.effects["north, F"].params, alone.params)
    row, hidden = groups.sensitivity(0.1).iloc[2], alone.sensitivity(0.1)
    assert (row.lower, row.robustness_value) == pytest.approx(
        (hidden.mean_bounds.lower, hidden.robustness_value)
    )
    np.testing.assert_allclose(hidden.tidy()[list(hidden.bounds)][:-1], hidden.bounds)
    panels = groups.plot(AS_DATA, kind="panels")
    assert panels.x_names == list(groups.effects) and panels.table.x.is_monotonic_increasing


def test_the_papers_table_has_the_crude_estimate_at_the_chosen_levels(study):
    data, curves, result = study
    text = str(result.summary(for_paper=True, levels=[0.2, 0.6]))
    rows = re.findall(r"Quantile (\S+) +\S+ +\S+ +(\S+)", text)
    crude = curves.groupby(data.t).mean().diff().iloc[1, 2]
    assert [(float(level), float(value)) for level, value in rows] == [
        (q, pytest.approx(crude, abs=0.005)) for q in (0.2, 0.6)
    ]
    assert "-0.000" not in str(result.effect_on(lambda q: 1e-7 * q[0] ** 2 + 5).summary())
    with pytest.raises(ValueError, match=r"from 0\.1 to 0\.9"):
        result.summary(levels=[50])


def test_a_coarse_grids_density_has_one_peak():
    rounded = np.round(10 * stats.norm.ppf(LEVELS) / 2) * 2
    curves = pd.DataFrame(np.tile(rounded, (40, 1)), columns=LEVELS)
    held = {"y": am.Distributions.from_quantiles(curves)}
    result = am.fit(pd.DataFrame({"t": np.arange(40) % 2}), "y", "t", [], distributions=held)
    heights = result.plot_barycenters(AS_DATA, kind="density").layers[0].y
    assert len(signal.find_peaks(heights, prominence=0.02 * heights.max())[0]) == 1


def test_two_effects_on_one_axes_get_a_true_title(study):
    data, _, result = study
    ax = result.effect_on("sd").plot(result.effect_on("iqr").plot())
    assert ax.get_ylabel() == "Effect" and ax.get_title() == "Has diabetes: True vs False"
    drawn = result.plot_overlap(AS_DATA, kind="propensity").table
    assert drawn.units.sum() == len(data) and drawn.propensity.between(0, 1).all()
    pyplot.close("all")


FIGURES = {
    "effect": lambda r, ax: r.plot(ax),
    "balance": lambda r, ax: r.plot_balance(ax, subset="age > 50"),
    "forest": lambda r, ax: r.ate_by("site").plot(ax),
    "panels": lambda r, ax: r.ate_by(["site", "sex"]).plot(ax, kind="panels"),
    "sensitivity": lambda r, ax: r.sensitivity().plot(ax),
    "overlap": lambda r, ax: r.plot_overlap(ax),
    "units": lambda r, ax: r.plot_unit_effects(ax),
}


@pytest.mark.parametrize("name", FIGURES)
def test_nothing_is_clipped_in_a_journals_column(study, name):
    figure, ax = pyplot.subplots(figsize=(3.5, 3), layout="constrained")
    FIGURES[name](study[2], ax)
    figure.canvas.draw()
    low, high = figure.get_tightbbox().get_points()
    pyplot.close(figure)
    assert (low > -0.02).all() and (high < [3.52, 3.02]).all()
