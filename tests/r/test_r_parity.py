"""Everything in Python has a counterpart in R, and both routes to R give Python's numbers."""

import dataclasses
import inspect
import json
import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from addmalts_r._operations import OPERATIONS
from counterparts import (
    CLASSES,
    COVARIATES,
    DISTRIBUTIONS,
    FUNCTIONS,
    IN_EVERY_FIT,
    KINDS,
    OPTIONS,
    RENAMED,
    WITHOUT_COUNTERPART,
)
from exports import write_trial

import addmalts as am
from addmalts import jdrf
from addmalts._results.drawing import AS_DATA

ROOT = Path(__file__).parents[2]
LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
ROUTES = ["reticulate", "rpy2"]
pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")

# The R function behind each member that the bridge calls.
IN_R = {row.target: name for name, row in OPERATIONS.items() if isinstance(row.target, str)}

SETUP = """
units <- read.csv("units.csv", check.names = FALSE, encoding = "UTF-8")
units$id <- factor(units$id, rev(units$id))
units$grade <- ordered(units$grade, c("low", "mid", "unused", "high"))
units$visit <- as.Date(units$visit)
long <- read.csv("long.csv", encoding = "UTF-8")
held <- lapply(c(y = "y", baseline = "baseline"), function(value) {
  distributions_from_readings(long, "id", value, levels = c(0.05, 0.25, 0.5, 0.75, 0.95),
                              time = if (value == "baseline") "minute")
})
timed <- list(y = held$baseline)
covariates <- c("âge", "two words", "grade", "smoker", "visit", "baseline")
refit <- function(treated = "new", repeats = 1, ...) {
  addmalts(y ~ âge + `two words` + grade + smoker + visit + baseline, units, "arm", held,
           id = "id", missing = "drop", treated = treated, repeats = repeats, ...)
}
numbered <- function(table) {
  ids <- vapply(table, is.factor, NA)
  replace(table, ids, lapply(table[ids], match, units$id))
}
fit <- refit(exact = "site")
trial <- simulate_visits(120, levels = c(0.05, 0.25, 0.5, 0.75, 0.95))
visits <- addmalts(cbind(visit1, visit2) ~ age + baseline, trial$data, "t", trial$distributions,
                   id = "id", missing = "keep", repeats = 1)
sensors <- simulate_channels(60, readings = 30)
vitals <- joint_from_readings(sensors$table, "id", c("pressure", "pulse"), time = "minute",
                              levels = c(0.05, 0.25, 0.5, 0.75, 0.95))
joint <- addmalts(vitals ~ age, sensors$data, "t", list(vitals = vitals), id = "id", repeats = 1)
pdf(NULL)
"""


def write_study(folder):
    """Text ids whose code-point order is no locale's, and values that a CSV file holds exactly."""
    rng, n = np.random.default_rng(5), 150
    ids = [f"{'aZéB0_'[i % 6]}{i}" for i in range(n)]
    age, treated = rng.integers(160, 640, n) / 8, rng.random(n) < 0.5
    units = pd.DataFrame(
        {
            "id": ids,
            "âge": age,
            "two words": rng.choice(["x", "ÿ", "z z"], n),
            "grade": pd.Categorical(
                rng.choice(["low", "mid", "high"], n), ["low", "mid", "unused", "high"], True
            ),
            "smoker": rng.random(n) < 0.5,
            "visit": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 900, n), "D"),
            "site": np.where(treated & (age > 75) & (np.arange(n) > 0), 2, 1),
            "arm": np.where(treated, "new", "usual"),
            "clinic": np.arange(n) % 25,
            "weight": 1 + np.arange(n) % 4 / 2,
        }
    )
    units.loc[[20, 9], "âge"] = np.nan
    rows = np.repeat(np.arange(n), np.where(treated, 15, 60))  # so that counts widen the intervals
    centre = 5 + age / 20 + treated * (1 + 3 * (age > 50))
    long = pd.DataFrame({"id": np.array(ids)[rows]})
    long["y"] = np.round(64 * rng.normal(centre[rows])) / 64
    long["baseline"] = np.round(64 * rng.normal(age[rows] / 30)) / 64
    long["minute"] = np.cumsum(rng.choice([5, 5, 6], len(long)))
    in_r = units.assign(smoker=np.where(units.smoker, "TRUE", "FALSE"))
    in_r.to_csv(folder / "units.csv", index=False)
    long.to_csv(folder / "long.csv", index=False)
    return units, {
        value: am.Distributions.from_readings(long, "id", value, time=time, levels=LEVELS)
        for value, time in (("y", None), ("baseline", "minute"))
    }


