"""A simulated trial, with the names that the page uses."""

import numpy as np
import pandas as pd

import addmalts as am

rng, ids = np.random.default_rng(0), [f"P{number:03}" for number in range(80)]
data = pd.DataFrame({"id": ids, "age": rng.integers(20, 80, 80), "arm": ["CGM", "meter"] * 40})
data["site"] = rng.choice(["north", "south"], 80)
usual = dict(zip(ids, rng.normal(150, 15, 80), strict=True))
held = {
    name: am.Distributions.from_samples({id: rng.normal(usual[id], 30, 300) for id in ids})
    for name in ("baseline", "glucose")
}
