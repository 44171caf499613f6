"""Simulated studies with known effects."""

from ._channels import channels
from ._study import DESIGNS, Study, relative_error, study
from ._trial import SimulatedTrial, jdrf_trial
from ._visits import Visits, visits

__all__ = [
    "DESIGNS",
    "SimulatedTrial",
    "Study",
    "Visits",
    "channels",
    "jdrf_trial",
    "relative_error",
    "study",
    "visits",
]
