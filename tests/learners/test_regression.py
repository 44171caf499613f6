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
