"""The terms of the regression: their columns, and the search for new ones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .basis import Part, Step, spline_parts
from .groups import Groups

Term = tuple[int, ...]  # sorted positions of the parts that are multiplied
ARM = -1  # the treatment, as a part

WIDEST_TERM = 64  # columns; wider products cost more than a score test of them can find
_MOST_FACTORS = 4  # in one term
_CURVED_WIDTH = 3  # a term is extended only if it has room for a curved factor
_REMEMBERED = 3  # sets of factors, of which each round tests two
_NEW_TERMS = 12  # per round, so that strong terms are fitted before their correlates are tested
# The best of m useless candidates gains about log(m) in log-likelihood. Less is charged, because
# marginal likelihood later removes a false term, whereas a missed one leaves bias.
_PRICE = 0.8
# Twice the price is the squared t statistic that chance reaches. A term of its own must also pay
# for its prior variance (2, as in AIC), and a step for the choice among all its cuts (13, about
# the 1% point of the largest t^2 over the cuts of one variable; Andrews, Econometrica 1993).
_TERM_PRICE, _CUT_PRICE = 2, 13
_STEP_SIDE = 10  # units on each side of a cut, or it would fit outliers
# A step must beat this share of what the variable's curve explains. It need not beat all of it,
# because a spline that imitates a step spends many parameters on it.
_CURVE_SHARE = 0.7


def variables_in(term: Term) -> int:
    return len(term) - (ARM in term)


@dataclass(frozen=True)
class Index:
    """A weighted sum of terms, which serves as one more variable."""

    terms: tuple[Term, ...]
    coefficients: Floats


def with_indices(parts: Sequence[Part], indices: Sequence[Index], x: Floats) -> Floats:
    """`x` with a further column for each index."""
    for index in indices:
        values = index.coefficients @ Columns(list(parts), x, None).stack(index.terms)
        x = np.column_stack([x, values])
    return x


class Columns:
    """The columns of terms on fixed rows, transposed to (width, rows), each computed once."""

    def __init__(
        self, parts: list[Part], x: Floats, treated: Bools | None, groups: Groups | None = None
    ) -> None:
        self.parts, self.x, self.with_arm, self.groups = parts, x, treated is not None, groups
        self.indices: tuple[Index, ...] = ()  # those that `extended` has added to x
        self.known: dict[Term, Floats] = {(): np.ones((1, len(x)))}
        self._tested: dict[tuple[Term, ...], tuple[Floats, Floats]] = {}
        if treated is not None:
            self.known[(ARM,)] = 2.0 * treated[None] - 1

    def __getitem__(self, term: Term) -> Floats:
        if term not in self.known:
            if len(term) == 1:
                self.known[term] = np.ascontiguousarray(self.parts[term[0]](self.x).T)
            else:
                product = self[term[:-1]][:, None] * self[term[-1:]]
                self.known[term] = product.reshape(-1, len(self.x))
        return self.known[term]

    def stack(self, terms: Iterable[Term], dtype: type = float) -> Floats:
        return np.concatenate([self[term] for term in terms], dtype=dtype)

    def for_tests(self, terms: Iterable[Term]) -> tuple[Floats, Floats]:
        """Their columns and the squares, in single precision. Most rounds ask for the same."""
        key = tuple(terms)
        both = self._tested.pop(key, None)
        if both is None:
            values = self.stack(key, np.float32)
            both = values, np.square(values)
        self._tested = dict([*self._tested.items(), (key, both)][-_REMEMBERED:])
        return both

    def extended(self, index: Index) -> "Columns":
        """A copy with the index as its last variable."""
        values = index.coefficients @ self.stack(index.terms)
        parts = [*self.parts, *spline_parts(self.x.shape[1], values)]
        wider = Columns(parts, np.column_stack([self.x, values]), None, self.groups)
        wider.known, wider.with_arm = dict(self.known), self.with_arm
        wider.indices = (*self.indices, index)
        return wider

    def whiten(self, values: Floats) -> Floats:
        return values if self.groups is None else self.groups.whiten(values)

    @property
    def free_rows(self) -> int:
        return len(self.x) - (0 if self.groups is None else self.groups.levels)

    @cached_property
    def cuts(self) -> "_Cuts":
        return _Cuts([part.variable for part in self.parts if part.roughness == 2], self.x)


class _Cuts:
    """Every place at which each continuous variable could step, to be scored all at once."""

    def __init__(self, variables: list[int], x: Floats) -> None:
        self.variables, n = variables, len(x)
        self.order: Ints = np.argsort(x.T[variables], axis=1)  # no cut falls between ties
        self._places = self.order + n * np.arange(len(variables))[:, None]
        self.values = self.in_order(x.T[variables])
        line = self.values - self.values.mean(axis=1, keepdims=True)
        self.line = line / np.maximum(np.linalg.norm(line, axis=1, keepdims=True), 1e-12)
        self.line_below, below = self.line.cumsum(axis=1)[:, :-1], np.arange(1, n)
        spread = np.maximum(below * (n - below) / n - self.line_below**2, 1e-9)
        allowed = (np.diff(self.values, axis=1) > 1e-9) & (
            np.minimum(below, n - below) >= _STEP_SIDE
        )
        self.precision = allowed / spread

    def in_order(self, rows: Floats) -> Floats:
        """A row for each variable, sorted by that variable."""
        return rows.take(self._places)

    def best(self, partial: Floats) -> tuple[Floats, Ints]:
        """Each variable's best step beside a straight line: the squares explained, and where."""
        ordered = self.in_order(partial - partial.mean(axis=1, keepdims=True))
        slope = np.einsum("vi,vi->v", ordered, self.line)[:, None]
        explained = (ordered.cumsum(axis=1)[:, :-1] - slope * self.line_below) ** 2 * self.precision
        return explained.max(axis=1), explained.argmax(axis=1)

    def middle(self, row: int) -> int:
        """The allowed place nearest the median; of two, that nearer the mean."""
        n, line = self.values.shape[1], self.line[row]
        distance = np.abs(np.arange(1, n) - n / 2) + np.abs(line[1:] + line[:-1]) / 8
        return int(np.where(self.precision[row] > 0, distance, np.inf).argmin())

    def step(self, row: int, place: int) -> Part:
        cut = float(self.values[row, place : place + 2].mean())
        share = (place + 1) / self.values.shape[1]
        return Part(self.variables[row], Step(self.variables[row], cut, share), slice(None), 1, 0)


