"""Nearest neighbours and their barycenters.

Points are rows whose Euclidean distance is the matching distance (see `addmalts.metric.stretch`).
Units nearer than the k-th distance get weight 1/k each, and all units tied at that distance share
the rest equally, so no result depends on the order of the rows.
"""

from ._matches import Matches, cate, combine
from ._matches import weighted as weighted
from ._neighbours import Arm as Arm
from ._neighbours import identical_rows, match
from ._neighbours import match_cells as match_cells

__all__ = ["Matches", "cate", "combine", "identical_rows", "match"]
