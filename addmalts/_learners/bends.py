"""Thresholds and bends in sums of covariates, which products of a few cannot follow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.arrays import Floats
from . import selection
from .basis import Step
from .ridges import Pursuit
from .selection import Model
from .terms import ARM, WIDEST_TERM, Columns, Index, Term, variables_in

_MOST_DIRECTIONS = 3
_FEWEST_ROWS, _ROWS_PER_VARIABLE = 100, 8  # below either, a direction would be mostly noise
_MOST_VARIABLES = 100
_ROUNDS = 2  # of proposals, once an index is in
_PARAMETER_PRICE = 3.0  # in deviance. AIC's 2 is too little for terms that were searched for
_MARGIN = 4.0  # of deviance, by which an index must win
# An index is tried only if the residuals vary along it, or if it nearly equals the products.
_BINS, _MISFIT, _NEARLY = 10, 15.0, 1.1


@dataclass(frozen=True)
class _State:
    """A model, its columns, and the parameters that are hidden in its indices."""

    model: Model
    columns: Columns
    y: Floats
    weight: Floats
    hidden: float = 0.0

    @cached_property
    def residuals(self) -> Floats:
        return selection.residuals(self.model, self.columns, self.y)

    @property
    def error(self) -> float:
        return max(float(self.weight @ self.residuals**2), 1e-10 * len(self.y))

    def misfits(self, values: Floats) -> bool:
        """Whether the residuals differ between equal bins of the values, by a chi-squared test."""
        ordered = np.sort(values.round(9))
        edges = ordered[np.arange(1, _BINS) * len(values) // _BINS]
        bins = np.searchsorted(edges, values.round(9))
        totals, squares = (np.bincount(bins, (self.weight * self.residuals) ** p) for p in (1, 2))
        return bool(np.sum(totals**2 / squares.clip(1e-9)) > _MISFIT)

    @property
    def price(self) -> float:
        return _PARAMETER_PRICE * float(self.model.freedom.sum() + self.hidden)

    def gain_over(self, other: "_State") -> float:
        """In deviance, less the price of further parameters."""
        deviance = self.columns.free_rows * np.log(other.error / self.error)
        return float(deviance - self.price + other.price)


def add_bends(model: Model, columns: Columns, y: Floats, weight: Floats) -> tuple[Model, Columns]:
    """Try sums of the covariates as variables, and then the sum of the model's curves and steps."""
    state = _State(model, columns, y, weight)
    if columns.free_rows < _FEWEST_ROWS:
        return model, columns
    for _ in range(_MOST_DIRECTIONS):
        better = _with_index(state, _direction(state))
        if better is None:
            break
        state = better
    state = _with_index(state, _additive_part(state)) or state
    return state.model, state.columns


def _direction(state: _State) -> tuple[Index, float] | None:
    """The sum of covariates that best explains what the single variables leave."""
    model, columns = state.model, state.columns
    covariates = columns.x.shape[1] - len(columns.indices)
    straight: list[Term] = [
        (j,)
        for j, part in enumerate(columns.parts)
        if part.roughness == 0 and not isinstance(part.basis, Step)
        if part.variable < covariates and part.width <= WIDEST_TERM
    ]
    width = sum(len(columns[term]) for term in straight)
    if len(straight) < 2 or width > min(_MOST_VARIABLES, columns.free_rows / _ROWS_PER_VARIABLE):
        return None
    singles = [term for term in model.terms if variables_in(term) < 2]
    narrow = [term for term in singles if len(columns[term]) <= WIDEST_TERM]
    # Each arm's level and the effects of many categories are held fixed; the rest is fitted again.
    fixed = [term for term in singles if term not in narrow or not variables_in(term)]
    coefficients, root = selection.coefficients_of(model, columns), np.sqrt(state.weight)
    pursuit = Pursuit(
        variables=columns.stack(straight),
        others=columns.stack(dict.fromkeys([*narrow, *straight])),
        arms=columns.stack(model.groups[0]),
        y=state.y - sum(coefficients[term] @ columns[term] for term in fixed),
        whiten=columns.whiten if (root == 1).all() else lambda v: columns.whiten(v) * root,
    )
    bend = pursuit.start()
    if bend is None:
        return None
    if bend.error > _NEARLY * state.error and not state.misfits(bend.direction @ pursuit.variables):
        return None
    weights = pursuit.refined(bend)
    if weights is None:
        return None
    return Index(tuple(straight), weights), int(np.count_nonzero(weights)) - 1


def _additive_part(state: _State) -> tuple[Index, float] | None:
    """The model's terms of one variable, which a link function may bend."""
    model, columns = state.model, state.columns
    terms = [term for term in model.terms if len(term) == 1 and ARM not in term]
    strong = {columns.parts[term[0]].variable for term in model.own if term in terms}
    if len(strong) < 2:
        return None
    coefficients = selection.coefficients_of(model, columns)
    index = Index(tuple(terms), np.concatenate([coefficients[term] for term in terms]))
    bends = state.misfits(index.coefficients @ columns.stack(terms))
    return (index, len(strong)) if bends else None


def _with_index(state: _State, found: tuple[Index, float] | None) -> _State | None:
    """The model with the index, which has so many parameters, if that is clearly better."""
    if found is None:
        return None
    (index, parameters), y, weight = found, state.y, state.weight
    if np.ptp(index.coefficients @ state.columns.stack(index.terms)) < 1e-6:
        return None
    columns = state.columns.extended(index)
    curves: list[Term] = [(j,) for j in range(len(state.columns.parts) + 1, len(columns.parts))]
    curves += [(ARM, *curve) for curve in curves[:1] if columns.with_arm]
    own = state.model.own
    products = [term for term in own if variables_in(term) > 1]
    singles, trials = [term for term in own if term not in products], []
    for kept in (own, singles) if products else (own,):  # beside the products, or in their place
        model = selection.with_terms(state.model, columns, y, weight, kept + curves)
        trials.append(_State(model, columns, y, weight, state.hidden + parameters))
    best = max(trials, key=lambda trial: trial.gain_over(state))
    if best.gain_over(state) < -_MARGIN:
        return None
    model = selection.search(best.model, columns, y, weight, _ROUNDS)
    best = _State(model, columns, y, weight, best.hidden)
    return best if best.gain_over(state) > _MARGIN else None
