"""install_addmalts(), against a stand-in project that needs no package index."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

RPKG = Path(__file__).parents[2] / "r_bridge" / "rpkg"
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
import zipfile

def build_wheel(folder, config_settings=None, metadata_directory=None):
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


@pytest.fixture
def run_r(rscript, tmp_path):
    program = rscript("reticulate", "generics")
    install = [Path(program).with_name("R"), "CMD", "INSTALL", "-l", tmp_path, RPKG]
    subprocess.run(install, check=True, capture_output=True)
    chosen = "RETICULATE_PYTHON", "VIRTUAL_ENV", "PYTHONPATH"
    base = {name: value for name, value in os.environ.items() if name not in chosen}
    base |= {"WORKON_HOME": str(tmp_path / "envs"), "PIP_NO_INDEX": "1", "BASE": sys.executable}

    def run(code, **env):
        command = [program, "-e", f"library(addmalts, lib.loc = '.'); {code}"]
        return subprocess.run(command, cwd=tmp_path, env=base | env, capture_output=True, text=True)

    return run


def test_a_checkout_and_a_git_url_are_installed_and_found(run_r, tmp_path):
    project = tmp_path / "my checkout"
    project.mkdir()
    (project / "pyproject.toml").write_text(PROJECT)
    (project / "backend.py").write_text(BACKEND)
    answer = "cat(addmalts:::transport()())"

    (project / "service.py").write_text("def answer(): return 'from the folder'")
    done = run_r(f"install_addmalts('my checkout', python = Sys.getenv('BASE')); {answer}")
    assert done.stdout.endswith("from the folder"), done.stderr

    (project / "service.py").write_text("def answer(): return 'from git'")
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "."], [*author, "commit", "-m", "Start"]):
        subprocess.run(["git", *command], cwd=project, check=True, capture_output=True)
    done = run_r(f"install_addmalts(Sys.getenv('URL')); {answer}", URL=project.as_uri())
    assert done.stdout.endswith("from git"), done.stderr

    done = run_r("install_addmalts(Sys.getenv('URL'))", URL=(tmp_path / "absent").as_uri())
    assert done.returncode and "failed. Its output is above" in done.stderr


def test_a_python_without_addmalts_gets_the_command_to_run(run_r, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    python = str(tmp_path / "bare" / "bin" / "python")
    done = run_r("cat(addmalts_available()); simulation_designs()", RETICULATE_PYTHON=python)
    assert done.stdout == "FALSE"
    assert python in done.stderr and 'Run install_addmalts("<path' in done.stderr
    assert "Traceback" not in done.stderr