@pytest.fixture(scope="module")
def in_r(rscript, r_libraries):
    """Run R code by a route, in a process of its own; gives each named expression's numbers."""
    pytest.importorskip("rpy2")
    embed = "import addmalts_r as b, rpy2.robjects as o; b.attach(); o.r.source('run.R')"
    commands = {
        "reticulate": [rscript(), "-e", "library(addmalts); source('run.R')"],
        "rpy2": [sys.executable, "-c", embed],
    }

    def run(route, folder, setup, expressions):
        lines = [
            f"writeLines(sprintf('%.17g', as.double(unlist(local({{{code}}})))), '{i}.txt')"
            for i, code in enumerate(expressions.values())
        ]
        lines.append(
            f"stopifnot(isNamespaceLoaded('reticulate') == {str(route != 'rpy2').upper()})"
        )
        (folder / "run.R").write_text("\n".join([setup, *lines]), encoding="utf-8")
        env = os.environ | {"RETICULATE_PYTHON": sys.executable, "R_LIBS": r_libraries}
        done = subprocess.run(commands[route], cwd=folder, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        texts = ((folder / f"{i}.txt").read_text() for i in range(len(expressions)))
        numbers = (np.array(text.replace("NA", "nan").split(), dtype=float) for text in texts)
        return dict(zip(expressions, numbers, strict=True))

    return run


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    units, held = write_study(folder)
    row = pd.Series(np.arange(1, len(units) + 1), units.id)

    def refit(**options):
        base = {"distributions": held, "id": "id", "treated": "new", "missing": "drop"}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", am.AddMaltsWarning)
            return am.fit(units, "y", "arm", COVARIATES, **base | {"repeats": 1} | options)

    trial = am.simulate.visits(120, levels=LEVELS)
    visits = am.fit(
        trial.data, ["visit1", "visit2"], "t", ["age", "baseline"],
        distributions=trial.distributions, missing="keep", repeats=1,
    )  # fmt: skip

    data, table = am.simulate.channels(60, readings=30)
    vitals = am.Joint.from_readings(
        table, "id", ["pressure", "pulse"], time="minute", levels=LEVELS
    )
    joint = am.fit(data, "vitals", "t", ["age"], distributions={"vitals": vitals}, repeats=1)

    def as_in_data(table):
        table = pd.DataFrame(table)
        table.insert(0, "row", table.index.map(row))
        return table.sort_values("row", kind="stable")

    tools = {"astuple": dataclasses.astuple, "AS_DATA": AS_DATA}
    return locals() | tools | {"fit": refit(exact="site"), "base": refit()}


@pytest.fixture(scope="module", params=["reticulate", pytest.param("rpy2", marks=pytest.mark.slow)])
def answers(request, in_r, study):
    made = "".join(f"{kind}_of_fit <- {maker}\n" for kind, (*_, maker) in KINDS.items())
    asked = {
        (kind, name): f"x <- {kind}_of_fit; {r}"
        for kind, (_, table, *_) in KINDS.items()
        for name, (_, r) in table.items()
    }
    for kind, name in without_an_entry():
        numbers = f"v <- {IN_R[name]}({kind}_of_fit); if (is.list(v)) Filter(is.double, v) else v"
        asked[kind, name] = f"sort(unlist({{{numbers}}}))"
    asked |= {("held", name): f"x <- held$baseline; {r}" for name, (_, r) in DISTRIBUTIONS.items()}
    asked["wear"] = (
        "tidy(addmalts(y ~ smoker, units, 'arm', timed, id = 'id', treated = 'new'))[-1]"
    )
    asked |= {name: f"tidy(refit({name} = {r}))[-1]" for name, (_, r) in OPTIONS.items()}
    return in_r(request.param, study["folder"], SETUP + made, asked)


def assert_agree(in_r, in_python):
    expected = np.asarray(in_python, dtype=float).ravel("F")
    assert in_r.shape == expected.shape != (0,)
    np.testing.assert_allclose(in_r, expected, rtol=1e-10, atol=1e-12)


def public(kind):
    return {name for name in dir(kind) if not name.startswith("_")}


def without_an_entry():
    return [
        (kind, name)
        for kind, (of, table, *_) in KINDS.items()
        for name in sorted(public(of) - set(table))
    ]


def test_every_member_has_a_counterpart():
    assert [name for _, name in without_an_entry() if name not in IN_R] == []
    assert all(set(table) <= public(of) for of, table, *_ in KINDS.values())


def test_every_option_of_fit_is_compared():
    parameters = inspect.signature(am.fit).parameters.values()
    assert {p.name for p in parameters if p.kind is p.KEYWORD_ONLY} == {*OPTIONS, *IN_EVERY_FIT}


def test_every_function_has_a_counterpart():
    offered = [
        getattr(module, name)
        for module in (am, am.cgm, am.simulate, jdrf)
        for name in module.__all__
    ]
    makers = [getattr(am.Distributions, n) for n in public(am.Distributions) if "from_" in n]
    assert {*filter(inspect.isfunction, offered), *makers} <= set(FUNCTIONS)
    exported = re.findall(r"export\((\w+)\)", (ROOT / "r_bridge/rpkg/NAMESPACE").read_text())
    assert set(FUNCTIONS.values()) <= set(exported)


def signatures():
    """Each Python function or method, with R code that gives its counterpart."""
    yield from FUNCTIONS.items()
    yield am.MeanEffect.conf_int, "mean_effect"
    for kind, (of, *_) in KINDS.items():
        for name in sorted(public(of)):
            method = getattr(of, name)
            if inspect.isfunction(method) and method.__module__.startswith("addmalts"):
                if name in IN_R:
                    yield method, f"method_of('{IN_R[name]}', c{(*CLASSES[kind], 'none')})"
                else:
                    assert list(inspect.signature(method).parameters) == ["self"], name


METHOD_OF = """
method_of <- function(name, classes) {
  found <- lapply(classes, function(class) getS3method(name, class, optional = TRUE))
  c(Filter(Negate(is.null), found), get(name))[[1]]
}
"""


def test_functions_and_methods_have_the_same_arguments_and_defaults(in_r, tmp_path):
    asked = {}
    for function, counterpart in signatures():
        formals = f"formals({counterpart})"
        for p in inspect.signature(function).parameters.values():
            argument, default = RENAMED.get(p.name, p.name), p.default
            if argument == "formula" and counterpart != "addmalts":
                argument = p.name
            if p.name in WITHOUT_COUNTERPART or p.kind is p.VAR_KEYWORD:
                continue
            if p.name == "alpha":
                argument, default = "conf.level" if "'tidy'" in formals else "level", 1 - default
            check = f"'{argument}' %in% names({formals})"
            if default is not p.empty:
                default = default[0] if isinstance(default, tuple) else default
                value = json.dumps(default)
                value = value if isinstance(default, str) else value.upper()
                check += f" && identical(eval({formals}[['{argument}']])[1], {value})"
            asked[counterpart, argument] = check
    found = in_r("rpy2", tmp_path, METHOD_OF, asked)
    assert ("method_of('ate', c('addmalts', 'addmalts_effect', 'none'))", "estimand") in found
    assert [key for key, same in found.items() if list(same) != [1]] == []


def test_the_r_package_has_pythons_version():
    assert f"\nVersion: {am.__version__}\n" in (ROOT / "r_bridge/rpkg/DESCRIPTION").read_text()


@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind, (_, table, *_) in KINDS.items() for name in table]
)
def test_answers_are_pythons(answers, study, kind, name):
    from matplotlib import pyplot

    _, table, maker, _ = KINDS[kind]
    x = eval(maker, dict(study))
    assert_agree(answers[kind, name], eval(table[name][0], study | {"x": x, "np": np}))
    pyplot.close("all")


