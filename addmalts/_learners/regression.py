"""A fast, flexible regression for the bias correction and for smoothing unit effects.

Each principal component of the response is a ridge regression on terms, which are products of
splines and steps of different variables. Terms are proposed by score tests on the residuals, and
each gets its own prior variance by marginal likelihood, which removes those that do not help.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate, count, pairwise

import numpy as np
from scipy.linalg import lapack

from .._base.arrays import Bools, Floats, Ints, by_arm, principal_axes, row_blocks, thin
from .._base.parallel import checkpoint
from .basis import Part, Step
from .terms import (
    ARM,
    WIDEST_TERM,
    Columns,
    Term,
    propose,
    propose_steps,
    step_bar,
    term_bar,
)

# Quantile functions vary in few ways. What further components hold is left to the matches.
_COMPONENTS, _VARIANCE_KEPT = 6, 0.9995
_LEAST_SPREAD = 0.02  # of the widest level's, so that a nearly constant level is not blown up
_ROUNDS = 5  # of proposals: enough to reach a product of four variables and then refine it
_WIDEST_MODEL = 400  # columns; a fit costs their cube
# Terms are chosen on the first number of rows, and fitted on the second. These bound the cost.
_SEARCH_ROWS, _FIT_ROWS = 12_000, 250_000
_RUN = 20  # adjacent rows that are sampled together, so that small strata stay whole
_USEFUL_FREEDOM = 0.3  # a term shrunk below this many parameters is not worth its columns
_UPDATES = 5  # of the prior variances in each round; the next round goes on from them
# Prior variances, times the number of rows, so that 1 halves a coefficient. A new term starts
# almost unshrunk, and the bounds keep the matrix well conditioned.
_FIRST_VARIANCE, _LEAST_VARIANCE, _MOST_VARIANCE = 100, 1e-3, 1e7
_FLAT_PRIOR = 1e4  # the variance of the intercept and of the arm's coefficient


@dataclass(frozen=True)
class Regression:
    """A fitted regression: ``centres[arm] + columns @ coefficients @ loadings``."""

    parts: tuple[Part, ...]
    terms: tuple[Term, ...]
    coefficients: Floats  # (columns, components)
    loadings: Floats  # (components, L)
    centres: Floats  # (2, L)

    def components(self, x: Floats, treated: Bools | None = None) -> Floats:
        """The fitted principal components, (rows, components)."""
        result = np.empty((len(x), len(self.loadings)))
        for rows in row_blocks(len(x), len(self.coefficients)):
            arm = None if treated is None else treated[rows]
            design = Columns(list(self.parts), x[rows], arm).stack(self.terms)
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
) -> Regression:
    """Regress y (n, L) on x (n, D), and on the arm if it is given, using only `rows`.

    With `strata`, only differences within them are fitted and their levels are left out.
    """
    rng = np.random.default_rng(seed)
    t = np.zeros(len(x), dtype=bool) if treated is None else treated
    arms = [arm for arm in by_arm(rows, t, rows[0]) if len(arm)]
    arms = [thin(arm, _FIT_ROWS // len(arms), rng) for arm in arms]
    if strata is None:
        rows = np.concatenate(arms)
        search = np.concatenate([thin(arm, _SEARCH_ROWS // len(arms), rng) for arm in arms])
    else:
        rows = _thin_runs(rows[np.argsort(strata[rows], kind="stable")], _FIT_ROWS, rng)
        search = _thin_runs(rows, _SEARCH_ROWS, rng)
    centres = np.zeros((2, y.shape[1]))
    for arm in arms:
        first = y[arm[0]]  # measuring from one unit leaves exact zeros at a constant level
        centres[int(t[arm[0]])] = first + (y[arm[:_SEARCH_ROWS]] - first).mean(axis=0)
    scores, loadings = _components(y[search] - centres[t[search].astype(int)])
    known = list(parts)  # grows by the steps that the search finds

    def sample(which: Ints) -> tuple[Columns, Floats, Floats]:
        arm = None if treated is None else t[which]
        columns = Columns(known, x[which], arm, None if strata is None else strata[which])
        weight = np.ones(len(which)) if precision is None else precision[which]
        response = ((y[which] - centres[t[which].astype(int)]) @ scores).T
        return columns, columns.within_strata(response), weight

    columns, responses, weight = sample(search)
    models = [_select(columns, response, weight) for response in responses]
    if len(rows) > len(search):
        models = _refit(
            models, (sample(rows[block]) for block in row_blocks(len(rows), _WIDEST_MODEL // 2))
        )
    terms = tuple(dict.fromkeys([(), *(term for model in models for term in model.terms)]))
    widths = [len(columns[term]) for term in terms]
    starts = dict(zip(terms, np.cumsum([0, *widths]), strict=False))
    coefficients = np.zeros((sum(widths), len(models)))
    for j, model in enumerate(models):
        places = [starts[term] + np.arange(len(columns[term])) for term in model.terms]
        np.add.at(coefficients[:, j], np.concatenate(places), model.coefficients)
    return Regression(tuple(known), terms, coefficients, loadings, centres)


def _thin_runs(rows: Ints, most: int, rng: np.random.Generator) -> Ints:
    run = np.arange(len(rows)) // _RUN
    return rows[np.isin(run, thin(np.arange(run[-1] + 1), most // _RUN, rng))]


def _components(centred: Floats) -> tuple[Floats, Floats]:
    """Maps from levels to unit-variance components, (L, r), and back, (r, L).

    Levels are standardised first, so that one noisy tail does not take all the components.
    """
    size = np.abs(centred).max()
    if size == 0:
        return np.zeros((centred.shape[1], 0)), np.zeros((0, centred.shape[1]))
    spread = size * np.sqrt(((centred / size) ** 2).mean(axis=0))
    varies = spread > 0
    spread = np.maximum(spread, _LEAST_SPREAD * spread.max())
    scaled = centred / spread
    axes = principal_axes(scaled, _VARIANCE_KEPT, _COMPONENTS) * varies[:, None]
    lengths = np.sqrt(((scaled @ axes) ** 2).mean(axis=0))
    return axes / spread[:, None] / lengths, (axes * spread[:, None] * lengths).T


@dataclass(frozen=True)
class _Model:
    """One component's regression. Terms of a group share a prior variance; group 0 is free."""

    groups: tuple[tuple[Term, ...], ...]
    widths: Ints
    variances: Floats  # of each group's coefficients, as multiples of the noise variance
    coefficients: Floats
    freedom: Floats  # effective parameters of each group

    @property
    def terms(self) -> list[Term]:
        return [term for group in self.groups for term in group]


