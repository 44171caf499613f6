import numpy as np
import pytest

from addmalts import sensitivity


@pytest.mark.parametrize("estimand", ["ate", "att", "atc"])
def test_the_mean_squared_weight_is_that_of_simulated_weights(estimand):
    rng = np.random.default_rng(0)
    e = rng.uniform(0.2, 0.7, 400_000)
    t = rng.random(len(e)) < e
    weights = {
        "ate": np.where(t, 1 / e, 1 / (1 - e)),
        "att": np.where(t, 1, e / (1 - e)) / t.mean(),
        "atc": np.where(t, (1 - e) / e, 1) / (~t).mean(),
    }[estimand]
    assert sensitivity.mean_squared_weight(e, estimand) == pytest.approx(
        np.mean(weights**2), rel=0.01
    )


def test_weights_count_as_units():
    weighted = sensitivity.mean_squared_weight([0.2, 0.6], "att", [1, 2])
    assert weighted == pytest.approx(sensitivity.mean_squared_weight([0.2, 0.6, 0.6], "att"))


def test_the_bound_is_the_omitted_variable_bias_of_least_squares():
    """With partial R^2 for shares it is exact (Cinelli and Hazlett 2020)."""
    rng = np.random.default_rng(0)
    hidden = rng.normal(size=50)
    t = hidden + rng.normal(size=50)
    y = t + hidden + rng.normal(size=50)

    def regress(target, *columns):
        x = np.column_stack([*columns, np.ones(50)])
        slopes = np.linalg.lstsq(x, target, rcond=None)[0]
        return slopes[0], np.mean((target - x @ slopes) ** 2)

    (short, left), (long, still_left) = regress(y, t), regress(y, t, hidden)
    shares = 1 - still_left / left, 1 - regress(t, hidden)[1] / t.var()
    assert sensitivity.bias_bound(left, 1 / t.var(), *shares) == pytest.approx(abs(short - long))


def test_the_robustness_value_makes_the_bound_equal_the_effect():
    effects, variances = np.array([-3, 0, 0.2, 40]), np.array([1, 1, 9, 0.5])
    values = sensitivity.robustness_value(effects, variances, 5)
    np.testing.assert_allclose(sensitivity.bias_bound(variances, 5, values, values), abs(effects))
    assert sensitivity.robustness_value([0, 1], [0, 0], 4).tolist() == [0, 1]


def test_a_benchmarks_shares_are_possible_ones():
    of_outcome, of_treatment = sensitivity.benchmark_shares([2, 1, 0], [1, 9, 0], 40, 4)
    assert (of_outcome.tolist(), of_treatment) == ([0, 1, 0], 0.99)


def test_impossible_input_is_refused():
    with pytest.raises(ValueError, match="strictly between"):
        sensitivity.mean_squared_weight([0.5, 1])
    with pytest.raises(ValueError, match="at least 0"):
        sensitivity.robustness_value(1, -1, 4)
