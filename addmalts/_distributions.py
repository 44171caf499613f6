"""The name under which release 0.1 pickled distributions."""

from typing import Any

from ._readings import distributions
from ._readings.curves import Curves


def Distributions(*ids_levels_quantiles_counts: Any) -> distributions.Distributions:
    return distributions.Distributions(Curves(*ids_levels_quantiles_counts))