@pytest.mark.parametrize(("kind", "name"), without_an_entry())
def test_members_without_an_entry_give_the_same_numbers(answers, study, kind, name):
    found = getattr(eval(KINDS[kind][2], dict(study)), name)
    found = found() if callable(found) else found
    table = pd.DataFrame([found] if np.isscalar(found) else found)
    assert_agree(answers[kind, name], np.sort(table.select_dtypes(float).stack().dropna()))


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_distributions_are_pythons(answers, study, name):
    assert {n for n in public(am.Distributions) if "from_" not in n} == {*DISTRIBUTIONS, "load"}
    expected = eval(DISTRIBUTIONS[name][0], {"x": study["held"]["baseline"]})
    assert_agree(answers["held", name], expected)


def test_unequal_wear_is_cut_as_in_python(answers, study):
    held = {"y": study["held"]["baseline"]}
    fit = am.fit(study["units"], "y", "arm", "smoker", distributions=held, id="id", treated="new")
    assert "windows of" in str(fit.summary())
    assert_agree(answers["wear"], fit.ate().tidy())


@pytest.mark.parametrize("name", OPTIONS)
def test_options_reach_python(answers, study, name):
    expected = study["refit"](**{name: OPTIONS[name][0]})
    assert_agree(answers[name], expected.ate().tidy())
    changes = not np.allclose(expected.conf_int(), study["base"].conf_int(), rtol=1e-8, atol=0)
    assert changes == (name not in ("control", "labels", "n_jobs", "progress"))


