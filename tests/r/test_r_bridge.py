"""The rpy2 bridge, and the Python side of the R package."""

import ast
import doctest
import re
import subprocess
import sys
from pathlib import Path

import addmalts_r as bridge
import numpy as np
import pandas as pd
import pytest
from addmalts_r import _bridge, _embedded, _fits, _operations, _spellings

import addmalts as am
from addmalts._base.notes import catalogue
from addmalts._estimator import effects


@pytest.fixture(scope="module")
def study():
    return am.simulate.study("dist_cov", n=120, levels=[0.25, 0.5, 0.75], readings=40)


@pytest.fixture(scope="module")
def results(study):
    return study.fit(repeats=1)


def assert_same(r, found, expected, tolerance=1e-12, **named):
    told = r(f"all.equal({found}, {expected}, tolerance = {tolerance})", **named)
    assert list(told) == [True]


COLUMNS = {
    "c(TRUE, NA)": pd.array([True, None], "boolean"),
    "c(-2147483647L, NA)": pd.array([-2147483647, None], "Int64"),
    "c(-Inf, NA)": [-np.inf, np.nan],
    "c('007', NA)": ["007", None],
    "c('NA', '')": ["NA", ""],
    r"c('\U0001F600\n', strrep('x', 20000))": ["\U0001f600\n", "x" * 20000],
    "factor(c('b', NA), c('b', 'a'))": pd.Categorical(["b", None], ["b", "a"]),
    "ordered(c('b', 'a'), c('b', 'a'))": pd.Categorical(["b", "a"], ["b", "a"], ordered=True),
    "as.Date(c('1969-07-20', NA))": pd.to_datetime(["1969-07-20", None]).as_unit("us"),
    "as.POSIXct(c('2024-07-01 08:30:00.25', NA), 'Europe/Paris')": pd.to_datetime(
        ["2024-07-01 08:30:00.25", None]
    )
    .tz_localize("Europe/Paris")
    .as_unit("us"),
    "as.difftime(c(90, NA), units = 'secs')": pd.to_timedelta([90, None], "s").as_unit("us"),
}


@pytest.mark.parametrize("code", COLUMNS)
def test_columns_cross_both_ways(r, code):
    expected = pd.DataFrame({"x": COLUMNS[code]})
    pd.testing.assert_frame_equal(bridge.from_r(r(f"data.frame(x = {code})")), expected)
    assert r(f"identical(table, data.frame(x = {code}))", table=expected)[0]


def test_columns_that_are_empty_or_all_missing_cross(r):
    r("gaps <- data.frame(a = NA, b = NA_character_, c = factor(NA), d = as.Date(NA))")
    assert bridge.from_r(r("gaps")).isna().all(axis=None)
    assert bridge.from_r(r("gaps[0, ]")).shape == (0, 4)
    assert r("all(is.na(table))", table=bridge.from_r(r("gaps")))[0]


def test_whole_numbers_beyond_rs_integers_keep_their_digits(r):
    table = pd.DataFrame({"a": [-(2**31), 1], "b": [2**53 + 1, 1]})
    assert_same(
        r, "table", "data.frame(a = c(-2^31, 1), b = c('9007199254740993', '1'))", table=table
    )


def test_row_names_and_the_index_are_kept(r):
    cars = bridge.from_r(r("mtcars"))
    assert cars.loc["Valiant", "mpg"] == 18.1
    assert_same(r, "cars$car", "row.names(mtcars)", cars=cars.rename_axis("car"))
    assert bridge.from_r(r("women[c(9, 4), ]")).index.tolist() == [9, 4]


def test_a_column_that_cannot_cross_is_reported(r):
    r("odd <- transform(mtcars, notes = I(as.list(mpg)))")
    with pytest.warns(am.AddMaltsWarning, match="left out \\('notes'\\)"):
        assert "notes" not in bridge.from_r(r("odd"))
    assert bridge.fit(r("odd"), "mpg", "am", "qsec", k=2).nobs == 32
    with pytest.raises(ValueError, match="Column 'notes'"):
        bridge.fit(r("odd"), "mpg", "am", ["qsec", "notes"])


