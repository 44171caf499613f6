"""A simulated study whose treatment changes how two channels move together."""

import numpy as np
import pandas as pd
from scipy.special import expit

from .._design.options import flag, whole

_LOOSER, _LOWER = 0.3, 4.0  # the effects on Fisher's z of the correlation, and on the pressure


def channels(
    n: int = 200, *, readings: int = 100, seed: int = 0, null: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Simulate patients whose blood pressure and pulse are read together, every five minutes.

    Older patients are treated more often. They have a higher pressure, which also follows their
    pulse more closely. Treatment lowers the pressure by 4 and the correlation by about 0.26, and
    leaves the pulse alone.

    Parameters
    ----------
    n : int
    readings : int
        For each patient.
    seed : int
    null : bool
        Give treatment no effect.

    Returns
    -------
    data : DataFrame of shape (n, 2)
        ``age`` and the treatment ``t``, indexed by id.
    table : DataFrame of shape (n * readings, 4)
        ``id``, ``minute``, ``pressure`` and ``pulse``, for `Joint.from_readings`.

    Examples
    --------
    >>> data, table = channels(n=50)
    >>> table.shape
    (5000, 4)
    """
    n, size, works = whole("n", n, 1), whole("readings", readings, 1), not flag("null", null)
    rng, ids = np.random.default_rng(whole("seed", seed, 0)), pd.RangeIndex(n, name="id")
    age = rng.uniform(20, 80, n)
    treated = rng.random(n) < expit((age - 50) / 25)
    together = np.tanh(rng.normal(0.5 + (age - 50) / 150 - _LOOSER * works * treated, 0.15))[
        :, None
    ]
    usual = rng.normal(125 + (age - 50) / 3 - _LOWER * works * treated, 5)[:, None]
    first, second = rng.normal(size=(2, n, size))
    pulse = rng.normal(72, 6, (n, 1)) + 8 * (together * first + np.sqrt(1 - together**2) * second)
    table = {
        "id": ids.repeat(size),
        "minute": np.tile(5 * np.arange(size), n),
        "pressure": (usual + 10 * first).ravel(),
        "pulse": pulse.ravel(),
    }
    return pd.DataFrame({"age": age, "t": treated.astype(int)}, ids), pd.DataFrame(table)
