"""Causal inference for distributional data by matching after learning to stretch (ADD MALTS)."""

from . import _pickles as _pickles  # sets how results are pickled
from . import cgm, inference, jdrf, matching, metric, overlap, sensitivity, simulate, wasserstein
from ._base.notes import AddMaltsWarning
from ._files import read_cgm, read_readings
from ._fit import fit, from_formula, load
from ._power import plot_power, power, sample_size
from ._readings.distributions import Distributions
from ._readings.joint import Joint
from ._results.attrition import Attrition
from ._results.effect import Effect
from ._results.explanation import Explanation
from ._results.mean_effect import MeanEffect
from ._results.multi import MultiResults
from ._results.projection import Projection
from ._results.results import Results
from ._results.rule import Rule
from ._results.sensitivity import Sensitivity
from ._results.subgroups import Subgroups
from ._version import __version__

__all__ = [
    "AddMaltsWarning",
    "Attrition",
    "Distributions",
    "Effect",
    "Explanation",
    "Joint",
    "MeanEffect",
    "MultiResults",
    "Projection",
    "Results",
    "Rule",
    "Sensitivity",
    "Subgroups",
    "__version__",
    "cgm",
    "fit",
    "from_formula",
    "inference",
    "jdrf",
    "load",
    "matching",
    "metric",
    "overlap",
    "plot_power",
    "power",
    "read_cgm",
    "read_readings",
    "sample_size",
    "sensitivity",
    "simulate",
    "wasserstein",
]