def test_the_study_would_show_lost_reading_counts(study):
    bare = {k: am.Distributions.from_quantiles(d.to_frame()) for k, d in study["held"].items()}
    assert not np.allclose(study["refit"](distributions=bare).bse, study["base"].bse, rtol=1e-6)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.slow
def test_the_weinstock_data_give_pythons_numbers(in_r, data_dir, tmp_path, route):
    folder = data_dir / "weinstock"
    formula = "gl ~ Gender + BCaseControlStatus + T1DDiagAge + weight_kg + DaysWkEx + LiveAlone"
    setup = f"""
    folder <- {json.dumps(str(folder))}
    units <- read.csv(file.path(folder, "units.csv"), na.strings = "", stringsAsFactors = TRUE)
    gl <- distributions_from_readings(read.csv(file.path(folder, "readings.csv.gz")), "id", "gl")
    fit <- addmalts({formula}, units, "InsDeliveryMethod", list(gl = gl), id = "id",
                    treated = "Pump", missing = "drop", seed = 3)
    """
    gl = am.Distributions.from_readings(pd.read_csv(folder / "readings.csv.gz"), "id", "gl")
    fit = am.from_formula(
        formula, pd.read_csv(folder / "units.csv"), "InsDeliveryMethod",
        distributions={"gl": gl}, id="id", treated="Pump", missing="drop", seed=3,
    )  # fmt: skip
    expected = {
        "tidy(fit)[-1]": fit.ate().tidy(),
        "metric_weights(fit)": fit.metric,
        "cate(fit)": fit.cate().reset_index(),
        "tidy(ate(fit, Gender == 'F'))[-1]": fit.ate("Gender == 'F'").tidy(),
        "tidy(time_in_range(fit))[-1]": fit.time_in_range().tidy(),
    }
    for code, numbers in in_r(route, tmp_path, setup, {code: code for code in expected}).items():
        assert_agree(numbers, expected[code])


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.slow
def test_a_folder_of_exports_gives_pythons_table(in_r, tmp_path, route):
    patients = write_trial(tmp_path / "exports", n=30, days=4)
    patients.to_csv(tmp_path / "patients.csv")
    setup = """
    patients <- read.csv("patients.csv")
    readings <- read_cgm("exports", id = function(path) sub("_.*", "", basename(path)))
    stopifnot(identical(c(readings), c(read_cgm("exports", id = "(P[0-9]+)"))))
    # The same clock in another zone.
    readings$time <- as.POSIXct(format(readings$time), "Asia/Tokyo")
    start <- setNames(as.Date(patients$visit), patients$id)
    after <- cgm_period(readings, start, 2, hours = c(22, 6), min_wear = 0.6)
    fit <- addmalts(y ~ age, patients, "arm", list(y = after), id = "id", treated = "CGM",
                    missing = "drop", repeats = 1)
    """
    readings = am.read_cgm(tmp_path / "exports", id="(P[0-9]+)")
    after = am.cgm.period(readings, patients.visit, 2, hours=(22, 6), min_wear=0.6)
    options = {"treated": "CGM", "missing": "drop", "repeats": 1}
    fit = am.fit(patients, "y", "arm", "age", distributions={"y": after}, **options)
    expected = {
        "cgm_wear(readings, start, 2)[-1]": am.cgm.wear(readings, patients.visit, 2),
        "cgm_metrics(after)[-1]": am.cgm.metrics(after),
        "cgm_effects(fit, age > 30, 0.9)[-1]": am.cgm.effects(fit, "age > 30", alpha=0.1),
        "cgm_effects(fit, adjust = 'max-t')[-1]": am.cgm.effects(fit, adjust="max-t"),
    }
    for code, numbers in in_r(route, tmp_path, setup, {code: code for code in expected}).items():
        assert_agree(numbers, expected[code])
