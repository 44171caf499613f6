"""Every cell of every vignette runs, with one repeat of the folds in each fit.

`make validate` renders them as they stand.
"""

from pathlib import Path

import pytest
from matplotlib import pyplot

FOLDER = Path(__file__).parents[2] / "vignettes"
NAMES = sorted(path.stem for path in FOLDER.glob("rendered/*.md"))
# The two long simulations get fewer patients, levels and repeats.
SMALLER = {
    "cgm_study": {"scratch.name)": "scratch.name, n=150, wear=0)", "0.975, 900)": "0.975, 39)"},
    "simulation_study": {
        "range(3)": "range(1)",
        "range(40)": "range(2)",
        "design, 1500": "design, 100",
        "200_000": "2000",
    },
}

pytestmark = pytest.mark.filterwarnings(
    "ignore::addmalts.AddMaltsWarning", "ignore:.*non-interactive", "ignore:More than 20 figures"
)


def test_every_vignette_is_rendered():
    assert {path.stem for path in FOLDER.glob("*.py")} == {*NAMES, "render"}


@pytest.mark.parametrize("name", NAMES)
def test_the_vignette_runs_and_shows_something(name, data_dir, tmp_path, monkeypatch, capsys):
    code = (FOLDER / f"{name}.py").read_text("utf-8")
    for full, small in SMALLER.get(name, {}).items():
        assert code.count(full) == 1
        code = code.replace(full, small)
    monkeypatch.setenv("ADDMALTS_DATA", str(data_dir))
    monkeypatch.delenv("ADDMALTS_JDRF", raising=False)
    monkeypatch.setattr("addmalts._design.options.default_repeats", lambda *sizes: 1)
    monkeypatch.chdir(tmp_path)
    pyplot.close("all")
    with pyplot.rc_context():
        exec(compile(code, f"{name}.py", "exec"), {"__name__": "vignette"})
    assert capsys.readouterr().out or pyplot.get_fignums()
    pyplot.close("all")
