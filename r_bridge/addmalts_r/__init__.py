"""addmalts and R: the rpy2 bridge, and the Python side of the R package.

Importing it needs neither R nor rpy2; calling one of its functions starts R.
"""

from ._bridge import attach, fit, from_r, read_rds, to_r, write_rds

__all__ = ["attach", "fit", "from_r", "read_rds", "to_r", "write_rds"]
