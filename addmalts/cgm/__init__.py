"""CGM studies: each patient's window and wear, the consensus metrics, and their effects."""

from ._endpoints import effects, metrics
from ._period import period, wear

__all__ = ["effects", "metrics", "period", "wear"]
