"""Labels that are spelt in several ways, words among numbers, powers, and repeated people."""

import warnings

import numpy as np
import pandas as pd
import pytest

import addmalts as am
from addmalts._base.labels import twins
from addmalts._checks import design as checks
from addmalts._design.formula import parse


def clinic(n=120, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"age": rng.uniform(20, 80, n), "bmi": rng.normal(27, 4, n)})
    data["t"] = rng.random(n) < 1 / (1 + np.exp((50 - data.age) / 20))
    data["y"] = data.age + data.bmi + 5 * data.t + rng.normal(0, 3, n)
    return data.assign(site=[f"site{i % 4}" for i in range(n)])


class Checked(Exception):
    """Carries the notes on a design, so that no test here waits for a fit."""


@pytest.fixture
def notes(monkeypatch):
    def stop(design, curves):
        raise Checked({note.code: note.message for note in checks.with_notes(design, curves).notes})

    def of(data, covariates=("age", "bmi"), **options):
        with monkeypatch.context() as patch, pytest.raises(Checked) as caught:
            patch.setattr("addmalts._fit.with_notes", stop)
            am.fit(data, "y", "t", list(covariates), **options)
        return caught.value.args[0]

    return of


def test_twins_differ_in_padding_case_or_type_and_in_nothing_else():
    same = [["a b", " A\u00a0 b ", "A B."], [3, "3", "03", "3.0"], [True, "TRUE"]]
    different = ["1.1", "1.10", "1_10", "11_0", "a+", "a-", "ab", -3, 30]
    assert twins([label for group in same for label in group] + different) == same


@pytest.mark.parametrize("other", ["site3 ", "Site3"])
@pytest.mark.parametrize(
    "role",
    [{"cluster": "site"}, {"survey_strata": "site"}, {"exact": "site"}, {"covariates": ["site"]}],
    ids=str,
)
def test_one_site_in_two_spellings_is_noticed_in_every_role(notes, role, other):
    data = clinic()
    assert "similar_labels" not in notes(data, **role)
    data.loc[60:, "site"] = data.site.replace("site3", other)
    assert f"'site3' and {other!r}" in notes(data, **role)["similar_labels"]


def test_so_are_types_ids_and_arms(notes):
    data = clinic().assign(site=[1, 2, 3, "3"] * 30, id=[f"p{i}" for i in range(119)] + ["P7 "])
    found = notes(data, cluster="site", id="id")
    assert "3" in found["similar_labels"] and "'P7 ' and 'p7'" in found["similar_ids"]
    with pytest.raises(ValueError, match=r"two values.*'drug' and 'Drug'"):
        am.fit(clinic().assign(t=["drug", "none", "Drug"] * 40), "y", "t", ["age"], treated="drug")
    held = {"g": am.Distributions.from_samples({id.upper(): range(20) for id in data["id"]})}
    with pytest.raises(ValueError, match=r"spells some alike \('p0' and 'P0'"):
        am.fit(data, "g", "t", ["age"], id="id", distributions=held)


def test_so_are_groups_terms_and_subsets():
    data = clinic().assign(sex=["F", "M", "f", "M"] * 30)
    result = am.fit(data, "y", "t", ["age", "bmi"])
    for ask, what in ((result.ate_by, "sex"), (result.projection, "sex"), (result.ate, "sex=='F'")):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ask(what)
        assert any("('F' and 'f')" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("word", [".", "n/a", "?", ".a", "Unknown", "--"])
def test_a_word_for_a_gap_does_not_make_numbers_categories(notes, word):
    data = clinic()
    for name, values in (("years", 12), ("children", 4)):
        data[name] = pd.Series(np.arange(120) % values).astype(str).mask(data.index < 3, word)
    with pytest.raises(ValueError, match="errors='coerce'") as refusal:
        am.fit(data, "y", "t", ["years"])
    assert repr(word) in str(refusal.value)
    assert f"{word!r} for 3 units" in notes(data, ["children"])["gap_as_category"]
    data["years"] = pd.to_numeric(data.years, errors="coerce")
    assert set(notes(data, ["years"], missing="drop")) == {"dropped_units"}


def test_categories_that_were_meant_are_left_alone(notes):
    data = clinic().assign(a=["0", "1", "2", ">3"] * 30, b=pd.Categorical([1, 2, "unknown"] * 40))
    assert not notes(data, ["a", "b"])


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(age^2)", [400, 8100]),
        ("I(age^-1)", [1 / 20, 1 / 90]),
        ("I(1 + age^2 / 100)", [5, 82]),
        ("I((age + 10)^2)", [900, 10_000]),
        ("I(`a^2`^(1/2))", [2, 3]),
        ("I((age > 50) ^ (`a^2` > 0))", [True, False]),
    ],
)
def test_a_caret_is_a_power(term, expected):
    data = pd.DataFrame({"y": 0, "age": np.int8([20, 90]), "a^2": [4, 9]})
    parsed = parse(f"y ~ {term}", data, None, ())
    assert parsed.data[parsed.covariates[0]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("dose", [[1, 2], [1.5, 2.5]])
def test_a_caret_before_a_variable_is_refused(dose):
    with pytest.raises(ValueError, match=r"power with '\*\*'"):
        parse("y ~ I(2^dose)", pd.DataFrame({"y": 0, "dose": dose}), None, ())


def visits(people=40, each=3):
    data = clinic(people).rename_axis("patient").reset_index()
    data = data.loc[data.index.repeat(each)].reset_index(drop=True)
    return data.assign(y=data.y + np.random.default_rng(0).normal(size=len(data)))


def test_repeated_rows_of_one_person_are_noticed_unless_they_are_clusters(notes):
    data = visits()
    assert "120 rows seem to be repeated rows of 40" in notes(data)["repeated_units"]
    assert "as cluster=" in notes(data.drop(columns="patient").round())["repeated_units"]
    ageing = data.assign(age=data.age + data.index % 3, bmi=data.bmi + data.y / 100)
    assert "cluster='patient'" in notes(ageing)["repeated_units"]
    assert "repeated_units" not in notes(data, cluster="patient")


@pytest.mark.parametrize("covariates", [["age"], ["age", "square"], ["age", "site"], ["site"]])
@pytest.mark.parametrize("cut", [False, True])
def test_people_who_share_covariates_or_a_number_are_no_repeats(notes, covariates, cut):
    data = clinic(600).round().assign(square=lambda d: d.age**2, patient=np.arange(600) // 4)
    data["t"] = data.age > 50 if cut else data.t
    assert "repeated_units" not in notes(data, covariates)


def test_a_caret_within_a_comparison_is_refused():
    with pytest.raises(ValueError, match=r"power with '\*\*'"):
        parse("y ~ I(2^dose > 3)", pd.DataFrame({"y": 0, "dose": [1, 2]}), None, ())
