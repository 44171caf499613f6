"""Errors name the column, the count, a few ids and the remedy."""

import numpy as np
import pandas as pd
import pytest
from oracle import Clinic

import addmalts as am

CLINIC = Clinic()
DATA = CLINIC.data


def edited(column, value, rows=(1, 2)):
    data = DATA.astype({column: object}) if isinstance(value, str) else DATA.copy()
    data.loc[list(rows), column] = value
    return data


BAD = {
    "missing": ({"data": edited("age", np.nan)}, "'age'.* 2 units .*103, 106.*missing='drop'"),
    "infinite": ({"data": edited("age", -np.inf)}, "'age'.*infinite for 2 units .*103, 106"),
    "missing category": ({"data": edited("site", None)}, "'site'.* 2 units"),
    "missing arm": ({"data": edited("arm", None)}, "'arm'.* 2 units"),
    "nullable": ({"data": edited("age", np.nan).convert_dtypes()}, "'age'.* 2 units"),
    "duplicate ids": ({"data": edited("id", 100)}, r"'id' has 1 duplicate id \(100\)"),
    "missing id": ({"data": edited("id", np.nan)}, "'id' has 2 missing ids"),
    "no distribution": ({"data": edited("id", 7, [1])}, r"no distribution for 1 unit \(ids 7\)"),
    "text ids": ({"data": DATA.astype({"id": str})}, "120 ids .* only in type .*'100' against 100"),
    "float ids": ({"data": DATA.astype({"id": float})}, "only in type .*100.0 against 100"),
    "mixed ids": ({"data": edited("id", "100", [1])}, "only in type .*100 and '100'"),
    "forgotten id": ({"id": None}, "Check that id="),
    "one arm": ({"data": DATA.assign(arm="CGM")}, "two values but has 1"),
    "three arms": ({"data": edited("arm", "cgm")}, "has 3 .*'cgm' in 2 units, ids 103, 106"),
    "no label": ({"treated": None}, "treated='CGM'"),
    "labels 1 and 2": ({"data": DATA.assign(arm=CLINIC.t + 1), "treated": None}, "Say which"),
    "wrong label": ({"treated": "cgm"}, "Did you mean 'CGM'"),
    "large k": ({"k": 70}, "units, too few for k=70. Lower k"),
    "large k in a split": ({"train_size": 0.9}, "estimation set, too few.*lower train_size"),
    "unknown column": ({"covariates": ["aeg"]}, "'aeg'.*Did you mean 'age'"),
    "unknown outcome": ({"outcome": "glucos"}, "Did you mean 'glucose'"),
    "unknown id": ({"id": "ID"}, "Did you mean 'id'"),
    "in both": ({"data": DATA.assign(baseline=1)}, "both a column"),
    "twice": ({"covariates": ["age", "age"]}, "more than once"),
    "twin columns": ({"data": pd.concat([DATA, DATA.age], axis=1)}, "2 columns are named 'age'"),
    "outcome as covariate": ({"covariates": ["glucose"]}, "is the outcome"),
    "id as covariate": ({"covariates": ["id"]}, "is the id"),
    "names as covariate": (
        {"data": DATA.assign(name=[f"p{i}" for i in range(120)]), "covariates": ["name"]},
        "120 categories.*If it is an id",
    ),
    "text among numbers": ({"data": edited("age", "n/a")}, "'age' is text .*'n/a'.*to_numeric"),
    "lists": ({"data": DATA.assign(age=[[1, 2]] * 120)}, "from_samples"),
    "text outcome": ({"outcome": "site", "covariates": ["age"]}, "'site' has text in 120 rows"),
    "too many covariates": ({"covariates": [f"x{j}" for j in range(201)]}, "at most 200"),
    "all constant": ({"data": DATA.assign(age=1), "covariates": ["age"]}, "Every covariate"),
    "empty": ({"data": DATA.iloc[:0]}, "no rows"),
    "estimand": ({"estimand": "ATE"}, "'ate', 'att', 'atc'"),
    "k": ({"k": 2.5}, "whole number"),
    "flag": ({"bias_correction": "False"}, "True or False"),
    "metric": ({"metric": "euclid"}, "'learn', 'equal'"),
    "partial metric": ({"metric": {"age": 1}}, "no weight for 'site', 'baseline'"),
    "negative metric": ({"metric": {"age": -1}, "covariates": ["age"]}, "at least 0"),
    "zero metric": ({"metric": {"age": 0}, "covariates": ["age"]}, "no weight to a covariate"),
    "two splits": ({"train_size": 0.5, "folds": 3}, "one or the other"),
    "folds": ({"folds": 1}, "at least 2"),
    "tiny caliper": ({"caliper": 1e-9}, "Widen the caliper"),
    "exact distribution": ({"exact": "baseline"}, "take columns"),
}


