"""Probabilities of a binary label at new points, and their mixture. Weights count as units."""

from typing import Any

import numpy as np
from scipy.special import expit, logit

from .._base.arrays import Bools, Floats, Ints
from .._base.parallel import checkpoint

_LOGIT_VARIANCE = 2.0  # a priori, of all covariates together
_LEAF = 5  # units
# A split of this many units counts half (Agarwal et al. 2022). The deep splits, which are mostly
# noise, then hardly move a prediction, and the seed hardly moves an estimate.
_HALF_TRUSTED = 50
_PRIOR_UNITS = 4.0  # at the overall share, that are added to each group
_SUREST = 0.03  # of one classifier: a leaf of one label is no proof that the other is absent
_SHARE_VARIANCE = 0.5  # a priori, of each classifier's coefficient in the mixture


def logistic(x: Floats, labels: Bools, weights: Floats, new: Floats, seed: int) -> Floats:
    from sklearn.linear_model import LogisticRegression  # slow to load

    checkpoint()
    spread = max(float(np.vdot(x, x)) / len(x), 1e-9)
    # The default penalty is a prior variance of 1, and scaling the weights scales it. That works in
    # every scikit-learn, whereas the penalty's argument and the default solver differ among them.
    scaled = weights * (_LOGIT_VARIANCE / spread)
    model = LogisticRegression(solver="lbfgs", max_iter=1000, random_state=seed)
    return expit(new @ model.fit(x, labels, scaled).coef_[0] + model.intercept_)


def random_tree(x: Floats, labels: Bools, weights: Floats, new: Floats, seed: int) -> Floats:
    """One extremely randomised tree (Geurts, Ernst and Wehenkel 2006), on float32 points."""
    from sklearn import config_context
    from sklearn.tree import ExtraTreeRegressor

    checkpoint()
    worth = min(weights.mean(), 1)
    leaf = round(_LEAF / worth)
    model = ExtraTreeRegressor(min_samples_leaf=leaf, max_features=1.0, random_state=seed)
    # Whole weights add up exactly, so that rounding cannot tip the choice between equal splits.
    whole = np.ceil(weights / weights.mean() * 1024 - 1e-6).clip(1)
    # Checking the input costs a small tree much of its time, so equal weights are left out.
    with config_context(skip_parameter_validation=True, assume_finite=True):
        model.fit(x, labels * 1.0, whole if np.ptp(whole) else None, check_input=False)
    return _shrunk(model.tree_, _HALF_TRUSTED / worth)[model.tree_.apply(np.ascontiguousarray(new))]


def _shrunk(tree: Any, half_trusted: float) -> Floats:
    """Each node's value, with every step down from the root shrunk by the size of what it split."""
    splits, values = np.flatnonzero(tree.children_left > 0), tree.value.ravel()
    parent = np.zeros(len(values), dtype=np.intp)
    parent[tree.children_left[splits]] = parent[tree.children_right[splits]] = splits
    steps = (values - values[parent]) / (1 + half_trusted / tree.n_node_samples[parent])
    while parent.any():  # each pass doubles the stretch of the path that a node has added up
        steps, parent = steps + steps[parent], parent[parent]
    return values[0] + steps


def shares(groups: Ints, labels: Bools, weights: Floats, new: Ints, seed: int) -> Floats:
    """The share of the label in each group, shrunk toward the overall share."""
    count, overall = max(groups.max(), new.max()) + 1, np.average(labels, weights=weights)
    hits, sizes = (np.bincount(groups, values, count) for values in (weights * labels, weights))
    return ((hits + _PRIOR_UNITS * overall) / (sizes + _PRIOR_UNITS))[new]


def stack(guesses: Floats, labels: Bools, weights: Floats) -> Floats:
    """The logistic regression of the labels on held-out guesses (n, classifiers).

    Coefficients may not be negative, so guesses that predict nothing give the overall share.
    """
    from scipy.optimize import minimize

    overall = np.average(labels, weights=weights)
    logits = logit(guesses.clip(2 * _SUREST * overall, 1 - 2 * _SUREST * (1 - overall)))
    design = np.column_stack([np.ones(len(labels)), logits - logits.mean(axis=0)])
    ridge = np.r_[0, np.full(guesses.shape[1], 1 / _SHARE_VARIANCE)]

    def loss(coefficients: Floats) -> tuple[float, Floats]:
        z, pull = design @ coefficients, ridge * coefficients
        value = weights @ (np.logaddexp(0, z) - labels * z) + pull @ coefficients / 2
        return value / len(z), ((weights * (expit(z) - labels)) @ design + pull) / len(z)

    start = np.r_[logit(overall), np.zeros(guesses.shape[1])]
    bounds = [(None, None), *[(0, None)] * guesses.shape[1]]
    best = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-10).x
    return expit(design @ best).clip(1e-6, 1 - 1e-6)
