"""Whether something about the arms goes beyond what randomisation would give."""

import numpy as np
from scipy.special import chdtrc, gammaln, kolmogorov

from .._base.arrays import Bools, Floats, thin
from .._design.design import Design

_CHANCE = 0.01  # so that a guard which asks this first stays quiet in 99 of 100 trials
_SAMPLE = 50_000  # units, which show any difference between the arms that could matter


def arms_differ(design: Design) -> bool:
    """In the distribution of some covariate, by Bonferroni's rule."""
    rows = thin(np.flatnonzero(design.independent), _SAMPLE, np.random.default_rng(0))
    t, pvalues = design.treated[rows], []
    if t.all() or not t.any() or not design.covariates:
        return False
    deviations = (t - t.mean()) / t.std()
    for j, covariate in enumerate(design.covariates):
        if covariate.kind == "categorical":
            held = design.block(j)[rows] > 0
            chi_squared = np.sum((deviations @ held) ** 2 / np.maximum(held.sum(axis=0), 1))
            pvalues.append(chdtrc(max(covariate.width - 1, 1), chi_squared))
        else:
            _, value = np.unique(design.numbers_of(j)[rows], return_inverse=True)
            walk = np.cumsum(np.bincount(value, deviations))  # Kolmogorov and Smirnov's
            pvalues.append(kolmogorov(np.abs(walk).max() / np.sqrt(len(t))))
    return bool(len(pvalues) * min(pvalues) < _CHANCE)


def separates_by_cut(values: Floats, group: Bools) -> bool:
    """Whether a threshold gives the group, which chance would do less than once in 1,000 times."""
    n, size = len(group), int(group.sum())
    if gammaln(n + 1) - gammaln(size + 1) - gammaln(n - size + 1) < np.log(2000):
        return False
    inside, outside = values[group], values[~group]
    return bool(inside.min() > outside.max() or inside.max() < outside.min())
