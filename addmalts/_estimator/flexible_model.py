"""The flexible outcome model, cross-fitted: each fold is predicted from the others."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from .._base.arrays import Bools, Floats, Ints
from .._base.factored import Summand, summands_of, table_of
from .._design.options import Options
from .._learners.basis import Part
from .._learners.components import Guides
from .._learners.regression import Regression, regress
from .features import Features
from .folds import TRAINING, Split, splits_of
from .work import Work

_POOLED_PER_COLUMN = 100  # independent units; with more, the folds' slopes hardly differ
_POOLED_CELLS = 2_000_000  # units times columns, which bounds the cost


@dataclass(frozen=True)
class _HeldOut:
    """One fold's predictions, as principal components, under its own and the other treatment."""

    own: Floats
    other: Floats
    loadings: Floats  # (components, L)
    centres: Floats  # (2, L), by arm
    lines: Floats | None  # (2, axes, L), by arm: the linear part of its predictions for everyone


@dataclass(frozen=True, eq=False)
class CrossFit:
    """The predictions of every split for y, (n, L)."""

    y: Floats
    treated: Bools
    folds: Ints
    splits: list[Split]
    fits: list[_HeldOut]
    axes: Floats | None  # see `_linear_axes`

    def held_out(self, pooled: bool) -> tuple[Floats, Floats]:
        """Each unit's residual and its predicted other outcome; see `_pooling`."""
        shifts = _pooling(self.fits) if pooled and self.axes is not None else None
        residuals = summands_of(self.y, self.folds[0] != TRAINING)
        counterfactual: list[Summand] = []
        for repeat in np.split(np.arange(len(self.fits)), len(self.folds)):
            own, other = (self._predictions(repeat, shifts, own_arm) for own_arm in (True, False))
            # A small study's tables are written out each time, so that many repeats take no memory.
            tables = table_of(*residuals, own.negated()), table_of(*counterfactual, other)
            residuals, counterfactual = map(summands_of, tables)
        return tables

    def _predictions(self, repeat: Ints, shifts: list[Floats] | None, own_arm: bool) -> Summand:
        """One repeat's share. Each of its splits has columns in which only its units count."""
        lefts, rights = [], []
        for j in repeat:
            fit, rows = self.fits[j], self.splits[j].test
            arms = np.eye(2)[1 * (self.treated[rows] == own_arm)]
            left, right = [fit.own if own_arm else fit.other, arms], [fit.loadings, fit.centres]
            if shifts is not None and self.axes is not None:
                left += [self.axes[rows] * arm[:, None] for arm in arms.T]
                right += list(shifts[j])
            lefts.append(sparse.csr_array(np.hstack(left)))
            rights += right
        units = np.concatenate([self.splits[j].test for j in repeat])
        untested = np.flatnonzero(self.folds[0] == TRAINING)
        lefts.append(sparse.csr_array((len(untested), 0)))
        in_order = np.argsort(np.r_[units, untested])
        left = sparse.csr_array(sparse.block_diag(lefts))[in_order]
        return Summand(left, np.vstack(rights) / len(self.folds))


def cross_fit(
    features: Features, y: Floats, folds: Ints, options: Options, guides: Guides | None = None
) -> Work[CrossFit]:
    design, splits = features.design, splits_of(folds, options.seed)
    axes = _linear_axes(features.reduced, design.sampling.clusters)
    predict = partial(
        _predict, parts=features.parts, x=features.predictors, y=y, treated=design.treated,
        strata=design.strata if design.exact else None, clusters=design.sampling.clusters,
        axes=axes, guides=guides,
    )  # fmt: skip
    tasks = [partial(predict, split) for split in splits]
    return Work(tasks, lambda fits: CrossFit(y, design.treated, folds, splits, fits, axes))


def _linear_axes(x: Floats, clusters: Ints | None) -> Floats | None:
    """Orthonormal columns that span a constant and the covariates; None in a large study."""
    independent, columns = len(x) if clusters is None else clusters.max() + 1, x.shape[1] + 1
    if independent > _POOLED_PER_COLUMN * columns or len(x) * columns > _POOLED_CELLS:
        return None
    vectors, values, _ = np.linalg.svd(np.column_stack([np.ones(len(x)), x]), full_matrices=False)
    return vectors[:, values > 1e-8 * values[0]]


def _pooling(fits: list[_HeldOut]) -> list[Floats]:
    """What gives each fold the mean of all folds' linear parts.

    The linear step fits that part on everyone, and the variance allows for it. Differences between
    the folds' lines would pass for noise, and widen a small study's intervals by a fifth.
    """
    lines = np.array([0.0 if fit.lines is None else fit.lines for fit in fits])
    return list(lines.mean(axis=0) - lines)


def _predict(
    split: Split,
    *,
    parts: tuple[Part, ...],
    x: Floats,
    y: Floats,
    treated: Bools,
    strata: Ints | None,
    clusters: Ints | None,
    axes: Floats | None,
    guides: Guides | None,
) -> _HeldOut:
    model = regress(
        parts,
        x,
        y,
        rows=split.train,
        seed=split.seed,
        treated=treated,
        strata=strata,
        clusters=clusters,
        guides=guides,
    )
    new, arm = x[split.test], treated[split.test]
    own, other = model.components(new, arm), model.components(new, ~arm)
    lines = None
    if axes is not None:
        lines = np.array([_linear_part(model, x, axes, arm) for arm in (False, True)])
    return _HeldOut(own, other, model.loadings, model.centres, lines)


def _linear_part(model: Regression, x: Floats, axes: Floats, treated: bool) -> Floats:
    """Shape (axes, L): the projection of everyone's predicted outcome under one arm."""
    varying = axes.T @ model.components(x, np.full(len(x), treated)) @ model.loadings
    return varying + np.outer(axes.sum(axis=0), model.centres[int(treated)])
