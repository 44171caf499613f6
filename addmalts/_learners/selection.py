"""One response's ridge regression: which terms enter, and how far each is shrunk."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, count, pairwise

import numpy as np
from scipy.linalg import lapack

from .._base.arrays import Floats, Ints
from .._base.parallel import checkpoint
from .basis import Step
from .terms import ARM, WIDEST_TERM, Columns, Term, propose, propose_steps, step_bar, term_bar

_ROUNDS = 5  # of proposals: enough to reach a product of four variables and then refine it
WIDEST_MODEL = 400  # columns; a fit costs their cube
_USEFUL_FREEDOM = 0.3  # a term shrunk below this many parameters is not worth its columns
_UPDATES = 5  # of the prior variances in each round; the next round goes on from them
# Prior variances, times the number of rows, so that 1 halves a coefficient. A new term starts
# almost unshrunk, and the bounds keep the matrix well conditioned.
_FIRST_VARIANCE, _LEAST_VARIANCE, _MOST_VARIANCE = 100, 1e-3, 1e7
_FLAT_PRIOR = 1e4  # the variance of the intercept and of the arm's coefficient

Group = tuple[Term, ...]


@dataclass(frozen=True)
class Model:
    """Terms of a group share a prior variance. Group 0 is free, and pools of terms come next."""

    groups: tuple[Group, ...]
    widths: Ints
    variances: Floats  # of each group's coefficients, as multiples of the noise variance
    coefficients: Floats
    freedom: Floats  # effective parameters of each group
    pools: int = 0

    @property
    def terms(self) -> list[Term]:
        return [term for group in self.groups for term in group]

    @property
    def own(self) -> list[Term]:
        """The terms that have a variance to themselves."""
        return [term for (term,) in self.groups[1 + self.pools :]]


def linear_model(columns: Columns, y: Floats, weight: Floats) -> Model:
    """Where every search starts."""
    base: Group = ((), (ARM,)) if columns.with_arm else ((),)
    return _fit(columns, y, weight, base, _linear_pools(columns), [], {})


def with_terms(
    model: Model, columns: Columns, y: Floats, weight: Floats, terms: Sequence[Term]
) -> Model:
    """The model fitted again, with these as the terms outside its pools."""
    known = dict(zip(model.groups, model.variances, strict=True))
    pools = model.groups[1 : 1 + model.pools]
    return _fit(columns, y, weight, model.groups[0], pools, terms, known)


def search(
    model: Model, columns: Columns, y: Floats, weight: Floats, rounds: int = _ROUNDS
) -> Model:
    """Add the terms that the residuals ask for, and drop those that were shrunk away."""
    tried = set(model.own)
    for round_ in count():
        checkpoint()
        effects = contributions(model, columns)
        fixed, left = 1 + model.pools, weight * _left_by(effects, columns, y)
        pools, weak = list(model.groups[1:fixed]), _weak_steps(columns, model, fixed)
        own = [
            term
            for j, term in enumerate(model.own, fixed)
            if model.freedom[j] > _USEFUL_FREEDOM and j not in weak
        ]
        new: list[Term] = []
        if round_ < rounds and left @ left > 1e-10 * len(y):
            # A strong effect leaves its pool, or it would keep the weak ones from being shrunk.
            bar = term_bar(columns) * left.var()
            pooled = (term for pool in pools for term in pool)
            new = [t for t in pooled if _power(weight * effects[t], len(columns[t])) > bar]
            pools = [rest for pool in pools if (rest := tuple(t for t in pool if t not in new))]
            singles = [term for term in model.own if len(term) == 1]
            curves: dict[Term, Floats] = {term: weight * effects[term] for term in singles}
            new += [step for step in propose_steps(columns, left, curves) if step not in tried]
            room = min(WIDEST_MODEL, len(y) // 2) - sum(len(columns[term]) for term in own)
            new += propose(columns, left, own + new, tried.union(new, *pools), room)
        if not new and not weak:
            break
        tried.update(new)
        known = dict(zip(model.groups, model.variances, strict=True))
        model = _fit(columns, y, weight, model.groups[0], pools, own + new, known)
    return model


def residuals(model: Model, columns: Columns, y: Floats) -> Floats:
    return _left_by(contributions(model, columns), columns, y)


def _left_by(effects: dict[Term, Floats], columns: Columns, y: Floats) -> Floats:
    return y - columns.whiten(sum(effects.values(), np.zeros((1, len(y)))))[0]


def coefficients_of(model: Model, columns: Columns) -> dict[Term, Floats]:
    edges = pairwise(accumulate((len(columns[term]) for term in model.terms), initial=0))
    return {
        term: model.coefficients[start:stop]
        for term, (start, stop) in zip(model.terms, edges, strict=True)
    }


def contributions(model: Model, columns: Columns) -> dict[Term, Floats]:
    """Each term's share of the fitted values."""
    return {term: np.dot(b, columns[term]) for term, b in coefficients_of(model, columns).items()}


def _linear_pools(columns: Columns) -> list[tuple[Term, ...]]:
    """Weak linear effects add up though none would pass a test, so they share one variance."""
    parts = enumerate(columns.parts)
    straight = [j for j, p in parts if p.roughness == 0 and not isinstance(p.basis, Step)]
    narrow = [j for j in straight if columns.with_arm and columns.parts[j].width <= WIDEST_TERM]
    pools: list[tuple[Term, ...]] = [tuple((j,) for j in straight), tuple((ARM, j) for j in narrow)]
    return [pool for pool in pools if pool]


def _fit(
    columns: Columns,
    y: Floats,
    weight: Floats,
    base: Group,
    pools: Sequence[Group],
    own: Sequence[Term],
    known: dict[Group, float],
) -> Model:
    """`known` holds variances to start from."""
    groups = (base, *pools, *((term,) for term in own))
    start = np.array([known.get(group, _FIRST_VARIANCE / len(y)) for group in groups])
    design = columns.whiten(columns.stack(term for group in groups for term in group))
    widths = np.array([sum(len(columns[term]) for term in group) for group in groups])
    root = np.sqrt(weight)
    design *= root
    gram, cross, total = design @ design.T, design @ (root * y), float(y @ (weight * y))
    model = _maximise_evidence(groups, widths, start, gram, cross, total, columns.free_rows)
    return replace(model, pools=len(pools))


def _power(effect: Floats, width: int) -> float:
    """The sum of squares that a term explains, per coefficient."""
    return float(effect @ effect) / width


def _weak_steps(columns: Columns, model: Model, fixed: int) -> list[int]:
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
) -> Model:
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
    return Model(groups, widths, variances, coefficients, freedom)


def refit(models: list[Model], samples: Iterable[tuple[Columns, Floats, Floats]]) -> list[Model]:
    """The same terms, fitted to many more rows block by block."""
    moments = [np.zeros((model.widths.sum() + 1,) * 2) for model in models]
    n = 0
    for columns, responses, weight in samples:
        n += columns.free_rows
        for model, response, moment in zip(models, responses, moments, strict=True):
            both = np.vstack([columns.whiten(columns.stack(model.terms)), response])
            both *= np.sqrt(weight)
            moment += both @ both.T
    return [
        _maximise_evidence(m.groups, m.widths, m.variances, s[:-1, :-1], s[-1, :-1], s[-1, -1], n)
        for m, s in zip(models, moments, strict=True)
    ]
