"""install_addmalts(), against a stand-in project that needs no package index."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PROJECT = """\
[build-system]
requires = []
build-backend = "backend"
backend-path = ["."]

[project]
name = "addmalts"
version = "0"
"""
BACKEND = """\
import os, ssl, zipfile

def build_wheel(folder, config_settings=None, metadata_directory=None):
    with open("libraries.txt", "w") as record:
        record.write(os.environ.get("LD_LIBRARY_PATH", ""))
    name, info = "addmalts-0-py3-none-any.whl", "addmalts-0.dist-info/"
    with zipfile.ZipFile(f"{folder}/{name}", "w") as wheel:
        wheel.write("service.py", "addmalts_r/_service.py")
        # As in a real install: reticulate prefers a Python with NumPy and a regular package.
        wheel.writestr("addmalts_r/__init__.py", "")
        wheel.writestr("numpy/__init__.py", "__version__ = '1.26.0'")
        wheel.writestr(info + "METADATA", "Metadata-Version: 2.1\\nName: addmalts\\nVersion: 0\\n")
        wheel.writestr(info + "WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\n")
        wheel.writestr(info + "RECORD", "")
    return name
"""
# It names another home, and otherwise lets the real Python work.
SECOND_PYTHON = """\
#!/bin/sh
case "$2" in
  *base_prefix*ensurepip*) printf '%s\\n' "$0" /elsewhere True True ;;
  *) exec '{python}' "$@" ;;
esac
"""
# Makes a Python look for its shared library in a folder that has none.
WITHOUT_LIBRARY = """\
import os, sys, sysconfig
here = os.path.dirname(__file__)
sysconfig.get_config_vars().update(LIBPL=here, LIBDIR=here)
sys.base_prefix = sys.base_exec_prefix = here
sys.executable = os.path.join(here, "python3")
if "venv" in sys.orig_argv:
    open(os.path.join(here, "made_an_environment"), "w").close()