def test_fits_from_r_frames_and_rds_files_equal_pythons(r, study, results, tmp_path):
    r("units$id <- as.double(units$id); units$t <- as.double(units$t)", units=study.data)
    r("saveRDS")(r("units[120:1, ]"), str(tmp_path / "é units.rds"))
    bridge.write_rds(study.distributions["y"], tmp_path / "y.rds")
    held = {"y": tmp_path / "y.rds", "x0": bridge.to_r(study.distributions["x0"])}
    for data, given in ((r("units"), study.distributions), (tmp_path / "é units.rds", held)):
        found = bridge.fit(
            data, "y", "t", study.covariates, distributions=given, id="id", repeats=1
        )
        pd.testing.assert_frame_equal(found.ate().tidy(), results.ate().tidy(), rtol=1e-10)
    with pytest.raises(ValueError, match="never by row number"):
        bridge.fit(r("units"), "y", "t", study.covariates, distributions=held)


def test_converted_results_are_the_r_packages_object(r, study):
    data = study.data.reset_index().sample(frac=1, random_state=0)
    y, x0 = study.distributions["y"], study.distributions["x0"]
    made = am.fit(data, "y", "t", ["x1", "x0"], distributions=study.distributions, id="id")
    r(
        "own <- addmalts(y ~ x1 + x0, data, 't', list(y = y, x0 = x0), id = 'id')",
        data=data.reset_index(drop=True), y=y, x0=x0, made=made,
    )  # fmt: skip
    r("apart <- c('call', 'arguments', 'top_level', 'value_labels', 'key', 'saved')")
    r("made[apart] <- own[apart]")
    assert r("identical(made, own)")[0]
    pd.testing.assert_frame_equal(bridge.from_r(r("own")).cate(), made.cate(), rtol=1e-10)


def test_several_changes_cross_both_ways_under_names_that_are_no_text(r, tmp_path):
    trial = am.simulate.visits(100, levels=[0.25, 0.5, 0.75])
    held = dict(zip([0, 13, 26, 52], trial.distributions.values(), strict=True))
    options = {"distributions": held, "missing": "keep", "change_from": 0, "repeats": 1}
    made = am.fit(trial.data, [13, 26], "t", ["age"], **options)
    r("units <- units[100:1, ]", units=trial.data)
    found = bridge.fit(r("units"), [13, 26], "t", ["age"], id="id", **options)
    pd.testing.assert_frame_equal(found.tidy(), made.tidy(), rtol=1e-10)

    bridge.write_rds(made, tmp_path / "fit.rds")
    _fits._recent.clear()
    pd.testing.assert_frame_equal(bridge.read_rds(tmp_path / "fit.rds").tidy(), made.tidy())
    r("(function(path) fit <<- readRDS(path))")(str(tmp_path / "fit.rds"))
    assert list(r("names(fit)")) == ["13", "26"]
    np.testing.assert_allclose(bridge.from_r(r("fit[['26']]")).params, made[26].params)
    expected = made.combine({26: 1, 13: -1}).tidy().se
    for code in ("combine(fit, c('26' = 1, '13' = -1))", "fit[['26']] - fit[['13']]"):
        _fits._recent.clear()
        np.testing.assert_allclose(r(f"tidy({code})$std.error"), expected, rtol=1e-10)


IDS = {
    "text": lambda i: [f"{j:04d}" for j in i],
    "categories": lambda i: pd.Categorical([f"{j:04d}" for j in i]),
    "long": lambda i: 2**60 + i,
    "tuples": lambda i: pd.Index([(j % 2, j) for j in i], tupleize_cols=False),
    "dates": lambda i: pd.Timestamp("2020-01-01") + pd.to_timedelta(i, "D"),
}


