"""Starts the embedded R before the page does, so that its change to the environment is undone."""

import importlib
import os

libraries = os.environ.get("LD_LIBRARY_PATH")
importlib.import_module("rpy2.robjects")
# rpy2 puts the system's libraries first, where a later worker would find another Python's.
if libraries is None:
    os.environ.pop("LD_LIBRARY_PATH", None)
else:
    os.environ["LD_LIBRARY_PATH"] = libraries
