"""What each unit contributes to an average effect and to its variance."""

import numpy as np

from .._base.arrays import Bools, Floats, row_blocks
from ..matching import Matches
from ._adjustment import Adjustment


def blocks_of(chosen: Bools, width: int) -> list[np.ndarray]:
    rows = np.flatnonzero(chosen)
    return [rows[block] for block in row_blocks(len(rows), width)]


class UnitTerms:
    """Per-unit pieces of the estimator, a block of rows at a time."""

    def __init__(
        self, y: Floats, t: Bools, matches: Matches, peers: Matches, adjustment: Adjustment | None
    ) -> None:
        self.y, self.t, self.matches, self.peers, self.adjustment = y, t, matches, peers, adjustment
        self.residuals = y if adjustment is None else adjustment.residuals
        self.match_means = matches._cell_means(self.residuals)
        same_cells = np.array_equal(matches.cells, peers.cells)
        self.peer_means = self.match_means if same_cells else peers._cell_means(self.residuals)
        # Variances, over sigma^2, of a residual minus its peers' mean, and of a score.
        self.peer_spread = (
            1 - 2 * peers._own_weights() + peers._squared_row_sums()
        ) * peers.matched
        self.score_spread = 1 + matches._squared_row_sums()

    def imputed(self, rows: np.ndarray) -> Floats:
        values = self.matches.weights[rows] @ self.match_means
        return values if self.adjustment is None else values + self.adjustment.counterfactual[rows]

    def potential_means(self, members: Bools) -> tuple[Floats, Floats]:
        sums = np.zeros((2, self.y.shape[1]))
        for rows in blocks_of(members, self.y.shape[1]):
            arms = np.array([self.t[rows], ~self.t[rows]], dtype=float)
            sums += arms @ self.y[rows] + arms[::-1] @ self.imputed(rows)
        return sums[0] / members.sum(), sums[1] / members.sum()

    def scores(self, rows: np.ndarray) -> Floats:
        return (2.0 * self.t[rows, None] - 1) * (self.y[rows] - self.imputed(rows))

    def noise(self, rows: np.ndarray, effect: Floats) -> Floats:
        """Rows whose outer product estimates each unit's conditional covariance."""
        noise = self.residuals[rows] - self.peers.weights[rows] @ self.peer_means
        spread = self.peer_spread[rows]
        # A unit alone in its stratum's arm has no peer; its score bounds its variance from above.
        alone = (spread < 1e-9) & self.matches.matched[rows]
        noise[alone] = self.scores(rows[alone]) - effect
        spread[alone] = self.score_spread[rows[alone]]
        if self.adjustment is not None:
            spread = spread * (1 - self.adjustment._leverage[rows])
        return noise / np.sqrt(np.where(spread < 1e-9, np.inf, spread))[:, None]
