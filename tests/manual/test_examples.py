"""Each page's Python and shell examples run from top to bottom, in an empty folder.

Where a page speaks of the reader's own data, the script of its name in given/ first makes them up.
The examples in R run in tests/r/test_r_manual.py.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot

ROOT, GIVEN = Path(__file__).parents[2], Path(__file__).parent / "given"
PAGES = {path.stem: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")


def blocks_of(page, *languages):
    found = BLOCK.findall(PAGES[page].read_text("utf-8"))
    return [(language, code) for language, code in found if not languages or language in languages]


def runnable(page):
    """Without the README's make commands, which CI runs itself."""
    return [block for block in blocks_of(page, "python", "sh") if not block[1].startswith("make ")]


def run(page):
    """The names that the page's examples leave behind."""
    names, given = {"__name__": "manual"}, GIVEN / f"{page}.py"
    if given.exists():
        exec(compile(given.read_text("utf-8"), given, "exec"), names)
    before = dict(names)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for number, (language, code) in enumerate(runnable(page), start=1):
        if language == "python":
            exec(compile(code, f"{page}.md, block {number}", "exec"), names)
        else:
            subprocess.run(code, shell=True, check=True, env=os.environ | {"PATH": path})
    pyplot.close("all")
    return {name: value for name, value in names.items() if before.get(name) is not value}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)])
def test_the_examples_run(page, request):
    if any("rpy2" in code for _, code in runnable(page)):
        request.getfixturevalue("rscript")("nlme")
        pytest.importorskip("rpy2")
    assert run(page)


@pytest.mark.parametrize("page", PAGES)
def test_no_block_escapes_the_tests(page):
    allowed = {"python", "sh", "text", "math", *["r"] * (page == "r")}
    assert {language for language, _ in blocks_of(page)} <= allowed


def test_the_six_units_are_matched_and_compared_as_the_page_does_by_hand():
    result = run("concepts")["result"]
    pairs = result.matches()
    assert "".join(pairs.sort_values("id")["match"]) == "DEFABC"
    assert result.params.tolist() == pytest.approx([-1, -7, -18])