@pytest.mark.parametrize("kind", IDS)
@pytest.mark.parametrize("id", ["who", None])
def test_a_python_fit_keeps_its_rows_in_r(r, study, kind, id):
    data = study.data.assign(who=IDS[kind](np.random.default_rng(0).permutation(120)))
    data.loc[[3, 50], "x1"] = np.nan
    who = data["who"].tolist()
    with pytest.warns(am.AddMaltsWarning, match="Dropped 2"):
        made = am.fit(
            data if id else data.set_index("who"), "x3", "t", ["x1", "x2"],
            id=id, missing="drop", repeats=1,
        )  # fmt: skip
    weights = made.weights.to_dict()
    np.testing.assert_allclose(r("weights(fit)", fit=made), [weights.get(j, 0) for j in who])
    np.testing.assert_allclose(r("coef(ate(fit, x4 > 0))"), made.ate("x4 > 0").params)
    group = r("matched_group(fit, fit$data$who[1])$distance")
    np.testing.assert_allclose(group, made.matched_group(who[0])["distance"])
    assert_same(r, "dropped_units(fit)$who", "fit$data$who[c(4, 51)]")


def test_r_predicts_from_a_python_fit_with_numbers_for_names_and_categories(r, study):
    data = study.data.rename(columns={"x1": 1})
    data["site"] = pd.Categorical(np.arange(120) % 2)
    made = am.fit(data, "x3", "t", [1, "site"], exact="site", repeats=1)
    found = r("predict(fit, fit$data[1:5, ], method = 'barycenter')[[2]]", fit=made)
    np.testing.assert_allclose(found, made.predict(data[:5], method="barycenter")[0.5])


def test_a_colleague_reads_the_rds_file_with_base_r(r, rscript, results, tmp_path):
    path = tmp_path / "fit.rds"
    path.touch(0o600)
    bridge.write_rds(results, path)
    assert list(tmp_path.iterdir()) == [path] and path.stat().st_mode & 0o777 == 0o600
    code = "cat(sprintf('%.17g', coef(readRDS('fit.rds'))))"
    shown = subprocess.check_output([rscript(), "-e", code], cwd=tmp_path, text=True)
    assert list(map(float, shown.split())) == results.params.tolist()
    _fits._recent.clear()
    pd.testing.assert_frame_equal(bridge.read_rds(path).ate().tidy(), results.ate().tidy())


def test_wrong_files_and_objects_get_clear_errors(r, results, tmp_path):
    path = tmp_path / "fit.rds"
    with pytest.raises(FileNotFoundError):
        bridge.read_rds(path)
    bridge.write_rds(results, path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match=r"not a whole \.rds file"):
        bridge.read_rds(path)
    with pytest.raises(FileNotFoundError, match="does not exist"):
        bridge.write_rds(results, tmp_path / "absent" / "fit.rds")
    with pytest.raises(ValueError, match="cannot be written"):
        bridge.write_rds(results, tmp_path)
    with pytest.raises(ValueError, match="not an R lm"):
        bridge.from_r(r("lm(mpg ~ wt, mtcars)"))
    with pytest.raises(TypeError, match="use read_rds"):
        bridge.from_r(str(path))
    with pytest.raises(TypeError, match="not Effect"):
        bridge.to_r(results.ate())
    r("fit$saved <- fit$saved[-1]", fit=results)
    _fits._recent.clear()
    with pytest.raises(ValueError, match="damaged"):
        bridge.from_r(r("fit"))


def test_a_fit_is_loaded_once_and_an_effect_computed_once(r, results, monkeypatch):
    calls = []

    def counting(function):
        return lambda *given: calls.append(function.__name__) or function(*given)

    r("NULL", fit=results)
    _fits._recent.clear()
    monkeypatch.setattr(am, "load", counting(am.load))
    monkeypatch.setattr(effects, "answer", counting(effects.answer))
    r("older <- ate(fit, x1 > 0); tidy(older); confint(older); test_no_effect(older)")
    assert calls == ["load", "answer"]


def test_live_fits_are_bounded_in_number_and_size(results, monkeypatch):
    monkeypatch.setattr(_fits, "_recent", type(_fits._recent)())
    for key in "abcdefghij":
        _fits._keep(key, _fits.Live(results, 1))
        _fits.recall("a", None)
    assert sorted(_fits._recent) == list("adefghij")
    _fits._keep("large", _fits.Live(results, 2**31))
    assert list(_fits._recent) == ["large"]


def test_an_interrupt_stops_the_embedded_r_call(r, monkeypatch):
    def interrupted(**options):
        raise KeyboardInterrupt

    monkeypatch.setitem(_operations.OPERATIONS, "simulate_study", _operations.function(interrupted))
    told = r("tryCatch(simulate_study('linear'), addmalts_error = conditionMessage)")
    assert "KeyboardInterrupt" in told[0]


