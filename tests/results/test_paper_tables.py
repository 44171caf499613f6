"""Balance, each arm's level, and tables and plots that can go into a paper."""

import html
import io
import shutil
import subprocess
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from oracle import Clinic

import addmalts as am

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
ODD = "HbA1c ≥ 7% <b>$\\bad{ µg/m² Δβ ± Ørsted é 血糖 →"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def wide():
    """45 covariates. The last drives the treatment alone, and one patient's value is a code."""
    rng, n = np.random.default_rng(0), 400
    names = [ODD, *(f"a rather long name for covariate {j}" for j in range(43)), "instrument"]
    noise = rng.normal(size=n)
    data = pd.DataFrame(rng.normal(size=(n, 45)), [f"patient{i}" for i in range(n)], names)
    data["arm"] = np.where(data.instrument + rng.normal(size=n) > 0, "≥ 2 doses", "none")
    data["y"], data["site"] = data.iloc[:, :9].sum(axis=1) + noise, rng.choice([ODD, "_other"], n)
    data.iloc[:3, 20] = -999
    data.iloc[5, 21] = np.nan
    weights = dict.fromkeys(names, 0.01) | dict.fromkeys(names[:9], 1) | {"instrument": 0}
    return am.fit(data, "y", "arm", names, treated="≥ 2 doses", metric=weights, missing="drop")


def every_summary(result, **options):
    asked = (result, result.ate(), result.ate_by("site"), result.projection([ODD, "site"]))
    return [found.summary(**options) for found in (*asked, result.sensitivity(benchmark=ODD))]


def test_balance_has_the_weighted_means_variances_and_sizes():
    c = Clinic()
    c.data["w"] = 1 + np.arange(120) % 3
    result, data = c.fit(c.data, sample_weight="w", estimand="att"), c.data.set_index("id")
    table = result.balance().set_index("category", append=True)
    for when, weights in (("before", data.w), ("after", result.weights)):
        variances = []
        for arm, rows in (("treated", c.t), ("control", ~c.t)):
            w = weights[rows]
            expected = [np.average(v[rows], weights=w) for v in (data.age, data.site == "north")]
            assert table[f"mean_{arm}_{when}"].iloc[:2].tolist() == pytest.approx(expected)
            assert table[f"ess_{arm}_{when}"].tolist() == pytest.approx(
                [w.sum() ** 2 / (w @ w)] * 5
            )
            variances.append(np.cov(data.age[rows], aweights=w))
        assert table[f"variance_ratio_{when}"].iloc[0] == pytest.approx(np.divide(*variances))
    means = c.baseline @ am.wasserstein.integration_weights(result.params.index)
    expected = np.average(means[c.t], weights=data.w[c.t])
    assert table.mean_treated_before.iloc[-1] == pytest.approx(expected)


def test_each_arms_level_stands_beside_the_effect():
    c = Clinic()
    result = c.fit(estimand="att")
    table, mean = result.ate().tidy(), result.ate().mean_effect()
    np.testing.assert_allclose(table.treated, c.y[c.t].mean(axis=0))
    np.testing.assert_allclose(table.treated - table.control, table.estimate)
    row = next(line for line in str(result.summary()).splitlines() if line.startswith("Mean"))
    shown = [float(cell) for cell in row.split()[-2:]]
    assert shown == pytest.approx([mean.treated, mean.control], abs=0.01)


def test_the_short_summary_shows_the_worst_balanced_covariate(wide):
    lines = str(wide.summary()).splitlines()
    row = next(line.split() for line in lines if line.startswith("instrument"))
    assert float(row[-1]) == pytest.approx(wide.balance().smd_after.abs().max(), abs=1e-3)
    assert any(line.startswith("36 others") for line in lines)


def test_a_papers_tables_have_every_covariate_and_no_warning_or_id(wide):
    assert "patient5" in str(wide.summary())
    summaries = every_summary(wide, for_paper=True)
    for summary in summaries:
        for text in (summary.as_text(), summary.as_html(), summary.as_latex()):
            assert "patient" not in text and "Warning" not in text
        assert "<b>" not in summary.as_html()
    assert all(html.escape(name) in summaries[0].as_html() for name in wide.metric.index)


def test_latex_compiles_without_packages_and_loses_no_row(wide, tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    summaries = [*every_summary(wide, for_paper=True), *every_summary(wide)]
    body = "\n\n".join(summary.as_latex() for summary in summaries)
    assert r"HbA1c $\geq$ 7\%" in body and r"$\mu$}g/m\textsuperscript{2}" in body
    assert summaries[0].as_latex().count("a rather long name") == 43
    source = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout[-2000:]


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("own_axes", [False, True])
def test_the_balance_plot_shows_every_label_and_keeps_its_legend_apart(wide, own_axes):
    ax = wide.plot_balance(pyplot.subplots()[1] if own_axes else None)
    ax.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert len(boxes) == 45 and not any(a.overlaps(b) for a, b in pairwise(boxes))
    for box in (*boxes, ax.get_legend().get_window_extent(), ax.title.get_window_extent()):
        assert ax.figure.bbox.contains(*box.p0) and ax.figure.bbox.contains(*box.p1)
    assert not ax.get_legend().get_window_extent().overlaps(ax.bbox)


@pytest.mark.filterwarnings("ignore:Glyph")
def test_the_forest_plot_draws_each_interval(wide):
    groups = wide.ate_by("site")
    ax, table = groups.plot(alpha=0.1), groups.tidy(0.1)
    ax.figure.savefig(io.BytesIO())
    drawn = np.array(ax.collections[0].get_segments())[:, :, 0]
    np.testing.assert_allclose(drawn, table[["conf_low", "conf_high"]])
    assert f"p = {groups.test_equal().pvalue:.3f}" in ax.get_title()
    assert len(groups.plot(kind="curves").get_legend().texts) == 2


def test_the_zero_contour_is_where_the_bound_vanishes():
    result = Clinic().fit()
    found = result.sensitivity(benchmark=["age", "site"])
    for kind, limit in (("contour", "upper"), ("interval", "conf_high")):
        line = found.plot(kind=kind).collections[-1].get_paths()[0].vertices
        of_treatment, of_outcome = line[len(line) // 2]
        bounds = result.sensitivity(of_outcome, of_treatment).mean_bounds
        assert bounds[limit] == pytest.approx(0, abs=0.05)
    outline = found.plot(kind="curve").collections[0].get_paths()[0].vertices[:, 1]
    assert outline.min() == pytest.approx(found.bounds.lower.min())
