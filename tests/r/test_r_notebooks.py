"""The bridge under rpy2's pandas converter and in %%R cells, and with other packages' objects."""

import addmalts_r as bridge
import numpy as np
import pandas as pd
import pytest

import addmalts as am

pytestmark = pytest.mark.filterwarnings("error::addmalts.AddMaltsWarning")


@pytest.fixture(scope="module")
def timed():
    rng = np.random.default_rng(0)
    units = pd.DataFrame({"id": [f"p{i:03d}" for i in range(80)], "x": rng.normal(size=80)})
    units["t"] = np.arange(80) % 2
    long = units.loc[units.index.repeat(300)].reset_index(drop=True)
    long["y"] = rng.normal(long.x + long.t)
    long["time"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(5 * (long.index % 300), "min")
    y = am.Distributions.from_readings(long, "id", "y", time="time", levels=[0.25, 0.5, 0.75])
    return units, y, am.fit(units, "y", "t", "x", distributions={"y": y}, id="id")


def assert_same_fit(found, expected):
    pd.testing.assert_frame_equal(found.ate().tidy(), expected.ate().tidy(), rtol=1e-10)


def test_the_bridge_works_inside_the_pandas_converter(r, timed, tmp_path):
    from rpy2 import robjects
    from rpy2.robjects import pandas2ri

    units, y, results = timed
    with (robjects.default_converter + pandas2ri.converter).context():
        bridge.attach()
        for name, value in {"units": units, "y": y, "fit": results}.items():
            bridge.write_rds(value, tmp_path / name)
            robjects.globalenv[name] = bridge.to_r(value)
        assert bridge.to_r(units).rclass[0] == "data.frame"
        np.testing.assert_allclose(r("coef(ate(fit, x > 0))"), results.ate("x > 0").params)
        assert_same_fit(bridge.from_r(r("fit")), results)
        assert_same_fit(bridge.read_rds(tmp_path / "fit"), results)
        for data, held in ((r("units"), r("y")), (tmp_path / "units", tmp_path / "y")):
            again = bridge.fit(data, "y", "t", "x", distributions={"y": held}, id="id")
            assert_same_fit(again, results)
        with pytest.raises(TypeError, match="Expected an R object"):
            bridge.from_r(r("list(key = 1)"))


def test_what_a_cell_puts_out_comes_back_whole(r, timed):
    from IPython.core.interactiveshell import InteractiveShell
    from rpy2.ipython.rmagic import RMagics

    units, y, results = timed
    shell = InteractiveShell()
    shell.user_ns.update(units=units, y=bridge.to_r(y))
    cell = "fit <- addmalts(y ~ I(x), units, 't', list(y = y), id = 'id'); some <- y[c(9, 2)]"
    RMagics(shell).R("-i units -i y -o fit -o some -o units -n", cell)
    assert_same_fit(bridge.from_r(shell.user_ns["fit"]), results)
    some = bridge.from_r(shell.user_ns["some"])
    pd.testing.assert_frame_equal(
        some.summaries(), y.summaries().iloc[[8, 1]], check_names=False, check_index_type=False
    )
    assert bridge.from_r(shell.user_ns["units"]).shape == units.shape


def test_several_outcomes_come_back_from_a_cell_as_one_fit(r):
    from IPython.core.interactiveshell import InteractiveShell
    from rpy2.ipython.rmagic import RMagics

    results = am.simulate.visits(100, levels=[0.25, 0.5, 0.75]).fit(repeats=1)
    shell = InteractiveShell()
    shell.user_ns.update(fit=bridge.to_r(results))
    RMagics(shell).R(
        "-i fit -o same -o mixed -n", "same <- fit; mixed <- list(a = fit[[1]], b = 1)"
    )
    found, weights = bridge.from_r(shell.user_ns["same"]), {"visit3": 1, "visit1": -1}
    pd.testing.assert_frame_equal(found.combine(weights).tidy(), results.combine(weights).tidy())
    assert found.test_no_effect() == results.test_no_effect()
    with pytest.raises(TypeError, match="Expected an R object"):
        bridge.from_r(shell.user_ns["mixed"])


def test_value_labels_are_read_as_in_the_r_package(r):
    r("""
        cars <- mtcars
        cars$gear <- structure(cars$gear, labels = c(three = 3, four = 4, five = 5))
        cars$vs <- structure(cars$vs + 1, labels = c(v = 1, straight = 2))
        own <- suppressWarnings(addmalts(mpg ~ gear + wt, cars, "vs", treated = "v", k = 2))
    """)
    for treated in ("v", 1):
        found = bridge.fit(r("cars"), "mpg", "vs", ["gear", "wt"], treated=treated, k=2)
        assert len(found.balance()) == 4
        np.testing.assert_allclose(found.params, r("coef(own)"), rtol=1e-10)
    with pytest.warns(am.AddMaltsWarning, match="'gear' has value labels"):
        assert bridge.from_r(r("cars['gear']"))["gear"].sum() == 118


def test_methods_of_other_packages_generics_are_attached(r, rscript, timed):
    rscript("ggplot2")
    drawn = r("ggplot2::autoplot(fit)$data$estimate", fit=timed[2])
    np.testing.assert_allclose(drawn, timed[2].params)
