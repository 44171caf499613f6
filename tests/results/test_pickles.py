"""New pickles hold the saved format, and those of earlier releases can be converted."""

import copy
import datetime
import json
import pickle
import pickletools
import runpy
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from oracle import Clinic

import addmalts as am
from addmalts._saved import files
from addmalts.migrate import _migrate

FILES = Path(__file__).parent / "saved"
RECIPE = runpy.run_path(str(FILES / "pickle_release.py"))
EARLIER = ["format1", "format2", "format3", "format4"]
pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")


@pytest.fixture(scope="module")
def things():
    return RECIPE["things"]()


def assert_says_what_it_said(made, name):
    said = json.loads((FILES / f"{name}.pickle.json").read_text())
    for key, values in RECIPE["answers"](made).items():
        if key in said:
            np.testing.assert_allclose(values, said[key], rtol=1e-9, err_msg=key)
    for thing in made.values():
        assert repr(thing).startswith("<")
        assert not hasattr(thing, "summary") or len(str(thing.summary())) > 100


@pytest.mark.parametrize("duplicate", [lambda x: pickle.loads(pickle.dumps(x)), copy.deepcopy])
def test_everything_that_users_hold_survives(things, duplicate):
    found = duplicate(things)
    assert RECIPE["answers"](found) == RECIPE["answers"](things)
    for name in ("fit", "older", "groups", "slopes", "contrast", "hidden"):
        assert str(found[name].summary()) == str(things[name].summary())
    assert found["contrast"].scores().equals(things["contrast"].scores())


def test_a_shallow_copy_works(things):
    found = {name: copy.copy(thing) for name, thing in things.items()}
    assert RECIPE["answers"](found) == RECIPE["answers"](things)


def test_arrow_columns_and_huge_durations_survive(tmp_path):
    c = Clinic(60)
    kinds = (
        pa.array(["a", "b"] * 30).dictionary_encode(),
        pa.array([[1], [2, 3]] * 30),
        pa.array(["é"] * 60),
    )
    data = c.data.assign(**{f"c{j}": pd.arrays.ArrowExtensionArray(v) for j, v in enumerate(kinds)})
    c.fit(data).save(tmp_path / "fit")
    made = c.fit(data.assign(long=pd.Series([datetime.timedelta(200_000)] * 60, dtype=object)))
    table = made._fitted.analysis.design.table
    for found in (am.load(tmp_path / "fit"), pickle.loads(pickle.dumps(made))):
        held = found._fitted.analysis.design.table
        pd.testing.assert_frame_equal(held, table[held.columns])


@pytest.mark.parametrize("name", ["format1", "format4"])
def test_earlier_summaries_and_warnings_are_converted(name, tmp_path):
    _migrate(FILES / f"{name}_words.pickle", tmp_path / "new")
    effect, summary, text, warning = pickle.loads((tmp_path / "new").read_bytes())
    assert str(summary) == text and "tabular" in summary.as_latex() and effect.nobs == 59
    assert isinstance(warning, am.AddMaltsWarning) and str(warning) == "words"
    with pytest.raises(pickle.UnpicklingError, match="migrate"):
        pickle.loads((FILES / f"{name}_words.pickle").read_bytes())


def test_a_pickle_names_one_function_of_the_package(things):
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(things))}
    assert {w for w in words if str(w).startswith("addmalts")} == {"addmalts._pickles"}


def test_many_effects_store_their_fit_once():
    result = Clinic(600).fit(repeats=1)
    effects = [result.ate(f"age > {age}") for age in range(20, 60, 4)]
    assert len(pickle.dumps(effects)) < 1.5 * len(pickle.dumps(result))


def test_a_column_of_python_objects_is_pickled_as_it_is():
    c = Clinic(60)
    c.data["path"] = [Path(f"{id}.csv") for id in c.ids]
    found = pickle.loads(pickle.dumps(c.fit()))
    assert found._fitted.analysis.design.table["path"].tolist() == c.data["path"].tolist()


def test_a_pickle_of_a_newer_release_says_so(things, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(files, "VERSION", 99)
        content = pickle.dumps(things["fit"])
    with pytest.raises(ValueError, match=r"This pickle has format version 99.*Upgrade"):
        pickle.loads(content)


@pytest.mark.parametrize("name", ["format5", "format6", "format7", "format8"])
def test_a_pickle_that_holds_the_saved_format_opens_directly(name):
    assert_says_what_it_said(pickle.loads((FILES / f"{name}.pickle").read_bytes()), name)


@pytest.mark.parametrize("name", EARLIER)
def test_earlier_pickles_name_their_remedy_and_are_converted_whole(name, tmp_path):
    with pytest.raises(pickle.UnpicklingError, match=r"python -m addmalts\.migrate"):
        pickle.loads((FILES / f"{name}.pickle").read_bytes())
    assert _migrate(FILES / f"{name}.pickle", tmp_path / "new") == "pickle.load"
    assert_says_what_it_said(pickle.loads((tmp_path / "new").read_bytes()), name)


def test_the_command_turns_a_fit_into_a_saved_fit(things, tmp_path):
    joblib.dump(things["fit"], tmp_path / "old", compress=3)
    command = [sys.executable, "-m", "addmalts.migrate", "old"]
    done = subprocess.run([*command, "new"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "Wrote new. Open it with addmalts.load.\n"
    assert am.load(tmp_path / "new").params.equals(things["fit"].params)
    done = subprocess.run([*command, "old"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and "would be lost" in done.stderr
    assert "Traceback" not in done.stderr


def test_the_input_is_never_overwritten(things, tmp_path):
    old = tmp_path / "old"
    old.write_bytes(content := pickle.dumps(things["distributions"]))
    (tmp_path / "link").symlink_to(old)
    (tmp_path / "other").write_bytes(content)
    for name in ("old", "link", "other"):
        with pytest.raises(ValueError, match="would be lost"):
            _migrate(old, tmp_path / name)
    assert _migrate(old, tmp_path / "new") == "addmalts.Distributions.load"
    assert old.read_bytes() == content and len(am.Distributions.load(tmp_path / "new")) == 60


@pytest.mark.parametrize("kept", [0, 0.01, 0.5, 0.99])
def test_a_damaged_pickle_is_named_as_such(kept, tmp_path):
    content = (FILES / "format4.pickle").read_bytes()
    (tmp_path / "old").write_bytes(content[: int(kept * len(content))])
    with pytest.raises(ValueError, match=r"cannot be read as a pickle.*copy it again"):
        _migrate(tmp_path / "old", tmp_path / "new")
    assert not (tmp_path / "new").exists()
