"""A pickle that an earlier release wrote, from the tests' own collection."""

import inspect
import shutil
from pathlib import Path

tests = Path(inspect.getfile(inspect.currentframe())).parents[2]
shutil.copy(tests / "results/saved/format4.pickle", "old.pickle")
