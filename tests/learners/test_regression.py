"""The regression on arrays, against known surfaces."""

import numpy as np
import pytest

from addmalts._learners.basis import parts_of
from addmalts._learners.regression import regress

SURFACES = {
    "line": lambda x: 2 * x[:, 0] - x[:, 1],
    "curve": lambda x: 2 * np.sin(3 * x[:, 0]),
    "step": lambda x: 3.0 * (x[:, 2] > 0.3),
    "product": lambda x: x[:, 0] * x[:, 1],
    "threshold in a sum": lambda x: 1.5 * (x[:, 0] + 2 * x[:, 1] - x[:, 2] > 0.5),
    "bend in a sum": lambda x: np.abs(x.sum(axis=1)),
    "wave along a sum": lambda x: np.sin(x[:, 1:5].sum(axis=1)) + x[:, 0],
    "count of risk factors": lambda x: 2.0 * ((x[:, :4] > 0).sum(axis=1) > 2),
    "nothing": lambda x: np.zeros(len(x)),
}


@pytest.mark.parametrize("name", SURFACES)
def test_held_out_error_is_a_small_part_of_the_noise(name):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1.7, 1.7, (3000, 6))
    truth = SURFACES[name](x)
    y = (truth + rng.normal(size=3000))[:, None]
    model = regress(parts_of(x, np.arange(6), [False] * 6), x, y, rows=np.arange(2000), seed=0)
    predicted = model.centres[0] + model.components(x[2000:]) @ model.loadings
    assert np.mean((predicted[:, 0] - truth[2000:]) ** 2) < 0.05


def test_no_curve_follows_what_a_cluster_shares():
    rng, cluster = np.random.default_rng(0), np.repeat(np.arange(40), 30)
    x, y = rng.normal(size=(40, 3))[cluster], rng.normal(size=(40, 1))[cluster]
    y += 0.5 * rng.normal(size=y.shape)
    parts, rows = parts_of(x, np.arange(3), [False] * 3), np.arange(1200)
    models = (regress(parts, x, y, rows=rows, seed=0, clusters=c) for c in (None, cluster))
    plain, clustered = ((model.components(x) @ model.loadings).var() for model in models)
    assert clustered < 0.15 < 0.5 < plain


@pytest.mark.parametrize("name", ["bend in a sum", "product", "wave along a sum"])
def test_the_signs_of_eigenvectors_change_nothing(name, monkeypatch):
    """They are arbitrary, and differ between processors and linear algebra libraries."""
    rng = np.random.default_rng(0)
    x = rng.uniform(-1.7, 1.7, (300, 6))
    y = (SURFACES[name](x) + 0.3 * rng.normal(size=300))[:, None]

    def predicted():
        model = regress(parts_of(x, np.arange(6), [False] * 6), x, y, rows=np.arange(300), seed=0)
        return model.components(x) @ model.loadings

    def flipped(matrix, eigh=np.linalg.eigh):
        values, vectors = eigh(matrix)
        return values, vectors * rng.choice([-1, 1], len(values))

    expected = predicted()
    monkeypatch.setattr(np.linalg, "eigh", flipped)
    for _ in range(5):
        assert predicted() == pytest.approx(expected, abs=1e-8)
