"""Several rows of one person, which pass for independent units and make intervals too narrow.

A person's rows share an arm, and their covariates or a column that names the person. Different
people can share covariates too, but then they share an arm no more than their neighbours do.
"""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import bdtr

from .._base.arrays import Ints, thin
from .._base.notes import Note
from .._design.design import Design
from .._files.columns import names_person
from ..matching import identical_rows

_LEAST_SHARE, _LEAST_PEOPLE = 0.05, 5  # fewer repeats move a standard error by a few percent
_FINE = 10  # values of a number; coarser covariates form cells, in which arms may rightly differ
_RARELY = 0.2  # a person's rows differ at most this often, relative to different people's
_CHANCE = 1e-4
_SAMPLE = 1000  # patterns of covariates among which neighbours are sought


def repeats_note(design: Design) -> Note | None:
    if design.sampling.clusters is not None:
        return None
    allowed_for = {design.id_name, *design.names, *design.exact}
    for name, values in design.table.items():
        if isinstance(name, str) and names_person(name) and name not in allowed_for:
            people = _people(values)
            if _has_repeats(people) and _holds_traits(design, people):
                return _note(design, people, name)
    patterns = _patterns(design)
    if patterns is not None and _has_repeats(patterns) and _settle_the_arm(design, patterns):
        return _note(design, patterns, None)
    return None


def _note(design: Design, people: Ints, column: str | None) -> Note:
    shared = np.bincount(people)[people] > 1
    sizes = {"rows": shared.sum(), "people": len(np.unique(people[shared]))}
    example = design.ids[people == people[shared][0]]
    return Note.of("repeated_units", column=column, ids=example, **sizes)


def _people(values: pd.Series) -> Ints:
    """Numbered from 0. Each gap is somebody else."""
    labels = values.map(str, na_action="ignore") if values.dtype == object else values
    codes = pd.factorize(labels)[0]
    return pd.factorize(np.where(codes < 0, -1 - np.arange(len(codes)), codes))[0]


def _has_repeats(people: Ints) -> bool:
    sizes = np.bincount(people)
    return (sizes > 1).sum() >= _LEAST_PEOPLE and len(sizes) <= (1 - _LEAST_SHARE) * len(people)


def _differences(values: np.ndarray, people: Ints) -> tuple[int, int]:
    """Of the rows after a person's first: how many differ from it, and how many there are."""
    first = np.unique(people, return_index=True)[1]
    return int((values != values[first[people]]).sum()), len(people) - len(first)


def _rarer(within: tuple[int, int], between: tuple[int, int]) -> bool:
    """Whether the first rate of differences is far below the second, and beyond chance."""
    (few, pairs), (many, others) = within, between
    pvalue = bdtr(few, few + many, pairs / (pairs + others))
    return few * others <= _RARELY * many * pairs and pvalue < _CHANCE


def _holds_traits(design: Design, people: Ints) -> bool:
    """Whether the arm or a covariate goes with the column, unlike with a number within a site."""
    shuffled = np.random.default_rng(0).permutation(people)
    traits = [_trait(design, j) for j in range(len(design.covariates))]
    return any(
        _rarer(_differences(values, people), _differences(values, shuffled))
        for values in (design.treated, *traits)
    )


def _trait(design: Design, covariate: int) -> np.ndarray:
    """Shape (n,): equal for units that have the same value of the covariate."""
    block = design.block(covariate)
    categorical = design.covariates[covariate].kind == "categorical"
    return block.argmax(axis=1) if categorical else block.sum(axis=1)


def _patterns(design: Design) -> Ints | None:
    """A number for each distinct row of covariates, unless those are all coarse or never repeat."""
    traits, finest = [], 0
    for j, covariate in enumerate(design.covariates):
        traits.append(_trait(design, j))
        if covariate.kind != "categorical":
            finest = max(finest, len(pd.unique(traits[-1])))
        if finest > (1 - _LEAST_SHARE) * len(design.ids):
            return None
    return identical_rows(np.column_stack(traits)) if finest >= _FINE else None


def _settle_the_arm(design: Design, patterns: Ints) -> bool:
    """Whether equal rows share their arm far more often than nearly equal ones."""
    _, first, sizes = np.unique(patterns, return_index=True, return_counts=True)
    repeated = thin(np.flatnonzero(sizes > 1), _SAMPLE, np.random.default_rng(0))
    points, arms = design.points[first[repeated]], design.treated[first[repeated]]
    nearest = KDTree(points).query(points, k=2)[1][:, 1]
    # Each pattern counts as often as among the equal rows, since common ones may lie in one arm.
    share = np.average(arms != arms[nearest], weights=sizes[repeated] - 1)
    between = round(share * len(repeated)), len(repeated)
    return _rarer(_differences(design.treated, patterns), between)