def _select(columns: Columns, y: Floats, weight: Floats) -> _Model:
    base: tuple[Term, ...] = ((), (ARM,)) if columns.with_arm else ((),)
    pools, own = _linear_pools(columns), list[Term]()
    known: dict[tuple[Term, ...], float] = {}  # variances to start from
    tried: set[Term] = set()
    for round_ in count():
        checkpoint()
        groups = (base, *pools, *((term,) for term in own))
        start = np.array([known.get(group, _FIRST_VARIANCE / len(y)) for group in groups])
        model, residuals = _fit(columns, y, weight, groups, start)
        known, fixed = dict(zip(groups, model.variances, strict=True)), 1 + len(pools)
        weak = _weak_steps(columns, model, fixed)
        own = [
            t
            for j, t in enumerate(own, fixed)
            if model.freedom[j] > _USEFUL_FREEDOM and j not in weak
        ]
        new: list[Term] = []
        if round_ < _ROUNDS and residuals @ residuals > 1e-10 * len(y):
            effects = _contributions(columns, model, weight)
            # A strong effect leaves its pool, or it would keep the weak ones from being shrunk.
            bar = term_bar(columns) * residuals.var()
            new = [term for pool in pools for term in pool if _power(columns, term, effects) > bar]
            pools = [left for pool in pools if (left := tuple(t for t in pool if t not in new))]
            curves = {term: effects[term] for (term,) in groups[fixed:]}
            new += [step for step in propose_steps(columns, residuals, curves) if step not in tried]
            room = min(_WIDEST_MODEL, len(y) // 2) - sum(len(columns[term]) for term in own)
            known_terms = tried.union(new, *pools)
            new += propose(columns, residuals, own + new, known_terms, room)
        if not new and not weak:
            break
        tried.update(new)
        own += new
    return model


def _linear_pools(columns: Columns) -> list[tuple[Term, ...]]:
    """Weak linear effects add up though none would pass a test, so they share one variance."""
    parts = enumerate(columns.parts)
    straight = [j for j, p in parts if p.roughness == 0 and not isinstance(p.basis, Step)]
    narrow = [j for j in straight if columns.with_arm and columns.parts[j].width <= WIDEST_TERM]
    pools: list[tuple[Term, ...]] = [tuple((j,) for j in straight), tuple((ARM, j) for j in narrow)]
    return [pool for pool in pools if pool]


def _fit(
    columns: Columns, y: Floats, weight: Floats, groups: tuple[tuple[Term, ...], ...], start: Floats
) -> tuple[_Model, Floats]:
    """The model on these groups, and its weighted residuals."""
    design = columns.within_strata(columns.stack(term for group in groups for term in group))
    widths = np.array([sum(len(columns[term]) for term in group) for group in groups])
    rooted = design * np.sqrt(weight)
    gram, cross, total = rooted @ rooted.T, design @ (weight * y), float(y @ (weight * y))
    model = _maximise_evidence(groups, widths, start, gram, cross, total, columns.free_rows)
    return model, weight * (y - model.coefficients @ design)


def _contributions(columns: Columns, model: _Model, weight: Floats) -> dict[Term, Floats]:
    """Each term's weighted share of the fitted values."""
    edges = pairwise(accumulate((len(columns[term]) for term in model.terms), initial=0))
    return {
        term: weight * (model.coefficients[start:stop] @ columns[term])
        for term, (start, stop) in zip(model.terms, edges, strict=True)
    }


def _power(columns: Columns, term: Term, effects: dict[Term, Floats]) -> float:
    """The sum of squares that a term explains, per coefficient."""
    return float(effects[term] @ effects[term]) / len(columns[term])


def _weak_steps(columns: Columns, model: _Model, fixed: int) -> list[int]:
    """Each variable's weakest step, if it fails the bar. Its cut was chosen to fit the noise."""
    weakest: dict[int, int] = {}
    for j in np.argsort(-model.freedom[fixed:], kind="stable") + fixed:
        term = model.groups[j][0]
        # At the fixed point, one coefficient with statistic t uses 1 - 1 / t^2 degrees of freedom.
        if len(term) == 1 and model.freedom[j] < 1 - 1 / step_bar(columns):
            part = columns.parts[term[0]]
            if isinstance(part.basis, Step):
                weakest[part.variable] = int(j)
    return list(weakest.values())


def _maximise_evidence(
    groups: tuple[tuple[Term, ...], ...],
    widths: Ints,
    variances: Floats,
    gram: Floats,
    cross: Floats,
    total: float,
    n: int,
) -> _Model:
    """MacKay's fixed-point updates of the prior variances, from the regression's moments."""
    starts, variances = np.cumsum(widths) - widths, variances.copy()
    variances[0] = _FLAT_PRIOR
    for remaining in range(_UPDATES, -1, -1):
        ridge = np.repeat(1 / variances, widths)
        root = lapack.dpotrf(gram + np.diag(ridge), lower=True)[0]
        inverse = lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
        coefficients = (inverse @ cross) @ inverse
        freedom = np.add.reduceat(1 - ridge * np.einsum("ij,ij->j", inverse, inverse), starts)
        if remaining:
            noise = max((total - coefficients @ cross) / max(n - widths[0], 1), 1e-12)
            wanted = np.add.reduceat(coefficients**2, starts) / np.maximum(freedom, 1e-9) / noise
            variances[1:] = np.clip(wanted[1:], _LEAST_VARIANCE / n, _MOST_VARIANCE / n)
    return _Model(groups, widths, variances, coefficients, freedom)


def _refit(models: list[_Model], samples: Iterable[tuple[Columns, Floats, Floats]]) -> list[_Model]:
    """The same terms, fitted to many more rows block by block."""
    moments = [np.zeros((model.widths.sum() + 1,) * 2) for model in models]
    n = 0
    for columns, responses, weight in samples:
        n += columns.free_rows
        for model, response, moment in zip(models, responses, moments, strict=True):
            both = np.vstack(
                [columns.within_strata(columns.stack(model.terms)), response]
            ) * np.sqrt(weight)
            moment += both @ both.T
    return [
        _maximise_evidence(m.groups, m.widths, m.variances, s[:-1, :-1], s[-1, :-1], s[-1, -1], n)
        for m, s in zip(models, moments, strict=True)
    ]
