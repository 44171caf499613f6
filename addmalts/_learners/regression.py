"""A fast, flexible regression for the bias correction and for smoothing unit effects.

Each principal component of the response is a ridge regression on terms, which are products of
splines and steps of different variables. Terms are proposed by score tests on the residuals, and
each gets its own prior variance by marginal likelihood, which removes those that do not help.
Sums of variables become variables of their own where the response bends along them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._base.arrays import Bools, Floats, Ints, by_arm, row_blocks, thin
from .basis import Part
from .bends import add_bends
from .components import Guides, components, guided_components
from .groups import Groups, correlation_within
from .selection import WIDEST_MODEL, Model, linear_model, refit, residuals, search
from .terms import Columns, Index, Term, with_indices

# Quantile functions vary in few ways. What further components hold is left to the matches.
_BENT_COMPONENTS = 2  # are searched for indices, which the later ones may then use
# Terms are chosen on a share of the rows, within limits, and then fitted on more. This bounds the
# cost, and still lets a very large study find finer terms.
_SEARCH_ROWS, _SEARCH_SHARE, _MOST_SEARCH_ROWS, _FIT_ROWS = 12_000, 0.1, 50_000, 500_000
_RUN = 20  # adjacent rows that are sampled together, so that small strata stay whole


@dataclass(frozen=True)
class Regression:
    """A fitted regression: ``centres[arm] + columns @ coefficients @ loadings``."""

    parts: tuple[Part, ...]
    indices: tuple[Index, ...]
    terms: tuple[Term, ...]
    coefficients: Floats  # (columns, components)
    loadings: Floats  # (components, L)
    centres: Floats  # (2, L)

    def components(self, x: Floats, treated: Bools | None = None) -> Floats:
        """The fitted principal components, (rows, components)."""
        result = np.empty((len(x), len(self.loadings)))
        for rows in row_blocks(len(x), len(self.coefficients)):
            arm = None if treated is None else treated[rows]
            extended = with_indices(self.parts, self.indices, x[rows])
            design = Columns(list(self.parts), extended, arm).stack(self.terms)
            result[rows] = design.T @ self.coefficients
        return result


def regress(
    parts: tuple[Part, ...],
    x: Floats,
    y: Floats,
    *,
    rows: Ints,
    seed: int,
    treated: Bools | None = None,
    precision: Floats | None = None,
    strata: Ints | None = None,
    clusters: Ints | None = None,
    guides: Guides | None = None,
) -> Regression:
    """Regress y (n, L) on x (n, D), and on the arm if it is given, using only `rows`.

    With `strata`, only differences within them are fitted and their levels are left out. Otherwise
    `clusters` get random effects, so that no curve follows the noise that a cluster shares.
    """
    t = np.zeros(len(x), dtype=bool) if treated is None else treated
    arms, rows, searched = _samples(rows, t, strata, np.random.default_rng(seed))
    centres = np.zeros((2, y.shape[1]))
    for arm in arms:
        first = y[arm[0]]  # measuring from one unit leaves exact zeros at a constant level
        centres[int(t[arm[0]])] = first + (y[arm[:_SEARCH_ROWS]] - first).mean(axis=0)

    def centred(which: Ints) -> Floats:
        return y[which] - centres[t[which].astype(int)]

    reduce = partial(guided_components, guides=guides) if guides else components
    scores, loadings = reduce(centred(searched))

    def sample(
        which: Ints, groups: Groups | None, known: Sequence[Part], indices: tuple[Index, ...] = ()
    ) -> tuple[Columns, Floats, Floats]:
        arm, extended = (
            None if treated is None else t[which],
            with_indices(known, indices, x[which]),
        )
        columns = Columns(list(known), extended, arm, groups and groups.take(which))
        weight = np.ones(len(which)) if precision is None else precision[which]
        return columns, columns.whiten((centred(which) @ scores).T), weight

    groups = None if strata is None else Groups(strata)
    if strata is None and clusters is not None and len(loadings):
        groups = Groups(clusters, _correlation(clusters[searched], *sample(searched, None, parts)))
    models, columns = _models(*sample(searched, groups, parts))
    if len(rows) > len(searched):
        blocks = (rows[block] for block in row_blocks(len(rows), WIDEST_MODEL // 2))
        models = refit(models, (sample(b, groups, columns.parts, columns.indices) for b in blocks))
    terms, coefficients = _side_by_side(models, columns)
    return Regression(tuple(columns.parts), columns.indices, terms, coefficients, loadings, centres)


def _samples(
    rows: Ints, treated: Bools, strata: Ints | None, rng: np.random.Generator
) -> tuple[list[Ints], Ints, Ints]:
    """Each arm's rows, the rows that fit the coefficients, and those that choose the terms."""
    most = int(np.clip(_SEARCH_SHARE * len(rows), _SEARCH_ROWS, _MOST_SEARCH_ROWS))
    arms = [arm for arm in by_arm(rows, treated, rows[0]) if len(arm)]
    arms = [thin(arm, _FIT_ROWS // len(arms), rng) for arm in arms]
    if strata is None:
        searched = [thin(arm, most // len(arms), rng) for arm in arms]
        return arms, np.concatenate(arms), np.concatenate(searched)
    rows = _thin_runs(rows[np.argsort(strata[rows], kind="stable")], _FIT_ROWS, rng)
    return arms, rows, _thin_runs(rows, most, rng)


def _correlation(clusters: Ints, columns: Columns, responses: Floats, weight: Floats) -> float:
    """Within clusters, of what a linear model leaves of the first component."""
    model = linear_model(columns, responses[0], weight)
    return correlation_within(Groups(clusters), residuals(model, columns, responses[0]))


def _models(columns: Columns, responses: Floats, weight: Floats) -> tuple[list[Model], Columns]:
    """A model of each component, and the columns with every step and index that they found."""
    models = []
    for component, response in enumerate(responses):
        model = search(linear_model(columns, response, weight), columns, response, weight)
        if component < _BENT_COMPONENTS:
            model, columns = add_bends(model, columns, response, weight)
        models.append(model)
    return models, columns


def _side_by_side(models: list[Model], columns: Columns) -> tuple[tuple[Term, ...], Floats]:
    """Every model's terms, and coefficients with a column for each model."""
    terms = tuple(dict.fromkeys([(), *(term for model in models for term in model.terms)]))
    widths = [len(columns[term]) for term in terms]
    starts = dict(zip(terms, np.cumsum([0, *widths]), strict=False))
    coefficients = np.zeros((sum(widths), len(models)))
    for j, model in enumerate(models):
        places = [starts[term] + np.arange(len(columns[term])) for term in model.terms]
        np.add.at(coefficients[:, j], np.concatenate(places), model.coefficients)
    return terms, coefficients


def _thin_runs(rows: Ints, most: int, rng: np.random.Generator) -> Ints:
    run = np.arange(len(rows)) // _RUN
    return rows[np.isin(run, thin(np.arange(run[-1] + 1), most // _RUN, rng))]
