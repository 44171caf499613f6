"""Simulated studies with known effects."""

from ._study import DESIGNS, Study, relative_error, study
from ._trial import SimulatedTrial, jdrf_trial

__all__ = ["DESIGNS", "SimulatedTrial", "Study", "jdrf_trial", "relative_error", "study"]
