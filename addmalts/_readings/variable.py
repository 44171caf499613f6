"""An outcome or a distributional covariate: blocks of columns, and the axis that names them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import wasserstein
from .._base.arrays import Bools, Floats, Ints, row_blocks
from .._base.axis import MEAN, QUANTILES, Axis, Block, rising_block
from .._base.messages import show
from .._base.notes import Note, distinct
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

    Where some units lack the variable, `seen` marks the others, and every array holds their rows
    alone. A change or a combination of visits is a weighted sum of its `parts`. A summary may have
    a `baseline`, (n, columns): the same summary of an earlier distribution, for every unit.
    """

    name: Hashable
    axis: Axis
    values: Mapping[Hashable, Floats]
    counts: Ints | None = None
    exact: Exact | None = None
    bias: Floats | None = None
    window: str | None = None
    notes: tuple[Note, ...] = ()  # about the values of a per-unit summary
    seen: Bools | None = None
    parts: tuple[tuple[float, "Variable"], ...] = ()
    baseline: Floats | None = None
    ample: Bools | None = None  # where the arms' counts differ, the units of the arm with more

    @property
    def terms(self) -> tuple[tuple[float, "Variable"], ...]:
        """The measured variables that it sums, with their weights."""
        return self.parts or ((1.0, self),)

    def seen_among(self, n: int) -> Bools:
        """Shape (n,): which of the study's units have it."""
        return np.ones(n, dtype=bool) if self.seen is None else self.seen

    def on_all(self, values: Floats, filler: float = np.nan) -> Floats:
        """Some values of the units that have it, with a row of `filler` for each other unit."""
        if self.seen is None:
            return values
        whole = np.full((len(self.seen), *values.shape[1:]), filler, dtype=float)
        whole[self.seen] = values
        return whole

    def of_units(self, seen: Bools | None) -> "Variable":
        """The same values, as those of these units of a study."""
        seen = None if seen is None or seen.all() else seen
        parts = tuple((weight, part.of_units(seen)) for weight, part in self.parts)
        return replace(self, seen=seen, parts=parts)

    @property
    def main(self) -> Block:
        """The block that units are matched for, and whose effect is shown by level."""
        return self.axis.blocks[0]

    @property
    def curves(self) -> Floats:
        """The values of the main block."""
        return self.values[self.main.name]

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
            return share_between(self.exact, low, high), None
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


def weighted_sum(name: Hashable, parts: Sequence[tuple[float, Variable]]) -> Variable:
    """Of variables with the same rows. It need not rise with the level, and has no limits."""
    first = parts[0][1]
    for _, part in parts:
        check_alike(first, part)
    shared = [b for b in first.axis.blocks if all(b.name in part.values for _, part in parts)]
    values = {
        block.name: np.sum([weight * part.values[block.name] for weight, part in parts], axis=0)
        for block in shared
    }
    axis = Axis(tuple(Block(block.name, block.levels) for block in shared))
    notes = distinct(note for _, part in parts for note in part.notes)
    return Variable(name, axis, values, notes=notes, seen=first.seen, parts=tuple(parts))


def check_alike(a: Variable, b: Variable) -> None:
    """Refuse to add variables whose columns mean different things."""
    same = a.main.name == b.main.name and len(a.main) == len(b.main)
    if not (same and np.allclose(a.main.levels, b.main.levels, rtol=0, atol=1e-9)):
        raise ValueError(
            f"{show(a.name)} and {show(b.name)} cannot be added or subtracted level by level. "
            "Both must be numbers, or both distributions that were built with the same levels."
        )


def grid_sds(quantiles: Floats, block: Block) -> Floats:
    def sds(rows: Floats) -> Floats:
        return np.sqrt((rows - (rows @ block.weights)[:, None]) ** 2 @ block.weights)

    return np.concatenate([sds(quantiles[rows]) for rows in row_blocks(*quantiles.shape)])