def test_the_examples_run(r):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "displayhook", sys.__displayhook__)
        failed, tried = doctest.testmod(_bridge, optionflags=doctest.ELLIPSIS)
    assert failed == 0 < tried


def test_importing_needs_no_r():
    code = "import sys, addmalts; assert 'addmalts_r' not in sys.modules; import addmalts_r; "
    subprocess.run([sys.executable, "-c", code + "assert 'rpy2' not in sys.modules"], check=True)


@pytest.mark.parametrize(
    ("rpy2", "version", "message"),
    [
        ("3.6.7", "4.2.2", r"rpy2 3\.6\.7 does not work with R 4\.2\.2\. .*R 4\.5.*rpy2==3\.5\.17"),
        ("3.5.17", "4.10.0", r"R 4\.10\.0 \(undefined symbol\).*--upgrade rpy2"),
        ("3.5.17", None, "R was not found"),
        (None, "4.2.2", "needs rpy2"),
    ],
)
def test_a_mismatch_names_the_versions_that_fit(monkeypatch, rpy2, version, message):
    def installed(name):
        if rpy2 is None:
            raise _embedded.metadata.PackageNotFoundError(name)
        return rpy2

    def failing(name):
        raise AttributeError("undefined symbol")

    monkeypatch.setattr(_embedded.metadata, "version", installed)
    monkeypatch.setattr(_embedded, "_r_version", lambda: version)
    monkeypatch.setattr(_embedded, "import_module", failing)
    with pytest.raises(ImportError, match=message):
        _embedded.import_rpy2()


def test_remedies_are_in_r_only_while_r_asks_and_users_text_stays(r, study):
    data = study.data.rename(columns={"x1": "NaN True"})
    data.loc[:11, "NaN True"] = -999
    with pytest.warns(am.AddMaltsWarning):
        made = am.fit(data, "x3", "t", ["NaN True"], repeats=1)
    said = r("diagnostics(fit)$message", fit=made)[0]
    assert "'NaN True'" in said and "set it to NA and" in said
    assert "set it to NaN and" in made.diagnostics().message[0]


def test_rs_warnings_keep_their_codes_in_python(r):
    with pytest.warns(am.AddMaltsWarning) as caught:
        bridge.from_r(r("data.frame(x = haven::labelled(c(1, 2, 99), c(refused = 99)))"))
    assert [warning.message.code for warning in caught] == ["labelled_codes"]


def test_r_spells_every_idiom_that_python_proposes_and_no_other():
    asked, texts = set(re.findall("`(.*?)`", " ".join(catalogue().values()))), set()
    for path in Path(am.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            texts.add(node.value if isinstance(node, ast.Constant) else None)
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "spelled":
                asked |= {given.value for given in node.args if isinstance(given, ast.Constant)}
    assert asked <= set(_spellings.IN_R) <= asked | texts


def test_effects_that_release_2_saved_in_r_answer_as_they_did(r):
    folder = Path(__file__).parent / "saved"
    r("source")(str(folder / "effects.R"))
    r("(function(path) old <<- readRDS(path))")(str(folder / "effects.rds"))
    r("now <- suppressWarnings(answers(old$made))")
    r("tables <- names(Filter(is.data.frame, old$said))")
    r("part <- function(said, columns) lapply(said[tables], function(x) x[names(x) %in% columns])")
    r("kept <- c('group', 'nobs', 'level', 'estimate', 'treated', 'control')")
    assert_same(r, "part(now, kept)", "part(old$said, kept)", tolerance=1e-9)
    assert_same(r, "now$follow_up", "old$said$follow_up", tolerance=1e-9)
    # The variance has been corrected since, and the summary's words with it.
    ratios = r("unlist(part(now, 'std.error')) / unlist(part(old$said, 'std.error'))")
    assert list(ratios) == pytest.approx([1] * len(ratios), abs=0.25)
    assert_same(r, "now$equal$statistic", "old$said$equal$statistic", tolerance=0.25)
    assert "as strong as x1" in " ".join(" ".join(r("now$hidden")).split())
