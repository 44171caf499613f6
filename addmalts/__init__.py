"""Causal inference for distributional data by matching after learning to stretch (ADD MALTS)."""

from . import wasserstein
from ._distributions import Distributions
from ._files import read_cgm, read_readings
from ._messages import AddMaltsWarning
from ._version import __version__

__all__ = [
    "AddMaltsWarning",
    "Distributions",
    "__version__",
    "read_cgm",
    "read_readings",
    "wasserstein",
]
