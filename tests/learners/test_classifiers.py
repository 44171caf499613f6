"""The classifiers, against Newton's method and a walk down the tree."""

import numpy as np
import pytest
from scipy.special import expit
from sklearn.tree import ExtraTreeRegressor

from addmalts._learners.classifiers import _shrunk, logistic


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("columns", [1, 12])
def test_logistic_is_the_posterior_mode_and_warns_of_nothing(columns):
    rng = np.random.default_rng(columns)
    x, weights = rng.normal(size=(40, columns)), rng.uniform(0.2, 3, 40)
    labels = rng.random(40) < expit(0.5 + x[:, 0])

    # The covariates' part of the logit has a prior variance of 2; the intercept is free.
    design = np.column_stack([np.ones(40), x])
    precision = np.diag([0] + [(x**2).sum(axis=1).mean() / 2] * columns)
    mode = np.zeros(columns + 1)
    for _ in range(30):
        risk = expit(design @ mode)
        slope = design.T @ (weights * (labels - risk)) - precision @ mode
        curvature = (design.T * weights * risk * (1 - risk)) @ design + precision
        mode += np.linalg.solve(curvature, slope)

    assert logistic(x, labels, weights, x, 0) == pytest.approx(expit(design @ mode), abs=1e-3)


def test_a_trees_values_are_its_steps_from_the_root_each_shrunk_by_its_size():
    rng = np.random.default_rng(0)
    tree = ExtraTreeRegressor(random_state=0).fit(rng.random((80, 2)), rng.random(80)).tree_
    values = tree.value.ravel()
    expected = values.copy()
    for node in np.flatnonzero(tree.children_left > 0):  # a parent comes before its children
        for child in (tree.children_left[node], tree.children_right[node]):
            trust = tree.n_node_samples[node] / (tree.n_node_samples[node] + 7)
            expected[child] = expected[node] + trust * (values[child] - values[node])
    assert _shrunk(tree, 7) == pytest.approx(expected)
