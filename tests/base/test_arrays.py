import numpy as np
import pytest

from addmalts._base.arrays import kth_smallest, oriented, principal_axes, smallest


@pytest.mark.parametrize("shape", [(300, 40), (40, 100), (40, 500)])
def test_principal_axes_are_the_leading_singular_vectors(shape):
    rng = np.random.default_rng(0)
    values = np.cumsum(rng.normal(size=shape), axis=1)
    _, sizes, expected = np.linalg.svd(values, full_matrices=False)
    rank = np.argmax(np.cumsum(sizes**2) >= 0.99 * np.sum(sizes**2)) + 1
    np.testing.assert_allclose(principal_axes(values, 0.99), oriented(expected[:rank].T), atol=1e-9)
    assert principal_axes(values, 0.99, most=2).shape == (shape[1], 2)


def test_a_wide_array_without_variance_still_gets_an_axis():
    assert np.linalg.norm(principal_axes(np.zeros((5, 500)), 0.99), axis=0).tolist() == [1]


@pytest.mark.parametrize(("width", "k"), [(5, 5), (40, 1), (1003, 7), (2048, 56)])
@pytest.mark.parametrize("distinct", [3, 10**9])
def test_the_smallest_values_are_those_of_a_full_sort(width, k, distinct):
    values = 1.0 * np.random.default_rng(width).integers(distinct, size=(30, width))
    values[0, -1] = -1  # among the columns that fill no group
    columns, ordered = smallest(values, k), np.sort(values, axis=1)
    assert all(len(set(row)) == k for row in columns)
    assert np.array_equal(np.sort(np.take_along_axis(values, columns, 1)), ordered[:, :k])
    assert np.array_equal(kth_smallest(values, k)[:, 0], ordered[:, k - 1])
