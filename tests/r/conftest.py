"""The installed R package, and the embedded R."""

import os
import subprocess
from pathlib import Path

import addmalts_r as bridge
import pytest


@pytest.fixture(scope="session")
def r_libraries(rscript, tmp_path_factory):
    """A value of R_LIBS under which library(addmalts) finds this checkout's package."""
    program = Path(rscript("reticulate", "generics")).with_name("R")
    library, source = (
        tmp_path_factory.mktemp("library"),
        Path(__file__).parents[2] / "r_bridge/rpkg",
    )
    subprocess.run(
        [program, "CMD", "INSTALL", "--no-byte-compile", "-l", library, source],
        check=True,
        capture_output=True,
    )
    return os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")]))


@pytest.fixture(scope="module")
def r(rscript):
    """Evaluate R code in the embedded R, with Python's objects converted and named."""
    rscript()
    libraries = os.environ.get("LD_LIBRARY_PATH", "")
    pytest.importorskip("rpy2")
    bridge.attach()
    from rpy2 import robjects

    def evaluate(code, **named):
        for name, value in named.items():
            robjects.globalenv[name] = bridge.to_r(value)
        return robjects.r(code)

    yield evaluate
    # rpy2 puts the system's libraries first, where a later worker would find another Python's.
    os.environ["LD_LIBRARY_PATH"] = libraries