@pytest.mark.parametrize(("options", "message"), BAD.values(), ids=BAD)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        CLINIC.fit(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": DATA.to_numpy()}, "DataFrame"),
        ({"distributions": CLINIC.distributions["glucose"]}, "map names"),
        ({"distributions": {"glucose": DATA}}, "from_readings"),
        ({"outcome": CLINIC.distributions["glucose"]}, "takes names"),
        ({"outcome": DATA.age}, "takes names"),
    ],
)
def test_wrong_types_are_refused(options, message):
    with pytest.raises(TypeError, match=message):
        CLINIC.fit(**options)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("age + site", "with a '~'"),
        ("glucose ~ age * site", "interaction"),
        ("glucose ~ age + (", "cannot be read"),
        ("glucose + age ~ age", "cannot be matched on it"),
        ("glucose ~ log(aeg)", "Did you mean 'age'"),
        ("glucose ~ log(baseline)", "cannot use distributions"),
        ("glucose ~ log(age - 30)", "missing or infinite"),
        ("glucose ~ poly(age, 2)", "one value per unit"),
        ("glucose ~ C(baseline)", "no categories"),
        ("glucose ~ arm + age", "is the treatment"),
    ],
)
def test_bad_formulas_are_refused(formula, message):
    with pytest.raises(ValueError, match=message):
        am.from_formula(formula, DATA, "arm", distributions=CLINIC.distributions, id="id")


def test_dropping_reports_who_and_equals_removing_them():
    with pytest.warns(am.AddMaltsWarning, match="Dropped 2 units.*103, 106"):
        result = CLINIC.fit(edited("age", np.nan), missing="drop")
    assert result.dropped.to_dict() == dict.fromkeys([103, 106], "no value for age")
    assert "Dropped 2 units" in str(result.summary())
    removed = CLINIC.fit(DATA.drop([1, 2]))
    pd.testing.assert_series_equal(result.params, removed.params)
    assert "2 ids with no row" in str(removed.summary())


def test_gaps_in_unused_columns_do_not_matter():
    pd.testing.assert_series_equal(CLINIC.fit(DATA.assign(z=np.nan)).params, CLINIC.fit().params)


@pytest.mark.parametrize("value", [0.1, "same", True])
def test_a_constant_covariate_warns_and_gets_no_weight(value):
    with pytest.warns(am.AddMaltsWarning, match="'z' is constant") as caught:
        result = CLINIC.fit(DATA.assign(z=value), ["age", "z", "site"])
    assert caught[0].filename.endswith("oracle.py")
    assert result.metric["z"] == 0 and result.metric.sum() == pytest.approx(1)
    np.testing.assert_allclose(result.params, CLINIC.fit(covariates=["age", "site"]).params)
    assert "constant" in str(result.summary())


def test_too_many_levels_and_too_much_memory_are_refused(monkeypatch):
    fine = am.simulate.study("linear", 30, levels=np.linspace(0, 1, 2002))
    with pytest.raises(ValueError, match="2,002 levels; the limit is 2,001"):
        fine.fit()
    import psutil

    small = psutil.virtual_memory()._replace(total=10**8)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: small)
    with pytest.raises(ValueError, match=r"GB of memory, and the machine has 0\.1 GB"):
        CLINIC.fit()


def test_a_miscoded_value_that_hides_a_covariate_warns():
    with pytest.warns(am.AddMaltsWarning, match=r"'age' gets 100% .* 1 unit \(ids 103\)"):
        CLINIC.fit(edited("age", 4321.0, [1]))


@pytest.mark.parametrize("values", [DATA.age + 1e11, DATA.age * 1e160, DATA.age * 1e-200])
def test_an_outcome_beyond_floating_point_is_refused(values):
    with pytest.raises(ValueError, match="change its units"):
        CLINIC.fit(DATA.assign(y=values), ["site"], "y")
