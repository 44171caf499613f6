"""A fast, flexible regression for the bias correction and for smoothing unit effects.

Each principal component of the response is a ridge regression on terms, which are products of
spline parts of different variables. Terms are proposed by score tests on the residuals, and each
gets its own prior variance by marginal likelihood, which removes those that do not help.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ._arrays import Bools, Floats, Ints, principal_axes, row_blocks, thin
from ._basis import Part
from ._parallel import checkpoint

Term = tuple[int, ...]  # sorted positions of parts; ARM is the treatment
ARM = -1

_COMPONENTS = 6
_ROUNDS = 5
_NEW_TERMS = 12  # per round
_WIDEST_TERM = 64
_WIDEST_MODEL = 400
_SEARCH_ROWS = 12_000
_FIT_ROWS = 250_000


class _Columns:
    """The columns of terms on fixed rows, transposed to (width, rows), each computed once."""

    def __init__(self, parts: tuple[Part, ...], x: Floats, arm: Floats | None) -> None:
        self.parts, self.x = parts, x
        self.known: dict[Term, Floats] = {(): np.ones((1, len(x)))}
        if arm is not None:
            self.known[(ARM,)] = arm[None]

    def __getitem__(self, term: Term) -> Floats:
        if term not in self.known:
            if len(term) == 1:
                self.known[term] = np.ascontiguousarray(self.parts[term[0]](self.x).T)
            else:
                product = self[term[:-1]][:, None] * self[term[-1:]]
                self.known[term] = product.reshape(-1, len(self.x))
        return self.known[term]

    def stack(self, terms: Iterable[Term]) -> Floats:
        return np.concatenate([self[term] for term in terms])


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
            arm = None if treated is None else _signs(treated[rows])
            design = _Columns(self.parts, x[rows], arm).stack(self.terms)
            result[rows] = design.T @ self.coefficients
        return result


def _signs(treated: Bools) -> Floats:
    return 2.0 * treated - 1


def regress(
    parts: tuple[Part, ...],
    x: Floats,
    y: Floats,
    rows: Ints,
    treated: Bools | None,
    seed: int,
    precision: Floats | None = None,
) -> Regression:
    """Regress y (n, L) on x (n, D), and on the arm if it is given, using only `rows`."""
    rng = np.random.default_rng(seed)
    t = np.zeros(len(x), dtype=bool) if treated is None else treated
    arms = [rows[t[rows] == arm] for arm in (t[rows[0]], ~t[rows[0]])]
    arms = [arm for arm in arms if len(arm)]
    arms = [thin(arm, _FIT_ROWS // len(arms), rng) for arm in arms]
    rows = np.concatenate(arms)
    search = np.concatenate([thin(arm, _SEARCH_ROWS // len(arms), rng) for arm in arms])
    centres = np.zeros((2, y.shape[1]))
    for arm in arms:
        first = y[arm[0]]  # measuring from one unit leaves exact zeros at a constant level
        centres[int(t[arm[0]])] = first + (y[arm[:_SEARCH_ROWS]] - first).mean(axis=0)
    scores, loadings = _components(y[search] - centres[t[search].astype(int)])

    def sample(which: Ints) -> tuple[_Columns, Floats, Floats]:
        arm = None if treated is None else _signs(t[which])
        weight = np.ones(len(which)) if precision is None else precision[which]
        response = ((y[which] - centres[t[which].astype(int)]) @ scores).T
        return _Columns(parts, x[which], arm), response, weight

    columns, responses, weight = sample(search)
    models = [_select(columns, response, weight, treated is not None) for response in responses]
    if len(rows) > len(search):
        models = _refit(models, (sample(rows[block]) for block in row_blocks(len(rows), 200)))
    terms = tuple(dict.fromkeys([(), *(term for model in models for term in model.terms)]))
    widths = [len(columns[term]) for term in terms]
    starts = dict(zip(terms, np.cumsum([0, *widths]), strict=False))
    coefficients = np.zeros((sum(widths), len(models)))
    for j, model in enumerate(models):
        places = [starts[term] + np.arange(len(columns[term])) for term in model.terms]
        np.add.at(coefficients[:, j], np.concatenate(places), model.coefficients)
    return Regression(parts, terms, coefficients, loadings, centres)


def _components(centred: Floats) -> tuple[Floats, Floats]:
    """Maps from levels to unit-variance components, (L, r), and back, (r, L).

    Levels are standardised first, so that one noisy tail does not take all the components.
    """
    size = np.abs(centred).max()
    if size == 0:
        return np.zeros((centred.shape[1], 0)), np.zeros((0, centred.shape[1]))
    spread = size * np.sqrt(((centred / size) ** 2).mean(axis=0))
    varies = spread > 0
    spread = np.maximum(spread, 0.02 * spread.max())
    scaled = centred / spread
    axes = principal_axes(scaled, 0.9995, _COMPONENTS) * varies[:, None]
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


def _select(columns: _Columns, y: Floats, weight: Floats, with_arm: bool) -> _Model:
    straight = [j for j, part in enumerate(columns.parts) if part.roughness == 0]
    # Many weak linear effects add up, though none would pass a test: they share one variance.
    groups: list[tuple[Term, ...]] = [((),), tuple((j,) for j in straight)]
    if with_arm:
        groups[0] += ((ARM,),)
        narrow = tuple((ARM, j) for j in straight if columns.parts[j].width <= _WIDEST_TERM)
        groups += [narrow] if narrow else []
    fixed, variances = len(groups), np.full(len(groups), 10 / len(y))
    tried: set[Term] = set()
    for remaining in range(_ROUNDS, -1, -1):
        checkpoint()
        design = columns.stack(term for group in groups for term in group)
        widths = np.array([sum(len(columns[term]) for term in group) for group in groups])
        rooted = design * np.sqrt(weight)
        gram, cross, total = rooted @ rooted.T, design @ (weight * y), float(y @ (weight * y))
        model = _maximise_evidence(tuple(groups), widths, variances, gram, cross, total, len(y))
        useful = (model.freedom > 0.3) | (np.arange(len(groups)) < fixed)
        groups = [group for group, keep in zip(groups, useful, strict=True) if keep]
        room = min(_WIDEST_MODEL, len(y) // 2) - int(widths[useful][fixed:].sum())
        residuals = weight * (y - model.coefficients @ design)
        if not remaining or residuals @ residuals < 1e-10 * len(y):
            break
        active = [group[0] for group in groups[fixed:]]
        new = _propose(columns, residuals, active, tried, room, with_arm)
        if not new:
            break
        tried.update(new)
        groups += [(term,) for term in new]
        variances = np.r_[model.variances[useful], np.full(len(new), 100 / len(y))]
    return model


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
    variances[0] = 1e4
    for remaining in range(5, -1, -1):
        ridge = np.repeat(1 / variances, widths)
        root = lapack.dpotrf(gram + np.diag(ridge), lower=True)[0]
        inverse = lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
        coefficients = (inverse @ cross) @ inverse
        freedom = np.add.reduceat(1 - ridge * np.einsum("ij,ij->j", inverse, inverse), starts)
        if remaining:
            noise = max((total - coefficients @ cross) / max(n - widths[0], 1), 1e-12)
            wanted = np.add.reduceat(coefficients**2, starts) / np.maximum(freedom, 1e-9) / noise
            variances[1:] = np.clip(wanted[1:], 1e-3 / n, 1e7 / n)
    return _Model(groups, widths, variances, coefficients, freedom)


def _propose(
    columns: _Columns,
    residuals: Floats,
    active: list[Term],
    tried: set[Term],
    room: int,
    with_arm: bool,
) -> list[Term]:
    """The new terms whose gain in marginal likelihood most exceeds the price of searching."""
    parts = columns.parts
    arm: list[Term] = [(ARM,)] if with_arm else []
    singles: list[Term] = [(j,) for j in range(len(parts))]
    factors: list[Term] = [
        (j,) for j, p in enumerate(parts) if p.roughness < 2 and p.width <= _WIDEST_TERM
    ]
    seen = {parts[j].variable for term in active for j in term if j != ARM}
    parents: list[Term] = [
        f for f in factors if parts[f[0]].roughness == 0 or parts[f[0]].variable in seen
    ]
    for term in active:
        if 1 < len(term) < 4 and len(columns[term]) <= _WIDEST_TERM // 3:
            parents += [term, *(term[:i] + term[i + 1 :] for i in range(len(term)))]
    price = 0.8 * np.log(max(len(factors), 2))
    ranked = [
        *_gains(columns, residuals, [(), *arm], singles, price),
        *_gains(columns, residuals, list(dict.fromkeys(parents)), factors + arm, price),
    ]
    chosen: list[Term] = []
    for _, term in sorted(ranked, key=lambda pair: (-round(pair[0], 6), pair[1])):
        variables = {ARM if j == ARM else parts[j].variable for j in term}
        if term in tried or term in chosen or len(variables) < len(term):
            continue
        width = int(np.prod([parts[j].width for j in term if j != ARM]))
        if width <= room and (width <= _WIDEST_TERM or len(term) == 1):
            chosen.append(term)
            room -= width
        if len(chosen) == _NEW_TERMS:
            break
    return chosen


def _gains(
    columns: _Columns, residuals: Floats, parents: list[Term], factors: list[Term], price: float
) -> list[tuple[float, Term]]:
    """Heteroscedasticity-robust score tests of every product of a parent and a factor."""
    if not parents or not factors:
        return []
    left, right = columns.stack(parents) * residuals, columns.stack(factors)
    squared = (left @ right.T) ** 2 / (left**2 @ (right**2).T + 1e-12)
    heights, widths = (np.array([len(columns[t]) for t in side]) for side in (parents, factors))
    squared = np.add.reduceat(squared, np.cumsum(heights) - heights, axis=0)
    squared = np.add.reduceat(squared, np.cumsum(widths) - widths, axis=1)
    freedom = np.outer(heights, widths)
    ratio = np.maximum(squared / freedom, 1)
    order = [np.array([len(t) - (ARM in t) for t in side]) for side in (parents, factors)]
    # Extending a term searches one more variable; a new pair searches two.
    searched = np.clip(np.add.outer(*order), 1, 1.6)
    gain = freedom / 2 * (ratio - 1 - np.log(ratio)) - price * searched
    return [
        (float(gain[i, j]), tuple(sorted(parents[i] + factors[j])))
        for i, j in zip(*np.nonzero(gain > 0), strict=True)
    ]


def _refit(
    models: list[_Model], samples: Iterable[tuple[_Columns, Floats, Floats]]
) -> list[_Model]:
    """The same terms, fitted to many more rows block by block."""
    moments = [np.zeros((model.widths.sum() + 1,) * 2) for model in models]
    n = 0
    for columns, responses, weight in samples:
        n += len(weight)
        for model, response, moment in zip(models, responses, moments, strict=True):
            both = np.vstack([columns.stack(model.terms), response]) * np.sqrt(weight)
            moment += both @ both.T
    return [
        _maximise_evidence(m.groups, m.widths, m.variances, s[:-1, :-1], s[-1, :-1], s[-1, -1], n)
        for m, s in zip(models, moments, strict=True)
    ]
