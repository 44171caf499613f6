"""An outcome or a distributional covariate: blocks of columns, and the axis that names them."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np

from .. import wasserstein
from .._base.arrays import Bools, Floats, Ints, row_blocks
from .._base.axis import MEAN, QUANTILES, Axis, Block, rising_block
from .._base.notes import Note
from .curves import Curves, Exact
from .steps import share_between

_COARSE_STEP = 0.03  # of the readings; a share is known no better than to one step of the grid
# Of a share or its complement. A grid that leaves more than this open cannot answer the question.
_TOLERATED_DOUBT = 0.1


@dataclass(frozen=True, eq=False)
class Variable:
    """Each block has an array of its own, (n, columns), so that a large one is never copied.

    `counts` are readings per unit, and `exact` what else the readings said. `bias` is what their
    fewness adds to a per-unit summary. `window` says, in words, what unequal wear was cut to.
    """

    name: Hashable
    axis: Axis
    values: Mapping[Hashable, Floats]
    counts: Ints | None = None
    exact: Exact | None = None
    bias: Floats | None = None
    window: str | None = None
    notes: tuple[Note, ...] = ()  # about the values of a per-unit summary

    @property
    def main(self) -> Block:
        """The block that units are matched for, and whose effect is shown by level."""
        return self.axis.blocks[0]

    @property
    def curves(self) -> Floats:
        """The values of the main block."""
        return self.values[self.main.name]

    @property
    def present(self) -> Bools:
        """Shape (n, blocks): which blocks each unit has."""
        return np.column_stack([np.isfinite(v).all(axis=1) for v in self.values.values()])

    @property
    def means(self) -> Floats:
        """From the readings if they were given; else from the grid."""
        return self.values[MEAN][:, 0] if MEAN in self.values else self.curves @ self.main.weights

    @property
    def sds(self) -> Floats:
        """Likewise."""
        return self.exact.sds if self.exact else grid_sds(self.curves, self.main)

    @property
    def trimmed(self) -> str | None:
        """The levels that the mean runs over, unless it is the whole mean."""
        low, high = self.main.levels[[0, -1]]
        whole = self.main.scalar or MEAN in self.values or (low, high) == (0, 1)
        return None if whole else f"{low:.3g} to {high:.3g}"

    def shares_between(self, low: float, high: float) -> tuple[Floats, Note | None]:
        """From the readings if they were given; else from the grid, with a note of its limits."""
        if not low <= high:
            raise ValueError(f"The range must have low <= high, but low={low} and high={high}.")
        if self.exact:
            return share_between(self.exact.steps, low, high), None
        levels = self.main.levels
        shares = wasserstein.share_between(self.curves, low, high, levels)
        if (gap := np.diff(np.r_[0, levels, 1]).max()) > _COARSE_STEP:
            return shares, Note.of("coarse_grid", gap=gap)
        bounds = [bound for bound in (low, high) if np.isfinite(bound)]
        doubt = (self.curves[:, :1] > bounds).any(axis=1) * levels[0]
        doubt += (self.curves[:, -1:] < bounds).any(axis=1) * (1 - levels[-1])
        if doubt.mean() <= _TOLERATED_DOUBT * min(shares.mean(), 1 - shares.mean()):
            return shares, None
        ends = {"low": low, "high": high, "first": levels[0], "last": levels[-1]}
        sizes = {"count": np.count_nonzero(doubt), "error": doubt.max(), "share": shares.mean()}
        return shares, Note.of("range_beyond_grid", **ends, **sizes)


def of_numbers(name: Hashable, numbers: Floats) -> Variable:
    """One number for each unit, which is its own mean."""
    column = numbers[:, None]
    return Variable(name, Axis((rising_block(MEAN, column),)), {MEAN: column})


def of_curves(name: Hashable, curves: Curves) -> Variable:
    """The quantiles, and beside them the means where the readings have given those."""
    blocks = [rising_block(QUANTILES, curves.quantiles, curves.levels)]
    values: dict[Hashable, Floats] = {QUANTILES: curves.quantiles}
    if curves.exact:
        values[MEAN] = curves.exact.means[:, None]
        blocks.append(rising_block(MEAN, values[MEAN]))
    return Variable(name, Axis(tuple(blocks)), values, curves.counts, curves.exact)


def grid_sds(quantiles: Floats, block: Block) -> Floats:
    def sds(rows: Floats) -> Floats:
        return np.sqrt((rows - (rows @ block.weights)[:, None]) ** 2 @ block.weights)

    return np.concatenate([sds(quantiles[rows]) for rows in row_blocks(*quantiles.shape)])
