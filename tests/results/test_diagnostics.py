"""One list of notes stands behind the warnings, the summary and the diagnostics."""

import ast
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracle import Clinic

import addmalts as am
from addmalts._base.notes import Note, catalogue

ROOT = Path(__file__).parents[2]
SOURCES = [*ROOT.glob("addmalts/**/*.py"), *ROOT.glob("r_bridge/addmalts_r/*.py")]


def raised(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(), caught


def doubtful_fit():
    c = Clinic(150)
    c.data.loc[3, "age"], c.data.loc[10:20, "age"] = np.nan, -999
    c.data["score"] = pd.Series(np.arange(150.0)).mask(c.data.index == 40)
    c.data["clinic"] = np.arange(150) % 4
    return c.fit(c.data[:145], missing="drop", cluster="clinic")


@pytest.fixture(scope="module")
def fit():
    return raised(doubtful_fit)[0]


QUESTIONS = {
    "fit": (lambda _: doubtful_fit(), {"dropped_units", "unused_ids", "missing_code"}),
    "subgroup": (lambda fit: fit.ate("score > 30 & site != 'nort'"), {"unknown_label"}),
    "range": (lambda fit: fit.time_in_range(3.9, 10), {"coarse_grid"}),
    "summary": (lambda fit: fit.effect_on("sd", "score > 30"), {"subset_gaps"}),
    "contrast": (lambda fit: fit.contrast("score > 70", "score < 70"), {"subset_gaps"}),
    "groups": (lambda fit: fit.ate_by("clinic"), {"one_cluster"}),
    "slopes": (lambda fit: fit.projection(["score"]), {"comparison_gaps"}),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_what_is_raised_is_listed_and_printed(fit, name):
    ask, codes = QUESTIONS[name]
    found, caught = raised(lambda: ask(fit))
    table = found.diagnostics()
    assert codes <= set(table.code)
    assert [(w.message.code, str(w.message)) for w in caught] == list(
        zip(table.code, table.message, strict=True)
    )
    assert {w.filename for w in caught} <= {__file__, Clinic.fit.__code__.co_filename}
    text, later = raised(lambda: " ".join(str(found.summary()).split()))
    assert text.count("Warning: ") == len(table) and not later
    assert all(f"Warning: {message}" in text for message in table.message)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(found)).diagnostics(), table)


def test_the_facts_hold_every_id_and_cannot_change_the_fit(fit):
    facts = fit.diagnostics().set_index("code").facts["missing_code"]
    assert facts["ids"] == Clinic(150).ids[10:21].tolist()
    facts["ids"].clear()
    assert len(fit.diagnostics().set_index("code").facts["missing_code"]["ids"]) == 11


def test_a_warning_keeps_its_code_between_processes_and_can_be_made_as_before():
    assert pickle.loads(pickle.dumps(am.AddMaltsWarning("words", code="a"))).code == "a"
    assert am.AddMaltsWarning("words").code == "other"


def test_users_text_is_never_read_as_a_template():
    name = "<a|{b}> `True` {0}"
    assert repr(name) in Note.of("constant_covariate", name=name).message


def notes_in_the_source():
    """The code and the facts of each `Note.of`; None where they cannot be told from the call."""
    for path in SOURCES:
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and ast.unparse(call.func) == "Note.of":
                yield getattr(call.args[0], "value", None), {given.arg for given in call.keywords}


def test_every_note_has_its_words_and_the_facts_that_they_need():
    for code, facts in notes_in_the_source():
        if isinstance(code, str) and not facts & {None, "text"}:
            always = catalogue()[code]
            while "<" in always:
                always = re.sub("<[^<>]*>", "", always)
            assert set(re.findall(r"{(\w+)", always)) <= facts, code


def test_the_manual_has_an_entry_for_each_code_and_no_other():
    in_r = "".join(path.read_text() for path in ROOT.glob("r_bridge/rpkg/R/*.R"))
    codes = {*catalogue(), *re.findall(r'caution\(\s*"(\w+)"', in_r), "earlier_release", "other"}
    page = (ROOT / "docs/warnings.md").read_text(encoding="utf-8")
    entries = re.findall(r"^\| `(\w+)` \|(.+)\|(.+)\|$", page, re.MULTILINE)
    assert sorted(code for code, *_ in entries) == sorted(codes)
    source = "".join(path.read_text(encoding="utf-8") for path in SOURCES)
    assert [code for code in catalogue() if f'"{code}"' not in source] == []
