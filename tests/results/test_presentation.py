import html
import io

import numpy as np
import pytest
from matplotlib import pyplot
from oracle import Clinic
from statsmodels.iolib.summary import Summary

import addmalts as am

ODD = r"_<b>$\bad{$ & 5% #1"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module", params=["glucose", "scalar"])
def odd(request):
    """A fit in which every name and label is awkward."""
    c = Clinic()
    data = c.data.assign(scalar=c.y[:, 2], arm=np.where(c.t, ODD, "usual"))
    data = data.assign(site=data.site + ODD).rename(columns={"age": ODD})
    return c.fit(data, [ODD, "site", "baseline"], request.param, treated=ODD)


def test_the_summary_fits_a_screen_and_shows_the_estimates():
    result = am.simulate.study("index", 300).fit()
    summary, mean = result.summary(), result.ate().mean_effect()
    lines = str(summary).splitlines()
    assert isinstance(summary, Summary) and len(lines) <= 42 and max(map(len, lines)) <= 80
    shown = next(line for line in lines if line.startswith("Mean 0.01-0.99")).split()
    expected = [mean.estimate, mean.se, *mean.conf_int()]
    assert [float(shown[j]) for j in (2, 3, 6, 7)] == pytest.approx(expected, abs=1e-3)
    assert "Mean" in summary.as_csv()


def test_users_text_stays_text(odd):
    for summary in (odd.summary(), odd.ate().summary()):
        assert ODD in str(summary)
        assert "<b>" not in summary._repr_html_() and html.escape(ODD) in summary.as_html()
        latex = summary.as_latex()
        assert r"\_\textless{}b\textgreater{}\$\textbackslash{}bad\{\$ \& 5\% \#1" in latex
        assert r"\bad" not in latex + summary._repr_latex_()


@pytest.mark.parametrize(
    "draw",
    [
        lambda r, ax: r.plot(ax, label=ODD),
        lambda r, ax: r.plot_barycenters(ax),
        lambda r, ax: r.plot_metric(ax),
        lambda r, ax: r.plot_metric(ax, modifiers=True),
        lambda r, ax: r.plot_overlap(ax),
        lambda r, ax: r.plot_balance(ax),
        lambda r, ax: r.plot_matches(100, ax),
        lambda r, ax: r.plot_matches(100, ax, variable="baseline"),
    ],
)
def test_plots_take_and_return_an_axes_and_render_odd_text(odd, draw):
    figure, ax = pyplot.subplots()
    assert draw(odd, ax) is ax and pyplot.get_fignums() == [figure.number]
    figure.savefig(io.BytesIO())
    texts = [*ax.get_yticklabels(), *(ax.get_legend().texts if ax.get_legend() else [])]
    assert any(ODD in text.get_text().replace(r"\$", "$") for text in texts)


def test_the_effect_plot_draws_the_estimate_and_the_band():
    effect = Clinic().fit().ate()
    ax = effect.plot()
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), effect.params)
    outline = ax.collections[-1].get_paths()[0].vertices[:, 1]
    assert outline.max() == pytest.approx(effect.conf_int(simultaneous=True)[1].max())


def test_densities_are_the_normal_ones_that_were_simulated():
    ax = am.simulate.study("linear", 300).fit().plot_barycenters(kind="density")
    for line, centre in zip(ax.lines, (10, 20), strict=True):
        x, y = line.get_data()
        np.testing.assert_allclose(y, np.exp(-((x - centre) ** 2) / 2) / 2.5066, atol=0.05)
