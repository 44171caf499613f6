"""The validated study."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .. import matching
from .._base.arrays import Bools, Floats, Ints
from .._base.notes import Note
from .._readings.variable import Variable
from ..inference import Clusters
from .covariates import Covariate
from .parts import Part
from .sampling import Sampling

_AS_WHOLES = 1.9  # a design effect on the treatment that pairs reach, and single units do not


@dataclass(frozen=True, eq=False)
class Design:
    """The units of a fit. `table` holds all the user's columns, indexed by id."""

    table: pd.DataFrame
    row_labels: pd.Index  # the index of the user's table, whole and in its own order
    rows: Ints  # where each unit stands in it
    id_name: Hashable
    outcome: Variable
    treatment: Hashable
    labels: tuple[Any, Any]  # control, treated
    treated: Bools
    covariates: tuple[Covariate, ...]
    points: Floats
    exact: tuple[Hashable, ...]
    strata: Ints
    dropped: pd.Series  # the reason, by id
    incomplete: int  # how many of them lack a value
    left_out: str | None  # the same by arm, in words
    means: Mapping[int, Floats]  # of the readings, by the position of a distributional covariate
    sampling: Sampling
    other_arms: str | None  # how many units of which arms control= has left out, in words
    notes: tuple[Note, ...] = ()
    remarks: tuple[Note, ...] = ()  # what the summary says without alarm
    # Who lacks a value, by id: the arm, the reason, and whether the unit was kept all the same.
    lost: pd.DataFrame | None = None  # None in a fit from before format 7
    earlier: tuple[Variable, ...] = ()  # outcomes that may tell why this one is missing
    baseline: Variable | None = None  # the covariate that is the outcome's earlier measurement
    part: Part | None = None  # where the outcome is one of a joint distribution
    captions: Mapping[Hashable, str] = field(default_factory=dict)  # the user's `labels`
    population: int | None = None  # the units of all arms, if two of several stand for them

    def caption(self, name: Hashable) -> str:
        """A variable's name in tables and figures."""
        return self.captions.get(name, str(name))

    def captioned(self, words: Hashable) -> str:
        """The same for the name of a summary or a change, such as "sd of y"."""
        names = sorted((str(name) for name in self.captions), key=len, reverse=True)
        texts = {str(name): text for name, text in self.captions.items()}
        pattern = (
            f"(?:^|(?<= of )|(?<= [-+] ))({'|'.join(map(re.escape, names))})(?=$| [-+] | over |: )"
        )
        return re.sub(pattern, lambda found: texts[found[1]], str(words)) if names else str(words)

    @property
    def leads(self) -> bool:
        """Whether the outcome is shown in tables and warnings; see `Part`."""
        return self.part is None or self.part.leads

    @cached_property
    def measured(self) -> "Design":
        """The units that have the outcome."""
        if self.outcome.seen is None:
            return self
        return replace(self.of_units(self.outcome.seen), outcome=self.outcome.of_units(None))

    def of_units(self, units: Bools) -> "Design":
        """Their table, arms and covariates, for a check of values that the others lack."""
        if units.all():
            return self
        return replace(
            self,
            table=self.table[units],
            rows=self.rows[units],
            treated=self.treated[units],
            points=self.points[units],
            strata=self.strata[units],
            means={j: means[units] for j, means in self.means.items()},
            sampling=Sampling(),
        )

    @property
    def losses(self) -> tuple[Ints, Ints]:
        """Control and then treated: the units that were `lost`, and all units with the dropped."""
        assert self.lost is not None
        in_arm = np.array([[arm == label for arm in self.lost["arm"]] for label in self.labels])
        dropped = (in_arm.astype(bool) & ~self.lost["kept"].to_numpy(dtype=bool)).sum(axis=1)
        return in_arm.sum(axis=1).astype(int), np.bincount(self.treated, minlength=2) + dropped

    def known(self, covariate: int) -> Bools:
        """Shape (n,): the units that have the covariate."""
        marks = self.covariates[covariate].indicator
        return (
            np.ones(len(self.ids), dtype=bool) if marks is None else ~self.table[marks].to_numpy()
        )

    @property
    def ids(self) -> pd.Index:
        return self.table.index

    @property
    def names(self) -> pd.Index:
        return pd.Index([c.name for c in self.covariates], name="covariate", tupleize_cols=False)

    @property
    def weights(self) -> Floats:
        """Shape (n,): the sample weights, with a mean of 1."""
        return np.ones(len(self.ids)) if self.sampling.weights is None else self.sampling.weights

    @cached_property
    def clusters(self) -> Clusters:
        """As the variance takes them."""
        return self.sampling.for_variance(len(self.ids))

    @cached_property
    def treated_together(self) -> float:
        """How many units tell as much about who is treated as one independent unit would."""
        if self.sampling.clusters is None:
            return 1.0
        deviations = self.treated - self.treated.mean()
        totals = np.bincount(self.sampling.clusters, deviations)
        return max(float(totals @ totals / (deviations @ deviations)), 1.0)

    @property
    def assigned_clusters(self) -> Ints | None:
        """The clusters, if their units were largely treated as wholes."""
        return self.sampling.clusters if self.treated_together > _AS_WHOLES else None

    @cached_property
    def independent(self) -> Bools:
        """Units whose treatments are independent: all, or a random one of each assigned cluster."""
        chosen = np.full(len(self.ids), self.assigned_clusters is None)
        if self.assigned_clusters is not None:
            order = np.random.default_rng(0).permutation(len(chosen))
            chosen[order[np.unique(self.assigned_clusters[order], return_index=True)[1]]] = True
        return chosen

    @cached_property
    def blocks(self) -> Ints:
        return np.repeat(
            np.arange(len(self.covariates)), np.array([c.width for c in self.covariates], dtype=int)
        )

    def quantiles_of(self, covariate: int, rows: Ints) -> Floats:
        """The quantile functions of a distributional covariate, from its standardised block."""
        c = self.covariates[covariate]
        return (self.block(covariate)[rows] * c.spread + c.centre) / c.root

    def block(self, covariate: int) -> Floats:
        start, stop = np.searchsorted(self.blocks, [covariate, covariate + 1])
        return self.points[:, start:stop]

    def apart(self, points: Floats) -> dict[int, Floats]:
        """Any units' points, as the block of each covariate by its position."""
        return {j: points[:, self.blocks == j] for j in range(len(self.covariates))}

    def numbers_of(self, covariate: int) -> Floats:
        """Shape (n,): a scalar in its own units, or each unit's mean of a distribution."""
        c, block = self.covariates[covariate], self.block(covariate)
        if covariate in self.means:
            return self.means[covariate]
        return np.asarray(block @ c.root * c.spread + c.centre @ c.root)

    def spreads(self, group: Bools) -> Floats:
        """Shape (d,): each covariate's SD in the group, over its SD in everyone."""
        return np.sqrt(np.bincount(self.blocks, self.points[group].var(axis=0)))

    def shifts(self, part: Bools, whole: Bools) -> Floats:
        """Shape (d,): how far each covariate's mean in `part` lies from that in `whole`, in SDs."""
        moved = (part / part.sum() - whole / whole.sum()) @ self.points
        return np.sqrt(np.bincount(self.blocks, moved**2))


def strata_of(columns: list[pd.Series], n: int) -> Ints:
    """One number for each combination of values."""
    codes = [pd.factorize(values)[0] for values in columns]
    return matching.identical_rows(np.column_stack(codes)) if codes else np.zeros(n, dtype=int)