"""
INSTALL = "install_addmalts(Sys.getenv('SOURCE'), python = Sys.getenv('BASE'))"
ANSWER = "cat(addmalts:::route()())"


@pytest.fixture
def run_r(rscript, r_libraries, tmp_path):
    chosen = "RETICULATE_PYTHON", "VIRTUAL_ENV", "PYTHONPATH", "LD_LIBRARY_PATH"
    base = {name: value for name, value in os.environ.items() if name not in chosen}
    base |= {"WORKON_HOME": str(tmp_path / "envs"), "PIP_NO_INDEX": "1", "BASE": sys.executable}
    base["R_LIBS"] = r_libraries

    def run(code, **env):
        command = [rscript(), "-e", f"library(addmalts); {code}"]
        return subprocess.run(command, cwd=tmp_path, env=base | env, capture_output=True, text=True)

    return run


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "Zoë's checkout"
    folder.mkdir()
    (folder / "pyproject.toml").write_text(PROJECT)
    (folder / "backend.py").write_text(BACKEND)
    (folder / "service.py").write_text("import sys\ndef answer(): return sys.prefix")
    return folder


def bare_env(folder):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    return str(folder / "bin" / "python")


def test_the_manuals_installation_runs(run_r, project, tmp_path):
    """On a checkout whose Python side is a stand-in, and with a CRAN that holds nothing."""
    block = re.search(r"```r\n(.*?)```", (ROOT / "docs/r.md").read_text("utf-8"), re.DOTALL)[1]
    shutil.copytree(ROOT / "r_bridge/rpkg", project / "r_bridge/rpkg")
    for folder in ("library", "cran/src/contrib"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "cran/src/contrib/PACKAGES").touch()
    (tmp_path / "block.R").write_text(block.replace("<checkout>", project.name), "utf-8")
    fresh = "unloadNamespace('addmalts'); .libPaths(c('library', .libPaths()))"
    cran = f"options(repos = '{(tmp_path / 'cran').as_uri()}')"
    done = run_r(f"{fresh}; {cran}; source('block.R'); {ANSWER}")
    assert done.stdout.endswith("r-addmalts"), done.stderr
    assert (tmp_path / "library/addmalts/DESCRIPTION").exists()


@pytest.mark.slow
def test_a_checkout_and_a_git_url_are_installed_and_found(run_r, project, tmp_path):
    done = run_r(f"{INSTALL}; {ANSWER}", SOURCE=project.name)
    assert done.stdout.endswith("r-addmalts"), done.stderr

    (project / "service.py").write_text("def answer(): return 'from git'")
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "."], [*author, "commit", "-m", "Start"]):
        subprocess.run(["git", *command], cwd=project, check=True, capture_output=True)
    done = run_r(f"install_addmalts(Sys.getenv('URL')); {ANSWER}", URL=project.as_uri())
    assert done.stdout.endswith("from git"), done.stderr

    done = run_r("install_addmalts(Sys.getenv('URL'))", URL=(tmp_path / "absent").as_uri())
    assert done.returncode and "failed. Its output is above" in done.stderr


def test_a_python_without_addmalts_gets_the_command_to_run(run_r, tmp_path):
    python = bare_env(tmp_path / "bare")
    done = run_r("cat(addmalts_available()); simulation_designs()", RETICULATE_PYTHON=python)
    assert done.stdout == "FALSE"
    assert python in done.stderr and 'Run install_addmalts("<path' in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_a_python_that_r_cannot_load_is_refused_or_passed_over(run_r, project, tmp_path):
    static = tmp_path / "static" / "python3"
    static.parent.mkdir()
    static.with_name("sitecustomize.py").write_text(WITHOUT_LIBRARY)
    static.write_text(f"#!/bin/sh\nPYTHONPATH='{static.parent}' exec '{sys.executable}' \"$@\"\n")
    static.chmod(0o755)
    done = run_r(INSTALL, SOURCE=project.name, BASE=str(static))
    assert done.returncode and f"'{static}' has no shared library" in done.stderr
    assert not (tmp_path / "envs" / "r-addmalts").exists()

    path = os.pathsep.join([str(static.parent), os.environ["PATH"]])
    search = "install_addmalts(Sys.getenv('SOURCE'))"
    done = run_r(f"{search}; {ANSWER}", SOURCE=project.name, PATH=path)
    assert done.stdout.endswith("r-addmalts"), done.stderr
    assert not static.with_name("made_an_environment").exists()


@pytest.mark.slow
def test_pip_gets_the_users_libraries_and_not_rs(run_r, project):
    kept = "before <- Sys.getenv('LD_LIBRARY_PATH')"
    check = "stopifnot(identical(Sys.getenv('LD_LIBRARY_PATH'), before)); cat('\\n', before)"
    done = run_r(f"{kept}; {INSTALL}; {check}", SOURCE=project.name, LD_LIBRARY_PATH="/opt/mine")
    assert done.returncode == 0, done.stderr
    of_r = set(done.stdout.splitlines()[-1].strip().split(":"))
    of_pip = set((project / "libraries.txt").read_text().split(":"))
    assert of_r & of_pip == {"/opt/mine"}
    if of_r == {"/opt/mine"}:
        pytest.skip("this R, like conda's, adds no libraries that pip could be given")


@pytest.mark.slow
def test_the_installed_environment_is_used_unless_the_user_chose_another(run_r, project, tmp_path):
    installed, other = tmp_path / "envs" / "r-addmalts", bare_env(tmp_path / ".venv")
    bare_env(installed)  # as an interrupted installation leaves it
    assert run_r(INSTALL, SOURCE=project.name).returncode == 0
    for env in ({}, {"VIRTUAL_ENV": str(tmp_path / ".venv")}):
        assert run_r(ANSWER, **env).stdout == str(installed)

    for done in (
        run_r(ANSWER, RETICULATE_PYTHON=other),
        run_r(f"reticulate::use_python(Sys.getenv('OTHER'), TRUE); {ANSWER}", OTHER=other),
    ):
        assert other in done.stderr and f"is installed in {installed}" in done.stderr
        assert "install_addmalts" not in done.stderr

    declared = run_r("cat(addmalts:::declared_source())").stdout
    assert declared == f"addmalts @ {project.as_uri()}"
    shutil.rmtree(project)
    assert run_r("cat(addmalts:::declared_source())").stdout == ""

    shutil.rmtree(tmp_path / ".venv")
    installed.rename(tmp_path / ".venv")
    assert run_r(ANSWER).stdout == str(tmp_path / ".venv")


@pytest.mark.slow
def test_another_python_makes_the_environment_anew_or_leaves_it_whole(run_r, project, tmp_path):
    assert run_r(INSTALL, SOURCE=project.name).returncode == 0
    added = tmp_path / "envs" / "r-addmalts" / "lib" / "added"
    notes = added.parents[1] / "notes.txt"
    added.touch()
    notes.touch()
    assert run_r(INSTALL, SOURCE=project.name).returncode == 0 and added.exists()

    for folder in ("bin", "lib"):
        (tmp_path / folder).mkdir()
    second = tmp_path / "bin" / "python"
    second.write_text(SECOND_PYTHON.format(python=sys.executable))
    second.chmod(0o755)
    (project / "backend.py").write_text("raise SystemExit(1)")
    assert run_r(INSTALL, SOURCE=project.name, BASE=str(second)).returncode and added.exists()
    (project / "backend.py").write_text(BACKEND)
    done = run_r(f"{INSTALL}; {ANSWER}", SOURCE=project.name, BASE=str(second))
    assert "anew" in done.stderr and done.stdout.endswith("r-addmalts") and not added.exists()
    assert os.listdir(tmp_path / "envs") == ["r-addmalts"] and notes.exists()
    assert "'/absent' does not run" in run_r(INSTALL, SOURCE=project.name, BASE="/absent").stderr

    own = tmp_path / "own"
    own.mkdir()
    (own / "data.csv").touch()
    for python in (sys.executable, str(second)):
        done = run_r(INSTALL.replace("python =", "'./own', "), SOURCE=project.name, BASE=python)
    assert done.returncode == 0 and "python= is not used" in done.stderr
    assert (own / "data.csv").exists()
