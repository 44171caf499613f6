"""Reading the files that researchers have: long tables and CGM exports."""

from .cgm import read_cgm
from .long_table import read_readings

__all__ = ["read_cgm", "read_readings"]
