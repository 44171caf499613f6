"""The logistic classifier, against its posterior mode found by Newton's method."""

import numpy as np
import pytest
from scipy.special import expit

from addmalts._learners.classifiers import logistic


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
