"""A fit of a simulated study."""

import numpy as np
import pandas as pd

import addmalts as am

rng = np.random.default_rng(0)
data = pd.DataFrame({"age": rng.integers(20, 80, 90), "t": [0, 1] * 45, "y": rng.normal(size=90)})
result = am.fit(data, "y", "t", ["age"])
