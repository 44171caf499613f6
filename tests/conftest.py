"""Fixtures for what a machine may lack. In CI a skipped test is a failure."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
collect_ignore = ["manual/given"]  # scripts that write files
IN_CI = os.environ.get("CI", "").lower() not in ("", "0", "false")


def fail_if_skipped(report):
    if IN_CI and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"Nothing may be skipped in CI. {report.longrepr[2]}"


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    fail_if_skipped((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    fail_if_skipped((yield).get_result())


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("ADDMALTS_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("ADDMALTS_DATA does not name the folder of real data")
    return Path(folder).resolve()


@cache
def r_packages():
    listing = ["Rscript", "-e", "cat(.packages(all.available = TRUE))"]
    return set(subprocess.check_output(listing, text=True).split())


@pytest.fixture(scope="session")
def rscript():
    """Call with the R packages that a test needs; gives the path of Rscript."""

    def having(*packages):
        if shutil.which("Rscript") is None:
            pytest.skip("R is not installed")
        if absent := set(packages) - r_packages():
            pytest.skip(f"R lacks {', '.join(sorted(absent))}")
        return shutil.which("Rscript")

    return having