def term_bar(columns: Columns) -> float:
    """The squared t statistic that the best of all useless variables rarely reaches."""
    return 2 * search_price(columns) + _TERM_PRICE


def step_bar(columns: Columns) -> float:
    """The squared t statistic that the best of all useless cuts rarely reaches."""
    return 2 * search_price(columns) + _CUT_PRICE


def propose_steps(columns: Columns, residuals: Floats, fitted: dict[Term, Floats]) -> list[Term]:
    """Steps that explain a variable's own curve better than its present terms do.

    `fitted` holds the contribution of each active term of one part. New steps are added to
    `columns.parts`.
    """
    cuts, parts = columns.cuts, columns.parts
    if not cuts.variables:
        return []
    curves = np.zeros((len(cuts.variables), len(residuals)))
    for term, values in fitted.items():
        if (variable := parts[term[0]].variable) in cuts.variables:
            curves[cuts.variables.index(variable)] += values
    explained, places = cuts.best(curves + residuals)
    straight = np.einsum("vi,vi->v", cuts.in_order(curves), cuts.line)
    bent = curves.var(axis=1) * len(residuals) - straight**2
    gains = (explained - _CURVE_SHARE * bent) / step_bar(columns)
    terms: list[Term] = []
    for row in np.flatnonzero(gains > residuals.var()):
        below, above = np.split(cuts.order[row], [places[row] + 1])
        smaller_side = below if len(below) < len(above) else above
        if gains[row] < residuals[smaller_side].var():  # a noisy corner, not a step
            continue
        terms.append(_term_of(cuts.step(int(row), int(places[row])), parts))
    return terms


def _term_of(step: Part, parts: list[Part]) -> Term:
    """The step as a term. It is added to the parts if it is new."""
    same = [j for j, part in enumerate(parts) if isinstance(part.basis, Step) and part == step]
    if not same:
        parts.append(step)
    return (same[0] if same else len(parts) - 1,)


