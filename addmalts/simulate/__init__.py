"""Simulated studies with known effects."""

from ._study import DESIGNS, Study, relative_error, study

__all__ = ["DESIGNS", "Study", "relative_error", "study"]