def _finer_factors(columns: Columns, active: list[Term]) -> tuple[list[Term], list[Term]]:
    """The wiggly parts, and the steps at the median, of variables that already interact.

    Products of smooth curves cannot follow a ratio, or an effect whose sign turns abruptly.
    """
    parts, cuts = columns.parts, columns.cuts
    products = [term for term in active if variables_in(term) > 1]
    interacting = {parts[j].variable for term in products for j in term if j != ARM}
    wiggly: list[Term] = [
        (j,) for j, part in enumerate(parts) if part.roughness == 2 and part.variable in interacting
    ]
    rows = [row for row, variable in enumerate(cuts.variables) if variable in interacting]
    steps = [cuts.step(row, cuts.middle(row)) for row in rows if cuts.precision[row].any()]
    return wiggly, [_term_of(step, parts) for step in steps]


def search_price(columns: Columns) -> float:
    """The gain in log-likelihood that the best of many useless variables shows by chance."""
    return _PRICE * float(np.log(2 * len({part.variable for part in columns.parts}) + 1))


def propose(
    columns: Columns, residuals: Floats, active: list[Term], tried: set[Term], room: int
) -> list[Term]:
    """The new terms whose gain in marginal likelihood most exceeds the price of searching."""
    parts, price = columns.parts, search_price(columns)
    arm: list[Term] = [(ARM,)] if columns.with_arm else []
    used = {j for term in active for j in term if j != ARM}
    singles: list[Term] = [
        (j,) for j, part in enumerate(parts) if j in used or not isinstance(part.basis, Step)
    ]
    factors = [s for s in singles if parts[s[0]].roughness < 2 and parts[s[0]].width <= WIDEST_TERM]
    fine, halves = _finer_factors(columns, active)
    factors = list(dict.fromkeys(factors + halves))
    seen = {parts[j].variable for j in used}
    parents = [f for f in factors if parts[f[0]].roughness == 0 or parts[f[0]].variable in seen]
    for term in active:
        if 1 < len(term) < _MOST_FACTORS and len(columns[term]) <= WIDEST_TERM // _CURVED_WIDTH:
            parents += [term, *(term[:i] + term[i + 1 :] for i in range(len(term)))]
    ranked = [
        *_gains(columns, residuals, [(), *arm], singles, price),
        *_gains(columns, residuals, list(dict.fromkeys(parents)), factors + fine + arm, price),
    ]
    chosen: list[Term] = []
    for _, term in sorted(ranked, key=lambda pair: (-round(pair[0], 6), pair[1])):
        variables = {ARM if j == ARM else parts[j].variable for j in term}
        if term in tried or term in chosen or len(variables) < len(term):
            continue
        width = int(np.prod([parts[j].width for j in term if j != ARM]))
        if width <= room and (width <= WIDEST_TERM or len(term) == 1):
            chosen.append(term)
            room -= width
        if len(chosen) == _NEW_TERMS:
            break
    return chosen


def _gains(
    columns: Columns, residuals: Floats, parents: list[Term], factors: list[Term], price: float
) -> list[tuple[float, Term]]:
    """Heteroscedasticity-robust score tests of every product of a parent and a factor."""
    if not parents or not factors:
        return []
    # A test needs few digits, and single precision halves the largest cost of the search.
    left, (right, squares) = columns.stack(parents, np.float32), columns.for_tests(factors)
    left *= residuals.astype(np.float32)
    scores = (left @ right.T).astype(float)
    squared = scores**2 / (np.square(left, out=left) @ squares.T + 1e-12)
    heights, widths = (np.array([len(columns[t]) for t in side]) for side in (parents, factors))
    squared = np.add.reduceat(squared, np.cumsum(heights) - heights, axis=0)
    squared = np.add.reduceat(squared, np.cumsum(widths) - widths, axis=1)
    freedom = np.outer(heights, widths)
    ratio = np.maximum(squared / freedom, 1)
    order = [np.array([variables_in(t) for t in side]) for side in (parents, factors)]
    searched = np.clip(np.add.outer(*order), 1, 2)  # variables: a term's last, or a new pair
    gain = freedom / 2 * (ratio - 1 - np.log(ratio)) - price * searched
    return [
        (float(gain[i, j]), tuple(sorted(parents[i] + factors[j])))
        for i, j in np.argwhere(gain > 0).tolist()
    ]
